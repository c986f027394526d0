"""What the exponential stand-in of an insensitive network may answer for it."""

from dataclasses import replace
from typing import Any

from macom.analysis.engines.disciplines import serves_in_order
from macom.analysis.engines.insensitive.moves import Moves
from macom.compiler.bounds.populations import Bounds
from macom.measures.journey_means import Ways
from macom.measures.passage import Passage
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.journeys import Journey
from macom.runtime.errors import NotKnown, NotSolved, TooLarge

_REASON = (
    "The long run depends on the service times only through their means, so exponential times stood in for "
    "them, with no loss of accuracy."
)


class InsensitiveSolution(Solution):
    """The populations are the stand-in's. Their course in time is not, nor is a time in which they change."""

    def __init__(self, bounds: Bounds, stand_in: Solution) -> None:
        super().__init__()
        self.network, self._bounds, self.stand_in = bounds.network, bounds, stand_in
        self.performance = stand_in.performance
        self.report = replace(stand_in.report, reason=f"{_REASON} {stand_in.report.reason}")
        self.states, self.transitions = stand_in.states, stand_in.transitions
        self.whole_chain = stand_in.whole_chain and replace(stand_in.whole_chain, stands_in=True)
        self._heard: list[str] = []
        self._take_cautions(stand_in)

    def _take_cautions(self, other: Solution) -> None:
        """The stand-in's hold for every figure, and not only for some measures."""
        if other is not self.stand_in:
            return super()._take_cautions(other)
        self.warnings = [*other.warnings, *(own for own in self.warnings if own not in self._heard)]
        self._heard, self.truncations = list(other.warnings), list(other.truncations)
        error = max(self.report.error_estimate, other.report.error_estimate)
        self.report = replace(self.report, error_estimate=error)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        try:
            return self.borrow(self.stand_in, lambda other: other.expectation(tree))
        except (TooLarge, NotKnown):
            return super().expectation(tree)

    def joint(self, first: str, second: str) -> Array:
        return self.borrow(self.stand_in, lambda other: other.joint(first, second))

    def generator(self) -> Any:
        raise NotSolved("A network with general times has no generator. Fit phases to them to get one.")

    def ways_of(self, journey: Journey) -> Ways | None:
        return self.stand_in.ways_of(journey)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        from macom.analysis.engines.service_times.passage import throughputs, undisturbed_passage

        bounds, rates = self._bounds, throughputs(self, station, customer_class)
        repeats = not until_service and not Moves(bounds).blocked.isdisjoint((station, c) for c in rates)
        if not repeats and (passage := undisturbed_passage(bounds, station, rates, until_service)):
            return passage
        resolved = self.network.stations[station]
        if (
            isinstance(resolved.speed, Number)
            and serves_in_order(resolved)
            and not bounds.nobody_waits(station)
        ):
            # Only the number found on arrival matters, and the exponential services of those.
            return self.borrow_passage(self.stand_in, station, customer_class, until_service)
        return super().follow(station, customer_class, until_service)
