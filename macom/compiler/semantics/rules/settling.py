"""The end of a step: changes of modes, free servers, held customers and lines, until nothing moves.

The extended machine does this move by move, and keeps in slots how far it has come.
"""

from macom.compiler.machine.record import (
    ENDLESS_LOOP,
    Machine,
    extended,
    extension,
)
from macom.compiler.machine.registers import (
    assign,
    value,
)
from macom.compiler.machine.rows import (
    NONE,
    QUEUED,
    ROUTED,
    SENDING,
    SETTLED,
)
from macom.compiler.semantics.customers import run_clocks
from macom.compiler.semantics.rules.admission import deliver
from macom.compiler.semantics.rules.blocking import release
from macom.compiler.semantics.rules.groups import unload_next
from macom.compiler.semantics.rules.lines import send_one, top_up_lines
from macom.compiler.semantics.rules.modes import change_modes, confirm_changes
from macom.compiler.semantics.rules.servers import start_any
from macom.runtime.subroutines import inlined, subroutine

# Customers go from line to line so many times over, at most, in a step that has an end.
_MOST_MOVES, _MOST_MOVES_EACH = 2_000, 20


@inlined
def _end_plainly(m: Machine, end: int) -> None:
    deliver(m, end)
    release(m)


@inlined
def _leave_to_settle(m: Machine, end: int) -> None:
    if not m.alone:
        confirm_changes(m)
        deliver(m, end)


end_step = extended(_end_plainly, _leave_to_settle)
"""After a routing with this end, or with NONE. In the extended machine, `move_on` must then do the rest."""


@subroutine
def move_on(m: Machine) -> None:
    """Make the next move of a step that is not settled."""
    stage, unloading = value(m, m.stage), m.unloader != NONE and value(m, m.unloader) != 0
    sending, released = stage == SENDING or (stage == QUEUED and unloading), False
    if unloading and not sending:
        unload_next(m)
        return
    if not sending:
        change_modes(m)
        if start_any(m):
            return
        released = release(m)
    if send_one(m):
        change_modes(m)
        assign(m, m.stage, QUEUED if unloading else SENDING)
    elif sending or released:
        assign(m, m.stage, ROUTED)
    else:
        assign(m, m.stage, SETTLED)
        assign(m, m.dropped, 0)
        run_clocks(m)
        top_up_lines(m)


@subroutine
def most_moves(m: Machine) -> int:
    """A step that takes more from the present state is taken to go on for ever."""
    customers = 0
    for index in range(m.station_count):
        station = m.stations[index]
        customers += value(m, station.population) + (station.reserve if station.crowd else 0)
    return _MOST_MOVES + _MOST_MOVES_EACH * customers


@extension
def before_arrival(m: Machine) -> None:
    """Between the customers of a batch, held ones go on, and one who has entered a line is tried."""
    stage = value(m, m.stage)
    if stage != SETTLED:
        release(m)
    moves = 0
    while stage == QUEUED and send_one(m):
        change_modes(m)
        moves += 1
        if moves > _MOST_MOVES and moves > most_moves(m):
            m.fault = m.fault or ENDLESS_LOOP
