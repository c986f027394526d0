"""Whether an element would take a customer: what a line asks before it lets one go."""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.record import (
    MAX_WORK,
    TOO_INTRICATE,
    Machine,
)
from macom.compiler.machine.registers import (
    value,
)
from macom.compiler.machine.rows import (
    NONE,
    RANDOM,
    SENDER,
    STATION,
    LinkRow,
    Node,
)
from macom.compiler.semantics.occupancy import admits, count
from macom.runtime.subroutines import inlined, subroutine


@inlined
def is_open(m: Machine, link: LinkRow, customer_class: int) -> bool:
    return (link.only == NONE or link.only == customer_class) and factor(m, link.when) != 0


@inlined
def class_after(link: LinkRow, customer_class: int) -> int:
    return customer_class if link.becomes == NONE else link.becomes


@subroutine
def may_pass(m: Machine, k: int) -> bool:
    """Whether an arrival who finds no room is at a line, and is tried before any who could go instead."""
    own = m.station_classes[k]
    station, queue = m.stations[own.station], m.queues[own.queue]
    if not station.is_line or station.passing:
        return False
    if station.overtaking:
        return queue.newest_first != 0 or value(m, own.number) == 0
    for other in range(station.first_class, queue.first_class if queue.newest_first else queue.end_class):
        if value(m, m.station_classes[other].number):
            return False
    return True


@subroutine
def set_passing(m: Machine, k: int, passing: bool) -> None:
    """While such an arrival is tried, it counts as being in the line. For NONE, nothing happens."""
    if k != NONE:
        m.stations[m.station_classes[k].station].passing = passing
        count(m, m.station_classes[k], 1 if passing else -1)


@inlined
def _can_be_chosen(m: Machine, node: Node, link: LinkRow, customer_class: int) -> bool:
    return (
        not link.barred
        and is_open(m, link, customer_class)
        and (node.rule != RANDOM or factor(m, link.weight) > 0)
    )


@subroutine
def would_take(m: Machine, target: int, customer_class: int, onward: bool) -> bool:
    """Whether some way leads from this node, or with `onward` from its links, to one that takes the customer.

    A fork is taken to. Whether the tasks fit shows only when they are routed.
    """
    depth = 0
    while True:
        node, line, taken = m.nodes[target], NONE, False
        if node.kind == STATION and not onward:
            k = m.class_rows[node.class_rows + customer_class]
            taken = admits(m, m.station_classes[k])
            line = k if not taken and may_pass(m, k) else NONE
        elif node.kind != SENDER and not onward:
            taken = True
        m.work += 1
        if depth == len(m.probes) or m.work > MAX_WORK:
            m.fault, taken = TOO_INTRICATE, True
        if not taken and (onward or line != NONE or node.kind == SENDER):
            probe = m.probes[depth]
            probe.node, probe.link, probe.customer_class, probe.line = (
                target,
                node.first_link,
                customer_class,
                line,
            )
            set_passing(m, line, True)
            depth += 1
        onward = False
        while depth:
            probe = m.probes[depth - 1]
            if taken or probe.link == m.nodes[probe.node].end_link:
                set_passing(m, probe.line, False)
                depth -= 1
                continue
            link = m.links[probe.link]
            probe.link += 1
            if _can_be_chosen(m, m.nodes[probe.node], link, probe.customer_class):
                target, customer_class = link.target, class_after(link, probe.customer_class)
                break
        if depth == 0:
            return taken and not m.fault
