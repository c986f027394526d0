"""Transients and first passages under a schedule: the weights, carried on from the start."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.scheduled.ground import Ground
from macom.analysis.engines.scheduled.periods import SAME
from macom.analysis.engines.scheduled.stages import Spread, Stages, carried
from macom.measures.finite import values_in
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Expression
from macom.runtime.errors import NotKnown

_SAME_INSTANT = 1e-13


@dataclass
class _Point:
    """At the time `now`, in this interval. `met` is the chance that the condition has held, and `waited` the
    mean time in which it has not."""

    spread: Spread
    now: float = 0.0
    interval: int = 0
    met: float = 0.0
    waited: float = 0.0


class Course:
    """It only goes forward. With a condition, the weight of the states in which that holds is taken out."""

    def __init__(self, ground: Ground, stages: Stages, condition: Expression | None = None) -> None:
        self._ground, self._stages, self._condition = ground, stages, condition
        self.point, ground.lost = _Point(stages.at_the_start()), 0.0
        self._gained = self._spent = 0.0  # what `met` and `waited` have grown by in this round
        self._take(self.point.spread)
        self._rounds = self._round_ends()
        self._end, self._round = next(self._rounds), self.point.spread
        self.rest: tuple[float, float] | None = None
        """Once each round looks like the last: the share of the weight that is met in one, and the time."""

    def _round_ends(self) -> Iterator[float]:
        """The periods; or after a schedule that does not repeat, ever longer times."""
        schedule = self._ground.schedule
        for n in range(1, 2**62):
            yield schedule.period * (n if schedule.repeat else 2.0 ** (n - 1))

    def _take(self, spread: Spread, integral: Array | None = None) -> None:
        point = self.point
        if self._condition is not None:
            holds = values_in(spread.space, self._condition, spread.weights) != 0
            gained = float(spread.weights[holds].sum())
            spent = 0.0 if integral is None else float(integral[~holds].sum())
            point.met, point.waited = point.met + gained, point.waited + spent
            self._gained, self._spent = self._gained + gained, self._spent + spent
            spread = Spread(spread.stage, spread.weights * ~holds)
        point.spread = spread

    def _next_boundary(self) -> float:
        schedule, interval = self._ground.schedule, self.point.interval
        if not schedule.repeat:
            return schedule.starts[interval + 1] if interval + 1 < schedule.count else self._end
        periods, place = divmod(interval, schedule.count)
        return periods * schedule.period + schedule.starts[place + 1]

    def _step(self, time: float) -> bool:
        """Go on to this time, or else to the next boundary. Says whether it has come there."""
        point, schedule, boundary = self.point, self._ground.schedule, self._next_boundary()
        turns = boundary <= time * (1 + _SAME_INSTANT)
        self._take(*carried(point.spread, (boundary if turns else time) - point.now))
        point.now = boundary if turns else max(time, point.now)
        if not turns:
            return True
        if schedule.repeat or point.interval + 1 < schedule.count:
            point.interval += 1
            self._take(self._stages.turned(point.spread, point.interval))
        if point.interval % schedule.count == 0 if schedule.repeat else boundary == self._end:
            self._close_round()
        return False

    def _close_round(self) -> None:
        before, after, self._end = self._round, self.point.spread, next(self._rounds)
        is_whole = self._ground.schedule.repeat or self.point.now > self._ground.schedule.period
        if not after.total:
            self.rest = 1.0, 0.0
        elif is_whole and after.scaled(1 / after.total).distance(before.scaled(1 / before.total)) < 10 * SAME:
            self.rest = self._gained / before.total, self._spent / before.total
        self._round, self._gained, self._spent = after, 0.0, 0.0

    def at(self, time: float) -> _Point:
        """No earlier than the last time that was asked for."""
        point, schedule = self.point, self._ground.schedule
        while True:
            if self.rest and point.spread is self._round and time >= self._end:
                rounds = math.floor((time - point.now) / schedule.period) if schedule.repeat else 0
                self._skip(rounds, time)
                if not schedule.repeat:
                    return point
            if self._step(time):
                return point

    def _skip(self, periods: int, time: float) -> None:
        """Over rounds that are alike: so many periods, or once the last values stay, all up to this time."""
        assert self.rest is not None
        point, schedule, (share, waited) = self.point, self._ground.schedule, self.rest
        if schedule.repeat:
            exponent = periods * math.log1p(-share) if share < 1 else -math.inf
            point.interval, point.now = (
                point.interval + periods * schedule.count,
                point.now + periods * schedule.period,
            )
        else:
            exponent = (
                -(time - point.now) * share / waited if waited else -math.inf * bool(share) if share else 0.0
            )
            point.now = time
        point.met -= point.spread.total * math.expm1(exponent)
        self._round = point.spread = point.spread.scaled(math.exp(exponent))

    def in_the_end(self, tolerance: float) -> tuple[float, float, float]:
        """The mean time until the condition holds, the chance that it ever does, and that it never does."""
        point = self.point
        while not self.rest and point.spread.total > 1e-6 * tolerance * min(point.met, 1):
            self._step(math.inf)
        left, (share, waited) = point.spread.total, self.rest or (1.0, 0.0)
        if share:
            self.require_sight(share)
            return point.waited + left * waited / share, min(point.met + left, 1.0), 0.0
        if self._ground.lost > 1e-200:
            raise _out_of_sight()
        return math.inf, point.met, left

    def require_sight(self, chance: float) -> None:
        """Raises NotKnown if the weight that was left out could be a fair part of this chance."""
        if self._ground.lost > max(1e-2 * chance, 1e-200):
            raise _out_of_sight()
        self._ground.note(0.0, self._ground.lost / chance if self._ground.lost > 1e-200 else 0.0)


def _out_of_sight() -> NotKnown:
    return NotKnown(
        "The condition never holds, or too rarely to tell among the states that were followed. Give the "
        "stations capacities, or ask for a likelier one."
    )


def mean_in(spread: Spread, tree: Expression) -> tuple[float, float]:
    """The weighted sums of a state expression and of its size."""
    values = values_in(spread.space, tree, spread.weights)
    return float(values @ spread.weights), float(np.abs(values) @ spread.weights)
