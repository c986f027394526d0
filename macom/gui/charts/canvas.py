"""The widget that shows a chart. Importing it takes a while, so that waits for the first chart."""

import html
from contextlib import nullcontext
from dataclasses import replace

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PySide6.QtCore import QEvent, QPointF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from macom.gui import theme
from macom.gui.charts.sketch import Sketch, image_of
from macom.plots.charts import Array, BarChart, Chart, LineChart
from macom.plots.palettes import DARK, PAPER, Palette
from macom.plots.readout import readout
from macom.plots.rendering.drawing import draw, quiet_about_glyphs


class ChartCanvas(QWidget):
    """Lays its chart out anew for every size and theme. A tooltip reads the values under the pointer."""

    def __init__(self) -> None:
        super().__init__()
        self.figure = Figure()
        self.figure.set_layout_engine("none")
        self._agg = FigureCanvasAgg(self.figure)
        self.chart: Chart | None = None
        self.axes: Axes | None = None
        self._build: tuple[object, ...] | None = None
        self._image = QImage()
        self._drawn: tuple[object, ...] = ()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        theme.changed.connect(self._follow_theme)

    def sizeHint(self) -> QSize:
        return QSize(614, 460)

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.update()

    def _follow_theme(self) -> None:
        self.update()

    def draw(self) -> None:
        """Bring the image and the axes up to date."""
        colours, ratio = theme.colours(), self.devicePixelRatioF()
        wanted = (self.chart, colours, ratio, self.size())
        if wanted == self._drawn:
            return
        self._drawn = wanted
        pixels = (self.size() * ratio).expandedTo(QSize(1, 1))
        self._image = QImage(pixels, QImage.Format.Format_RGB32)
        self._image.setDevicePixelRatio(ratio)
        self._image.fill(QColor(colours.base))
        if self.chart is None:
            return
        self.figure.dpi = 96 * ratio
        wide, high = ((side + 1e-6) / self.figure.dpi for side in (pixels.width(), pixels.height()))
        self.figure.set_size_inches(wide, high, forward=False)
        palette = replace(DARK if colours.dark else PAPER, background=colours.base)
        with QPainter(self._image) as painter:
            if isinstance(self.chart, LineChart | BarChart):
                self._sketch(painter, self.chart, palette.in_one_ink(self.chart.style.black_and_white))
                return
            self._start_afresh(None)
            self.axes = draw(self.chart, self.figure, palette)
            with quiet_about_glyphs():
                self._agg.draw()
            painter.drawImage(QPointF(), image_of(self.figure))

    def _start_afresh(self, build: tuple[object, ...] | None) -> None:
        for artist in (*self.figure.texts, *self.figure.legends):
            artist.remove()
        for axes in self.figure.axes:
            self.figure.delaxes(axes)
        self.axes, self._build = None, build

    def _sketch(self, painter: QPainter, chart: LineChart | BarChart, palette: Palette) -> None:
        """Axes take longer to make than to fill, so they are kept for a chart of the same build."""
        if (build := (type(chart), chart.log, getattr(chart, "log_x", None))) != self._build:
            self._start_afresh(build)
        axes = self.axes = self.axes or self.figure.add_axes((0, 0, 1, 1))
        for artist in (*axes.lines, *axes.collections):
            artist.remove()
        with matplotlib.rc_context({"hatch.linewidth": 0.5}) if palette.black_and_white else nullcontext():
            Sketch(painter, QSizeF(self.size()), self.figure, axes, palette).draw(chart.worded())

    def paintEvent(self, _event: QPaintEvent) -> None:
        self.draw()
        with QPainter(self) as painter:
            painter.drawImage(QPointF(), self._image)

    def in_pixels(self, place: QPointF) -> Array:
        """A place on the widget, as matplotlib counts it."""
        return np.array([place.x(), self.height() - place.y()]) * self.devicePixelRatioF()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().event(event)
        point, axes, words = self.in_pixels(QPointF(event.pos())), self.axes, ""
        if self.chart is not None and axes is not None and axes.bbox.contains(*point):
            words = readout(self.chart, *axes.transData.inverted().transform(point))
        QToolTip.showText(
            event.globalPos(), words and f"<qt>{html.escape(words)}</qt>".replace("\n", "<br>"), self
        )
        return True
