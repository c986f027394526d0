"""The intervals of a schedule: any of their figures over time, and the answer of a sizing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from macom.analysis.timetable import columns_of, usual_columns
from macom.modelworld.problems import suggestion
from macom.plots.charts import LineChart, Mark, Series
from macom.plots.options import LOG, NoSuchPlot, Option

if TYPE_CHECKING:
    from macom.analysis.result import Result
    from macom.analysis.studies.dimensioning.staffing import Staffing

_MOST_CHOICES = 400


def _stairs(name: str, edges: Sequence[float], numbers: Sequence[float | None]) -> Series:
    """Level over each interval."""
    return Series.of(name, np.repeat(edges, 2)[1:-1], [own for own in numbers for _ in range(2)])


def _ticks(edges: Sequence[float], labels: Sequence[str]) -> tuple[tuple[float, str], ...]:
    """A few labels, unless they only count the intervals."""
    if list(labels) == [str(at + 1) for at in range(len(labels))]:
        return ()
    most = 8 if max(map(len, labels)) <= 6 else 4
    step = next(n for n in (1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 192, len(labels)) if len(labels) <= most * n)
    return tuple(zip(edges[::step], labels[::step], strict=False))


def intervals_options(result: "Result") -> list[Option]:
    if not result.intervals:
        raise NoSuchPlot("This plot needs a schedule, and the model has none. Add one from the Model menu.")
    usual, values = usual_columns(result), result.intervals[0].values
    names = list(dict.fromkeys([*usual, *columns_of(result)]))[:_MOST_CHOICES]
    first = next((name for name in usual if name not in values), names[0])
    choices = {name: name for name in names}
    return [
        Option("figure", "", first, choices, tip="What to show for each interval"),
        Option("beside", "with", "", {"": "nothing else", **choices}, tip="A second curve on the same axis"),
        LOG,
    ]


def intervals(result: "Result", figure: str, beside: str, log: bool) -> LineChart:
    columns, own = columns_of(result), result.intervals
    edges = [*(each.start for each in own), own[-1].start + own[-1].duration]
    names = list(dict.fromkeys(filter(None, (figure, beside))))
    return LineChart(
        title=f"{' and '.join(names)} in each interval",
        x_label="Time",
        y_label=figure if len(names) == 1 else "",
        log=log,
        from_zero=True,
        series=tuple(_stairs(name, edges, columns[name]) for name in names),
        x_range=(0.0, edges[-1]),
        x_ticks=_ticks(edges, [each.label for each in own]),
    )


def staffing_chart(staffing: "Staffing", name: str, log: bool | None = None) -> LineChart:
    """The answer beside the values from which it set out, or a measure with its limits."""
    schedule, points = staffing.schedule, staffing.points
    edges, limits = schedule.starts[: len(points) + 1], staffing.goal.limits.get(name, [])
    if name == staffing.parameter:
        found = [own.parameters[name] for own in points]
        series = [_stairs("found", edges, found)]
        if found != list(schedule.values[name]):  # the same would hide the answer
            series.append(_stairs("before", schedule.starts, schedule.values[name]))
    elif name in staffing.shown:
        series = [_stairs(name, edges, [own.measures[name] for own in points])]
    else:
        raise ValueError(f"The study has no measure '{name}'.{suggestion(name, staffing.shown)}")
    return LineChart(
        title=staffing.title,
        x_label="Time",
        y_label=name,
        log=bool(log),
        from_zero=name == staffing.parameter,
        series=tuple(series),
        marks=tuple(Mark(f"goal {limit:g}", y=limit) for limit in limits if 0 < limit < np.inf),
        x_range=(0.0, schedule.period),
        x_ticks=_ticks(schedule.starts, [schedule.label(at) for at in range(schedule.count)]),
        notes=(f"Goal: {staffing.goal.text}",),
    )
