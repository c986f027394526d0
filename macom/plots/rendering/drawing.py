"""A chart on a matplotlib figure: title and legend above the axes, cautions and notes below.

The parts are measured and stacked in one pass. matplotlib's layout engines neither wrap text nor fit a
legend to the width, and they take longer than the drawing itself.
"""

import logging
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from macom.modelworld.styles import PlotStyle
from macom.plots.charts import BarChart, Chart, HeatMap, LineChart
from macom.plots.diagram.chart import Diagram
from macom.plots.diagram.painting import paint_diagram
from macom.plots.lettering import families_for, printable
from macom.plots.palettes import PAPER, Palette
from macom.plots.rendering.cells import paint_cells
from macom.plots.rendering.legends import MOST_ENTRIES, entries_shown, is_across
from macom.plots.rendering.painting import SMALL, Easel, Entry, paint_bars, paint_lines
from macom.plots.rendering.scales import chosen_limits, set_ticks

_MARGIN = 7


def least_height(chart: Chart, width: float) -> float:
    """The height in points below which a chart of this width is too crowded to read."""
    chart = chart.worded()
    remarks = sum(10 * (1 + 4.4 * len(printable(text)) // width) for text in (*chart.cautions, *chart.notes))
    remarks += 12 * (6 * len(printable(chart.title)) // width)
    if isinstance(chart, Diagram):
        return remarks + chart.least_height(width)
    if isinstance(chart, BarChart):
        return remarks + max(150, 76 + len(chart.categories) * (9 * len(chart.bars) + 3.5))
    entries = [one.name for one in chart.series if one.in_legend] if isinstance(chart, LineChart) else []
    columns = max(1, width // (35 + 4.6 * max(map(len, entries), default=0)))
    return remarks + 150 + 12 * (min(len(entries), MOST_ENTRIES) // columns)


@contextmanager
def house_style(chart: Chart, palette: Palette) -> Iterator[None]:
    """Within this, new text is plain text in our fonts and colours, whatever the user's matplotlibrc says."""
    settings: dict[Any, Any] = {
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": palette.text,
        "font.family": [*families_for(chart.words()), "sans-serif"],
        "font.size": 9,
        "axes.grid": False,
        "hatch.linewidth": 0.5,
    }
    with matplotlib.rc_context(settings), quiet_about_glyphs():
        yield


@contextmanager
def quiet_about_glyphs() -> Iterator[None]:
    """A letter that no font has is drawn as a box, and one that none has in bold is drawn thin: no more."""
    log = logging.getLogger("matplotlib.font_manager")
    disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        log.disabled = disabled


def draw(chart: Chart, figure: Figure, palette: Palette = PAPER, place: Bbox | None = None) -> Axes:
    """Draw a chart on a figure that has an Agg canvas, within `place` (in shares of the figure)."""
    chart, palette = chart.worded(), palette.in_one_ink(chart.style.black_and_white)
    with house_style(chart, palette):
        return _Sheet(figure, palette, place or Bbox.unit()).draw(chart)


def paint_inside(easel: Easel, chart: LineChart | BarChart) -> list[Entry]:
    """Paint the curves or bars, and return the entries of their legend."""
    entries = paint_bars(easel, chart) if isinstance(chart, BarChart) else paint_lines(easel, chart)
    for line in easel.axes.lines if chart.has_ranges else ():
        line.set_clip_on(True)  # some markers may overlap the edge, but only of axes that hold them all
    return entries


class _Sheet:
    """The room that is left for a chart, in points. Each part takes its share from the top or the bottom."""

    def __init__(self, figure: Figure, palette: Palette, place: Bbox) -> None:
        self.figure, self.palette = figure, palette
        figure.set_facecolor(palette.background)
        self.renderer = figure.canvas.get_renderer()  # type: ignore[attr-defined]
        self.full_width, self.full_height = figure.get_size_inches() * 72
        self.left, self.right = place.x0 * self.full_width + _MARGIN, place.x1 * self.full_width - _MARGIN
        self.bottom, self.top = place.y0 * self.full_height + _MARGIN, place.y1 * self.full_height - _MARGIN

    def draw(self, chart: Chart) -> Axes:
        style = chart.style
        if chart.title:
            self.top -= self._paragraph(chart.title, self.top, va="top", fontsize=10, fontweight="bold") + 4
        remarks = [(text, self.palette.caution) for text in chart.cautions]
        for text, colour in reversed(remarks + [(text, self.palette.muted) for text in chart.notes]):
            self.bottom += self._paragraph(text, self.bottom, va="bottom", fontsize=SMALL, color=colour) + 3

        axes = self._axes()
        if isinstance(chart, Diagram):
            axes.set_position(self._box(0, 0, 0, 0))
            paint_diagram(axes, self.palette, chart)
            axes.set_xlim(chosen_limits(axes.get_xlim(), style.x_min, style.x_max, False))
            axes.set_ylim(chosen_limits(axes.get_ylim(), style.y_min, style.y_max, False))
            near = axes.bbox.expanded(2, 2)
            for word in list(axes.texts) if chart.has_ranges else ():
                if not near.contains(*axes.transData.transform(word.get_position())):
                    word.remove()  # FreeType fails on a word that lies very far off
            return axes
        axes.set_position(self._box(40, 30, 10, 4))
        easel = Easel(axes, self.palette, self.right - self.left - 50, self.top - self.bottom - 45)
        scale = None
        if isinstance(chart, BarChart | LineChart):
            self._legend(paint_inside(easel, chart), style, axes)
        elif isinstance(chart, HeatMap):
            scale = paint_cells(easel, chart)
        if isinstance(chart, BarChart):
            axes.tick_params(axis="y", length=0)
        height = self.top - self.bottom - 38
        self._label(axes.yaxis, "" if isinstance(chart, BarChart) else chart.y_label, height)
        if scale is not None and isinstance(chart, HeatMap):
            self._fit_with_scale(axes, scale, chart, height)
        else:
            axes.set_position(self._fitted(axes, chart.x_label))
        return axes

    def _share(self, x: float, y: float) -> tuple[float, float]:
        return x / self.full_width, y / self.full_height

    def _points(self, pixels: Bbox) -> Bbox:
        return Bbox(pixels.get_points() * 72 / self.figure.dpi)

    def _paragraph(self, words: str, y: float, **look: Any) -> float:
        """Write text, wrapped to the width. Returns its height."""
        words = printable(words)
        text = self.figure.text(*self._share(self.left, y), words, **look)
        letters, width = len(words), self.right - self.left
        while (size := self._points(text.get_window_extent(self.renderer))).width > width and letters > 8:
            letters = max(8, min(letters - 1, int(letters * width / size.width)))
            text.set_text(textwrap.fill(words, letters))
        return size.height

    def _label(self, axis: Axis, words: str, length: float) -> None:
        """Label an axis within this length, on two lines and cut short if need be."""
        text = axis.set_label_text(words := printable(words, 160), color=self.palette.text, fontsize=9)
        letters = len(words)
        while (
            letters > 10 and (size := max(self._points(text.get_window_extent(self.renderer)).size)) > length
        ):
            letters = max(10, min(letters - 1, int(letters * length / size)))
            text.set_text(textwrap.fill(words, letters, max_lines=2, placeholder="…"))

    def _axes(self) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1), facecolor=self.palette.background)
        axes.set_axisbelow(True)
        axes.set_title("", y=1)  # or matplotlib measures all the ticks once more, to place it
        axes.spines[["top", "right"]].set_visible(False)
        self._tint(axes)
        return axes

    def _tint(self, axes: Axes) -> None:
        axes.spines[:].set(edgecolor=self.palette.muted, linewidth=0.7)
        axes.tick_params(
            which="both", color=self.palette.muted, labelcolor=self.palette.text, labelsize=SMALL, width=0.7
        )

    def _legend(self, entries: list[Entry], style: PlotStyle, axes: Axes) -> None:
        """A legend that takes its room from the sheet, unless it stands inside the axes."""
        width, place = self.right - self.left, style.legend
        if not (entries := entries_shown(entries, style, width)):
            return
        handles, names = zip(*entries, strict=True)
        columns = min(len(names), max(1, int(width / (28 + 4 * sum(map(len, names)) / len(names)))))
        columns = columns if is_across(style) else 1
        corners = {
            "above": ("upper left", self.left, self.top),
            "below": ("lower left", self.left, self.bottom),
            "right": ("upper right", self.right, self.top - 4),
        }
        if place in corners:
            corner, x, y = corners[place]
            look: dict[str, Any] = {"loc": corner, "bbox_to_anchor": self._share(x, y), "frameon": False}
            look |= {"borderpad": 0, "borderaxespad": 0}
        else:
            look = {"loc": place, "bbox_to_anchor": (0, 0, 1, 1), "bbox_transform": axes.transAxes}
            look |= {"facecolor": self.palette.background, "edgecolor": self.palette.grid, "framealpha": 0.9}
        look |= {"fontsize": SMALL, "handletextpad": 0.5, "columnspacing": 1.3, "labelspacing": 0.3}
        look["handlelength"] = 3 if style.black_and_white else 1.7
        while True:
            # Names are put in afterwards, since matplotlib drops one that starts with an underscore.
            legend = self.figure.legend(handles, ["-"] * len(handles), ncols=columns, **look)
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set_text(name)
            size = self._points(legend.get_window_extent(self.renderer))
            if size.width <= width or columns == 1:
                break
            legend.remove()
            columns -= 1
        self.top -= (size.height + 3) * (place == "above")
        self.bottom += (size.height + 3) * (place == "below")
        self.right -= (size.width + 4) * (place == "right")

    def _box(self, left: float, bottom: float, right: float, top: float) -> Bbox:
        """What is left within these margins, in shares of the figure; never nothing."""
        x, y = self.left + left, self.bottom + bottom
        far = self._share(max(self.right - right, x + 10), max(self.top - top, y + 10))
        return Bbox([self._share(x, y), far])

    def _fitted(self, axes: Axes, x_label: str) -> Bbox:
        """The place for axes whose labels are to stay on the sheet."""
        axes.apply_aspect()
        frame = self._points(axes.bbox)
        left = frame.x0 - self._points(axes.yaxis.get_tightbbox(self.renderer) or axes.bbox).x0
        self._label(axes.xaxis, x_label, self.right - self.left - left - 15)
        below = self._points(axes.xaxis.get_tightbbox(self.renderer, for_layout_only=True) or axes.bbox)
        return self._box(left, frame.y0 - below.y0, max(below.x1 - frame.x1, 5), 4)

    def _fit_with_scale(self, axes: Axes, scale: ScalarMappable, chart: HeatMap, height: float) -> None:
        strip = self.figure.add_axes(self._box(self.right - self.left - 60, 30, 50, 4).bounds)
        self.figure.colorbar(scale, cax=strip)
        self._label(strip.yaxis, chart.value_label, height)
        low, high = strip.get_ylim()
        set_ticks(strip.yaxis, (low, high), chart.log, min(int(height / 22), 7))
        for level in chart.contours:
            strip.axhline(level, color="white", linewidth=1.2)
        self._tint(strip)
        labels = self._points(strip.yaxis.get_tightbbox(self.renderer) or strip.bbox)
        self.right -= labels.x1 - self._points(strip.bbox).x0
        x, width = self.right / self.full_width, strip.get_position().width
        self.right -= 4
        box = self._fitted(axes, chart.x_label)
        axes.set_position(box)
        strip.set_position((x, box.y0, width, box.height))
