"""Cutting a state down to what can still affect the tagged customer."""

from macom.compiler.machine.record import SERVING, SPLIT, STAY, WAITING, Machine
from macom.compiler.machine.registers import assign, unpack, value
from macom.compiler.machine.rows import IRRELEVANT, NONE, OWN
from macom.compiler.semantics.counted.queues import class_at, leave_queue, queue_length, tag_class, tag_stage
from macom.compiler.semantics.occupancy import count
from macom.runtime.subroutines import inlined, subroutine


@inlined
def is_alone(m: Machine) -> bool:
    """Whether nothing outside its station, and nobody who comes later, can affect the tagged customer."""
    stage = tag_stage(m)
    return (stage == WAITING and m.alone_waiting != 0) or (stage == SERVING and m.alone_serving != 0)


@inlined
def is_sheltered(m: Machine) -> bool:
    """Whether on its journey only those ahead of it matter, at its station and the ones after."""
    if m.journey == STAY or tag_stage(m) == SPLIT:
        return False
    station = m.stations[m.station_classes[tag_class(m)].station]
    return station.first_branch < station.end_branch


@subroutine
def _forget_others(m: Machine) -> None:
    """Take those out of the station who are behind the tagged customer, or all others once it is served."""
    own = m.station_classes[tag_class(m)]
    station, place = m.stations[own.station], value(m, m.tag_place)
    if tag_stage(m) == SERVING:
        for slot in range(m.slot_count):
            if m.slots[slot].branch == station.first_branch:
                assign(m, slot, 0)
        count(m, own, 1)
        if own.phase != NONE:
            assign(m, own.phase + place, 1)
        return
    for at in range(own.queue, station.end_queue):
        queue = m.queues[at]
        kept = place + 1 if at == own.queue else 0
        if m.station_classes[queue.first_class].waiting == NONE:
            count(m, own, kept - queue_length(m, queue))
        while queue_length(m, queue) > kept:
            last = queue_length(m, queue) - 1
            k = class_at(m, queue, last)
            leave_queue(m, k, last)
            count(m, m.station_classes[k], -1)
            m.changed = 0


@subroutine
def narrow(m: Machine, outcome: int) -> int:
    """Cut an outcome's key down, and give the stage of its tagged customer."""
    first = outcome * m.words
    for word in range(m.words):
        m.key[word] = m.outcome_keys[first + word]
    unpack(m)
    stage = tag_stage(m)
    if stage < SERVING:
        return stage
    m.alone, m.sheltered = is_alone(m), is_sheltered(m)
    if m.alone or m.sheltered or (stage == WAITING and m.forgets_behind):
        _forget_others(m)
        m.changed = 0
    for word in range(m.words):
        m.outcome_keys[first + word] = 0
    station = m.stations[m.station_classes[tag_class(m)].station if m.sheltered else 0]
    for slot in range(m.slot_count):
        own = m.slots[slot]
        near = station.first_branch <= own.branch < station.end_branch if m.sheltered else not m.alone
        if own.relevance == OWN or (own.relevance != IRRELEVANT and near):
            m.outcome_keys[first + own.word] += own.value << own.shift
    return stage
