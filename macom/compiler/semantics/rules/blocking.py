"""The end of a service: the customer is routed, and if it is refused the station's blocking decides."""

from macom.compiler.machine.record import (
    Machine,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    mark,
    remove_at,
    undo,
    value,
)
from macom.compiler.machine.rows import (
    COMPLETIONS,
    LOSE,
    LOSSES,
    NONE,
    REFUSED,
    REPEAT,
    STALL,
    UNROUTED,
)
from macom.compiler.semantics.customers import (
    before_change,
    drop_out,
    end_service,
    leave_server,
    note_departure,
    resume,
    serve_again,
    take_held,
)
from macom.compiler.semantics.occupancy import count
from macom.compiler.semantics.rules.admission import deliver
from macom.compiler.semantics.rules.dispatching import route, route_to
from macom.compiler.semantics.rules.groups import end_bulk_service
from macom.compiler.semantics.rules.holding import held_at, held_entry, hold, promise_links
from macom.compiler.semantics.rules.modes import make_changes, retract_changes
from macom.compiler.semantics.rules.servers import free_server
from macom.runtime.subroutines import inlined, subroutine


@subroutine
def _refused(m: Machine, k: int, which: int, who: int) -> None:
    station_class = m.station_classes[k]
    count(m, station_class, 1)
    retract_changes(m)
    blocking = m.stations[station_class.station].blocking
    if blocking == REPEAT:
        serve_again(m, station_class, who)
    elif blocking == STALL:
        resume(m, station_class, which, who)
    else:
        end_service(m, station_class, who)
        hold(m, k, who, 0)


@inlined
def _depart(m: Machine, k: int, who: int, server: int) -> None:
    station_class = m.station_classes[k]
    mark(m, station_class.counters + COMPLETIONS)
    note_departure(m, k, who)
    free_server(m, m.stations[station_class.station], server)


@inlined
def complete(m: Machine, k: int, which: int) -> int:
    """End a service. Gives what the customer's routing has ended in.

    In a chain, `which` is as for `leave_server`, and in a simulation it is the customer.
    The server takes the next customer after the routing, not before: conditions cannot tell the difference,
    and a refusal then has less to take back.
    """
    if end_bulk_service(m, k, which):
        return UNROUTED
    station_class = m.station_classes[k]
    station = m.stations[station_class.station]
    who = leave_server(m, k, which)
    before_change(m, station_class)
    count(m, station_class, -1)
    make_changes(m)
    end = (
        UNROUTED if m.alone or station.node == NONE else route(m, station.node, station_class.customer_class)
    )
    if station.crowd and end == k and station.busy == NONE:
        # To a saturated chain, who comes straight back has never left.
        count(m, station_class, 1)
        serve_again(m, station_class, who)
        return UNROUTED
    if end == REFUSED and station.blocking != LOSE:
        _refused(m, k, which, who)
        return end
    end_service(m, station_class, who)
    _depart(m, k, who, 0)
    if end == REFUSED:
        mark(m, station_class.counters + LOSSES)
        drop_out(m, True)
    return end


@subroutine
def _release(m: Machine) -> bool:
    place, released = 0, False
    while place < value(m, m.held_count) and not m.fault:
        k, awaited, server = held_at(m, place)
        station_class, kept, marked = m.station_classes[k], m.changed, m.marked
        before_change(m, station_class)
        count(m, station_class, -1)
        if awaited != NONE:
            end = route_to(m, awaited)
        else:
            end = route(m, m.stations[station_class.station].node, station_class.customer_class)
            if end == REFUSED and m.refuser != NONE:
                assign(m, m.held_list + place, held_entry(m, k, m.refuser, server))
                promise_links(m)
                count(m, station_class, 1)
                kept, marked = m.changed, m.marked
        if end == REFUSED:
            undo(m, kept)
            place, m.marked = place + 1, marked
            continue
        remove_at(m, m.held_list, place, value(m, m.held_count))
        add(m, m.held_count, -1)
        add(m, station_class.blocked, -1)
        _depart(m, k, take_held(m, place), server)
        deliver(m, end)
        place, released = 0, True
    return released


@inlined
def release(m: Machine) -> bool:
    """Let held customers go on, longest blocked first, until none can. Says whether any did."""
    return m.held_count != NONE and value(m, m.held_count) > 0 and _release(m)
