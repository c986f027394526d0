"""Scroll bars for an endless sheet: they span the drawing, and show while part of it is out of sight."""

from functools import partial

from PySide6.QtCore import QObject, QPoint, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QGraphicsView, QScrollBar

_THICKNESS, _MARGIN = 10, 22
_STYLE = """
    QScrollBar { background: transparent; }
    QScrollBar::handle { background: #90808a98; border-radius: 3px; margin: 2px; }
    QScrollBar::handle:horizontal { min-width: 30px; }
    QScrollBar::handle:vertical { min-height: 30px; }
    QScrollBar::handle:hover { background: #808a98; }
    QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
    QScrollBar::add-page, QScrollBar::sub-page { background: none; }
"""


class ScrollBars(QObject):
    """They lie over the view's edges, so that their coming and going moves nothing. Values are pixels."""

    panned = Signal(QPoint)

    def __init__(self, view: QGraphicsView) -> None:
        super().__init__(view)
        self._view = view
        self.across = QScrollBar(Qt.Orientation.Horizontal, view)
        self.down = QScrollBar(Qt.Orientation.Vertical, view)
        self._values = {self.across: 0, self.down: 0}
        for bar, way in ((self.across, QPoint(1, 0)), (self.down, QPoint(0, 1))):
            bar.setStyleSheet(_STYLE)
            bar.hide()
            bar.valueChanged.connect(partial(self._scroll, bar, way))

    def _scroll(self, bar: QScrollBar, way: QPoint, value: int) -> None:
        before, self._values[bar] = self._values[bar], value
        self.panned.emit(way * (before - value))

    def follow(self, extent: QRectF) -> None:
        if self.across.isSliderDown() or self.down.isSliderDown():
            return
        room, drawn = self._view.viewport().geometry(), self._view.mapFromScene(extent).boundingRect()
        self.across.setGeometry(
            room.left(), room.bottom() + 1 - _THICKNESS, room.width() - _THICKNESS, _THICKNESS
        )
        self.down.setGeometry(
            room.right() + 1 - _THICKNESS, room.top(), _THICKNESS, room.height() - _THICKNESS
        )
        for bar, first, last, page in (
            (self.across, drawn.left(), drawn.right(), room.width()),
            (self.down, drawn.top(), drawn.bottom(), room.height()),
        ):
            with QSignalBlocker(bar):
                bar.setRange(min(first - _MARGIN, 0), max(last + _MARGIN - page, 0))
                bar.setPageStep(page)
                bar.setValue(0)
            self._values[bar] = 0
            bar.setVisible(not extent.isEmpty() and (first < 0 or last > page))
