"""The machine's basic moves: reading and changing the state, counting, and choosing by chance.

An event is written as plain code that calls `choose` wherever chance decides. It is run once for each way
through its choices, and undone after each: `next_way` says whether one is left. A simulation takes one way.
"""

import numpy as np

from macom.compiler.machine.record import MAX_PATH, TOO_INTRICATE, Machine, either, extended
from macom.compiler.machine.rows import NONE
from macom.compiler.machine.sampling import at_random
from macom.compiler.machine.simulator import Simulator
from macom.runtime.subroutines import inlined, subroutine


@inlined
def value(m: Machine, slot: int) -> int:
    return m.slots[np.uint64(slot)].value  # unsigned, to spare numba's test for a negative index


@inlined
def _shift(m: Machine, slot: int, by: int) -> None:
    own = m.slots[np.uint64(slot)]
    own.value += by
    m.key[np.uint64(own.word)] += by << own.shift


@inlined
def add(m: Machine, slot: int, by: int) -> None:
    """Change a slot, so that it can be undone."""
    if m.changed == MAX_PATH:
        m.fault = TOO_INTRICATE
        return
    change = m.changes[np.uint64(m.changed)]
    change.slot, change.by = slot, by
    m.changed += 1
    _shift(m, slot, by)


@inlined
def assign(m: Machine, slot: int, new: int) -> None:
    if value(m, slot) != new:
        add(m, slot, new - value(m, slot))


@subroutine
def insert_at(m: Machine, first: int, place: int, length: int, entry: int) -> None:
    """Put an entry into a row of slots, of which so many may then be other than 0."""
    for slot in range(first + length - 1, first + place, -1):
        assign(m, slot, value(m, slot - 1))
    assign(m, first + place, entry)


@subroutine
def remove_at(m: Machine, first: int, place: int, length: int) -> None:
    """Take an entry out of a row of so many slots, whose last is then 0."""
    for slot in range(first + place, first + length - 1):
        assign(m, slot, value(m, slot + 1))
    assign(m, first + length - 1, 0)


@inlined
def undo(m: Machine, kept: int) -> None:
    """Take back all changes but the first few."""
    for at in range(kept, m.changed):
        _shift(m, m.changes[at].slot, -m.changes[at].by)
    m.changed = kept


@inlined
def unpack(m: Machine) -> None:
    """Set the slots from the key."""
    for slot in range(m.slot_count):
        own = m.slots[slot]
        own.value = (m.key[own.word] >> own.shift) & own.mask


@inlined
def load(m: Machine, keys: np.ndarray, state: int) -> None:
    for word in range(m.words):
        m.key[word] = keys[state, word] if word < keys.shape[1] else 0
    unpack(m)


@inlined
def _mark_for_later(m: Machine, counter: int) -> None:
    if m.counting:
        if m.marked == MAX_PATH:
            m.fault = TOO_INTRICATE
        else:
            m.marks[m.marked] = counter
            m.marked += 1


@inlined
def _count_at_once(m: Simulator, counter: int) -> None:
    m.counters[np.uint64(counter)] += m.counting


mark = extended(either(_mark_for_later, _count_at_once), _mark_for_later)
"""Note that this way through the event adds one to a counter. An extended machine can take that back."""


@inlined
def mark_seen(m: Machine, slot: int) -> None:
    """Note the value in which an offer finds a slot."""
    own = m.slots[slot]
    mark(m, own.seen_counters + min(own.value, own.top))


@inlined
def _next_option(m: Machine, start: int, options: int) -> int:
    for option in range(start, options):
        if m.weights[option] > 0:
            return option
    return NONE


@subroutine
def _in_turn(m: Machine, options: int) -> int:
    taken = _next_option(m, 0, options)
    if taken == NONE or _next_option(m, taken + 1, options) == NONE:
        return taken
    if m.depth == MAX_PATH:
        m.fault = TOO_INTRICATE
        return taken
    choice = m.decisions[m.depth]
    m.depth += 1
    if m.depth > m.decided:
        m.decided, choice.taken = m.depth, taken
    choice.following = _next_option(m, choice.taken + 1, options)
    total = 0.0
    for option in range(options):
        total += m.weights[option]
    m.probability *= m.weights[choice.taken] / total
    return choice.taken


choose = either(_in_turn, at_random)
"""One of the first so many entries of `m.weights`, drawn by weight; NONE if all are 0."""


@inlined
def choose_between(m: Machine, first: float, second: float) -> bool:
    """Whether the first of two weights is drawn."""
    m.weights[0], m.weights[1] = first, second
    return choose(m, 2) == 0


@subroutine
def draw(m: Machine, first: int, end: int) -> int:
    """The index of one of these shares, drawn by its probability."""
    for at in range(first, end):
        m.weights[at - first] = m.shares[at].probability
    return m.shares[first + choose(m, end - first)].index


@inlined
def next_way(m: Machine) -> bool:
    """Turn to the next untried way through the event's choices, if there is one."""
    while m.decided > 0:
        choice = m.decisions[m.decided - 1]
        if choice.following != NONE:
            choice.taken = choice.following
            return True
        m.decided -= 1
    return False
