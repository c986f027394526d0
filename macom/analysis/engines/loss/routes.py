"""A loss network as independent Poisson counts, one for each station class, and the limits that tie them.

A limit is a weighted sum of counts: a pool in use, a station's population, a finite source's customers. Its
size cuts the distribution off, and a speed that reads it gives each value a weight. A limit on one count
becomes part of that count's own weights. Each other one is an axis of the lattice.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from macom.analysis.engines.convolution.lattice import Factor, Shift, log, weights_from
from macom.analysis.engines.disciplines import is_delay
from macom.analysis.engines.engine import DoesNotApply
from macom.analysis.engines.fates import Routing, constant
from macom.analysis.engines.state_expressions import by_total, paces_of
from macom.compiler.bounds.intervals import StationClass, classes_read, counted_by
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Name, Number

Sum = frozenset[tuple[StationClass, int]]
"""Units by station class, with no common divisor."""


def reduced(units: Mapping[StationClass, int]) -> tuple[Sum, int]:
    """And the divisor that was taken out."""
    divisor = math.gcd(*units.values())
    return frozenset((place, own // divisor) for place, own in units.items()), divisor


@dataclass(eq=False)
class Limit:
    """Who would take it beyond `size` is refused. It never passes `top`.

    `station` is one whose pace it sets, and `source` one whose speed.
    """

    bounds: Bounds
    element: str
    units: dict[StationClass, int]
    top: int
    size: float = math.inf
    station: str | None = None
    source: str | None = None

    @property
    def refuses(self) -> bool:
        return self.top + max(self.units.values()) > self.size

    @property
    def is_flat(self) -> bool:
        return self.station is None and self.source is None

    @cached_property
    def speeds(self) -> Array:
        """Of its source, at each value."""
        assert self.source is not None
        network = self.bounds.network
        speeds = by_total(
            network, network.sources[self.source].speed, next(iter(self.units)), self.top
        ).copy()
        speeds[np.flatnonzero(speeds == 0).min(initial=self.top) + 1 :] = 0
        if not (speeds[0] > 0 and (speeds >= 0).all() and speeds.max() < math.inf):
            raise DoesNotApply(f"the speed of source '{self.source}' is not above 0 until it reaches 0")
        return speeds

    @cached_property
    def ratios(self) -> Array:
        """The logarithm of the weight of each value over that of the one before."""
        ratios = np.zeros(self.top) if self.source is None else log(self.speeds[:-1])
        if self.station is not None:
            ratios += log(np.arange(1, self.top + 1) / paces_of(self.bounds.network, self.station, self.top))
        return ratios


@dataclass(eq=False)
class Route:
    """One station class. `erlangs` are offered to it while the source of `paced_by` has the speed 1."""

    place: StationClass
    erlangs: float
    own: Limit
    paced_by: Limit | None = field(default=None)

    @property
    def is_poisson(self) -> bool:
        return self.own.is_flat and not self.own.refuses

    @cached_property
    def weights(self) -> Array:
        return weights_from(log(self.erlangs / np.arange(1, self.own.top + 1)) + self.own.ratios)

    def shift(self, axes: list[Limit]) -> Shift:
        return tuple(axis.units.get(self.place, 0) for axis in axes) or (0,)

    def factor(self, axes: list[Limit], more: Array | float = 0.0) -> Factor:
        """With these logarithms added to its weights."""
        return Factor({self.shift(axes): 0.0}, self.weights + more)


def new_limit(bounds: Bounds, element: str, units: Sum) -> Limit:
    """With no size, and the top that is known of such a sum."""
    tops = [sum(own * bounds.station_classes[place] for place, own in units)]
    for quota in bounds.quotas:
        if all(place in quota.units for place, _ in units):
            tops.append(max(own * quota.limit // quota.units[place] for place, own in units))
    if len(stations := {name for (name, _), _ in units}) == 1:
        tops.append(bounds.stations[stations.pop()] * max(own for _, own in units))
    return Limit(bounds, element, dict(sorted(units)), int(min(tops)))


def _limits(bounds: Bounds) -> Iterator[Limit]:
    """Those on the same sum are one."""
    network, found = bounds.network, dict[Sum, Limit]()

    def limit(element: str, units: Mapping[StationClass, int], size: float = math.inf) -> Limit:
        key, divisor = reduced(units)
        own = found.get(key) or found.setdefault(key, new_limit(bounds, element, key))
        own.size = min(own.size, size // divisor if size < math.inf else size)
        return own

    for name, size in network.pools.items():
        if units := counted_by(network, Name(name)):
            limit(name, units, size)
    for name, station in network.stations.items():
        if units := counted_by(network, Name(name)):
            limit(name, units, station.capacity).station = None if is_delay(bounds, name) else name
    for name, source in network.sources.items():
        if region := classes_read(network, source.speed):
            limit(name, dict.fromkeys(region, 1)).source = name
    return (own for own in found.values() if own.refuses or not own.is_flat)


def routes_and_axes(bounds: Bounds) -> tuple[list[Route], list[Limit]]:
    network, limits = bounds.network, list(_limits(bounds))
    # A station is closed when it is to all its classes, which takes their limits on one table.
    axes = [
        own
        for own in limits
        if len(own.units) > 1 or (own.refuses and len(network.visitors[next(iter(own.units))[0]]) > 1)
    ]
    owns = {next(iter(own.units)): own for own in limits if own not in axes}
    pacing = {place: own for own in limits if own.source is not None for place in own.units}
    varying = {name: 1.0 for name, source in network.sources.items() if not isinstance(source.speed, Number)}
    offers, routes = Routing(network, {}).offered(varying).offers, []
    for place in bounds.station_classes:
        (name, c), on = place, [axis for axis in axes if place in axis.units]
        own = owns.get(place) or new_limit(bounds, name, frozenset({(place, 1)}))
        own.top = min([own.top, *(axis.top // axis.units[place] for axis in on)])
        if any(axis.size < math.inf and axis.size // axis.units[place] <= own.size for axis in on):
            own.size = math.inf
        station = network.stations[name]
        speed = constant(station.speed) if is_delay(bounds, name) else 1.0
        routes.append(Route(place, offers[place] * station.service(c).mean / speed, own, pacing.get(place)))
    return routes, axes
