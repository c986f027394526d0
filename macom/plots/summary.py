"""One sheet with the main plots of a result, as `macom solve --plot` writes it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from macom.modelworld.storage import FilePath
from macom.plots.charts import Chart
from macom.plots.export import save_charts
from macom.plots.kinds import chart_of
from macom.plots.options import names_of

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_PLOTS = 11


def summary_charts(result: "Result") -> list[Chart]:
    """The congestion, then the occupancy of each station and pool; of the fullest, if there are many."""
    names = [
        name for name in names_of(result, "station", "pool") if result.elements[name].distribution is not None
    ]
    congestion = chart_of(result, "congestion")
    if len(names) > _MOST_PLOTS:
        figures = {name: result.elements[name].figures for name in names}
        load = {name: own.get("mean_number") or own.get("mean_used") or 0.0 for name, own in figures.items()}
        note = f"The occupancy is shown for the {_MOST_PLOTS} fullest of {len(names)} stations and pools."
        congestion = replace(congestion, notes=(note,))
        names = sorted(names, key=lambda name: -load[name])[:_MOST_PLOTS]
    return [congestion, *(chart_of(result, "population", {"station": name}) for name in names)]


def save_summary(result: "Result", path: FilePath) -> None:
    """Write the sheet as PNG, SVG or PDF. Raises ValueError for another extension, and WriteError."""
    save_charts(summary_charts(result), path)
