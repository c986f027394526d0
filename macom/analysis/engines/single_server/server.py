"""One single server with its Poisson streams: its figures, and the distributions of its population."""

import math
from functools import cached_property

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.product_form.marginals import UNLISTED, thinned
from macom.analysis.engines.service_times.arrivals import POINTS
from macom.analysis.engines.single_server.delays import Delay
from macom.analysis.engines.single_server.embedded import Occupation, by_priority, one_queue
from macom.analysis.engines.single_server.engine import LONGEST
from macom.analysis.engines.single_server.streams import Streams
from macom.analysis.engines.tails import NOTHING
from macom.measures.figures import Traffic, steady_traffic
from macom.measures.results import Array
from macom.modelworld.network.resolved import Network
from macom.runtime.progress import Progress

# The work is the length of the queue times the most arrivals in one service.
_MOST_WORK, _MOST_WORK_UNASKED = 5e9, 2e7
_LONGEST_BY_CLASS = 2**15
_UNSEEN = 1e-9 * UNLISTED  # a probability that changes no listed one


class Server(Streams):
    # Whether the embedded chain gives the distribution of the population, and that of its classes.
    knows_population = knows_classes = True

    def __init__(self, network: Network, name: str, offered: dict[int, float], progress: Progress) -> None:
        super().__init__(network, name, offered, progress)
        self._most_arrivals = 0
        self._longest_so_far: Occupation | None = None

    @cached_property
    def delays(self) -> list[Delay]:
        """For a queue with no limit."""
        return [Delay(self, at) for at in range(len(self.classes))]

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
        if not self.knows_population or (least > LONGEST and self.heavy):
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

    def cut_short(self) -> dict[int | None, float]:
        """That probability under None, and by position for classes whose lists have ends of their own."""
        return {None: self.left_out}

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
        if not self.knows_classes:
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

    def chances(self, at: int = 0) -> tuple[float, float, float]:
        """That an arrival of a class is served at once, waits, and is refused."""
        if self.unbounded:
            return self.delays[at].no_chance, self.delays[at].chance, 0.0
        population = self.occupation.population
        return float(population[0]), float(population[1:-1].sum()), float(population[-1])

    def traffic(self, at: int) -> Traffic:
        (at_once, waits, refused), rate = self.chances(at), float(self.rates[at])
        if self.unbounded:
            delay, room = self.delays[at], 1.0
            waiting, off_server = rate * delay.mean_wait, rate * delay.mean_off_server
        else:
            in_rank = self.occupation.serving.sum(axis=0) @ self.occupation.waiting[:, self.ranks[at]]
            room = at_once + waits
            waiting = off_server = self.share_in_rank(at) * float(in_rank)
        busy = float(self.loads[at]) * self.servers * room
        return steady_traffic(
            offers=rate,
            refusals=rate * refused,
            admissions=rate * room,
            waits=rate * waits,
            completions=rate * room,
            queue_length=waiting,
            busy=busy,
            present=off_server + busy,
        )
