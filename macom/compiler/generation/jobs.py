"""The kernels that run the machine over states, one for each job.

A job takes the origins from `first` up to `stop`, and gives the one that it has come to. It ends early at a
fault, and where an array is full: the caller lets that grow, and goes on from there.
"""

from typing import NamedTuple

import numpy as np

from macom.compiler.generation.ordering import put_in_order
from macom.compiler.machine.formulas import run
from macom.compiler.machine.hashing import Index, entry_of
from macom.compiler.machine.record import SERVING, SUCCEEDED, UNTAGGED, Machine
from macom.compiler.machine.registers import load
from macom.compiler.semantics.events import expand, observe, start
from macom.compiler.semantics.forgetting import is_alone, is_sheltered, narrow
from macom.runtime.kernels import kernel
from macom.runtime.subroutines import inlined
from macom.solver.chains.rates import Rows


class Outcomes(NamedTuple):
    """Origin after origin, what its outcomes add to the words of its key, and their rates."""

    indptr: np.ndarray
    changes: np.ndarray
    rates: np.ndarray


@inlined
def _number(m: Machine, index: Index, outcome: int, found: int) -> int:
    """The number of an outcome's state. One that is new gets the number `found`."""
    if m.alike[0]:
        put_in_order(m, outcome)
    first = outcome * m.words
    entry = entry_of(index, m.outcome_keys, first)
    if not index.table[entry]:
        index.table[entry] = found + 1
        for word in range(m.words):
            index.keys[found, word] = m.outcome_keys[first + word]
    return index.table[entry] - 1


@inlined
def _add_rate(rows: Rows, row: int, end: int, target: int, rate: float) -> int:
    """Add to the row whose entries lie from `row` to `end`, and give its new end."""
    for at in range(row, end):
        if rows.indices[at] == target:
            rows.data[at] += rate
            return end
    rows.indices[end], rows.data[end] = target, rate
    return end + 1


@inlined
def _add_outcome(
    m: Machine, index: Index, rows: Rows, origin: int, outcome: int, end: int, found: int
) -> tuple[int, int]:
    """Number the outcome's state, and add its rate to the origin's row. Gives the new `end` and `found`."""
    target = _number(m, index, outcome, found)
    if target != origin:
        end = _add_rate(rows, rows.indptr[origin], end, target, m.outcome_rates[outcome])
    return end, found + (target == found)


@inlined
def _fits(m: Machine, states_left: int, entries_left: int) -> bool:
    return not m.fault and m.outcome_count <= min(states_left, entries_left)


@inlined
def _goes_on(m: Machine, outcome: int, exits: np.ndarray, row: int) -> bool:
    """Whether the tagged customer is still under way. If it is done, the rate goes to that row of exits."""
    stage = narrow(m, outcome)
    if UNTAGGED < stage < SERVING:
        exits[row, stage - SUCCEEDED] += m.outcome_rates[outcome]
    return stage >= SERVING


@kernel
def find_start(machine: np.ndarray) -> None:
    """Leave the states at time 0, with their probabilities, as the machine's outcomes."""
    start(machine[0], np.zeros(0))


@kernel
def explore(
    machine: np.ndarray, index: Index, rows: Rows, first: int, stop: int, found: int, until: tuple[int, int]
) -> tuple[int, int]:
    """Write the rows of the index's own states, and add to it those that they lead to. Also gives `found`.

    `until` is the code of a condition, or empty. A state in which it holds is never left.
    """
    m, origin, unused = machine[0], first, np.zeros(0)
    while origin < min(stop, found):
        load(m, index.keys, origin)
        end = rows.indptr[origin]
        if until[0] == until[1] or run(m, until[0], until[1]) == 0:
            expand(m, 1.0, unused)
            if not _fits(m, len(index.keys) - found, len(rows.data) - end):
                break
            for outcome in range(m.outcome_count):
                end, found = _add_outcome(m, index, rows, origin, outcome, end, found)
        origin += 1
        rows.indptr[origin] = end
    return origin, found


@kernel
def list_outcomes(machine: np.ndarray, keys: np.ndarray, listed: Outcomes, base: int, first: int) -> int:
    """List the outcomes that change the state. Row `base` is that of the first key."""
    m, unused = machine[0], np.zeros(0)
    for origin in range(first, len(keys)):
        load(m, keys, origin)
        expand(m, 1.0, unused)
        end = listed.indptr[base + origin]
        if m.fault or end + m.outcome_count > len(listed.rates):
            return origin
        for outcome in range(m.outcome_count):
            changed = False
            for word in range(m.words):
                listed.changes[end, word] = m.outcome_keys[outcome * m.words + word] - keys[origin, word]
                changed |= listed.changes[end, word] != 0
            listed.rates[end] = m.outcome_rates[outcome]
            end += changed
        listed.indptr[base + origin + 1] = end
    return len(keys)


@kernel
def count(machine: np.ndarray, keys: np.ndarray, weights: np.ndarray, counters: np.ndarray) -> None:
    """Add each state's events and time, by its weight, to the counters. A fault spoils them."""
    m = machine[0]
    for origin in range(len(keys)):
        if weights[origin] != 0:
            load(m, keys, origin)
            expand(m, weights[origin], counters)
            observe(m, weights[origin], counters)


@kernel
def count_by_state(machine: np.ndarray, keys: np.ndarray, rows: Rows, size: int, first: int) -> int:
    """Write each state's own counters, of which there are `size`, as its row."""
    m, counters = machine[0], np.zeros(size)
    for origin in range(first, len(keys)):
        end = rows.indptr[origin]
        if end + size > len(rows.data):
            return origin
        load(m, keys, origin)
        expand(m, 1.0, counters)
        observe(m, 1.0, counters)
        for at in range(size):
            if counters[at] != 0:
                rows.indices[end], rows.data[end], counters[at] = at, counters[at], 0.0
                end += 1
        rows.indptr[origin + 1] = end
    return len(keys)


@kernel
def tag_admissions(
    machine: np.ndarray,
    keys: np.ndarray,
    weights: np.ndarray,
    index: Index,
    inflow: np.ndarray,
    at_once: np.ndarray,
    first: int,
    stop: int,
    found: int,
) -> tuple[int, int]:
    """Index the states in which a customer is newly tagged, and add up what flows into each.

    The one row of `at_once` gets those whose chain ends as it begins. Also gives `found`.
    """
    m, unused = machine[0], np.zeros(0)
    for origin in range(first, stop):
        if weights[origin] == 0:
            continue
        load(m, keys, origin)
        m.alone = m.sheltered = False
        expand(m, weights[origin], unused)
        if not _fits(m, len(index.keys) - found, len(inflow) - found):
            return origin, found
        for outcome in range(m.outcome_count):
            if _goes_on(m, outcome, at_once, 0):
                target = _number(m, index, outcome, found)
                found += target == found
                inflow[target] += m.outcome_rates[outcome]
    return stop, found


@kernel
def explore_tagged(
    machine: np.ndarray, index: Index, rows: Rows, exits: np.ndarray, first: int, stop: int, found: int
) -> tuple[int, int]:
    """As `explore`, for a tagged customer. `exits` gets each state's rates of success and of giving up."""
    m, origin, unused = machine[0], first, np.zeros(0)
    while origin < min(stop, found):
        load(m, index.keys, origin)
        m.alone, m.sheltered = is_alone(m), is_sheltered(m)
        expand(m, 1.0, unused)
        end = rows.indptr[origin]
        if not _fits(m, len(index.keys) - found, len(rows.data) - end):
            break
        for outcome in range(m.outcome_count):
            if _goes_on(m, outcome, exits, origin):
                end, found = _add_outcome(m, index, rows, origin, outcome, end, found)
        origin += 1
        rows.indptr[origin] = end
    return origin, found
