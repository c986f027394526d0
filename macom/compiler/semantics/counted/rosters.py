"""Services that counts by phase cannot describe: those that can be interrupted, and those of groups.

A station's *roster* has an entry for each, with its group and its phase. A group's code has a digit from 1
for the class of each member, in the base of the number of classes, the first member's lowest. Where the order
of the services can matter, the next to be interrupted stands last. Elsewhere the entries are sorted, so that
servers are not told apart. The tagged customer's place is its service's position times the largest group,
plus its own.
"""

from macom.compiler.machine.record import (
    SERVING,
    UNLOADING,
    Machine,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    choose,
    draw,
    insert_at,
    remove_at,
    value,
)
from macom.compiler.machine.rows import (
    EARLIEST,
    LOWER_PRIORITY,
    NONE,
    ClassRow,
    StationRow,
)
from macom.compiler.semantics.counted.queues import (
    end_wait,
    enqueue,
    enter_phase,
    leave_phase,
    set_tag,
    start_service,
    tag_class,
    tag_stage,
)
from macom.runtime.subroutines import inlined, subroutine


@inlined
def _classes(station: StationRow) -> int:
    return station.end_class - station.first_class


@inlined
def leader_of(station: StationRow, code: int) -> int:
    """The station class of a group's first member."""
    return station.first_class + (code - 1) % _classes(station)


@subroutine
def _size_of(station: StationRow, code: int) -> int:
    if _classes(station) == 1:
        return code
    size = 0
    while code:
        code, size = (code - 1) // _classes(station), size + 1
    return size


@inlined
def _with_member(station: StationRow, code: int, k: int) -> int:
    return int(code + (k - station.first_class + 1) * _classes(station) ** _size_of(station, code))


@subroutine
def roster_length(m: Machine, station: StationRow) -> int:
    length = 0
    while length < station.roster_length and value(m, station.roster + length):
        length += 1
    return length


@subroutine
def run_length(m: Machine, station: StationRow, first: int) -> int:
    """How many entries from this one on are the same."""
    end = first + 1
    while end < station.roster_length and value(m, station.roster + end) == value(m, station.roster + first):
        end += 1
    return end - first


@inlined
def _queue_of(m: Machine, station: StationRow, entry: int) -> int:
    return m.station_classes[leader_of(station, entry // station.roster_phases)].queue


@inlined
def _is_sorted(m: Machine, station: StationRow, entry: int) -> bool:
    top = station.interrupts == LOWER_PRIORITY and _queue_of(m, station, entry) == station.first_queue
    return station.bulk != 0 or top


@inlined
def _tagged_position(m: Machine, station: StationRow) -> int:
    here = tag_stage(m) == SERVING and station.first_class <= tag_class(m) < station.end_class
    return value(m, m.tag_place) // station.most if here else NONE


@subroutine
def _enter(m: Machine, station: StationRow, phase: int, position: int) -> None:
    """List `m.group`, in a first phase if none is given, and at this position if that matters."""
    if phase == NONE:
        leader = m.station_classes[leader_of(station, m.group)]
        phase = draw(m, leader.first_start, leader.end_start)
    entry, length = m.group * station.roster_phases + phase, roster_length(m, station)
    if _is_sorted(m, station, entry):
        position = 0
        while (
            position < length
            and value(m, station.roster + position) > entry
            and _is_sorted(m, station, value(m, station.roster + position))
        ):
            position += 1
    insert_at(m, station.roster, position, length + 1, entry)
    if m.group_tag != NONE:
        set_tag(m, SERVING, position * station.most + m.group_tag)
    elif _tagged_position(m, station) >= position:
        add(m, m.tag_place, station.most)


@subroutine
def _leave(m: Machine, station: StationRow, position: int) -> None:
    """Take an entry out, into `m.group`, `m.group_tag`, `m.phase` and `m.position`."""
    entry, tagged = value(m, station.roster + position), _tagged_position(m, station)
    m.group, m.phase, m.position = entry // station.roster_phases, entry % station.roster_phases, position
    m.group_tag = value(m, m.tag_place) % station.most if tagged == position else NONE
    remove_at(m, station.roster, position, roster_length(m, station))
    if tagged > position:
        add(m, m.tag_place, -station.most)


@subroutine
def _one_of_a_run(m: Machine, station: StationRow, first: int) -> int:
    """Each as likely, as far as it can make a difference."""
    length, tagged = run_length(m, station, first), _tagged_position(m, station)
    if station.roster_phases > 1 and not _is_sorted(m, station, value(m, station.roster + first)):
        for at in range(length):
            m.weights[at] = 1.0
        return first + choose(m, length)
    if not first <= tagged < first + length:
        return first
    m.weights[0], m.weights[1], m.weights[2] = tagged - first, 1.0, first + length - tagged - 1
    return tagged - 1 + choose(m, 3)


@subroutine
def leave_server(m: Machine, k: int, which: int) -> bool:
    """`which` is a phase or, with a roster, the first position of a run."""
    station = m.stations[m.station_classes[k].station]
    if station.roster == NONE:
        return leave_phase(m, k, which)
    _leave(m, station, _one_of_a_run(m, station, which))
    return m.group_tag != NONE


@subroutine
def change_phase(m: Machine, k: int, which: int, to: int) -> None:
    station_class, tagged = m.station_classes[k], leave_server(m, k, which)
    if m.stations[station_class.station].roster == NONE:
        enter_phase(m, station_class, to, tagged)
    else:
        _enter(m, m.stations[station_class.station], to, m.position)


@subroutine
def resume(m: Machine, station_class: ClassRow, which: int, tagged: bool) -> None:
    if m.stations[station_class.station].roster == NONE:
        enter_phase(m, station_class, which, tagged)
    else:
        _enter(m, m.stations[station_class.station], m.phase, m.position)


@subroutine
def serve_again(m: Machine, station_class: ClassRow, tagged: bool) -> None:
    if m.stations[station_class.station].roster == NONE:
        start_service(m, station_class, tagged)
    else:
        _enter(m, m.stations[station_class.station], NONE, m.position)


@subroutine
def begin_service(m: Machine, k: int, tagged: bool, arriving: bool) -> None:
    """At an irregular station, of one who is arriving or has just been taken out of the waiting room."""
    station_class = m.station_classes[k]
    station = m.stations[station_class.station]
    if station.roster == NONE:
        start_service(m, station_class, tagged)
        return
    m.group, m.group_tag = k - station.first_class + 1, 0 if end_wait(m, tagged) else NONE
    position = 0 if arriving and station.interrupts == EARLIEST else roster_length(m, station)
    while (
        position > 0 and _queue_of(m, station, value(m, station.roster + position - 1)) > station_class.queue
    ):
        position -= 1
    _enter(m, station, NONE if arriving else m.phase, position)


@subroutine
def interrupt(m: Machine, station: StationRow, first_queue: int) -> bool:
    """Put the customer back whose turn that is, if it belongs to this queue or a later one."""
    last = roster_length(m, station) - 1
    if last < 0 or _queue_of(m, station, value(m, station.roster + last)) < first_queue:
        return False
    _leave(m, station, last)
    enqueue(m, leader_of(station, m.group), m.group_tag != NONE, m.phase)
    return True


@inlined
def open_group(m: Machine) -> None:
    m.group, m.group_tag = 0, NONE


@subroutine
def add_member(m: Machine, station: StationRow, k: int, tagged: bool) -> None:
    if end_wait(m, tagged):
        m.group_tag = _size_of(station, m.group)
        set_tag(m, SERVING, 0)  # so that it is not found in the waiting room again
    m.group = _with_member(station, m.group, k)


@inlined
def start_group(m: Machine, station: StationRow) -> None:
    _enter(m, station, NONE, 0)


@inlined
def take_group(m: Machine, _tagged: bool) -> None:
    """The group that has just left its server is the one to be routed."""
    assign(m, m.unloading, m.group)
    if m.group_tag != NONE:
        set_tag(m, UNLOADING, m.group_tag)


@inlined
def members_left(m: Machine, station: StationRow) -> int:
    return _size_of(station, value(m, m.unloading))


@subroutine
def pop_member(m: Machine, station: StationRow) -> tuple[int, bool]:
    code, tagged = value(m, m.unloading), False
    assign(m, m.unloading, (code - 1) // _classes(station))
    if tag_stage(m) == UNLOADING:
        tagged = value(m, m.tag_place) == 0
        add(m, m.tag_place, 0 if tagged else -1)
    return leader_of(station, code), tagged


@subroutine
def push_member(m: Machine, station: StationRow, k: int, tagged: bool) -> None:
    if tagged:
        assign(m, m.tag_place, members_left(m, station))
    assign(m, m.unloading, _with_member(station, value(m, m.unloading), k))
