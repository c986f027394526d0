"""The engine for networks in which each call is offered to one station, holds its pools, and then leaves."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from macom.analysis.engines.convolution.engine import Convolution, Plan
from macom.analysis.engines.engine import Task
from macom.analysis.engines.fates import against_onward_ways, against_single_offers
from macom.analysis.engines.insensitive.moves import Moves
from macom.analysis.engines.insensitive.proof import FIXED_ROUTING, POOLS, against_sources, against_stations
from macom.analysis.engines.loss.occupancies import Occupancies
from macom.analysis.engines.loss.routes import routes_and_axes
from macom.compiler.bounds.intervals import classes_read
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network import features
from macom.modelworld.network.features import Support

if TYPE_CHECKING:
    from macom.measures.solution import Solution


class LossPlan(Plan):
    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.routes, self.limits = routes_and_axes(bounds)
        self.axes = {}
        for axis in self.limits:
            self.axes[axis.element] = self.axes.get(axis.element, 1) * (axis.top + 1)
        limits = [*self.limits, *(route.own for route in self.routes)]
        self.ties = [{name for name, _ in own.units} for own in limits]
        self.longest = max(own.top for own in limits)
        self.check_size()
        for own in limits:
            _ = own.ratios  # a speed that has no value is for the chain to report

    def work(self) -> float:
        return Occupancies(self.routes, self.limits).work()

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.loss.solution import LossSolution

        return LossSolution(self, task.settings.progress)


class LossNetwork(Convolution):
    name = "the product form of loss networks"
    support = Support(FIXED_ROUTING | POOLS)

    def is_of_its_kind(self, bounds: Bounds) -> bool:
        network = bounds.network
        used = [name for name in network.stations if network.visitors[name]]
        shared = features.HOLDING in network.features or len(used) == 1 or all(map(bounds.nobody_waits, used))
        return bool(network.sources and used and shared) and len(bounds.unbounded) < len(used)

    def faults(self, bounds: Bounds) -> Iterator[str]:
        network = bounds.network
        yield from (
            f"station '{name}' has no limit" for name, most in bounds.stations.items() if most == math.inf
        )
        yield from against_onward_ways(bounds)
        yield from against_single_offers(bounds)
        yield from against_stations(bounds)
        yield from against_sources(bounds, Moves(bounds))
        for name, source in network.sources.items():
            if not isinstance(source.speed, Number) and not classes_read(network, source.speed):
                yield f"the speed of source '{name}' reads a station to which nobody comes"

    def plan(self, bounds: Bounds) -> Plan:
        return LossPlan(bounds)
