"""The customers who come in one interval, followed through the later ones until their time ends."""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from macom.analysis.engines.scheduled.periods import SAME, Stretch
from macom.analysis.engines.scheduled.stages import (
    Feed,
    Spread,
    Stage,
    Stages,
    carried,
    carry_all,
    ended,
    padded,
)
from macom.compiler.generation.listing import outcomes_of
from macom.compiler.machine.record import GAVE_UP, SERVING, SUCCEEDED
from macom.measures.results import Array

_SAME_INSTANT = 1e-13
# A quadrature's panel grows fourfold from each end, where it is as long as so many events.
_FIRST_PANEL = 250


class Admissions:
    """The rates at which the states of an interval bring tagged customers into those of their own chain."""

    def __init__(self, plain: Stage, tagged: Stage, machine: np.ndarray) -> None:
        self._plain, self._tagged, self._machine = plain, tagged, machine
        self._feed: Feed = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        self._at_once = np.zeros((0, 2))

    def feed(self) -> Feed:
        if (known := len(self._at_once)) < (n := self._plain.expanded):
            space, own = self._plain.space, np.zeros((n - known, 2))
            found = outcomes_of(space.program, self._machine, space.keys[known:n], np.ones(n - known), False)
            for column, stage in enumerate((SUCCEEDED, GAVE_UP)):
                own[:, column] = np.bincount(found.origins, found.weights * (found.stages == stage), len(own))
            on = found.stages >= SERVING
            more = found.origins[on] + known, self._tagged.number(found.keys[on]), found.weights[on]
            origins, targets, rates = map(np.concatenate, zip(self._feed, more, strict=True))
            self._feed, self._at_once = (origins, targets, rates), np.vstack([self._at_once, own])
        return self._feed

    def of(self, weights: Array) -> tuple[Spread, Array]:
        """Those who are under way, and those whose time ends at once in either way."""
        (origins, targets, rates), weights = self.feed(), padded(weights, self._plain.states)
        under_way = np.bincount(targets, weights[origins] * rates, self._tagged.states).astype(float)
        return Spread(self._tagged, under_way), weights[: len(self._at_once)] @ self._at_once


class Followed:
    """One kind of time of one class. One machine tags the customers, and the other runs them."""

    def __init__(self, plain: Stages, entering: np.ndarray, following: np.ndarray) -> None:
        self.plain, self.tagged, self.entering = plain, Stages(plain.ground, following), entering
        self.admissions = lru_cache(2 * plain.ground.schedule.count)(partial(Admissions, machine=entering))


def _exits(stage: Stage, integral: Array) -> Array:
    return np.asarray(padded(integral, stage.states)[: stage.expanded] @ stage.exits)


def _fejer(n: int) -> tuple[Array, Array]:
    """The n - 1 nodes of Fejér's second rule on (0, 1), and their weights. They recur for twice the n."""
    angles, odd = np.arange(1, n) * np.pi / n, np.arange(1, n, 2)
    return np.sin(angles / 2) ** 2, 2 * np.sin(angles) / n * (np.sin(np.outer(angles, odd)) / odd).sum(axis=1)


class Cohort:
    """All its numbers are customers in one period: `at_once` are done when they come, `delayed` are not."""

    def __init__(self, followed: Followed, interval: int, stretch: Stretch, tolerance: float) -> None:
        self._tagged, self._interval, self._stretch = followed.tagged, interval, stretch
        self._ground, self._tolerance = followed.tagged.ground, tolerance
        self._duration, self._stage = self._ground.duration(interval), followed.tagged[interval]
        self._admissions = followed.admissions(stretch.start.stage, self._stage)
        self._at_the_turn, (during, ends) = Spread(self._stage, np.zeros(0)), self._admitted(stretch.integral)
        if stretch.before:
            found = followed.tagged.turning(stretch.before, interval, followed.entering)
            self._at_the_turn, ends = followed.tagged.taking(found, interval), ends + ended(found)
        self.at_once, self._failed = ends.tolist()
        self.delayed = self._at_the_turn.total + during.total + self._failed
        self._passed: dict[float, tuple[Spread, Array]] = {0.0: (stretch.start, np.zeros(0))}
        self._passed[self._duration] = stretch.end, stretch.integral.weights
        self.totals = cache(self._totals)

    def _admitted(self, spread: Spread) -> tuple[Spread, Array]:
        return self._admissions.of(spread.weights)

    def _totals(self, power: int = 1) -> tuple[float, float, float]:
        """The sum of their times to this power, 1 or 2; those who succeed; and those who give up."""
        schedule, stage, interval = self._ground.schedule, self._stage, self._interval
        ends, time = np.array([0.0, self._failed]), 0.0
        if self.delayed == self._failed:
            return 0.0, 0.0, self._failed
        # For squares, a second copy of the chain gathers the customers' ages.
        unit = 1 / self._duration

        def ageing(own: Stage) -> Callable[[], Feed]:
            return lambda: (np.arange(own.states), np.arange(own.states), np.full(own.states, unit))

        spreads = [self._stretch.start, self._at_the_turn, Spread(stage, np.zeros(0))][: power + 1]
        found = carry_all(spreads, self._duration, [self._admissions.feed, ageing(stage)][:power])[1:]
        lap, length = None, self._duration
        while True:
            spreads = [own for own, _ in found]
            ends, time = ends + _exits(stage, found[0][1]), time + float(found[-1][1].sum())
            left, interval = spreads[0].total, interval + 1
            # What is left is too little to show in the rarer end, or in the time.
            if left <= 1e-4 * self._tolerance * min([*ends[ends > 0], self.delayed]) or left < 1e-250:
                break
            if not schedule.repeat and interval >= schedule.count:
                length *= 2
            if schedule.place_of(interval) == schedule.count - 1:
                if lap and spreads[0].distance(lap) < SAME:
                    return math.inf, float(ends[0]), float(ends[1])
                lap = spreads[0]
            if schedule.repeat or interval < schedule.count:
                turns = [self._tagged.turning(own, interval) for own in spreads]
                spreads, ends = [self._tagged.taking(own, interval) for own in turns], ends + ended(turns[0])
                stage, length = self._tagged[interval], self._ground.duration(interval)
            found = carry_all(spreads, length, [ageing(stage)][: power - 1])
        return time * (2 / unit) ** (power - 1), float(ends[0]), float(ends[1])

    def _boundaries(self, until: float) -> Iterator[float]:
        """The turns to come, timed from this interval's start."""
        schedule, interval, time = self._ground.schedule, self._interval, self._duration
        while time <= until * (1 + _SAME_INSTANT) and (schedule.repeat or interval + 1 < schedule.count):
            yield time
            interval += 1
            time += self._ground.duration(interval)

    def _later(self, spread: Spread, now: float, time: float, turns: bool = True) -> Array:
        """Of those who are so at this time in the interval: who is under way, done or gone so much later."""
        ends, end = np.zeros(2), now + time
        for interval, boundary in enumerate(self._boundaries(end) if turns else (), self._interval + 1):
            spread, integral = carried(spread, boundary - now)
            found = self._tagged.turning(spread, interval)
            ends += _exits(spread.stage, integral) + ended(found)
            spread, now = self._tagged.taking(found, interval), boundary
            if not spread.total:
                break
        spread, integral = carried(spread, end - now if now + time != end else time)
        return np.array([spread.total, *(ends + _exits(spread.stage, integral))])

    def _at(self, time: float, keep: bool = False) -> tuple[Spread, Array]:
        """The network at this time in the interval, and its integral until then."""
        latest = max(own for own in self._passed if own <= time)
        spread, before = self._passed[latest]
        spread, integral = carried(spread, time - latest)
        found = spread, integral + padded(before, len(integral))
        if keep and len(self._passed) < 12:
            self._passed[time] = found
        return found

    def shares(self, time: float, tolerance: float) -> Array:
        """How many of the delayed are still under way after this time, are done, and have given up."""
        if time == math.inf:
            total, done, gone = self.totals()
            return np.array([max(self.delayed - done - gone, 0.0) if total == math.inf else 0.0, done, gone])
        found = np.array([0, 0, self._failed]) + self._later(self._at_the_turn, 0.0, time)
        # What becomes of a customer is smooth in its time of arrival, but for where it meets one turn more.
        cuts = [max(own - time, 0.0) for own in self._boundaries(self._duration + time)]
        cuts = sorted({own for own in cuts if own < self._duration} | {self._duration})
        self._at(max(cuts[0] - 3 * time, cuts[0] / 2), keep=len(self._passed) == 2)
        early = Spread(self._stretch.start.stage, self._at(cuts[0], keep=True)[1])
        found += self._later(self._admitted(early)[0], 0.0, time, turns=False)
        speed = max(self._stretch.start.stage.flow.speed, self._stage.flow.speed)
        for first, last in pairwise(cuts):
            steps = _FIRST_PANEL / (speed or math.inf) * 4.0 ** np.arange(40)
            steps = steps[(steps > 0) & (steps < (last - first) / 3)]
            for low, high in pairwise([first, *(first + steps), *(last - steps[::-1]), last]):
                found += self._integral(low, high, time, found, tolerance)
        return found

    def _integral(self, low: float, high: float, time: float, besides: Array, tolerance: float) -> Array:
        """Over the times of arrival, by ever finer rules until two agree."""
        start, values, last = self._at(low)[0], np.zeros((0, 3)), np.full(3, math.inf)
        floor = 1e12 * self._ground.floor * self.delayed
        for n in (4, 8, 16, 32, 64):
            nodes, weights = _fejer(n)
            finer, spread, now = np.zeros((n - 1, 3)), start, low
            finer[1::2] = values if len(values) else 0
            for at in range(0, n - 1, 2 if len(values) else 1):
                arrival = low + (high - low) * nodes[at]
                spread, now = carried(spread, arrival - now)[0], arrival
                finer[at] = self._later(self._admitted(spread)[0], now, time)
            values, found = finer, (high - low) * weights @ finer
            if n > 4 and (np.abs(found - last) <= tolerance * (found + besides) + floor).all():
                return np.asarray(found)
            last = found
        middle, besides = (low + high) / 2, besides + found / 2
        halves = (self._integral(*own, time, besides, tolerance) for own in ((low, middle), (middle, high)))
        return np.sum(list(halves), axis=0)
