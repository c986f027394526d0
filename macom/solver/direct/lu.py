"""Sparse Gaussian elimination (Krieger, Müller-Clostermann and Sczittnick 1990, III.C; Radev 2005, 3.1).

Fixing the probability of one state leaves a regular M-matrix, which SuperLU factors in minimum-degree
order without pivoting. Unlike GTH it subtracts to get each pivot, which can cost small probabilities
their digits. So the answer is refined, and judged like any iteration's.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from macom.runtime.errors import NotConverged, TooLarge
from macom.runtime.kernels import kernel
from macom.runtime.memory import require_memory
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, Job, Outcome
from macom.solver.iterative.iteration import iterate

_ATTEMPTS = 5


@kernel
def _excess(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    x: np.ndarray,
    high: np.ndarray,
    low: np.ndarray,
) -> None:
    """xQ as high + low, summed without rounding error (Knuth's two-sum).

    Each flow is rounded once and enters both its states alike, which is a harmless change of one rate.
    """
    for i in range(len(x)):
        for k in range(indptr[i], indptr[i + 1]):
            flow = x[i] * data[k]
            for state, term in ((np.int64(indices[k]), flow), (np.int64(i), -flow)):
                total = high[state] + term
                part = total - high[state]
                low[state] += (high[state] - (total - part)) + (term - part)
                high[state] = total


def _factor(chain: IrreducibleChain, pinned: int) -> Any:
    """Factor −Qᵀ with the pinned state's equation replaced by x[pinned] = b[pinned]."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    indptr, indices, data = chain.rates.arrays
    moves = sparse.csc_array(
        (np.where(indices == pinned, 0.0, data), indices, indptr), (chain.n, chain.n), copy=True
    )
    for shift in (0.0, 1e-14, 1e-10):  # a pivot can cancel to exactly 0
        matrix = sparse.csc_array(sparse.diags_array(chain.exit * (1 + shift)) - moves)
        try:
            return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError:
            continue
        except MemoryError:
            raise TooLarge("lu ran out of memory for the factors of this chain. Use multilevel.") from None
    raise NotConverged("The method lu lost a pivot to rounding. Use gth or multilevel.")


def fill(chain: IrreducibleChain) -> float:
    """A rough count of the entries of the factors, from the widest cut through the graph."""
    widest = float(np.bincount(chain.graph_levels).max())
    return min(float(chain.n) ** 2, 6 * widest**2 + 8 * chain.n * np.log2(1 + widest))


def _hides_a_mode(chain: IrreducibleChain, factors: Any, x: np.ndarray) -> bool:
    """Whether some states that underflowed to 0 take so many moves to leave that they may be likely ones."""
    if x.all():
        return False
    moves = factors.solve(chain.exit, "T")[x == 0]
    return not ((moves > 0) & (moves < 1e9)).all()


def lu(chain: IrreducibleChain, job: Job) -> Outcome:
    """Solve by sparse elimination and iterative refinement."""
    require_memory(16 * fill(chain), "lu")
    # The matrix is well conditioned only if the pinned state is a likely one. A solve shows where those are.
    x = job.start if job.start is not None else chain.entering(1 / chain.exit) / chain.exit
    for _ in range(_ATTEMPTS):
        job.progress("Factoring the generator", None)
        pinned = int(np.argmax(x))
        factors = _factor(chain, pinned)
        unit = np.zeros(chain.n)
        unit[pinned] = chain.exit[pinned]
        x = np.nan_to_num(np.abs(factors.solve(unit)), nan=0.0, posinf=1e300)
        if x.max() < 1e4:
            break

    def refine(x: np.ndarray) -> None:
        high, low = np.zeros((2, chain.n))
        _excess(*chain.rates.arrays, x, high, low)
        high[pinned] = low[pinned] = 0
        x += factors.solve(high + low)

    job = replace(job, start=np.maximum(x / x.sum(), FLOOR), max_iterations=None)
    try:
        outcome = iterate(chain, job, "lu", refine, limit=40)
    except NotConverged:
        outcome = None
    if outcome is None or _hides_a_mode(chain, factors, outcome.distribution):
        raise NotConverged(
            f"The method lu cannot reach a relative error of {job.tolerance:g} on this chain: its pivots "
            "lose their digits to subtraction. Use gth or multilevel."
        )
    return Outcome(outcome.distribution, outcome.error_estimate)
