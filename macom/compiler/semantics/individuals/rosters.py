"""Services that can be interrupted, and those of groups, in a simulation."""

from macom.compiler.machine.record import (
    SERVING,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    value,
)
from macom.compiler.machine.rows import (
    EARLIEST,
    NOBODY,
    NONE,
    ClassRow,
    StationRow,
)
from macom.compiler.machine.simulator import INTERRUPTED, ExtendedSimulator
from macom.compiler.machine.timers import cancel, prepend
from macom.compiler.semantics.individuals.queues import (
    end_wait,
    leave_server,
    serve_for,
    start_service,
    touch,
)
from macom.runtime.subroutines import inlined, subroutine


@subroutine
def _link(m: ExtendedSimulator, queue: int, earlier: int, later: int) -> None:
    """Make neighbours in the list of those in service, whose last is the next to be interrupted."""
    if earlier == NONE:
        m.first_served[queue] = later
    else:
        m.persons[earlier].later = later
    if later == NONE:
        m.last_served[queue] = earlier
    else:
        m.persons[later].earlier = earlier


@inlined
def end_service(m: ExtendedSimulator, station_class: ClassRow, who: int) -> None:
    if m.stations[station_class.station].interrupts != NOBODY:
        _link(m, station_class.queue, m.persons[who].earlier, m.persons[who].later)


@subroutine
def begin_service(m: ExtendedSimulator, k: int, who: int, arriving: bool) -> None:
    station_class = m.station_classes[k]
    interrupts, queue = m.stations[station_class.station].interrupts, station_class.queue
    if interrupts != NOBODY:
        front = arriving and interrupts == EARLIEST
        earlier, later = NONE if front else m.last_served[queue], m.first_served[queue] if front else NONE
        _link(m, queue, earlier, who)
        _link(m, queue, who, later)
    if m.timers[who].stage == INTERRUPTED:
        m.timers[who].stage = SERVING
        add(m, station_class.interrupted, -1)
        serve_for(m, station_class, who, m.persons[who].work)
    else:
        start_service(m, station_class, who)


@subroutine
def interrupt(m: ExtendedSimulator, station: StationRow, first_queue: int) -> bool:
    queue = station.end_queue - 1
    while queue >= first_queue and m.last_served[queue] == NONE:
        queue -= 1
    if queue < first_queue:
        return False
    who = m.last_served[queue]
    own = m.timers[who]
    station_class = m.station_classes[own.station_class]
    work = (own.due - m.now) * station.speed.constant
    if m.paced[station_class.station]:
        touch(m, m.source_count + station_class.station)
        work = own.key - m.paces[m.source_count + station_class.station].reading
    end_service(m, station_class, leave_server(m, own.station_class, who))
    own.stage, m.persons[who].work = INTERRUPTED, max(work, 0.0)
    prepend(m, queue, who)
    add(m, station_class.waiting, 1)
    add(m, station_class.interrupted, 1)
    return True


@inlined
def open_group(m: ExtendedSimulator) -> None:
    m.group = m.group_tag = NONE


@subroutine
def add_member(m: ExtendedSimulator, _station: StationRow, _k: int, who: int) -> None:
    cancel(m, end_wait(m, who))
    m.persons[who].companion = NONE
    if m.group == NONE:
        m.group = who
    else:
        m.persons[m.group_tag].companion = who
    m.group_tag = who


@inlined
def start_group(m: ExtendedSimulator, _station: StationRow) -> None:
    """The first member's timer is the group's."""
    start_service(m, m.station_classes[m.timers[m.group].station_class], m.group)


@subroutine
def take_group(m: ExtendedSimulator, leader: int) -> None:
    m.first_member, m.last_member, size = leader, leader, 1
    while m.persons[m.last_member].companion != NONE:
        m.last_member, size = m.persons[m.last_member].companion, size + 1
    assign(m, m.unloading, size)


@inlined
def members_left(m: ExtendedSimulator, _station: StationRow) -> int:
    return value(m, m.unloading)


@inlined
def pop_member(m: ExtendedSimulator, _station: StationRow) -> tuple[int, int]:
    who = m.first_member
    m.first_member = m.persons[who].companion
    add(m, m.unloading, -1)
    return m.timers[who].station_class, who


@inlined
def push_member(m: ExtendedSimulator, _station: StationRow, _k: int, who: int) -> None:
    if m.first_member == NONE:
        m.first_member = who
    else:
        m.persons[m.last_member].companion = who
    m.last_member, m.persons[who].companion = who, NONE
    add(m, m.unloading, 1)
