"""The chance that a condition has held by each time."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from macom.modelworld.expressions.syntax import Call, Number, quoted, text_of, walk
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.vocabulary import FIRST_PASSAGE
from macom.plots.charts import LineChart, Mark, Series
from macom.plots.lettering import number_text
from macom.plots.options import LOG, NoSuchPlot, Option
from macom.plots.subjects.times import MOST_CURVES, POINTS, UNTIL, expressions_in, times_until
from macom.runtime.errors import NotSolved

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MEANS, _SERVICES = 4, 20  # the length of the time axis


def first_passage_options(_result: "Result") -> list[Option]:
    tip = "Conditions on the state, separated by semicolons, such as: queue >= 5; repair == 2"
    return [
        Option("condition", "Condition", "", tip=tip, placeholder="as in the measures", letters=18),
        Option("tail", "Not yet", False, tip="Show the chance that the condition has not held so far"),
        UNTIL,
        LOG,
    ]


def asked_for(result: "Result") -> list[Call]:
    """The first passages in the model's measures."""
    nodes = (node for tree in result._solved.network.measures.values() for node in walk(tree))
    return [node for node in nodes if isinstance(node, Call) and node.function in FIRST_PASSAGE]


def _usual_condition(network: Network) -> str:
    """That the first station with a capacity is full, or else that a customer has to wait.

    A line comes first, as the stations behind it are full as a matter of course.
    """
    for name in network.lines:
        if places := network.stations[name].capacity:
            return f"{quoted(name)} >= {places:.0f}" if places < math.inf else f"{quoted(name)} > 0"
    for name, station in network.stations.items():
        if station.capacity < math.inf:
            return f"{quoted(name)} >= {station.capacity:.0f}"
    for name, station in network.stations.items():
        if station.servers < math.inf:
            return f"{quoted(name)} > {station.servers:.0f}"
    raise NoSuchPlot("Enter a condition on the state, such as: queue >= 5.")


def _mean(result: "Result", condition: str) -> float | None:
    """None if it is not known. The curve may be to be had all the same."""
    with suppress(NotSolved):
        return result.value(f"time_to({condition})")
    return None


def _end(result: "Result", means: list[float]) -> float:
    """Some of the mean times; without one, the latest time in the measures, or else many services."""
    network = result._solved.network
    asked = [call.arguments[-1] for call in asked_for(result)]
    latest = max((own.value for own in asked if isinstance(own, Number) and own.value < math.inf), default=0)
    services = (
        own.service(c).mean
        for name, own in network.stations.items()
        if not own.line
        for c in network.visitors[name]
    )
    return float(f"{_MEANS * max(means, default=0) or latest or _SERVICES * max(services, default=1):.2g}")


def first_passage(result: "Result", condition: str, tail: bool, until: str | float, log: bool) -> LineChart:
    conditions = expressions_in(condition) or [text_of(call.arguments[0]) for call in asked_for(result)]
    conditions = list(dict.fromkeys(conditions or [_usual_condition(result._solved.network)]))
    notes = [f"These are the first {MOST_CURVES} of {len(conditions)}."] * (len(conditions) > MOST_CURVES)
    for text in (conditions := conditions[:MOST_CURVES]):
        result.first_passage(text, [0.0])  # a fault is told of the text as it was typed
    means = {text: _mean(result, text) for text in conditions}
    finite = [mean for mean in means.values() if mean and mean < math.inf]
    if (times := times_until(result, until)) is None:
        times = np.linspace(0, _end(result, finite), POINTS)
    curves = []
    for colour, (text, mean) in enumerate(means.items()):
        found = result.first_passage(text, times)
        curves.append(Series.of(text, times, found.tail if tail else found.cdf, colour=colour))
        words = "not known" if mean is None else number_text(mean, 4) if mean < math.inf else "infinite"
        notes.append(f"Mean time until {text}: {words}" + ", as it may never hold" * (mean == math.inf))
    alone = len(conditions) == 1
    return LineChart(
        title=f"Time until {conditions[0]}" if alone else "Time until a condition first holds",
        x_label="Time t since the start",
        y_label=f"P(T {'>' if tail else '≤'} t)",
        log=log,
        never_negative=True,
        from_zero=True,
        x_range=(0.0, float(times[-1])),
        series=tuple(curves),
        marks=tuple(Mark("mean", x=float(mean)) for mean in finite if alone and mean <= times[-1]),
        notes=tuple(notes),
    )
