"""Everything that can happen in a state, and at what rate.

This is the one place where a model gets its meaning in time. The generator, the rates of events and the
chains of tagged customers are all made from `expand`.
"""

import numpy as np

from macom.compiler.blocking import complete, release
from macom.compiler.formulas import factor
from macom.compiler.hashing import mix
from macom.compiler.machine import (
    ABANDONMENTS,
    ARRIVALS,
    CONGESTED,
    LOST,
    MAX_WORK,
    NONE,
    OUTCOME_WORDS,
    REFUSED,
    SENT_TO_LOSS,
    TOO_INTRICATE,
    TURNED_AWAY,
    Record,
)
from macom.compiler.registers import assign, draw, mark, next_way, undo, unpack, value
from macom.compiler.routing import route
from macom.compiler.stations import abandon, admit, enter_phase, in_phase, leave_phase, waiting
from macom.compiler.subroutines import inlined, subroutine

# Events of a source, then of a group. A probe asks what would become of an arrival.
ARRIVAL, PROBE, SOURCE_MOVE, SOURCE_START, COMPLETION, SERVICE_MOVE, ABANDONMENT, PLACEMENT = range(8)


@inlined
def _happen(m: Record, event: int, index: int, phase: int, to: int) -> None:
    end = NONE
    if event == COMPLETION:
        end = complete(m, index, phase)
    elif event <= SOURCE_START:
        source = m.sources[index]
        if event == SOURCE_START:
            to = draw(m, source.first_start, source.end_start)
        if to != phase:
            assign(m, source.phase, to)
        if event <= PROBE:
            end = route(m, source.node, source.customer_class)
            failed = end in (REFUSED, LOST)
            if event == PROBE:
                m.marked = 0
                if failed:
                    mark(m, source.counters + CONGESTED)
                return
            mark(m, source.counters + ARRIVALS)
            if failed:
                mark(m, source.counters + (TURNED_AWAY if end == REFUSED else SENT_TO_LOSS))
    elif event == SERVICE_MOVE:
        enter_phase(m, m.groups[index], to, leave_phase(m, index, phase))
    elif event == ABANDONMENT:
        mark(m, m.groups[index].counters + ABANDONMENTS)
        abandon(m, index)
    else:
        end = index
    if end >= 0:
        admit(m, end)
    if m.held_count != NONE and value(m, m.held_count) > 0:
        release(m)


@inlined
def _record(m: Record, rate: float) -> None:
    at = m.outcome_count * m.words
    if at + m.words > OUTCOME_WORDS:
        m.fault = TOO_INTRICATE
        return
    m.outcome_keys[at] = m.key[0]
    for word in range(1, m.words):
        m.outcome_keys[at + word] = m.key[word]
    m.outcome_rates[m.outcome_count] = rate
    m.outcome_count += 1


@subroutine
def follow(m: Record, event: int, index: int, phase: int, to: int, rate: float, counters: np.ndarray) -> None:
    """Record each state to which an event can lead, with its part of the rate, and count what happens."""
    m.decided = 0
    while True:
        m.depth, m.marked, m.probability = 0, 0, 1.0
        _happen(m, event, index, phase, to)
        part = rate * m.probability
        for at in range(m.marked):
            counters[m.marks[at]] += part
        if part != 0:
            _record(m, part)
        undo(m, 0)
        if not next_way(m):
            return
        m.work += 1
        if m.work > MAX_WORK:
            m.fault = TOO_INTRICATE
            return


@subroutine
def _gather_wave(m: Record, first: int) -> None:
    """Move the outcomes from `first` on into the wave, adding up those that are the same state."""
    size, words = 4, m.words
    while size < 2 * (m.outcome_count - first):
        size *= 2
    for at in range(size):
        m.wave_table[at] = NONE
    m.wave_count = 0
    for outcome in range(first, m.outcome_count):
        digest = 0
        for word in range(words):
            m.wave_keys[m.wave_count * words + word] = m.outcome_keys[outcome * words + word]
            digest = mix(digest, m.outcome_keys[outcome * words + word])
        at = digest & (size - 1)
        while m.wave_table[at] != NONE:
            same = True
            for word in range(words):
                same &= m.wave_keys[m.wave_table[at] * words + word] == m.outcome_keys[outcome * words + word]
            if same:
                break
            at = (at + 1) & (size - 1)
        if m.wave_table[at] == NONE:
            m.wave_table[at], m.wave_weights[m.wave_count] = m.wave_count, 0.0
            m.wave_count += 1
        m.wave_weights[m.wave_table[at]] += m.outcome_rates[outcome]
    m.outcome_count = first


@inlined
def _enter_wave(m: Record, member: int) -> None:
    for word in range(m.words):
        m.key[word] = m.wave_keys[member * m.words + word]


@subroutine
def _advance_wave(m: Record, event: int, index: int, share: float, counters: np.ndarray) -> None:
    """Let the event happen in each state of the wave, of whose weight only a share goes on."""
    first = m.outcome_count
    for member in range(m.wave_count):
        _enter_wave(m, member)
        unpack(m)
        follow(m, event, index, 0, 0, m.wave_weights[member] * share, counters)
    _gather_wave(m, first)


@subroutine
def _record_wave(m: Record, share: float) -> None:
    for member in range(m.wave_count):
        if m.wave_weights[member] * share != 0:
            _enter_wave(m, member)
            _record(m, m.wave_weights[member] * share)


@subroutine
def _arrive_in_batch(m: Record, s: int, phase: int, to: int, rate: float, counters: np.ndarray) -> None:
    """Route a batch one by one. Each size has two shares: of ending there, and of going on."""
    source, first = m.sources[s], m.outcome_count
    for word in range(m.words):
        m.home[word] = m.key[word]
    follow(m, ARRIVAL, s, phase, to, rate, counters)
    _gather_wave(m, first)
    routed, going_on = 1, 1.0
    for at in range(source.first_size, source.end_size, 2):
        while routed < m.shares[at].index and not m.fault:
            _advance_wave(m, ARRIVAL, s, going_on, counters)
            routed, going_on = routed + 1, 1.0
        _record_wave(m, m.shares[at].probability)
        going_on = m.shares[at + 1].probability
    for word in range(m.words):
        m.key[word] = m.home[word]
    unpack(m)


@subroutine
def start(m: Record, counters: np.ndarray) -> None:
    """Record the states at time 0, made from the empty one."""
    m.outcome_count = 0
    _record(m, 1.0)
    _gather_wave(m, 0)
    for s in range(m.source_count):
        if m.sources[s].phase != NONE:
            _advance_wave(m, SOURCE_START, s, 1.0, counters)
    for g in range(m.group_count):
        for _ in range(m.groups[g].initial):
            _advance_wave(m, PLACEMENT, g, 1.0, counters)
    _record_wave(m, 1.0)


@inlined
def expand(m: Record, weight: float, counters: np.ndarray) -> None:
    """Record all outcomes of the present state, with their rates times the weight."""
    m.outcome_count, m.work = 0, 0
    # Changes of phase count nothing and admit nobody, unless they give a held customer another try.
    moves_matter = not (m.counting or m.entering) or m.held_count != NONE
    for s in range(0 if m.alone else m.source_count):
        source = m.sources[s]
        speed = 0.0 if source.idle else weight * factor(m, source.speed)
        phase = 0 if source.phase == NONE else value(m, source.phase)
        for at in range(m.first_move[source.phases + phase], m.first_move[source.phases + phase + 1]):
            move = m.moves[at]
            if speed == 0 or not (move.fires or moves_matter):
                continue
            if move.fires and source.first_size != source.end_size:
                _arrive_in_batch(m, s, phase, move.to, speed * move.rate, counters)
            else:
                follow(
                    m, ARRIVAL if move.fires else SOURCE_MOVE, s, phase, move.to, speed * move.rate, counters
                )
    for index in range(m.station_count):
        station = m.stations[index]
        present = value(m, station.population)
        if present == 0 or station.idle:
            continue
        speed = weight * factor(m, station.speed)
        if station.shared and present > station.servers:
            speed *= station.servers / present
        for g in range(station.first_group, station.end_group):
            group = m.groups[g]
            for phase in range(group.order):
                pace = speed * in_phase(m, group, phase)
                if pace == 0:
                    continue
                for at in range(m.first_move[group.phases + phase], m.first_move[group.phases + phase + 1]):
                    move = m.moves[at]
                    if move.fires or moves_matter:
                        event = COMPLETION if move.fires else SERVICE_MOVE
                        follow(m, event, g, phase, move.to, pace * move.rate, counters)
            if group.abandonment > 0 and waiting(m, group) > 0:
                follow(m, ABANDONMENT, g, 0, 0, weight * group.abandonment * waiting(m, group), counters)
