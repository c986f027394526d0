"""A chart of curves or bars as an image, quickly enough to follow a slider.

matplotlib paints the data, with the code that paints an export. Qt sets the words, ticks and grid round
them, on which matplotlib would spend nine tenths of the time.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import IdentityTransform
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPen

from macom.plots.charts import BarChart, LineChart
from macom.plots.lettering import printable
from macom.plots.palettes import Palette
from macom.plots.rendering.drawing import paint_inside
from macom.plots.rendering.legends import entries_shown, is_across
from macom.plots.rendering.painting import Easel, Entry

PIXELS_PER_POINT = 96 / 72
_MARGIN, _TICK, _GAP = 9, 4, 4
_Align = Qt.AlignmentFlag
_WRAP = Qt.TextFlag.TextWordWrap.value
_SHARES = {"left": 0.0, "center": 0.5, "right": 1.0, "top": 0.0, "bottom": 1.0, "baseline": 0.8}


def _font(pixels: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    font.setBold(bold)
    return font


@dataclass(frozen=True)
class _Easel(Easel):
    """Notes what is to be lettered and ruled."""

    labels: list[tuple[str, tuple[float, float], tuple[float, float], dict[str, Any]]] = field(
        default_factory=list
    )
    ruled: dict[str, bool] = field(default_factory=dict)

    def grid(self, *, x: bool, y: bool) -> None:
        self.ruled.update(x=x, y=y)

    def label(self, text: str, at: tuple[float, float], offset: tuple[float, float], **look: Any) -> None:
        self.labels.append((printable(text, 60), at, offset, look))


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    """Those in view, with their labels; a minor one has none."""
    major, (low, high) = np.asarray(axis.get_major_locator()()), sorted(axis.get_view_interval())
    ticks = list(zip(major, axis.get_major_formatter().format_ticks(list(major)), strict=True))
    ticks += [(at, "") for at in axis.get_minor_locator()()] if axis.get_scale() == "log" else []
    return [tick for tick in ticks if low - 1e-10 * abs(low) <= tick[0] <= high + 1e-10 * abs(high)]


class Sketch:
    """One painting of a chart on empty axes. `room` is what is left of the image, in logical pixels."""

    def __init__(self, painter: QPainter, size: QSizeF, figure: Figure, axes: Axes, palette: Palette) -> None:
        self.painter, self.size, self.figure, self.axes, self.palette = painter, size, figure, axes, palette
        self.room = QRectF(QPointF(), size).adjusted(_MARGIN, _MARGIN - 2, -_MARGIN, 2 - _MARGIN)
        self.ratio = figure.dpi / 96
        self.small, self.usual = _font(11), _font(12)
        self.metrics = QFontMetricsF(self.small)

    def draw(self, chart: LineChart | BarChart) -> None:
        room, style = self.room, chart.style
        if chart.title:
            self._paragraph(chart.title, _font(13, bold=True), self.palette.text, on_top=True)
        remarks = [(text, self.palette.caution) for text in chart.cautions]
        for text, colour in reversed(remarks + [(text, self.palette.muted) for text in chart.notes]):
            self._paragraph(text, self.small, colour)
        width, height = room.width() / PIXELS_PER_POINT, room.height() / PIXELS_PER_POINT
        easel = _Easel(self.axes, self.palette, width - 50, height - 45)
        entries = entries_shown(paint_inside(easel, chart), style, width)
        sample = 32 if style.black_and_white else 19
        cells, box = self._legend_cells(entries, sample, is_across(style))
        if entries and style.legend == "above":
            box.moveTopLeft(room.topLeft())
            room.setTop(box.bottom() + 2)
        elif entries and style.legend == "below":
            box.moveBottomLeft(room.bottomLeft())
            room.setBottom(box.top() - 2)
        elif entries and style.legend == "right":
            box.moveTopRight(room.topRight())
            room.setRight(box.left() - _GAP)
        frame = self._frame(chart, easel.ruled)
        self._paint([*self.axes.collections, *self.axes.lines])
        for text, at, offset, look in easel.labels:
            self._label(frame, text, at, offset, look)
        if entries and " " in style.legend:
            self._inset(box, frame.adjusted(9, 7, -9, -7), style.legend)
        self._legend(entries, [cell.translated(box.topLeft()) for cell in cells], sample)

    def _write(self, box: QRectF, text: str, font: QFont, align: int, colour: str = "") -> None:
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour or self.palette.text))
        self.painter.drawText(box, align | Qt.TextFlag.TextDontClip.value, text)

    def _paragraph(self, text: str, font: QFont, colour: str, *, on_top: bool = False) -> None:
        text, room = printable(text), self.room
        box = QFontMetricsF(font).boundingRect(QRectF(room), _WRAP, text)
        if not on_top:
            box.moveBottom(room.bottom())
        box.setWidth(room.width())
        self._write(box, text, font, _WRAP, colour)
        room.setTop(box.bottom() + 3) if on_top else room.setBottom(box.top() - 1)

    def _legend_cells(self, entries: list[Entry], sample: int, across: bool) -> tuple[list[QRectF], QRectF]:
        """In as many columns as fit the width, and the box round them."""
        widths = [sample + 6 + self.metrics.horizontalAdvance(name) for _, name in entries]
        line, box = self.metrics.height() + 1, QRectF()
        cells: list[QRectF] = []
        for rows in range(1 if across else len(entries), len(entries) + 1) if entries else ():
            cells, left = [], 0.0
            for first in range(0, len(entries), rows):
                column = widths[first : first + rows]
                cells += [QRectF(left, row * line, width, line) for row, width in enumerate(column)]
                left += max(column) + 14
            box = QRectF(0, 0, left - 14, rows * line)
            if box.width() <= self.room.width():
                break
        return cells, box

    def _inset(self, box: QRectF, inside: QRectF, corner: str) -> None:
        box.moveTop(inside.top()) if "upper" in corner else box.moveBottom(inside.bottom())
        box.moveLeft(inside.left()) if "left" in corner else box.moveRight(inside.right())
        ground = QColor(self.palette.background)
        ground.setAlphaF(0.9)
        self.painter.setPen(QColor(self.palette.grid))
        self.painter.setBrush(ground)
        self.painter.drawRect(box.adjusted(-4, -3, 4, 3))

    def _legend(self, entries: list[Entry], cells: list[QRectF], sample: int) -> None:
        samples: list[Artist] = []
        for (handle, name), cell in zip(entries, cells, strict=True):
            self._write(cell.adjusted(sample + 6, 0, 0, 0), name, self.small, _Align.AlignVCenter.value)
            x, y = cell.left() * self.ratio, (self.size.height() - cell.center().y()) * self.ratio
            wide, high = sample * self.ratio, 8 * self.ratio
            copy: Artist
            if isinstance(handle, Line2D):
                copy = Line2D([x, x + wide / 2, x + wide], [y] * 3, markevery=[1])
            else:
                copy = Rectangle((x, y - high / 2), wide, high)
            copy.update_from(handle)
            copy.set_transform(IdentityTransform())
            copy.set_clip_on(False)
            copy.set_figure(self.figure)
            samples.append(copy)
        if samples:
            self._paint(samples)

    def _axis_label(self, text: str, length: float) -> tuple[str, float]:
        """Cut to two lines at most, with its height."""
        metrics = QFontMetricsF(self.usual)
        text = metrics.elidedText(printable(text, 160), Qt.TextElideMode.ElideRight, 1.7 * length)
        return text, metrics.boundingRect(QRectF(0, 0, length, 1), _WRAP, text).height() + 2 if text else 0

    def _frame(self, chart: LineChart | BarChart, ruled: dict[str, bool]) -> QRectF:
        """Give the axes their place, and draw all that belongs to them."""
        room, line, width = self.room, self.metrics.height(), self.metrics.horizontalAdvance
        xs, ys, rows = _ticks(self.axes.xaxis), _ticks(self.axes.yaxis), isinstance(chart, BarChart)
        y_label, beside = self._axis_label("" if rows else chart.y_label, room.height() - 20)
        left = beside + max((width(text) for _, text in ys), default=0) + _TICK + _GAP + 2 * bool(beside)
        x_label, below = self._axis_label(chart.x_label, room.width() - left - 10)
        frame = room.adjusted(left, 5, -7, -(below + line + _TICK + 2))
        overhang = max((width(text) / 2 for at, text in xs if self._share(at) > 0.95), default=0)
        frame.setRight(min(frame.right(), self.size.width() - overhang - 2))
        frame = QRectF(frame.toRect())
        frame.setSize(frame.size().expandedTo(QSizeF(10, 10)))
        whole = self.size
        x0, y0 = frame.left() / whole.width(), 1 - frame.bottom() / whole.height()
        self.axes.set_position((x0, y0, frame.width() / whole.width(), frame.height() / whole.height()))
        grid, marks = [], [QLineF(frame.bottomLeft(), end) for end in (frame.topLeft(), frame.bottomRight())]
        (x_any, _), (y_any, _) = self.axes.get_xlim(), self.axes.get_ylim()
        for (_, text), place in zip(xs, self._places([(at, y_any) for at, _ in xs]), strict=True):
            x, y = float(round(place.x())), frame.bottom()
            marks.append(QLineF(x, y, x, y + (_TICK if text else 2)))
            grid += [QLineF(x, frame.top(), x, y)] * bool(text and ruled["x"])
            self._write(QRectF(x, y + _TICK + 2, 0, line), text, self.small, _Align.AlignHCenter.value)
        for (_, text), place in zip(ys, self._places([(x_any, at) for at, _ in ys]), strict=True):
            x, y = frame.left(), float(round(place.y()))
            marks += [QLineF(x - (_TICK if text else 2), y, x, y)] * (not rows)
            grid += [QLineF(x, y, frame.right(), y)] * bool(text and ruled["y"])
            box = QRectF(x - _TICK - _GAP + 1, y - line / 2, 0, line)
            self._write(box, text, self.small, _Align.AlignRight.value)
        for lines, colour in ((grid, self.palette.grid), (marks, self.palette.muted)):
            self.painter.setPen(QPen(QColor(colour), 1))
            self.painter.drawLines(lines)
        centred = _Align.AlignHCenter.value | _WRAP
        box = QRectF(frame.left(), room.bottom() - below + 2, frame.width() + 3, below)
        self._write(box, x_label, self.usual, centred)
        self.painter.save()
        self.painter.translate(room.left(), frame.center().y())
        self.painter.rotate(-90)
        self._write(
            QRectF(10 - room.height() / 2, 0, room.height() - 20, beside), y_label, self.usual, centred
        )
        self.painter.restore()
        return frame

    def _share(self, x: float) -> float:
        ends = self.axes.xaxis.get_transform().transform(np.array([x, *self.axes.get_xlim()]))
        return float((ends[0] - ends[1]) / (ends[2] - ends[1]))

    def _places(self, points: list[tuple[float, float]], transform: Any = None) -> list[QPointF]:
        pixels = (transform or self.axes.transData).transform(np.reshape(points, (-1, 2))) / self.ratio
        return [QPointF(x, self.size.height() - y) for x, y in pixels.tolist()]

    def _label(
        self,
        frame: QRectF,
        text: str,
        at: tuple[float, float],
        offset: tuple[float, float],
        look: dict[str, Any],
    ) -> None:
        (place,) = self._places([at], look.get("xycoords"))
        if not frame.adjusted(-1, -1, 1, 1).contains(place):
            return
        place += QPointF(offset[0], -offset[1]) * PIXELS_PER_POINT
        size = QSizeF(self.metrics.horizontalAdvance(text), self.metrics.height())
        upright = size.transposed() if look.get("rotation") else size
        place -= QPointF(
            upright.width() * _SHARES[look.get("ha", "left")],
            upright.height() * _SHARES[look.get("va", "baseline")],
        )
        self.painter.save()
        self.painter.translate(place)
        if look.get("rotation"):
            self.painter.translate(0, size.width())
            self.painter.rotate(-90)
        self._write(QRectF(QPointF(), size), text, self.small, _Align.AlignLeft.value)
        self.painter.restore()

    def _paint(self, artists: list[Artist]) -> None:
        renderer = self.figure.canvas.get_renderer()  # type: ignore[attr-defined]
        renderer.clear()
        for artist in sorted(artists, key=Artist.get_zorder):
            artist.draw(renderer)
        self.painter.drawImage(QPointF(), image_of(self.figure))


def image_of(figure: Figure) -> QImage:
    """What has been drawn on a figure. It shares the figure's pixels."""
    pixels = figure.canvas.get_renderer().buffer_rgba()  # type: ignore[attr-defined]
    image = QImage(pixels, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888)
    image.setDevicePixelRatio(figure.dpi / 96)
    return image
