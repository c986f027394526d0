"""A mode in the editor."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from macom.gui.dialogs.fields.labels import shortened
from macom.gui.dialogs.modes.mode_dialog import ModeDialog
from macom.gui.kinds.kind import EditorKind, Symbol, server, strokes
from macom.gui.kinds.reading import Reading, share_text
from macom.gui.lettering import pen
from macom.measures.results import ElementResult

_MOST_LISTED = 20


def _shares(result: ElementResult) -> dict[str, float]:
    shares = {state: own.figures.get("share") for state, own in result.classes.items()}
    return {state: share for state, share in shares.items() if share is not None}


class ModeEntry(EditorKind):
    hint = "States that speeds, servers and conditions can read: breakdowns, set-up times, hysteresis"
    menu_name, key = "Mo&de", "D"
    light, dark = "#6f8a14", "#aecb4a"
    dialog = ModeDialog
    corner_radius, mark_inset = 22, 6
    table_title = "Modes"
    meanings = {
        "share": "Share of time in the state",
        "entries": "Changes into the state, per time unit",
        "mean_stay": "Mean time from entering the state until the next change",
    }

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        painter.setPen(pen(ink, 1.5))
        for _ in range(2):
            painter.drawArc(QRectF(-15, -14, 30, 24), 32 * 16, 116 * 16)
            strokes(painter, [(8, -8.6), (12.8, -8.3), (12.2, -13.2)])
            painter.rotate(180)
        for x, filled in ((-16, 1), (16, 0)):
            server(painter, QPointF(x, 0), 6, filled, ink, paper)

    def reading(self, result: ElementResult) -> Reading | None:
        """The state in which it is most."""
        if not (shares := _shares(result)):
            return None
        state = max(shares, key=shares.__getitem__)
        return Reading(f"{shortened(state, 12)} {share_text(shares[state])}")

    def details(self, result: ElementResult) -> list[str]:
        lines = [f"{state}: {share_text(share)} of the time" for state, share in _shares(result).items()]
        return lines[:_MOST_LISTED] + ["…"] * (len(lines) > _MOST_LISTED)
