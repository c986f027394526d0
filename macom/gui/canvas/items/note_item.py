"""A text note on the drawing."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from macom.gui import theme
from macom.gui.lettering import font, plate, printable

NOTE_WIDTH, NOTE_SIZE = 260.0, 12
_FLAGS = Qt.TextFlag.TextWordWrap.value | Qt.TextFlag.TextDontClip.value


class NoteItem(QGraphicsItem):
    """Its position is its top left corner."""

    def __init__(self, index: int, text: str, colours: theme.Colours) -> None:
        super().__init__()
        self.index, self.text, self.colours = index, text, colours
        self._shown = printable(text[:5000].replace("\r", ""))
        room = QRectF(0, 0, NOTE_WIDTH, 0)
        needed = QFontMetricsF(font(NOTE_SIZE)).boundingRect(room, _FLAGS, self._shown)
        self.body = QRectF(0, 0, max(needed.width(), 20) + 21, max(needed.height(), 14) + 16)
        self.parts = [self.body]
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.setZValue(-1)

    def boundingRect(self) -> QRectF:
        return self.body.adjusted(-1, -1, 1, 1)

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        colours = self.colours
        edge = colours.accent if self.isSelected() else theme.blend(colours.warning, colours.note, 0.3)
        plate(painter, self.body, colours.note, edge)
        painter.setFont(font(NOTE_SIZE))
        painter.setPen(QColor(colours.text))
        painter.drawText(self.body.adjusted(10, 8, -10, -8), _FLAGS, self._shown)
