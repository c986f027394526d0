"""What is asked of a truncated chain, and by how much the tails beyond its edges could change the answer."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macom.analysis.engines.tails import NOTHING, Tail, furthest
from macom.analysis.engines.truncation.drift import Edge
from macom.compiler.bounds.relevance import Surroundings
from macom.measures.finite import ChainSolution, values_in
from macom.measures.passage import Passage
from macom.measures.results import Array, ElementResult
from macom.measures.solution import squared
from macom.modelworld.expressions.syntax import Expression, Name, names_in

Edges = dict[str, Edge]
# Those who are dropped would have delayed others too, so the tail alone falls a little short.
MARGIN = 2
# The figures that are neither rates nor times, and so can be set beside a probability.
_PURE = ("congestion", "p_", "mean_number", "mean_waiting", "busy", "mean_used")


@dataclass(frozen=True)
class Answer:
    """Some values, and the sizes against which their errors are judged.

    `stakes` has, for each station that can affect them, its tail with the weight of each cell in the answer,
    and the size against which that weight is judged.
    """

    values: Array
    sizes: Array
    stakes: list[tuple[Tail, float]]

    def bound(self) -> float:
        """The relative error that the tails can cause."""
        weights = ((tail.beyond(), size) for tail, size in self.stakes)
        return MARGIN * sum(
            0.0 if weight <= NOTHING else weight / size if size else math.inf for weight, size in weights
        )

    def change_since(self, other: "Answer") -> float:
        sizes = np.maximum(np.maximum(self.sizes, np.abs(other.values)), 1e-250)
        return float((np.abs(self.values - other.values) / sizes).max(initial=0))


def _affecting(solution: ChainSolution, edges: Edges, names: Iterable[str]) -> list[Tail]:
    around = Surroundings(solution.chain.layout.bounds, *names).elements
    return [edge.tail for name, edge in edges.items() if name in around]


def _weighted(
    solution: ChainSolution, edges: Edges, tail: Tail, tree: Expression, size: float, least: float
) -> Tail:
    tails = [edge.tail for edge in edges.values()]
    return tail.weighted(
        solution.chain.layout.bounds, tree, furthest(tails, solution.chain.layout.limits, size), least
    )


def expectation(tree: Expression, solution: ChainSolution, edges: Edges) -> Answer:
    values, weights = (
        values_in(solution.chain, tree, solution.steady.distribution),
        solution.steady.distribution,
    )
    size, names = (
        float(np.abs(values) @ weights),
        {node.name for node in names_in(tree)},
    )
    # A customer who is dropped is missed in later states too, so the largest value inside the chain counts.
    largest = float(np.abs(values).max())
    stakes = [
        (_weighted(solution, edges, tail, tree, size, largest), size)
        for tail in _affecting(solution, edges, names)
    ]
    return Answer(np.array([values @ weights]), np.array([size]), stakes)


class Followed(NamedTuple):
    """A time that a chain's solution gives, and the elements through which it follows a customer."""

    passage: Callable[[ChainSolution], Passage]
    elements: list[str]


def passage(job: Followed, times: Array, floor: float, solution: ChainSolution, edges: Edges) -> Answer:
    """The shares of `Passage.shares_at`."""
    followed = job.passage(solution)
    parts = followed.shares_at(times, floor)
    delayed = followed.delayed / (followed.delayed + followed.at_once) if followed.delayed else 0.0
    tail = np.maximum(parts[0] + parts[2], floor)
    size = max(float((parts[0] + parts[2])[times < math.inf].min(initial=1)) * delayed, floor)
    stakes = [(own, size) for own in _affecting(solution, edges, job.elements)] if followed.delayed else []
    return Answer(parts, np.array([tail, parts[1], tail]), stakes)


def moments(
    job: Followed, which: Callable[[Passage], tuple[float, float]], solution: ChainSolution, edges: Edges
) -> Answer:
    """`Passage.moments` or `success`. A customer's time grows at most as the queues that it finds."""
    followed, stakes = job.passage(solution), []
    for tail in _affecting(solution, edges, job.elements) if followed.delayed else ():
        weighted = _weighted(solution, edges, tail, squared(Name(tail.station)), 1.0, 1.0)
        stakes.append((weighted, followed.delayed / (followed.delayed + followed.at_once)))
    values = np.array(which(followed))
    return Answer(values, values, stakes)


def _pure_figures(element: ElementResult) -> list[float]:
    figures = [pair for own in (element, *element.classes.values()) for pair in own.figures.items()]
    return [value for name, value in figures if value and any(word in name for word in _PURE)]


def smallest_figures(solution: ChainSolution, stations: Iterable[str]) -> dict[str, float]:
    """The smallest figure above 0 that each station can affect. Flows count as shares of the traffic."""
    network, performance = solution.network, solution.performance
    offered, smallest = performance.network["offered"] or 1.0, dict.fromkeys(stations, 1.0)
    for name, element in performance.elements.items():
        flows = [performance.link_flows[link.index] / offered for link in network.outgoing[name]]
        own = min([1.0, *_pure_figures(element), *filter(None, flows)])
        for station in (
            Surroundings(solution.chain.layout.bounds, name, with_routing=True).elements & smallest.keys()
        ):
            smallest[station] = min(smallest[station], own)
    return smallest


def figures(every: bool, solution: ChainSolution, edges: Edges) -> Answer:
    """All figures. The tails are weighed against `every` one of them, or else against the large ones."""
    performance = solution.performance
    elements = [own for whole in performance.elements.values() for own in (whole, *whole.classes.values())]
    numbers = [n for own in (performance.network, *(e.figures for e in elements)) for n in own.values()]
    values = np.array([number or 0.0 for number in (*numbers, *performance.link_flows)])
    smallest, stakes = smallest_figures(solution, edges) if every else dict.fromkeys(edges, 1.0), []
    for name, edge in edges.items():
        size = min(performance.elements[name].figures["mean_number"] or 1.0, edge.limit * smallest[name])
        stakes.append((_weighted(solution, edges, edge.tail, Name(name), 1.0, 0.0), size))
    return Answer(values, values, stakes)
