"""What every way of solving a network delivers, and the value of a measure on it."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from macom.measures.estimates import Estimate
from macom.measures.journey_means import Ways
from macom.measures.listing import Listing
from macom.measures.passage import Passage, one_of
from macom.measures.results import Array, Performance, SolverReport, Truncation
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.journeys import Journey, only_stop, single_stops
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress, silent

T = TypeVar("T")


def squared(tree: Expression) -> Call:
    return Call("^", (tree, Number(2.0)))


class Solution:
    """A solved network. `states` and `transitions` are None unless a finite chain was solved.

    An engine overrides the questions that it can answer. Here, each goes to the next engine.
    """

    network: Network
    performance: Performance
    report: SolverReport
    states: int | None = None
    transitions: int | None = None
    # Solves a network otherwise, for a question about the long run or, as the two flags say, about a finite
    # time or a first passage.
    next_engine: Callable[..., "Solution"]
    by_chain: Callable[[Network, int | None, Progress], "Solution"]  # within so many states, with no shortcut
    listed: Listing | None = None  # kept once it has been asked for
    any_engine: Callable[[Network], "Solution"]  # solves another network, by the same engine if it suits
    whole_chain: Any = None  # builds the chain that a structural engine has spared, if it is asked for
    is_steady = True  # as many customers leave as come, which need not be so in one interval of a schedule

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.truncations: list[Truncation] = []
        # Told of later work too, such as a waiting time that is asked for after solving.
        self.progress: Progress = silent
        self._borrowed: dict[Solution, list[str]] = {}
        self._successors: dict[tuple[frozenset[tuple[str, str]], bool, bool], Solution] = {}
        self._passages: dict[tuple[str, int | None, bool], Passage] = {}
        self._journeys: dict[Journey, Passage] = {}

    def settle_figures(self) -> None:
        """Bring `performance` within the tolerance, for an engine that leaves this until it is needed."""

    def intervals(self) -> list["Solution"]:
        """One for each interval of the schedule, if there is one."""
        return []

    def take_stock(self, smallest: float = math.inf) -> None:
        """Bring the report and the warnings up to date with the intervals, and their smallest measure."""

    def expectation(self, tree: Expression) -> tuple[float, float]:
        """The stationary means of a state expression and of its absolute value. Raises NoValue."""
        return self.borrow(self._successor(tree), lambda other: other.expectation(tree))

    def deviation(self, tree: Expression) -> float:
        """The stationary standard deviation of a state expression, from the squares about its mean."""
        mean = self.expectation(tree)[0]
        if isinstance(mean, Estimate):
            return self._simulated_deviation(tree)
        if not math.isfinite(mean):
            return math.inf
        # The rounding of the mean must not pass for a spread of what hardly ever varies.
        centre = float(round(mean)) if abs(mean - round(mean)) < 1e-12 * abs(mean) else mean
        variance = self.expectation(squared(Call("-", (tree, Number(centre)))))[0]
        return self._simulated_deviation(tree) if isinstance(variance, Estimate) else math.sqrt(variance)

    def _simulated_deviation(self, tree: Expression) -> float:
        return self.borrow(self._successor(tree), lambda other: other.deviation(tree))

    def time_to(self, condition: Expression) -> float:
        """The mean time from the start until a condition first holds; inf if it may never."""
        other = self._successor(condition, first_passage=True)
        return self.borrow(other, lambda _: other.time_to(condition))

    def held_by(self, condition: Expression, times: Array, held: bool) -> list[float]:
        """The chance that a condition has held by each time, or that it has not. Neither is a complement."""
        other = self._successor(condition, first_passage=True)
        return self.borrow(other, lambda _: other.held_by(condition, times, held))

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        """Times after the start, chosen here if none are given, and the expression's mean at each."""
        return self.borrow(
            self._successor(tree, finite_time=True), lambda other: other.transient(tree, times)
        )

    def mean_at(self, tree: Expression, time: float) -> float:
        """One value of a transient."""
        if type(self).transient is Solution.transient:
            return self.borrow(
                self._successor(tree, finite_time=True), lambda other: other.mean_at(tree, time)
            )
        return float(self.transient(tree, np.array([time]))[1][0])

    def joint(self, first: str, second: str) -> Array:
        """The joint distribution of two stations' populations."""
        both = Call("+", (Name(first), Name(second)))
        return self.borrow(self._successor(both), lambda other: other.joint(first, second))

    def generator(self) -> Any:
        """The generator, or its first part if it is infinite, as a SciPy sparse array."""
        raise NotSolved(
            f"This network was solved by the {self.report.method} formula, so no generator was built."
        )

    def listing(self) -> Listing | None:
        """The states and their probabilities; None unless this network's own chain was solved."""
        return None

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        """Work out a waiting or sojourn time; `passage` keeps it."""
        return self.borrow_passage(self._successor(Name(station)), station, customer_class, until_service)

    def travel(self, journey: Journey) -> Passage:
        """Work out the time of a journey; `journey` keeps it."""
        if (stops := single_stops(self.network, journey)) and not why_no_chain(self.network.features):
            rates = {stop: rate for stop in stops if (rate := self._admissions(*stop))}
            if passage := one_of([(rate, self.passage(*stop, False)) for stop, rate in rates.items()]):
                return passage
        return self.borrow_journey(self._solved_anew(self.network), journey)

    def journey(self, journey: Journey) -> Passage:
        if journey.classes(self.network) == journey._replace(customer_class=None).classes(self.network):
            journey = journey._replace(customer_class=None)
        if journey not in self._journeys:
            stop = only_stop(self.network, journey)
            self._journeys[journey] = self.passage(*stop, False) if stop else self.travel(journey)
        return self._journeys[journey]

    def _admissions(self, station: str, customer_class: int | None) -> float:
        label = None if customer_class is None else self.network.classes[customer_class]
        served, gives_up, waiting, wait = (
            Solution.figure(self, Name(station, label, figure))
            for figure in ("throughput", "p_abandon", "mean_waiting", "mean_wait")
        )
        return waiting / wait if gives_up and waiting and wait else served or 0.0

    def ways_of(self, journey: Journey) -> Ways | None:
        """If they are known, and the mean of a stay does not depend on how a customer came there."""
        return None

    def with_only_the_sink(self, sink: str) -> "Solution":
        """The solution of the same network, in which whoever reaches another sink counts as lost."""
        kinds = self.network.kinds
        kinds = kinds | {name: "loss" for name, kind in kinds.items() if kind == "sink" and name != sink}
        if kinds == self.network.kinds:
            return self
        if (key := (frozenset(kinds.items()), False, False)) not in self._successors:
            question = {sink: Call("sojourn_if_served", (Name(sink),))}
            self._successors[key] = self.any_engine(replace(self.network, kinds=kinds, measures={**question}))
        return self._successors[key]

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        """Whether these station classes are known to be all empty again and again."""
        return False

    def needed_for(self, tree: Expression) -> Network:
        """The network, or a part of it in which what the expression reads behaves the same."""
        return self.network

    def _successor(
        self, tree: Expression, finite_time: bool = False, first_passage: bool = False
    ) -> "Solution":
        return self._solved_anew(self.needed_for(tree), finite_time, first_passage)

    def _solved_anew(
        self, network: Network, finite_time: bool = False, first_passage: bool = False
    ) -> "Solution":
        key = frozenset(network.kinds.items()), finite_time, first_passage
        if key not in self._successors:
            self._successors[key] = self.next_engine(network, finite_time, first_passage)
        return self._successors[key]

    def passage(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        if self.network.visitors[station] == [customer_class]:
            customer_class = None
        key = station, customer_class, until_service
        if key not in self._passages:
            self._passages[key] = self.follow(*key)
        return self._passages[key]

    def tell(self, doing: str, share: float | None) -> None:
        """A progress callback that follows later changes of `progress`."""
        self.progress(doing, share)

    def borrow(self, other: "Solution", ask: Callable[["Solution"], T]) -> T:
        """Another solution's answer, with what there is to beware of in it."""
        other.progress = self.tell
        answer = ask(other)
        self._take_cautions(other)
        return answer

    def borrow_passage(
        self, other: "Solution", station: str, customer_class: int | None, until_service: bool
    ) -> Passage:
        return self._borrowed_passage(other, lambda: other.passage(station, customer_class, until_service))

    def borrow_journey(self, other: "Solution", journey: Journey) -> Passage:
        return self._borrowed_passage(other, lambda: other.journey(journey))

    def _borrowed_passage(self, other: "Solution", find: Callable[[], Passage]) -> Passage:
        passage = self.borrow(other, lambda _: find())
        return passage.told_to(lambda ask: self.borrow(other, lambda _: ask()))

    def _take_cautions(self, other: "Solution") -> None:
        theirs = other.report
        if not other.truncations and theirs.confidence is None:
            if theirs.error_estimate > max(self.report.error_estimate, 1e-12):
                self.report = replace(self.report, error_estimate=theirs.error_estimate)
            return
        cut = {truncation.station: truncation for truncation in (*self.truncations, *other.truncations)}
        self.truncations = list(cut.values())
        self.warnings = [warning for warning in self.warnings if warning not in self._borrowed.get(other, ())]
        if theirs.confidence is None:
            notes = other.warnings
            self.report = replace(
                self.report, error_estimate=max(self.report.error_estimate, theirs.error_estimate)
            )
        else:
            notes = [f"They were simulated. {theirs.reason}", *other.warnings]
            simulated = ("services", "confidence", "seed", "warm_up", "stopped")
            self.report = replace(self.report, **{name: getattr(theirs, name) for name in simulated})
        self._borrowed[other] = [f"For some of the measures: {warning}" for warning in notes]
        self.warnings += self._borrowed[other]

    def figure(self, name: Name) -> float | None:
        assert name.figure is not None
        whole = self.performance.network
        if name.name == "network" and name.customer_class is None and name.figure in whole:
            return whole[name.figure]
        element = self.performance.elements[name.name]
        return element.classes.get(name.customer_class or "", element).figures[name.figure]

    def occupants(self, station: str, customer_class: int | None, until_service: bool) -> float:
        label = None if customer_class is None else self.network.classes[customer_class]
        return self.figure(Name(station, label, "mean_waiting" if until_service else "mean_number")) or 0.0
