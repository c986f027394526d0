"""Plots of the steady state: congestion, and how full stations are."""

from typing import TYPE_CHECKING

import numpy as np

from macom.measures.estimates import Estimates, half_widths_of
from macom.plots.charts import OUT_OF_VIEW, Array, BarChart, Bars, HeatMap, LineChart, Mark, Series, Style
from macom.plots.intervals import split
from macom.plots.lettering import number_text
from macom.plots.options import (
    LOG,
    ROOMS,
    NoSuchPlot,
    Option,
    by_class_option,
    classes_of,
    names_of,
    station_option,
)

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_BARS = 45
_MOST_CELLS = 500
_SHORT_SIDE = 20
_SHOWN = {"all": ("source", *ROOMS, "fork", "pool"), "sources": ("source",), "stations": (*ROOMS, "pool")}


def has_congestion(result: "Result") -> bool:
    """Whether refusals matter: not if there are none, nor if a thousand times as many give up."""
    figures = [element.figures for element in result.elements.values()]
    least = max((own.get("p_abandon") or 0.0 for own in figures), default=0.0) / 1000
    # The stations behind a line are full as a matter of course.
    wanted = ("call_congestion",) if names_of(result, "line") else ("time_congestion", "call_congestion")
    values = (own.get(name) for own in figures for name in wanted)
    return any(value and value > least and not getattr(value, "below", False) for value in values)


def congestion_options(result: "Result") -> list[Option]:
    choices = {"all": "All", "sources": "Sources", "stations": "Stations"}
    return [Option("of", "", "all", choices, tip="The elements to show"), by_class_option(result), LOG]


def congestion(result: "Result", of: str, by_class: bool, log: bool) -> BarChart:
    rows = []
    for name in names_of(result, *_SHOWN[of]):
        element = result.elements[name]
        rows.append((name, element.figures))
        if by_class and len(element.classes) > 1:
            rows += [(f"{name} [{each}]", own.figures) for each, own in element.classes.items()]
    if not rows:
        raise NoSuchPlot(f"The model has no {'sources or stations' if of == 'all' else of}.")
    bars = tuple(
        Bars.of(words, [figures.get(figure) for _, figures in rows])
        for figure, words in (("time_congestion", "Time congestion"), ("call_congestion", "Call congestion"))
    )
    categories = tuple(name for name, _ in rows)
    return BarChart(
        title="Congestion",
        x_label="Probability",
        log=log,
        never_negative=True,
        categories=categories,
        bars=bars,
    )


def population_options(result: "Result") -> list[Option]:
    classes = classes_of(result)
    choices = {None: "All classes"} | {name: name for name in classes if len(classes) > 1}
    return [
        station_option(names_of(result, *ROOMS, "pool")),
        Option("customer_class", "", None, choices, tip="The customers to count"),
        LOG,
    ]


def population(result: "Result", station: str, customer_class: str | None, log: bool) -> LineChart:
    element, title = result.elements[station], f"Occupancy of {station}"
    counted = "Units in use" if element.kind == "pool" else "Customers"
    if customer_class is not None:
        if customer_class not in element.classes:
            raise NoSuchPlot(f"'{station}' has no figures for class '{customer_class}'. Choose all classes.")
        element, title = element.classes[customer_class], f"{title}, class {customer_class}"
    views = {"Over time": element.distribution, "As arrivals see it": element.arrival_distribution}
    known = {name: shares for name, shares in views.items() if shares is not None and len(shares)}
    if not known:
        raise NoSuchPlot(f"The distribution of '{station}' is not known for this result.")
    edges = [cut.limit for cut in result.truncations if cut.station == station and customer_class is None]
    spans = [_worth_showing(shares, log, _MOST_BARS) for shares in known.values()]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    hidden = max(shares[:first].sum() + shares[last + 1 :].sum() for shares in known.values())
    style: Style = "steps" if last - first > _MOST_BARS else "marked" if log else "bars"
    return LineChart(
        title=title,
        x_label=counted,
        y_label="Probability",
        log=log,
        from_zero=True,
        never_negative=True,
        x_range=(first - 0.6, last + 0.6),
        series=tuple(
            Series.of(name, np.arange(len(shares)), shares, style) for name, shares in known.items()
        ),
        marks=tuple(Mark("truncated here", x=limit) for limit in edges if first <= limit <= last),
        notes=_out_of_view(hidden, any(half_widths_of(shares) is not None for shares in known.values())),
    )


def _worth_showing(shares: Array, log: bool, short: int) -> tuple[int, int]:
    """The ends of an axis: long, empty tails would squeeze all that there is to see into a corner."""
    end, least = len(shares) - 1, 1e-30 if log else 1e-4
    if end <= short:
        return 0, end
    first = int(np.count_nonzero(np.cumsum(shares) <= least)) - 1
    last = min(end, max(first + 10, 10, int(np.count_nonzero(np.cumsum(shares[::-1]) > least))))
    return max(0, min(first, last - 10)) if first > last / 3 else 0, last


def _out_of_view(probability: float, simulated: bool) -> tuple[str, ...]:
    words = f"roughly {number_text(probability, 1)}" if simulated else number_text(probability, 2)
    return (f"{OUT_OF_VIEW}: probability {words}.",) if probability else ()


def joint_options(result: "Result") -> list[Option]:
    stations = names_of(result, *ROOMS)
    if len(stations) < 2:
        raise NoSuchPlot("The joint occupancy needs a model with two stations or lines, or more.")
    return [
        station_option(stations, name="first"),
        station_option(stations, stations[1], "second", "and"),
        LOG,
    ]


def joint(result: "Result", first: str, second: str, log: bool) -> HeatMap:
    if first == second:
        raise NoSuchPlot("Choose two different elements.")
    shares = result.joint(first, second)
    (left, right), (low, high) = (_worth_showing(shares.sum(axis), log, _SHORT_SIDE) for axis in (1, 0))
    hidden = np.ones(shares.shape, bool)
    hidden[left : right + 1, low : high + 1] = False
    halves = half_widths_of(shares)
    notes = _out_of_view(shares.sum(where=hidden), halves is not None)
    x, y = np.arange(shares.shape[0]), np.arange(shares.shape[1])
    if max(shares.shape) > _MOST_CELLS:
        x, y = (np.arange(a, b + 1, 1 + (b - a) // _MOST_CELLS) for a, b in ((left, right), (low, high)))

        def summed(cells: Array) -> Array:
            return np.add.reduceat(np.add.reduceat(cells[: right + 1, : high + 1], x, axis=0), y, axis=1)

        shares, halves = summed(shares), None if halves is None else summed(halves)
        if shares.shape != (right + 1 - left, high + 1 - low):
            notes += ("Each cell sums the populations from its own up to those of the next cells.",)
    values, intervals = split(shares.T if halves is None else Estimates(shares.T, halves.T))
    if intervals is not None:
        notes += (f"No half-width exceeds {number_text(intervals.half_widths.max(), 2)}.",)
        if intervals.below.any():
            bound = number_text(values[intervals.below].max(), 2)
            notes += (f"A triangle marks what was never seen: its probability is below {bound}.",)
    return HeatMap(
        title=f"Joint occupancy of {first} and {second}",
        x_label=f"Customers in {first}",
        y_label=f"Customers in {second}",
        value_label="Probability",
        log=log,
        x=x,
        y=y,
        x_range=(left, right),
        y_range=(low, high),
        values=values,
        intervals=intervals,
        notes=notes,
    )
