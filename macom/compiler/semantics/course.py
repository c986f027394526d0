"""One course of a network in time: the next event in the calendar happens, again and again."""

import math

from macom.compiler.machine import simulator as sim
from macom.compiler.machine.formulas import factor, run
from macom.compiler.machine.record import ENDLESS_LOOP, TOO_MANY_CUSTOMERS, WAITING, extension
from macom.compiler.machine.registers import assign, undo, value
from macom.compiler.machine.rows import NONE, ROUTED, SETTLED
from macom.compiler.machine.sampling import (
    draw_time,
    first_phase,
    next_move,
    residual_time,
    scrambled,
    uniform,
)
from macom.compiler.machine.simulator import ExtendedSimulator, Simulator
from macom.compiler.machine.timers import ARRIVING, ENDING, cancel, close_vacancy, schedule
from macom.compiler.semantics.customers import drop_out, enter_network
from macom.compiler.semantics.individuals.clocks import start_clocks
from macom.compiler.semantics.individuals.intervals import load_values, open_interval, spare_bank
from macom.compiler.semantics.individuals.queues import (
    catch_up_pool,
    catch_up_station,
    change_phase,
    give_up,
    touch,
)
from macom.compiler.semantics.occupancy import share_of_a_server
from macom.compiler.semantics.rules.admission import admit, arrive
from macom.compiler.semantics.rules.blocking import complete
from macom.compiler.semantics.rules.lines import observe_lines
from macom.compiler.semantics.rules.modes import make_change
from macom.compiler.semantics.rules.settling import before_arrival, end_step, most_moves, move_on
from macom.runtime.subroutines import inlined, shared, subroutine

# A source may change its phase far more often than it sends, and a run must stay open to being cancelled.
_MOST_MOVES = 1_000
# Only a step that takes more is suspected of having no end.
_FEW_MOVES = 100


@subroutine
def _retime(m: Simulator, index: int) -> None:
    pace, station = m.paces[index], index - m.source_count
    pace.stale = False
    if station >= m.station_count:
        formula = m.watches[station - m.station_count].formula
        pace.rate = run(m, formula.start, formula.end)
        return
    if station < 0:
        pace.rate, work, rank = factor(m, m.sources[index].speed), m.timers[index].key, ARRIVING
    elif m.heaps[m.queue_count + station] == NONE:
        pace.rate, pace.reading, work, rank = 0.0, 0.0, 0.0, ENDING
    else:
        pace.rate = factor(m, m.stations[station].speed) * share_of_a_server(m, m.stations[station])
        work, rank = m.timers[m.heaps[m.queue_count + station]].key, ENDING
    if pace.rate > 0 and work < math.inf:
        schedule(m, index, m.now + max(work - pace.reading, 0.0) / pace.rate, rank)
    else:
        cancel(m, index)


@extension
def _count_marks(m: Simulator) -> None:
    for at in range(m.marked):
        m.counters[m.marks[at]] += 1
    m.marked = 0


@inlined
def _take_note(m: Simulator) -> None:
    """Touch the paces that read what has changed."""
    _count_marks(m)
    for at in range(m.changed if m.first_reader[m.slot_count] else 0):
        slot = m.changes[at].slot
        for reader in range(m.first_reader[slot], m.first_reader[slot + 1]):
            touch(m, m.lists[reader])
    m.changed, m.work = 0, 0


@extension
def _settle(m: Simulator) -> None:
    moves = most = 0
    while value(m, m.stage) != SETTLED and not m.fault:
        move_on(m)
        _take_note(m)
        moves += 1
        most = most_moves(m) if moves == _FEW_MOVES else most
        if moves > most > 0:
            m.fault = m.fault or ENDLESS_LOOP


@subroutine
def _turn(m: ExtendedSimulator) -> None:
    """The schedule's next interval begins, and any rate may change."""
    catch_up(m)
    m.stream = 0
    if open_interval(m, m.interval + 1):
        for index in range(m.source_count + m.station_count + m.watch_count):
            touch(m, index)


@extension
def _change_mode(m: ExtendedSimulator, timer: int) -> bool:
    """Whether it is the timer of a mode's change, or of the schedule."""
    if m.timers[timer].stage != sim.CLOCK:
        return False
    if timer == m.first_clock + m.change_count:
        _turn(m)
        return True
    m.stream = m.modes[m.mode_changes[timer - m.first_clock].mode].node
    make_change(m, timer - m.first_clock)
    return True


@extension
def _begin_extensions(m: ExtendedSimulator) -> None:
    m.timers_used += m.change_count + (m.interval_count > 0)
    m.bank, m.followed = spare_bank(m), 0
    if m.interval_count:
        load_values(m, 0)
    m.families_used, m.free_family, m.family, m.stream = 0, NONE, NONE, 0
    m.stamps_used, m.free_ticket, m.ticket = 0, NONE, NONE
    for timer in range(m.first_clock, m.timers_used):
        m.timers[timer].entry, m.timers[timer].stage = NONE, sim.CLOCK
    for queue in range(m.queue_count):
        m.first_served[queue] = m.last_served[queue] = NONE
    for index in range(m.mode_count):
        start_clocks(m, m.modes[index])
    assign(m, m.stage, ROUTED)


@extension
def _begin_schedule(m: ExtendedSimulator) -> None:
    """Those who are there from the start came in no interval."""
    if m.interval_count:
        open_interval(m, 0)


@inlined
def _retime_all(m: Simulator) -> None:
    for at in range(m.stale_count):
        _retime(m, m.stale_paces[at])
    m.stale_count = 0
    close_vacancy(m)


@subroutine
def _draw_gap(m: Simulator, s: int, first: bool) -> None:
    gaps, own, pace = m.source_times[s].gaps, m.timers[s], m.paces[s]
    touch(m, s)
    pace.reading, pace.fires = 0.0, True
    if gaps.kind == sim.NEVER:
        own.key = math.inf
    elif gaps.kind == sim.PHASES:
        own.key, own.phase = 0.0, first_phase(m, gaps) if first else own.phase
        for _ in range(1 if m.phase_by_phase else _MOST_MOVES):
            stay, move = next_move(m, gaps, own.phase)
            own.key, own.phase, pace.fires = own.key + stay, m.moves[move].to, m.moves[move].fires
            if pace.fires:
                break
    else:
        own.key = residual_time(m, gaps) if first and gaps.kind != sim.EXPONENTIAL else draw_time(m, gaps)[0]


@subroutine
def _batch_size(m: Simulator, s: int) -> int:
    source = m.sources[s]
    for at in range(source.first_size, source.end_size, 2):
        if at + 2 == source.end_size or uniform(m, m.source_times[s].gaps.stream) < m.shares[at].probability:
            return m.shares[at].index
    return 1


@subroutine
def _send(m: Simulator, s: int, probing: bool) -> None:
    source, times = m.sources[s], m.source_times[s]
    m.stream = times.probes.stream if probing else source.node
    sends = probing or m.paces[s].fires
    for _ in range(_batch_size(m, s) if sends and not probing else 1):
        before_arrival(m)
        end = arrive(m, source, probing) if sends else NONE
        if probing:
            undo(m, 0)
            m.counters[times.probe_counter] += 1
        else:
            end_step(m, end)
        _take_note(m)
    if probing:
        schedule(m, m.source_count + m.station_count + s, m.now + draw_time(m, times.probes)[0], ARRIVING)
    else:
        _draw_gap(m, s, False)


@inlined
def _happen_to_a_customer(m: Simulator, who: int) -> int:
    k = m.timers[who].station_class
    m.stream = m.stations[m.station_classes[k].station].node
    if m.timers[who].stage == WAITING:
        give_up(m, who)
        drop_out(m, True)
    elif m.timers[who].next_phase != NONE:
        change_phase(m, who)
    else:
        return complete(m, k, who)
    return NONE


@inlined
def _happen(m: Simulator, timer: int) -> None:
    paces = m.source_count + m.station_count
    if timer < m.source_count or paces <= timer < paces + m.source_count:
        _send(m, timer % paces, timer >= paces)
        return
    who = timer if timer >= paces else m.heaps[m.queue_count + timer - m.source_count]
    end_step(m, NONE if _change_mode(m, who) else _happen_to_a_customer(m, who))
    _take_note(m)


@shared
def begin(m: Simulator, seed: int, replication: int) -> None:
    """The state at time 0."""
    paces, own_seed = m.source_count + m.station_count, scrambled(scrambled(seed) ^ scrambled(~replication))
    m.now, m.entries, m.stale_count, m.free_timer, m.timers_used = 0.0, 0, 0, NONE, paces + m.source_count
    for stream in range(m.stream_count):
        m.streams[stream] = scrambled(m.stream_names[stream] ^ own_seed)
    for slot in range(m.slot_count):
        m.slots[slot].value = 0
    for timer in range(m.timers_used):
        m.timers[timer].entry = NONE
    for heap in range(m.queue_count + m.station_count):
        m.heaps[heap] = NONE
    for queue in range(m.queue_count):
        m.last_keys[queue] = 0.0
    for at in range(m.station_count + m.pool_count):
        m.observed[at] = 0.0
    for index in range(paces + m.watch_count):
        pace = m.paces[index]
        pace.reading, pace.since, pace.stale = 0.0, 0.0, False
        if index >= paces:
            touch(m, index)
    for s in range(m.source_count):
        _draw_gap(m, s, True)
        if m.source_times[s].probes.kind != sim.NEVER:
            schedule(m, paces + s, draw_time(m, m.source_times[s].probes)[0], ARRIVING)
    _begin_extensions(m)
    for k in range(m.class_count):
        for _ in range(m.station_classes[k].initial):
            enter_network(m, NONE)
            admit(m, k)
            _take_note(m)
    _settle(m)
    _begin_schedule(m)
    _retime_all(m)


@inlined
def _move_clock(m: Simulator, time: float) -> None:
    if time > m.now:
        observe_lines(m, time - m.now, m.counters)
        m.now = time


@shared
def run_until(m: Simulator, end: float, most_events: int) -> bool:
    """Let all happen that is due by then. False means a fault, or that `events` has come to the most."""
    while m.entries and m.timers[m.calendar[0].timer].due <= end * ARRIVING:
        if m.timers_used + m.step_room > len(m.timers):
            m.fault = TOO_MANY_CUSTOMERS
        if m.fault or m.events >= most_events:
            return False
        timer = m.calendar[0].timer
        _move_clock(m, m.timers[timer].due)
        m.events += 1
        _happen(m, timer)
        _settle(m)
        _retime_all(m)
    _move_clock(m, end)
    return not m.fault


@subroutine
def catch_up(m: Simulator) -> None:
    """Count the time up to now everywhere."""
    for index in range(m.station_count):
        catch_up_station(m, index)
    for index in range(m.pool_count):
        catch_up_pool(m, index)
    for watch in range(m.watch_count):
        touch(m, m.source_count + m.station_count + watch)
    _retime_all(m)
