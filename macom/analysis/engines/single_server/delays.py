"""What holds a customer up in a queue with no limit, whatever the discipline.

It finds the rest of a service, and behind it a geometric number of such rests of the classes that stay ahead
of it. That time is stretched by those who come later and overtake it, and if they interrupt, so is its own
service. While several exponential servers are all busy, they are as one that is so much faster.
"""

import math

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.product_form.marginals import Marginal
from macom.analysis.engines.service_times.clocks import Clock, Count, weighted
from macom.analysis.engines.service_times.properties import relative_moment
from macom.analysis.engines.single_server.streams import Streams
from macom.measures.passage import Moments, mixture
from macom.measures.results import Array


class Delay:
    """Of the class at one position. The masks go by position too."""

    def __init__(self, streams: Streams, at: int) -> None:
        self._streams, self._at, discipline = streams, at, streams.station.discipline
        ranks, newest_first = np.array(streams.ranks), discipline.startswith("lcfs")
        self.overtakes = (ranks < ranks[at]) | newest_first
        self.ahead = (ranks <= ranks[at]) & (not newest_first)
        self.is_interrupted = streams.station.interrupts and bool(self.overtakes.any())
        self.in_the_way = self.ahead | (not streams.station.interrupts)
        self._load = float(streams.loads[self.in_the_way].sum())
        self.chance, self.no_chance = self._all_busy(self.in_the_way)

    def _spare(self, classes: np.ndarray) -> float:
        return self._streams.spare + float(self._streams.loads[~classes].sum())

    def _all_busy(self, classes: np.ndarray) -> tuple[float, float]:
        """The chance that these classes take every server, and that they do not."""
        load, servers = float(self._streams.loads[classes].sum()), self._streams.servers
        if servers == 1 or not load:
            return load, self._spare(classes)
        marginal = Marginal.of(load * servers, servers)
        return marginal.p_wait, float(marginal.head[:servers].sum())

    def _summed(self, k: int, weights: np.ndarray) -> float:
        """The k-th moments of the services, each times its rate and its weight."""
        own = self._streams
        return math.fsum(
            weight * rate * relative_moment(time, k) * (time.mean / own.speed) ** k
            for weight, rate, time in zip(weights, own.rates, own.times, strict=True)
            if weight
        )

    @property
    def _opening(self) -> Array:
        """The weight of each class's load in the first rest."""
        weights = np.where(self.ahead, self._spare(self.in_the_way), self.in_the_way)
        return weights / (self._spare(self.ahead) * self._load)

    @property
    def mean_wait(self) -> float:
        """Cobham's formula, which for one priority is Pollaczek and Khinchine's."""
        if not self.chance:
            return 0.0
        rest = self._summed(2, self.in_the_way) / 2 * (self.chance / self._load)
        return rest / self._spare(self.ahead) / self._spare(self.overtakes)

    @property
    def mean_off_server(self) -> float:
        """The wait, and the interruptions."""
        own, at = self._streams, self._at
        if not self.is_interrupted:
            return self.mean_wait
        if own.servers == 1:
            stretch = own.loads[self.overtakes].sum() / self._spare(self.overtakes)
            return self.mean_wait + float(own.times[at].mean / own.speed * stretch)
        # The first priorities have the servers as if the others were not there.
        first = [np.less(own.ranks, own.ranks[at] + more) for more in (0, 1)]
        queues = [self._all_busy(mask)[0] * own.loads[mask].sum() / self._spare(mask) for mask in first]
        return float((queues[1] - queues[0]) / own.rates[first[1] & ~first[0]].sum())

    def _stretched(self, moments: Moments) -> Moments:
        spare, (mean, variance) = self._spare(self.overtakes), moments
        further = self._summed(2, self.overtakes)
        return mean / spare, variance / spare**2 + (further and mean * further / spare**3)

    def _wait_moments(self) -> Moments:
        """Of those who wait. This is Kesten and Runnenburg's formula, and for one priority Takács's."""
        if self._summed(3, self.in_the_way) == math.inf:
            return self.mean_wait / self.chance, math.inf
        first, spare = self._summed(2, self._opening) / 2, self._spare(self.ahead)
        behind = self._summed(2, self.ahead) / 2 / spare
        variance = self._summed(3, self._opening / 3 + self.ahead / 3 / spare) - first**2 + behind**2
        mean, variance = self._stretched((first + behind, variance))
        if self._streams.station.discipline == "random":
            variance = (variance + mean**2) / (1 - self._load / 2) - mean**2
        return mean, variance

    def _refuse_shared_interruptions(self) -> None:
        if self.is_interrupted and self._streams.servers > 1:
            raise OutOfReach

    def moments(self, until_service: bool) -> Moments:
        """Of the sojourn, or of the wait of those who do wait."""
        wait = self._wait_moments() if self.chance else (0.0, 0.0)
        if until_service:
            return wait
        self._refuse_shared_interruptions()
        time, own = self._streams.times[self._at], self._streams
        service = (mean := time.mean * own.servers / own.speed), (time.cv * mean) ** 2
        wait = mixture([(self.no_chance, (0.0, 0.0)), (self.chance, wait)])
        service = self._stretched(service) if self.is_interrupted else service
        return wait[0] + service[0], wait[1] + service[1]

    @property
    def overtaking(self) -> Array:
        """As a clock takes them."""
        return self._streams.rates * self.overtakes / self._streams.speed

    def count(self, clock: Clock, until_service: bool) -> Count:
        """Of the sojourn, or of the wait of those who do wait."""
        own = self._streams
        if own.station.discipline == "random":
            raise OutOfReach
        time = nothing = Count(np.eye(1, clock.length)[0], np.zeros(clock.length))
        if self.chance:
            rates = own.rates / own.speed
            behind = weighted(clock.rests, rates * self.ahead).repeated(self._spare(self.ahead))
            time = weighted(clock.rests, rates * self._opening).then(behind)
        if until_service:
            return clock.stretched([time])[0]
        self._refuse_shared_interruptions()
        time = weighted([nothing, time], np.array([self.no_chance, self.chance]))
        if self.is_interrupted:
            return clock.stretched([time.then(clock.services[self._at])])[0]
        return clock.stretched([time])[0].then(clock.unstretched(own.times[self._at], own.servers))
