"""A conex in the editor."""

from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath, QTransform

from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.form import Options
from macom.gui.dialogs.routing import RoutingEditor
from macom.gui.kinds.kind import EditorKind, Symbol, strokes
from macom.modelworld.elements import Conex
from macom.modelworld.expressions.wording import Parameters

RULES: Options = {
    "random": ("Random, by weight", "Draws one of the open links. If its target refuses, so does the conex."),
    "overflow": (
        "Overflow, in order",
        "Tries the open links from the top, until a target takes the customer.",
    ),
    "shortest": (
        "Shortest queue",
        "Takes the emptiest station or line that would admit the customer; ties go by weight.",
    ),
    "round_robin": (
        "Round robin",
        "Takes the open links in turn. The turn moves on even if the target refuses.",
    ),
}


class ConexDialog(ElementDialog):
    def build(self) -> None:
        tip = "How the conex chooses among its open links. It takes no time."
        self._rule = self.head.choice("rule", "Rule", RULES, self.element.rule, tip, explained=True)
        self.routing = RoutingEditor(self.draft, self.name, self._rule)
        self.add_body(self.routing)
        self.present(92 if self.draft.model().classes else 72, 18, "rule")

    def fields(self) -> dict[str, Any]:
        return {"rule": self._rule.value()}


class ConexEntry(EditorKind):
    hint = "Chooses among its links: at random, by overflow, by the shortest queue or in turn"
    menu_name, key = "&Conex", "3"
    light, dark = "#cf8410", "#efb04c"
    dialog = ConexDialog
    corner_radius, mark_inset = 6, 10

    def symbol(self, conex: Conex, parameters: Parameters) -> Symbol:
        return Symbol("conex", conex.rule)

    def outline(self, half_width: float, half_height: float) -> QPainterPath:
        return QTransform().rotate(45).map(super().outline(19.5, 19.5))

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        rule = symbol.rule
        if rule == "overflow":
            strokes(painter, [(-13, -4), (11, -4)], [(7.5, -7.5), (11, -4), (7.5, -0.5)])
            strokes(painter, [(-6, -4), (-4, 5), (-2, 7), (7, 7)], [(3.5, 3.5), (7, 7), (3.5, 10.5)])
        elif rule == "round_robin":
            painter.drawArc(QRectF(-9, -9, 18, 18), 40 * 16, 290 * 16)
            strokes(painter, [(2.5, -5), (7.5, -5.2), (7.8, -10)])
        elif rule == "shortest":
            strokes(painter, [(-8, -7), (8, -7)], [(4, 0), (8, 0)], [(-4, 7), (8, 7)])
            strokes(painter, [(-14, 0), (-2, 0)], [(-5, -3), (-2, 0), (-5, 3)])
        else:
            strokes(painter, [(-13, 0), (-4, 0), (7, -8)], [(-4, 0), (7, 8)])
            strokes(painter, [(2, -8.8), (7, -8), (6.2, -3)], [(2, 8.8), (7, 8), (6.2, 3)])
