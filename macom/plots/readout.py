"""The values of a chart at a place, in words."""

import numpy as np

from macom.plots.charts import Array, BarChart, Chart, HeatMap, LineChart
from macom.plots.diagram.chart import Diagram
from macom.plots.intervals import number_at
from macom.plots.lettering import number_text

_MOST_LINES = 12


def _nearest(points: Array, place: float) -> int:
    return int(np.argmin(np.abs(np.asarray(points) - place)))


def readout(chart: Chart, x: float, y: float) -> str:
    """The data that lie nearest to a point given in the coordinates of the chart's axes."""
    if isinstance(chart, Diagram):
        return chart.readout(x, y)
    lines: list[tuple[str, float]] = []
    if isinstance(chart, LineChart):
        curves = [one for one in chart.series if len(one.x) and one.style not in ("dots", "dotted")]
        for one in curves:
            at = _nearest(one.x, x)
            if (chart.x_label, one.x[at]) not in lines:
                lines.append((chart.x_label, one.x[at]))
            lines.append((chart.named(one.name, one.pinned), number_at(one.y, one.intervals, at)))
    elif isinstance(chart, BarChart) and 0 <= (row := round(y)) < len(chart.categories):
        for bars in chart.bars:
            value = number_at(bars.values, bars.intervals, row)
            lines.append((f"{chart.categories[row]}, {bars.name.lower()}", value))
            if bars.pinned is not None:
                lines.append((chart.pinned_name, number_at(bars.pinned, bars.pinned_intervals, row)))
    elif isinstance(chart, HeatMap):
        i, j = _nearest(chart.x, x), _nearest(chart.y, y)
        lines = [
            (chart.x_label, chart.x[i]),
            (chart.y_label, chart.y[j]),
            (chart.value_label, number_at(chart.values, chart.intervals, (j, i))),
        ]
    return "\n".join(f"{name}: {number_text(value, 6)}" for name, value in lines[:_MOST_LINES])
