"""Compiled walks over the graph of a chain."""

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.threads import ranges, side_by_side, threads_for
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows, Rates


@kernel
def _transpose(rows: AnyRows, starts: np.ndarray, sources: np.ndarray, rates: np.ndarray) -> None:
    """`starts` comes as n + 2 zeros."""
    for i in range(len(starts) - 2):
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            starts[target_of(rows, i, k) + np.uint64(2)] += 1
    for i in range(2, len(starts)):
        starts[i] += starts[i - 1]
    for i in range(len(starts) - 2):
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            j = target_of(rows, i, k) + np.uint64(1)
            slot = np.uint32(starts[j])
            starts[j] += 1
            sources[slot], rates[slot] = i, rate_of(rows, k)


def by_target(rates: Rates) -> Rates:
    """The transitions reversed: row i lists the states that move to i, in rising order."""
    starts, sources, data = (
        np.zeros(rates.n + 2, np.int32),
        np.empty(rates.count, np.int32),
        np.empty(rates.count),
    )
    _transpose(rates.rows, starts, sources, data)
    return Rates(starts[:-1], sources, data)


@kernel
def strong_components(indptr: np.ndarray, indices: np.ndarray, label: np.ndarray, work: np.ndarray) -> int:
    """Label the strongly connected components, by Tarjan's search without recursion, and count them.

    A component's successors have smaller labels. `label` comes filled with −1, `work` as (5, n) zeros.
    """
    visit, low, waiting, path, cursor = work[0], work[1], work[2], work[3], work[4]
    count = clock = held = 0
    for root in range(len(label)):
        if visit[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            i = path[depth]
            if visit[i] == 0:
                clock += 1
                visit[i] = low[i] = clock
                waiting[held] = i
                held += 1
                cursor[i] = indptr[i]
            if cursor[i] < indptr[i + 1]:
                j = indices[cursor[i]]
                if visit[j] == 0:
                    depth += 1
                    path[depth] = j
                    continue
                if label[j] < 0 and low[j] < low[i]:
                    low[i] = low[j]
                cursor[i] += 1
                continue
            if low[i] == visit[i]:
                while label[i] < 0:
                    held -= 1
                    label[waiting[held]] = count
                count += 1
            depth -= 1
    return count


@kernel
def spread(rows: AnyRows, marks: np.ndarray, along: bool, sweeps: int) -> bool:
    """Sweep up and down the states, extending a marked set along or against the transitions.

    Says whether all are marked. In a natural order a few sweeps do, at a fraction of the cost of a search.
    """
    n = len(marks)
    for sweep in range(sweeps):
        missing = 0
        for step in range(n):
            i = np.uint32(n - 1 - step if sweep % 2 else step)
            if marks[i] == along:
                for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
                    j = target_of(rows, i, k)
                    if along:
                        marks[i], marks[j] = 2, max(marks[j], 1)
                    elif marks[j]:
                        marks[i] = 1
                        break
            missing += marks[i] == 0
        if missing == 0:
            return True
    return False


@kernel
def _breadth_first(
    indptr: np.ndarray,
    indices: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    distance: np.ndarray,
    order: np.ndarray,
    seeds: int,
) -> int:
    """Visit states from the first `seeds` of `order`, along the edges of two graphs, and count them.

    `distance` comes as −1 except at the seeds.
    """
    head, tail = 0, seeds
    while head < tail:
        i = order[head]
        head += 1
        for side in range(2):
            ends = sources if side else indices
            bounds = starts if side else indptr
            for k in range(bounds[i], bounds[i + 1]):
                j = ends[k]
                if distance[j] < 0:
                    distance[j] = distance[i] + 1
                    order[tail] = j
                    tail += 1
    return tail


def search(one: Rates, other: Rates, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each state's distance from the seeds along the edges of two graphs (or −1), and the order found."""
    distance, order = np.full(one.n, -1, np.int32), np.empty(one.n, np.int32)
    distance[seeds], order[: len(seeds)] = 0, seeds
    count = _breadth_first(*one.arrays[:2], *other.arrays[:2], distance, order, len(seeds))
    return distance, order[:count]


@kernel
def _row_sums(rows: AnyRows, sums: np.ndarray, first: int, stop: int) -> int:
    reach = 0
    for i in range(np.uint32(first), np.uint32(stop)):
        total = 0.0
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            total += rate_of(rows, k)
            reach = max(reach, abs(int(np.int64(target_of(rows, i, k))) - i))
        sums[i] = total
    return reach


def exits_and_reach(rates: Rates) -> tuple[np.ndarray, int]:
    """Each state's total rate, and the greatest distance between the numbers of two neighbours."""
    sums = np.empty(rates.n)
    return sums, max(side_by_side(_row_sums, ranges(rates.n, threads_for(rates.count)), rates.rows, sums))


def shares_of(rates: Rates, reach: int, reaches: int) -> list[tuple[int, int]]:
    """A run of states for each thread, each of at least so many times the reach."""
    return ranges(rates.n, max(min(threads_for(rates.count), rates.n // (reaches * reach + 1)), 1))


@kernel
def push_flows(
    rows: AnyRows, x: np.ndarray, origin: int, entering: np.ndarray, first: int, stop: int
) -> None:
    """Add up the flows into the states from `first` up to `stop`, from those that x has from `origin` on."""
    for at in range(len(x)):
        i = np.uint32(origin + at)
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            j = target_of(rows, i, k)
            if j - np.uint64(first) < np.uint64(stop - first):
                entering[j] += x[at] * rate_of(rows, k)
