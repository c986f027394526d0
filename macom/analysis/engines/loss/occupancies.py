"""The distributions on the lattice of a loss network: over time, and as each route's offers find it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macom.analysis.engines.convolution import lattice
from macom.analysis.engines.convolution.lattice import CALL, Factor, along, log, marginal, probabilities
from macom.analysis.engines.loss.routes import Limit, Route
from macom.measures.results import Array

_BATCH = 4_000_000  # points of the tables that one recursion makes side by side


@dataclass(frozen=True)
class View:
    """As one route's offers find the network, or as it is over time.

    `own` is the distribution of the route's number, and `axes` has that of each axis on which it counts.
    `admitted` has the same for those that find room, not scaled to 1.
    """

    own: Array
    axes: dict[Limit, Array]
    admitted: dict[Limit, Array]
    room: float
    no_room: float


class Occupancies:
    def __init__(
        self, routes: list[Route], axes: list[Limit], tell: Callable[[], None] = lambda: None
    ) -> None:
        self.routes, self.axes, self._tell = routes, axes, tell
        self.shape = tuple(axis.top + 1 for axis in axes) or (1,)
        self._finite = [route for route in routes if not route.is_poisson]
        self._poisson = [route for route in routes if route.is_poisson]

    def _works(self, routes: list[Route]) -> list[float]:
        return [lattice.work_of(self.shape, [own.shift(self.axes)], own.own.top + 1) for own in routes]

    def _recursion_work(self, tables: int) -> float:
        return len(self._poisson) * (tables * math.prod(self.shape) + CALL / 4 * sum(self.shape))

    def work(self, views_only: bool = False) -> float:
        """Of every route's views, or only of `seen_tables`."""
        finite, points = self._works(self._finite), math.prod(self.shape)
        work = 2 * self._recursion_work(1) + 2 * sum(finite) + lattice.work_of_complements(finite)
        if views_only:
            return work + 2 * points * (len(finite) + 1)
        slack = sum(1 if axis.is_flat else axis.top + 1 for axis in self.axes) * (points + CALL)
        work += (2 * sum(finite) + lattice.work_of_complements(self._works(self._poisson))) if finite else 0
        return (
            work
            + self._recursion_work(len(self._poisson) * (not finite))
            + len(self.routes) * (slack + points)
        )

    def _poisson_products(self, routes: list[Route], present: Array) -> Array:
        loads = log(np.array([own.erlangs for own in routes])[:, None] * present)
        return lattice.poisson_products(
            self.shape, [own.shift(self.axes) for own in routes], loads, self._tell
        )

    def without(self, routes: list[Route]) -> Array:
        """The table of all other routes, by the units that they use."""
        poisson = [own for own in self._poisson if own not in routes]
        table = self._poisson_products(poisson, np.ones((len(poisson), 1)))[..., 0]
        return lattice.product(
            table, [own.factor(self.axes) for own in self._finite if own not in routes], self._tell
        )

    def _complements(self, routes: list[Route]) -> Iterator[tuple[Route, Array]]:
        if routes and self._finite:
            factors = [own.factor(self.axes) for own in routes]
            yield from zip(
                routes, lattice.complements(self.without(routes), factors, self._tell), strict=True
            )
            return
        batch = max(_BATCH // math.prod(self.shape), 1)
        for first in range(0, len(routes), batch):
            tables = self._poisson_products(routes, 1 - np.eye(len(routes))[:, first : first + batch])
            yield from zip(routes[first:], np.moveaxis(tables, -1, 0), strict=False)

    def _along(self, values: Array, axis: Limit) -> Array:
        return along(values, self.axes.index(axis), len(self.axes))

    def by_room(self, table: Array, paced: Limit | None = None) -> Array:
        """A table by units used, summed into one by the room that is given to it, with the axes' weights."""
        for at, axis in enumerate(self.axes):
            weights = lattice.weights_from(axis.ratios) + (log(axis.speeds) if axis is paced else 0)
            step = {lattice.unit(at, len(self.axes)): 0.0}
            free = Factor(step, np.zeros(1), 0.0) if axis.is_flat else Factor(step, weights[::-1])
            table = lattice.times(table, free, self._tell)
        return table

    def _probabilities(self, table: Array) -> Array:
        weights = (self._along(lattice.weights_from(own.ratios), own) for own in self.axes if not own.is_flat)
        return probabilities(sum(weights, table))

    @cached_property
    def in_time(self) -> Array:
        return self._probabilities(self.without([]))

    def no_room(self, route: Route) -> np.ndarray:
        """Where an axis refuses it."""
        full = np.zeros(self.shape, bool)
        for axis in self.axes:
            if route.place in axis.units:
                full |= self._along(np.arange(axis.top + 1.0) + axis.units[route.place], axis) > axis.size
        return full

    def _table(self, route: Route, rest: Array | None, seen: bool, with_room: bool = False) -> Array:
        """Over time or as seen, and if asked only while its own limit admits it."""
        paced, own = route.paced_by if seen else None, route.own
        table = self.in_time
        if paced is own or with_room:
            assert rest is not None
            more = (own.speeds if paced is own else 1.0) * (
                np.arange(own.top + 1) < (own.size if with_room else math.inf)
            )
            table = self._probabilities(
                lattice.times(rest, route.factor(self.axes, log(np.asarray(more, float))), self._tell)
            )
        if paced and paced is not own:
            table = table * self._along(paced.speeds, paced)
            table /= table.sum() or 1
        return table

    def seen_tables(self, routes: list[Route]) -> Iterator[tuple[Route, Array]]:
        alone = [own for own in routes if own.paced_by is own.own]
        yield from ((own, self._table(own, None, True)) for own in routes if own not in alone)
        yield from ((own, self._table(own, rest, True)) for own, rest in self._complements(alone) if alone)

    def _view(self, route: Route, rest: Array, own: Array, seen: bool) -> View:
        table = roomy = self._table(route, rest, seen)
        below = np.arange(len(own)) < route.own.size
        if route.own.refuses:
            roomy = self._table(route, rest, seen, with_room=True) * own[below].sum()
        full = self.no_room(route)
        on = {axis: at for at, axis in enumerate(self.axes) if route.place in axis.units}
        admitted = np.where(full, 0, roomy)
        return View(
            own,
            {axis: marginal(table, at) for axis, at in on.items()},
            {axis: marginal(admitted, at) for axis, at in on.items() if axis.station is not None},
            float(admitted.sum()),
            float(roomy[full].sum() + own[~below].sum()),
        )

    def _own(self, route: Route, rest: Array, paced: Limit | None = None) -> Array:
        room = np.array(self.shape)[:, None] - 1 - np.outer(route.shift(self.axes), range(route.own.top + 1))
        return probabilities(route.weights + self.by_room(rest, paced)[tuple(room)])

    def views(self) -> Iterator[tuple[Route, View, View]]:
        """Each route's, over time and as its offers find it."""
        for routes in (self._poisson, self._finite):
            for route, rest in self._complements(routes):
                in_time = seen = self._view(route, rest, self._own(route, rest), seen=False)
                if route.paced_by is route.own:
                    seen = self._view(route, rest, probabilities(log(in_time.own * route.own.speeds)), True)
                elif route.paced_by:
                    seen = self._view(route, rest, self._own(route, rest, route.paced_by), True)
                yield route, in_time, seen
