"""The charts of sweeps, sizings and sensitivities."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macom.analysis.cautions import is_on_truncation
from macom.analysis.studies.axes import number_text
from macom.analysis.studies.dimensioning.sizing import Sizing
from macom.analysis.studies.dimensioning.staffing import Staffing
from macom.analysis.studies.elasticities import Sensitivity
from macom.analysis.studies.findings import Findings, truncation_summary
from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.points import Point
from macom.analysis.studies.preparing import measure_name
from macom.analysis.studies.sweeps import Sweep
from macom.modelworld.problems import suggestion
from macom.plots.charts import Array, BarChart, Bars, Chart, HeatMap, LineChart, Mark, Series
from macom.plots.intervals import Intervals, split
from macom.plots.saved_style import dressed_for_study
from macom.plots.subjects.optimum import optimum_chart
from macom.plots.subjects.schedule import staffing_chart

MOST_CHARTS = 12
_MOST_CURVES = 24
_FEW_CURVES = 8
_MOST_MARKS = 6
_MOST_BARS = 60


def _numbers(points: Sequence[Point | None], name: str) -> list[float | None]:
    """With their half-widths, which an array would drop."""
    return [None if point is None else point.value(name) for point in points]


def _values(points: Sequence[Point | None], name: str) -> Array:
    return np.array(_numbers(points, name), dtype=float)


def _as_map(rows: Sequence[Sequence[Point | None]], name: str) -> tuple[Intervals | None, tuple[str, ...]]:
    """The intervals of a heat map's cells, and a note on them, since colours cannot show them."""
    values, own = split(number for row in rows for number in _numbers(row, name))
    if own is None:
        return None, ()
    halves = own.half_widths[~own.below & ~np.isnan(values) & ~np.isnan(own.half_widths)]
    notes = [f"The cells are estimates, to within ±{halves.max():.2g} at worst."] if len(halves) else []
    notes += ["A triangle marks an event that was never seen; the table has its bound."] * bool(
        own.below.any()
    )
    return Intervals(own.half_widths.reshape(len(rows), -1), own.below.reshape(len(rows), -1)), tuple(notes)


def _suits_log(values: Array) -> bool:
    """Losses do: shares that span more than a factor of 30, and nowhere lie near 1 for long."""
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values) or values.min() < 0 or values.max() > 1 + 1e-9:
        return False
    return bool(values.max() > 30 * values.min() and np.median(values) < 0.5)


def _hidden_by_log(values: Array, log: bool) -> tuple[str, ...]:
    count = int((values <= 0).sum()) * log
    return (f"Values of 0 or less have no place on the log scale ({count:,} left out).",) * bool(count)


def _cautions(findings: Findings, points: Sequence[Point]) -> tuple[str, ...]:
    """The truncation, and a word on other warnings: in full they would crowd out the plot."""
    cuts = truncation_summary(points)
    others = findings.point_warnings(points)[len(cuts) :]
    more = f" ({len(others) - 1} more warnings are in the table.)" if len(others) > 1 else ""
    return (*cuts, *(warning + more for warning in others[:1]))


def plot_choices(findings: Findings) -> list[list[str]]:
    """The charts that a study offers, each as the measures on it. The usual one is first."""
    if isinstance(findings, Staffing):
        return [[name] for name in (findings.parameter, *findings.shown)]
    if isinstance(findings, Sizing | Optimum):
        return [[name] for name in findings.shown]
    if not isinstance(findings, Sweep):
        return []
    points = findings.points
    # What is 0 throughout, as the loss of unlimited queues is, comes last.
    alone = [[name] for name in sorted(findings.measures, key=lambda name: not any(_numbers(points, name)))]
    if sum(len(values) > 1 for values in findings.axes.values()) > 1:
        return alone
    # Shares can stand on one axis, whatever they are shares of.
    shares = [name for name in findings.measures if not (abs(_values(points, name) - 0.5) > 0.5).any()]
    return [shares, *alone] if 1 < len(shares) <= _FEW_CURVES else alone


def can_be_map(sweep: Sweep) -> bool:
    return len(sweep.axes) == 2 and all(np.isfinite(values).sum() > 1 for values in sweep.axes.values())


def _failure_marks(x: Array, points: Sequence[Point | None], y: Array, alone: bool) -> list[Mark]:
    """A word where a curve runs into failures: at a line across a single curve, else at its last point."""
    marks = []
    for at, point in enumerate(points):
        if point is None or not point.cause:
            continue
        solved = [near for near in (at - 1, at + 1) if 0 <= near < len(y) and np.isfinite(y[near])]
        if solved and alone:
            marks.append(Mark(point.cause, x=float(x[at])))
        elif solved and solved[0] < at:
            marks.append(Mark(point.cause, float(x[at - 1]), float(y[at - 1])))
    return marks


def sweep_chart(
    sweep: Sweep, names: Sequence[str], log: bool | None = None, heat_map: bool | None = None
) -> Chart:
    """Curves over the first parameter, one for each measure or value of the others; or a heat map."""
    across = next((name for name, values in sweep.axes.items() if len(values) > 1), sweep.varied[0])
    others = [name for name in sweep.varied if name != across]
    in_ratio = {axis.parameter: axis.log and min(sweep.axes[axis.parameter]) > 0 for axis in sweep.study.vary}
    x = np.array(sorted(filter(math.isfinite, sweep.axes[across])))
    family = list(itertools.product(*(sweep.axes[name] for name in others)))
    as_map = (
        can_be_map(sweep)
        and len(names) == 1
        and (len(family) > _FEW_CURVES if heat_map is None else heat_map)
    )
    notes = [f"{across} = inf is in the table only."] * (len(x) < len(sweep.axes[across]))
    if as_map:
        family = sorted(values for values in family if math.isfinite(values[0]))
    elif len(family) > _MOST_CURVES:
        notes.append(f"Only the first {_MOST_CURVES} of {len(family):,} curves are drawn.")
        family = family[:_MOST_CURVES]
    rows = [[sweep.point({across: v, **dict(zip(others, at, strict=True))}) for v in x] for at in family]
    values = np.array([[_values(row, name) for row in rows] for name in names])
    log = _suits_log(values) if log is None else log
    cautions = [f"{cause.capitalize()}: {sweep.where(points)}." for cause, points in sweep.failures().items()]
    cautions += [] if sweep.complete else [f"Unfinished: {len(sweep.points):,} of {sweep.total:,} points."]
    common = Chart(
        title=sweep.title,
        x_label=across,
        y_label=others[0] if as_map else names[0] if len(names) == 1 else "",
        log=log,
        notes=(*notes, *_hidden_by_log(values, log)),
        cautions=(*cautions, *_cautions(sweep, sweep.points)),
    )
    if as_map:
        y, scales = np.array(family)[:, 0], {"log_x": in_ratio[across], "log_y": in_ratio[others[0]]}
        intervals, more = _as_map(rows, names[0])
        fields: dict[str, Any] = vars(common) | scales | {"notes": (*common.notes, *more)}
        return HeatMap(**fields, x=x, y=y, values=values[0], value_label=names[0], intervals=intervals)
    series, marks = [], []
    for name, curves in zip(names, values, strict=True):
        for at, row, y in zip(family, rows, curves, strict=True):
            words = [f"{other} = {number_text(value)}" for other, value in zip(others, at, strict=True)]
            label = ", ".join([name] * (len(names) > 1 or not others) + words)
            series.append(Series.of(label, x, _numbers(row, name), "marked"))
            marks += _failure_marks(x, row, y, alone=len(family) == 1)
    return LineChart(
        **vars(common),
        series=tuple(series),
        marks=tuple(dict.fromkeys(marks))[:_MOST_MARKS],
        log_x=in_ratio[across],
    )


def sizing_chart(sizing: Sizing, name: str, log: bool | None = None) -> Chart:
    """One quantity at the values that were tried, with its limits and the answer."""
    points, answer = sizing.points, sizing.value
    if answer is not None and not any("not monotone" in warning for warning in sizing.warnings):
        # Far from the answer, a loss of 1e-200 would flatten the part that matters.
        reach = max(0.35 * abs(answer), 4 * sizing.search.whole)
        near = [point for point in points if abs(point.parameters[sizing.parameter] - answer) <= reach]
        points = near if len(near) > 2 else points
    x, y = np.array([point.parameters[sizing.parameter] for point in points]), _values(points, name)
    limits = [limit for limit in sizing.goal.limits.get(name, []) if math.isfinite(limit)]
    if log is None:
        log = _suits_log(y) if not limits else 0 < min(limits) <= 0.05 and not (y < 0).any()
    room = 0.04 * (np.ptp(x) or 1)
    met = np.array([sizing.goal.is_met(point) for point in points], bool)
    unsure = np.array([bool(point.cause) or sizing.goal.is_in_doubt(point) for point in points], bool)
    numbers = _numbers(points, name)

    def dots(label: str, chosen: Array, colour: int) -> Series:
        own = [number if wanted else None for number, wanted in zip(numbers, chosen, strict=True)]
        return Series.of(label, x, own, "dots", colour=colour)

    marks = [Mark(f"goal {number_text(limit)}", y=limit) for limit in limits if limit > 0 or not log]
    series = [
        Series.of(name, x, numbers, "dotted", colour=0, in_legend=False),
        dots("misses the goal", ~met & ~unsure, 1),
        dots("meets it", met & ~unsure & (x != answer), 0),
    ]
    if (doubtful := unsure & (x != answer) & ~np.isnan(y)).any():
        series.append(dots("in doubt", doubtful, 3))
    if answer is not None:
        marks.append(Mark("", x=answer))
        series.append(dots(sizing.answer_text(), x == answer, 2))
    failures = {point.cause: [p for p in points if p.cause == point.cause] for point in points if point.cause}
    return LineChart(
        title=sizing.title,
        x_label=sizing.parameter,
        y_label=name,
        log=log,
        series=tuple(series),
        marks=tuple(marks),
        x_range=(x.min() - room, x.max() + room),
        notes=(
            f"Goal: {sizing.goal.text}",
            *[f"{sizing.summary()}."] * (sizing.in_doubt and not sizing.search.whole),
            *(f"{cause.capitalize()}: {sizing.where(at)}." for cause, at in failures.items()),
            *_hidden_by_log(y, log),
        ),
        cautions=tuple(sizing.warnings[:2]),
    )


def sensitivity_chart(sensitivity: Sensitivity) -> Chart:
    """The elasticities as bars, the largest on top."""
    ranked = dict(itertools.islice(sensitivity.elasticities.items(), _MOST_BARS))
    hidden = len(sensitivity.elasticities) - len(ranked)
    notes = [f"Left out: {', '.join(sensitivity.left_out)}."] * bool(sensitivity.left_out)
    return BarChart(
        title=sensitivity.title,
        x_label=f"Elasticity: % change of {sensitivity.measure} for +1%",
        categories=tuple(ranked),
        bars=(Bars.of("elasticity", ranked.values()),),
        notes=(*notes, *[f"{hidden:,} smaller ones are in the table."] * bool(hidden)),
        cautions=_cautions(sensitivity, sensitivity.points[:1]),
    )


def study_chart(
    findings: Findings, names: Sequence[str], log: bool | None = None, heat_map: bool | None = None
) -> Chart:
    if isinstance(findings, Sweep):
        chart = sweep_chart(findings, names, log, heat_map)
    elif isinstance(findings, Sizing):
        chart = sizing_chart(findings, names[0], log)
    elif isinstance(findings, Staffing):
        chart = staffing_chart(findings, names[0], log)
    elif isinstance(findings, Optimum):
        chart = optimum_chart(findings, names[0], log)
    else:
        assert isinstance(findings, Sensitivity)
        chart = sensitivity_chart(findings)
    if note := findings.truncation_note():
        cautions = tuple(own for own in chart.cautions if not is_on_truncation(own))
        chart = replace(chart, cautions=cautions, notes=(*chart.notes, note))
    chart = dressed_for_study(chart, findings.model, findings.study, names)
    return chart.cautioned(findings.simulation_note()) if chart.intervals_shown() else chart


def study_charts(
    findings: Findings,
    measures: Sequence[str] | str | None = None,
    *,
    log: bool | None = None,
    heat_map: bool | None = None,
) -> list[Chart]:
    """The chart of these measures, or else all that the study shows. Raises ValueError."""
    choices = plot_choices(findings)
    if isinstance(findings, Sweep):
        study = findings.study
        log, heat_map = study.log if log is None else log, study.heat_map if heat_map is None else heat_map
        if heat_map and heat_map != study.heat_map and not can_be_map(findings):
            raise ValueError("A heat map needs two parameters, each with two values or more.")
    known = [name for point in findings.points if not point.cause for name in point.figures][:5000]
    known = list(dict.fromkeys([*(name for choice in choices for name in choice), *known]))
    if measures:
        asked = [measures] if isinstance(measures, str) else measures
        choices = [[measure_name(findings.model, name) for name in asked]]
        for name in choices[0]:
            if name not in known:
                raise ValueError(f"The study has no measure '{name}'.{suggestion(name, known)}")
    elif isinstance(findings, Sweep) and (saved := measure_name(findings.model, study.plot or "")) in known:
        choices = [[saved]]
    elif isinstance(findings, Sizing):
        choices = [[name] for name in findings.goal.limits] or choices
    elif isinstance(findings, Staffing):
        choices = choices[: 1 + len(findings.goal.limits)]
    elif isinstance(findings, Optimum):
        choices = choices[: len({findings.objective, *findings.goal.limits})]
    elif choices:
        choices = [choices[0], *(other for other in choices[1:] if other[0] not in choices[0])]
    if not measures and choices:
        styled = (
            [measure_name(findings.model, name) for name in own.measures] for own in findings.study.plots
        )
        choices += [names for names in styled if names and names not in choices and {*names} <= {*known}]
    return [study_chart(findings, names, log, heat_map) for names in choices[:MOST_CHARTS] or [[]]]
