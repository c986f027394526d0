"""Unbounded stations cut off at limits that grow until what lies beyond them is known not to matter.

A customer who comes to a station at its limit vanishes. That counts neither as a loss nor as congestion.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macom.analysis.engines.finite.solving import solve_finite
from macom.analysis.engines.tails import NOTHING
from macom.analysis.engines.truncation import questions
from macom.analysis.engines.truncation.drift import edge_of
from macom.analysis.engines.truncation.growth import Growth
from macom.analysis.engines.truncation.limits import (
    CHEAP_STATES,
    COARSEST,
    Budget,
    Limits,
    first_limits,
    refuse_if_hopeless,
    thresholds,
)
from macom.analysis.engines.truncation.questions import Answer, Edges
from macom.analysis.engines.truncation.stability import Stability, reaching_their_limits
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.measures.finite import ChainSolution
from macom.measures.listing import Listing
from macom.measures.passage import Moments, Passage
from macom.measures.results import Array, Truncation
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression, Name
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import NotKnown, NotSolved, TooLarge

_CLEAR_OF_THE_EDGE = 1e5  # so much likelier than the edge are the states that are listed

Question = Callable[[ChainSolution, Edges], Answer]


class TruncatedSolution(Solution):
    """The tails bound an answer's error, and the change between the last two chains checks that bound."""

    def __init__(self, bounds: Bounds, settings: Settings, why: str) -> None:
        super().__init__()
        self.network, self.progress = bounds.network, settings.progress
        self._bounds, self._why, self._tolerance = bounds, why, settings.tolerance
        # The solver's own error must not pass for movement.
        fine = min(settings.tolerance, max(settings.tolerance / 10, 1e-11))
        self._settings = replace(settings, tolerance=fine, progress=self.tell)
        self._seconds, self._accuracy = np.zeros(2), 0.0
        self._doubts: list[str] = []
        self._unsure_below: float | None = None
        self._coarse: tuple[ChainSolution, Edges] | None = None
        self._begin()

    def _begin(self) -> None:
        limits = first_limits(self._bounds)
        refuse_if_hopeless(self._bounds, limits, self._settings.max_states)
        self._stability = Stability(limits, self.tell)
        self._solve(limits, None)

    def settle_figures(self) -> None:
        if self._unsure_below is not None:
            return
        unseen = self._reach_thresholds()
        self._settled(partial(questions.figures, True), partial(questions.figures, False))
        left_out = sum(edge.tail.beyond() for edge in self._edges.values())
        self._unsure_below = left_out / COARSEST if unseen and left_out > NOTHING else -1.0
        smallest = questions.smallest_figures(self._fine, self._edges)
        if self._unsure_below > 0 or any(
            e.tail.beyond() > max(COARSEST * smallest[n], NOTHING) for n, e in self._edges.items()
        ):
            which = (
                "0 included, are not known"
                if self._unsure_below > 0
                else "though they no longer move, are not sure"
            )
            self._doubts = [
                f"Figures below {left_out / COARSEST:.0e}, {which}: they may depend on what was left out."
            ]
        self._publish()

    def figure(self, name: Name) -> float | None:
        value = super().figure(name)
        if value is not None and value <= (self._unsure_below or -1):
            raise NotKnown(
                f"{name.name}.{name.figure} is below {self._unsure_below:.0e}, and its value is not known: "
                f"some condition takes effect only beyond the chain, which cut off {self._where()}. Raise "
                "max-states."
            )
        return value

    def expectation(self, tree: Expression) -> tuple[float, float]:
        answer = self._settled(partial(questions.expectation, tree), reach=thresholds(self._bounds, [tree]))
        return float(answer.values[0]), float(answer.sizes[0])

    def joint(self, first: str, second: str) -> Array:
        self.settle_figures()
        return self._fine.joint(first, second)

    def generator(self) -> Any:
        return self._fine.generator()

    def listing(self) -> Listing:
        """Near an edge the probabilities are wrong, and so they are where several queues are long at once."""
        self.settle_figures()
        whole = self._fine.listing()
        if not self._edges:
            return whole
        chain, weights, rarity = whole.chain, whole.probabilities, np.ones(whole.chain.states)
        for name in self._edges:
            population = chain.population(name)
            rarity *= np.cumsum(np.bincount(population, weights)[::-1])[::-1][population]
        cut = max(sum(edge.probability for edge in self._edges.values()), NOTHING)
        known = rarity >= min(_CLEAR_OF_THE_EDGE * cut, 0.5)
        digits = round(math.log10(rarity[known].min() / cut)) - 1
        note = (
            "The chain is infinite, and was truncated. Listed are the states far from the cut; those nearest "
            f"to it have about {min(max(digits, 0), 6)} right digits."
        )
        return Listing(chain, weights, known, float(weights[~known].sum()), (note, *whole.notes))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        return self._settled_passage(
            questions.Followed(lambda own: own.passage(station, customer_class, until_service), [station])
        )

    def travel(self, journey: Journey) -> Passage:
        return self._settled_passage(
            questions.Followed(lambda own: own.journey(journey), list(self.network.stations))
        )

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        return self._fine.comes_to_empty(places)

    def _settled_passage(self, job: questions.Followed) -> Passage:
        def shares_at(times: Array, floor: float) -> Array:
            # A plot is read to a share of its height, and says where the chain was cut.
            plotted = partial(questions.passage, job, times, 1.0) if len(times) > 1 else None
            return self._settled(partial(questions.passage, job, times, floor), plotted).values

        def settled(which: Callable[[Passage], Moments]) -> Moments:
            if (rough := which(job.passage(self._fine)))[0] == math.inf:
                return rough
            first, second = self._settled(partial(questions.moments, job, which)).values.tolist()
            return first, second

        self.settle_figures()
        moments, success = (partial(settled, own) for own in (Passage.delay_moments, Passage.delay_success))
        return replace(job.passage(self._fine), shares_at=shares_at, moments=moments, success=success)

    def _settled(self, ask: Question, or_else: Question | None = None, reach: Limits | None = None) -> Answer:
        """The answer, from chains large enough for it or as large as is allowed.

        `or_else` is a laxer form of the question, which will do if that is much cheaper and two chains agree.
        `reach` are the limits by which an answer that is 0 so far may have begun.
        """
        while True:
            growth = Growth(self._fine.chain, self._edges, self._budget, self._tolerance, reach or {})
            answer, before = ask(self._fine, self._edges), ask(*self._coarse) if self._coarse else None
            # If the last chain was further off than its bound said, so is this one.
            excess = (
                max(2 * answer.change_since(before) / (before.bound() + self._tolerance), 1) if before else 1
            )
            error, wanted = answer.bound() * excess, growth.limits_for(answer, self._tolerance / excess)
            if or_else and error > self._tolerance:
                lax = or_else(self._fine, self._edges)
                error = min(error, max(lax.change_since(before) if before else math.inf, lax.bound()))
                lower = growth.limits_for(lax, min(self._tolerance, lax.bound() / 3))
                if growth.is_much_dearer(wanted, lower):
                    answer, wanted = replace(answer, stakes=lax.stakes), lower
                    wanted = wanted if error > self._tolerance else self._fine.chain.layout.limits
            elif error <= self._tolerance:
                wanted = self._fine.chain.layout.limits
            if not all(self._edges[tail.station].falls for tail, _ in answer.stakes):
                error, wanted = math.inf, growth.limits_for(answer, self._tolerance)
            wanted = growth.careful(answer, wanted)
            done = error <= self._tolerance and wanted == self._fine.chain.layout.limits
            if done or not (limits := growth.towards(answer, wanted)):
                break
            self._solve(limits, self._fine)
        if error > max(COARSEST, self._tolerance):
            raise self._out_of_reach(answer)
        self._accuracy = max(self._accuracy, error)
        self._publish()
        return answer

    def _reach_thresholds(self) -> bool:
        """Move the limits past the model's conditions and servers; say whether any is left beyond."""
        beyond = thresholds(self._bounds, state_expressions(self.network))
        for name in beyond:
            if self.network.stations[name].has_waiting:
                beyond[name] = max(beyond[name], int(self.network.stations[name].servers))
        while True:
            present = self._fine.chain.layout.limits
            wanted = {
                name: int(
                    min(
                        max(beyond[name] + 4, 2 * edge.limit * self._shuts_a_link(name)),
                        edge.tail.limit_for(0),
                    )
                )
                for name, edge in self._edges.items()
            }
            limits = present | {name: limit for name, limit in wanted.items() if limit > present[name]}
            if limits == present or self._budget.states(limits) > 5 * CHEAP_STATES:
                return limits != present
            self._solve(limits, self._fine)

    def _shuts_a_link(self, name: str) -> bool:
        """Whether a link carries nobody, and might with more customers at this station."""
        flows, network = self._fine.performance.link_flows, self.network
        crowded = self._bounds.crowded(self._bounds.classes_at(name), self._fine.chain.layout.limits[name])
        return any(
            not flows[link.index]
            and (
                link.origin in network.sources
                or any(flows[own.index] for own in network.links if own.target == link.origin)
            )
            and not (crowded.is_zero(link.when) or crowded.is_zero(link.weight))
            and not (crowded.ignores_region(link.when) and crowded.ignores_region(link.weight))
            for link in network.links
        )

    def _solve(self, limits: Limits, near: ChainSolution | None) -> None:
        """Solve with these limits, or with higher ones if the drift beyond them demands it."""
        self._coarse = (near, self._edges) if near else None
        while True:
            self._fine = near = solve_finite(self._bounds, self._settings, limits, near)
            self._seconds += near.report.build_seconds, near.report.solve_seconds
            self._budget = Budget(near.chain, self._settings.max_states)
            if not (higher := self._stability.look_beyond(near)):
                break
            limits, self._coarse = limits | higher, None
            if not self._budget.fits(limits):
                raise self._too_far(max(higher, key=higher.__getitem__), max(higher.values()))
        drifts = self._stability.drifts
        self._edges: Edges = {
            name: edge_of(near, name, drifts[name]) for name in reaching_their_limits(near.chain)
        }
        self._publish()

    def _too_far(self, name: str, population: float) -> NotKnown:
        return NotKnown(
            f"The figures are not known: the queue at {self.network.called(name)} tends to grow as far out "
            f"as {f'{population:,.0f}' if population < MAX_COUNT else 'a billion or more'} customers, and a "
            "chain that reaches there has too many states. Give it a capacity, lower its load, or raise "
            "max-states."
        )

    def _where(self) -> str:
        return ", ".join(
            f"{self.network.called(name)} at {edge.limit:,} customers "
            f"(probability {edge.probability:.1e} at the edge)"
            for name, edge in self._edges.items()
        )

    def _out_of_reach(self, answer: Answer) -> NotSolved:
        for tail, _ in answer.stakes:
            if (horizon := self._stability.drifts[tail.station].horizon) > self._edges[tail.station].limit:
                return self._too_far(tail.station, horizon)
            if tail.beyond() > 1e200:
                return NotKnown(
                    f"The expression grows so fast with {self.network.called(tail.station)} that its mean is "
                    "not known."
                )
        return TooLarge(
            "The model is too large: the figures would be still moving at the most states allowed, and so "
            f"are not known. A chain of {self._fine.chain.states:,} states cut off {self._where()}. Give the "
            "stations capacities, use the discipline 'random' where classes share a queue, or raise "
            "max-states."
        )

    def _publish(self) -> None:
        fine, report = self._fine, self._fine.report
        self.performance, self.states, self.transitions = fine.performance, fine.states, fine.transitions
        self.report = replace(
            report,
            reason=f"As {self._why}, the chain was truncated. {report.reason}"
            if self._edges
            else report.reason,
            error_estimate=max(report.error_estimate, self._accuracy),
            build_seconds=float(self._seconds[0]),
            solve_seconds=float(self._seconds[1]),
        )
        self.truncations = [Truncation(name, e.limit, e.probability) for name, e in self._edges.items()]
        self.warnings = (
            fine.warnings + [f"The chain was truncated: {self._where()}."] * bool(self._edges) + self._doubts
        )
