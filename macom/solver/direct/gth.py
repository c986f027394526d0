"""Grassmann, Taksar and Heyman's elimination (Krieger, Müller-Clostermann and Sczittnick 1990, III.B).

States are censored out from the last to the first. Each pivot is the sum of the rates that remain in
its row, so nothing is ever subtracted and the smallest probability is as accurate as the largest.
Only the band is stored, with a width of its own for each row; a dense matrix is the widest case.
"""

import math
from dataclasses import dataclass

import numpy as np

from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.memory import require_memory
from macom.runtime.progress import Progress, silent
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import RESOLVED, Job, Outcome
from macom.solver.chains.rates import Rates, Rows

_LEAST = 1e-307  # a smaller product has lost digits
_UNDERFLOW = 1e-295  # the most that underflow can have taken from an entry
_DOUBT = 1e-150  # the unit in which such losses are counted, to keep them clear of slow subnormal numbers
_HALVINGS = np.append(0.5 ** np.arange(1022), 0.0)
_SLICE = 2e8  # multiplications between two reports of progress
_WORTH_REORDERING = 2e6


@dataclass(frozen=True, eq=False)
class Band:
    """Where elimination can fill in, once state i has moved to `position[i]`.

    Row k starts at column `left[k]`, column k at row `top[k]`, and entry (k, j) is at `offset[k] + j`.
    """

    position: np.ndarray
    left: np.ndarray
    top: np.ndarray
    offset: np.ndarray
    entries: int
    work: float

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.position, self.left, self.top, self.offset, np.empty(self.entries)

    @property
    def width(self) -> int:
        """The width of an even band that would take as much work."""
        return max(1, round(math.sqrt(self.work / len(self.left))))


@kernel
def _reach(
    indptr: np.ndarray, indices: np.ndarray, position: np.ndarray, left: np.ndarray, top: np.ndarray
) -> None:
    for i in range(len(position)):
        row = position[i]
        for k in range(indptr[i], indptr[i + 1]):
            column = position[indices[k]]
            left[row] = min(left[row], column)
            top[column] = min(top[column], row)
    for k in range(len(position) - 2, -1, -1):
        left[k] = min(left[k], left[k + 1])
        top[k] = min(top[k], top[k + 1])


def band_in_order(rates: Rates, order: np.ndarray | None = None) -> Band:
    """The band of a chain whose states are taken in the given order."""
    count = np.arange(rates.n)
    position, left, top = count.copy(), count.copy(), count.copy()
    if order is not None:
        position[order] = count
    _reach(rates.indptr, rates.indices, position, left, top)
    widths = np.cumsum(np.bincount(top, minlength=rates.n)) - left
    ends = np.cumsum(widths)
    work = float(((count - left) * (count - top).astype(float)).sum())
    return Band(position, left, top, ends - widths - left, int(ends[-1]), work)


def narrowest_band(chain: IrreducibleChain) -> Band:
    """The band in the given order or in breadth-first order, whichever takes less work."""

    def choose() -> Band:
        given = band_in_order(chain.rates)
        if given.work < max(_WORTH_REORDERING, 50 * chain.n):
            return given
        return min(given, band_in_order(chain.rates, chain.graph_order), key=lambda band: band.work)

    return chain.setup.remember("band", choose)


@kernel
def _load(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    position: np.ndarray,
    offset: np.ndarray,
    a: np.ndarray,
) -> None:
    for i in range(len(position)):
        for k in range(indptr[i], indptr[i + 1]):
            a[offset[position[i]] + position[indices[k]]] = data[k]


@kernel_with(fastmath={"contract", "reassoc"})
def _censor(
    a: np.ndarray,
    left: np.ndarray,
    top: np.ndarray,
    offset: np.ndarray,
    loss: np.ndarray,
    last: int,
    first: int,
) -> bool:
    """Eliminate states `last` down to `first`, leaving each pivot on the diagonal. False if one underflows.

    `loss` is the most that underflow has taken from each row. It is handed on like any rate, and so it grows
    with the number of visits that a row stands for.
    """
    for k in range(last, first - 1, -1):
        # Unsigned indices spare the test for negative ones, which lets the loops use vector registers.
        width, row = np.uint64(k - left[k]), np.uint64(offset[k] + left[k])
        pivot, least = 0.0, np.inf
        for j in range(width):
            pivot += a[row + j]
            least = min(least, a[row + j] if a[row + j] > 0 else np.inf)
        if not pivot > 1e-280:
            return False
        a[offset[k] + k] = pivot
        for j in range(width):
            a[row + j] /= pivot
        least /= pivot
        lost = loss[k] / pivot + (least < _LEAST) * (_UNDERFLOW / _DOUBT)
        for i in range(np.uint64(top[k]), np.uint64(k)):
            rate = a[np.uint64(offset[i] + k)]
            if rate > 0:
                loss[i] += rate * lost + (rate * least < _LEAST) * (_UNDERFLOW / _DOUBT)
                target = np.uint64(offset[i] + left[k])
                for j in range(width):
                    a[target + j] += rate * a[row + j]
    return True


@kernel
def _substitute(a: np.ndarray, top: np.ndarray, offset: np.ndarray, loss: np.ndarray, x: np.ndarray) -> bool:
    """Find the probabilities, up to a factor. False if underflow in `a` can have spoilt them.

    Meanwhile they are held as x·2^power, so that they may fall and rise again by any factor, and `doubt`
    is the most that underflow can have taken from each.
    """
    x[0], doubt, power = 1.0, np.zeros(len(x)), np.zeros(len(x), np.int64)
    for k in range(1, len(x)):
        scale, above = power[k - 1], range(np.uint64(top[k]), np.uint64(k))
        for i in above:
            scale = max(scale, power[i])
        flow = lost = 0.0
        for i in above:
            rate = a[np.uint64(offset[i] + k)]
            weight = _HALVINGS[np.uint64(min(scale - power[i], len(_HALVINGS) - 1))]
            flow += x[i] * (weight * rate)
            lost += doubt[i] * (weight * rate) + x[i] * loss[i] * weight + _UNDERFLOW / _DOUBT * (1.0 + rate)
        pivot = a[offset[k] + k]
        if not loss[k] * _DOUBT <= 1e-15 * pivot:
            return False
        size = (flow + lost * _DOUBT) / pivot
        shift = 0 if 1e-10 < size < 1e10 else math.frexp(size)[1]
        x[k] = math.ldexp(flow / pivot, -shift)
        doubt[k] = math.ldexp(lost, -shift) / pivot
        power[k] = scale + shift
    highest, tallest = 0, 0.0
    for k in range(len(x)):
        highest = max(highest, power[k])
    for k in range(len(x)):
        share = _HALVINGS[min(highest - power[k], len(_HALVINGS) - 1)]
        x[k] *= share
        doubt[k] = doubt[k] * share - 1e-15 / _DOUBT * x[k]
        tallest = max(tallest, x[k])
    spoilt = 0
    for k in range(len(x)):
        spoilt += not doubt[k] <= RESOLVED / _DOUBT * tallest
    return spoilt == 0 and tallest > 1e-20


@kernel
def eliminate_at_once(rows: Rows, band: tuple[np.ndarray, ...], out: np.ndarray, floor: float) -> bool:
    """`eliminate` for a kernel, with a band's `arrays`. False if it leaves the range of a double.

    It serves for corrections, which are checked later, and so it overlooks the rows' losses.
    """
    position, left, top, offset, a = band
    n = len(out)
    a[:], x = 0.0, np.zeros(n)
    _load(rows.indptr, rows.indices, rows.data, position, offset, a)
    if not _censor(a, left, top, offset, np.zeros(n), n - 1, min(n, 1)):
        return False
    if not _substitute(a, top, offset, np.zeros(n), x):
        return False
    total = 0.0
    for i in range(n):
        total += x[i]
    for i in range(n):
        out[i] = max(x[position[i]] / total, floor)
    return True


def eliminate(rates: Rates, band: Band, progress: Progress = silent) -> np.ndarray:
    """The stationary distribution of an irreducible chain."""
    n = rates.n
    a, loss = np.zeros(band.entries), np.zeros(n)
    _load(*rates.arrays, band.position, band.offset, a)
    stride = max(1, int(n * _SLICE / (band.work + 1)))
    in_range = True
    for last in range(n - 1, 0, -stride):
        if stride < n:
            progress("Eliminating states", 1 - last / n)
        in_range = in_range and _censor(
            a, band.left, band.top, band.offset, loss, last, max(1, last - stride + 1)
        )
    if in_range:
        x = np.zeros(n)
        if _substitute(a, band.top, band.offset, loss, x):
            return x[band.position] / x.sum()

    from macom.solver.direct.gth_wide import eliminate_wide

    a[:] = 0
    _load(*rates.arrays, band.position, band.offset, a)
    return eliminate_wide(a, band.left, band.top, band.offset, max(1, stride // 30), progress)[band.position]


def gth(chain: IrreducibleChain, job: Job) -> Outcome:
    """Solve by elimination within the band."""
    band = narrowest_band(chain)
    require_memory(8 * band.entries, "gth")
    x = eliminate(chain.rates, band, job.progress)
    # Rounding errors are all relative, and add up along the states.
    return Outcome(x, error_estimate=float(np.finfo(float).eps) * (4 + chain.n / 4))
