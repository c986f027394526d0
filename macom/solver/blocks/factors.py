"""Banded LU factors of the diagonal blocks of a splitting, with pivots summed as in GTH."""

import numpy as np

from macom.solver.gth import Band
from macom.solver.kernels import kernel, kernel_with
from macom.solver.rates import Rates


@kernel_with(fastmath={"contract"})
def _factor(a: np.ndarray, left: np.ndarray, top: np.ndarray, offset: np.ndarray, slack: np.ndarray) -> bool:
    for k in range(len(slack) - 1, -1, -1):
        width, row = np.uint64(k - left[k]), np.uint64(offset[k] + left[k])
        pivot = slack[k]
        for j in range(width):
            pivot += a[row + j]
        if not pivot > 1e-280:
            return False
        a[offset[k] + k] = pivot
        for j in range(width):
            a[row + j] /= pivot
        for i in range(top[k], k):
            rate = a[offset[i] + k]
            if rate > 0:
                slack[i] += rate * (slack[k] / pivot)
                target = np.uint64(offset[i] + left[k])
                for j in range(width):
                    a[target + j] += rate * a[row + j]
    return True


def factor(inner: Rates, band: Band, slack: np.ndarray) -> np.ndarray | None:
    """Factor the blocks whose moves are `inner` and whose rates of leaving are `slack`. None on underflow."""
    entries = np.zeros(band.entries)
    entries[band.offset[band.position[inner.sources()]] + band.position[inner.indices]] = inner.data
    ordered = np.empty_like(slack)
    ordered[band.position] = slack
    return entries if _factor(entries, band.left, band.top, band.offset, ordered) else None


@kernel
def solve_block(
    a: np.ndarray, left: np.ndarray, offset: np.ndarray, first: int, end: int, b: np.ndarray
) -> None:
    """Overwrite b[first:end], the flows into a block, with the probabilities that balance them."""
    for k in range(end - 1, first, -1):
        flow, row, column = b[k], np.uint64(offset[k] + left[k]), np.uint64(left[k])
        for j in range(np.uint64(k - left[k])):
            b[column + j] += flow * a[row + j]
    for k in range(first, end):
        b[k] /= a[offset[k] + k]
        if k + 1 < end:
            share, row, column = b[k], np.uint64(offset[k] + k + 1), np.uint64(k + 1)
            for j in range(np.uint64(offset[k + 1] + left[k + 1]) - row):
                b[column + j] += share * a[row + j]
