"""The calendar of coming events, and the heaps in which customers wait or are served.

The calendar is a binary heap. The others are skew heaps, linked through the timers themselves, so that all
share one array. Every change takes a time that grows with the logarithm of the size.
"""

import numpy as np

from macom.compiler.machine.rows import NONE
from macom.compiler.machine.simulator import Simulator
from macom.runtime.subroutines import inlined, subroutine

SAME_INSTANT = 2.0**-47
"""Times that differ by no more than this share of the clock differ only by rounding."""

# At one instant the schedule turns, services end, modes change, customers give up, and then others arrive.
TURNING = 1 - SAME_INSTANT
ENDING, CHANGING, GIVING_UP, ARRIVING = 1.0, 1 + SAME_INSTANT / 2, 1 + SAME_INSTANT, 1 + 2 * SAME_INSTANT


@inlined
def _put(m: Simulator, at: int, key: float, timer: int) -> None:
    # An unsigned index spares numba's test for a negative one.
    entry = m.calendar[np.uint64(at)]
    entry.key, entry.timer, m.timers[np.uint64(timer)].entry = key, timer, at


@inlined
def _rise(m: Simulator, at: int, key: float, timer: int) -> None:
    while at > 0:
        above = m.calendar[np.uint64((at - 1) >> 1)]
        if above.key <= key:
            break
        _put(m, at, above.key, above.timer)
        at = (at - 1) >> 1
    _put(m, at, key, timer)


@inlined
def _sink(m: Simulator, at: int) -> int:
    """Move a gap down to a leaf. What fills it mostly belongs there, and this way needs no guessed branch."""
    child, last = 2 * at + 1, m.entries - 1
    while child <= last:
        child += int(m.calendar[np.uint64(min(child + 1, last))].key < m.calendar[np.uint64(child)].key)
        below = m.calendar[np.uint64(child)]
        _put(m, at, below.key, below.timer)
        at, child = child, 2 * child + 1
    return at


@subroutine
def schedule(m: Simulator, timer: int, due: float, rank: float) -> None:
    """Put a timer into the calendar, or move it there."""
    own = m.timers[np.uint64(timer)]
    own.due, at = due, own.entry
    if at == NONE and not m.vacant:
        at = m.entries
        m.entries += 1
    else:
        m.vacant &= at != NONE
        at = _sink(m, max(at, 0))
    _rise(m, at, due * rank, timer)


@subroutine
def _close_gap(m: Simulator, at: int) -> None:
    m.entries -= 1
    if at < m.entries:
        _rise(m, _sink(m, at), m.calendar[m.entries].key, m.calendar[m.entries].timer)


@inlined
def cancel(m: Simulator, timer: int) -> None:
    """The first entry is left vacant, since a new timer will most likely take its place."""
    at, m.timers[timer].entry = m.timers[timer].entry, NONE
    if at == 0:
        m.vacant, m.calendar[0].key = True, -1.0
    elif at != NONE:
        _close_gap(m, at)


@inlined
def close_vacancy(m: Simulator) -> None:
    """At the end of a step."""
    if m.vacant:
        m.vacant = False
        _close_gap(m, 0)


@subroutine
def _merged(m: Simulator, first: int, second: int) -> int:
    if first == NONE or second == NONE:
        return max(first, second)
    if m.timers[second].key < m.timers[first].key:
        first, second = second, first
    root = first
    while second != NONE:
        above = m.timers[first]
        below, above.right = above.right, above.left
        if below == NONE or m.timers[second].key < m.timers[below].key:
            below, second = second, below
        above.left, m.timers[below].parent = below, first
        first = below
    return root


@subroutine
def insert(m: Simulator, heap: int, timer: int, key: float) -> None:
    own = m.timers[timer]
    own.key, own.left, own.right = key, NONE, NONE
    m.heaps[heap] = _merged(m, m.heaps[heap], timer)


@inlined
def append(m: Simulator, heap: int, timer: int) -> None:
    """For a heap that is only ever appended to, which is then a list."""
    own = m.timers[timer]
    own.parent, own.left, own.right = m.last_timers[heap], NONE, NONE
    if m.heaps[heap] == NONE:
        m.heaps[heap] = timer
    else:
        m.timers[own.parent].left = timer
    m.last_timers[heap] = timer


@inlined
def prepend(m: Simulator, heap: int, timer: int) -> None:
    """For such a list."""
    own = m.timers[timer]
    own.left, own.right = m.heaps[heap], NONE
    if own.left == NONE:
        m.last_timers[heap] = timer
    else:
        m.timers[own.left].parent = timer
    m.heaps[heap] = timer


@inlined
def remove(m: Simulator, heap: int, timer: int) -> None:
    own = m.timers[timer]
    rest = own.left if own.right == NONE else _merged(m, own.left, own.right)
    if m.heaps[heap] == timer:
        m.heaps[heap] = rest
        return
    if rest != NONE:
        m.timers[rest].parent = own.parent
    else:
        m.last_timers[heap] = own.parent
    above = m.timers[own.parent]
    if above.left == timer:
        above.left = rest
    else:
        above.right = rest
