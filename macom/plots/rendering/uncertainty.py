"""Confidence intervals on axes whose limits are set: bands, error bars, and marks for mere bounds.

`across` means that the values run along the horizontal axis.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from macom.plots.charts import Chart
from macom.plots.intervals import Array, Intervals, ends
from macom.plots.rendering.scales import drawable

_MOST_BOUNDS = 30


def reach(values: Array, intervals: Intervals | None, chart: Chart) -> Array:
    """In three rows, all that the axis should hold. An interval may run off a log scale at the bottom."""
    low, high = ends(values, intervals)
    if chart.log or chart.never_negative:
        low = np.maximum(low, np.asarray(values) / 10 * chart.log)
    return drawable(np.array([values, low, high]), chart.log)


def _within(limits: tuple[float, float], values: Array, intervals: Intervals) -> tuple[Array, Array]:
    low, high = ends(values, intervals)
    return np.clip(low, *limits), np.clip(high, *limits)


def paint_band(axes: Axes, x: Array, y: Array, intervals: Intervals, colour: str, *, steps: bool) -> None:
    low, high = _within(axes.get_ylim(), y, intervals)
    step: Any = "mid" if steps else None
    axes.fill_between(x, low, high, step=step, facecolor=colour, alpha=0.28, linewidth=0, zorder=2)


def paint_error_bars(
    axes: Axes, places: Array, values: Array, intervals: Intervals, colour: str, *, across: bool = False
) -> None:
    """An end that lies beyond the axis has no cap."""
    limits = axes.get_xlim() if across else axes.get_ylim()
    low, high = _within(limits, values, intervals)
    points = np.array([[places, low], [places, high]]).transpose(2, 0, 1)[:, :, :: -1 if across else 1]
    drawn = (high > low) & np.isfinite(places)
    bars = LineCollection(list(points[drawn]), colors=colour, linewidths=0.9, zorder=3.5)
    axes.add_collection(bars, autolim=False)
    caps = np.concatenate([points[drawn & (low > limits[0]), 0], points[drawn & (high < limits[1]), 1]])
    look: dict[str, Any] = {"marker": "|" if across else "_", "markersize": 4, "mew": 0.9, "zorder": 3.5}
    axes.add_line(Line2D(caps[:, 0], caps[:, 1], linestyle="none", color=colour, **look))


def bound_look(colour: str, across: bool = False) -> dict[str, Any]:
    """A hollow triangle that points to where the value lies."""
    marker = "<" if across else "v"
    return {
        "linestyle": "none",
        "marker": marker,
        "markersize": 4.5,
        "mfc": "none",
        "mec": colour,
        "mew": 0.9,
    }


def paint_bounds(
    axes: Axes, places: Array, values: Array, intervals: Intervals, colour: str, *, across: bool = False
) -> None:
    first, last = sorted(axes.get_ylim() if across else axes.get_xlim())
    in_view = (places >= first) & (places <= last)
    at = np.flatnonzero(intervals.below & in_view)
    if not across:
        at = at[:: 1 + min(in_view.sum() // (2 * _MOST_BOUNDS), len(at) // 3)]
    if len(at):
        x, y = (values[at], places[at]) if across else (places[at], values[at])
        axes.add_line(Line2D(x, y, **bound_look(colour, across), zorder=4, clip_on=False, in_layout=False))
