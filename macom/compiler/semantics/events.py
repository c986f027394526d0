"""Everything that can happen in a state, and at what rate.

The generator, the rates of events and the chains of tagged customers are all made from `expand`.
"""

import numpy as np

from macom.compiler.machine.formulas import factor, run
from macom.compiler.machine.hashing import mix
from macom.compiler.machine.record import (
    ENDLESS_LOOP,
    MAX_WORK,
    TOO_INTRICATE,
    TOO_MANY_OUTCOMES,
    Machine,
    extended,
    extension,
)
from macom.compiler.machine.registers import assign, draw, mark, next_way, undo, unpack, value
from macom.compiler.machine.rows import (
    ABANDONMENTS,
    NONE,
    SETTLED,
)
from macom.compiler.semantics.counted import rosters
from macom.compiler.semantics.counted.clocks import start_clocks
from macom.compiler.semantics.counted.queues import abandon, enter_phase, in_phase, leave_phase
from macom.compiler.semantics.customers import drop_out
from macom.compiler.semantics.occupancy import (
    interrupted,
    observe_pool,
    observe_station,
    share_of_a_server,
    waiting,
)
from macom.compiler.semantics.rules.admission import arrive, route_initial
from macom.compiler.semantics.rules.blocking import complete
from macom.compiler.semantics.rules.lines import observe_lines
from macom.compiler.semantics.rules.modes import make_change
from macom.compiler.semantics.rules.settling import before_arrival, end_step, most_moves, move_on
from macom.runtime.subroutines import inlined, shared, subroutine

# Events of a source, then of a station class. A probe asks what would become of an arrival.
ARRIVAL, PROBE, SOURCE_MOVE, SOURCE_START, COMPLETION, SERVICE_MOVE, ABANDONMENT, PLACEMENT = range(8)
# Events of a mode's change, of a mode and of the whole network; and the rest of a step that has been put off.
CHANGE, CLOCK_MOVE, MODE_START, NETWORK_START, CONTINUATION = range(8, 13)
# After so many, a step is put off, so that the ways which have led to the same are joined.
_MOST_DECISIONS, _MOST_MOVES = 6, 100


@inlined
def _change_phase_plainly(m: Machine, k: int, phase: int, to: int) -> None:
    enter_phase(m, m.station_classes[k], to, leave_phase(m, k, phase))


_change_phase = extended(_change_phase_plainly, rosters.change_phase)


@extension
def _happen_to_a_mode(m: Machine, event: int, index: int, to: int) -> None:
    if event == CHANGE:
        make_change(m, index)
    elif event == CLOCK_MOVE:
        assign(m, m.mode_changes[index].clock, to)
    elif event == MODE_START:
        start_clocks(m, m.modes[index])


@extension
def _settle(m: Machine) -> None:
    for _ in range(0 if m.in_batch else _MOST_MOVES):
        if value(m, m.stage) == SETTLED or m.depth >= _MOST_DECISIONS or m.fault:
            return
        move_on(m)


@inlined
def _happen(m: Machine, event: int, index: int, phase: int, to: int) -> None:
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
            before_arrival(m)
            end = arrive(m, source, event == PROBE)
            if event == PROBE:
                return
    elif event == SERVICE_MOVE:
        _change_phase(m, index, phase, to)
    elif event == ABANDONMENT:
        mark(m, m.station_classes[index].counters + ABANDONMENTS)
        abandon(m, index)
        drop_out(m, True)
    elif event == PLACEMENT:
        end = index
        route_initial(m, index)
    else:
        _happen_to_a_mode(m, event, index, to)
    if event not in (CLOCK_MOVE, CONTINUATION):
        end_step(m, end)
    _settle(m)


@inlined
def _record(m: Machine, rate: float) -> None:
    at = m.outcome_count * m.words
    if at + m.words > len(m.outcome_keys):
        m.fault = TOO_MANY_OUTCOMES
        return
    m.outcome_keys[at] = m.key[0]
    for word in range(1, m.words):
        m.outcome_keys[at + word] = m.key[word]
    m.outcome_rates[m.outcome_count] = rate
    m.outcome_count += 1


@shared
def follow(
    m: Machine, event: int, index: int, phase: int, to: int, rate: float, counters: np.ndarray
) -> None:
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
def _gather_interim(m: Machine, first: int) -> None:
    """Move the outcomes from `first` on to the interim states, adding up those that are the same."""
    size, words = 4, m.words
    while size < 2 * (m.outcome_count - first):
        size *= 2
    for at in range(size):
        m.interim_table[at] = NONE
    m.interim_count = 0
    for outcome in range(first, m.outcome_count):
        digest = 0
        for word in range(words):
            m.interim_keys[m.interim_count * words + word] = m.outcome_keys[outcome * words + word]
            digest = mix(digest, m.outcome_keys[outcome * words + word])
        at = digest & (size - 1)
        while m.interim_table[at] != NONE:
            same = True
            for word in range(words):
                same &= (
                    m.interim_keys[m.interim_table[at] * words + word]
                    == m.outcome_keys[outcome * words + word]
                )
            if same:
                break
            at = (at + 1) & (size - 1)
        if m.interim_table[at] == NONE:
            m.interim_table[at], m.interim_weights[m.interim_count] = m.interim_count, 0.0
            m.interim_count += 1
        m.interim_weights[m.interim_table[at]] += m.outcome_rates[outcome]
    m.outcome_count = first


@inlined
def _enter_interim(m: Machine, member: int) -> None:
    for word in range(m.words):
        m.key[word] = m.interim_keys[member * m.words + word]


@subroutine
def _advance_interim(m: Machine, event: int, index: int, share: float, counters: np.ndarray) -> None:
    """Let the event happen in each interim state, of whose weight only a share goes on."""
    first = m.outcome_count
    for member in range(m.interim_count):
        _enter_interim(m, member)
        unpack(m)
        follow(m, event, index, 0, 0, m.interim_weights[member] * share, counters)
    _gather_interim(m, first)


@subroutine
def _record_interim(m: Machine, share: float) -> None:
    for member in range(m.interim_count):
        if m.interim_weights[member] * share != 0:
            _enter_interim(m, member)
            _record(m, m.interim_weights[member] * share)


@inlined
def _keep_key(m: Machine) -> None:
    for word in range(m.words):
        m.kept_key[word] = m.key[word]


@inlined
def _restore_key(m: Machine) -> None:
    for word in range(m.words):
        m.key[word] = m.kept_key[word]
    unpack(m)


@subroutine
def _arrive_in_batch(m: Machine, s: int, phase: int, to: int, rate: float, counters: np.ndarray) -> None:
    """Route a batch one by one. Each size has two shares: of ending there, and of going on."""
    source, first = m.sources[s], m.outcome_count
    _keep_key(m)
    m.in_batch = True
    follow(m, ARRIVAL, s, phase, to, rate, counters)
    _gather_interim(m, first)
    routed, going_on = 1, 1.0
    for at in range(source.first_size, source.end_size, 2):
        while routed < m.shares[at].index and not m.fault:
            _advance_interim(m, ARRIVAL, s, going_on, counters)
            routed, going_on = routed + 1, 1.0
        _record_interim(m, m.shares[at].probability)
        going_on = m.shares[at + 1].probability
    m.in_batch = False
    _restore_key(m)


@subroutine
def _unsettled_last(m: Machine, first: int) -> int:
    """From `first` on, move the outcomes that were put off behind the others. Gives where they start."""
    stage, words = m.slots[m.stage], m.words
    for at in range(first, m.outcome_count):
        if (m.outcome_keys[at * words + stage.word] >> stage.shift) & stage.mask == SETTLED:
            for word in range(words):
                a, b = at * words + word, first * words + word
                m.outcome_keys[a], m.outcome_keys[b] = m.outcome_keys[b], m.outcome_keys[a]
            m.outcome_rates[at], m.outcome_rates[first] = m.outcome_rates[first], m.outcome_rates[at]
            first += 1
    return first


@extension
def _finish_steps(m: Machine, counters: np.ndarray) -> None:
    """Go on with those that were put off, until all outcomes are settled."""
    first, rounds, most = _unsettled_last(m, 0), 0, 0
    if first == m.outcome_count:
        return
    _keep_key(m)
    while first < m.outcome_count and not m.fault:
        _gather_interim(m, first)
        for member in range(m.interim_count):
            _enter_interim(m, member)
            unpack(m)
            most = most if rounds else max(most, most_moves(m))
            follow(m, CONTINUATION, 0, 0, 0, m.interim_weights[member], counters)
        first, rounds = _unsettled_last(m, first), rounds + 1
        if rounds > most and not m.fault:
            m.fault = ENDLESS_LOOP
    _restore_key(m)


@extension
def _start_extensions(m: Machine, counters: np.ndarray) -> None:
    for index in range(m.mode_count):
        _advance_interim(m, MODE_START, index, 1.0, counters)
    _advance_interim(m, NETWORK_START, 0, 1.0, counters)


@subroutine
def start(m: Machine, counters: np.ndarray) -> None:
    """Record the states at time 0, made from the empty one."""
    m.outcome_count, m.in_batch = 0, True
    _record(m, 1.0)
    _gather_interim(m, 0)
    for s in range(m.source_count):
        if m.sources[s].phase != NONE:
            _advance_interim(m, SOURCE_START, s, 1.0, counters)
    for k in range(m.class_count):
        for _ in range(m.station_classes[k].initial):
            _advance_interim(m, PLACEMENT, k, 1.0, counters)
    _start_extensions(m, counters)
    _record_interim(m, 1.0)
    m.in_batch = False
    _finish_steps(m, counters)


@subroutine
def turn(m: Machine, weight: float, counters: np.ndarray) -> None:
    """Record what the present state settles into, now that the schedule has other values."""
    m.outcome_count, m.work = 0, 0
    follow(m, NETWORK_START, 0, 0, 0, weight, counters)
    _finish_steps(m, counters)


@extension
def _expand_roster(m: Machine, index: int, speed: float, moves_matter: bool, counters: np.ndarray) -> None:
    station, position = m.stations[index], 0
    while speed != 0 and position < station.roster_length and value(m, station.roster + position):
        entry, services = value(m, station.roster + position), rosters.run_length(m, station, position)
        k = rosters.leader_of(station, entry // station.roster_phases)
        phase = m.station_classes[k].moves + entry % station.roster_phases
        for at in range(m.first_move[phase], m.first_move[phase + 1]):
            move = m.moves[at]
            if move.fires or moves_matter:
                event = COMPLETION if move.fires else SERVICE_MOVE
                follow(m, event, k, position, move.to, speed * services * move.rate, counters)
        position += services


@extension
def _expand_modes(m: Machine, weight: float, counters: np.ndarray) -> None:
    for index in range(0 if m.alone else m.mode_count):
        mode = m.modes[index]
        state = mode.states + value(m, mode.state)
        for own in range(m.first_change[state], 0 if mode.frozen else m.first_change[state + 1]):
            change = m.mode_changes[own]
            if not change.timed or factor(m, change.when) == 0:
                continue
            phase = change.moves + (0 if change.clock == NONE else value(m, change.clock))
            for at in range(m.first_move[phase], m.first_move[phase + 1]):
                move = m.moves[at]
                follow(m, CHANGE if move.fires else CLOCK_MOVE, own, 0, move.to, weight * move.rate, counters)


@shared
def expand(m: Machine, weight: float, counters: np.ndarray) -> None:
    """Record all outcomes of the present state, with their rates times the weight."""
    m.outcome_count, m.work = 0, 0
    # Changes of phase count nothing and admit nobody, unless they give a held customer another try.
    moves_matter = not (m.counting or m.entering) or m.held_count != NONE
    for s in range(0 if m.alone or m.sheltered else m.source_count):
        source = m.sources[s]
        speed = 0.0 if source.frozen else weight * factor(m, source.speed)
        phase = 0 if source.phase == NONE else value(m, source.phase)
        for at in range(m.first_move[source.moves + phase], m.first_move[source.moves + phase + 1]):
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
        if value(m, station.population) == 0 or station.frozen:
            continue
        speed = weight * factor(m, station.speed) * share_of_a_server(m, station)
        _expand_roster(m, index, speed, moves_matter, counters)
        for k in range(station.first_class, station.end_class):
            station_class = m.station_classes[k]
            for phase in range(station_class.phase_count):
                pace = speed * in_phase(m, station_class, phase)
                if pace == 0:
                    continue
                for at in range(
                    m.first_move[station_class.moves + phase], m.first_move[station_class.moves + phase + 1]
                ):
                    move = m.moves[at]
                    if move.fires or moves_matter:
                        event = COMPLETION if move.fires else SERVICE_MOVE
                        follow(m, event, k, phase, move.to, pace * move.rate, counters)
            if station_class.abandonment > 0:
                impatient = waiting(m, station_class) - interrupted(m, station_class)
                if impatient > 0:
                    follow(m, ABANDONMENT, k, 0, 0, weight * station_class.abandonment * impatient, counters)
    _expand_modes(m, weight, counters)
    _finish_steps(m, counters)


@extension
def _observe_gauges(m: Machine, weight: float, counters: np.ndarray) -> None:
    for index in range(m.watch_count):
        watch = m.watches[index]
        reading = run(m, watch.formula.start, watch.formula.end)
        if watch.length:
            counters[watch.counter + int(reading)] += weight
        else:
            counters[watch.counter] += weight * reading


@subroutine
def observe(m: Machine, weight: float, counters: np.ndarray) -> None:
    """Add the present state, by this weight, to the time averages."""
    _observe_gauges(m, weight, counters)
    for index in range(m.station_count):
        if not m.stations[index].unobserved:
            observe_station(m, m.stations[index], weight, counters)
    observe_lines(m, weight, counters)
    for index in range(m.pool_count):
        if not m.pools[index].unobserved:
            observe_pool(m, m.pools[index], weight, counters)
    for s in range(m.source_count):
        if not (m.sources[s].sees_time_averages or m.sources[s].unobserved):
            follow(m, PROBE, s, 0, 0, weight, counters)
