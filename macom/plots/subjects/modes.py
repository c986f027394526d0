"""The shares of time that modes spend in their states."""

from typing import TYPE_CHECKING

from macom.modelworld.expressions.syntax import quoted
from macom.plots.charts import BarChart, Bars
from macom.plots.options import LOG, NoSuchPlot, Option, names_of

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_BARS = 40


def mode_option(result: "Result", otherwise: str) -> Option:
    """The choice of one mode; `otherwise` is what is shown without one."""
    choices = {None: otherwise} | {name: name for name in names_of(result, "mode")}
    return Option("mode", "", None, choices, tip="The mode to show")


def shares_of(result: "Result", mode: str) -> dict[str, float | None]:
    """Each under the expression that reads its state."""
    states = result.elements[mode].classes
    return {f"{quoted(mode)}[{quoted(state)}]": own.figures["share"] for state, own in states.items()}


def shares_options(result: "Result") -> list[Option]:
    if not names_of(result, "mode"):
        raise NoSuchPlot("This plot needs a mode, and the model has none.")
    return [mode_option(result, "All modes"), LOG]


def shares(result: "Result", mode: str | None, log: bool) -> BarChart:
    modes = names_of(result, "mode") if mode is None else [mode]
    found = {state: share for name in modes for state, share in shares_of(result, name).items()}
    largest = set(sorted(found, key=lambda state: -(found[state] or 0))[:_MOST_BARS])
    shown = {state: share for state, share in found.items() if state in largest}
    return BarChart(
        title=f"States of {modes[0]}" if len(modes) == 1 else "States of the modes",
        x_label="Share of time",
        log=log,
        never_negative=True,
        categories=tuple(shown),
        bars=(Bars.of("Share of time", list(shown.values())),),
        notes=(f"These are the {_MOST_BARS} largest of {len(found)}.",) * (len(found) > _MOST_BARS),
    )
