"""Block LU elimination (Krieger, Müller-Clostermann and Sczittnick 1990, III.A).

The levels of a block tridiagonal chain are censored out from the top. Each Schur complement is again a
generator, so its diagonal is summed from the other rates and nothing is subtracted. What remains of level 0
is solved by GTH, and each further level follows from the one below it.
"""

import math

import numpy as np

from macom.runtime.errors import NotApplicable
from macom.runtime.kernels import kernel
from macom.runtime.memory import require_memory
from macom.solver.blocks import partitions
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import RESOLVED, Job, Outcome
from macom.solver.chains.rates import rates_from_moves
from macom.solver.direct.gth import band_in_order, eliminate
from macom.solver.direct.mmatrix import LEAF, gauss_jordan, inverse
from macom.solver.iterative.lost_modes import has_one_mode

_UNDERFLOW = 1e-300  # the most that underflow can have taken from an entry, as a share of its level
_SAFE = 1e-140  # no product of two such entries underflows
_LEVELS_PER_CALL = 2000  # between two chances to cancel


@kernel
def _censor(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    store: np.ndarray,
    slack: np.ndarray,
    top: int,
) -> int:
    """Store each level's Schur complement from `top` down, and invert it in place while it is small.

    Returns the first level that is left for the caller to invert.
    """
    visits = np.zeros(0)
    level = top
    while True:
        first, end = starts[level], starts[level + 1]
        size, above = end - first, starts[min(level + 2, len(starts) - 1)] - end
        if len(visits) < above:
            visits = np.zeros(above)
        for i in range(first, end):
            row = offsets[level] + (i - first) * size - first
            for k in range(indptr[i], indptr[i + 1]):
                j, rate = indices[k], data[k]
                if j < first:
                    slack[i] += rate
                elif j < end:
                    store[row + j] += rate
                else:
                    times = np.uint64(offsets[level + 1] + (j - end) * above)
                    for s in range(np.uint64(above)):
                        visits[s] += rate * store[times + s]
            for upper in range(above):
                time, visits[upper] = visits[upper], 0.0
                if time != 0:
                    for k in range(np.uint32(indptr[end + upper]), np.uint32(indptr[end + upper + 1])):
                        if indices[k] >= end:
                            break
                        store[np.uint64(row + indices[k])] += time * data[k]
        if level == 0 or size > LEAF or top - level == _LEVELS_PER_CALL:
            return level
        gauss_jordan(store[offsets[level] : offsets[level + 1]].reshape((size, size)), slack[first:end], True)
        level -= 1


@kernel
def _substitute(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    store: np.ndarray,
    x: np.ndarray,
    entering: np.ndarray,
    power: np.ndarray,
) -> None:
    """Find each level as x[0]·2^power from the one below, and in x[1] what underflow may have taken."""
    for level in range(1, len(power)):
        first, end = starts[level], starts[level + 1]
        for side in range(2):
            for i in range(starts[level - 1], first):
                for k in range(indptr[i], indptr[i + 1]):
                    if indices[k] >= first:
                        entering[indices[k]] += x[side, i] * data[k]
            for i in range(first, end):
                flow, entering[i] = entering[i], 0.0
                row = np.uint64(offsets[level] + (i - first) * (end - first))
                for j in range(np.uint64(end - first)):
                    x[side, np.uint64(first) + j] += flow * store[row + j]
        total = 0.0
        for i in range(first, end):
            total += x[0, i] + x[1, i]
        shift = math.frexp(total)[1]
        power[level] = power[level - 1] + shift
        for i in range(first, end):
            x[0, i] = math.ldexp(x[0, i], -shift)
            x[1, i] = math.ldexp(x[1, i], -shift) + _UNDERFLOW


def _levels(chain: IrreducibleChain) -> np.ndarray:
    """The block tridiagonal partition that takes the least work."""

    def choose() -> np.ndarray:
        merged = [partitions.tridiagonal(chain, blocks) for blocks in partitions.natural(chain)]
        return min([*merged, chain.graph_levels], key=lambda levels: np.sum(np.bincount(levels) ** 3.0))

    return chain.setup.remember("thinnest levels", choose)


def block_lu(chain: IrreducibleChain, job: Job) -> Outcome:
    """Solve level by level, with a dense inverse for each."""
    levels = _levels(chain)
    starts, sizes = partitions.block_starts(levels), np.bincount(levels)
    offsets = np.concatenate([[0], np.cumsum(sizes**2)])
    require_memory(8.0 * (offsets[-1] + 3 * sizes.max() ** 2), "block-lu")
    order = np.argsort(levels, kind="stable")
    rates = partitions.reordered(chain.rates, order)
    store, slack = np.zeros(offsets[-1]), np.zeros(chain.n)

    level = len(sizes)
    with np.errstate(all="ignore"):  # numbers out of range are caught below
        while True:
            level = _censor(*rates.arrays, starts, offsets, store, slack, level - 1)
            block = store[offsets[level] : offsets[level + 1]].reshape(sizes[level], -1)
            if level == 0:
                break
            job.progress("Eliminating levels", 1 - offsets[level] / offsets[-1])
            block[:] = inverse(block, slack[starts[level] : starts[level + 1]])
        if not np.isfinite(block).all():
            raise _out_of_range()

        x, power = np.zeros((2, chain.n)), np.zeros(len(sizes), np.int64)
        x[:, : sizes[0]] = _lowest_level(block), np.full(sizes[0], _UNDERFLOW)
        _substitute(*rates.arrays, starts, offsets, store, x, np.zeros(chain.n), power)
        x = np.ldexp(x, np.repeat(np.maximum(power - power.max(), -2000).astype(np.int32), sizes))
        found, doubt = x / x[0].sum()
    if not (doubt <= 1e-15 * found + RESOLVED).all():
        raise _out_of_range()
    distribution = np.empty(chain.n)
    distribution[order] = found
    # The doubt leaves out that a lost rate may be the main way from one mode to another.
    if np.any(store < _SAFE, where=store > 0) and not has_one_mode(chain, distribution):
        raise _out_of_range()
    # Rounding errors are all relative, and add up from level to level.
    return Outcome(distribution, float(np.finfo(float).eps * (4 + len(sizes) + sizes.max())))


def _lowest_level(censored: np.ndarray) -> np.ndarray:
    if len(censored) == 1:
        return np.ones(1)
    rows, columns = censored.nonzero()
    rates = rates_from_moves(len(censored), rows, columns, censored[rows, columns])
    return eliminate(rates, band_in_order(rates))


def _out_of_range() -> NotApplicable:
    return NotApplicable(
        "The method block-lu cannot solve this chain: within one level its probabilities span more than a "
        "double can hold. Use gth, which rescales state by state."
    )
