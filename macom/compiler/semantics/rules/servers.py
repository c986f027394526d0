"""The servers of irregular stations: how many there are, whom they take, and whom an arrival interrupts."""

from macom.compiler.machine.formulas import factor, reject
from macom.compiler.machine.record import (
    Machine,
    extended,
    extension,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    value,
)
from macom.compiler.machine.rows import (
    ENDLESS,
    LOWER_PRIORITY,
    NOBODY,
    NONE,
    StationRow,
)
from macom.compiler.semantics.customers import (
    add_member,
    before_change,
    begin_service,
    interrupt,
    open_group,
    serve_next,
    start_group,
    take_next,
    top_up,
)
from macom.compiler.semantics.occupancy import waiting_at
from macom.compiler.semantics.rules.holding import holds_anybody
from macom.modelworld.limits import MAX_COUNT
from macom.runtime.subroutines import inlined, subroutine


@subroutine
def _servers_now(m: Machine, station: StationRow) -> int:
    """Where they read the state, their slot is brought up to date."""
    if station.staff == NONE:
        return int(min(station.servers, ENDLESS))
    number = factor(m, station.staffing)
    servers = int(min(number, MAX_COUNT) + 0.5)
    if abs(number - servers) > 1e-9 or servers > station.servers:
        reject(m, station.staffing, number)
        return 0
    if servers != value(m, station.staff):
        before_change(m, m.station_classes[station.first_class])
        assign(m, station.staff, servers)
    return servers


@extension
def seat(m: Machine, k: int, who: int) -> bool:
    """Start the service of a newcomer to an irregular station, if it need not wait for the step's end."""
    station_class = m.station_classes[k]
    station = m.stations[station_class.station]
    if station.busy == NONE or station.bulk:
        return False
    free = _servers_now(m, station) - value(m, station.busy)
    if free > 0 and waiting_at(m, station) == 0:
        add(m, station.busy, 1)
    elif (
        free != 0
        or station.interrupts == NOBODY
        or not interrupt(m, station, station_class.queue + (station.interrupts == LOWER_PRIORITY))
    ):
        return False
    begin_service(m, k, who, True)
    return True


@subroutine
def _start_one(m: Machine, station: StationRow) -> bool:
    """Let a free server start, if there is one and it has work."""
    if _servers_now(m, station) <= (ENDLESS if station.busy == NONE else value(m, station.busy)):
        return False
    if station.crowd:
        top_up(m, station)
    customers = waiting_at(m, station)
    if customers < station.least:
        return False
    before_change(m, m.station_classes[station.first_class])
    add(m, station.busy, 1)
    if not station.bulk:
        k, who = take_next(m, station)
        begin_service(m, k, who, False)
        return True
    open_group(m)
    for _ in range(min(customers, station.most)):
        k, who = take_next(m, station)
        add_member(m, station, k, who)
    start_group(m, station)
    return True


@subroutine
def start_any(m: Machine) -> bool:
    for at in range(m.restless_count):
        station = m.stations[m.restless[at]]
        if not station.frozen and _start_one(m, station):
            return True
    return False


@inlined
def _free_plainly(m: Machine, station: StationRow, _server: int) -> None:
    serve_next(m, station)


@subroutine
def _free(m: Machine, station: StationRow, server: int) -> None:
    if station.busy == NONE:
        serve_next(m, station)
    elif not (station.bulk and holds_anybody(m, station, server)):
        add(m, station.busy, -1)
        if not station.blockable:
            _start_one(m, station)


free_server = extended(_free_plainly, _free)
"""Its customer has been counted out. It takes the next, unless it holds others of a group."""
