"""exp(Qt) of a small chain by scaling and squaring, with no subtraction, for any stiffness and any time.

The first factor is a series in the uniformised matrix. Each square is scaled to unit row sums, so its
rounding acts like a relative change of the rates, to which no probability is sensitive.
"""

import math

import numpy as np

from macom.runtime.errors import TooLarge
from macom.runtime.progress import Progress
from macom.solver.chains.rates import Rates

MOST_STATES = 1200
_MOST_BYTES = 2**30
_TERMS = 24
_TICKS = 0.25  # of the uniformising clock, in the first factor


def seconds(n: int) -> float:
    """A rough cost."""
    return 3e-9 * n**3


class Squaring:
    """Rewards at times of a thousand ticks and more. Shorter ones would need more terms of the series."""

    def __init__(self, rates: Rates, start: np.ndarray, rewards: np.ndarray, progress: Progress) -> None:
        self._start, self._rewards, self._progress = start, rewards, progress
        moves = np.zeros((rates.n, rates.n))
        moves[rates.sources(), rates.indices] = rates.data
        leaving = moves.sum(axis=1)
        self._speed = float(leaving.max())
        self._tick = (moves + np.diag(self._speed - leaving)) / self._speed
        self._powers = [self._briefly(np.eye(rates.n), np.full(rates.n, _TICKS))]
        self._final = False

    def _briefly(self, rows: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        total = rows
        for term in range(_TERMS, 0, -1):
            total = rows + (total @ self._tick) * (ticks[:, None] / term)
        return stochastic(total)

    def _power(self, level: int) -> np.ndarray | None:
        """The transition matrix over 2^level first factors, or None if the one before is the limit."""
        while level >= len(self._powers) and not self._final:
            last = self._powers[-1]
            if last.nbytes * len(self._powers) > _MOST_BYTES or len(self._powers) > 1100:
                raise TooLarge(
                    "The chain's rates lie too far apart to follow it for so long. Ask for an earlier time."
                )
            self._progress("Squaring the transition matrix", None)
            square = stochastic(last @ last)
            self._final = bool((np.abs(square - last) <= 1e-12 * last + 1e-290).all())
            self._powers.append(square)
        return self._powers[level] if level < len(self._powers) else None

    def at(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            factors = np.minimum(times * self._speed / _TICKS, 1e308)
        left = np.floor(factors)
        rows = self._briefly(np.tile(self._start, (len(times), 1)), (factors - left) * _TICKS)
        for level in range(math.frexp(left.max())[1]):
            power = self._power(level)
            if power is None:
                rows[left > 0] = rows[left > 0] @ self._powers[-1]
                break
            odd = left % 2 == 1
            rows[odd] = rows[odd] @ power
            left //= 2
        return self._start.sum() * rows @ self._rewards.T


def stochastic(rows: np.ndarray) -> np.ndarray:
    rows /= rows.sum(axis=1, keepdims=True)
    rows[rows < 1e-300] = 0
    return rows
