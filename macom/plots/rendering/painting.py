"""The inside of a plot: curves or bars on one pair of axes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedFormatter, FixedLocator

from macom.plots.charts import Array, BarChart, Bars, LineChart, Mark, Series
from macom.plots.intervals import Intervals, number_at, seen
from macom.plots.lettering import number_text, printable
from macom.plots.palettes import Palette
from macom.plots.rendering.scales import chosen_limits, drawable, extent, is_whole, set_ticks
from macom.plots.rendering.uncertainty import bound_look, paint_band, paint_bounds, paint_error_bars, reach

SMALL = 8
_MOST_ERROR_BARS = 50
_MARKERS = "os^Dv<P>"
_DASHES = ("-", "-.", (0, (6, 1, 1, 1, 1, 1)))
_IN_ONE_INK = ("-", (0, (5, 2)), (0, (1, 1.4)), "-.", (0, (9, 2)), _DASHES[2], (0, (2.5, 1.2)))
_PINNED = (0, (4, 2))

Entry = tuple[Artist, str]


@dataclass(frozen=True)
class Easel:
    """Axes to paint on, with about the size in points that they will have."""

    axes: Axes
    palette: Palette
    width: float
    height: float

    def scale_x(self, limits: tuple[float, float], log: bool, *, whole: bool = False) -> None:
        if log and self.axes.get_xscale() != "log":
            self.axes.set_xscale("log")
        self.axes.set_xlim(limits)
        room = 42 if log or 1e-2 < max(map(abs, limits)) < 1e5 else 75  # for labels such as 1.5×10⁻¹⁰
        set_ticks(self.axes.xaxis, limits, log, min(int(self.width / room), 10), whole=whole)

    def scale_y(self, limits: tuple[float, float], log: bool, *, whole: bool = False) -> None:
        if log and self.axes.get_yscale() != "log":
            self.axes.set_yscale("log")
        self.axes.set_ylim(limits)
        set_ticks(self.axes.yaxis, limits, log, min(int(self.height / 17), 8), whole=whole)

    def grid(self, *, x: bool, y: bool) -> None:
        for axis, shown in ((self.axes.xaxis, x), (self.axes.yaxis, y)):
            axis.set_tick_params(gridOn=shown, grid_color=self.palette.grid, grid_linewidth=0.6)

    def name_rows(self, names: list[str]) -> None:
        self.axes.yaxis.set_major_locator(FixedLocator(range(len(names))))
        self.axes.yaxis.set_major_formatter(FixedFormatter(names))

    def boxes(self, xs: tuple[Array, Array], ys: tuple[Array, Array], number: int) -> Patch:
        """Rectangles as one collection, which draws many times faster than a patch for each.

        Returns their sample for a legend.
        """
        (left, right), (bottom, top) = xs, ys
        corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]]).transpose(2, 0, 1)
        shown = list(corners[~np.isnan(corners).any(axis=(1, 2))])
        self.axes.add_collection(PolyCollection(shown, **self.palette.fill(number)), autolim=False)
        return Patch(**self.palette.fill(number))

    def ring(self) -> dict[str, Any]:
        """The look of a pinned value on a bar."""
        face, edge = self.palette.background, self.palette.text
        return {"linestyle": "none", "marker": "D", "markersize": 3.6, "mfc": face, "mec": edge, "mew": 0.9}

    def label(self, text: str, at: tuple[float, float], offset: tuple[float, float], **look: Any) -> None:
        look = {"color": self.palette.text, "fontsize": SMALL, "in_layout": False, **look}
        self.axes.annotate(printable(text, 60), at, xytext=offset, textcoords="offset points", **look)


def paint_lines(easel: Easel, chart: LineChart) -> list[Entry]:
    """Paint the curves, and return the entries of their legend."""
    xs = np.concatenate([[], *(one.x for one in chart.series)])
    styles = {one.style for one in chart.series}
    left, right = chart.x_range or extent(xs, chart.log_x, margin=0.03 * ("marked" in styles))
    if styles & {"bars", "steps"}:
        left, right = max(left, xs.min()) - 0.6, min(right, xs.max()) + 0.6
    left, right = chosen_limits((left, right), chart.style.x_min, chart.style.x_max, chart.log_x)
    levels = [mark.y for mark in chart.marks if mark.x is None and mark.y is not None]
    ys = [reach(one.y, one.intervals, chart)[:, (one.x >= left) & (one.x <= right)] for one in chart.series]
    limits = extent(np.concatenate([levels, *ys], axis=None), chart.log, from_zero=chart.from_zero)
    limits = chosen_limits(limits, chart.style.y_min, chart.style.y_max, chart.log)
    easel.scale_x((left, right), chart.log_x, whole=is_whole(xs))
    if chart.x_ticks:
        easel.axes.set_xticks(
            [at for at, _ in chart.x_ticks], [printable(own, 16) for _, own in chart.x_ticks]
        )
        easel.axes.set_xticks([], minor=True)
    easel.scale_y(limits, chart.log)
    easel.grid(x="bars" not in styles, y=True)

    bars = [one for one in chart.series if one.style == "bars" and not one.pinned]
    width = 0.8 / max(len(bars), 1)
    places = {one.name: (turn + 0.5) * width - 0.4 for turn, one in enumerate(bars)}
    entries: list[Entry] = []
    pinned: list[Entry] = []
    for turn, (one, number) in enumerate(zip(chart.series, chart.colours(), strict=True)):
        x = drawable(one.x, chart.log_x) + places.get(one.name, 0)
        y = drawable(seen(one.y, one.intervals), chart.log)
        handle: Artist
        if one in bars:
            foot = np.full(len(y), limits[0] if chart.log else 0.0)
            handle = easel.boxes((x - width / 2, x + width / 2), (foot, y), number)
        else:
            on_bars = one.pinned and bool(bars)
            look = easel.ring() if on_bars else _look(one, number, easel.palette)
            if (
                one.style in ("marked", "steps")
                and len(chart.series) <= 4
                and not easel.palette.black_and_white
                and _is_covered(one, chart.series[turn + 1 :], chart.log)
            ):
                look |= {"linewidth": 2.4 * look["linewidth"], "markersize": 1.8 * look.get("markersize", 4)}
            handle = easel.axes.add_line(Line2D(x, y, **look))
            if one.pinned:
                faint = {"alpha": 0.6} if easel.palette.black_and_white else {"linestyle": _PINNED}
                look = easel.ring() if on_bars else {"color": easel.palette.muted, **faint}
                pinned = [(Line2D([], [], **look), chart.pinned_name)]
        _paint_intervals(easel, one, x, easel.palette.colour(number))
        if one.in_legend:
            entries.append((handle, chart.named(one.name, one.pinned)))
    for mark in chart.marks:
        _paint_mark(easel, mark, falling=chart.log)
    bounds = _bound_entry(easel, [one.intervals for one in chart.series])
    return entries + pinned + bounds


def _paint_intervals(easel: Easel, series: Series, x: Array, colour: str) -> None:
    if series.intervals is None:
        return
    if series.style in ("bars", "dots") or (series.style == "marked" and len(x) <= _MOST_ERROR_BARS):
        ink = easel.palette.text if series.style == "bars" else colour
        paint_error_bars(easel.axes, x, series.y, series.intervals, ink)
    else:
        paint_band(easel.axes, x, series.y, series.intervals, colour, steps=series.style == "steps")
    paint_bounds(easel.axes, x, series.y, series.intervals, colour)


def _bound_entry(easel: Easel, intervals: list[Intervals | None]) -> list[Entry]:
    if not any(own.below.any() for own in intervals if own):
        return []
    return [(Line2D([], [], **bound_look(easel.palette.muted)), "Never seen: below this")]


def _is_covered(series: Series, later: tuple[Series, ...], log: bool) -> bool:
    """Whether another curve lies on this one, as Poisson arrivals' view does on the time average."""
    drawn = np.isfinite(series.y)
    if not drawn.any():
        return False
    slack = 0 if log else 0.01 * np.ptp(np.asarray(series.y)[drawn])
    alike = (other for other in later if other.style == series.style and not other.pinned)
    shared = ((other, min(len(other.x), len(series.x))) for other in alike)
    return not series.pinned and any(
        np.array_equal(other.x[:n], series.x[:n])
        and np.mean(np.isclose(other.y[:n], series.y[:n], 0.02 * log + 1e-6, slack), where=drawn[:n]) > 0.95
        for other, n in shared
        if 2 * n > len(series.x) and drawn[:n].any()
    )


def _look(series: Series, number: int, palette: Palette) -> dict[str, Any]:
    look: dict[str, Any] = {"color": palette.colour(number), "linewidth": 1.6, "zorder": 3}
    look["linestyle"] = _DASHES[number // len(palette.series) % len(_DASHES)]
    if series.style == "dots":
        look |= {"linestyle": "none", "marker": "o", "markersize": 4.5, "zorder": 4}
    elif series.style == "dotted":
        look |= {"linestyle": ":", "linewidth": 1.1}
    elif series.style in ("steps", "bars"):
        look |= {"drawstyle": "steps-mid", "linewidth": 1.3}
    elif series.style == "marked":
        size = 4 if len(series.x) <= 40 else 2
        look |= {"marker": _MARKERS[number % len(_MARKERS)], "markersize": size}
    if palette.black_and_white:
        look |= _in_one_ink(series, number, palette)
    if series.pinned:
        look |= {"alpha": 0.45} if palette.black_and_white else {"alpha": 0.7}
        look |= {"linewidth": 1.2, "mfc": palette.background, "zorder": 2.5}
        if series.style not in ("dots", "dotted") and not palette.black_and_white:
            look["linestyle"] = _PINNED
    return look


def _in_one_ink(series: Series, number: int, palette: Palette) -> dict[str, Any]:
    marker = {
        "marker": _MARKERS[number % len(_MARKERS)],
        "mfc": palette.background if number % 2 else palette.text,
    }
    dashes = {"linestyle": _IN_ONE_INK[number % len(_IN_ONE_INK)], "linewidth": 1.2}
    looks: dict[str, dict[str, Any]] = {"dots": marker, "dotted": {}, "marked": marker | dashes}
    return looks.get(series.style, dashes)


def _paint_mark(easel: Easel, mark: Mark, falling: bool) -> None:
    axes = easel.axes
    rule: dict[str, Any] = {"color": easel.palette.muted, "linewidth": 0.9, "linestyle": "--"}
    if mark.x is not None and mark.y is not None:
        easel.label(mark.text, (mark.x, mark.y), (4, 3 if falling else -4), va="bottom" if falling else "top")
    elif mark.x is not None:
        axes.axvline(mark.x, **rule)
        across = axes.get_xaxis_transform()
        easel.label(
            mark.text,
            (mark.x, 1),
            (-3, -2),
            annotation_clip=True,
            xycoords=across,
            ha="right",
            va="top",
            rotation=90,
        )
    elif mark.y is not None:
        axes.axhline(mark.y, **rule)
        easel.label(
            mark.text,
            (1, mark.y),
            (-2, 2),
            annotation_clip=True,
            xycoords=axes.get_yaxis_transform(),
            ha="right",
        )


def paint_bars(easel: Easel, chart: BarChart) -> list[Entry]:
    """Paint the bars with their values, and return the entries of their legend."""
    axes, rows = easel.axes, np.arange(len(chart.categories))
    names = [printable(name, max(int(easel.width / 12), 12)) for name in chart.categories]
    older = [one.pinned for one in chart.bars if one.pinned is not None]
    spans = [reach(one.values, one.intervals, chart) for one in chart.bars]
    spans += [reach(one.pinned, one.pinned_intervals, chart) for one in chart.bars if one.pinned is not None]
    low, high = extent(np.concatenate([[], *spans], axis=None), chart.log, from_zero=True, margin=0)
    labels = [_bar_labels(one, "was" if chart.pinned_name == "Pinned" else "vs") for one in chart.bars]
    # Leave room for the value at the end of the longest bar.
    length = max(easel.width - 4.4 * max(map(len, names), default=0) + 30, 140)
    label = 90.0 if older else 45.0
    if any(one.intervals or one.pinned_intervals for one in chart.bars):
        label = max(label, 8 + 4.8 * max((len(text) for texts in labels for text in texts), default=0))
    room = label / max(length - label * (1 + (low < 0)), 60)
    if chart.log:
        low, high = low / 10, high * (10 * high / low) ** room
    else:
        low, high = low - room * (high - low) * (low < 0), high + room * (high - low)
    low, high = chosen_limits((low, high), chart.style.x_min, chart.style.x_max, chart.log)
    replace(easel, width=length).scale_x((low, high), chart.log)
    spare = max(0.0, easel.height / 50 - len(rows)) / 2
    axes.set_ylim(max(len(rows), 1) - 0.5 + spare, -0.5 - spare)
    easel.name_rows(names)
    easel.grid(x=True, y=False)
    if low < 0:
        axes.axvline(0, color=easel.palette.muted, linewidth=0.8)

    entries: list[Entry] = []
    base, thickness = low if chart.log else 0.0, 0.8 / max(len(chart.bars), 1)
    for turn, one in enumerate(chart.bars):
        middle = rows + (turn + 0.5) * thickness - 0.4
        ends = drawable(seen(one.values, one.intervals), chart.log)
        colour, half = easel.palette.colour(turn), 0.46 * thickness
        sample = easel.boxes((np.full(len(rows), base), ends), (middle - half, middle + half), turn)
        entries.append((sample, one.name))
        span = reach(one.values, one.intervals, chart)
        if one.pinned is not None:
            pins = drawable(seen(one.pinned, one.pinned_intervals), chart.log)
            axes.add_line(Line2D(pins, middle, **easel.ring(), clip_on=False, zorder=4, in_layout=False))
            span = np.vstack([span, reach(one.pinned, one.pinned_intervals, chart)])
        for values, intervals in ((one.values, one.intervals), (one.pinned, one.pinned_intervals)):
            if values is not None and intervals is not None:
                paint_error_bars(axes, middle, values, intervals, easel.palette.text, across=True)
                paint_bounds(axes, middle, values, intervals, colour, across=True)
        least: Array = np.fmin.reduce(span)
        most: Array = np.fmax.reduce(span)
        ends = np.where(ends < 0, least, most)
        for text, end, y in zip(labels[turn], np.nan_to_num(ends, nan=base), middle, strict=True):
            offset, align = (-4, "right") if end < 0 else (4, "left")
            easel.label(text, (end, y), (offset, -0.5), ha=align, va="center")
    if older:
        entries.append((Line2D([], [], **easel.ring()), chart.pinned_name))
    return entries if len(entries) > 1 else []


def _bar_labels(bars: Bars, word: str) -> list[str]:
    texts = [number_text(number_at(bars.values, bars.intervals, at)) for at in range(len(bars.values))]
    if bars.pinned is None:
        return texts
    older = (number_text(number_at(bars.pinned, bars.pinned_intervals, at)) for at in range(len(texts)))
    return [f"{text} ({word} {was})" for text, was in zip(texts, older, strict=True)]
