"""A network whose parts were solved apart. A question goes to the part that it concerns."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macom.analysis.cautions import short_of_tolerance
from macom.analysis.engines.reductions.likeness import terms
from macom.analysis.engines.reductions.parts.figures import Assembly, derived
from macom.analysis.engines.reductions.parts.independent import (
    elements_read,
    independent_summands,
    mean_across,
)
from macom.analysis.engines.reductions.solution import ReducedSolution
from macom.analysis.settings import SIMULATION, Settings
from macom.compiler.bounds.populations import Bounds
from macom.measures.evaluating import Evaluator
from macom.measures.finite import LARGEST_JOINT
from macom.measures.journey_means import JourneyMeans, Ways
from macom.measures.passage import Passage, one_of
from macom.measures.results import Array, Performance
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression, Name
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.journeys import Journey, may_stop_nowhere
from macom.modelworld.network.resolved import Network


def _weighted(factors: Sequence[float], values: Sequence[float]) -> float:
    if {math.inf, -math.inf} <= {by * own for by, own in zip(factors, values, strict=True)}:
        raise NoValue("It is the difference of two infinite means.")
    return derived(lambda own: math.fsum(by * it for by, it in zip(factors, own, strict=True) if by), values)


def _admitted(solution: Solution, journey: Journey) -> float:
    flows = solution.performance.link_flows
    means = JourneyMeans(solution.network, journey, solution.figure, flows=lambda: flows)
    return Evaluator(solution).value(means.rate())


class PartsSolution(ReducedSolution):
    def __init__(self, bounds: Bounds, assembly: Assembly, reason: str, settings: Settings) -> None:
        self.assembly, self._tolerance = assembly, settings.tolerance
        self._figures: tuple[Performance, Performance] | None = None
        super().__init__(bounds, [assembly.solved[part] for part in assembly.parts], reason)

    @property
    def performance(self) -> Performance:  # type: ignore[override]
        last = self.inner[-1].performance  # a simulation's changes while it runs
        if self._figures is None or self._figures[0] is not last:
            self._figures = last, self.assembly.performance()
        return self._figures[1]

    def so_far(self) -> Solution:
        self._publish()
        return self

    def _inner_warnings(self) -> list[str]:
        """The report's error is the simulation's, if there is one, and so cannot tell of the other parts'."""
        beside = self.inner[:-1] if self.inner[-1].report.method == SIMULATION else []
        error = max((own.report.error_estimate for own in beside), default=0.0)
        return super()._inner_warnings() + short_of_tolerance(error, self._tolerance, truncated=True)

    def _part_for(self, tree: Expression) -> Solution | None:
        return self.assembly.holding(elements_read(tree))

    def _are_exact(self, names: set[str]) -> bool:
        parts = (self.assembly.holding({name}) for name in names)
        return all(own and own.report.confidence is None for own in parts)

    def needed_for(self, tree: Expression) -> Network:
        splitting = self.assembly.splitting
        return splitting.network_of(splitting.around(elements_read(tree) & self.network.kinds.keys()))

    def figure(self, name: Name) -> float | None:
        if part := self.assembly.holding({name.name}):
            part.figure(name)  # it may refuse one that is too small to be known
        return super().figure(name)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        if part := self._part_for(tree):
            return self.borrow(part, lambda other: other.expectation(tree))
        factors, summed = zip(*terms(tree), strict=True)
        if summed[0] is not tree:
            means, sizes = zip(*map(self.expectation, summed), strict=True)
            return _weighted(factors, means), float(_weighted(list(map(abs, factors)), sizes))
        if self._are_exact(elements_read(tree)):
            found = mean_across(self.bounds, self.assembly, tree, self.expectation)
            # A part may have had to simulate its answer, and the interval would be lost here.
            if found and self._are_exact(elements_read(tree)):
                return found
        return super().expectation(tree)

    def deviation(self, tree: Expression) -> float:
        if part := self._part_for(tree):
            return self.borrow(part, lambda other: other.deviation(tree))
        if summands := independent_summands(self.assembly, tree):
            return derived(lambda own: math.hypot(*own), list(map(self.deviation, summands)))
        return super().deviation(tree)

    def _until(self, condition: Expression) -> Solution | None:
        return self._part_for(condition)

    def mean_at(self, tree: Expression, time: float) -> float:
        if part := self._part_for(tree):
            return self.borrow(part, lambda other: other.mean_at(tree, time))
        factors, summed = zip(*terms(tree), strict=True)
        if summed[0] is not tree and self._are_exact(elements_read(tree)):
            means = [self.mean_at(own, time) for own in summed]
            if self._are_exact(elements_read(tree)):
                return _weighted(factors, means)
        return self.borrow(self._successor(tree, finite_time=True), lambda other: other.mean_at(tree, time))

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        if part := self._part_for(tree):
            return self.borrow(part, lambda other: other.transient(tree, times))
        factors, summed = zip(*terms(tree), strict=True)
        if summed[0] is not tree and self._are_exact(elements_read(tree)):
            if times is None:
                times = max((self.transient(own, None)[0] for own in summed), key=lambda own: own[-1])
            curves = [self.transient(own, times)[1] for own in summed]
            if self._are_exact(elements_read(tree)):
                return times, np.array(factors) @ np.array(curves)
        return super().transient(tree, times)

    def joint(self, first: str, second: str) -> Array:
        if part := self.assembly.holding({first, second}):
            return self.borrow(part, lambda other: other.joint(first, second))
        splitting = self.assembly.splitting
        rows, columns = (self.performance.elements[name].distribution for name in (first, second))
        if (
            self._are_exact({first, second})
            and splitting.are_independent(splitting.around([name]) for name in (first, second))
            and rows is not None
            and columns is not None
            and len(rows) * len(columns) <= LARGEST_JOINT
        ):
            return np.outer(rows, columns)
        return super().joint(first, second)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        part = self.assembly.holding({station})
        assert part
        return self.borrow_passage(part, station, customer_class, until_service)

    def _way_back(self, journey: Journey) -> Solution | None:
        """Whoever comes back to a station stays upstream of it, and so in its part."""
        return None if journey.origin is None else self.assembly.holding({journey.origin})

    def ways_of(self, journey: Journey) -> Ways | None:
        part = self._way_back(journey)
        return part.ways_of(journey) if part else None

    def _through_one_part(self, journey: Journey) -> Passage | None:
        """Nobody passes two parts, if they share no station."""
        network = self.network
        parts = [own for own in self.inner if journey.classes(own.network) and own.network.stations]
        stations = [name for own in parts for name in own.network.stations]
        if (
            len(set(stations)) < len(stations)
            or network.forks
            or network.lines
            or any(own.report.method == SIMULATION for own in parts)
            or why_no_chain(network.features)
            or may_stop_nowhere(network, journey)
        ):
            return None
        # To a part, those who go to another are done at once.
        passages = [(part, self.borrow_journey(part, journey)) for part in parts]
        return one_of(
            [
                (
                    _admitted(part, journey) * own.delayed / (own.at_once + own.delayed),
                    replace(own, at_once=0.0),
                )
                for part, own in passages
                if own.delayed
            ]
        )

    def travel(self, journey: Journey) -> Passage:
        if part := self._way_back(journey):
            return self.borrow_journey(part, journey)
        return self._through_one_part(journey) or super().travel(journey)
