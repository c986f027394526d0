"""The transition diagram as a plot of a result."""

import math
import re
from typing import TYPE_CHECKING

from macom.plots.diagram.chart import Diagram
from macom.plots.diagram.layout import Sketch
from macom.plots.lettering import number_text
from macom.plots.options import ROOMS, NoSuchPlot, Option, names_of
from macom.runtime.errors import TooLarge

if TYPE_CHECKING:
    from macom.analysis.result import Result

BUILT_UNASKED = 200_000
"""A larger chain that the result did without is built only on request."""


def diagram_options(result: "Result") -> list[Option]:
    rooms = names_of(result, *ROOMS)
    across: dict[str | None, str] = {None: "Auto"} | {name: name for name in rooms}
    tip = "The populations to draw across, such as 10-20"
    return [
        *[Option("across", "Across", None, across, tip="Whose population runs across")] * (len(rooms) > 1),
        Option("levels", "Levels", "", tip=tip, placeholder="auto", letters=6),
        Option("rates", "Rates", True, tip="Write the rates on the arrows"),
        Option("log", "Log", False, tip="Shade by the logarithm of the probability"),
    ]


def _levels(text: str | int) -> tuple[int, int] | None:
    if not str(text).strip():
        return None
    found = re.fullmatch(r"\s*(?:([0-9]{1,10})\s*(?:[-–:]|\.\.)\s*)?([0-9]{1,10})\s*", str(text))
    if not found or not 0 <= int(found[2]) - int(found[1] or 0) <= 40:
        raise NoSuchPlot("Give up to 41 levels, as the first and the last, such as 10-20.")
    return int(found[1] or 0), int(found[2])


def diagram(
    result: "Result", levels: str | int, rates: bool, log: bool, across: str | None = None
) -> Diagram:
    wanted = _levels(levels)
    try:
        table = result.state_table(max_states=BUILT_UNASKED)
    except TooLarge:
        raise NoSuchPlot(
            "The result did without the whole chain, which is large. Ask for the table of states first, or "
            "draw a smaller model."
        ) from None
    drawn = Sketch(table, across).draw(wanted)
    parts = ", ".join(drawn.headings)
    if parts in names_of(result, *ROOMS):
        parts = f"the number at {parts}"
    notes = [f"Each state shows {f'({parts})' if len(drawn.headings) > 1 else parts}."] * bool(parts)
    if drawn.others:
        count = "infinitely many" if drawn.others == math.inf else f"{drawn.others:,}"
        shown = number_text(sum(node.probability or 0 for node in drawn.nodes))
        rest = number_text(drawn.rest) if drawn.rest < 0.999 else f"1 − {shown}"
        notes.append(f"Not drawn: {count} state{'s' * (drawn.others != 1)}, with probability {rest}.")
    return Diagram(
        title="Transition diagram",
        nodes=tuple(drawn.nodes),
        arrows=tuple(drawn.arrows),
        rates=rates,
        log=log,
        notes=(" ".join(notes),) * bool(notes),
    )
