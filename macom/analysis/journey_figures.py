"""The figures of journeys that are reported unasked: those that follow from the elements' own."""

from dataclasses import replace

from macom.measures.evaluating import Evaluator
from macom.measures.results import ElementResult, Figures
from macom.measures.solution import Solution
from macom.modelworld.network.journeys import RETURN_FIGURE, Journey
from macom.modelworld.network.resolved import DEFAULT_CLASS
from macom.modelworld.network.vocabulary import FIGURES

# A return time takes a search of the network from each station. Beyond this, only those where customers start
# get one.
_MOST_WORK = 1_000_000


def with_journeys(solution: Solution) -> tuple[dict[str, ElementResult], Figures, dict[str, Figures]]:
    """The figures of the elements, of the network, and of the customers who enter it in each class."""
    network, figures, evaluator = solution.network, solution.performance, Evaluator(solution)
    named = network.classes if network.classes != (DEFAULT_CLASS,) else ()
    has_long_run = figures.network["mean_number"] is not None

    def figure(journey: Journey, name: str) -> float | None:
        return evaluator.at_no_cost(journey, name) if has_long_run else None

    closed = {
        name
        for name in network.stations
        if any((name, c) not in network.open_visits for c in network.visitors[name])
    }
    if (len(closed) * len(network.classes)) ** 2 * len(network.links) > _MOST_WORK:
        closed = {name for name in closed if any(network.stations[name].initial)}

    def station(name: str, own: ElementResult, c: int | None) -> ElementResult:
        back = figure(Journey(name, c, True), RETURN_FIGURE) if name in closed else None
        classes = {label: station(name, part, named.index(label)) for label, part in own.classes.items()}
        return replace(own, figures=own.figures | {RETURN_FIGURE: back}, classes=classes)

    elements = {
        name: station(name, own, None) if name in network.stations else own
        for name, own in figures.elements.items()
    }
    by_class = {
        label: {name: figure(Journey(None, c), name) for name in FIGURES["network"]}
        for c, label in enumerate(named)
    }
    return elements, figures.network | {"mean_sojourn": figure(Journey(None, None), "mean_sojourn")}, by_class
