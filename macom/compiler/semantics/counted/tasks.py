"""Tasks in a chain. They are never lost, and the numbers at the stations tell when a customer is whole."""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.record import (
    Machine,
    Placement,
)
from macom.compiler.machine.registers import (
    mark,
)
from macom.compiler.machine.rows import (
    NONE,
    PASSED,
)
from macom.runtime.subroutines import inlined


@inlined
def begin_family(_m: Machine, _fork: Placement) -> int:
    return NONE


@inlined
def rejoin(m: Machine, task: Placement) -> int:
    match = m.matches[m.links[task.link].matches + task.customer_class]
    if match.goes_on == NONE:
        return task.customer_class
    if factor(m, match.completes) == 0:
        return NONE
    mark(m, m.nodes[task.node].counters + PASSED)
    return match.goes_on


@inlined
def drop_out(m: Machine, lost: bool) -> None:
    if lost and m.lost_counter != NONE:
        mark(m, m.lost_counter)
