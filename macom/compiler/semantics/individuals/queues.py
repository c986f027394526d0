"""Customers in a simulation: each has a timer of its own, and is known by its number."""

from macom.compiler.machine import simulator as sim
from macom.compiler.machine.record import SERVING, TOO_MANY_CUSTOMERS, WAITING, extension
from macom.compiler.machine.registers import add, value
from macom.compiler.machine.rows import ABANDONMENTS, NONE, WAITS, ClassRow, StationRow
from macom.compiler.machine.sampling import (
    draw_time,
    exponential,
    first_phase,
    next_move,
    time_from_phase,
    uniform,
)
from macom.compiler.machine.simulator import ExtendedSimulator, Simulator
from macom.compiler.machine.timers import (
    ENDING,
    GIVING_UP,
    append,
    cancel,
    insert,
    prepend,
    remove,
    schedule,
)
from macom.compiler.semantics.individuals.intervals import bank_of, return_bank, take_bank
from macom.compiler.semantics.individuals.journeys import add_moments, count_time, stamp_at
from macom.compiler.semantics.occupancy import count, observe_pool, observe_station, waiting
from macom.runtime.subroutines import inlined, subroutine


@inlined
def catch_up_station(m: Simulator, index: int) -> None:
    """Count the time since the station last changed. So a step costs nothing where nothing happens."""
    if m.observed[index] < m.now:
        observe_station(m, m.stations[index], m.now - m.observed[index], m.counters)
        m.observed[index] = m.now


@subroutine
def catch_up_pool(m: Simulator, index: int) -> None:
    at = m.station_count + index
    if m.observed[at] < m.now:
        observe_pool(m, m.pools[index], m.now - m.observed[at], m.counters)
        m.observed[at] = m.now
        for holder in range(m.first_holder[index], m.first_holder[index + 1]):
            catch_up_station(m, m.lists[holder])


@inlined
def before_change(m: Simulator, station_class: ClassRow) -> None:
    catch_up_station(m, station_class.station)
    for at in range(station_class.first_holding, station_class.end_holding):
        catch_up_pool(m, m.holdings[at].pool)


@subroutine
def touch(m: Simulator, index: int) -> None:
    """Bring a pace up to now, and have its rate worked out again when the step has ended."""
    pace = m.paces[index]
    if pace.stale:
        return
    if pace.since < m.now:
        watch = index - m.source_count - m.station_count
        if watch < 0:
            pace.reading += pace.rate * (m.now - pace.since)
        elif m.watches[watch].length:
            m.counters[m.watches[watch].counter + int(pace.rate)] += m.now - pace.since
        else:
            m.counters[m.watches[watch].counter] += pace.rate * (m.now - pace.since)
    pace.since, pace.stale, m.stale_paces[m.stale_count] = m.now, True, index
    m.stale_count += 1


@extension
def _bring_family(m: ExtendedSimulator, who: int) -> None:
    m.persons[who].family, m.persons[who].bank = m.family, take_bank(m)
    if m.family != NONE:
        add(m, m.surplus, 1)
    elif m.journey_count:
        stamp_at(m, m.timers[who].station_class, False)
        m.persons[who].ticket, m.ticket = m.ticket, NONE
    if m.timers_used == len(m.timers):  # one step can make any number of tasks
        m.fault, m.timers_used = TOO_MANY_CUSTOMERS, who


@extension
def _take_family(m: ExtendedSimulator, who: int) -> None:
    m.family = m.persons[who].family
    return_bank(m, m.persons[who].bank)
    if m.family != NONE:
        add(m, m.surplus, -1)
    elif m.journey_count:
        m.ticket = m.persons[who].ticket
        if m.timers[who].stage != WAITING:
            stamp_at(m, m.timers[who].station_class, True)


@inlined
def newcomer(m: Simulator, k: int) -> int:
    who = m.free_timer
    if who == NONE:
        who = m.timers_used
        m.timers_used += 1
        m.timers[who].entry = NONE
    else:
        m.free_timer = m.timers[who].right
    own = m.timers[who]
    own.station_class, own.admitted, own.stage, own.next_phase = k, m.now, WAITING, NONE
    _bring_family(m, who)
    return who


@inlined
def serve_for(m: Simulator, station_class: ClassRow, who: int, work: float) -> None:
    index = station_class.station
    if m.paced[index]:
        cancel(m, who)
        touch(m, m.source_count + index)
        insert(m, m.queue_count + index, who, m.paces[m.source_count + index].reading + work)
    else:
        schedule(m, who, m.now + work / m.stations[index].speed.constant, ENDING)


@subroutine
def resume(m: Simulator, station_class: ClassRow, _which: int, who: int) -> None:
    """Serve a customer on from its phase."""
    own = m.timers[who]
    service = m.class_times[own.station_class].service
    if m.phase_by_phase:
        work, move = next_move(m, service, own.phase)
        own.next_phase = NONE if m.moves[move].fires else m.moves[move].to
    else:
        work, own.phase = time_from_phase(m, service, own.phase)
    serve_for(m, station_class, who, work)


@inlined
def end_wait(m: Simulator, who: int) -> int:
    own = m.timers[who]
    times = m.class_times[own.station_class]
    if own.stage == WAITING:
        own.stage = SERVING
        m.counters[bank_of(m, who) + times.sums + sim.WAITED] += m.now - own.admitted
        if times.waits.counters != NONE:
            count_time(m, times.waits, bank_of(m, who), m.now - own.admitted)
    return who


@subroutine
def start_service(m: Simulator, station_class: ClassRow, who: int) -> None:
    own = m.timers[end_wait(m, who)]
    times = m.class_times[own.station_class]
    if times.service.kind == sim.PHASES:
        own.phase = first_phase(m, times.service)
        resume(m, station_class, who, who)
    else:
        work, own.phase = draw_time(m, times.service)
        serve_for(m, station_class, who, work)


@inlined
def join_queue(m: Simulator, k: int, who: int) -> None:
    station_class, patience = m.station_classes[k], m.class_times[k].patience
    queue = station_class.queue
    if m.queues[queue].newest_first:
        prepend(m, queue, who)
    elif m.queues[queue].ordered or m.stations[station_class.station].is_line:
        append(m, queue, who)
    else:
        # Beyond the key served last, the keys are exponential however long they have waited: each is as
        # likely next.
        insert(m, queue, who, m.last_keys[queue] + exponential(m, patience.stream))
    if station_class.waiting != NONE:
        add(m, station_class.waiting, 1)
    if patience.kind != sim.NEVER:
        schedule(m, who, m.now + draw_time(m, patience)[0], GIVING_UP)


@inlined
def _leave_queue(m: Simulator, station_class: ClassRow, who: int) -> None:
    remove(m, station_class.queue, who)
    if station_class.waiting != NONE:
        add(m, station_class.waiting, -1)


@inlined
def _call(m: Simulator, who: int) -> None:
    own = m.timers[who]
    station_class = m.station_classes[own.station_class]
    if own.admitted == m.now and own.stage == WAITING:  # it has queued only within this step
        m.counters[station_class.counters + WAITS] -= 1
    _leave_queue(m, station_class, who)


@inlined
def take_next(m: Simulator, station: StationRow) -> tuple[int, int]:
    queue = station.first_queue
    while m.heaps[queue] == NONE:
        queue += 1
    who = m.heaps[queue]
    if not m.queues[queue].ordered:
        m.last_keys[queue] = m.timers[who].key
    _call(m, who)
    return m.timers[who].station_class, who


@inlined
def serve_next(m: Simulator, station: StationRow) -> None:
    if value(m, station.population) >= station.service_places:
        k, who = take_next(m, station)
        start_service(m, m.station_classes[k], who)


@inlined
def first_able(m: Simulator, queue: int, any_class: bool) -> int:
    who = m.heaps[queue]
    while not (any_class or m.station_classes[m.timers[who].station_class].able):
        who = m.timers[who].left
    return m.timers[who].station_class


@subroutine
def take_first(m: Simulator, k: int) -> int:
    station_class, passed = m.station_classes[k], 0
    if not m.queues[station_class.queue].ordered:
        passed = int(uniform(m, m.class_times[k].patience.stream) * waiting(m, station_class))
    who = m.heaps[station_class.queue]
    while passed or m.timers[who].station_class != k:
        passed -= m.timers[who].station_class == k
        who = m.timers[who].left
    _call(m, who)
    cancel(m, who)
    return who


@inlined
def leave_server(m: Simulator, k: int, who: int) -> int:
    index = m.station_classes[k].station
    if m.paced[index]:
        touch(m, m.source_count + index)
        remove(m, m.queue_count + index, who)
    else:
        cancel(m, who)
    return who


@inlined
def note_departure(m: Simulator, _k: int, who: int) -> None:
    own = m.timers[who]
    times = m.class_times[own.station_class]
    m.counters[bank_of(m, who) + times.sums + sim.STAYED] += m.now - own.admitted
    if times.sojourns.counters != NONE:
        count_time(m, times.sojourns, bank_of(m, who), m.now - own.admitted)
    own.right, m.free_timer = m.free_timer, who
    _take_family(m, who)


@subroutine
def change_phase(m: Simulator, who: int) -> None:
    own = m.timers[who]
    leave_server(m, own.station_class, who)
    own.phase = own.next_phase
    resume(m, m.station_classes[own.station_class], who, who)


@subroutine
def give_up(m: Simulator, who: int) -> None:
    own = m.timers[who]
    station_class, times = m.station_classes[own.station_class], m.class_times[own.station_class]
    m.counters[bank_of(m, who) + station_class.counters + ABANDONMENTS] += 1
    m.counters[bank_of(m, who) + times.sums + sim.WAITED] += m.now - own.admitted
    if times.waits.counters != NONE:
        m.counters[bank_of(m, who) + times.waits.counters + sim.NEVER_SERVED] += 1
        m.counters[bank_of(m, who) + times.waits.counters + sim.SUM_IN_VAIN] += m.now - own.admitted
        add_moments(m, times.waits, bank_of(m, who), m.now - own.admitted)
    before_change(m, station_class)
    count(m, station_class, -1)
    cancel(m, who)
    _leave_queue(m, station_class, who)
    note_departure(m, own.station_class, who)


@subroutine
def note_held(m: Simulator, place: int, who: int) -> None:
    for at in range(value(m, m.held_count) - 1, place, -1):
        m.held[at] = m.held[at - 1]
    m.held[place] = who
    if value(m, m.held_count) >= m.held_room:
        m.fault = TOO_MANY_CUSTOMERS


@subroutine
def take_held(m: Simulator, place: int) -> int:
    who = m.held[place]
    for at in range(place, value(m, m.held_count)):
        m.held[at] = m.held[at + 1]
    return who
