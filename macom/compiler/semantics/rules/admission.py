"""A customer's arrival from a source, and its admission to a station."""

from macom.compiler.machine.record import Machine, Placement, extended, extension
from macom.compiler.machine.registers import assign, mark, value
from macom.compiler.machine.rows import (
    ADMISSIONS,
    ARRIVALS,
    COMPLETIONS,
    CONGESTED,
    DEPARTED,
    DROPS,
    FORKED,
    JOINED,
    LOST,
    NONE,
    PASSED,
    QUEUED,
    REFUSED,
    ROUTED,
    SENT_TO_LOSS,
    THROUGH,
    TURNED_AWAY,
    UNROUTED,
    WAITS,
    SourceRow,
    StationRow,
)
from macom.compiler.semantics.customers import (
    before_change,
    begin_family,
    drop_out,
    end_journey,
    end_wait,
    enter_network,
    join_queue,
    leave_network,
    newcomer,
    note_departure,
    rejoin,
    start_service,
)
from macom.compiler.semantics.occupancy import count
from macom.compiler.semantics.rules.dispatching import dispatch, place, route
from macom.compiler.semantics.rules.servers import seat
from macom.runtime.subroutines import inlined, subroutine


@inlined
def arrive(m: Machine, source: SourceRow, probing: bool) -> int:
    """Route an arrival, and give what that ends in. A probe only asks whether it would be lost."""
    counting, m.counting = m.counting, m.counting and not probing
    end = route(m, source.node, source.customer_class)
    m.counting = counting
    if not probing:
        mark(m, source.counters + ARRIVALS)
    if end in (REFUSED, LOST):
        mark(m, source.counters + (CONGESTED if probing else TURNED_AWAY if end == REFUSED else SENT_TO_LOSS))
    elif not probing:
        enter_network(m, source.customer_class)
    return end


@extension
def _note_drop(m: Machine, station: StationRow) -> None:
    if station.halts:
        assign(m, m.dropped, 1)


@inlined
def admit(m: Machine, k: int) -> None:
    """Take in a customer for whom there is room. At the edge of a truncated chain it vanishes instead."""
    station_class = m.station_classes[k]
    station = m.stations[station_class.station]
    present = value(m, station.population)
    if present >= station_class.ceiling or value(m, station_class.number) >= station_class.most:
        mark(m, station_class.counters + DROPS)
        _note_drop(m, station)
        return
    mark(m, station_class.counters + ADMISSIONS)
    before_change(m, station_class)
    count(m, station_class, 1)
    who = newcomer(m, k)
    if present < station.service_places:
        start_service(m, station_class, who)
    elif not seat(m, k, who):
        mark(m, station_class.counters + WAITS)
        join_queue(m, k, who)


@inlined
def _deliver_plainly(m: Machine, end: int) -> None:
    if end >= 0:
        admit(m, end)
    end_journey(m, end)


@subroutine
def _enter(m: Machine, own: Placement) -> None:
    """Carry out a placement at a station, a line or a fork."""
    if own.end >= 0:
        admit(m, own.end)
        if m.stations[m.station_classes[own.end].station].is_line:
            assign(m, m.stage, QUEUED)
    elif own.end == THROUGH:
        k = m.class_rows[m.nodes[own.node].class_rows + own.customer_class]
        mark(m, m.station_classes[k].counters + ADMISSIONS)
        mark(m, m.station_classes[k].counters + COMPLETIONS)
        note_departure(m, k, end_wait(m, newcomer(m, k)))
    elif own.end == FORKED:
        mark(m, m.nodes[own.node].counters + PASSED)
        own.family = begin_family(m, own)


@subroutine
def _deliver(m: Machine, end: int) -> None:
    """Those who were promised room get it before anybody goes on from a join."""
    assign(m, m.stage, ROUTED)
    family, entered, ended = m.family, 0, 0
    while end not in (REFUSED, UNROUTED) and ended < m.placed and not m.fault:
        for at in range(entered, m.placed):
            own = m.placements[at]
            m.family = own.family = family if own.parent == NONE else m.placements[own.parent].family
            _enter(m, own)
        own, entered, ended = m.placements[ended], m.placed, ended + 1
        m.family = own.family
        if own.end in (DEPARTED, LOST):
            leave_network(m, own)
        elif own.end == JOINED:
            whole = rejoin(m, own)
            family = m.family
            if whole != NONE and dispatch(m, own.node, whole, True, False) == REFUSED:
                drop_out(m, True)
    m.family = NONE
    end_journey(m, 0)  # any other end has been dealt with


deliver = extended(_deliver_plainly, _deliver)
"""Take the customer whose routing has just had this end to where it is to go."""


@extension
def route_initial(m: Machine, k: int) -> None:
    """Prepare `deliver` for a customer who is there at time 0."""
    m.placed = m.frame_count = 0
    place(m, k, NONE, NONE)
