"""Tasks in a chain. They are never lost, and the numbers at the stations tell when a customer is whole.

The customers of a fork's class are whole in the order in which they came. So while the tagged one is split,
its place is the number ahead of it.
"""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.record import SPLIT, TRAVELLING, Machine, Placement
from macom.compiler.machine.registers import add, assign, mark, value
from macom.compiler.machine.rows import DEPARTED, LOST, NONE, PASSED, Match
from macom.compiler.semantics.counted.queues import end_journey, set_tag, tag_class, tag_stage
from macom.runtime.subroutines import inlined, subroutine


@inlined
def begin_family(m: Machine, fork: Placement) -> int:
    if tag_stage(m) == TRAVELLING:
        origin = m.nodes[fork.node].matches + fork.customer_class
        set_tag(m, SPLIT, int(factor(m, m.matches[origin].completes)))
        assign(m, m.tag_class, origin)
    return NONE


@subroutine
def _completes(m: Machine, match: Match) -> bool:
    if factor(m, match.completes) == 0:
        return False
    if tag_stage(m) == SPLIT and tag_class(m) == match.origin:
        if value(m, m.tag_place) == 0:
            set_tag(m, TRAVELLING, 0)
        else:
            add(m, m.tag_place, -1)
    return True


@inlined
def rejoin(m: Machine, task: Placement) -> int:
    match = m.matches[m.links[task.link].matches + task.customer_class]
    if match.goes_on == NONE:
        return task.customer_class
    if not _completes(m, match):
        return NONE
    mark(m, m.nodes[task.node].counters + PASSED)
    return match.goes_on


@inlined
def drop_out(m: Machine, lost: bool) -> None:
    if lost and m.lost_counter != NONE:
        mark(m, m.lost_counter)
    end_journey(m, LOST if lost else DEPARTED)


@inlined
def leave_network(m: Machine, own: Placement) -> None:
    if m.tagged_class != NONE and m.links[own.link].matches != NONE:
        _completes(m, m.matches[m.links[own.link].matches + own.customer_class])
    drop_out(m, own.end == LOST)
