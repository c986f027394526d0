"""A partition of a chain into aggregates, and the chain on these."""

from dataclasses import dataclass

import numpy as np

from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.threads import ranges, side_by_side, threads_for
from macom.solver.chains.job import FLOOR
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows, Rates, Rows
from macom.solver.multilevel.level import Level, Swept, splits_of

_LEAST_RATE = (
    1e-300  # keeps a coarse chain irreducible when a flow underflows, and lifts no tail off the floor
)
_SHORT_ROW = 64

Room = tuple[np.ndarray, np.ndarray]
"""For a coarse chain: its rates, and four vectors over its states."""


@dataclass(frozen=True, eq=False)
class Merge:
    """State i lies in `parent[i]`, and transition k adds to entry `slot[k]` of that aggregate's row.

    Entries count from 1, and 0 is for a move within the aggregate. `shares` has each thread's aggregates,
    with the run of states that they lie in. The other fields are those of the coarse chain.
    """

    parent: np.ndarray
    slot: np.ndarray
    shares: list[tuple[int, int, int, int]]
    indptr: np.ndarray
    indices: np.ndarray
    splits: np.ndarray
    reach: int


@kernel
def _list_members(parent: np.ndarray, bounds: np.ndarray, members: np.ndarray) -> None:
    for i in range(len(parent)):
        bounds[parent[i] + 2] += 1
    for a in range(2, len(bounds)):
        bounds[a] += bounds[a - 1]
    for i in range(len(parent)):
        members[bounds[parent[i] + 1]] = i
        bounds[parent[i] + 1] += 1


@kernel
def _sort(values: np.ndarray, first: int, stop: int) -> None:
    """Shell's sort, which for a short row is plain insertion. numba's own takes seconds to compile."""
    gap = (stop - first) // 3 if stop - first > _SHORT_ROW else 1
    while gap:
        for at in range(first + gap, stop):
            own, place = values[at], at
            while place >= first + gap and values[place - gap] > own:
                values[place] = values[place - gap]
                place -= gap
            values[place] = own
        gap = 0 if gap == 1 else max(gap * 5 // 11, 1)


@kernel
def _coarse_rows(
    rows: AnyRows,
    parent: np.ndarray,
    bounds: np.ndarray,
    members: np.ndarray,
    slot: np.ndarray,
    lengths: np.ndarray,
    found: np.ndarray,
    place: np.ndarray,
    first: int,
    stop: int,
) -> tuple[int, int]:
    """List the targets of these aggregates in `found`. Gives their count and reach. `place` is all 0."""
    count = reach = 0
    for a in range(first, stop):
        row = count
        place[a] = 1
        for m in range(bounds[a], bounds[a + 1]):
            i = members[m]
            for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
                other = parent[target_of(rows, i, k)]
                if not place[other]:
                    found[count], place[other] = other, 1
                    count += 1
        _sort(found, row, count)
        place[a] = 0
        for at in range(row, count):
            place[found[at]] = at - row + 1
        for m in range(bounds[a], bounds[a + 1]):
            i = members[m]
            for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
                slot[k] = place[parent[target_of(rows, i, k)]]
        for at in range(row, count):
            place[found[at]], reach = 0, max(reach, abs(found[at] - a))
        lengths[a] = count - row
    return count, reach


def merge(rates: Rates, parent: np.ndarray, count: int) -> Merge:
    """Prepare to aggregate a chain into `count` states, which are numbered in the order they appear."""
    bounds, members = np.zeros(count + 2, np.uint32), np.empty(rates.n, np.uint32)
    _list_members(parent, bounds, members)
    runs = ranges(count, min(threads_for(rates.count), count))
    shares = [
        (a, b, int(members[bounds[a]]), int(members[bounds[a + 1 : b + 1] - 1].max()) + 1) for a, b in runs
    ]
    indptr = np.zeros(count + 1, np.int32)

    def targets(slot: np.ndarray, first: int, stop: int, earliest: int, end: int) -> tuple[np.ndarray, int]:
        found = np.empty(rates.indptr[end] - rates.indptr[earliest], np.int32)
        lists = parent, bounds, members, slot, indptr[1:], found, np.zeros(count, np.uint32)
        entries, reach = _coarse_rows(rates.rows, *lists, first, stop)
        return found[:entries], reach

    for kind in (np.uint8, np.uint32):
        slot = np.empty(rates.count, kind)
        found, reaches = zip(*side_by_side(targets, shares, slot), strict=True)
        if indptr.max() <= np.iinfo(kind).max:
            break
    np.cumsum(indptr, out=indptr)
    indices = np.concatenate(found)
    splits = splits_of(Rates(indptr, indices, np.empty(0)))
    assert splits is not None
    return Merge(parent, slot, shares, indptr, indices, splits, max(reaches))


@kernel_with(fastmath={"contract"})
def restrict(
    rows: AnyRows,
    x: np.ndarray,
    parent: np.ndarray,
    slot: np.ndarray,
    coarse: Rows,
    exit_rates: np.ndarray,
    coarse_x: np.ndarray,
    mass: np.ndarray,
    first: int,
    stop: int,
    earliest: int,
    end: int,
) -> None:
    """The probabilities and the rates of these aggregates, whose states lie from `earliest` up to `end`.

    The states are read in order and the sums scattered, which is several times faster than the reverse.
    """
    flows, one = coarse.data, np.uint64(1)
    mass[first:stop] = 0.0
    flows[coarse.indptr[first] : coarse.indptr[stop]] = 0.0
    for i in range(np.uint64(earliest), np.uint64(end)):
        a, own = np.uint64(parent[i]), x[i]
        if a - np.uint64(first) < np.uint64(stop - first):
            mass[a] += own
            row = np.uint64(coarse.indptr[a]) - one
            k, last = np.uint64(rows.indptr[i]), np.uint64(rows.indptr[i + one])
            while k != last:
                if slot[k]:
                    flows[row + slot[k]] += own * rate_of(rows, k)
                k += one
    for b in range(np.uint64(first), np.uint64(stop)):
        share, total = 1.0 / mass[b], 0.0
        k, last = np.uint64(coarse.indptr[b]), np.uint64(coarse.indptr[b + one])
        while k != last:
            flows[k] = max(flows[k] * share, _LEAST_RATE)
            total += flows[k]
            k += one
        exit_rates[b], coarse_x[b] = total, mass[b]


@kernel_with(fastmath={"reassoc"})
def to_factors(x: np.ndarray, mass: np.ndarray, boost: float) -> None:
    """Turn the coarse answer x into the factor for each aggregate, raised to about the power 1 + boost."""
    before = after = 0.0
    for a in range(len(x)):
        before += mass[a]
        after += x[a]
    for a in range(len(x)):
        factor = x[a] * (before / after) / mass[a]
        extra = boost * (factor - 1.0) / (factor + 1.0)
        x[a] = factor * (1.0 + extra) / (1.0 - extra)


@kernel
def scale(x: np.ndarray, parent: np.ndarray, factors: np.ndarray, first: int, stop: int) -> None:
    for i in range(np.uint64(first), np.uint64(stop)):
        x[i] = max(x[i] * factors[parent[i]], FLOOR)


class Coarse(Level):
    """The chain on the aggregates of a finer one, whose states are weighted by its iterate."""

    def __init__(self, fine: Level, merged: Merge, room: Room | None = None) -> None:
        """Its numbers go at the start of `room`."""
        n, count = len(merged.splits), len(merged.indices)
        data, (exit, x, above, mass) = room or (np.empty(count), np.zeros((4, n)))
        self._fine, self._merged, self._mass = fine, merged, mass[:n]
        swept = Swept(merged.splits, exit[:n], x[:n], above[:n])
        super().__init__(Rates(merged.indptr, merged.indices, data[:count]), merged.reach, swept)

    def restrict(self) -> None:
        """Take the rates and the probabilities from the finer chain."""
        fine, merged = self._fine, self._merged
        given = fine.rows, fine.x, merged.parent, merged.slot
        side_by_side(restrict, merged.shares, *given, self.rows, self.exit, self.x, self._mass)

    def correct(self, boost: float) -> None:
        """Scale each aggregate to the probability that it has here, and `boost` further."""
        to_factors(self.x, self._mass, boost)
        side_by_side(scale, self._fine.shares, self._fine.x, self._merged.parent, self.x)
