"""The chain of a tagged customer in a long queue, from its first few places.

Where nothing but the capacity reads the length of a queue, a customer who finds two waiting fares like one
who finds a hundred, only 98 places further on. So the machine runs for short queues, and the rest are copies.
"""

import numpy as np

from macom.compiler.bounds.queues import service_places_of
from macom.compiler.generation.chain import StateSpace
from macom.compiler.generation.exploring import TaggedExploration, Watcher
from macom.compiler.generation.listing import outcomes_of
from macom.compiler.generation.scopes import distinct
from macom.compiler.machine.describing import column
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.record import SERVING, SUCCEEDED, WAITING
from macom.modelworld.network.features import ARRIVAL_PHASES, PLAIN, Support, choices
from macom.runtime.kernels import kernel
from macom.solver.chains.rates import Rates

_SUPPORT = Support(PLAIN | {ARRIVAL_PHASES} | choices("blocking", "repeat", "stall"))
_LEAST_STATES = 100_000
_SHORT = 2  # so many wait in the longest queue that the machine sees; one of them may leave within the step


def _alike(layout: Layout, station: str) -> tuple[float, float]:
    """The least and the greatest population at which a step goes the same way."""
    network = layout.network
    full = min(layout.most[station], layout.limits.get(station, np.inf), network.stations[station].capacity)
    return service_places_of(network, station) + _SHORT, full - 2


def is_long(space: StateSpace, station: str) -> bool:
    """Whether this way serves a station whose waiting customers depend only on those ahead of them."""
    layout, network = space.layout, space.layout.network
    if space.states < _LEAST_STATES or layout.tagged_words > 1 or not _SUPPORT.covers(network.features):
        return False
    (least, most), classes = _alike(layout, station), network.visitors[station]
    patient = not space.program.tables["station_classes"]["abandonment"][
        [space.program.station_class[station, c] for c in classes]
    ].any()
    return len(classes) == 1 and patient and most > least


@kernel
def _shorten(
    keys: np.ndarray, shift: int, mask: int, least: int, most: int, short: np.ndarray, cut: np.ndarray
) -> None:
    for state in range(len(keys)):
        present = (keys[state, 0] >> shift) & mask
        cut[state] = present - least if least < present <= most else 0
        short[state, 0] = keys[state, 0] - (np.int64(cut[state]) << shift)


@kernel
def _admit(
    weights: np.ndarray,
    which: np.ndarray,
    cut: np.ndarray,
    firsts: np.ndarray,
    targets: np.ndarray,
    rates: np.ndarray,
    level: int,
    start: np.ndarray,
) -> None:
    for state in range(len(weights)):
        for at in range(firsts[which[state]], firsts[which[state] + 1]):
            start[targets[at] + cut[state] * level] += weights[state] * rates[at]


@kernel
def _copy_level(rates: tuple[np.ndarray, ...], first: int, level: int) -> None:
    """Each row from `first` on is the one a level before it, with its targets a level on."""
    indptr, indices, data = rates
    entries = indptr[first] - indptr[first - level]
    for state in range(first, len(indptr) - 1):
        indptr[state + 1] = indptr[state + 1 - level] + entries
    for at in range(np.uint32(indptr[first]), np.uint32(len(data))):
        indices[at], data[at] = indices[np.uint32(at - entries)] + level, data[np.uint32(at - entries)]


def _ahead(layout: Layout, keys: np.ndarray) -> np.ndarray:
    return column(layout, keys, layout.tag_place) * (column(layout, keys, layout.tag_stage) == WAITING)


def follow_long_queue(
    space: StateSpace,
    weights: np.ndarray,
    station: str,
    entering: np.ndarray,
    following: np.ndarray,
    watch: Watcher,
) -> tuple[Rates, np.ndarray, np.ndarray, np.ndarray]:
    """The rates, the exits and the start of the tagged chain, and the rates of the exits taken at once."""
    layout, slot = space.layout, space.layout.population[station]
    least, most = map(int, _alike(layout, station))
    short, cut = np.empty_like(space.keys), np.empty(space.states, np.int32)
    _shorten(space.keys, layout.shift[slot], 2 ** layout.bits[slot] - 1, least, most, short, cut)
    origins, which = distinct(short, 2**layout.plain_bits - 1)
    del short
    totals = np.bincount(which, weights)
    found = outcomes_of(space.program, entering, origins, (totals > 0).astype(float), False)
    ended = found.stages < SERVING
    at_once = np.bincount(found.stages[ended] - SUCCEEDED, (found.weights * totals[found.origins])[ended], 2)
    origin, keys, rates = (own[~ended] for own in found[:3])

    # A queue that is nearly full was not shortened, so its customers are moved forward here.
    place = (1 << layout.shift[layout.tag_place]) + (1 << layout.shift[slot])
    further = np.maximum(_ahead(layout, keys) - _SHORT, 0)
    exploration = TaggedExploration(space.program, following, len(keys), 4 * len(keys))
    numbers, known = exploration.number(keys - further[:, None] * place), -1
    while known < (known := exploration.found):  # until the last two places have the same phases
        exploration.run(watch)
        met = exploration.index.keys[: exploration.found]
        ahead = _ahead(layout, met)
        exploration.number(np.vstack([met[ahead == _SHORT - 1] + place, met[ahead == _SHORT] - place]))
    level = int((_ahead(layout, exploration.index.keys[:known]) == _SHORT).sum())
    # In the order of the keys those two places come last.
    order, near, _ = exploration.sorted()
    copies = max(int(cut.max()), int(further.max(initial=0)))
    states, entries = (
        near.n + copies * level,
        near.count + copies * int(near.count - near.indptr[near.n - level]),
    )
    watch(states, entries, states)
    arrays: tuple[np.ndarray, ...] = (
        np.empty(states + 1, np.int32),
        np.empty(entries, np.int32),
        np.empty(entries),
    )
    for whole, own in zip(arrays, near.arrays, strict=True):
        whole[: len(own)] = own
    _copy_level(arrays, near.n, level)
    exits, start = np.zeros((states, 2)), np.zeros(states)
    exits[: near.n] = exploration.exits[order]
    firsts = np.searchsorted(origin, np.arange(len(origins) + 1))
    targets = np.argsort(order)[numbers] + further * level
    _admit(np.require(weights, float, ["C", "W"]), which, cut, firsts, targets, rates, level, start)
    return Rates(*arrays), exits, start, at_once
