"""Waiting and sojourn times in a chain of endless levels, from only as many of them as each time needs."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from macom.analysis.engines.repeating.far_levels import DEAR_LEVELS, falls_finally, far_moments
from macom.analysis.engines.tails import NOTHING
from macom.measures.passage import Moments, Passage
from macom.measures.results import Array
from macom.solver.unbounded import UnboundedSolution

_FIRST_LEVELS = 16


class DeepPassage:
    """`within(count)` is the passage if all who find more than so many levels are put on the last of them.

    `pace` is the most customers that can be served per time unit, if they go in order and nothing else
    matters; else None. `rest` is the probability beyond the levels that may be left out, per unit of tail.
    """

    def __init__(
        self, within: Callable[[int], Passage], levels: UnboundedSolution, pace: float | None, rest: float
    ) -> None:
        self._within, self._levels, self._pace, self._rest = within, levels, pace, rest
        self._count, self._passage = _FIRST_LEVELS, within(_FIRST_LEVELS)
        self._tried = 0.0
        self._asymptote: tuple[float, float, Array] | None = None

    def passage(self) -> Passage:
        if not self._passage.delayed:
            return self._passage
        return replace(self._passage, shares_at=self._shares_at, moments=cache(self._moments), success=None)

    def _moments(self) -> Moments:
        needed = self._levels.levels_holding(max(self._rest / 10, NOTHING)) + 1
        far = self._pace and far_moments(self._levels, lambda n: self._within(n).delay_moments(), needed)
        return far or (self._passage if needed <= self._count else self._within(needed)).delay_moments()

    def _passed_by(self, time: float) -> float:
        """Whoever finds more levels than this is surely still there at this time."""
        served = math.inf if self._pace is None else self._pace * time
        return served + 10 * math.sqrt(served) + 40

    def _exactly(self, times: Array, floor: float) -> Array:
        finite = times < math.inf
        while True:
            shares = self._passage.shares_at(times, floor)
            least = max(float((shares[0] + shares[2])[finite].min(initial=1)), floor)
            needed = self._levels.levels_holding(max(least * self._rest, NOTHING))
            needed = int(min(needed, self._passed_by(times[finite].max(initial=0))))
            if needed <= self._count:
                return shares
            self._count = min(needed + needed // 2, 8 * self._count)
            self._passage = self._within(self._count)

    def _shares_at(self, times: Array, floor: float) -> Array:
        self._seek_asymptote(float(times[times < math.inf].max(initial=0)))
        if self._asymptote is None:
            return self._exactly(times, floor)
        since, decay, (under_way, done, _) = self._asymptote
        far, shares = times > since, np.zeros((3, len(times)))
        shares[:, ~far] = self._exactly(np.append(times[~far], since), floor)[:, :-1]
        shares[0, far] = under_way * np.exp(-decay * (times[far] - since))
        shares[1, far] = done - under_way * np.expm1(-decay * (times[far] - since))
        return shares

    def _seek_asymptote(self, time: float) -> None:
        """Far out the tail is a single exponential. Near a load of 1 that saves following millions of steps.

        It has begun where the tail's logarithm is straight, and the levels fall at their final rate: the
        second rules out a slower part that is still too faint to see.
        """
        if self._pace is None or self._passed_by(time) < DEAR_LEVELS or self._levels.decay_rate < 0.9:
            return
        while self._asymptote is None and (step := max(2 * self._tried, 64 / self._pace)) < time / 6:
            self._tried = step
            shares = self._exactly(step * np.arange(1.0, 4), 0.0)
            if shares[0, -1] < NOTHING:
                return
            earlier, later = np.log(shares[0, :-1] / shares[0, 1:])
            if falls_finally(self._levels, int(self._pace * step)) and abs(earlier - later) < 1e-10 * later:
                self._asymptote = 3 * step, later / step, shares[:, -1]
