"""The whole distribution of a chain after some steps, or some time. All terms are positive."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress
from macom.solver.chains.rates import Rates
from macom.solver.steady import steady_state
from macom.solver.transient import squaring
from macom.solver.transient.walk import Uniformised

_MOST_WORK, _WORTH_A_LIMIT = 4e10, 3e8  # in products, each of about a nanosecond
_OVERHEAD = 4_000  # of a step, in products
_REACH = 39  # standard deviations, beyond which Poisson weights underflow
_SETTLED = 1e-9


class _Steps:
    """`backward` is the transposed transition matrix of the chain with these rates."""

    def __init__(self, rates: Rates, backward: Any, start: np.ndarray, progress: Progress) -> None:
        self._rates, self._backward, self._start, self._progress = rates, backward, start, progress
        self._work = backward.nnz + rates.n + _OVERHEAD

    def are_dearer_than_squaring(self, steps: float) -> bool:
        n = self._rates.n
        return n <= squaring.MOST_STATES and steps > max(
            2 * n + 1_000, n**3 * math.log2(steps + 1) / self._work / 20
        )

    def until(self, last: float) -> Iterator[np.ndarray]:
        """The distribution at each step up to the last, or up to one that stands for all later ones."""
        vector, limit, step = self._start, None, 0
        while True:
            yield vector
            if (step := step + 1) > last:
                return
            vector = self._backward @ vector
            if step % 64:
                continue
            vector[vector < 1e-300] = 0
            self._progress("Following the chain", step / last)
            if limit is None and min(8 * step, last - step) * self._work > _WORTH_A_LIMIT:
                options: dict[str, Any] = {"tolerance": _SETTLED / 10, "progress": self._progress}
                limit = steady_state(self._rates, initial=self._start, **options).distribution
            if limit is not None and (np.abs(vector - limit) <= _SETTLED * limit + 1e-280).all():
                yield limit
                return
            if step * self._work > _MOST_WORK:
                raise NotSolved(
                    f"The chain of {len(vector):,} states has not settled after {step:,} steps, and to "
                    "follow it further takes too long. Ask for fewer steps, an earlier time, or the long run."
                )


def after_steps(
    rates: Rates, stay: np.ndarray, start: np.ndarray, steps: int, progress: Progress
) -> np.ndarray:
    """`rates` are the chances of moving, and `stay` those of not. A state with neither is never left."""
    from scipy import sparse

    totals = np.bincount(rates.sources(), rates.data, rates.n) + stay
    matrix = sparse.csr_array((rates.data, rates.indices, rates.indptr), (rates.n, rates.n))
    matrix = sparse.diags_array(1 / (totals + (totals == 0))) @ (
        matrix + sparse.diags_array(stay + (totals == 0))
    )
    stepped = _Steps(rates, sparse.csr_array(matrix.T), start, progress)
    if not stepped.are_dearer_than_squaring(steps):
        (vector,) = deque(stepped.until(steps), maxlen=1)
        return np.asarray(vector / vector.sum())
    vector, power = start, matrix.toarray()
    for bit in range(steps.bit_length()):
        progress("Squaring the transition matrix", bit / steps.bit_length())
        vector = vector @ power if steps >> bit & 1 else vector
        power = squaring.stochastic(power @ power)
    return vector


def after_time(rates: Rates, start: np.ndarray, time: float, progress: Progress) -> np.ndarray:
    """By uniformisation; for a small chain and a late time, by squaring."""
    from scipy import sparse

    if not time or not len(rates.data):
        return start
    chain = Uniformised(rates)
    starts, sources, chances, stay = chain.matrix
    backward = sparse.csr_array((chances, sources, starts), (rates.n, rates.n)) + sparse.diags_array(stay)
    stepped, ticks = (
        _Steps(rates, sparse.csr_array(backward), start, progress),
        min(time * chain.speed, 1e300),
    )
    if stepped.are_dearer_than_squaring(ticks):
        return np.asarray(squaring.Squaring(rates, start, np.eye(rates.n), progress).at(np.array([time]))[0])
    reach = _REACH * math.sqrt(ticks)
    first, weights = max(int(ticks - reach), 0), np.ones(1)
    if first < _MOST_WORK / _OVERHEAD:
        mode, last = int(ticks), int(ticks + reach) + 200
        down, up = np.arange(mode, first, -1) / ticks, ticks / np.arange(mode + 1, last + 1)
        weights = np.concatenate([np.cumprod(down)[::-1], [1.0], np.cumprod(up)])
    total, used = np.zeros(rates.n), 0
    for step, vector in enumerate(stepped.until(first + len(weights) - 1)):
        if step >= first:
            total, used = total + weights[used] * vector, used + 1
    total += weights[used:].sum() * vector
    return np.asarray(total / total.sum())
