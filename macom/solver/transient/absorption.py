"""The time until a chain is left, by success or by failure: a phase-type distribution with two ends."""

from typing import Any

import numpy as np

from macom.runtime.progress import Progress, silent
from macom.solver.chains.classes import among, reachable
from macom.solver.chains.rates import Rates, rates_from_moves
from macom.solver.transient.curve import Curve, checked_times
from macom.solver.transient.descent import Descent
from macom.solver.transient.walk import Uniformised, Walk


class Absorption(Curve):
    """`exits` has a row for each state: its rates of leaving by success and by failure.

    `start` may sum to less than 1. States that never lead out are merged into a third end, so that all
    the mass that is followed dies away.
    """

    _doing = "Following a customer"

    def __init__(
        self, rates: Rates, exits: np.ndarray, start: np.ndarray, *, progress: Progress = silent
    ) -> None:
        start = np.asarray(start, dtype=np.float64)
        exits = np.asarray(exits, dtype=np.float64).reshape(rates.n, 2)
        ends = np.zeros((3, rates.n))
        ends[:2], self._stuck = exits.T, 0.0
        chain = Uniformised(rates, ends[0] + ends[1])
        if not chain.descends:
            live = reachable(rates, np.flatnonzero(start))
            live &= reachable(Rates(*chain.matrix[:3]), np.flatnonzero(exits.any(axis=1)))
            self._stuck = float(start[~live].sum())
            if not live.all():
                rates, trapped = among(rates, live)
                ends, start = ends[:, live], start[live]
                ends[2] = trapped
                chain = Uniformised(rates, ends.sum(axis=0))
        if chain.descends:
            self._walk = Descent
        self._rates, self._ends, self._possible = rates, ends, ends.sum(axis=1) > 0
        gathered = np.ones((1 + self._possible.sum(), rates.n))
        for row, end in zip(gathered[1:], np.flatnonzero(self._possible), strict=True):
            np.divide(ends[end], chain.speed, out=row)
        super().__init__(chain, start, gathered, progress)
        self._totals: dict[float, np.ndarray] = {}

    def at(self, times: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chances of being still inside, of having succeeded and of having failed, by each time.

        None is the complement of the others: each keeps its relative accuracy, down to about 1e-280.
        """
        remaining, succeeded, failed = self._values(checked_times(times)).T
        return remaining, succeeded, failed

    def moments(self) -> tuple[float, float]:
        """The mean and the variance of the time until either end, from a start that sums to 1."""
        from macom.solver.transient.fundamental import Fundamental

        if self._stuck or self._possible[2]:
            return np.inf, np.inf
        return Fundamental(self._rates, self._ends.sum(axis=0), progress=self._progress).moments(self._start)

    def success(self) -> tuple[float, float]:
        """The chance of succeeding, and the mean of the time until then, in which a failure counts as 0."""
        from macom.solver.transient.fundamental import Fundamental

        if not self._possible[0]:
            return 0.0, 0.0
        inverse = Fundamental(self._rates, self._ends.sum(axis=0), progress=self._progress)
        stays = inverse.occupation(self._start)
        return float(stays @ self._ends[0]), float(inverse.occupation(stays) @ self._ends[0])

    def _spread(self) -> np.ndarray:
        return np.array([1.0, *self._possible[:2]])

    def _outcomes(self, walk: Walk) -> np.ndarray:
        """After each step: the mass not out, the mass out by either exit, and the mass stuck for good."""
        totals = self._totals.get(walk.floor)
        if totals is None or len(totals) != len(walk.terms):
            ended = np.zeros((len(walk.terms), 3))
            ended[1:, self._possible] = np.cumsum(walk.terms[:-1, 1:], axis=0)
            stuck = self._stuck + ended[:, 2]
            totals = np.column_stack([walk.terms[:, 0] + stuck, ended[:, :2], stuck])
            self._totals[walk.floor] = totals
        return totals

    def _estimate(self, walk: Walk, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = self._outcomes(walk)
        sums, beyond = self._mixed(totals, times)
        doubt = beyond * walk.terms[-1, 0] * self._spread()
        if not self._possible[2]:
            doubt[np.isinf(times), 0] = 0
        return sums[:, :3] + beyond * totals[-1, [3, 1, 2]], doubt

    def _closed(self) -> tuple[Rates, np.ndarray, np.ndarray]:
        rates, n = self._rates, self._rates.n
        end, state = np.nonzero(self._ends)
        closed = rates_from_moves(
            n + 3,
            np.concatenate([rates.sources(), state]),
            np.concatenate([rates.indices, n + end]),
            np.concatenate([rates.data, self._ends[end, state]]),
        )
        rewards = np.zeros((3, n + 3))
        rewards[0, :n] = rewards[0, n + 2] = rewards[1, n] = rewards[2, n + 1] = 1
        return closed, np.append(self._start, [0, 0, self._stuck]), rewards
