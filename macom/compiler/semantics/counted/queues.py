"""Customers in a chain: the waiting room, the phases of service, and the tagged customer.

Customers are counted, never numbered. The tagged customer, if there is one, is counted with the rest; three
further slots say which of them it is: its station class, its stage, and its phase or the number ahead of it.
"""

from macom.compiler.machine.record import (
    BLOCKED,
    CROSSING,
    GAVE_UP,
    RETURN,
    SERVING,
    STAY,
    SUCCEEDED,
    TRAVELLING,
    UNTAGGED,
    WAITING,
    Machine,
)
from macom.compiler.machine.registers import (
    add,
    assign,
    choose,
    choose_between,
    draw,
    insert_at,
    remove_at,
    value,
)
from macom.compiler.machine.rows import (
    ENDLESS,
    LOST,
    NONE,
    REFUSED,
    ClassRow,
    QueueRow,
    StationRow,
)
from macom.compiler.semantics.occupancy import count, interrupted, waiting
from macom.runtime.subroutines import inlined, subroutine


@inlined
def tag_stage(m: Machine) -> int:
    return UNTAGGED if m.tagged_class == NONE else value(m, m.tag_stage)


@inlined
def tag_class(m: Machine) -> int:
    """The tagged customer's station class, while it is at a station."""
    return value(m, m.tag_class)


@subroutine
def set_tag(m: Machine, stage: int, place: int) -> None:
    assign(m, m.tag_stage, stage)
    assign(m, m.tag_place, place)


@inlined
def in_phase(m: Machine, station_class: ClassRow, phase: int) -> int:
    if station_class.phase != NONE:
        return value(m, station_class.phase + phase)
    blocked = 0 if station_class.blocked == NONE else value(m, station_class.blocked)
    return value(m, station_class.number) - waiting(m, station_class) - blocked


@inlined
def queue_length(m: Machine, queue: QueueRow) -> int:
    length = 0
    for k in range(queue.first_class, queue.end_class):
        length += waiting(m, m.station_classes[k])
    return length


@inlined
def end_wait(m: Machine, tagged: bool) -> bool:
    """Whether it is still to be followed."""
    if tagged and m.until_service:
        set_tag(m, SUCCEEDED, 0)
        return False
    return tagged


@subroutine
def _start_in_phase(m: Machine, station_class: ClassRow, tagged: bool) -> None:
    tagged, phase = end_wait(m, tagged), 0
    if station_class.phase != NONE:
        phase = draw(m, station_class.first_start, station_class.end_start)
        add(m, station_class.phase + phase, 1)
    if tagged:
        set_tag(m, SERVING, phase)


@inlined
def start_service(m: Machine, station_class: ClassRow, tagged: bool) -> None:
    if tagged or station_class.phase != NONE:
        _start_in_phase(m, station_class, tagged)


@inlined
def _tag_waits_with(m: Machine, k: int) -> bool:
    if tag_stage(m) != WAITING:
        return False
    queue = m.station_classes[tag_class(m)].queue
    return m.station_classes[k].queue == queue if m.queues[queue].ordered else k == tag_class(m)


@subroutine
def enqueue(m: Machine, k: int, tagged: bool, phase: int) -> None:
    """`phase` is that in which its service was interrupted, or NONE."""
    station_class = m.station_classes[k]
    queue = m.queues[station_class.queue]
    # With a single class the count follows from the population, which already includes the newcomer.
    others = queue_length(m, queue) - (1 if station_class.waiting == NONE else 0)
    ahead, entry = 0 if queue.newest_first or phase != NONE else others, k - queue.first_class
    if station_class.waiting != NONE:
        add(m, station_class.waiting, 1)
    if phase != NONE:
        add(m, station_class.interrupted, 1)
        entry += (queue.end_class - queue.first_class) * (phase + queue.fresh)
    if ahead < queue.places:
        insert_at(m, queue.sequence, ahead, min(others + 1, queue.places), entry)
    if tagged:
        set_tag(m, WAITING, ahead if queue.ordered else 0)
    elif ahead < others and _tag_waits_with(m, k):
        add(m, m.tag_place, 1)


@subroutine
def _becomes_tagged(m: Machine, journey: int, own: int) -> bool:
    """Follow both cases in full: this one is tagged, and it is not, so that a later one may be."""
    if not m.entering or m.journey != journey or own != m.tagged_class or tag_stage(m) != UNTAGGED:
        return False
    m.probability *= 2
    return choose_between(m, 1.0, 1.0)


@inlined
def before_change(_m: Machine, _station_class: ClassRow) -> None:
    """A chain's time is counted by whole states."""


@inlined
def enter_network(m: Machine, customer_class: int) -> None:
    if m.entering and _becomes_tagged(m, CROSSING, customer_class):
        set_tag(m, TRAVELLING, 0)


@subroutine
def _is_tagged(m: Machine, k: int) -> bool:
    if tag_stage(m) != TRAVELLING and not _becomes_tagged(m, STAY, k):
        return False
    if m.journey == RETURN and m.station_classes[k].station == m.station_classes[m.tagged_class].station:
        set_tag(m, SUCCEEDED, 0)
        return False
    assign(m, m.tag_class, k)
    return True


@inlined
def newcomer(m: Machine, k: int) -> bool:
    return m.tagged_class != NONE and _is_tagged(m, k)


@inlined
def end_journey(m: Machine, end: int) -> None:
    """If the tagged customer is on its way, it has come to no station."""
    if tag_stage(m) == TRAVELLING:
        never = end in (REFUSED, LOST) or m.journey == RETURN
        # One who is dropped at the edge of a truncated chain is not followed there.
        set_tag(m, UNTAGGED if end >= 0 else GAVE_UP if never else SUCCEEDED, 0)


@inlined
def join_queue(m: Machine, k: int, tagged: bool) -> None:
    if m.tagged_class != NONE or m.station_classes[k].waiting != NONE:
        enqueue(m, k, tagged, NONE)


@subroutine
def leave_queue(m: Machine, k: int, place: int) -> bool:
    """Take the customer at this place out of the waiting room, and say whether it is the tagged one.

    Sets `m.phase`.
    """
    station_class = m.station_classes[k]
    queue = m.queues[station_class.queue]
    m.phase = NONE
    if station_class.interrupted != NONE:
        entry = value(m, queue.sequence + place) if place < queue.places else 0
        m.phase = entry // (queue.end_class - queue.first_class) - queue.fresh
        if m.phase != NONE:
            add(m, station_class.interrupted, -1)
    if place < queue.places:
        remove_at(m, queue.sequence, place, min(queue_length(m, queue), queue.places))
    if station_class.waiting != NONE:
        add(m, station_class.waiting, -1)
    if not _tag_waits_with(m, k):
        return False
    ahead = value(m, m.tag_place)
    if place < ahead:
        add(m, m.tag_place, -1)
    return place == ahead


@subroutine
def _any_place(m: Machine, k: int, customers: int) -> int:
    """The place of one of a class who is yet to start, each as likely, as far as places differ."""
    queue = m.queues[m.station_classes[k].queue]
    if queue.sequence != NONE and not queue.partial:
        length = queue_length(m, queue)
        for place in range(length):
            m.weights[place] = 1.0 if value(m, queue.sequence + place) == k - queue.first_class else 0.0
        return choose(m, length)
    first = interrupted(m, m.station_classes[k])
    if not _tag_waits_with(m, k) or value(m, m.tag_place) < first:
        return first
    ahead = value(m, m.tag_place)
    m.weights[0], m.weights[1], m.weights[2] = ahead - first, 1.0, customers - (ahead - first) - 1
    return ahead - 1 + choose(m, 3)


@inlined
def class_at(m: Machine, queue: QueueRow, place: int) -> int:
    """In a queue that keeps its order."""
    if place >= queue.places:
        return queue.first_class
    entry, classes = value(m, queue.sequence + place), queue.end_class - queue.first_class
    return queue.first_class + (entry if entry < classes else entry % classes)


@inlined
def first_able(m: Machine, at: int, any_class: bool) -> int:
    """The station class of the first in a line's queue, or of the first whose class could go."""
    place = 0
    while not (any_class or m.station_classes[class_at(m, m.queues[at], place)].able):
        place += 1
    return class_at(m, m.queues[at], place)


@subroutine
def take_first(m: Machine, k: int) -> bool:
    """Take the first of a class out of a line, or in random order any."""
    queue, place = m.queues[m.station_classes[k].queue], 0
    if not queue.ordered:
        return leave_queue(m, k, _any_place(m, k, waiting(m, m.station_classes[k])))
    while class_at(m, queue, place) != k:
        place += 1
    return leave_queue(m, k, place)


@subroutine
def take_next(m: Machine, station: StationRow) -> tuple[int, bool]:
    """Take the customer out of the waiting room whom the discipline calls. Gives its station class too."""
    k = station.first_class
    queue = m.queues[station.first_queue]
    customers = value(m, station.population) - station.service_places + 1
    if m.station_classes[k].waiting != NONE:
        at = station.first_queue
        while queue_length(m, m.queues[at]) == 0:
            at += 1
        queue = m.queues[at]
        if queue.sequence != NONE:
            k = class_at(m, queue, 0)
        else:
            for k in range(queue.first_class, queue.end_class):
                m.weights[k - queue.first_class] = waiting(m, m.station_classes[k])
            k = queue.first_class + choose(m, queue.end_class - queue.first_class)
        customers = waiting(m, m.station_classes[k])
    return k, leave_queue(m, k, 0 if queue.ordered else _any_place(m, k, customers))


@inlined
def serve_next(m: Machine, station: StationRow) -> None:
    """Give a server, whose customer has been counted out, to the next one waiting."""
    if value(m, station.population) >= station.service_places:
        first = m.station_classes[station.first_class]
        if first.waiting != NONE or first.phase != NONE or m.tagged_class != NONE:
            k, tagged = take_next(m, station)
            start_service(m, m.station_classes[k], tagged)
    if station.crowd:
        _refill(m, station)


@subroutine
def top_up(m: Machine, station: StationRow) -> None:
    """Keep enough of a crowd waiting at a saturated line or irregular station."""
    endless = m.station_classes[station.endless_class]
    while waiting(m, endless) < station.reserve:
        count(m, endless, 1)
        fresh = m.queues[endless.queue].fresh
        enqueue(
            m,
            station.endless_class,
            False,
            NONE if fresh else draw(m, endless.first_start, endless.end_start),
        )


@subroutine
def _refill(m: Machine, station: StationRow) -> None:
    """Keep a saturated station at work: all its servers, or the one that stands for them."""
    endless = m.station_classes[station.endless_class]
    pooled = station.service_places == ENDLESS
    if value(m, endless.number) == 0 if pooled else value(m, station.population) < station.service_places:
        count(m, endless, 1)
        start_service(m, endless, False)


@subroutine
def abandon(m: Machine, k: int) -> None:
    """One of the station class's waiting customers gives up."""
    station_class = m.station_classes[k]
    if leave_queue(m, k, _any_place(m, k, waiting(m, station_class) - interrupted(m, station_class))):
        set_tag(m, GAVE_UP, 0)
    count(m, station_class, -1)


@inlined
def leave_phase(m: Machine, k: int, phase: int) -> bool:
    """Take one of the station class's customers out of this phase, and say whether it is the tagged one."""
    station_class = m.station_classes[k]
    tagged = False
    if tag_stage(m) == SERVING and k == tag_class(m) and value(m, m.tag_place) == phase:
        tagged = choose_between(m, 1.0, in_phase(m, station_class, phase) - 1.0)
    if station_class.phase != NONE:
        add(m, station_class.phase + phase, -1)
    return tagged


@inlined
def enter_phase(m: Machine, station_class: ClassRow, phase: int, tagged: bool) -> None:
    if station_class.phase != NONE:
        add(m, station_class.phase + phase, 1)
    if tagged:
        assign(m, m.tag_place, phase)


@inlined
def note_departure(m: Machine, k: int, tagged: bool) -> None:
    if tagged or (m.entering and _becomes_tagged(m, RETURN, k)):
        set_tag(m, SUCCEEDED if m.journey == STAY else TRAVELLING, 0)


@inlined
def note_held(m: Machine, place: int, tagged: bool) -> None:
    if tagged:
        set_tag(m, BLOCKED, place)
    elif tag_stage(m) == BLOCKED and value(m, m.tag_place) >= place:
        add(m, m.tag_place, 1)


@inlined
def take_held(m: Machine, place: int) -> bool:
    if tag_stage(m) != BLOCKED:
        return False
    ahead = value(m, m.tag_place)
    if ahead > place:
        add(m, m.tag_place, -1)
    return ahead == place
