"""A mode behind a valley that lies below the floor.

Nothing ties its probability to that of the rest, and corrections can drain it until it looks like any far
tail. So its peak is noted while it still shows. A wave that passes through a tail can look the same, but
from there the chain soon finds its way back.
"""

import numpy as np

from macom.runtime.kernels import kernel
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import RESOLVED
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows

FAR, FAINT = 1e-100, 1e20 * RESOLVED
_MOVES = 10**7


@kernel
def _returns(rows: AnyRows, exit_rates: np.ndarray, x: np.ndarray, start: int) -> bool:
    """Whether a random walk reaches a state that is more than faint. Its draws are Knuth's MMIX."""
    i, draw = np.uint64(start), np.uint64(start)
    for _ in range(_MOVES):
        if x[i] > FAINT:
            return True
        draw = draw * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        left, k = exit_rates[i] * (draw / 2.0**64), rows.indptr[i] + 0
        while k + 1 < rows.indptr[i + np.uint64(1)] and left >= rate_of(rows, k):
            left -= rate_of(rows, k)
            k += 1
        i = target_of(rows, i, k)
    return False


def has_lost_a_mode(chain: IrreducibleChain, x: np.ndarray, peaks: set[int]) -> bool:
    """Whether one of the peaks has become faint, and holds the chain."""
    return not all(x[peak] > FAINT or _returns(chain.rates.rows, chain.exit, x, peak) for peak in peaks)
