"""The figures of a loss network, and its answers to questions."""

import math
import time
from collections.abc import Mapping

import numpy as np

from macom.analysis.engines.convolution.engine import LONGEST
from macom.analysis.engines.convolution.lattice import marginal
from macom.analysis.engines.convolution.outcomes import Count, Part
from macom.analysis.engines.convolution.solution import ConvolvedSolution, Units, passing, summed
from macom.analysis.engines.disciplines import is_delay
from macom.analysis.engines.fates import Routing
from macom.analysis.engines.loss.engine import LossPlan
from macom.analysis.engines.loss.occupancies import Occupancies, View
from macom.analysis.engines.loss.routes import Limit, Route, new_limit, reduced
from macom.analysis.engines.state_expressions import paces_of
from macom.compiler.bounds.intervals import StationClass, classes_read, counted_by
from macom.measures.figures import Counts, Occupancy, Traffic, performance
from macom.measures.results import Array, SolverReport
from macom.modelworld.expressions.syntax import Name
from macom.runtime.progress import Progress

_MOST_WORK_UNASKED, _MOST_POINTS_UNASKED = 2e8, 15_000_000


def _reason(plan: LossPlan) -> str:
    poisson = all(route.is_poisson for route in plan.routes)
    how = "the recursion of Kaufman and Roberts" if poisson else "convolution"
    return f"It is a loss network with fixed routes, of product form, so the figures follow exactly by {how}."


def _spaced(terms: Array, step: int) -> Array:
    spaced = np.zeros((len(terms) - 1) * step + 1)
    spaced[::step] = terms
    return spaced


class LossSolution(ConvolvedSolution):
    def __init__(self, plan: LossPlan, progress: Progress) -> None:
        super().__init__(plan.bounds, progress)
        began, self._routes = time.perf_counter(), {route.place: route for route in plan.routes}
        self._lattice = Occupancies(plan.routes, plan.limits, self._keep_on)
        views = list(self._lattice.views())
        self._in_time = {route.place: own for route, own, _ in views}
        self._seen = {route.place: own for route, _, own in views}
        counts = self._counts()
        # A mean follows both from the admissions and from the distribution, by different sums.
        means = [
            (counts.traffic[k].present, own.own @ np.arange(len(own.own))) for k, own in self._in_time.items()
        ]
        miss = max((abs(first / second - 1) for first, second in means if second > 1e-200), default=0.0)
        error = float(10 * miss) + 2e-16 * (plan.longest + 50) * math.log(plan.longest + 50)
        self.performance = performance(self.network, counts)
        self.report = SolverReport(
            "convolution", _reason(plan), 0, 0.0, error, 0.0, time.perf_counter() - began
        )

    def _over_time(self, limit: Limit) -> Array:
        own = self._in_time[next(iter(limit.units))]
        return own.axes.get(limit, own.own)

    def _found(self, station: str, c: int) -> Array:
        route, seen = self._routes[station, c], self._seen[station, c]
        if route.own.station is not None:
            # As many find n there as leave n behind.
            found = self._in_time[station, c].own[1:] * paces_of(self.network, station, route.own.top)
        elif is_delay(self._bounds, station):
            found = np.ones(1)  # it makes no difference to anybody
        else:
            found = next(own for axis, own in seen.admitted.items() if axis.station == station)[:-1]
        return found / (found.sum() or 1)

    def _traffic(self, place: StationClass, offers: float) -> Traffic:
        seen, found = self._seen[place], self._found(*place)
        paces, station = paces_of(self.network, place[0], len(found)), self.network.stations[place[0]]
        return passing(
            station, place[1], offers * seen.room, found, paces, offers=offers, refusals=offers * seen.no_room
        )

    def _spread(self, element: str, offers: Mapping[StationClass, float]) -> tuple[Array, Array, int] | None:
        """Of a station or a pool: its distribution, the offers that find each value, and their step."""
        units, step = reduced(counted_by(self.network, Name(element)))
        routes = [self._routes[place] for place, _ in sorted(units)]
        axis = next((own for own in self._lattice.axes if own.units == dict(units)), None)
        if axis or len(routes) == 1:
            limit = axis or routes[0].own
            seen = [offers[k] * self._seen[k].axes.get(limit, self._seen[k].own) for k in limit.units]
            return self._over_time(limit), summed(seen), step
        axes = [*self._lattice.axes, new_limit(self._bounds, element, units)]
        wider = Occupancies(self._lattice.routes, axes, self._keep_on)
        if math.prod(wider.shape) > _MOST_POINTS_UNASKED or wider.work(views_only=True) > _MOST_WORK_UNASKED:
            self.warnings.append(
                f"The distribution of {self.network.kinds[element]} '{element}' is left out, as it "
                "would take long. The figures do not depend on it."
            )
            return None
        seen = [
            offers[own.place] * marginal(table, len(axes) - 1) for own, table in wider.seen_tables(routes)
        ]
        return marginal(wider.in_time, len(axes) - 1), summed(seen), step

    def _closed(self, routes: list[Route]) -> float:
        if len(routes) == 1:
            return self._in_time[routes[0].place].no_room
        full = np.logical_and.reduce([self._lattice.no_room(route) for route in routes])
        return float(self._lattice.in_time[full].sum())

    def _occupancy(self, name: str, offers: Mapping[StationClass, float]) -> Occupancy:
        spread, closed = self._spread(name, offers), 0.0
        if name in self.network.stations:
            closed = self._closed([self._routes[place] for place in sorted(self._bounds.classes_at(name))])
        elif spread and (len(spread[0]) - 1) * spread[2] == self.network.pools[name]:
            closed = float(spread[0][-1])
        if not spread or self.network.pools.get(name, 0) >= LONGEST:
            return Occupancy(closed, None, None)
        return Occupancy(closed, _spaced(spread[0], spread[2]), _spaced(spread[1], spread[2]))

    def _counts(self) -> Counts:
        network, speeds = self.network, {}
        for name, source in network.sources.items():
            if (region := classes_read(network, source.speed)) and (
                limit := self._routes[min(region)].paced_by
            ):
                speeds[name] = float(self._over_time(limit) @ limit.speeds)

        def routing(views: Mapping[StationClass, View]) -> Routing:
            return Routing(network, {place: (own.room, own.no_room) for place, own in views.items()})

        seen = routing(self._seen)
        offers = seen.offered(speeds).offers
        traffic = {place: self._traffic(place, offers[place]) for place in self._routes}
        counts = seen.counts(traffic, speeds, routing(self._in_time))
        for place, own in self._in_time.items():
            counts.class_occupancy[place] = Occupancy(
                own.no_room, own.own, offers[place] * self._seen[place].own
            )
        for name in filter(lambda own: counted_by(network, Name(own)), list(counts.occupancy)):
            counts.occupancy[name] = self._occupancy(name, offers)
        return counts

    def _parts(self, units: Units, limits: Mapping[str, int]) -> list[Part]:
        routes, axes = [self._routes[place] for place in units], self._lattice.axes
        return [
            Part([Count(own.shift(axes), units[own.place], own.weights[: limits.get(own.place[0])])])
            for own in routes
        ]

    def _rest(self, units: Units) -> Array:
        return self._lattice.by_room(self._lattice.without([self._routes[place] for place in units]))
