"""The clocks of a mode's changes in a chain: a phase for each that has several."""

from macom.compiler.machine.record import (
    Machine,
)
from macom.compiler.machine.registers import (
    assign,
    draw,
    value,
)
from macom.compiler.machine.rows import (
    NONE,
    ModeRow,
)
from macom.runtime.subroutines import inlined, subroutine


@inlined
def stop_clocks(m: Machine, mode: ModeRow, _state: int) -> None:
    for slot in range(mode.first_clock, mode.end_clock):
        assign(m, slot, 0)


@subroutine
def start_clocks(m: Machine, mode: ModeRow) -> None:
    state = mode.states + value(m, mode.state)
    for at in range(m.first_change[state], m.first_change[state + 1]):
        change = m.mode_changes[at]
        if change.clock != NONE:
            assign(m, change.clock, draw(m, change.first_start, change.end_start))
