"""Tasks in a simulation: each knows its family, and so is matched with its own siblings."""

from macom.compiler.machine.record import (
    TOO_MANY_CUSTOMERS,
    Placement,
)
from macom.compiler.machine.registers import (
    add,
    mark,
)
from macom.compiler.machine.rows import (
    LOST,
    NONE,
    PASSED,
    SPANS,
)
from macom.compiler.machine.simulator import ExtendedSimulator, Family
from macom.compiler.semantics.individuals.journeys import hand_in_ticket
from macom.runtime.subroutines import inlined, subroutine


@subroutine
def _close(m: ExtendedSimulator, family: Family) -> None:
    """Its customer goes on or is gone. Tasks that are left vanish at the join."""
    fork, family.is_open = m.nodes[family.fork], False
    add(m, fork.gauge, -1)
    if fork.join != NONE:
        add(m, m.nodes[fork.join].gauge, -family.gathered)
    if family.parent == NONE:
        add(m, m.surplus, 1)
        m.ticket = family.ticket


@inlined
def _one_less(m: ExtendedSimulator) -> None:
    """Count a task of `m.family` out, and turn to the family of its customer."""
    index, family = m.family, m.families[m.family]
    m.family, family.left = family.parent, family.left - 1
    if family.left == 0:
        family.parent, m.free_family = m.free_family, index


@subroutine
def drop_out(m: ExtendedSimulator, lost: bool) -> None:
    """The one who is on its way leaves the network. If it is a task, that may be the end of its customer."""
    while m.family != NONE:
        family = m.families[m.family]
        joins = m.nodes[family.fork].join != NONE
        lost = family.bereaved = lost or joins or family.bereaved != 0
        ends = family.is_open != 0 and (family.left <= family.missing if joins else family.left == 1)
        if ends:
            _close(m, family)
        _one_less(m)
        if not ends:
            m.family = NONE
            return
    if lost and m.lost_counter != NONE:
        mark(m, m.lost_counter)
    hand_in_ticket(m, lost)


@inlined
def leave_network(m: ExtendedSimulator, own: Placement) -> None:
    drop_out(m, own.end == LOST)


@subroutine
def begin_family(m: ExtendedSimulator, fork: Placement) -> int:
    """Of the one who is on its way."""
    index, node = m.free_family, m.nodes[fork.node]
    if index != NONE:
        m.free_family = m.families[index].parent
    elif m.families_used < len(m.families):
        index, m.families_used = m.families_used, m.families_used + 1
    else:
        index, m.fault = 0, TOO_MANY_CUSTOMERS
    family = m.families[index]
    family.parent, family.fork, family.customer_class, family.began = (
        m.family,
        fork.node,
        fork.customer_class,
        m.now,
    )
    family.left, family.missing = fork.tasks, fork.tasks if node.needed == NONE else node.needed
    family.gathered, family.is_open, family.bereaved = 0, True, False
    add(m, node.gauge, 1)
    if m.family == NONE:
        add(m, m.surplus, -1)
        family.ticket, m.ticket = m.ticket, NONE
    if family.missing > family.left:
        _close(m, family)
        drop_out(m, True)
    return index


@subroutine
def rejoin(m: ExtendedSimulator, task: Placement) -> int:
    if m.family == NONE or m.nodes[m.families[m.family].fork].join != task.node:
        return task.customer_class
    family, join, whole = m.families[m.family], m.nodes[task.node], False
    if family.is_open:
        family.missing, family.gathered = family.missing - 1, family.gathered + 1
        add(m, join.gauge, 1)
        whole = family.missing == 0
    if whole:
        _close(m, family)
        mark(m, join.counters + PASSED)
        m.counters[join.counters + SPANS] += m.now - family.began
    _one_less(m)
    return family.customer_class if whole else NONE
