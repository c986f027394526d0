"""What a study has found, as a table to read."""

from macom.analysis.studies.findings import Findings
from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.sweeps import Sweep
from macom.gui.results.tabulating.tables import Table
from macom.modelworld.network.units import measure_units, with_unit


def study_table(findings: Findings) -> Table:
    """A sweep's rows are numbered. The others are named by their first cell, with all its digits."""
    first, *rows = findings.table()
    headings = [str(name) for name in first]
    for at in (at for at, name in enumerate(headings) if name in ("cause", "remarks")):
        for row in rows:
            row[at] = "" if row[at] is None else row[at]
    units = measure_units(findings.model, *(name for name in headings if name not in findings.varied))
    headings = [with_unit(name, units.get(name)) for name in headings]
    if isinstance(findings, Sweep) or (isinstance(findings, Optimum) and len(findings.varied) > 1):
        return Table("point", headings, [str(number + 1) for number in range(len(rows))], rows)
    names = [name if isinstance(name, str) else f"{headings[0]} = {name:.12g}" for name, *_ in rows]
    return Table(headings[0], headings[1:], names, [row[1:] for row in rows])
