"""Block iterations from R-regular splittings (Krieger et al. 1990, IV.B and V.A; Krieger and Wagner, 4).

With −Qᵀ = (D − D(N)) − L − U in blocks, a sweep solves Dᵢ x̂ᵢ = (Lx + Ux + D(N)x)ᵢ for each block in turn,
and moves xᵢ the share ω of the way to x̂ᵢ. Block SOR has D(N) = 0. The R-regular scheme gives all blocks that
differ only on their diagonals the largest of those diagonals, so that one factorisation serves them all.
"""

from dataclasses import dataclass

import numpy as np

from macom.runtime.errors import NotApplicable
from macom.runtime.kernels import kernel
from macom.runtime.memory import require_memory
from macom.solver.blocks import partitions
from macom.solver.blocks.factors import factor, solve_block
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import Job, Outcome
from macom.solver.chains.rates import Rates, rates_from_moves
from macom.solver.direct.gth import Band, band_in_order
from macom.solver.iterative.relaxation import iterate_relaxed

_WIDEST = 400  # entries of the factors per state, beyond which blocks are cut up
_PIECE = 200


@dataclass(frozen=True, eq=False)
class _Splitting:
    """A partition, with the diagonal blocks that have to be factored.

    `order` lists the states by block and `starts` says where each block begins in it. State `order[i]`
    uses row `rows[i]` of the factors, whose off-diagonal entries are `inner`.
    """

    blocks: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    inner: Rates
    band: Band
    kept: float  # the mean chance that a transition stays within its block


@kernel
def _sweep(
    indptr: np.ndarray,
    sources: np.ndarray,
    rates: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    added: np.ndarray,
    factors: tuple[np.ndarray, ...],
    work: np.ndarray,
    x: np.ndarray,
    omega: float,
) -> None:
    for block in range(len(starts) - 1):
        first = len(work)
        for i in range(starts[block], starts[block + 1]):
            state = order[i]
            entering = added[i] * x[state]
            for k in range(np.uint32(indptr[state]), np.uint32(indptr[state + 1])):
                entering += rates[k] * x[np.uint32(sources[k])]
            work[rows[i]] = entering
            first = min(first, rows[i])
        solve_block(factors, first, first + starts[block + 1] - starts[block], work)
        for i in range(starts[block], starts[block + 1]):
            x[order[i]] = (1 - omega) * x[order[i]] + omega * work[rows[i]]


def _first_alike(inner: Rates, starts: np.ndarray) -> np.ndarray:
    """For each block, the first one with the same rates off the diagonal."""
    sources, seen = inner.sources(), dict[tuple[int, bytes, bytes, bytes], int]()
    alike = np.empty(len(starts) - 1, np.int64)
    for block, (first, end) in enumerate(zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)):
        moves = slice(inner.indptr[first], inner.indptr[end])
        rows, columns = sources[moves] - first, inner.indices[moves] - first
        key = (end - first, rows.tobytes(), columns.tobytes(), inner.data[moves].tobytes())
        alike[block] = seen.setdefault(key, block)
    return alike


def _narrow_band(inner: Rates, blocks: np.ndarray) -> Band:
    given = band_in_order(inner)
    if given.entries < 20 * inner.n:
        return given
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(inner.to_scipy())
    order = order[np.argsort(blocks[order], kind="stable")]
    narrow = band_in_order(inner, order)
    # The given order follows the phases, so less of its band fills in.
    return narrow if 3 * narrow.entries < given.entries else given


def _split(chain: IrreducibleChain, blocks: np.ndarray, share: bool) -> _Splitting:
    coordinates = chain.structure.coordinates
    # Sorted by coordinates, the states of blocks that repeat come in the same order.
    order = np.lexsort([blocks] if coordinates is None else [*coordinates.T[::-1], blocks])
    starts = partitions.block_starts(blocks)
    inside = blocks[chain.rates.sources()] == blocks[chain.rates.indices]
    inner = partitions.reordered(chain.rates, order, inside)
    kept = float((inner.data / chain.exit[order][inner.sources()]).sum() / chain.n)

    sorted_blocks = blocks[order]
    alike = _first_alike(inner, starts) if share else np.arange(len(starts) - 1)
    factored = alike[sorted_blocks] == sorted_blocks
    twin = np.arange(chain.n) + (starts[alike] - starts[:-1])[sorted_blocks]
    row = (np.cumsum(factored) - 1)[twin]
    own = factored[inner.sources()]
    inner = rates_from_moves(
        int(factored.sum()), row[inner.sources()[own]], row[inner.indices[own]], inner.data[own]
    )
    band = _narrow_band(inner, sorted_blocks[factored])
    return _Splitting(blocks, order, starts, band.position[row], inner, band, kept)


def _choose(chain: IrreducibleChain, share: bool) -> _Splitting | None:
    """The levels if anything moves within them, else the partition that keeps the most moves in a block."""
    best = None
    for blocks in partitions.natural(chain):
        splitting = _split(chain, blocks, share)
        if splitting.band.entries > _WIDEST * chain.n:
            rank = np.empty(chain.n, np.int64)
            rank[splitting.order] = np.arange(chain.n) - splitting.starts[blocks[splitting.order]]
            pieces = partitions.numbered(blocks.astype(np.int64) * chain.n + rank // _PIECE)
            splitting = _split(chain, pieces, share)
        if share and splitting.inner.n == chain.n:
            continue
        if blocks is chain.levels and splitting.kept > 0:
            return splitting
        if best is None or splitting.kept > best.kept:
            best = splitting
    return best


def _iterate(chain: IrreducibleChain, job: Job, name: str, splitting: _Splitting) -> Outcome:
    band, order, rows = splitting.band, splitting.order, splitting.rows
    require_memory(24.0 * band.entries, name, "sor or multilevel")
    job.progress("Factoring the diagonal blocks", None)
    sources, targets = chain.rates.sources(), chain.rates.indices
    across = splitting.blocks[sources] != splitting.blocks[targets]
    inflow = rates_from_moves(chain.n, targets[across], sources[across], chain.rates.data[across])
    leaving = np.bincount(sources[across], chain.rates.data[across], chain.n)[order]
    largest = np.zeros(splitting.inner.n)
    np.maximum.at(largest, rows, leaving)
    factors = factor(splitting.inner, band, largest[band.position])
    if factors is None:
        raise NotApplicable(
            f"The method {name} cannot solve this chain: the chance of leaving one of its blocks is below "
            "what a double can hold. Use gth or multilevel."
        )
    added, work = largest[rows] - leaving, np.empty(len(largest))
    fixed = (*inflow.arrays, order, splitting.starts, rows, added, factors, work)
    return iterate_relaxed(chain, job, name, lambda x, omega: _sweep(*fixed, x, omega), signed=True)


def block_sor(chain: IrreducibleChain, job: Job) -> Outcome:
    """Block Gauss-Seidel with relaxation."""
    splitting = _choose(chain, share=False)
    assert splitting is not None
    return _iterate(chain, job, "block-sor", splitting)


def r_regular(chain: IrreducibleChain, job: Job) -> Outcome:
    """The block iteration that factors a repeating diagonal block only once."""
    splitting = _choose(chain, share=True)
    if splitting is None:
        raise NotApplicable(
            "The method r-regular needs a diagonal block that repeats, but no two levels of this chain have "
            "the same transitions within them. Use block-sor."
        )
    return _iterate(chain, job, "r-regular", splitting)
