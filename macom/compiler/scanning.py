"""The one kernel that runs the machine over states: to find more, to write their rates, or to count."""

import numpy as np

from macom.compiler.events import PROBE, expand, follow, start
from macom.compiler.hashing import entry_of
from macom.compiler.machine import (
    BUSY,
    CLOSED,
    GAVE_UP,
    IRRELEVANT,
    NONE,
    OWN,
    PRESENT,
    QUEUE_LENGTH,
    SERVING,
    SUCCEEDED,
    UNFORESEEN,
    WAITING,
    Record,
)
from macom.compiler.registers import assign, load, unpack, value
from macom.compiler.stations import admits, count, lane_length, leave_queue, tag_stage, waiting
from macom.compiler.subroutines import inlined, subroutine
from macom.solver.kernels import kernel

# Places in the `cursor` of a scan.
NEXT, FOUND, WRITTEN = range(3)


@inlined
def _spend_time(m: Record, slot: int, weight: float, counters: np.ndarray) -> None:
    own = m.slots[slot]
    counters[own.time_counters + min(own.value, own.top)] += weight


@subroutine
def _observe(m: Record, weight: float, counters: np.ndarray) -> None:
    """Add the present state's part to the time averages."""
    for index in range(m.station_count):
        station = m.stations[index]
        present, closed = value(m, station.population), True
        share = station.servers / present if station.shared and present > station.servers else 1.0
        _spend_time(m, station.population, weight, counters)
        for g in range(station.first_group, station.end_group):
            group = m.groups[g]
            if group.number != station.population:
                _spend_time(m, group.number, weight, counters)
            queued = waiting(m, group)
            counters[group.counters + QUEUE_LENGTH] += weight * queued
            counters[group.counters + BUSY] += weight * share * (value(m, group.number) - queued)
            counters[group.counters + PRESENT] += weight * value(m, group.number)
            if admits(m, group):
                closed = False
            else:
                counters[group.counters + CLOSED] += weight
        if closed and (station.first_group < station.end_group or station.capacity == 0):
            counters[station.counter] += weight
    for index in range(m.pool_count):
        pool = m.pools[index]
        _spend_time(m, pool.slot, weight, counters)
        if value(m, pool.slot) == pool.size:
            counters[pool.counter] += weight
    for s in range(m.source_count):
        if not m.sources[s].steady:
            follow(m, PROBE, s, 0, 0, weight, counters)


@inlined
def _is_alone(m: Record) -> bool:
    """Whether nothing outside its station, and nobody who comes later, can affect the tagged customer."""
    stage = tag_stage(m)
    return (stage == WAITING and m.alone_waiting != 0) or (stage == SERVING and m.alone_serving != 0)


@subroutine
def _forget_others(m: Record) -> None:
    """Take those out of the station who are behind the tagged customer, or all others once it is served."""
    own = m.groups[m.tagged_group]
    station, place = m.stations[own.station], value(m, m.tag_place)
    if tag_stage(m) == SERVING:
        for slot in range(m.slot_count):
            if m.slots[slot].relevance == OWN and slot != m.tag_stage and slot != m.tag_place:
                assign(m, slot, 0)
        count(m, own, 1)
        if own.phase != NONE:
            assign(m, own.phase + place, 1)
        return
    for at in range(own.lane, station.end_lane):
        lane = m.lanes[at]
        kept = place + 1 if at == own.lane else 0
        if m.groups[lane.first_group].waiting == NONE:
            count(m, own, kept - lane_length(m, lane))
        while lane_length(m, lane) > kept:
            last = lane_length(m, lane) - 1
            g = lane.first_group + (0 if lane.sequence == NONE else value(m, lane.sequence + last))
            leave_queue(m, g, last)
            count(m, m.groups[g], -1)
            m.changed = 0


@subroutine
def _narrow(m: Record, first: int) -> int:
    """Cut an outcome's key down to what can affect the tagged customer, and give that customer's stage."""
    for word in range(m.words):
        m.key[word] = m.outcome_keys[first + word]
    unpack(m)
    stage = tag_stage(m)
    if stage < SERVING:
        return stage
    m.alone = _is_alone(m)
    if m.alone or (stage == WAITING and m.forgets_behind):
        _forget_others(m)
        m.changed = 0
    for word in range(m.words):
        m.outcome_keys[first + word] = 0
    for slot in range(m.slot_count):
        own = m.slots[slot]
        if own.relevance == OWN or (own.relevance != IRRELEVANT and not m.alone):
            m.outcome_keys[first + own.word] += own.value << own.shift
    return stage


@kernel
def scan(
    machine: np.ndarray,
    origins: np.ndarray,
    weights: np.ndarray,
    stop: int,
    cursor: np.ndarray,
    counters: np.ndarray,
    keys: np.ndarray,
    table: np.ndarray,
    direct: bool,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    exits: np.ndarray,
) -> bool:
    """Expand origins, from the cursor up to `stop`. False means that an array must grow, or a fault.

    - Counting: add each origin's events and time, by its weight, to the counters. If there is an `indptr`,
      move them from there to the origin's row.
    - Starting or entering: number the outcomes as states, and add up in `data` what flows into each.
    - Otherwise the origins are the keys themselves: number the outcomes, and write each origin's row.
      If the states are foreseen, only the rows are written to, so that threads can share the rest.

    What ends the tagged customer's chain goes to `exits`: the origin's row of it, or the first when entering.
    """
    m = machine[0]
    seeding = m.starting or m.entering
    found, written = cursor[FOUND], cursor[WRITTEN]
    origin, complete = cursor[NEXT], True
    while origin < stop and (seeding or m.counting or origin < found):
        weight = weights[origin] if m.counting or m.entering else 1.0
        if weight == 0:
            origin += 1
            continue
        by_origin = m.counting and len(indptr) > 0
        if by_origin and written + len(counters) > len(data):
            complete = False
            break
        load(m, origins, origin)
        m.alone = _is_alone(m)
        if m.starting:
            start(m, counters)
        else:
            expand(m, weight, counters)
        if m.counting:
            _observe(m, weight, counters)
            origin += 1
            if by_origin:
                for at in range(len(counters)):
                    if counters[at] != 0:
                        indices[written], data[written], counters[at] = at, counters[at], 0.0
                        written += 1
                indptr[origin] = written
            continue
        outcomes = m.outcome_count
        no_room = found + outcomes > len(keys) and not m.foreseen
        if m.fault or no_room or (found if seeding else written) + outcomes > len(data):
            complete = False
            break
        row = written
        for outcome in range(outcomes):
            first, rate = outcome * m.words, m.outcome_rates[outcome]
            if m.tagged_group != NONE:
                stage = _narrow(m, first)
                if SUCCEEDED <= stage <= GAVE_UP:
                    exits[0 if seeding else origin, stage - SUCCEEDED] += rate
                if stage < SERVING:
                    continue
            entry = entry_of(table, direct, keys, m.outcome_keys, first)
            target = table[entry] - 1
            if target < 0 and m.foreseen:
                m.fault = UNFORESEEN
                return False
            if target < 0:
                target, found = found, found + 1
                table[entry] = found
                for word in range(m.words):
                    keys[target, word] = m.outcome_keys[first + word]
                if seeding:
                    data[target] = 0.0
            if seeding:
                data[target] += rate
            elif target != origin:
                at = row
                while at < written and indices[at] != target:
                    at += 1
                if at < written:
                    data[at] += rate
                else:
                    indices[at], data[at] = target, rate
                    written += 1
        origin += 1
        if not seeding:
            indptr[origin] = written
    cursor[NEXT], cursor[FOUND], cursor[WRITTEN] = origin, found, written
    return complete
