"""Single servers side by side, each solved for itself."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from macom.analysis.engines.engine import DoesNotApply, OutOfReach
from macom.analysis.engines.fates import Routing
from macom.analysis.engines.fixed_ways import fixed_ways
from macom.analysis.engines.service_times.passage import service_passage
from macom.analysis.engines.single_server import waiting
from macom.analysis.engines.single_server.means import mean_of
from macom.analysis.engines.single_server.moments import moments_at
from macom.analysis.engines.single_server.server import Server
from macom.analysis.engines.state_expressions import linear_mean
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.measures.figures import Counts, Occupancy, performance
from macom.measures.journey_means import Ways
from macom.measures.passage import Passage
from macom.measures.results import Array, ElementResult, SolverReport, TimeDistribution
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.journeys import Journey
from macom.runtime.errors import NotSolved

T = TypeVar("T")

_LARGEST_JOINT = 4_000_000


@dataclass(frozen=True)
class _ExactWherePossible(Passage):
    """What its own `shares_at` cannot reach is asked of `otherwise`."""

    otherwise: Callable[[], Passage] = lambda: Passage(0.0)

    def _ask(self, question: Callable[[Passage], T]) -> T:
        try:
            return question(
                Passage(self.at_once, self.delayed, self.typical, self.shares_at, moments=self.moments)
            )
        except OutOfReach:
            return question(self.otherwise())

    def distribution(
        self, times: Sequence[float] | Array | None, given_delay: bool = False, floor: float = 0.0
    ) -> TimeDistribution:
        return self._ask(lambda passage: passage.distribution(times, given_delay, floor))

    def share_within(self, time: float) -> float:
        return self._ask(lambda passage: passage.share_within(time))

    def share_beyond(self, time: float) -> float:
        return self._ask(lambda passage: passage.share_beyond(time))

    def deviation(self) -> float:
        return self._ask(lambda passage: passage.deviation())

    def quantile(self, p: float, given_delay: bool = False) -> float:
        return self._ask(lambda passage: passage.quantile(p, given_delay))


def _occupancy(server: Server, at: int | None) -> Occupancy:
    terms = server.listed(at)
    return Occupancy(server.chances()[2], terms, terms)


def _as_arrivals_find_it(element: ElementResult) -> ElementResult:
    """Poisson arrivals find the time averages, which are not to be scaled to 1 if their list is cut short."""
    seen = None if element.arrival_distribution is None else element.distribution
    classes = {label: _as_arrivals_find_it(own) for label, own in element.classes.items()}
    return replace(element, arrival_distribution=seen, classes=classes)


class SingleServerSolution(Solution):
    def __init__(self, bounds: Bounds, settings: Settings) -> None:
        super().__init__()
        began = time.perf_counter()
        self.network, self._bounds, self._tolerance = bounds.network, bounds, settings.tolerance
        self.progress, offered = settings.progress, Routing(self.network, {}).offered()
        self._servers = {
            name: self._server(name, rates)
            for name, classes in self.network.visitors.items()
            if (rates := {c: offered.offers[name, c] for c in classes if offered.offers[name, c]})
        }
        try:
            room = {
                (name, c): (sum(own.chances()[:2]), own.chances()[2])
                for name, own in self._servers.items()
                for c in self.network.visitors[name]
            }
        except (NotSolved, OutOfReach):
            raise DoesNotApply("the chain of what its departures leave behind is too large") from None
        self.performance = performance(self.network, self._counts(Routing(self.network, room)))
        for name in self._servers:
            self.performance.elements[name] = _as_arrivals_find_it(self.performance.elements[name])
        self.report = SolverReport(*self._method_and_reason(), 0, 0.0, 0.0, 0.0, time.perf_counter() - began)
        self._note_error()

    def _method_and_reason(self) -> tuple[str, str]:
        return "M/G/1", (
            "Poisson streams feed a single server, so the figures follow exactly from the service times: by "
            "the formula of Pollaczek and Khinchine, and from the chain of what each departure leaves behind."
        )

    def _server(self, name: str, rates: dict[int, float]) -> Server:
        return Server(self.network, name, rates, self.tell)

    def _note_error(self) -> None:
        error = max([self.report.error_estimate, *(server.error for server in self._servers.values())])
        self.report = replace(self.report, error_estimate=error)

    def _counts(self, routing: Routing) -> Counts:
        places = [
            (name, own, *pair) for name, own in self._servers.items() for pair in enumerate(own.classes)
        ]
        counts = routing.counts({(name, c): server.traffic(at) for name, server, at, c in places})
        counts.class_occupancy = {(name, c): _occupancy(server, at) for name, server, at, c in places}
        for name, server in self._servers.items():
            counts.occupancy[name] = _occupancy(server, None)
            self._warn(server, max(counts.traffic[name, c].present for c in server.classes))
        return counts

    def _warn(self, server: Server, mean_number: float) -> None:
        if mean_number == math.inf:
            self.warnings.append(
                f"The mean wait at station '{server.name}' is infinite, and so are its mean numbers, since a "
                "service time there has an infinite variance. The queue is stable, and every wait ends."
            )
        for at, left_out in server.cut_short().items():
            if left_out > self._tolerance and (terms := server.listed(at)) is not None:
                whose = "" if at is None else f"class '{self.network.classes[server.classes[at]]}' at "
                self.warnings.append(
                    f"The listed distribution of {whose}station '{server.name}' stops at {len(terms) - 1:,} "
                    f"customers, with a probability of {left_out:.1e} beyond. The figures include it."
                )

    def _nonlinear(self, tree: Expression) -> tuple[float, float]:
        return mean_of(self._bounds, self._servers, tree)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        try:
            return linear_mean(self, tree) or self._nonlinear(tree)
        except OutOfReach:
            return super().expectation(tree)
        finally:
            self._note_error()

    def joint(self, first: str, second: str) -> Array:
        rows, columns = (self.performance.elements[name].distribution for name in (first, second))
        if rows is None or columns is None:
            return super().joint(first, second)
        rows, columns = (own[: np.flatnonzero(own > 1e-12)[-1] + 1] for own in (rows, columns))
        if len(rows) * len(columns) > _LARGEST_JOINT:
            raise NotSolved(
                f"The joint distribution of '{first}' and '{second}' has too many entries to show."
            )
        return np.diag(rows) if first == second else np.outer(rows, columns)

    def ways_of(self, journey: Journey) -> Ways | None:
        return fixed_ways(self, journey)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        server = self._servers.get(station)
        positions = [
            at for at, c in enumerate(server.classes if server else ()) if customer_class in (None, c)
        ]
        if not (server and positions):
            return Passage(0.0)
        # The rates of those who are served at once, and of those who are not.
        rates = {at: server.rates[at] * np.array(server.chances(at)[:2]) for at in positions}
        if server.station.capacity == 1 and not until_service:
            return service_passage([(own[0], server.times[at]) for at, own in rates.items()], server.speed)
        instant = float(sum(own[0] for own in rates.values())) if until_service else 0.0
        delays = {
            at: float(rate) for at, own in rates.items() if (rate := own[1] if until_service else own.sum())
        }
        if not (delayed := sum(delays.values())):
            return Passage(instant)

        @cache
        def otherwise() -> Passage:
            return Solution.follow(self, station, customer_class, until_service)

        # Classes of one priority wait alike.
        alike = [server.ranks.index(rank) if until_service else at for at, rank in enumerate(server.ranks)]
        chances = cache(
            partial(waiting.tail_and_cdf, server, until_service=until_service, tolerance=self._tolerance)
        )

        def shares_at(times: Array, floor: float) -> Array:
            shares = np.zeros((3, len(times)))
            for step, moment in enumerate(times.tolist()):
                self.tell("Working out the times", step / len(times))
                found = {at: np.array(chances(at)(moment, floor)) for at in {alike[own] for own in delays}}
                shares[:2, step] = sum(rate / delayed * found[alike[at]] for at, rate in delays.items())
            self._note_error()
            return shares

        typical = self.occupants(station, customer_class, until_service) / delayed
        # A heavy tail can put the mean far beyond nearly every wait.
        typical = min(typical, 10 * server.servers * server.loads.sum() / server.rates.sum() / server.spare)
        moments = partial(moments_at, server, delays, until_service)
        return _ExactWherePossible(instant, delayed, float(typical), shares_at, otherwise, moments=moments)
