"""An exact result beside a simulation of the same model, figure by figure."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import NormalDist
from typing import TYPE_CHECKING

from macom.gui.results.tabulating.tables import Cell, Table, heading_of, link_names, network_figures
from macom.measures.estimates import Estimate
from macom.modelworld.model import Model
from macom.plots.kinds import level_text

if TYPE_CHECKING:
    from macom.analysis.result import Result

TITLE = "Check"
INSIDE, OUTSIDE, FAR = "inside", "outside", "far outside"
# The chance that any of the figures is called far outside, though the two agree.
_FALSE_ALARM = 0.001
_TIPS = {"Interval": "Whether the exact figure lies inside the simulation's confidence interval"}


def _figures(result: "Result", model: Model) -> Iterator[tuple[tuple[str, str], float | None]]:
    """Each under its sort and its name, since a measure may be called anything."""
    yield from ((("measure", name), value) for name, value in result.measures.items())
    for name, element in result.elements.items():
        classes = element.classes.items() if len(element.classes) > 1 else ()
        for owner, own in [(name, element), *((f"{name} [{each}]", own) for each, own in classes)]:
            yield from ((("element", f"{owner}: {heading_of(f).lower()}"), v) for f, v in own.figures.items())
    yield from ((("network", label), value) for label, _, _, value in network_figures(result))
    yield from ((("link", name), v) for name, v in zip(link_names(model), result.link_flows, strict=False))


def verdict(exact: float, simulated: Estimate, confidence: float, figures: int) -> str:
    """The chance of a false alarm is shared among the figures, which holds however they are related."""
    chance, normal = _FALSE_ALARM / figures, NormalDist()
    if simulated.below:
        distance, far = exact, math.log(chance) / math.log1p(-confidence)
    else:
        distance = (
            0 if math.isclose(exact, simulated, rel_tol=1e-7, abs_tol=1e-12) else abs(exact - simulated)
        )
        far = normal.inv_cdf(1 - chance / 2) / normal.inv_cdf((1 + confidence) / 2)
    if distance <= simulated.half_width:
        return INSIDE
    return FAR if distance > far * simulated.half_width else OUTSIDE


def _summary(counts: Counter[str], simulated: "Result") -> str:
    if not counts:
        return "There are no figures to compare."
    total, odds = counts.total(), 1 / (1 - (simulated.confidence or 0))
    inside = f"{counts[INSIDE]} of {total} exact figures lie inside their {level_text(simulated)} intervals."
    if counts[FAR]:
        conclusion = f"They disagree: {counts[FAR]} of the figures are further off than chance explains."
    else:
        conclusion = "They agree."
    if counts[OUTSIDE] and not counts[FAR]:
        inside += f" None is far outside, and 1 in {odds:.3g} misses by chance, often with related ones."
    return "So far: " * (simulated.solver.stopped == "running") + f"{conclusion} {inside}"


def check_table(exact: "Result", simulated: "Result", model: Model) -> Table:
    """The figures that lie outside come first."""
    estimates = dict(_figures(simulated, model))
    pairs = [
        (key[1], value, estimate)
        for key, value in _figures(exact, model)
        if value is not None
        and not isinstance(value, Estimate)
        and isinstance(estimate := estimates.get(key), Estimate)
    ]
    lines = [(*pair, verdict(*pair[1:], simulated.confidence or 0, len(pairs))) for pair in pairs]
    lines.sort(key=lambda line: (FAR, OUTSIDE, INSIDE).index(line[3]))
    cells: list[list[Cell]] = [[word, value, estimate] for _, value, estimate, word in lines]
    caption = _summary(Counter(line[3] for line in lines), simulated)
    columns, names = ["Interval", "Exact", "Simulated"], [line[0] for line in lines]
    return Table(TITLE, columns, names, cells, _TIPS, caption=caption)
