"""The end of a service: the customer is routed, and if it is refused the station's blocking decides.

Held customers stand in one list. An entry names the customer's group and the group that it waits to join.
Entries are sorted by the `rank` of that station, so that the order of those who cannot compete is not kept.
"""

from macom.compiler.machine import (
    BLOCKED,
    COMPLETIONS,
    DEPARTED,
    LOSE,
    LOSSES,
    NONE,
    REFUSED,
    REPEAT,
    STALL,
    SUCCEEDED,
    Record,
)
from macom.compiler.registers import add, assign, mark, undo, value
from macom.compiler.routing import route
from macom.compiler.stations import (
    admit,
    admits,
    count,
    enter_phase,
    leave_phase,
    serve_next,
    set_tag,
    start_service,
    tag_stage,
)
from macom.compiler.subroutines import inlined, subroutine


@inlined
def _entry(m: Record, g: int, awaited: int) -> int:
    return g * (m.group_count + 1) + awaited + 1


@inlined
def _awaited(m: Record, place: int) -> int:
    return value(m, m.held_list + place) % (m.group_count + 1) - 1


@inlined
def _rank(m: Record, awaited: int) -> int:
    return 0 if awaited == NONE else m.stations[m.groups[awaited].station].rank


@inlined
def _promise_links(m: Record) -> None:
    """Count the links to the refusing station now: the held customer will take them in the end."""
    for step in range(m.refused_length if m.refuser != NONE else 0):
        mark(m, m.refused_links[step])


@subroutine
def _refused(m: Record, g: int, phase: int, tagged: bool) -> None:
    group = m.groups[g]
    count(m, group, 1)
    blocking = m.stations[group.station].blocking
    if blocking == REPEAT:
        start_service(m, group, tagged)
        return
    if blocking == STALL:
        enter_phase(m, group, phase, tagged)
        return
    place = value(m, m.held_count)
    while place > 0 and _rank(m, _awaited(m, place - 1)) > _rank(m, m.refuser):
        assign(m, m.held_list + place, value(m, m.held_list + place - 1))
        place -= 1
    assign(m, m.held_list + place, _entry(m, g, m.refuser))
    add(m, m.held_count, 1)
    add(m, group.blocked, 1)
    _promise_links(m)
    if tagged:
        set_tag(m, BLOCKED, place)
    elif tag_stage(m) == BLOCKED and value(m, m.tag_place) >= place:
        add(m, m.tag_place, 1)


@inlined
def _depart(m: Record, group: Record, tagged: bool) -> None:
    mark(m, group.counters + COMPLETIONS)
    if tagged:
        set_tag(m, SUCCEEDED, 0)
    serve_next(m, m.stations[group.station])


@inlined
def complete(m: Record, g: int, phase: int) -> int:
    """End a service in this phase. Gives the group that is to admit the customer, if there is one.

    The server takes the next customer after the routing, not before: conditions cannot tell the difference,
    and a refusal then has less to take back.
    """
    group = m.groups[g]
    station = m.stations[group.station]
    tagged = leave_phase(m, g, phase)
    count(m, group, -1)
    end = DEPARTED if m.alone or station.node == NONE else route(m, station.node, group.customer_class)
    if end == REFUSED:
        if station.blocking != LOSE:
            _refused(m, g, phase, tagged)
            return end
        mark(m, group.counters + LOSSES)
    _depart(m, group, tagged)
    return end


@subroutine
def release(m: Record) -> None:
    """Let held customers go on, longest blocked first, until none can."""
    place = 0
    while place < value(m, m.held_count):
        g, end = value(m, m.held_list + place) // (m.group_count + 1), _awaited(m, place)
        group, kept = m.groups[g], m.changed
        count(m, group, -1)
        if end == NONE:
            end = route(m, m.stations[group.station].node, group.customer_class)
            if end == REFUSED and m.refuser != NONE:
                assign(m, m.held_list + place, _entry(m, g, m.refuser))
                _promise_links(m)
                count(m, group, 1)
                kept = m.changed
        elif not admits(m, m.groups[end]):
            end = REFUSED
        if end == REFUSED:
            undo(m, kept)
            place += 1
            continue
        last = m.held_list + value(m, m.held_count) - 1
        for slot in range(m.held_list + place, last):
            assign(m, slot, value(m, slot + 1))
        assign(m, last, 0)
        add(m, m.held_count, -1)
        add(m, group.blocked, -1)
        tagged = tag_stage(m) == BLOCKED and value(m, m.tag_place) == place
        if tag_stage(m) == BLOCKED and value(m, m.tag_place) > place:
            add(m, m.tag_place, -1)
        _depart(m, group, tagged)
        if end >= 0:
            admit(m, end)
        place = 0
