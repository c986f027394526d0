"""The inside of a heat map."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from macom.plots.charts import Array, HeatMap
from macom.plots.intervals import seen
from macom.plots.rendering.painting import Easel
from macom.plots.rendering.scales import chosen_limits, drawable, extent, is_whole
from macom.plots.rendering.uncertainty import bound_look


def paint_cells(easel: Easel, chart: HeatMap) -> ScalarMappable | None:
    """Paint a heat map, and return the scale of its colours if it needs one."""
    axes = easel.axes
    style, ranged = chart.style, chart.has_ranges
    across = _in_view(chart.x, None if ranged else chart.x_range)
    up = _in_view(chart.y, None if ranged else chart.y_range)
    x, y = np.asarray(chart.x, dtype=float)[across], np.asarray(chart.y, dtype=float)[up]
    values = np.ma.masked_invalid(
        drawable(seen(chart.values, chart.intervals), chart.log)[np.ix_(up, across)]
    )
    xs, ys = _edges(x, chart.log_x), _edges(y, chart.log_y)
    wide = chosen_limits(_span(x, xs, chart.x_range), style.x_min, style.x_max, chart.log_x)
    tall = chosen_limits(_span(y, ys, chart.y_range), style.y_min, style.y_max, chart.log_y)
    easel.scale_x(wide, chart.log_x, whole=is_whole(x))
    easel.scale_y(tall[::-1] if chart.pattern else tall, chart.log_y, whole=is_whole(y))
    axes.spines[:].set_visible(True)
    # As shapes, the cells would show seams in viewers and make a file of megabytes.
    look: dict[str, Any] = {"rasterized": True, "shading": "flat"}
    if chart.pattern:
        axes.set_aspect("equal")
        axes.pcolormesh(xs, ys, values, cmap=ListedColormap([easel.palette.colour(0)]), **look)
        return None
    low, high = extent(values.filled(np.nan), chart.log, margin=0)
    norm = LogNorm(low, high) if chart.log else Normalize(low, high)
    mesh = axes.pcolormesh(
        xs, ys, values, cmap="Greys" if easel.palette.black_and_white else "viridis", norm=norm, **look
    )
    if chart.intervals is not None:
        j, i = np.argwhere(chart.intervals.below[np.ix_(up, across)]).T
        size = min(4.5, 0.5 * easel.height / len(y), 0.5 * easel.width / len(x))
        look = bound_look(easel.palette.muted) | {"markersize": size, "mew": size / 7}
        axes.add_line(Line2D(x[i], y[j], **look, rasterized=len(i) > 2000))
    levels = sorted(level for level in set(chart.contours) if low < level < high)
    if levels and min(values.shape) > 1:
        scaled = norm(values)
        lines = axes.contour(x, y, scaled, [norm(level) for level in levels], colors="white", linewidths=1.2)
        lines.set_path_effects([withStroke(linewidth=2.4, foreground="#333333")])
    return mesh


def _in_view(points: Array, view: tuple[float, float] | None) -> Array:
    """The positions of the points that lie within the view, in rising order."""
    order = np.argsort(points)
    rising = np.asarray(points)[order]
    return order if view is None else order[(rising >= view[0]) & (rising <= view[1])]


def _span(points: Array, edges: Array, view: tuple[float, float] | None) -> tuple[float, float]:
    seen_cells = _in_view(points, view)
    return edges[seen_cells[0]], edges[seen_cells[-1] + 1]


def _edges(centres: Array, log: bool) -> Array:
    points = np.log(centres) if log else centres
    if len(points) == 1:
        edges = points + np.array([-0.5, 0.5])
    else:
        middles = (points[1:] + points[:-1]) / 2
        edges = np.concatenate([[2 * points[0] - middles[0]], middles, [2 * points[-1] - middles[-1]]])
    return np.exp(edges) if log else edges
