"""A mode behind a valley that lies below the floor.

Nothing ties its probability to that of the rest, and on the floor it looks like any far tail. But it holds a
random walk, which from a tail soon finds its way back. So do fast moves in a circle, and therefore a walk
that does not return is only a suspicion.
"""

import numpy as np

from macom.runtime.errors import NotConverged
from macom.runtime.kernels import kernel
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, LEAST_GUESS, RESOLVED
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows

FAR, FAINT = 1e-100, 1e20 * RESOLVED
_KNOWN = -1
_PATIENT = 10**8  # moves, where the other choice is to refuse


@kernel
def _walk(rows: AnyRows, exit_rates: np.ndarray, starts: np.ndarray, walker: np.ndarray, moves: int) -> bool:
    """Whether these moves are enough for each walk to reach a known state, or the path of an earlier one.

    That is Wilson's algorithm, which takes a few moves for each state. The draws are those of Knuth's MMIX.
    """
    draw = np.uint64(1)
    for own, start in enumerate(starts, 1):
        i = np.uint64(start)
        while walker[i] == 0 or walker[i] == own:
            if moves == 0:
                return False
            walker[i], moves = own, moves - 1
            draw = draw * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            left, k = exit_rates[i] * (draw / 2.0**64), rows.indptr[i] + 0
            while k + 1 < rows.indptr[i + np.uint64(1)] and left >= rate_of(rows, k):
                left -= rate_of(rows, k)
                k += 1
            i = target_of(rows, i, k)
    return True


def _all_return(chain: IrreducibleChain, starts: np.ndarray, known: np.ndarray, moves: int) -> bool:
    return not len(starts) or _walk(chain.rates.rows, chain.exit, starts, known * np.int32(_KNOWN), moves)


def has_lost_a_mode(chain: IrreducibleChain, x: np.ndarray, peaks: set[int], unsettled: float = 0.0) -> bool:
    """Whether a peak that once stood out holds the chain, and is now faint or not yet settled."""
    least = max(unsettled, FAINT)
    starts = np.array([peak for peak in sorted(peaks) if x[peak] <= least], np.int64)
    return bool(len(starts)) and not _all_return(chain, starts, x > least, 10**7)


def has_one_mode(chain: IrreducibleChain, x: np.ndarray) -> bool:
    """Whether walks from everywhere reach the likeliest state."""
    states = np.arange(chain.n)
    return _all_return(chain, states, states == x.argmax(), _PATIENT + 100 * chain.n)


def safe_start(chain: IrreducibleChain, guess: np.ndarray) -> np.ndarray:
    """A copy above the floor. Its far tails are lifted into sight, unless they are shown to be mere tails."""
    known = guess > RESOLVED
    plain = _all_return(chain, np.flatnonzero(~known), known, 10**5 + 100 * chain.n)
    return np.maximum(guess, FLOOR if plain else LEAST_GUESS)


def require_plain_tails(chain: IrreducibleChain, x: np.ndarray, method: str) -> None:
    """For the answer of a method that can put a mode on the floor before its peak has shown."""
    if not _all_return(chain, np.flatnonzero(x == 0), x > 0, _PATIENT + 100 * chain.n):
        raise NotConverged(
            f"The method {method} cannot rule out a second mode among the probabilities below {RESOLVED:g}. "
            "Use multilevel or gth."
        )
