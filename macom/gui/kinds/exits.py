"""A sink and a loss exit in the editor."""

from PySide6.QtGui import QColor, QPainter

from macom.gui.dialogs.element_dialog import NameDialog
from macom.gui.kinds.kind import EditorKind, Symbol, strokes
from macom.gui.kinds.reading import Reading, plain_reading
from macom.measures.results import ElementResult


class SinkDialog(NameDialog):
    explanation = "A sink takes the customers who are done. What reaches it counts as throughput."


class LossDialog(NameDialog):
    explanation = "A loss exit takes every customer, and counts it as lost."


class SinkEntry(EditorKind):
    hint = "Takes the customers who are done"
    menu_name, key = "Sin&k", "5"
    light, dark = "#566578", "#a2b0c3"
    dialog = SinkDialog

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        strokes(painter, [(0, -11), (0, 3)], [(-4.5, -1.5), (0, 3), (4.5, -1.5)])
        strokes(painter, [(-10, 2), (-10, 9), (10, 9), (10, 2)])

    def reading(self, result: ElementResult) -> Reading | None:
        return plain_reading("rate", result.figures.get("rate"))


class LossEntry(EditorKind):
    hint = "Takes customers, and counts them as lost"
    menu_name, key = "&Loss", "6"
    light, dark = "#cf4650", "#f47c84"
    dialog = LossDialog

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        strokes(painter, [(-7, -7), (7, 7)], [(-7, 7), (7, -7)])

    def reading(self, result: ElementResult) -> Reading | None:
        return plain_reading("rate", result.figures.get("rate"))
