"""Plots over time: waiting and sojourn times, and the way from the start to the steady state."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from macom.analysis.settings import SIMULATION
from macom.measures.results import TimeDistribution
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.problems import FieldError
from macom.plots.charts import Array, LineChart, Mark, Series
from macom.plots.lettering import number_text
from macom.plots.options import (
    LOG,
    ROOMS,
    NoSuchPlot,
    Option,
    by_class_option,
    has_long_run,
    names_of,
    station_option,
)
from macom.plots.subjects.modes import mode_option, shares_of

if TYPE_CHECKING:
    from macom.analysis.result import Result

POINTS = 201
MOST_CURVES = 8
_STEEP = 0.2  # of the probability, in the first step
UNTIL = Option("until", "Until", "", tip="The end of the time axis", placeholder="auto")
TAIL = Option("tail", "Tail", False, tip="Show the probability of a longer time, on a logarithmic scale")
_GIVEN = Option("given_wait", "Given a wait", False, tip="Count only the customers who have to wait")
QUANTILES = Option(
    "quantiles", "Quantiles", "0.5 0.9 0.99", tip="Probabilities, separated by spaces", letters=10
)

Quantiles = str | float | Sequence[float]


def sojourn_options(result: "Result") -> list[Option]:
    return [station_option(names_of(result, *ROOMS)), TAIL, by_class_option(result), QUANTILES, UNTIL]


def waiting_options(result: "Result") -> list[Option]:
    stations = names_of(result, *ROOMS)
    queued = next((name for name in stations if result.elements[name].figures.get("p_wait")), None)
    return [station_option(stations, queued), TAIL, _GIVEN, by_class_option(result), QUANTILES, UNTIL]


def waiting(
    result: "Result",
    station: str,
    tail: bool,
    given_wait: bool,
    by_class: bool,
    quantiles: Quantiles,
    until: str | float,
) -> LineChart:
    if result.elements[station].figures.get("p_wait") == 0:
        serves = result.elements[station].kind == "station"
        raise NoSuchPlot(f"Nobody waits at '{station}'." + " Plot its sojourn time instead." * serves)
    chart = time_chart(
        f"Waiting time at {station}" + ", given a wait" * given_wait,
        f"P(W {'>' if tail else '≤'} t{' | W > 0' * given_wait})",
        partial(result.waiting_time, station, given_wait=given_wait),
        partial(result.wait_quantile, station, given_wait=given_wait),
        _classes(result, station, by_class, "p_wait" if given_wait else "mean_sojourn"),
        probabilities_in(quantiles),
        times_until(result, until),
        tail,
    )
    if result.elements[station].figures.get("p_abandon"):
        return replace(chart, notes=(*chart.notes, "Customers who give up count as waiting for ever."))
    return chart


def sojourn(
    result: "Result", station: str, tail: bool, by_class: bool, quantiles: Quantiles, until: str | float
) -> LineChart:
    return time_chart(
        f"Sojourn time at {station}",
        f"P(T {'>' if tail else '≤'} t)",
        partial(result.sojourn_time, station),
        partial(result.sojourn_quantile, station),
        _classes(result, station, by_class, "mean_sojourn"),
        probabilities_in(quantiles),
        times_until(result, until),
        tail,
    )


def _classes(result: "Result", station: str, by_class: bool, figure: str) -> list[str | None]:
    """The classes to draw: those for which a figure shows that there is somebody to count."""
    element = result.elements[station]
    if element.figures.get("mean_sojourn") is None:
        raise NoSuchPlot(f"No customer enters '{station}'.")
    present = [name for name, own in element.classes.items() if own.figures.get(figure)]
    return [*present] if by_class and present else [None]


def time_chart(
    title: str,
    y_label: str,
    distribution: Callable[..., TimeDistribution],
    quantile: Callable[..., float],
    classes: list[str | None],
    probabilities: list[float],
    times: Array | None,
    tail: bool,
) -> LineChart:
    curves, dots, notes, marks = [], [], [], []
    found = [distribution(times, customer_class=name) for name in classes]
    longest = max((each.times for each in found), key=lambda times: times[-1])
    for colour, (name, each) in enumerate(zip(classes, found, strict=True)):
        wanted = np.union1d(each.times, longest) if each.times[-1] < longest[-1] else each.times
        if times is None and len(wanted) > 4 and np.diff(np.asarray(each.cdf[:2]))[0] > _STEEP:
            # A long tail leaves too few points for the rise at the start.
            wanted = np.union1d(wanted, np.geomspace(wanted[1] / 100, wanted[4], 40))
        if len(wanted) > len(each.times):
            each = distribution(wanted, customer_class=name)
        curves.append(Series.of(name or y_label, each.times, each.tail if tail else each.cdf, colour=colour))
        points = [(quantile(p, customer_class=name), p) for p in probabilities]
        if points:
            listed = ", ".join(
                f"{100 * p:.10g}% " + (f"by {number_text(t, 4)}" if t < math.inf else "never")
                for t, p in points
            )
            notes.append(f"Quantiles{f' of {name}' if name else ''}: {listed}")
        # A quantile of zero lies within the jump at the origin, not on the curve.
        if points := [(t, 1 - p if tail else p) for t, p in points if 0 < t < math.inf]:
            x, y = np.array(points).T
            dots.append(Series(f"Quantiles of {name or 'all'}", x, y, "dots", colour, in_legend=False))
            if len(classes) == 1:
                marks = [Mark(f"{100 * (1 - y if tail else y):.10g}%", x, y) for x, y in points]
    end = float(longest[-1])
    if times is None and not tail:
        # Past this point the curves cannot be told from their limits.
        settled = [each.x[np.argmax(each.y >= each.y[-1] - 0.002 * np.ptp(each.y))] for each in curves]
        end = min(end, 1.1 * max(*settled, *(each.x.max() for each in dots), 0.0)) or end
    return LineChart(
        title=title,
        x_label="Time t",
        y_label=y_label,
        log=tail,
        never_negative=True,
        from_zero=True,
        x_range=(0.0, end or 1.0),
        series=(*curves, *dots),
        marks=tuple(marks),
        notes=tuple(notes),
    )


def expressions_in(text: str) -> list[str]:
    return [part.strip() for part in re.findall(r"(?:`[^`]*`|[^;])+", text) if part.strip()]


def transient_options(result: "Result") -> list[Option]:
    tip = "State expressions or conditions, separated by semicolons, such as: queue; queue >= 5"
    return [
        mode_option(result, "Customers"),
        Option("expression", "Mean of", "", tip=tip, placeholder="each of them", letters=18),
        UNTIL,
        LOG,
    ]


def transient(
    result: "Result", mode: str | None, expression: str, until: str | float, log: bool
) -> LineChart:
    typed = expressions_in(expression)
    means = {name: result.elements[name].figures["mean_number"] for name in names_of(result, *ROOMS)}
    means = means if mode is None else shares_of(result, mode)
    named = {text: text for text in typed} or {name: name if mode else quoted(name) for name in means}
    if not named:
        raise NoSuchPlot("The model has no station or line to follow.")
    settles = has_long_run(result)
    notes = ["Dotted: the steady state."] * settles
    if len(named) > MOST_CURVES:
        notes.append(f"These are the first {MOST_CURVES} of {len(named)}. Name others to see them.")
        named = dict(list(named.items())[:MOST_CURVES])
    times = times_until(result, until)
    found = {name: result.transient(text, times) for name, text in named.items()}
    longest = max((each for each, _ in found.values()), key=lambda each: each[-1])
    curves, limits = [], []
    for colour, (name, text) in enumerate(named.items()):
        x, y = found[name] if found[name][0][-1] == longest[-1] else result.transient(text, longest)
        curves.append(Series.of(name, x, y, colour=colour))
        if not settles:
            continue
        # A simulation would have to run anew for a mean that it has as a figure.
        known = not typed and result.solver.method == SIMULATION
        level = [means[name] if known else result.value(f"mean({text})")] * 2
        limits.append(
            Series.of(f"{name}, steady state", x[[0, -1]], level, "dotted", colour=colour, in_legend=False)
        )
    return LineChart(
        title="From the start to the steady state" if settles else "From the start",
        x_label="Time since the start",
        y_label="Mean" if typed else "Mean customers" if mode is None else "Probability",
        log=log,
        never_negative=not typed,
        from_zero=True,
        series=(*curves, *limits),
        notes=tuple(notes),
    )


def _number(result: "Result | None", text: str | float, what: str) -> float:
    if isinstance(text, str):
        text = re.sub(r"^(\s*\d+),(\d+\s*)$", r"\1.\2", text)
    try:
        return evaluate(text, result.parameters if result else {})
    except FieldError as error:
        raise NoSuchPlot(f"{what}: {error}") from None


def times_until(result: "Result", until: str | float) -> Array | None:
    if isinstance(until, str) and not until.strip():
        return None
    end = _number(result, until, "Until")
    if not 0 < end < math.inf:
        raise NoSuchPlot(f"Until: the time is {end:g}. Enter a time above 0, or nothing.")
    return np.linspace(0, end, POINTS)


def probabilities_in(quantiles: Quantiles) -> list[float]:
    typed = (
        re.split(r"[\s;]+|,\s|,(?=0?\.)", quantiles) if isinstance(quantiles, str) else np.ravel(quantiles)
    )
    values = sorted(
        {
            _number(None, each if isinstance(each, str) else float(each), "Quantiles")
            for each in typed
            if each != ""
        }
    )
    if len(values) > MOST_CURVES or not all(0 < p < 1 for p in values):
        raise NoSuchPlot(f"Quantiles: enter up to {MOST_CURVES} numbers between 0 and 1, such as 0.5 0.95.")
    return values
