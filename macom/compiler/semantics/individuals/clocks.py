"""The clocks of a mode's changes in a simulation: a timer for each, which can pause."""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.registers import (
    value,
)
from macom.compiler.machine.rows import (
    NONE,
    ModeRow,
)
from macom.compiler.machine.sampling import draw_time
from macom.compiler.machine.simulator import ExtendedSimulator
from macom.compiler.machine.timers import CHANGING, cancel, schedule
from macom.runtime.subroutines import subroutine


@subroutine
def stop_clocks(m: ExtendedSimulator, mode: ModeRow, state: int) -> None:
    for at in range(m.first_change[mode.states + state], m.first_change[mode.states + state + 1]):
        cancel(m, m.first_clock + at)


@subroutine
def start_clocks(m: ExtendedSimulator, mode: ModeRow) -> None:
    """They begin to run when the step has ended."""
    state = mode.states + value(m, mode.state)
    for at in range(m.first_change[state], m.first_change[state + 1]):
        if m.mode_changes[at].timed:
            m.persons[m.first_clock + at].work = draw_time(m, m.change_times[at])[0]


@subroutine
def run_clocks(m: ExtendedSimulator) -> None:
    """Let those run whose conditions hold, and pause the others."""
    for index in range(m.mode_count):
        state = m.modes[index].states + value(m, m.modes[index].state)
        for at in range(m.first_change[state], m.first_change[state + 1]):
            change, timer = m.mode_changes[at], m.first_clock + at
            runs = change.timed != 0 and factor(m, change.when) != 0
            if runs and m.timers[timer].entry == NONE:
                schedule(m, timer, m.now + m.persons[timer].work, CHANGING)
            elif not runs and m.timers[timer].entry != NONE:
                m.persons[timer].work = max(m.timers[timer].due - m.now, 0.0)
                cancel(m, timer)
