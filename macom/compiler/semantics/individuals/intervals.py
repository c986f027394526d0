"""The schedule in a simulation: its values, and a *bank* of counters for each of its intervals.

What the ordinary counters gather is moved to an interval's bank when that ends. A customer's own times go
straight to the bank of the interval in which it came. A last bank takes what belongs to no interval.
"""

from macom.compiler.machine.formulas import CONSTANT
from macom.compiler.machine.record import extension
from macom.compiler.machine.simulator import ExtendedSimulator
from macom.compiler.machine.timers import TURNING, cancel, schedule
from macom.runtime.subroutines import inlined, subroutine


@inlined
def spare_bank(m: ExtendedSimulator) -> int:
    return (m.interval_count + 1) * m.bank_size


@inlined
def take_bank(m: ExtendedSimulator) -> int:
    """For a time that begins now."""
    m.followed += m.bank != spare_bank(m)
    return m.bank


@inlined
def return_bank(m: ExtendedSimulator, bank: int) -> None:
    m.followed -= bank != spare_bank(m)


@extension
def bank_of(m: ExtendedSimulator, who: int) -> int:
    return m.persons[who].bank


@subroutine
def load_values(m: ExtendedSimulator, place: int) -> None:
    """Write those of this interval into the code."""
    first = m.first_end + m.interval_count + place * m.value_count - 1
    for at in range(m.code_count):
        if m.code[at].operation == CONSTANT and m.code[at].slot:
            m.code[at].number = m.values[first + m.code[at].slot]


@subroutine
def open_interval(m: ExtendedSimulator, interval: int) -> bool:
    """Bank what has been counted, and set the timer for the next turn. False if the schedule is over."""
    for at in range(m.bank_size):
        if m.counters[at] != 0:
            m.counters[m.bank + at] += m.counters[at]
            m.counters[at] = 0
    m.interval, timer = interval, m.first_clock + m.change_count
    if interval == m.interval_count and not m.repeats:
        m.bank = spare_bank(m)
        cancel(m, timer)
        return False
    periods, place = divmod(interval, m.interval_count)
    m.bank, period = (place + 1) * m.bank_size, m.values[m.first_end + m.interval_count - 1]
    load_values(m, place)
    schedule(m, timer, periods * period + m.values[m.first_end + place], TURNING)
    return True
