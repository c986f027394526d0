"""A source in the editor."""

from PySide6.QtGui import QColor, QPainter

from macom.gui.kinds.kind import EditorKind, Symbol, strokes
from macom.gui.kinds.reading import Reading, loss_reading
from macom.gui.kinds.source_dialog import SourceDialog
from macom.measures.results import ElementResult


class SourceEntry(EditorKind):
    hint = "Brings customers into the network"
    menu_name, key = "S&ource", "1"
    light, dark = "#1f9468", "#48c496"
    dialog = SourceDialog
    table_title = "Sources"
    meanings = {
        "offered": "Customers per time unit",
        "call_congestion": "Share of customers who are lost before they enter any station or line",
        "time_congestion": "Share of time in which a customer would be lost before any station or line",
    }

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        strokes(painter, [(-12, 4), (12, 4)], [(8, 0), (12, 4), (8, 8)])
        strokes(painter, *([(x, 4), (x, -8)] for x in (-9, -4.5, 3)))

    def reading(self, result: ElementResult) -> Reading | None:
        return loss_reading("lost", result.figures.get("call_congestion"))
