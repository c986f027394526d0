"""Plots of the steady state: congestion, and how full stations are."""

from typing import TYPE_CHECKING

import numpy as np

from macom.plots.charts import Array, BarChart, Bars, HeatMap, LineChart, Mark, Series, Style
from macom.plots.options import LOG, NoSuchPlot, Option, by_class_option, classes_of, names_of, station_option

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_BARS = 45
_MOST_CELLS = 1000
_SHOWN = {"all": ("source", "station", "pool"), "sources": ("source",), "stations": ("station", "pool")}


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
        Bars(words, np.array([figures.get(figure) for _, figures in rows], dtype=float))
        for figure, words in (("time_congestion", "Time congestion"), ("call_congestion", "Call congestion"))
    )
    categories = tuple(name for name, _ in rows)
    return BarChart(title="Congestion", x_label="Probability", log=log, categories=categories, bars=bars)


def population_options(result: "Result") -> list[Option]:
    classes = classes_of(result)
    choices = {None: "All classes"} | {name: name for name in classes if len(classes) > 1}
    return [
        station_option(names_of(result, "station", "pool")),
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
    last = max(_last_worth_showing(shares, log) for shares in known.values())
    style: Style = "bars" if last <= _MOST_BARS and not log else "marked" if last <= _MOST_BARS else "steps"
    beyond = max(float(shares[last + 1 :].sum()) for shares in known.values())
    return LineChart(
        title=title,
        x_label=counted,
        y_label="Probability",
        log=log,
        from_zero=True,
        x_range=(-0.6, last + 0.6),
        series=tuple(Series(name, np.arange(len(shares)), shares, style) for name, shares in known.items()),
        marks=tuple(Mark("truncated here", x=limit) for limit in edges if limit <= last),
        notes=(f"Not shown: more than {last}, with probability {beyond:.2g} or less.",) if beyond else (),
    )


def _last_worth_showing(shares: Array, log: bool) -> int:
    """The end of the axis: a long, empty tail would squeeze all that there is to see into a corner."""
    if len(shares) <= _MOST_BARS + 1:
        return len(shares) - 1
    tail = np.cumsum(shares[::-1])[::-1]
    return min(len(shares) - 1, max(10, int(np.count_nonzero(tail > (1e-30 if log else 1e-4)))))


def joint_options(result: "Result") -> list[Option]:
    stations = names_of(result, "station")
    if len(stations) < 2:
        raise NoSuchPlot("The joint occupancy needs a model with two stations or more.")
    return [station_option(stations), station_option(stations, stations[1], "other", "and"), LOG]


def joint(result: "Result", station: str, other: str, log: bool) -> HeatMap:
    if station == other:
        raise NoSuchPlot("Choose two different stations.")
    shares = result.joint(station, other)
    across, up = (
        min(_last_worth_showing(shares.sum(axis), log) + 1, shares.shape[1 - axis]) for axis in (1, 0)
    )
    beyond = float(shares[across:].sum() + shares[:across, up:].sum())
    notes = [f"Not shown: larger populations, with probability {beyond:.2g}."] if beyond else []
    shares, steps = shares[:across, :up], [-(-count // _MOST_CELLS) for count in (across, up)]
    x, y = np.arange(0, across, steps[0]), np.arange(0, up, steps[1])
    if max(steps) > 1:
        shares = np.add.reduceat(np.add.reduceat(shares, x, axis=0), y, axis=1)
        notes.append(f"Each cell sums {steps[0]} × {steps[1]} pairs of populations, from those at its place.")
    return HeatMap(
        title=f"Joint occupancy of {station} and {other}",
        x_label=f"Customers in {station}",
        y_label=f"Customers in {other}",
        value_label="Probability",
        log=log,
        x=x.astype(int),
        y=y.astype(int),
        values=shares.T,
        notes=tuple(notes),
    )
