"""The customers who are held after their service.

They stand in one list. An entry names a customer's station class, the one that it awaits, and at a bulk
station the server. Entries are sorted by the `rank` of the awaited station, so that the order of those who
cannot compete is not kept.
"""

from macom.compiler.machine.record import (
    Machine,
)
from macom.compiler.machine.registers import (
    add,
    insert_at,
    mark,
    value,
)
from macom.compiler.machine.rows import (
    NONE,
    StationRow,
)
from macom.compiler.semantics.customers import note_held
from macom.runtime.subroutines import inlined, subroutine


@inlined
def held_entry(m: Machine, k: int, awaited: int, server: int) -> int:
    return (server * (m.class_count + 1) + k) * (m.class_count + 1) + awaited + 1


@inlined
def held_at(m: Machine, place: int) -> tuple[int, int, int]:
    """The three parts of an entry."""
    entry, base = value(m, m.held_list + place), m.class_count + 1
    return entry // base % base, entry % base - 1, entry // base // base


@inlined
def _rank(m: Machine, awaited: int) -> int:
    return 0 if awaited == NONE else m.stations[m.station_classes[awaited].station].rank


@inlined
def promise_links(m: Machine) -> None:
    """Count the links to the refusing station now: the held customer will take them in the end."""
    for step in range(m.refused_length if m.refuser != NONE else 0):
        mark(m, m.refused_links[step])


@subroutine
def hold(m: Machine, k: int, who: int, server: int) -> None:
    """Of the customer who has just been refused."""
    place = held = value(m, m.held_count)
    while place > 0 and _rank(m, held_at(m, place - 1)[1]) > _rank(m, m.refuser):
        place -= 1
    insert_at(m, m.held_list, place, held + 1, held_entry(m, k, m.refuser, server))
    add(m, m.held_count, 1)
    add(m, m.station_classes[k].blocked, 1)
    promise_links(m)
    note_held(m, place, who)


@subroutine
def holds_anybody(m: Machine, station: StationRow, server: int) -> bool:
    """Whether this server of a bulk station does."""
    for place in range(0 if m.held_count == NONE else value(m, m.held_count)):
        k, _, own = held_at(m, place)
        if own == server and station.first_class <= k < station.end_class:
            return True
    return False
