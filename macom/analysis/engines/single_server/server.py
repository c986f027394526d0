"""One single server with its Poisson streams: its figures, and the distributions of its population."""

import math
from functools import cached_property

import numpy as np

from macom.analysis.engines.fates import constant
from macom.analysis.engines.product_form.marginals import UNLISTED, thinned
from macom.analysis.engines.service_times.arrivals import POINTS, Arrivals, arrivals_during
from macom.analysis.engines.service_times.properties import (
    are_alike,
    has_heavy_tail,
    relative_moment,
    service_time,
)
from macom.analysis.engines.single_server.embedded import Occupation, by_priority, one_queue
from macom.analysis.engines.single_server.engine import LONGEST
from macom.analysis.engines.tails import NOTHING
from macom.analysis.engines.traffic import overloaded
from macom.compiler.bounds.queues import queues_of
from macom.measures.figures import Traffic, steady_traffic
from macom.measures.results import Array
from macom.modelworld.network.resolved import Network
from macom.runtime.progress import Progress

# The work is the length of the queue times the most arrivals in one service.
_MOST_WORK, _MOST_WORK_UNASKED = 5e9, 2e7
_LONGEST_BY_CLASS = 2**15
_UNSEEN = 1e-9 * UNLISTED  # a probability that changes no listed one


class OutOfReach(Exception):
    """A question has no exact answer here, and is for the next engine."""


class Server:
    """`classes` are those that are offered at a rate above 0, and the arrays by class follow their order."""

    def __init__(self, network: Network, name: str, offered: dict[int, float], progress: Progress) -> None:
        self.name, self.station, self.progress = name, network.stations[name], progress
        self.classes, self.rates = list(offered), np.array(list(offered.values()))
        self.times = [service_time(self.station, c) for c in offered]
        self.speed, self.shares = constant(self.station.speed), self.rates / self.rates.sum()
        self.loads = self.rates * [time.mean / self.speed for time in self.times]
        queues = [queue for queue in queues_of(network, name) if offered.keys() & queue]
        self.ranks = [next(at for at, queue in enumerate(queues) if c in queue) for c in offered]
        self.has_priorities, self.unbounded = len(queues) > 1, self.station.capacity == math.inf
        self.heavy = any(map(has_heavy_tail, self.times))
        self.spare = math.fsum([1, *-self.loads]) if self.unbounded else 1.0
        if self.spare <= 1e-12:
            raise overloaded(name, float(self.loads.sum()))
        self.error = 1e-15 / self.spare
        self._most_arrivals = 0
        self._longest_so_far: Occupation | None = None

    @property
    def serves_all_alike(self) -> bool:
        return all(are_alike(self.times[0], time) for time in self.times)

    def arrivals(self, rate: float, length: int, points: int = POINTS) -> list[Arrivals]:
        """Of a Poisson stream during each class's service."""
        if self.serves_all_alike:
            return [arrivals_during(self.times[0], rate / self.speed, length, points)] * len(self.times)
        return [arrivals_during(time, rate / self.speed, length, points) for time in self.times]

    def _without_priorities(self, top: int) -> Occupation:
        """It is worked out with two quadrature rules, whose difference joins the error."""
        rules = [self.arrivals(self.rates.sum(), top, points) for points in (POINTS, POINTS + 4)]
        self._most_arrivals = max(int(np.count_nonzero(part.above)) for part in rules[0])
        if top * self._most_arrivals > _MOST_WORK:
            raise OutOfReach
        coarse, fine = (one_queue(parts, self.shares, top, self.progress, self.spare) for parts in rules)
        first, second = coarse.population, fine.population
        held = second > NOTHING
        # Rounding adds up along the recursion, and the Poisson terms have large exponents.
        rounding = 1e-15 * (held.sum() + 10) * math.log(held.sum() + 10) + 5e-13
        self.error = max(self.error, float(np.abs(first[held] / second[held] - 1).max() + rounding))
        return fine

    @cached_property
    def occupation(self) -> Occupation:
        """Of a station with a capacity."""
        capacity = int(self.station.capacity)
        occupation = self._without_priorities(capacity)
        if self.has_priorities:
            parts = self.arrivals(self.rates.sum(), capacity)
            occupation, error = by_priority(parts, self.shares, self.ranks, capacity, self.progress)
            self.error += error
        return occupation

    def folded(self, least: float) -> Occupation:
        """As far as this population or further. With no capacity, the last state stands for all beyond."""
        if not self.unbounded:
            return self.occupation
        if self.has_priorities and not self.serves_all_alike:
            if least > 1:
                raise OutOfReach
            return Occupation(self.spare, self.loads[:, None], np.zeros((1, 1), int))
        if least > LONGEST and self.heavy:
            raise OutOfReach
        while True:
            known = self._longest_so_far
            length = len(known.waiting) if known else 0
            if known and (length >= least or not known.serving[:, -1].any()):
                return known
            if length >= LONGEST:
                raise OutOfReach
            self._longest_so_far = self._without_priorities(min(max(4 * length, 64), LONGEST))

    def holding(self, rest: float, work: float = math.inf) -> Occupation:
        """Folded where no more than this probability lies beyond, or else where that much work ends."""
        occupation = self.folded(2)
        while self.unbounded and occupation.serving[:, -1].sum() > rest:
            length = len(occupation.waiting)
            if 4 * length * max(self._most_arrivals, 256) > work:
                break
            occupation = self.folded(length + 1)
        return occupation

    @cached_property
    def _unasked(self) -> Occupation | None:
        try:
            return self.holding(_UNSEEN, _MOST_WORK_UNASKED)
        except OutOfReach:
            return None

    @property
    def left_out(self) -> float:
        """The probability beyond the end of the listed distribution."""
        return float(self._unasked.serving[:, -1].sum()) if self.unbounded and self._unasked else 0.0

    def listed(self, at: int | None = None) -> Array | None:
        """The distribution that is reported, of the population or of one class; None if it is not known."""
        if not (occupation := self._unasked):
            return None
        whole = at is None or len(self.classes) == 1
        try:
            terms = occupation.population if at is None else self.class_distribution(occupation, at)
        except OutOfReach:
            return None
        if not self.unbounded:
            return terms
        length = int((np.cumsum(terms[::-1]) > UNLISTED).sum())
        if whole:
            length = min(length, len(terms) - 1)
        elif self.left_out > _UNSEEN:
            # The class has its share of those who were left out, so only its first terms are right.
            mean = len(occupation.waiting) * float(self.shares[at])
            length = min(length, int(mean - 9 * math.sqrt(mean)))
        return terms[:length] if length > 0 else None

    def share_in_rank(self, at: int) -> float:
        return float(self.rates[at] / self.rates[np.equal(self.ranks, self.ranks[at])].sum())

    def class_distribution(self, occupation: Occupation, at: int) -> Array:
        if len(self.classes) == 1:
            return occupation.population
        if self.unbounded and self.has_priorities:
            raise OutOfReach
        waiting, share = occupation.waiting[:, self.ranks[at]], self.share_in_rank(at)
        served = np.bincount(waiting, occupation.serving[at]).astype(float)
        unserved = np.bincount(waiting, np.delete(occupation.serving, at, axis=0).sum(axis=0)).astype(float)
        length = np.flatnonzero(served + unserved).max(initial=0) + 1
        if length > _LONGEST_BY_CLASS:
            raise OutOfReach
        terms = np.append(thinned(unserved[:length], share), 0.0)
        terms[1:] += thinned(served[:length], share)
        terms[0] += occupation.idle
        return terms[: length + 1]

    @cached_property
    def chances(self) -> tuple[float, float, float]:
        """That an arrival is served at once, waits, and is refused."""
        if self.unbounded:
            return self.spare, float(self.loads.sum()), 0.0
        population = self.occupation.population
        return float(population[0]), float(population[1:-1].sum()), float(population[-1])

    def _mean_waiting(self, at: int) -> float:
        if not self.unbounded:
            waiting = self.occupation.serving.sum(axis=0) @ self.occupation.waiting[:, self.ranks[at]]
            return self.share_in_rank(at) * float(waiting)
        # Cobham's formula, which for one priority is Pollaczek and Khinchine's.
        rests = np.array([relative_moment(time, 2) / 2 * time.mean / self.speed for time in self.times])
        ranks = np.array(self.ranks)
        above, including = (self.spare + self.loads[ranks >= ranks[at] + own].sum() for own in (0, 1))
        return float(self.rates[at] * (self.loads @ rests) / above / including)

    def traffic(self, at: int) -> Traffic:
        (at_once, waits, refused), rate = self.chances, float(self.rates[at])
        room, waiting = at_once + waits, self._mean_waiting(at)
        busy = float(self.loads[at]) * room
        return steady_traffic(
            offers=rate,
            refusals=rate * refused,
            admissions=rate * room,
            waits=rate * waits,
            completions=rate * room,
            queue_length=waiting,
            busy=busy,
            present=waiting + busy,
        )
