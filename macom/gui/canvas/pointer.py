"""Reading the mouse: what is under it, and which gesture a press begins."""

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QHelpEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QToolTip

from macom.gui.canvas import gestures
from macom.gui.canvas.editing_view import EditingView, Hit
from macom.gui.canvas.items import routes
from macom.gui.canvas.items.element_item import ElementItem
from macom.gui.canvas.items.link_item import LineItem, LinkItem
from macom.gui.canvas.items.note_item import NoteItem
from macom.gui.canvas.scene import Item

_ADDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_CURSORS = {
    "port": Qt.CursorShape.CrossCursor,
    "head": Qt.CursorShape.CrossCursor,
    "bend": Qt.CursorShape.SizeAllCursor,
}


class Pointer(QObject):
    """Holds the gesture under way. A press becomes one only when the pointer has moved a little."""

    def __init__(self, canvas: EditingView) -> None:
        super().__init__(canvas)
        self.canvas, self.scene = canvas, canvas.drawing
        self.gesture: gestures.Gesture | None = None
        self.position = QPoint()
        self.space_is_down = False
        self._pressed: tuple[QPoint, Hit, list[Item]] | None = None
        self._hovered = Hit()
        self._scroller = QTimer(self, interval=25)
        self._scroller.timeout.connect(self._scroll_at_edge)

    def hit(self, position: QPoint) -> Hit:
        point, pixel = self.canvas.mapToScene(position), 1 / self.canvas.zoom
        if (link := self.canvas.handled_link()) is not None:
            for number, bend in enumerate(link.bends()):
                if routes.distance(bend, point) <= 8 * pixel:
                    return Hit(link, "bend", number)
            if routes.distance(link.head_grip(), point) <= 8 * pixel:
                return Hit(link, "head")
        reach = min(max(11, 10 * pixel), 16)
        near = self.scene.element_near(point, reach)
        if near is not None and near.has_port and routes.distance(near.outlet(), point) <= reach:
            return Hit(near, "port")
        return Hit(self.scene.item_at(point, max(3, 6 * pixel)))

    def hover(self, hit: Hit) -> None:
        if hit == self._hovered:
            return
        for item, lit in ((self._hovered.item, False), (hit.item, True)):
            if isinstance(item, ElementItem):
                item.set_cue((hit.part or "hover") if lit else "")
            elif isinstance(item, LineItem):
                item.light(hovered=lit)
        self._hovered = hit
        self.canvas.viewport().setCursor(_CURSORS.get(hit.part, Qt.CursorShape.ArrowCursor))

    def begin(self, gesture: gestures.Gesture) -> None:
        self.end(finish=False)
        self.gesture = gesture
        self.canvas.viewport().setCursor(gesture.cursor)
        self.canvas.said.emit(gesture.hint)
        if gesture.scrolls:
            self._scroller.start()

    def end(self, *, finish: bool) -> None:
        gesture, self.gesture, self._pressed = self.gesture, None, None
        self.hover(Hit())
        if gesture is None:
            return
        self._scroller.stop()
        gesture.tidy()
        self.canvas.viewport().unsetCursor()
        self.canvas.viewport().update()
        self.canvas.said.emit("")
        if finish:
            gesture.finish()
        else:
            gesture.cancel()
        self.canvas.gesture_ended.emit()

    def move_to(self, position: QPoint, keys: Qt.KeyboardModifier) -> None:
        self.position, self.canvas.held_keys = position, keys
        if self.gesture is None and self._pressed is not None:
            start, hit, selected = self._pressed
            if (position - start).manhattanLength() < min(QApplication.startDragDistance(), 6):
                return
            if gesture := self._gesture_for(self.canvas.mapToScene(start), hit, selected):
                self.begin(gesture)
        if self.gesture is not None:
            self.gesture.move(self.canvas.mapToScene(position))
        elif not self.space_is_down:
            self.hover(self.hit(position))

    def _gesture_for(self, start: QPointF, hit: Hit, selected: list[Item]) -> gestures.Gesture | None:
        self.hover(Hit())
        item = hit.item
        if isinstance(item, ElementItem) and hit.part == "port":
            return gestures.Connect(self.canvas, item)
        if isinstance(item, ElementItem | NoteItem):
            return gestures.MoveSelection(self.canvas, start, item)
        if isinstance(item, LinkItem) and hit.part == "head":
            return gestures.Connect(self.canvas, item.origin, item)
        if isinstance(item, LinkItem):
            return gestures.Bend(self.canvas, start, item, hit.number)
        return gestures.RubberBand(self.canvas, start, selected) if item is None else None

    def _scroll_at_edge(self) -> None:
        room, at = self.canvas.viewport().rect(), self.position
        beyond = [
            min(v - low, 0) + max(v - high, 0)
            for v, low, high in ((at.x(), 4, room.right() - 4), (at.y(), 4, room.bottom() - 4))
        ]
        if any(beyond):
            self.canvas.pan(QPoint(*(-max(-20, min(20, pixels)) for pixels in beyond)))
            self.move_to(at, self.canvas.held_keys)

    def press(self, event: QMouseEvent) -> None:
        position, left = event.position().toPoint(), event.button() == Qt.MouseButton.LeftButton
        self.position, self.canvas.held_keys = position, event.modifiers()
        if self.gesture is not None:
            if not left:
                self.end(finish=False)
        elif event.button() == Qt.MouseButton.MiddleButton or (left and self.space_is_down):
            self.begin(gestures.Pan(self.canvas, self.canvas.mapToScene(position)))
        elif left:
            hit, selected = self.hit(position), self.scene.selected()
            if not hit.part and hit.item not in selected:
                kept = selected if self.canvas.held_keys & _ADDING else []
                self.scene.select(kept if hit.item is None else [*kept, hit.item])
            self._pressed = (position, hit, selected)

    def release(self, event: QMouseEvent) -> None:
        if self.gesture is not None:
            self.move_to(event.position().toPoint(), event.modifiers())
        elif self._pressed is not None:
            _, hit, selected = self._pressed
            if hit.item in selected and self.canvas.held_keys & _ADDING:
                self.scene.select(item for item in selected if item is not hit.item)
            elif hit.item is not None and not self.canvas.held_keys & _ADDING:
                self.scene.select([hit.item])
        self.end(finish=True)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Take the viewport's mouse events, so that Qt's own selecting and dragging never start."""
        kind = event.type()
        if kind == QEvent.Type.Leave:
            self.hover(Hit())
        if isinstance(event, QHelpEvent):
            # Qt would take the whole area that a loop encloses for the link.
            item = None if self.gesture else self.hit(event.pos()).item
            QToolTip.showText(event.globalPos(), item.toolTip() if item else "", self.canvas)
            return True
        if not isinstance(event, QMouseEvent):
            return False
        if kind == QEvent.Type.MouseMove:
            self.move_to(event.position().toPoint(), event.modifiers())
        elif kind == QEvent.Type.MouseButtonRelease:
            self.release(event)
        elif kind == QEvent.Type.MouseButtonDblClick and event.button() == Qt.MouseButton.LeftButton:
            self.end(finish=False)
            position = event.position().toPoint()
            self.canvas.activate(self.hit(position), self.canvas.mapToScene(position))
        else:
            self.canvas.finish_typing()
            self.press(event)
        return True
