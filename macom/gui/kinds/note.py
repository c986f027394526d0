"""A note is no element, but is added like one."""

from PySide6.QtGui import QColor, QPainter

from macom.gui import theme
from macom.gui.kinds.kind import PaletteEntry, Symbol, strokes


class NoteEntry(PaletteEntry):
    hint = "Text on the drawing"
    menu_name, key = "&Note", "7"
    light, dark = theme.LIGHT.muted, theme.DARK.muted
    corner_radius = 3

    def fill(self, ink: QColor, colours: theme.Colours) -> QColor:
        return QColor(colours.note)

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        strokes(painter, [(-11, -8), (11, -8)], [(-11, 0), (11, 0)], [(-11, 8), (3, 8)])
