"""The chart of an optimisation."""

import numpy as np

from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.points import Point
from macom.plots.charts import LineChart, Mark, Series


def _profile(optimum: Optimum, across: str) -> list[Point]:
    """The best point that was tried at each value of a parameter, near the answer."""
    best = {
        point.parameters[across]: point
        for point in sorted(optimum.points, key=optimum.search.rank, reverse=True)
    }
    if optimum.best:
        answer, span = optimum.best.parameters[across], optimum.search.spans[optimum.varied.index(across)]
        best[answer], reach = optimum.best, max(0.5 * abs(answer), 4 * span.whole)
        near = {value: point for value, point in best.items() if abs(value - answer) <= reach}
        best = near if len(near) > 2 else best
    return [best[value] for value in sorted(best)]


def optimum_chart(optimum: Optimum, name: str, log: bool | None = None) -> LineChart:
    """One quantity over the first parameter, with the answer."""
    across, *others = optimum.varied
    points, goal = _profile(optimum, across), optimum.goal
    x, rivals = np.array([point.parameters[across] for point in points]), optimum.rivals
    groups = {"tried" if not optimum.study.goal else "meets the goal": 0, "misses the goal": 1, "in doubt": 3}

    def colour_of(point: Point) -> int:
        if point is optimum.best:
            return 2
        return 3 if goal.is_in_doubt(point) or point in rivals else 0 if goal.is_met(point) else 1

    series = [
        Series.of(name, x, [point.value(name) for point in points], "dotted", colour=0, in_legend=False)
    ]
    for label, colour in (groups | {optimum.answer_text(): 2}).items():
        own = [point.value(name) if colour_of(point) == colour else None for point in points]
        series += [Series.of(label, x, own, "dots", colour=colour)] * any(each is not None for each in own)
    marks = [Mark(f"goal {limit:g}", y=limit) for limit in goal.limits.get(name, []) if np.isfinite(limit)]
    notes = [f"{optimum.summary()}.", *[f"Goal: {goal.text}"] * bool(optimum.study.goal)]
    notes += [f"Each point has the best {' and '.join(others)} that was tried with it."] * bool(others)
    room = 0.04 * (np.ptp(x) or 1)
    return LineChart(
        title=optimum.title,
        x_label=across,
        y_label=name,
        log=bool(log),
        series=tuple(series),
        marks=tuple(mark for mark in marks if not log or (mark.y or 0) > 0),
        x_range=(x.min() - room, x.max() + room),
        notes=tuple(notes),
        cautions=tuple(optimum.warnings[:2]),
    )
