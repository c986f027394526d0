"""A chart that the wheel zooms and a drag pans."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent

from macom.gui.charts.canvas import ChartCanvas
from macom.modelworld.editing.edits import changed
from macom.plots.charts import Array, BarChart, Chart

STEP = 1.25
_NARROWEST, _FARTHEST = 1e-9, 1e290
_LEAST_DRAG = 4


def _framing(chart: Chart) -> tuple[object, ...]:
    """While this stays, a zoom does: so a detail can be watched while a slider is dragged."""
    ranges = (chart.style.x_min, chart.style.x_max, chart.style.y_min, chart.style.y_max)
    return type(chart), chart.title, chart.x_label, chart.y_label, chart.log, ranges


class ZoomingCanvas(ChartCanvas):
    """`ranges` are the fields of the style that the zoom has replaced in `chart`. They are not saved."""

    zoomed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.ranges: dict[str, float] = {}
        self._given: Chart | None = None
        self._held: QPointF | None = None
        self._dragging = False

    def show_chart(self, chart: Chart) -> None:
        kept = self._given is not None and _framing(chart) == _framing(self._given)
        self._given = chart
        self._show(self.ranges if kept else {})

    def show_all(self) -> None:
        self._show({})

    def _show(self, ranges: dict[str, float]) -> None:
        self.ranges, chart = ranges, self._given
        if chart is not None:
            super().show_chart(replace(chart, style=changed(chart.style, **ranges)) if ranges else chart)
        self.zoomed.emit()

    def zoom(self, factor: float, place: QPointF | None = None) -> None:
        """About a place, or the middle. Beside an axis, only that axis is zoomed."""
        self.draw()
        if self.axes is not None:
            corners = self.axes.bbox.get_points()
            centre = corners.mean(axis=0) if place is None else self.in_pixels(place)
            beside, under = centre < corners[0]
            axes = "y" if beside and not under else "x" if under and not beside else "xy"
            self._look_at(centre + (corners - centre) / factor, axes)

    def _look_at(self, corners: Array, axes: str) -> None:
        """Fill the axes with what now lies between these pixels."""
        assert self.axes is not None
        with np.errstate(over="ignore"):
            ends = np.sort(self.axes.transData.inverted().transform(corners), axis=0)
        ranges = dict(self.ranges)
        for name, (low, high), scale in zip(
            "xy", ends.T.tolist(), (self.axes.xaxis, self.axes.yaxis), strict=True
        ):
            size, least = max(-low, high), low if scale.get_scale() == "log" else high - low
            usable = size < _FARTHEST and high - low > _NARROWEST * size and least > 1 / _FARTHEST
            if usable and name in axes and not (name == "y" and isinstance(self.chart, BarChart)):
                ranges |= {f"{name}_min": low, f"{name}_max": high}
        self._show(ranges)

    def wheelEvent(self, event: QWheelEvent) -> None:
        viewport = self.parentWidget()
        scrolls = viewport is not None and viewport.height() < self.height()
        if scrolls and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        elif turns := event.angleDelta().y() / 120:
            self.zoom(STEP**turns, event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = event.position() if event.button() == Qt.MouseButton.LeftButton else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None or self.axes is None:
            return
        if self._dragging or (event.position() - self._held).manhattanLength() >= _LEAST_DRAG:
            self.draw()
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
            shift = self.in_pixels(self._held) - self.in_pixels(event.position())
            self._held, self._dragging = event.position(), True
            self._look_at(self.axes.bbox.get_points() + shift, "xy")

    def mouseReleaseEvent(self, _event: QMouseEvent) -> None:
        self._held, self._dragging = None, False
        self.unsetCursor()

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.show_all()
