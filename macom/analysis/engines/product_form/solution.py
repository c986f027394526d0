"""Open networks of product form (Jackson; Baskett, Chandy, Muntz and Palacios), solved by the formula.

In the steady state the stations are independent, and each is distributed as if Poisson streams fed it. So a
question about a few stations, which the formula does not answer itself, is put to those stations alone.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from macom.analysis.engines.disciplines import keeps_waiting, serves_in_order
from macom.analysis.engines.fixed_ways import fixed_ways
from macom.analysis.engines.product_form.independence import independent_mean
from macom.analysis.engines.product_form.marginals import Marginal
from macom.analysis.engines.product_form.paths import is_free_of_overtaking, path_chain
from macom.analysis.engines.state_expressions import linear_mean
from macom.analysis.engines.subnetworks import cut_down, side_by_side
from macom.analysis.engines.traffic import Flows, flows_of, offered_work
from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import serves_at_one_rate
from macom.compiler.bounds.relevance import Surroundings
from macom.measures.figures import Counts, Occupancy, performance, steady_traffic
from macom.measures.journey_means import Ways
from macom.measures.passage import Passage, passage_of
from macom.measures.results import Array, SolverReport
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import compute
from macom.modelworld.expressions.syntax import Expression, Name, Number, names_in
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import Demand, Network, ResolvedStation
from macom.runtime.errors import NotSolved

_ONE = Number(1.0)
_MOST_STAGES = 3_000
_LARGEST_GRID = 4_000_000


class ProductFormSolution(Solution):
    """`by_chain` solves a network without the formula."""

    def __init__(self, bounds: Bounds, by_chain: Callable[[Network], Solution]) -> None:
        super().__init__()
        began = time.perf_counter()
        self.network, self._bounds, self._by_chain = bounds.network, bounds, by_chain
        self._flows: Flows = flows_of(bounds)
        self.performance = performance(self.network, self._counts())
        reason = "The network is open and of product form, so its stations follow from the traffic equations."
        error = 1e-15 * len(self.network.kinds) / min(1 - self._marginal(n).load for n in bounds.unbounded)
        self.report = SolverReport("product-form", reason, 0, 0.0, error, 0.0, time.perf_counter() - began)

    def _speed(self, name: str) -> float:
        return compute(self.network.stations[name].speed, lambda _: math.nan)

    def _erlangs(self, name: str, c: int) -> float:
        return self._flows.through[name, c] * self.network.stations[name].service(c).mean / self._speed(name)

    def _marginal(self, name: str) -> Marginal:
        erlangs = offered_work(self._bounds, self._flows, name) / self._speed(name)
        return Marginal.of(erlangs, self.network.stations[name].servers)

    def _lost_at_once(self, place: StationClass, known: dict[StationClass, float]) -> float:
        kind = self.network.kinds[place[0]]
        if kind in ("source", "conex") and place not in known:
            steps = (((link.target, link.delivers(place[1])), s) for link, s in self._flows.shares[place])
            known[place] = sum(share * self._lost_at_once(step, known) for step, share in steps)
        return known.get(place, float(kind == "loss"))

    def _counts(self) -> Counts:
        network, flows = self.network, self._flows
        counts = Counts(link_flows=[0.0] * len(network.links))
        for place, shares in flows.shares.items():
            for link, share in shares:
                counts.link_flows[link.index] += flows.through[place] * share
        for name, source in network.sources.items():
            rate, lost = (
                flows.through[name, source.customer_class],
                self._lost_at_once((name, source.customer_class), {}),
            )
            counts.sources[name] = rate, rate * lost, lost
        for name, size in network.pools.items():
            counts.occupancy[name] = Occupancy(float(size == 0), np.ones(1), np.zeros(1))
        for name, station in network.stations.items():
            p_wait, excess, whole, by_class = self._queue_of(name)
            counts.occupancy[name] = Occupancy(float(station.capacity == 0), whole, whole * bool(by_class))
            for c, (share, own) in by_class.items():
                rate, busy = flows.through[name, c], self._erlangs(name, c)
                counts.traffic[name, c] = steady_traffic(
                    offers=rate,
                    admissions=rate,
                    completions=rate,
                    waits=rate * p_wait * keeps_waiting(station),
                    queue_length=share * excess * keeps_waiting(station),
                    busy=busy,
                    present=busy + share * excess,
                )
                counts.class_occupancy[name, c] = Occupancy(0.0, own, own)
        return counts

    def _share(self, name: str, classes: list[int]) -> float:
        whole = sum(self._erlangs(name, c) for c in self.network.visitors[name])
        return sum(self._erlangs(name, c) for c in classes) / whole if whole else 1.0

    def _queue_of(self, name: str) -> tuple[float, float, Array, dict[int, tuple[float, Array]]]:
        """The chance that all servers are taken, the mean number beyond them, and the population's
        distribution; then for each class its share of that number, and its own distribution."""
        marginal = self._marginal(name)
        shares = {c: self._share(name, [c]) for c in self.network.visitors[name]}
        by_class = {c: (share, marginal.distribution(share)) for c, share in shares.items()}
        excess = marginal.p_wait * marginal.load / (1 - marginal.load)
        return marginal.p_wait, excess, marginal.distribution(), by_class

    def _alone(self, stations: dict[str, ResolvedStation], rates: dict[StationClass, float]) -> Solution:
        return self._by_chain(side_by_side(self.network, stations, rates))

    def needed_for(self, tree: Expression) -> Network:
        """The stations that it reads, and those upstream. No other affects them."""
        names = {node.name for node in names_in(tree)}
        return cut_down(self.network, Surroundings(self._bounds, *names).elements)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        return linear_mean(self, tree) or self._nonlinear(tree)

    def _distribution_of(self, name: Name) -> Array:
        classes = [c for _, c in classes_read(self.network, name)]
        return self._marginal(name.name).distribution(self._share(name.name, sorted(classes)), 1e-305)

    def _nonlinear(self, tree: Expression) -> tuple[float, float]:
        network, names = self.network, dict.fromkeys(names_in(tree))
        if any(node.name in network.pools or not classes_read(network, node) for node in names):
            return super().expectation(tree)
        # Two readings of one station are not independent.
        apart = len({node.name for node in names}) == len(names)
        if apart and (answer := independent_mean(self._bounds, tree, self._distribution_of)):
            return answer
        # Only the mean of a service time matters to the populations, and classes only if they are read.
        unit = Demand(Phases(np.ones(1), np.zeros((1, 1)), np.ones(1)), 0.0, {})
        stations, rates = {}, dict[StationClass, float]()
        for name in dict.fromkeys(node.name for node in names):
            by_class = any(node.name == name and node.customer_class for node in names)
            demands = (unit,) * len(network.classes)
            stations[name] = replace(network.stations[name], discipline="ps", speed=_ONE, demands=demands)
            for c in network.visitors[name]:
                station_class = name, c if by_class else 0
                rates[station_class] = rates.get(station_class, 0.0) + self._erlangs(name, c)
        return self.borrow(self._alone(stations, rates), lambda part: part.expectation(tree))

    def joint(self, first: str, second: str) -> Array:
        rows, columns = (self._marginal(name).distribution() for name in (first, second))
        rows, columns = (
            rows[: np.flatnonzero(rows > 1e-12)[-1] + 1],
            columns[: np.flatnonzero(columns > 1e-12)[-1] + 1],
        )
        if len(rows) * len(columns) > _LARGEST_GRID:
            raise NotSolved(
                f"The joint distribution of '{first}' and '{second}' has too many entries to show."
            )
        return np.diag(rows) if first == second else np.outer(rows, columns)

    def travel(self, journey: Journey) -> Passage:
        stops = sum(
            1 + self.network.stations[name].service(c).order for name, c in self._bounds.station_classes
        )
        plain = all(
            own.servers == math.inf or serves_at_one_rate(self.network, name)
            for name, own in self.network.stations.items()
        )
        if (
            journey.origin is not None
            or stops > _MOST_STAGES
            or not plain
            or not is_free_of_overtaking(self.network)
        ):
            return super().travel(journey)
        chain = path_chain(self.network, self._flows, journey, cache(self._marginal))
        return passage_of([chain], self.performance.network["mean_number"] or 0.0, self.tell)

    def ways_of(self, journey: Journey) -> Ways | None:
        return fixed_ways(self, journey)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        resolved, classes = self.network.stations[station], self.network.visitors[station]
        rates = {(station, c): self._flows.through[station, c] for c in classes}
        if not classes or (until_service and not keeps_waiting(resolved)):
            return Passage(sum(rate for (_, c), rate in rates.items() if customer_class in (None, c)))
        if resolved.servers == math.inf:
            # Nobody affects anybody: one server that turns others away shows the same times.
            rates = {
                station_class: rate
                for station_class, rate in rates.items()
                if customer_class in (None, station_class[1])
            }
            other = self._alone(
                {station: replace(resolved, servers=1, capacity=1)}, rates or {(station, classes[0]): 0}
            )
            customer_class = None
        elif serves_in_order(resolved):
            # An arrival finds the steady state, and then only those ahead matter, whatever their classes.
            wanted = customer_class is None or rates.get((station, customer_class), 0) > 0
            other = self._alone({station: resolved}, {(station, classes[0]): sum(rates.values()) * wanted})
            customer_class = None
        else:
            return super().follow(station, customer_class, until_service)
        return self.borrow_passage(other, station, customer_class, until_service)
