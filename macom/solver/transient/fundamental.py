"""Mean times and rewards until a chain is left: products with its fundamental matrix N = (−Q)⁻¹.

No method here subtracts, so a mean of 1e12 steps has all its digits, and so has a chance of 1e-100.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress, silent
from macom.solver.chains.rates import Rates, Structure, rates_from_moves
from macom.solver.direct.mmatrix import inverse
from macom.solver.steady import steady_state
from macom.solver.transient.resolvent import Resolvent

Product = Callable[[np.ndarray], np.ndarray]

_MOST_DENSE = 400
_MOST_ORDERED = 300_000  # finding the order takes seconds from here on, unless the chain is nearly a line
_MOST_SECONDS = 5.0
_LARGEST = 1e290


class OutOfRange(NotSolved):
    """A mean is finite, but too large for a double."""


class Fundamental:
    """`exits` has each state's rate of leaving the chain, and every state must lead to one that can.

    `error` estimates the largest relative error so far. `tolerance` matters only to a chain so large that
    it is solved by iteration.
    """

    def __init__(
        self,
        rates: Rates,
        exits: np.ndarray,
        *,
        structure: Structure | None = None,
        tolerance: float = 1e-9,
        progress: Progress = silent,
    ) -> None:
        self._rates, self._exits, self._structure = rates, exits, structure or Structure()
        self._tolerance, self._progress = tolerance, progress
        self.error = 1e-15 * math.sqrt(rates.n)

    @property
    def is_factored(self) -> bool:
        """Whether further products cost little."""
        return self._factors is not None

    def occupation(self, start: np.ndarray) -> np.ndarray:
        """The mean time spent in each state, from this start: start · N."""
        return self._product(self._factors[0] if self._factors else self._restarted, start)

    def expected(self, reward: np.ndarray) -> np.ndarray:
        """From each state, the mean total of a reward that is earned at these rates: N · reward."""
        return self._product(self._factors[1] if self._factors else self._reversed, reward)

    def moments(self, start: np.ndarray) -> tuple[float, float]:
        """The mean and the variance of the time until the chain is left, from a distribution.

        Each move shifts the time that is expected in all, and the variance is the sum of the squared shifts.
        """
        rates, left, spent = self._rates, self.expected(np.ones(len(start))), self.occupation(start)
        sources, mean = rates.sources(), float(start @ left)
        shifts = (spent[sources] * rates.data) @ (left[rates.indices] - left[sources]) ** 2
        return mean, float(start @ (left - mean) ** 2 + shifts + (spent * self._exits) @ left**2)

    def _product(self, product: Product, vector: np.ndarray) -> np.ndarray:
        if not vector.any():
            return np.zeros(len(vector))
        with np.errstate(all="ignore"):
            found = product(vector)
        if not (found < _LARGEST).all():
            raise OutOfRange(f"The mean time is finite, but beyond {_LARGEST:g}: too long for a number.")
        return found

    @cached_property
    def _factors(self) -> tuple[Product, ...] | None:
        rates = self._rates
        if rates.n <= _MOST_DENSE:
            moves = np.zeros((rates.n, rates.n))
            moves[rates.sources(), rates.indices] = rates.data
            with np.errstate(all="ignore"):
                matrix = inverse(moves, self._exits)
            return matrix.T.__matmul__, matrix.__matmul__
        if rates.n > _MOST_ORDERED and len(rates.data) > 2.5 * rates.n:
            return None
        self._progress("Ordering the states", None)
        resolvent = Resolvent(rates)
        return resolvent.products(self._exits) if resolvent.factor_seconds < _MOST_SECONDS else None

    def _restarted(self, start: np.ndarray) -> np.ndarray:
        """By the steady state of the chain that starts afresh whenever it is left."""
        rates, n, states = self._rates, self._rates.n, np.arange(self._rates.n)
        speed = max(rates.data.max(initial=0), self._exits.max()) / start.sum()
        restarted = rates_from_moves(
            n + 1,
            np.concatenate([rates.sources(), states, np.full(n, n)]),
            np.concatenate([rates.indices, np.full(n, n), states]),
            np.concatenate([rates.data, self._exits, speed * start]),
        )
        structure = self._structure.of(np.append(states, np.argmax(start)))
        steady = steady_state(
            restarted, structure=structure, tolerance=self._tolerance, progress=self._progress
        )
        self.error = max(self.error, 2 * steady.error_estimate)
        return steady.distribution[:n] / (speed * steady.distribution[n])

    @cached_property
    def _reversal(self) -> tuple[np.ndarray, "Fundamental"]:
        rates, spent = self._rates, self.occupation(np.ones(self._rates.n))
        sources = rates.sources()
        back = rates.data * (spent[sources] / spent[rates.indices])
        reverse = Fundamental(
            rates_from_moves(rates.n, rates.indices, sources, back),
            1 / spent,
            structure=self._structure,
            tolerance=self._tolerance,
            progress=self._progress,
        )
        return spent, reverse

    def _reversed(self, reward: np.ndarray) -> np.ndarray:
        """The chain run backwards in time has the transposed matrix, scaled by the times spent."""
        spent, reverse = self._reversal
        found = reverse._restarted(spent * reward) / spent
        self.error = max(self.error, 2 * reverse.error)
        return found
