"""The Poisson streams that come to one station."""

import math

import numpy as np

from macom.analysis.engines.disciplines import serves_in_order
from macom.analysis.engines.fates import constant
from macom.analysis.engines.service_times.arrivals import POINTS, Arrivals, arrivals_during
from macom.analysis.engines.service_times.properties import are_alike, for_each, has_heavy_tail, service_time
from macom.analysis.engines.traffic import overloaded
from macom.compiler.bounds.queues import queues_of
from macom.modelworld.network.resolved import Network
from macom.runtime.progress import Progress


class Streams:
    """`classes` are those that are offered at a rate above 0, and the arrays by class follow their order.

    `speed` is that of all servers together, and `loads` are shares of it.
    """

    def __init__(self, network: Network, name: str, offered: dict[int, float], progress: Progress) -> None:
        self.name, self.station, self.progress = name, network.stations[name], progress
        self.classes, self.rates = list(offered), np.array(list(offered.values()))
        self.times, self.servers = [service_time(self.station, c) for c in offered], int(self.station.servers)
        self.speed, self.shares = constant(self.station.speed) * self.servers, self.rates / self.rates.sum()
        self.loads = self.rates * [time.mean / self.speed for time in self.times]
        queues = [queue for queue in queues_of(network, name) if offered.keys() & queue]
        self.ranks = [next(at for at, queue in enumerate(queues) if c in queue) for c in offered]
        self.has_priorities, self.unbounded = len(queues) > 1, self.station.capacity == math.inf
        self.heavy = any(map(has_heavy_tail, self.times))
        self.spare = math.fsum([1, *-self.loads]) if self.unbounded else 1.0
        if self.spare <= 1e-12:
            raise overloaded(network, name, float(self.loads.sum()))
        self.error = 1e-15 / self.spare

    def keep_on(self) -> None:
        self.progress("Working out the queue", None)

    @property
    def is_in_order(self) -> bool:
        """Whether all are served in their order of arrival."""
        return (serves_in_order(self.station) and not self.has_priorities) or self.station.capacity == 2

    @property
    def serves_all_alike(self) -> bool:
        return all(are_alike(self.times[0], time) for time in self.times)

    def arrivals(self, rate: float, length: int, points: int = POINTS) -> list[Arrivals]:
        """Of a Poisson stream during each class's service."""
        return for_each(self.times, lambda time: arrivals_during(time, rate / self.speed, length, points))
