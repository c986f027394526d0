"""An endless sheet that can be zoomed and panned."""

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QNativeGestureEvent,
    QPainter,
    QPolygonF,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView, QWidget

from macom.gui.canvas.scene import Scene
from macom.gui.canvas.scroll_bars import ScrollBars
from macom.gui.lettering import pen
from macom.modelworld.editing.layout import GRID, REACH, badge_room

LEAST_ZOOM, MOST_ZOOM, ZOOM_STEP = 0.02, 5.0, 1.2
_MOST_FITTED, _MARGIN = 1.3, 22


class Viewport(QGraphicsView):
    """After `fit` it stays `fitted` as it is resized, until the user takes over."""

    zoomed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.drawing = Scene(self)
        self.fitted = False
        self.show_grid = True
        self._bars_due = QTimer(self, singleShot=True, interval=30)
        self.bars = ScrollBars(self)
        self._bars_due.timeout.connect(lambda: self.bars.follow(self.drawing.extent()))
        self.bars.panned.connect(self.pan)
        for signal in (self.zoomed, self.bars.across.sliderReleased, self.bars.down.sliderReleased):
            signal.connect(self.update_bars)
        self.setScene(self.drawing)
        self.setSceneRect(-REACH, -REACH, 2 * REACH, 2 * REACH)

        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        self.setTransformationAnchor(QGraphicsView.ViewportAnchor.NoAnchor)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setCacheMode(QGraphicsView.CacheModeFlag.CacheBackground)
        self.centerOn(0, 0)

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def visible_area(self) -> QRectF:
        return self.mapToScene(self.viewport().rect()).boundingRect()

    def update_bars(self) -> None:
        """In a moment, since the extent of a large drawing takes a while to find."""
        if not self._bars_due.isActive():
            self._bars_due.start()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        self.update_bars()

    def pan(self, pixels: QPoint) -> None:
        self.fitted = False
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().value() - pixels.x())
        self.verticalScrollBar().setValue(self.verticalScrollBar().value() - pixels.y())
        self.viewport().update()  # hints stay where they are, so scrolling the pixels is not enough

    def zoom_to(self, zoom: float, pointer: QPoint | None = None) -> None:
        """Keep what is under the pointer, or in the middle, where it is."""
        pointer = self.viewport().rect().center() if pointer is None else pointer
        anchor, zoom = self.mapToScene(pointer), min(max(zoom, LEAST_ZOOM), MOST_ZOOM)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.pan(pointer - self.mapFromScene(anchor))
        self.zoomed.emit()

    def fit(self) -> None:
        extent, room = self.drawing.extent(), self.viewport().size()
        if extent.isEmpty():
            self.zoom_to(1)
            self.centerOn(0, 0)
            self.fitted = True
            return
        # Results come later, in badges above the elements.
        items, elements = self.drawing.elements, self.drawing.model.elements
        tops = (item.y() - item.half_height - badge_room(elements[name]) for name, item in items.items())
        extent.setTop(min([extent.top(), *tops]))
        across, down = room.width() - 2 * _MARGIN, room.height() - 2 * _MARGIN
        self.zoom_to(min(across / extent.width(), down / extent.height(), _MOST_FITTED))
        self.centerOn(extent.center())
        self.fitted = True

    def bring_into_view(self, rect: QRectF) -> None:
        if not self.visible_area().contains(rect):
            self.fitted = False
            self.ensureVisible(rect, _MARGIN, _MARGIN)

    def keep_in_sight(self) -> None:
        """After elements have moved by themselves, as when a layout is undone."""
        area = self.visible_area()
        seen = [area.contains(item.pos()) for item in self.drawing.elements.values()]
        if not all(seen) and (self.fitted or not any(seen)):
            self.fit()

    def set_grid(self, shown: bool) -> None:
        self.show_grid = shown
        self.resetCachedContent()
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.update_bars()
        if self.fitted:
            self.fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms; two fingers on a touchpad pan, and zoom with Ctrl."""
        keys, turn = event.modifiers(), event.angleDelta()
        touchpad = event.phase() != Qt.ScrollPhase.NoScrollPhase or turn.y() % 120 != 0 or turn.x() != 0
        if keys & Qt.KeyboardModifier.ShiftModifier:
            self.pan(QPoint((turn.x() or turn.y()) // 2, 0))
        elif touchpad and not keys & Qt.KeyboardModifier.ControlModifier:
            self.pan(turn / 2 if event.pixelDelta().isNull() else event.pixelDelta())
        else:
            self.zoom_to(self.zoom * ZOOM_STEP ** (turn.y() / 120), event.position().toPoint())
        event.accept()

    def viewportEvent(self, event: QEvent) -> bool:
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom_to(self.zoom * (1 + event.value()), event.position().toPoint())
            return True
        return super().viewportEvent(event)

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        colours = self.drawing.colours
        painter.fillRect(rect, QColor(colours.canvas))
        if not self.show_grid:
            return
        step = int(GRID)
        while step * self.zoom < 15:
            step *= 2
        columns = range(int(rect.left() // step) * step, int(rect.right()) + step + 1, step)
        rows = range(int(rect.top() // step) * step, int(rect.bottom()) + step + 1, step)
        painter.setPen(pen(colours.grid, 1.7 / self.zoom))
        row = QPolygonF([QPointF(x, 0) for x in columns])
        for y in rows:
            painter.drawPoints(row.translated(0, y))
