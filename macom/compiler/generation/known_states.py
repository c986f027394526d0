"""Rates on states that are known beforehand: no search, no sorting, and every core can take a part.

They are known from an earlier chain, or guessed as all combinations of the elements' own states. Either way
the caller checks that they are exactly the reachable ones.
"""

import threading

import numpy as np

from macom.compiler.bounds.queues import service_places_of
from macom.compiler.bounds.size import is_grid
from macom.compiler.generation.exploring import Watcher, blank_rows, grown
from macom.compiler.generation.jobs import Outcomes, list_outcomes
from macom.compiler.generation.scopes import confine, part_size, projections, scopes_of
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.rows import NONE
from macom.runtime.kernels import kernel
from macom.runtime.subroutines import inlined
from macom.runtime.threads import part_by_part
from macom.solver.chains.rates import Rates, Rows

_HINT_BITS = 10


def _station_keys(layout: Layout, name: str) -> np.ndarray:
    """The part of the key for each population, and each spread of the served over the phases."""
    network, present = layout.network, np.arange(layout.limits.get(name, layout.most[name]) + 1)
    keys = present << layout.shift[layout.population[name]]
    for c in network.visitors[name]:
        first, order = layout.station_classes[name, c].phase, network.stations[name].service(c).order
        if first == NONE:
            continue
        left = np.minimum(present, int(min(service_places_of(network, name), layout.most[name])))
        for slot in range(first, first + order - 1):
            rows = np.repeat(np.arange(len(left)), left + 1)
            here = np.arange(len(rows)) - np.repeat(np.cumsum(left + 1) - left - 1, left + 1)
            keys, left = keys[rows] + (here << layout.shift[slot]), left[rows] - here
        keys += left << layout.shift[first + order - 1]
    return keys


def all_combinations(layout: Layout) -> np.ndarray | None:
    """Their keys in order, if all are likely to be reached."""
    if layout.plain_words > 1 or not is_grid(layout.bounds):
        return None
    parts = [_station_keys(layout, name) for name in layout.population]
    parts += [np.arange(layout.slots[s].most + 1) << layout.shift[s] for s in layout.source_phase.values()]
    keys = np.zeros(1, np.int64)
    for part in parts:
        keys = np.add.outer(keys, part).ravel()
    if (keys[1:] < keys[:-1]).any():
        keys.sort()
    return keys[:, None]


@inlined
def _order(keys: np.ndarray, state: int, origin: int, changes: np.ndarray, outcome: int) -> int:
    """Below 0 if the state comes before the origin's outcome, and 0 if it is that."""
    for word in range(np.uint64(keys.shape[1])):
        wanted = keys[np.uint64(origin), word] + changes[np.uint64(outcome), word]
        if keys[np.uint64(state), word] != wanted:
            return -1 if keys[np.uint64(state), word] < wanted else 1
    return 0


@inlined
def _search(keys: np.ndarray, guess: int, origin: int, changes: np.ndarray, outcome: int) -> int:
    """The number of the outcome's state, or −1: by ever longer strides from the guess, then by halving."""
    low, high, stride = 0, len(keys) - 1, 1
    while low <= high:
        guess = guess if low <= guess <= high else (low + high) // 2
        order = _order(keys, guess, origin, changes, outcome)
        if order == 0:
            return guess
        low, high = (guess + 1, high) if order < 0 else (low, guess - 1)
        guess, stride = guess - order * stride, min(2 * stride, 2**40)
    return -1


@kernel
def _write_rows(
    keys: np.ndarray, first: int, listed: Outcomes, which: np.ndarray, hints: np.ndarray, rows: Rows
) -> bool:
    """Join each state's outcomes, one row of them from each scope, into a row with rising targets.

    The same change of the key mostly leads as many states onward as it last did, which `hints` keeps.
    """
    end = 0
    for state in range(which.shape[1]):
        row, origin = end, first + state
        for scope in range(len(which)):
            own = np.uint32(which[scope, state])
            for outcome in range(np.uint32(listed.indptr[own]), np.uint32(listed.indptr[own + 1])):
                digest = np.uint64(0)
                for word in range(keys.shape[1]):
                    digest = (digest + np.uint64(listed.changes[outcome, word])) * np.uint64(
                        0x9E3779B97F4A7C15
                    )
                hint = digest >> np.uint64(64 - _HINT_BITS)
                target = origin + hints[hint]
                if not 0 <= target < len(keys) or _order(keys, target, origin, listed.changes, outcome):
                    target = _search(keys, target, origin, listed.changes, outcome)
                    if target < 0:
                        return False
                    hints[hint] = target - origin
                place = end
                while place > row and rows.indices[np.uint64(place - 1)] > target:
                    place -= 1
                if place > row and rows.indices[np.uint64(place - 1)] == target:
                    rows.data[np.uint64(place - 1)] += listed.rates[outcome]
                    continue
                rate = listed.rates[outcome]
                while place < end:  # each takes the place of the next
                    at = np.uint64(place)
                    rows.indices[at], target = target, np.int64(rows.indices[at])
                    rows.data[at], rate = rate, rows.data[at]
                    place += 1
                rows.indices[np.uint64(end)], rows.data[np.uint64(end)] = target, rate
                end += 1
        rows.indptr[state + 1] = end
    return True


def _outcomes(machines: list[np.ndarray], origins: list[np.ndarray], each: float) -> Outcomes | None:
    """Those of each machine from its own origins, of which about so many come from each; None at a fault."""
    count, base = sum(map(len, origins)), 0
    room = int(each * count) + 256
    listed = Outcomes(
        np.zeros(count + 1, np.int32), np.empty((room, origins[0].shape[1]), np.int64), np.empty(room)
    )
    for machine, keys in zip(machines, origins, strict=True):
        origin = 0
        while (origin := list_outcomes(machine, keys, listed, base, origin)) < len(keys):
            if machine["fault"][0]:
                return None
            used, room = listed.indptr[base + origin], 2 * room
            listed = Outcomes(
                listed.indptr, grown(listed.changes, used, room), grown(listed.rates, used, room)
            )
        base += len(keys)
    return listed


def rates_on(program: Program, keys: np.ndarray, transitions: float, watch: Watcher) -> Rates | None:
    """The rates among these states, which come in order; None if one leads elsewhere, or is at fault."""
    n, own, scopes = len(keys), threading.local(), scopes_of(program, len(keys))

    def part(first: int, stop: int) -> Rows | None:
        if not hasattr(own, "machines"):
            own.machines = [confine(program.machine(), program, scope) for scope in scopes]
        origins: list[np.ndarray] = []
        which = np.empty((len(scopes), stop - first), np.int32)
        for row, (values, index) in zip(which, projections(scopes, keys[first:stop]), strict=True):
            np.add(np.arange(len(row)) if index is None else index, sum(map(len, origins)), out=row)
            origins.append(values)
        if (listed := _outcomes(own.machines, origins, 1.5 * transitions / n)) is None:
            return None
        ends = np.cumsum([0, *map(len, origins)])
        longest = np.maximum.reduceat(np.diff(listed.indptr), ends[:-1])
        most = sum(
            listed.indptr[b] - listed.indptr[a] if b - a == stop - first else int(each) * (stop - first)
            for a, b, each in zip(ends, ends[1:], longest, strict=False)
        )
        rows = blank_rows(stop - first, most)
        return (
            rows if _write_rows(keys, first, listed, which, np.zeros(2**_HINT_BITS, np.int64), rows) else None
        )

    indptr, written = np.zeros(n + 1, np.int32), 0
    indices, data = np.empty(int(transitions), np.int32), np.empty(int(transitions))
    for first, stop, rows in part_by_part(part, n, part_size(scopes, n)):
        if rows is None:
            return None
        end = written + int(rows.indptr[-1])
        watch(stop, end, stop)
        if end > len(data):
            indices, data = (grown(a, written, int(1.1 * end * n / stop)) for a in (indices, data))
        indices[written:end], data[written:end] = rows.indices[: end - written], rows.data[: end - written]
        indptr[first + 1 : stop + 1] = rows.indptr[1:] + written
        written = end
    return Rates(indptr, indices[:written], data[:written])
