"""The response time: through an open network, or until a customer of a closed one is back."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from macom.measures.results import Figures, entering
from macom.modelworld.expressions.syntax import Call, Name, walk
from macom.modelworld.network.journeys import RETURN_FIGURE, WHOLE
from macom.plots.charts import LineChart
from macom.plots.lettering import number_text
from macom.plots.options import ROOMS, NoSuchPlot, Option, by_class_option, names_of
from macom.plots.subjects.times import (
    QUANTILES,
    TAIL,
    UNTIL,
    Quantiles,
    probabilities_in,
    time_chart,
    times_until,
)

if TYPE_CHECKING:
    from macom.analysis.result import Result


def _origins(result: "Result") -> list[str]:
    """Where customers come back to. A station with a server for each comes first, as users think there."""
    is_closed = not names_of(result, "source")
    found = [
        name
        for name in names_of(result, *ROOMS)
        for element in [result.elements[name]]
        if is_closed or any(own.figures.get(RETURN_FIGURE) for own in (element, *element.classes.values()))
    ]
    figures = {name: result.elements[name].figures for name in found}
    return sorted(
        found,
        key=lambda name: (
            not figures[name].get(RETURN_FIGURE),
            figures[name].get("utilisation", 0) is not None,
        ),
    )


def response_options(result: "Result") -> list[Option]:
    is_open = bool(names_of(result, "source"))
    choices = {WHOLE: "Through the network"} if is_open and WHOLE not in result.elements else {}
    choices |= {name: f"Until back at {name}" for name in _origins(result)}
    if not choices:
        raise NoSuchPlot(
            f"An element is called '{WHOLE}'. Rename it to plot the time through the whole network."
            if is_open
            else "This plot needs a source, a station or a line, and the model has none."
        )
    way = Option("station", "", next(iter(choices)), choices, tip="The way that is timed")
    return [way, TAIL, by_class_option(result), QUANTILES, UNTIL]


def response(
    result: "Result", station: str, tail: bool, by_class: bool, quantiles: Quantiles, until: str | float
) -> LineChart:
    if element := result.elements.get(station):
        title, mean, whole = f"Time until back at {station}", RETURN_FIGURE, element.figures
        distribution, quantile = result.return_time, result.return_quantile
        served = {name: own.figures for name, own in element.classes.items() if own.figures.get("throughput")}
        parts = {name: own for name, own in served.items() if own.get(mean)} or served
    else:
        title, mean, whole = "Time through the network", "mean_sojourn", result.network
        distribution, quantile = result.sojourn_time, result.sojourn_quantile
        parts = entering(result.classes)
    shown: dict[str | None, Figures] = dict(parts.items()) if by_class and parts else {None: whole}
    chart = time_chart(
        title,
        f"P(T {'>' if tail else '≤'} t)",
        partial(distribution, station),
        partial(quantile, station),
        list(shown),
        probabilities_in(quantiles),
        times_until(result, until),
        tail,
    )
    means = [
        f"{f'{name} ' if name else ''}{number_text(value, 4)}"
        for name, own in shown.items()
        if (value := own.get(mean)) is not None
    ]
    notes = [f"Mean: {', '.join(means)}"] * bool(means)
    if element and not means:
        notes.append("Customers who never come back count as away for ever.")
    elif not element and any(own.figures.get("p_abandon") for own in result.elements.values()):
        notes.append("Customers who give up count at the moment they leave.")
    return replace(chart, notes=(*notes, *chart.notes))


def asked_of(result: "Result") -> list[str]:
    """The network, and the stations to come back to, whose distributions the model's measures ask about."""
    nodes = (node for tree in result._solved.network.measures.values() for node in walk(tree))
    names = [
        first.name
        for node in nodes
        if isinstance(node, Call) and node.arguments and isinstance(first := node.arguments[0], Name)
        if node.function.startswith("return_")
        or (node.function.startswith("sojourn_") and first.name not in result.elements)
    ]
    return [name for name in dict.fromkeys(names) if name not in result.elements or name in _origins(result)]
