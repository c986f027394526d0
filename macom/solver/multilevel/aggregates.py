"""Which states to merge. Sweeps even out the relative error only between strongly coupled states, so
only those may share an aggregate: on a grid where the coordinates tell, and else by the flows."""

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.progress import Tick
from macom.solver.chains.graph import by_target
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows
from macom.solver.multilevel.level import Level
from macom.solver.multilevel.merging import Coarse, Merge, merge

_WEAK = 0.25  # a coupling below this share of the strongest does not even out errors
_SAMPLE = 4000
_LARGEST_CELL = 100
_RUN = 2**23  # states between two ticks


@kernel
def _number_cells(
    coordinates: np.ndarray,
    shifts: np.ndarray,
    parent: np.ndarray,
    firsts: np.ndarray,
    table: np.ndarray,
    keys: np.ndarray,
    count: int,
    first: int,
    stop: int,
) -> int:
    """Number the distinct rows of `coordinates >> shifts` as they appear, for a run of them, and count on.

    Rows are told apart by a 64-bit hash. A collision would merge two cells, which can only cost time.
    """
    mask = np.uint64(len(table) - 1)
    for i in range(first, stop):
        key = np.uint64(0)
        for c in range(len(shifts)):
            key = (key + np.uint64(coordinates[i, c] >> shifts[c]) + np.uint64(1)) * np.uint64(
                0x9E3779B97F4A7C15
            )
            key ^= key >> np.uint64(29)
        at = key & mask
        while table[at] and keys[table[at] - 1] != key:
            at = (at + np.uint64(1)) & mask
        if not table[at]:
            keys[count], firsts[count] = key, i
            count += 1
            table[at] = count
        parent[i] = table[at] - 1
    return count


def _cells(coordinates: np.ndarray, shifts: np.ndarray, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """Each state's cell of a coarser grid, and the coordinates of the cells."""
    n = len(coordinates)
    parent, firsts = np.empty(n, np.uint32), np.empty(n, np.uint32)
    table = np.zeros(1 << (n + n // 4).bit_length(), np.uint32)
    keys, count = np.empty(n, np.uint64), 0
    for first in range(0, n, _RUN):
        count = _number_cells(
            coordinates, shifts, parent, firsts, table, keys, count, first, min(first + _RUN, n)
        )
        tick()
    del keys, table
    return parent, coordinates[firsts[:count]] >> shifts


@kernel
def _couplings(rows: AnyRows, exit_rates: np.ndarray, coordinates: np.ndarray, sums: np.ndarray) -> None:
    """Sum the chances of the moves that lower and that raise each coordinate, over a sample of states."""
    n = len(coordinates)
    for draw in range(min(n, _SAMPLE)):
        i = draw if n <= _SAMPLE else draw * 2654435761 % n
        for k in range(rows.indptr[i], rows.indptr[i + 1]):
            j = target_of(rows, i, k)
            for c in range(coordinates.shape[1]):
                if coordinates[i, c] != coordinates[j, c]:
                    sums[int(coordinates[j, c] > coordinates[i, c]), c] += rate_of(rows, k) / exit_rates[i]


def on_grid(level: Level, coordinates: np.ndarray, tick: Tick) -> tuple[Merge, np.ndarray] | None:
    """Halve the coordinates that change often. Returns the cells and their coordinates, if they serve."""
    sums = np.zeros((2, coordinates.shape[1]))
    _couplings(level.rows, level.exit, coordinates, sums)
    # A drift one way is no coupling: a sweep carries errors along it at no cost.
    strength = sums.min(axis=0) if sums.min(axis=0).any() else sums.max(axis=0)
    shifts = np.zeros(len(strength), coordinates.dtype)
    for attempts_left in (2, 1, 0):
        halved = strength >= _WEAK * strength.max()
        shifts[halved] += 1
        strength[halved] /= 2
        if shifts.sum() > 1 or not attempts_left:
            parent, cells = _cells(coordinates, shifts, tick)
            if 3 * len(cells) <= level.n:
                break
    if len(cells) < 2 or not 1.5 <= level.n / len(cells) <= _LARGEST_CELL:
        return None
    return merge(level.rates, parent, len(cells)), cells


@kernel
def _pair(
    starts: np.ndarray,
    sources: np.ndarray,
    rates: np.ndarray,
    x: np.ndarray,
    needed: np.ndarray,
    leader: np.ndarray,
    parent: np.ndarray,
) -> int:
    """Pair each state with the free one that feeds it most, and count the aggregates.

    A flow counts if it is near the state's largest, and not far below `needed`, which is raised to that
    largest. States left over join the pair of their main source. `leader` comes as −1.
    """
    n = len(x)
    for leftovers in range(2):
        for i in range(n):
            if leader[i] >= 0 and leftovers:
                continue
            largest = best = 0.0
            partner = -1
            for k in range(starts[i], starts[i + 1]):
                j = sources[k]
                flow = rates[k] * x[j]
                largest = max(largest, flow)
                if flow > 1.001 * best and (leftovers or leader[j] < 0):
                    best, partner = flow, j
            needed[i] = max(needed[i], largest)
            if leader[i] < 0 and partner >= 0 and best >= max(_WEAK * largest, 0.1 * needed[i]):
                if leader[partner] < 0:
                    leader[partner] = partner
                leader[i] = leader[partner]
    count = 0
    parent[:] = n
    for i in range(n):
        head = leader[i] if leader[i] >= 0 else i
        if parent[head] == n:
            parent[head] = count
            count += 1
        parent[i] = parent[head]
    return count


def by_flows(level: Level, passes: int) -> Merge:
    """Pair states along their largest flows, then the pairs if strongly coupled (after Notay 2010)."""
    current = level
    needed: np.ndarray = np.zeros(level.n)
    whole = np.arange(level.n, dtype=np.uint32)
    count = level.n
    for done in range(1, passes + 1):
        parent = np.empty(current.n, np.uint32)
        found = _pair(
            *by_target(current.rates).arrays, current.x, needed, np.full(current.n, -1, np.int32), parent
        )
        if found < 2:
            break
        whole, count = parent[whole], found
        if done == passes or count < 30:
            break
        coarse = Coarse(current, merge(current.rates, parent, count))
        coarse.restrict()
        current, needed = coarse, np.bincount(parent, needed, count)
    if count == level.n:  # all hangs on one state, as in a star: any partition will do
        whole, count = whole // np.uint32(2), (count + 1) // 2
    return merge(level.rates, whole, count)
