"""The canvas: it follows the document and its results, and listens to the mouse and the keys."""

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QKeyEvent, QPainter
from PySide6.QtWidgets import QWidget

from macom.gui import theme
from macom.gui.canvas.editing_view import EditingView
from macom.gui.canvas.pointer import Pointer
from macom.gui.canvas.readings import Readings
from macom.gui.document import Document
from macom.gui.kinds.symbols import paint_symbol, usual_symbol
from macom.gui.lettering import faded, pen, plate, width, write

_FIRST_STEPS = (
    "Drag a source, a station and a sink here from the palette,",
    "or double-click the canvas. Then link them by dragging",
    "from the small circle on an element’s right.",
)
_NEXT_STEP = "To link, drag from the small circle on an element’s right. To set it up, double-click it."


class Canvas(EditingView):
    menu_asked = Signal(QPoint)

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent)
        self.readings = Readings()
        self.pointer = Pointer(self)
        self._refresh_is_due = False
        self.setAccessibleName("Drawing")
        self.setAcceptDrops(False)
        self.setMinimumSize(240, 160)
        self.viewport().setMouseTracking(True)
        self.viewport().installEventFilter(self.pointer)
        document.changed.connect(self._follow)
        document.marked.connect(self._refresh_when_free)
        document.replaced.connect(self._start_afresh)
        theme.changed.connect(self._restyle)
        self.zoomed.connect(self.finish_typing)
        self.gesture_ended.connect(self._catch_up)
        self.drawing.selection_changed.connect(self.viewport().update)
        self._start_afresh()

    def _refresh(self) -> None:
        self._refresh_is_due = False
        self.drawing.show(self.document.model, self.document.listed, self.readings)
        self.viewport().update()
        self.update_bars()

    def _follow(self) -> None:
        self.pointer.end(finish=False)
        self.abandon_typing()
        before = self.drawing.model.elements
        self._refresh()
        now = self.drawing.model.elements
        if any(name in before and before[name].at != element.at for name, element in now.items()):
            self.keep_in_sight()

    def _start_afresh(self) -> None:
        self.readings = Readings()
        self._follow()
        self.drawing.select([])
        self.fit()

    def _restyle(self) -> None:
        self.resetCachedContent()
        self.finish_typing()
        self._follow()

    def _catch_up(self) -> None:
        if self._refresh_is_due:
            self._refresh()

    def show_readings(self, readings: Readings) -> None:
        if readings != self.readings:
            self.readings = readings
            self._refresh_when_free()

    def _refresh_when_free(self) -> None:
        """Results may come in at any time; they wait for the end of a drag."""
        self._refresh_is_due = True
        if self.pointer.gesture is None:
            self._refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            if self.pointer.gesture is None:
                self.drawing.select([])
            self.pointer.end(finish=False)
        elif event.key() == Qt.Key.Key_Space:
            self._hold_space(True)
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self._hold_space(False)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._hold_space(False)
        if event.reason() != Qt.FocusReason.MenuBarFocusReason:
            self.pointer.end(finish=False)
        super().focusOutEvent(event)

    def _hold_space(self, down: bool) -> None:
        self.pointer.space_is_down = down
        if self.pointer.gesture is None:
            self.viewport().setCursor(Qt.CursorShape.OpenHandCursor if down else Qt.CursorShape.ArrowCursor)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        item = self.pointer.hit(event.pos()).item
        if event.reason() == QContextMenuEvent.Reason.Mouse and item not in self.drawing.selected():
            self.drawing.select([] if item is None else [item])
        self.pointer.position = event.pos()
        self.menu_asked.emit(event.globalPos())

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        colours = self.drawing.colours
        if (link := self.handled_link()) is not None and link.pos().isNull():
            painter.setPen(pen(colours.accent, 1.5 / self.zoom))
            painter.setBrush(faded(colours.base, 1))
            for point in (*link.bends(), link.head_grip()):
                painter.drawEllipse(point, 4.5 / self.zoom, 4.5 / self.zoom)
                painter.setBrush(faded(colours.base, 0.7))
        if self.pointer.gesture is not None:
            self.pointer.gesture.paint(painter)
        elif not self.drawing.elements and not self.drawing.notes:
            self._paint_first_steps(painter)
        elif len(self.drawing.elements) > 1 and not self.drawing.links:
            painter.resetTransform()
            strip = QRectF(0, 0, width(_NEXT_STEP, 12) + 28, 26)
            strip.moveCenter(QPointF(self.width() / 2, self.height() - 22))
            plate(painter, strip, colours.window, colours.border, 13)
            write(painter, strip.center(), _NEXT_STEP, colours.text, 12)

    def _paint_first_steps(self, painter: QPainter) -> None:
        colours = self.drawing.colours
        painter.translate(self.visible_area().center())
        painter.scale(1 / self.zoom, 1 / self.zoom)
        for row, line in enumerate(_FIRST_STEPS):
            write(painter, QPointF(0, 16 + 21 * row), line, colours.muted, 13)
        painter.setOpacity(0.45)
        painter.translate(0, -45)
        painter.setPen(pen(colours.link, 1.5, Qt.PenStyle.DashLine))
        for side in (-1, 1):
            painter.drawLine(side * 54, 0, side * 106, 0)
        painter.translate(-130, 0)
        for kind in ("source", "station", "sink"):
            paint_symbol(painter, usual_symbol(kind), colours)
            painter.translate(130, 0)
