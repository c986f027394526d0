"""The steady state of an infinite chain."""

import operator
from dataclasses import dataclass, field

import numpy as np

from macom.solver.unbounded.geometric import GeometricLevels


@dataclass(frozen=True, eq=False)
class UnboundedSolution:
    """The probabilities of the boundary and, on request, of any level or tail, each by phase.

    `error_estimate` is the relative error to be expected in a tail or a moment. `residual` is the share of
    the probability flow that is out of balance, over the boundary and the levels that it can reach in a step.
    `history` holds the largest relative change in the censored blocks, by iteration (for `fs`, per 32).
    """

    boundary: np.ndarray
    load: float
    method: str
    reason: str
    iterations: int
    residual: float
    error_estimate: float
    history: tuple[float, ...] = field(repr=False)
    warnings: list[str]
    _levels: GeometricLevels = field(repr=False)

    def level(self, k: int) -> np.ndarray:
        """The probabilities of the phases of level k."""
        return self._levels.level(_whole(k))

    def levels(self, count: int) -> np.ndarray:
        """Levels 0 … count − 1, one to a row."""
        return self._levels.levels(_whole(count))

    def tail(self, k: int = 0) -> np.ndarray:
        """The sum of the levels from k on."""
        return self._levels.tail(_whole(k))

    def moment(self, k: int = 0) -> np.ndarray:
        """The sum of (j − k) · level(j) over j ≥ k."""
        return self._levels.moment(_whole(k))

    @property
    def decay_rate(self) -> float:
        """The factor by which the probability falls per level, far from the boundary."""
        return self._levels.decay_rate

    def levels_holding(self, remainder: float) -> int:
        """The smallest number of levels beyond which lies a probability of at most `remainder`."""
        if not remainder > 0:
            raise ValueError("The remainder must be a positive probability.")
        low, high = -1, 0
        while self.tail(high).sum() > remainder:
            low, high = high, 2 * high + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.tail(middle).sum() > remainder else (low, middle)
        return high


def _whole(k: int) -> int:
    if operator.index(k) < 0:
        raise ValueError(f"Levels are counted from 0, so there is no level {k}.")
    return int(k)
