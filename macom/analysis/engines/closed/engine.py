"""The engine for networks in which customers circulate by fixed chances, with or without open classes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from macom.analysis.engines.closed.centre import LISTED, Centre
from macom.analysis.engines.closed.chains import Chains
from macom.analysis.engines.closed.mixing import against_mixing
from macom.analysis.engines.convolution.engine import Convolution, Plan
from macom.analysis.engines.convolution.lattice import work_of_complements
from macom.analysis.engines.engine import Task
from macom.analysis.engines.insensitive.proof import FIXED_ROUTING, against_stations
from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import Support

if TYPE_CHECKING:
    from macom.measures.solution import Solution


class ClosedPlan(Plan):
    """The lattice has an axis for each chain. `flows` are rates for open classes, and else in proportion."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.chains = bounds, Chains(bounds)
        closed, stations = self.chains.closed, bounds.network.stations
        self.shape = tuple(chain.customers + 1 for chain in closed) or (1,)
        self.axis_of = {place: axis for axis, chain in enumerate(closed) for place in chain.places}
        self.ties = [*(chain.stations for chain in closed), {name for name, _ in self.chains.open}]
        self.axes = {}
        for chain in closed:
            name = max(sorted(chain.stations), key=lambda own: sum(stations[own].initial))
            self.axes[name] = self.axes.get(name, 1) * (chain.customers + 1)
        self.longest = sum(self.shape)
        self.check_size()
        self._weigh()

    def load(self, place: StationClass) -> float:
        return self.flows.get(place, 0.0) * self.bounds.network.stations[place[0]].service(place[1]).mean

    def _centres(self) -> list[Centre]:
        found = []
        for name in self.bounds.network.stations:
            loads = np.zeros(len(self.shape) + 1)
            for place in sorted(self.bounds.classes_at(name)):
                loads[self.axis_of.get(place, -1)] += self.load(place)
            if loads.any():
                found.append(Centre(self.bounds, name, self.shape, loads[:-1], float(loads[-1])))
        return found

    def _weigh(self) -> None:
        """Each chain's flows are scaled to about their true size, which keeps the logarithms small."""
        self.flows = self.chains.open_flows()
        for chain in self.chains.closed:
            self.flows |= self.chains.visits(chain)
        centres = self._centres()
        for axis, chain in enumerate(self.chains.closed):
            met = [(own.loads[axis], own.paces(chain.customers)) for own in centres if own.loads[axis]]
            alone = chain.customers / sum(load / paces[0] for load, paces in met)
            rate = min(alone, *(paces.max() / load for load, paces in met))
            self.flows |= {place: float(rate * self.flows[place]) for place in chain.places}
        self.centres = self._centres()
        self.queues = [own for own in self.centres if own.most and not own.is_delay]
        self.delays = [own for own in self.centres if own.most and own.is_delay]

    def work(self) -> float:
        works = [own.work() for own in self.queues]
        marginals = sum(math.prod(own.shape) * (3 + len(self.shape)) for own in self.centres)
        # The delays share out their customers by products of matrices, whose terms are cheap.
        sharing = sum(n * min(n, 80 * math.sqrt(n)) + self.points * n / 200 for n in self.shape)
        thinnings = (len(self.delays) > 1) * len(self.delays)
        opened = sum(own.open_work(LISTED) for own in self.centres)
        return work_of_complements(works) + sum(works) + marginals + thinnings * sharing + opened

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.closed.solution import ClosedSolution

        return ClosedSolution(self, task.settings.progress)


class ClosedNetwork(Convolution):
    name = "the product form of closed networks"
    support = Support(FIXED_ROUTING)

    def is_of_its_kind(self, bounds: Bounds) -> bool:
        """An open network counts too if speeds vary in it, which the formulas for open ones do not allow."""
        network = bounds.network
        varying = any(not isinstance(network.stations[name].speed, Number) for name in bounds.unbounded)
        starts = (k for k in bounds.station_classes if network.stations[k[0]].initial[k[1]])
        return (varying and len(bounds.unbounded) > 1) or any(k not in network.open_visits for k in starts)

    def faults(self, bounds: Bounds) -> Iterator[str]:
        paced = [name for name, own in bounds.network.sources.items() if not isinstance(own.speed, Number)]
        yield from (f"the speed of source '{name}' reads the state" for name in paced)
        yield from against_stations(bounds)
        if not paced:
            chains = Chains(bounds)
            yield from chains.faults or filter(None, [against_mixing(bounds, chains)])

    def obstacles(self, bounds: Bounds) -> list[str]:
        """Finite sources that feed a network are a closed one, drawn otherwise."""
        network = bounds.network
        finite = [
            name
            for name, own in network.sources.items()
            if len({station for station, _ in classes_read(network, own.speed)}) > 1
        ]
        if self.is_of_its_kind(bounds) or not finite:
            return super().obstacles(bounds)
        redrawn = (
            f"the users of source '{name}' are not drawn as the initial customers of a station"
            for name in finite
        )
        return [*redrawn, *(self.unsupported(bounds) or dict.fromkeys(against_stations(bounds)))]

    def plan(self, bounds: Bounds) -> Plan:
        return ClosedPlan(bounds)
