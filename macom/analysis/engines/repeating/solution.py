"""One unbounded queue, solved exactly: the chain repeats, and its tail is summed in closed form."""

import math
import time
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from macom.analysis.engines.finite.deadlocks import deadlock
from macom.analysis.engines.finite.solving import report_of
from macom.analysis.engines.product_form.marginals import LONGEST_DISTRIBUTION, UNLISTED
from macom.analysis.engines.repeating.deep_passage import DeepPassage
from macom.analysis.engines.repeating.far_levels import far_moments
from macom.analysis.engines.tails import NOTHING, Tail, mean_with_tails
from macom.analysis.engines.traffic import overloaded
from macom.analysis.settings import Settings
from macom.compiler.bounds.intervals import linear
from macom.compiler.bounds.populations import least_number
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.generation.chain import StateSpace, build_chain
from macom.compiler.generation.repeating import Levels
from macom.compiler.generation.tagging import stands_alone
from macom.compiler.generation.tallying import tally
from macom.measures.figures import Counts, Occupancy, performance
from macom.measures.finite import (
    counts_over,
    empty_in_some,
    expectation_over,
    joint_over,
    journey_over,
    passage_over,
    values_in,
)
from macom.measures.listing import Listing
from macom.measures.passage import Moments, Passage
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import Overloaded, TooLarge
from macom.solver.unbounded import RepeatingChain, solve_unbounded

_MOST_UNROLLED = 20_000_000
_FEWEST_LEVELS, _MOST_LISTED = 20, 200_000


class RepeatingSolution(Solution):
    """What does not tell high levels apart is measured on a finite part, with the tail on its last level."""

    def __init__(self, levels: Levels, settings: Settings, build_seconds: float) -> None:
        super().__init__()
        self._levels, self._bounds, self._settings = levels, levels.chain.layout.bounds, settings
        self.network, self.progress = self._bounds.network, settings.progress
        began = time.perf_counter()
        chain = RepeatingChain(*levels.blocks())
        try:
            self._answer = solve_unbounded(
                chain,
                settings.method,
                tolerance=settings.tolerance,
                max_iterations=settings.max_iterations,
                initial=levels.chain.initial[: levels.boundary],
                progress=settings.progress,
            )
        except Overloaded:
            raise overloaded(self.network, levels.station, chain.load) from None
        self.report = report_of(self._answer, build_seconds, time.perf_counter() - began)
        self.performance = performance(self.network, self._counts())

    def folded(self, count: int, cut_off: bool = False) -> tuple[StateSpace, Array]:
        """The boundary and so many levels, the last of which stands for all from there on."""
        if count * self._levels.phases > _MOST_UNROLLED:
            raise TooLarge(
                f"This measure reaches {count:,} customers deep into "
                f"{self.network.called(self._levels.station)}, which takes too many states. Ask for a "
                "smaller time or number, or lower the load."
            )
        explicit = self._answer.levels(count - 1).ravel()
        weights = np.concatenate([self._answer.boundary, explicit, self._answer.tail(count - 1)])
        return self._levels.unrolled(count, cut_off), weights

    def _beyond(self, count: int) -> float:
        return float(self._answer.tail(count).sum())

    def _counts(self) -> Counts:
        name, (space, weights) = self._levels.station, self.folded(1)
        counted = tally(space, weights)
        counts = counts_over(space, weights, counted)
        self.warnings += self._answer.warnings + deadlock(space, weights, counted)
        station_class = name, self.network.visitors[name][0]
        own, further = counts.traffic[station_class], float(self._answer.moment(0).sum())
        if not self.network.stations[name].starts_at_once:
            queued = own.queue_length + further
            own = replace(own, queue_length=queued, passing_queue_length=queued)
        counts.traffic[station_class] = replace(
            own, present=own.present + further, passing_present=own.present + further
        )
        counts.occupancy[name] = counts.class_occupancy[station_class] = Occupancy(
            0.0, *self._distributions(space)
        )
        return counts

    def _distributions(self, space: StateSpace) -> tuple[Array, Array]:
        levels, slot = self._levels, space.layout.population[self._levels.station]
        wanted = max(self._answer.levels_holding(UNLISTED), 1)
        count = min(wanted, LONGEST_DISTRIBUTION, max(_MOST_UNROLLED // levels.phases, 1))
        if count < wanted:
            self.warnings.append(
                f"The listed distribution of {self.network.called(levels.station)} stops at "
                f"{levels.first + count:,} customers, with a probability of {self._beyond(count):.1e} "
                "beyond. The figures include it."
            )
        explicit, length = self._answer.levels(count), levels.first + count
        low = tally(space, np.append(self._answer.boundary, np.zeros(levels.phases)))
        in_time, as_seen = np.zeros(length), np.zeros(length + levels.up + len(low.as_seen(slot)))
        in_time[: levels.first], in_time[levels.first :] = (
            low.in_time(slot)[: levels.first],
            explicit.sum(axis=1),
        )
        as_seen[: len(low.as_seen(slot))] = low.as_seen(slot)
        # Each phase is put on a level of its own, so that one tally shows what its offers find around it.
        width, phases = levels.down + levels.up, np.arange(levels.phases)
        apart = tally(StateSpace(levels.endless, levels.keys(phases * width, phases)), np.ones(levels.phases))
        lowest = levels.first - levels.down
        around = apart.as_seen(slot)[lowest : lowest + width * levels.phases].reshape(levels.phases, width)
        for offset in np.flatnonzero(around.any(axis=0)):
            as_seen[lowest + offset : lowest + offset + count] += explicit @ around[:, offset]
        return in_time, as_seen[:length]

    def expectation(self, tree: Expression) -> tuple[float, float]:
        bounds, levels = self._bounds, self._levels
        region, deepest = bounds.classes_at(levels.station), self._answer.levels_holding(NOTHING) + 1
        settled = least_number(lambda n: bounds.crowded(region, n).ignores_region(tree))
        if settled is not None:
            return expectation_over(*self.folded(min(max(settled - levels.first + 1, 1), deepest)), tree)
        name, count = levels.station, self._answer.levels_holding(1e-12) + 1
        ends = levels.first + count, levels.first + max(deepest, count + 1)
        tail = Tail.falling(name, ends, (self._beyond(count), self._beyond(ends[1] - levels.first)))

        def mean_within(limits: dict[str, int]) -> tuple[float, float]:
            return expectation_over(*self.folded(limits[name] - levels.first + 1), tree)

        if mean := mean_with_tails(bounds, tree, [tail], mean_within, 1e-2 * self._settings.tolerance):
            return mean
        raise NoValue(f"The expression grows too fast with {self.network.called(name)} to have a mean.")

    def deviation(self, tree: Expression) -> float:
        def within(count: int) -> Moments:
            space, weights = self.folded(count)
            values = values_in(space, tree)
            values -= values[0]
            return float(values @ weights), float((values - values @ weights) ** 2 @ weights)

        needed = self._answer.levels_holding(1e-14)
        far = linear(self.network, tree) and far_moments(self._answer, within, needed)
        return math.sqrt(far[1]) if far else super().deviation(tree)

    def joint(self, first: str, second: str) -> Array:
        deep = self._levels.station in (first, second)
        return joint_over(*self.folded(self._answer.levels_holding(1e-12) + 1 if deep else 1), first, second)

    def generator(self) -> Any:
        return self._levels.chain.rates.to_scipy()

    def listing(self) -> Listing:
        levels, answer = self._levels, self._answer
        count = max(min(answer.levels_holding(1e-12), _MOST_LISTED // levels.phases), _FEWEST_LEVELS)
        limits = {name: limit + count for name, limit in levels.chain.layout.limits.items()}
        chain = build_chain(self._bounds, limits, roomy=True, progress=self.tell)
        known = chain.population(levels.station) < levels.first + count
        probabilities = np.zeros(chain.states)
        probabilities[known] = np.append(answer.boundary, answer.levels(count))
        note = (
            f"The chain is infinite. Listed are the states with up to {levels.first + count - 1:,} customers "
            f"at {self.network.called(levels.station)}."
        )
        return Listing(chain, probabilities, known, self._beyond(count), (note, *answer.warnings))

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        return not self._answer.warnings and empty_in_some(*self.folded(1), places)

    def travel(self, journey: Journey) -> Passage:
        def within(count: int) -> Passage:
            return journey_over(self, *self.folded(count, True), journey)

        return DeepPassage(within, self._answer, None, self._settings.tolerance * 1e-3).passage()

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        bounds, unbounded = self._bounds, self._levels.station
        alone = stands_alone(bounds, station)

        def within(count: int) -> Passage:
            return passage_over(self, *self.folded(count, not alone), station, customer_class, until_service)

        if station != unbounded and (alone or unbounded not in Surroundings(bounds, station).elements):
            return within(1)
        own, pace = self.network.stations[unbounded], None
        if alone:
            fastest = own.service(self.network.visitors[unbounded][0]).exits.max()
            pace = float(own.servers * fastest * getattr(own.speed, "value", 1.0))
        waits = self.performance.elements[unbounded].figures["p_wait"] or 1.0
        return DeepPassage(within, self._answer, pace, waits * self._settings.tolerance * 1e-3).passage()
