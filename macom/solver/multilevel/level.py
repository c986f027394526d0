"""One chain of the hierarchy, and the Gauss-Seidel sweeps over it.

A state hands its flows to its targets as soon as it is balanced, so the rows by source serve, and none by
target are kept. Sweeps go up and down in turn. What enters a state from below is the same on the way down
as it was on the way up, and so each sweep reads only half of the transitions (Eisenstat's trick).

Indices are unsigned here, which spares every access the test for a negative one.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.threads import ranges, side_by_side, threads_for
from macom.solver.chains.graph import push_flows, shares_of
from macom.solver.chains.job import FLOOR
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows, Rates

_REACHES_PER_THREAD = 8
_SEAM = 2  # reaches to either side of the border between two threads
_ONE = np.uint64(1)


class Swept(NamedTuple):
    """What a sweep needs beside the rows. `splits` tells where each row's moves to higher states begin.

    During the sweeps x holds what enters a state from below, and `above`, which is otherwise 0, the rest.
    """

    splits: np.ndarray
    exit: np.ndarray
    x: np.ndarray
    above: np.ndarray


@kernel
def _split(rows: AnyRows, splits: np.ndarray, first: int, stop: int) -> bool:
    for i in range(np.uint64(first), np.uint64(stop)):
        split, last = rows.indptr[i], -1
        for k in range(np.uint64(rows.indptr[i]), np.uint64(rows.indptr[i + _ONE])):
            j = target_of(rows, i, k)
            if np.int64(j) < last:
                return False
            split, last = split + (j < i), int(np.int64(j))
        splits[i] = split
    return True


def splits_of(rates: Rates) -> np.ndarray | None:
    """None unless the targets rise along every row."""
    splits = np.empty(rates.n, np.uint32)
    rising = side_by_side(_split, ranges(rates.n, threads_for(rates.count)), rates.rows, splits)
    return splits if all(rising) else None


@kernel_with(fastmath={"contract"})
def _hand_down(
    rows: AnyRows, splits: np.ndarray, x: np.ndarray, above: np.ndarray, low: Any, high: Any
) -> None:
    for i in range(low, high):
        own, x[i] = x[i], 0.0
        k, end = np.uint64(splits[i]), np.uint64(np.uint32(rows.indptr[i]))
        while k != end:
            k -= _ONE
            j = target_of(rows, i, k)
            if j < low:
                break
            above[j] += own * rate_of(rows, k)


@kernel_with(fastmath={"contract"})
def _up(level: Swept, rows: AnyRows, old: np.ndarray, low: Any, high: Any) -> tuple[float, float]:
    splits, exit_rates, x, above = level
    imbalance = flow = near = 0.0
    for i in range(low, high):
        stay, below = 1.0 / exit_rates[i], x[i]
        own = near * stay + ((below + above[i]) * stay + FLOOR)
        if len(old):
            imbalance += abs(own - old[i]) * exit_rates[i]
            flow += own * exit_rates[i]
        x[i], above[i], near = below + near, 0.0, 0.0
        k, end = np.uint64(splits[i]), np.uint64(np.uint32(rows.indptr[i + _ONE]))
        if k != end and target_of(rows, i, k) == i + _ONE:
            near = own * rate_of(rows, k)
            k += _ONE
        while k != end:
            j = target_of(rows, i, k)
            if j >= high:
                break
            x[j] += own * rate_of(rows, k)
            k += _ONE
    return imbalance, flow


@kernel_with(fastmath={"contract"})
def _down(level: Swept, rows: AnyRows, last: float, low: Any, high: Any) -> None:
    """`last` is 1 if x is to be written, and 0 if another sweep follows."""
    splits, exit_rates, x, above = level
    i, near, more = high, 0.0, 1.0 - last
    while i != low:
        i -= _ONE
        stay, rest = 1.0 / exit_rates[i], above[i]
        own = near * stay + ((x[i] + rest) * stay + FLOOR)
        x[i], above[i], near = own * last, (rest + near) * more, 0.0
        k, end = np.uint64(splits[i]), np.uint64(np.uint32(rows.indptr[i]))
        if k != end and target_of(rows, i, k - _ONE) + _ONE == i:
            k -= _ONE
            near = own * rate_of(rows, k)
        while k != end:
            k -= _ONE
            j = target_of(rows, i, k)
            if j < low:
                break
            above[j] += own * rate_of(rows, k)


@kernel
def sweep(
    level: Swept,
    rows: AnyRows,
    old: np.ndarray,
    times: int,
    lower: np.ndarray,
    upper: np.ndarray,
    first: int,
    stop: int,
) -> tuple[float, float]:
    """Go up and down the states from `first` up to `stop`, whose neighbours are held at `lower` and `upper`.

    The flow to the very next state stays in a register, as that state would have to wait for it.
    If `old` is a copy of x, it gives the imbalance and the flow met on the first way up.
    """
    low, high, met = np.uint64(first), np.uint64(stop), (0.0, 0.0)
    _hand_down(rows, level.splits, level.x, level.above, low, high)
    for way in range(2 * times):
        if way % 2 or way == 0:
            push_flows(rows, lower, first - len(lower), level.above, first, stop)
            push_flows(rows, upper, stop, level.above, first, stop)
        if way % 2:
            _down(level, rows, 1.0 if way == 2 * times - 1 else 0.0, low, high)
        else:
            found = _up(level, rows, old[: 0 if way else len(old)], low, high)
            met = met if way else found
    return met


class Level:
    """A chain whose targets rise along each row, with an iterate x."""

    sweeps = 3
    """How many it repays in a cycle, if it is the finest."""

    def __init__(self, rates: Rates, reach: int, swept: Swept) -> None:
        self.rates, self.rows, self.n, self.reach = rates, rates.rows, rates.n, reach
        self.swept, self.exit, self.x = swept, swept.exit, swept.x
        self.shares = ranges(self.n, threads_for(rates.count))
        self._runs = shares_of(rates, reach, _REACHES_PER_THREAD)

    def smooth(self, times: int = 1, old: np.ndarray | None = None) -> float:
        """Sweep up the states and down again. Given a copy of x, it returns the residual first met.

        Between threads the flows stay as they were before, which would cost up to a third more cycles. So
        the seams are swept once more.
        """
        met = self._sweep(self._runs, times, self.x[:0] if old is None else old)
        width = _SEAM * self.reach
        if seams := [(end - width, start + width) for (_, end), (start, _) in pairwise(self._runs)]:
            self._sweep(seams, times, self.x[:0])
        imbalance, flow = map(sum, zip(*met, strict=True))
        return imbalance / flow if flow else 1.0

    def _sweep(self, runs: list[tuple[int, int]], times: int, old: np.ndarray) -> list[tuple[float, float]]:
        x, reach = self.x, self.reach
        shares = [(x[max(a - reach, 0) : a].copy(), x[b : b + reach].copy(), a, b) for a, b in runs]
        return side_by_side(sweep, shares, self.swept, self.rows, old, times)
