"""The changes of modes.

Those that a service's end brings about are made before its customer is routed. If it is refused and stays,
they are taken back. So a change is first only made, and counts and restarts its clocks when it is confirmed.
"""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.record import (
    ENDLESS_LOOP,
    Machine,
    extension,
)
from macom.compiler.machine.registers import (
    assign,
    mark,
    value,
)
from macom.compiler.machine.rows import (
    NONE,
)
from macom.compiler.semantics.customers import start_clocks, stop_clocks
from macom.runtime.subroutines import inlined, subroutine


@subroutine
def make_change(m: Machine, at: int) -> None:
    change = m.mode_changes[at]
    assign(m, m.modes[change.mode].state, change.target)
    m.made[m.made_count] = at
    m.made_count += 1
    if m.made_count == len(m.made) and not m.fault:
        m.fault, m.fault_at = ENDLESS_LOOP, m.modes[change.mode].node


@subroutine
def _first_due(m: Machine) -> int:
    for index in range(m.mode_count):
        mode = m.modes[index]
        state = mode.states + value(m, mode.state)
        for at in range(m.first_change[state], 0 if mode.frozen else m.first_change[state + 1]):
            if not m.mode_changes[at].timed and factor(m, m.mode_changes[at].when) != 0:
                return at
    return NONE


@extension
def make_changes(m: Machine) -> None:
    """All that take no time."""
    while not (m.fault or m.alone):
        at = _first_due(m)
        if at == NONE:
            return
        make_change(m, at)


@extension
def retract_changes(m: Machine) -> None:
    while m.made_count and not m.fault:
        m.made_count -= 1
        change = m.mode_changes[m.made[m.made_count]]
        assign(m, m.modes[change.mode].state, change.origin)


@extension
def confirm_changes(m: Machine) -> None:
    if m.made_count == 0 or m.fault:
        return
    for at in range(m.made_count):
        change = m.mode_changes[m.made[at]]
        mark(m, change.counter)
        stop_clocks(m, m.modes[change.mode], change.origin)
        m.modes[change.mode].entered = True
    for at in range(m.made_count):
        mode = m.modes[m.mode_changes[m.made[at]].mode]
        if mode.entered:
            mode.entered = False
            start_clocks(m, mode)
    m.made_count = 0


@inlined
def change_modes(m: Machine) -> None:
    make_changes(m)
    confirm_changes(m)
