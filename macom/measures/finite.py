"""Measures on a finite set of states with their probabilities."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from macom.compiler.bounds.queues import newest_first
from macom.compiler.generation.chain import Chain, StateSpace
from macom.compiler.generation.tagging import TaggedChain, tagged_chain, waiting_admissions
from macom.compiler.generation.tallying import Tally
from macom.compiler.generation.travelling import journey_chains
from macom.measures.counts import counts_of
from macom.measures.figures import Counts, performance
from macom.measures.listing import Listing
from macom.measures.passage import CURVE_POINTS, Passage, passage_of
from macom.measures.results import Array, Performance, SolverReport
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import TooLarge
from macom.runtime.progress import Progress, silent
from macom.solver.steady import SteadyState

LARGEST_JOINT = 50_000_000


def values_in(space: StateSpace, tree: Expression, weights: Array | None = None) -> Array:
    """A state expression in every state. It must have a value wherever the weight is not 0."""
    values = space.values(tree)
    wrong = ~np.isfinite(values)
    for state in np.flatnonzero(wrong if weights is None else wrong & (weights > 0))[:1]:
        raise NoValue(
            f"The expression has no finite value in the state in which {space.describe(state)}. "
            "Leave that case out with if ... else."
        )
    values[wrong] = 0
    return values


def counts_over(space: StateSpace, weights: Array, counted: Tally) -> Counts:
    """The counts of a tally of these states."""
    counts, layout = counts_of(counted), space.layout
    for (name, c), traffic in counts.traffic.items():
        # Who queues behind a held customer may get its server within the same step, and so not wait. So may
        # anybody at a line or an irregular station.
        if (name in layout.holders or name in layout.busy or name in layout.network.lines) and traffic.waits:
            counts.traffic[name, c] = replace(traffic, waits=waiting_admissions(space, weights, name, c))
    return counts


def _under_way(tagged: TaggedChain) -> float:
    """The mean number of customers in a tagged chain, by Little's law."""
    passage = passage_of([tagged], 0.0, silent)
    return passage.delayed * passage.delay_moments()[0]


def _leave_out_the_stranded(counts: Counts, chain: Chain, steady: SteadyState) -> None:
    """Customers who are stuck for good must not lengthen the mean times of those who come and go."""
    weights, several = steady.distribution, len(steady.closed_classes) > 1
    for station_class, traffic in counts.traffic.items():
        always_there = chain.column(chain.layout.station_classes[station_class].number)[weights > 0].all()
        # Where services end and nobody is held, everybody's turn comes.
        name, network = station_class[0], chain.layout.network
        may_stay = not traffic.completions or name in chain.layout.holders or newest_first(network, name)
        reducible = steady.closed_classes[0].size < chain.states or newest_first(network, name)
        if traffic.admissions and reducible and (several or (always_there and may_stay)):
            waiting, present = (
                _under_way(tagged_chain(chain, weights, *station_class, until_service=u))
                for u in (True, False)
            )
            counts.traffic[station_class] = replace(
                traffic, passing_queue_length=waiting, passing_present=present
            )


def expectation_over(space: StateSpace, weights: Array, tree: Expression) -> tuple[float, float]:
    values = values_in(space, tree, weights)
    return float(values @ weights), float(np.abs(values) @ weights)


def joint_over(space: StateSpace, weights: Array, first: str, second: str) -> Array:
    rows, columns = space.population(first), space.population(second)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > LARGEST_JOINT:
        raise TooLarge(f"The joint distribution of '{first}' and '{second}' has too many entries to show.")
    return np.bincount(rows * shape[1] + columns, weights, shape[0] * shape[1]).astype(float).reshape(shape)


def passage_over(
    solution: Solution, space: StateSpace, weights: Array, station: str, only: int | None, until_service: bool
) -> Passage:
    classes = [c for c in solution.network.visitors[station] if only in (None, c)]
    chains = [
        tagged_chain(space, weights, station, c, until_service=until_service, progress=solution.tell)
        for c in classes
    ]
    return passage_of(chains, solution.occupants(station, only, until_service), solution.tell)


def journey_over(solution: Solution, space: StateSpace, weights: Array, journey: Journey) -> Passage:
    chains = list(journey_chains(space, weights, journey, solution.tell))
    stations = {name for name, _ in journey.places(solution.network)} & solution.network.stations.keys()
    occupants = sum(solution.occupants(name, None, False) for name in stations - {journey.origin})
    return passage_of(chains, occupants, solution.tell)


def empty_in_some(space: StateSpace, weights: Array, places: Collection[Place]) -> bool:
    """Whether some state that has a weight has nobody in these station classes."""
    empty = weights > 0
    for place in places:
        empty &= space.column(space.layout.station_classes[place].number) == 0
    return bool(empty.any())


def transient_over(
    chain: Chain, limit: Array | None, tree: Expression, times: Array | None, progress: Progress
) -> tuple[Array, Array]:
    from macom.solver.transient import Transient

    curve = Transient(
        chain.rates,
        chain.initial,
        values_in(chain, tree)[None],
        limit=limit,
        structure=chain.structure,
        progress=progress,
    )
    if times is None:
        times = np.linspace(0, float(f"{curve.settling_time():.2g}"), CURVE_POINTS)
    return times, curve.at(times)[:, 0]


class ChainSolution(Solution):
    """A finite chain in its steady state."""

    def __init__(self, chain: Chain, steady: SteadyState, tally: Tally, report: SolverReport) -> None:
        super().__init__()
        self.chain, self.steady, self.tally, self.report = chain, steady, tally, report
        self.network, self.states, self.transitions = chain.program.network, chain.states, chain.transitions

    @cached_property
    def performance(self) -> Performance:  # type: ignore[override]
        counts = counts_over(self.chain, self.steady.distribution, self.tally)
        if self.steady.closed_classes[0].size < self.chain.states or self.chain.layout.extended:
            _leave_out_the_stranded(counts, self.chain, self.steady)
        return performance(self.network, counts)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        return expectation_over(self.chain, self.steady.distribution, tree)

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        return transient_over(self.chain, self.steady.distribution, tree, times, self.tell)

    def joint(self, first: str, second: str) -> Array:
        return joint_over(self.chain, self.steady.distribution, first, second)

    def generator(self) -> Any:
        return self.chain.rates.to_scipy()

    def listing(self) -> Listing:
        return Listing(self.chain, self.steady.distribution, notes=tuple(self.steady.warnings))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        return passage_over(
            self, self.chain, self.steady.distribution, station, customer_class, until_service
        )

    def travel(self, journey: Journey) -> Passage:
        return journey_over(self, self.chain, self.steady.distribution, journey)

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        return len(self.steady.closed_classes) == 1 and empty_in_some(
            self.chain, self.steady.distribution, places
        )
