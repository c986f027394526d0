"""The end of a bulk service: its customers are routed one by one.

Where those who are refused are lost, all leave at once and the server takes its next group first. Otherwise
each leaves only as it is routed, so that it still has its room if it stays.
"""

from macom.compiler.machine.record import (
    Machine,
    extension,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    mark,
    value,
)
from macom.compiler.machine.rows import (
    COMPLETIONS,
    HOLD,
    LOSE,
    LOSSES,
    NONE,
    REFUSED,
    UNROUTED,
    StationRow,
)
from macom.compiler.semantics.customers import (
    add_member,
    before_change,
    drop_out,
    leave_server,
    members_left,
    note_departure,
    open_group,
    pop_member,
    push_member,
    start_group,
    take_group,
)
from macom.compiler.semantics.occupancy import count
from macom.compiler.semantics.rules.admission import deliver
from macom.compiler.semantics.rules.dispatching import route
from macom.compiler.semantics.rules.holding import hold, holds_anybody
from macom.compiler.semantics.rules.modes import change_modes
from macom.compiler.semantics.rules.servers import free_server
from macom.runtime.subroutines import subroutine


@extension
def end_bulk_service(m: Machine, k: int, which: int) -> bool:
    """Whether it is one. The routing is left to `unload_next`."""
    index = m.station_classes[k].station
    station = m.stations[index]
    if not station.bulk:
        return False
    take_group(m, leave_server(m, k, which))
    assign(m, m.unloader, index + 1)
    while station.blocking == HOLD and holds_anybody(m, station, value(m, m.server)):
        add(m, m.server, 1)
    if station.blocking == LOSE:
        for _ in range(members_left(m, station)):
            k, who = pop_member(m, station)
            before_change(m, m.station_classes[k])
            count(m, m.station_classes[k], -1)
            push_member(m, station, k, who)
        change_modes(m)
        free_server(m, station, NONE)
    return True


@subroutine
def _finish(m: Machine, station: StationRow) -> None:
    if value(m, m.kept):
        open_group(m)
        for _ in range(value(m, m.kept)):
            k, who = pop_member(m, station)
            add_member(m, station, k, who)
        start_group(m, station)
    elif station.blocking != LOSE:
        change_modes(m)
        free_server(m, station, value(m, m.server))
    assign(m, m.unloader, 0)
    assign(m, m.kept, 0)
    assign(m, m.server, 0)


@subroutine
def unload_next(m: Machine) -> None:
    station = m.stations[value(m, m.unloader) - 1]
    k, who = pop_member(m, station)
    own = m.station_classes[k]
    if station.blocking != LOSE:
        before_change(m, own)
        count(m, own, -1)
    end = UNROUTED if station.node == NONE else route(m, station.node, own.customer_class)
    if end != REFUSED or station.blocking == LOSE:
        mark(m, own.counters + COMPLETIONS)
        note_departure(m, k, who)
        if end == REFUSED:
            mark(m, own.counters + LOSSES)
            drop_out(m, True)
    else:
        count(m, own, 1)
        if station.blocking == HOLD:
            hold(m, k, who, value(m, m.server))
        else:
            push_member(m, station, k, who)
            add(m, m.kept, 1)
    deliver(m, end)
    if members_left(m, station) == value(m, m.kept):
        _finish(m, station)
