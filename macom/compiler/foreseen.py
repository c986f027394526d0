"""Rates on states that are known beforehand: no search, no sorting, and every core can take a part.

They are known from an earlier chain, or guessed as all combinations of the elements' own states. Either way
the caller checks that they are exactly the reachable ones.
"""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from macom.compiler.bounds import state_expressions
from macom.compiler.exploring import NO_NUMBERS, Watcher, grown
from macom.compiler.hashing import is_direct, table_for
from macom.compiler.lanes import seats_of
from macom.compiler.layout import Layout
from macom.compiler.machine import NONE
from macom.compiler.program import Program
from macom.compiler.scanning import NEXT, WRITTEN, scan
from macom.solver.rates import Rates
from macom.solver.threads import thread_count

_STATES_PER_PART = 16_384


def _station_keys(layout: Layout, name: str) -> np.ndarray:
    """The part of the key for each population, and each spread of the served over the phases."""
    network, present = layout.network, np.arange(layout.most[name] + 1)
    keys = present << layout.shift[layout.population[name]]
    for c in network.visitors[name]:
        first, order = layout.groups[name, c].phase, network.stations[name].service(c).order
        if first == NONE:
            continue
        left = np.minimum(present, int(min(seats_of(network, name), layout.most[name])))
        for slot in range(first, first + order - 1):
            rows = np.repeat(np.arange(len(left)), left + 1)
            here = np.arange(len(rows)) - np.repeat(np.cumsum(left + 1) - left - 1, left + 1)
            keys, left = keys[rows] + (here << layout.shift[slot]), left[rows] - here
        keys += left << layout.shift[first + order - 1]
    return keys


def all_combinations(layout: Layout) -> np.ndarray | None:
    """Their keys in order, if the elements are so loosely tied that all are likely to be reached."""
    network = layout.network
    tied = layout.bounds.quotas or layout.holders or layout.turn or layout.pool or state_expressions(network)
    if tied or layout.plain_words > 1 or any(len(network.visitors[name]) > 1 for name in network.stations):
        return None
    parts = [_station_keys(layout, name) for name in layout.population]
    parts += [np.arange(layout.slots[s].most + 1) << layout.shift[s] for s in layout.source_phase.values()]
    keys = np.zeros(1, np.int64)
    for part in parts:
        keys = np.add.outer(keys, part).ravel()
    if (keys[1:] < keys[:-1]).any():
        keys.sort()
    return keys[:, None]


def rates_on(program: Program, keys: np.ndarray, transitions: float, watch: Watcher) -> Rates | None:
    """The rates among these states; None if one leads elsewhere, or is at fault."""
    n, direct = len(keys), is_direct(program.layout.plain_bits, len(keys))
    table = table_for(keys, n, program.layout.plain_bits if direct else None)
    indptr, own = np.zeros(n + 1, np.int32), threading.local()

    def part(first: int) -> tuple[int, int, np.ndarray, np.ndarray] | None:
        if not hasattr(own, "machine"):
            own.machine = program.machine()
            own.machine["foreseen"] = 1
        stop, cursor = min(first + _STATES_PER_PART, n), np.array([first, n, 0], np.int64)
        room = int(1.2 * transitions * (stop - first) / n) + 256
        indices, data = np.empty(room, np.int32), np.empty(room)
        while cursor[NEXT] < stop:
            rows = indptr, indices, data, np.zeros((0, 2))
            if not scan(own.machine, keys, NO_NUMBERS, stop, cursor, NO_NUMBERS, keys, table, direct, *rows):
                if own.machine["fault"][0]:
                    return None
                indices, data = (grown(a, cursor[WRITTEN], 2 * len(a)) for a in (indices, data))
        return first, stop, indices[: cursor[WRITTEN]], data[: cursor[WRITTEN]]

    indices, data, written = np.empty(int(transitions), np.int32), np.empty(int(transitions)), 0
    pool = ThreadPoolExecutor(thread_count())
    try:
        for made in (pool.map if n > _STATES_PER_PART else map)(part, range(0, n, _STATES_PER_PART)):
            if made is None:
                return None
            first, stop, targets, rates = made
            end = written + len(rates)
            watch(stop, end, stop)
            if end > len(data):
                indices, data = (grown(a, written, int(1.1 * end * n / stop)) for a in (indices, data))
            indices[written:end], data[written:end] = targets, rates
            indptr[first + 1 : stop + 1] += written
            written = end
    finally:
        pool.shutdown(cancel_futures=True)
    return Rates(indptr, indices[:written], data[:written])
