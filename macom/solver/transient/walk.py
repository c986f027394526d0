"""Uniformisation (Jensen, 1953): p(t) = Σ Poisson(j; Λt) p(0) Pʲ, with P = I + Q/Λ.

Every term is non-negative, so small probabilities keep their digits. The rewards of each p(0) Pʲ are
kept, and any further time costs only a weighted sum.
"""

import math

import numpy as np

from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.threads import ranges, side_by_side, thread_count
from macom.solver.chains import graph
from macom.solver.chains.rates import Rates

_MARGIN = 1.05  # keeps P from being periodic
_THREADED = 400_000  # transitions from which a step outlasts the hand-over to a thread
_LEAST_DESCENT, _LONGEST_FALL = 50_000, 2**18
_BLOCK = 1024  # states whose rewards are summed while they are in the cache


@kernel_with(fastmath={"reassoc", "contract"})
def _gather(y: np.ndarray, rewards: np.ndarray, low: int, high: int, sums: np.ndarray) -> None:
    part = y[low:high]
    for r in range(len(sums)):
        row = rewards[r, low:high]
        total = 0.0
        for i in range(len(part)):
            total += part[i] * row[i]
        sums[r] += total


@kernel
def _step(
    matrix: tuple[np.ndarray, ...],
    rewards: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    low: int,
    high: int,
    floor: float,
    sums: np.ndarray,
) -> None:
    """y = xP on the states from `low` up to `high`, with entries below the floor dropped."""
    starts, sources, chances, stay = matrix
    for first in range(low, high, _BLOCK):
        last = min(first + _BLOCK, high)
        for i in range(np.uint32(first), np.uint32(last)):
            total = x[i] * stay[i]
            for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
                total += x[np.uint32(sources[k])] * chances[k]
            y[i] = total if total > floor else 0.0
        _gather(y, rewards, first, last, sums)


@kernel
def support(y: np.ndarray, low: int, high: int) -> tuple[int, int]:
    while low < high and y[low] == 0:
        low += 1
    while low < high and y[high - 1] == 0:
        high -= 1
    return low, high


@kernel
def _next_span(reach: np.ndarray, spans: np.ndarray, now: int) -> tuple[int, int]:
    """The states to write: those that can gain mass, and those where the other vector still has some."""
    low, high = spans[1 - now, 0], spans[1 - now, 1]
    if spans[now, 0] == spans[now, 1]:
        return low, high
    return min(low, reach[0, spans[now, 0]]), max(high, reach[1, spans[now, 1] - 1] + 1)


@kernel
def _steps(
    matrix: tuple[np.ndarray, ...],
    rewards: np.ndarray,
    vectors: np.ndarray,
    reach: np.ndarray,
    spans: np.ndarray,
    now: int,
    floor: float,
    sums: np.ndarray,
) -> None:
    for j in range(len(sums)):
        low, high = _next_span(reach, spans, now)
        _step(matrix, rewards, vectors[now], vectors[1 - now], low, high, floor, sums[j])
        now = 1 - now
        spans[now, 0], spans[now, 1] = support(vectors[now], low, high)


@kernel
def _reach(indptr: np.ndarray, indices: np.ndarray, reach: np.ndarray) -> None:
    """The lowest state that one step reaches from i or above, and the highest from i or below."""
    n = len(indptr) - 1
    low, high = n, 0
    for i in range(n):
        back = n - 1 - i
        low, high = min(low, back), max(high, i)
        for k in range(indptr[back], indptr[back + 1]):
            low = min(low, indices[k])
        for k in range(indptr[i], indptr[i + 1]):
            high = max(high, indices[k])
        reach[0, back], reach[1, i] = low, high


@kernel
def poisson_sums(terms: np.ndarray, means: np.ndarray, sums: np.ndarray, beyond: np.ndarray) -> None:
    """Σ Poisson(j; mean) terms[j] for each mean, and the weight of the terms not yet known.

    The weights run outward from the mode until they underflow, since a far tail lives on the early
    terms and a tiny time on the late ones.
    """
    known, width = terms.shape
    for at in range(len(means)):
        mean = means[at]
        if mean > 1e15 or mean - 39 * math.sqrt(mean) > known:
            beyond[at] = 1.0
            continue
        total = 0.0
        for direction in (1, -1):
            j, weight = int(mean), 1.0
            while weight > 1e-305 and j >= 0:
                if direction == 1 or j < int(mean):
                    total += weight
                    if j < known:
                        for r in range(width):
                            sums[at, r] += weight * terms[j, r]
                    else:
                        beyond[at] += weight
                weight *= mean / (j + 1) if direction == 1 else j / max(mean, 1.0)
                j += direction
        beyond[at] /= total
        for r in range(width):
            sums[at, r] /= total


class Uniformised:
    """A chain that is left at the rates `leak`, seen at the ticks of a Poisson clock of rate `speed`."""

    def __init__(self, rates: Rates, leak: np.ndarray | float = 0.0) -> None:
        leaving, self.fall = graph.exits_and_reach(rates)
        leaving += leak
        self.n, self.reach = rates.n, np.empty((2, rates.n), np.int32)
        _reach(rates.indptr, rates.indices, self.reach)
        self.descends = (
            self.n >= _LEAST_DESCENT and self.fall < _LONGEST_FALL and bool(np.all(leaving > 0))
        ) and np.array_equal(self.reach[1], np.arange(self.n, dtype=np.int32))
        """Whether it is large, and every state is left, for one that is at most `fall` lower or for good."""
        self.speed = (1 if self.descends else _MARGIN) * float(leaving.max(initial=0.0)) or 1.0
        starts, sources, chances = graph.by_target(rates).arrays
        chances /= self.speed
        stay = 1 - leaving / self.speed
        stay[stay < 4e-16] = 0  # what is left is rounding
        self.matrix = (starts, sources, chances, stay)
        self.step_seconds = (7e-11 if self.descends else 1.2e-9) * (len(sources) + 3 * rates.n + 50)


class Walk:
    """The rewards of p(0) Pʲ, for j as far as it has been asked to go.

    Mass below `floor` is dropped, and only the span of states that hold any is stepped.
    """

    def __init__(self, chain: Uniformised, start: np.ndarray, rewards: np.ndarray, floor: float) -> None:
        self.chain, self.floor, self._rewards = chain, floor, rewards
        self._vectors = np.zeros((2, chain.n))
        self._vectors[0] = start
        self._spans = np.array([support(self._vectors[0], 0, chain.n)] * 2)
        self._terms = np.zeros((64, len(rewards)))
        self._terms[0] = rewards @ start
        self.steps = 0

    @property
    def terms(self) -> np.ndarray:
        return self._terms[: self.steps + 1]

    @property
    def vector(self) -> np.ndarray:
        return self._vectors[self.steps % 2]

    @property
    def dropped(self) -> float:
        """A bound on the mass lost below the floor."""
        return self.floor * self.chain.n * self.steps

    def _further(self, count: int) -> np.ndarray:
        """The terms of the next steps, which are yet 0."""
        end = self.steps + 1 + count
        if end > len(self._terms):
            self._terms = np.concatenate([self._terms, np.zeros((end, len(self._rewards)))])
        return self._terms[self.steps + 1 : end]

    def advance(self, count: int) -> None:
        sums, chain, now = self._further(count), self.chain, self.steps % 2
        if len(chain.matrix[1]) < _THREADED or (threads := thread_count()) == 1:
            _steps(
                chain.matrix, self._rewards, self._vectors, chain.reach, self._spans, now, self.floor, sums
            )
        else:
            self._advance_in_threads(sums, now, threads)
        self.steps += count

    def _advance_in_threads(self, sums: np.ndarray, now: int, threads: int) -> None:
        for row in sums:
            low, high = _next_span(self.chain.reach, self._spans, now)
            runs = ranges(high - low, threads if (high - low) * 8 > _THREADED else 1)
            parts = np.zeros((len(runs), len(row)))
            shares = [(low + a, low + b, self.floor, part) for (a, b), part in zip(runs, parts, strict=True)]
            vectors = self._vectors[now], self._vectors[1 - now]
            side_by_side(_step, shares, self.chain.matrix, self._rewards, *vectors)
            row[:] = parts.sum(axis=0)
            now = 1 - now
            self._spans[now] = support(self._vectors[now], low, high)
