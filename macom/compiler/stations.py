"""What happens inside a station: admission, the waiting room, service, and leaving.

Customers are counted, never numbered. The tagged customer, if there is one, is counted with the rest; two
further slots say which of them it is: its stage, and its phase or the number ahead of it.
"""

from macom.compiler.machine import (
    ADMISSIONS,
    DROPS,
    GAVE_UP,
    NONE,
    SERVING,
    SUCCEEDED,
    UNTAGGED,
    WAITING,
    WAITS,
    Record,
)
from macom.compiler.registers import add, assign, choose, choose_between, draw, mark, value
from macom.compiler.subroutines import inlined, subroutine


@inlined
def tag_stage(m: Record) -> int:
    return UNTAGGED if m.tagged_group == NONE else value(m, m.tag_stage)


@subroutine
def set_tag(m: Record, stage: int, place: int) -> None:
    assign(m, m.tag_stage, stage)
    assign(m, m.tag_place, place)


@inlined
def waiting(m: Record, group: Record) -> int:
    if group.waiting != NONE:
        return value(m, group.waiting)
    return max(value(m, group.number) - m.stations[group.station].seats, 0)


@inlined
def in_phase(m: Record, group: Record, phase: int) -> int:
    if group.phase != NONE:
        return value(m, group.phase + phase)
    blocked = 0 if group.blocked == NONE else value(m, group.blocked)
    return value(m, group.number) - waiting(m, group) - blocked


@inlined
def lane_length(m: Record, lane: Record) -> int:
    length = 0
    for g in range(lane.first_group, lane.end_group):
        length += waiting(m, m.groups[g])
    return length


@inlined
def admits(m: Record, group: Record) -> bool:
    """Whether the station has room for one more of this group, and the pools have the units."""
    station = m.stations[group.station]
    if value(m, station.population) >= station.capacity:
        return False
    for at in range(group.first_holding, group.end_holding):
        holding = m.holdings[at]
        if value(m, holding.slot) + holding.units > holding.size:
            return False
    return True


@inlined
def count(m: Record, group: Record, by: int) -> None:
    """Count a customer in or out of the station and its pools: all that conditions can see."""
    population = m.stations[group.station].population
    add(m, population, by)
    if group.number != population:
        add(m, group.number, by)
    if not m.alone:
        for at in range(group.first_holding, group.end_holding):
            add(m, m.holdings[at].slot, by * m.holdings[at].units)


@subroutine
def _start_in_phase(m: Record, group: Record, tagged: bool) -> None:
    if tagged and m.until_service:
        set_tag(m, SUCCEEDED, 0)
        tagged = False
    phase = 0
    if group.phase != NONE:
        phase = draw(m, group.first_start, group.end_start)
        add(m, group.phase + phase, 1)
    if tagged:
        set_tag(m, SERVING, phase)


@inlined
def start_service(m: Record, group: Record, tagged: bool) -> None:
    if tagged or group.phase != NONE:
        _start_in_phase(m, group, tagged)


@subroutine
def _join_queue(m: Record, g: int, tagged: bool) -> None:
    group = m.groups[g]
    lane = m.lanes[group.lane]
    # With a single class the count follows from the population, which already includes the newcomer.
    ahead = lane_length(m, lane) - (1 if group.waiting == NONE else 0)
    if group.waiting != NONE:
        add(m, group.waiting, 1)
    if lane.sequence != NONE:
        assign(m, lane.sequence + ahead, g - lane.first_group)
    if tagged:
        set_tag(m, WAITING, ahead if lane.ordered else 0)


@subroutine
def _becomes_tagged(m: Record) -> bool:
    """Follow both cases in full: the newcomer is tagged, and it is not, so that a later one may be."""
    m.probability *= 2
    return choose_between(m, 1.0, 1.0)


@inlined
def admit(m: Record, g: int) -> None:
    """Take in a customer for whom there is room. At the edge of a truncated chain it vanishes instead."""
    group = m.groups[g]
    station = m.stations[group.station]
    present = value(m, station.population)
    if present >= group.ceiling or value(m, group.number) >= group.most:
        mark(m, group.counters + DROPS)
        return
    mark(m, group.counters + ADMISSIONS)
    count(m, group, 1)
    tagged = g == m.tagged_group and m.entering != 0 and tag_stage(m) == UNTAGGED and _becomes_tagged(m)
    if present < station.seats:
        start_service(m, group, tagged)
        return
    mark(m, group.counters + WAITS)
    if tagged or group.waiting != NONE:
        _join_queue(m, g, tagged)


@inlined
def _tag_waits_with(m: Record, g: int) -> bool:
    if tag_stage(m) != WAITING:
        return False
    lane = m.groups[m.tagged_group].lane
    return m.groups[g].lane == lane if m.lanes[lane].ordered else g == m.tagged_group


@subroutine
def leave_queue(m: Record, g: int, place: int) -> bool:
    """Take the customer at this place out of the waiting room, and say whether it is the tagged one."""
    group = m.groups[g]
    lane = m.lanes[group.lane]
    if lane.sequence != NONE:
        last = lane.sequence + lane_length(m, lane) - 1
        for slot in range(lane.sequence + place, last):
            assign(m, slot, value(m, slot + 1))
        assign(m, last, 0)
    if group.waiting != NONE:
        add(m, group.waiting, -1)
    if not _tag_waits_with(m, g):
        return False
    ahead = value(m, m.tag_place)
    if place < ahead:
        add(m, m.tag_place, -1)
    return place == ahead


@subroutine
def _any_place(m: Record, g: int, customers: int) -> int:
    """The place of one of a group's waiting customers, each as likely, as far as places are told apart."""
    lane = m.lanes[m.groups[g].lane]
    if lane.sequence != NONE:
        length = lane_length(m, lane)
        for place in range(length):
            m.weights[place] = 1.0 if value(m, lane.sequence + place) == g - lane.first_group else 0.0
        return choose(m, length)
    if not _tag_waits_with(m, g):
        return 0
    ahead = value(m, m.tag_place)
    m.weights[0], m.weights[1], m.weights[2] = ahead, 1.0, customers - ahead - 1
    return ahead - 1 + choose(m, 3)


@subroutine
def _call_next(m: Record, station: Record) -> None:
    g = station.first_group
    lane = m.lanes[station.first_lane]
    customers = value(m, station.population) - station.seats + 1
    if m.groups[g].waiting != NONE:
        at = station.first_lane
        while lane_length(m, m.lanes[at]) == 0:
            at += 1
        lane = m.lanes[at]
        if lane.sequence != NONE:
            g = lane.first_group + value(m, lane.sequence)
        else:
            for g in range(lane.first_group, lane.end_group):
                m.weights[g - lane.first_group] = waiting(m, m.groups[g])
            g = lane.first_group + choose(m, lane.end_group - lane.first_group)
        customers = waiting(m, m.groups[g])
    place = 0 if lane.ordered else _any_place(m, g, customers)
    start_service(m, m.groups[g], leave_queue(m, g, place))


@inlined
def serve_next(m: Record, station: Record) -> None:
    """Give a server, whose customer has been counted out, to the next one waiting."""
    if value(m, station.population) >= station.seats:
        first = m.groups[station.first_group]
        if first.waiting != NONE or first.phase != NONE or m.tagged_group != NONE:
            _call_next(m, station)


@subroutine
def abandon(m: Record, g: int) -> None:
    """One of the group's waiting customers gives up."""
    group = m.groups[g]
    if leave_queue(m, g, _any_place(m, g, waiting(m, group))):
        set_tag(m, GAVE_UP, 0)
    count(m, group, -1)


@inlined
def leave_phase(m: Record, g: int, phase: int) -> bool:
    """Take one of the group's customers out of this phase, and say whether it is the tagged one."""
    group = m.groups[g]
    tagged = False
    if g == m.tagged_group and tag_stage(m) == SERVING and value(m, m.tag_place) == phase:
        tagged = choose_between(m, 1.0, in_phase(m, group, phase) - 1.0)
    if group.phase != NONE:
        add(m, group.phase + phase, -1)
    return tagged


@inlined
def enter_phase(m: Record, group: Record, phase: int, tagged: bool) -> None:
    if group.phase != NONE:
        add(m, group.phase + phase, 1)
    if tagged:
        assign(m, m.tag_place, phase)
