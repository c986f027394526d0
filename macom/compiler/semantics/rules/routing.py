"""Where a customer goes from a sender: through conexes, to a station or an exit, or nowhere."""

from macom.compiler.machine.formulas import factor
from macom.compiler.machine.record import MAX_WORK, TOO_INTRICATE, Machine, extension
from macom.compiler.machine.registers import assign, choose, mark, mark_seen, value
from macom.compiler.machine.rows import (
    ENDLESS,
    EXIT,
    NONE,
    OFFERS,
    OVERFLOW,
    REFUSALS,
    REFUSED,
    ROUND_ROBIN,
    SENDER,
    SHORTEST,
    ClassRow,
    LinkRow,
    Node,
)
from macom.compiler.semantics.occupancy import admits
from macom.compiler.semantics.rules.taking import class_after, is_open, would_take
from macom.runtime.subroutines import inlined, subroutine


@extension
def _is_choosy(m: Machine) -> bool:
    return m.choosy != 0


@extension
def _would_refuse(m: Machine, link: LinkRow, customer_class: int) -> bool:
    """Behind a line, and under `shortest`, such a link counts as closed."""
    return m.choosy != 0 and (
        link.barred != 0 or not would_take(m, link.target, class_after(link, customer_class), False)
    )


@inlined
def _is_open(m: Machine, link: LinkRow, customer_class: int) -> bool:
    return is_open(m, link, customer_class) and not _would_refuse(m, link, customer_class)


@subroutine
def _shortest(m: Machine, node: Node, customer_class: int) -> int:
    links = node.end_link - node.first_link
    fewest = ENDLESS
    for at in range(links):
        link = m.links[node.first_link + at]
        present = ENDLESS
        if _is_open(m, link, customer_class):
            station_class = m.station_classes[
                m.class_rows[m.nodes[link.target].class_rows + class_after(link, customer_class)]
            ]
            if _is_choosy(m) or admits(m, station_class):
                station = m.stations[station_class.station]
                present = max(value(m, station.population), station.crowd)
        m.weights[at] = present
        fewest = min(fewest, present)
    if fewest == ENDLESS:
        return NONE
    total = 0.0
    for at in range(links):
        if m.weights[at] == fewest:
            total += factor(m, m.links[node.first_link + at].weight)
    for at in range(links):
        if m.weights[at] != fewest:
            m.weights[at] = 0.0
        else:
            m.weights[at] = factor(m, m.links[node.first_link + at].weight) if total > 0 else 1.0
    return node.first_link + choose(m, links)


@subroutine
def _in_turn(m: Machine, node: Node, customer_class: int) -> int:
    links = node.end_link - node.first_link
    turn = value(m, node.turn)
    for step in range(links):
        at = (turn + step) % links
        if _is_open(m, m.links[node.first_link + at], customer_class):
            assign(m, node.turn, (at + 1) % links)
            return node.first_link + at
    return NONE


@subroutine
def _at_random(m: Machine, node: Node, customer_class: int) -> int:
    links = node.end_link - node.first_link
    for at in range(links):
        link = m.links[node.first_link + at]
        m.weights[at] = factor(m, link.weight) if _is_open(m, link, customer_class) else 0.0
    taken = choose(m, links)
    return NONE if taken == NONE else node.first_link + taken


@inlined
def next_link(m: Machine, node: Node, tried: int, customer_class: int) -> int:
    """The link to try after `tried`, which is NONE at first. Only an overflow conex tries again."""
    if node.rule == OVERFLOW:
        for at in range(node.first_link if tried == NONE else tried + 1, node.end_link):
            if (node.always_open and not _is_choosy(m)) or _is_open(m, m.links[at], customer_class):
                return at
        return NONE
    if tried != NONE:
        return NONE
    if node.rule == SHORTEST:
        return _shortest(m, node, customer_class)
    if node.rule == ROUND_ROBIN:
        return _in_turn(m, node, customer_class)
    return _at_random(m, node, customer_class)


@inlined
def mark_offer(m: Machine, station_class: ClassRow, admitted: bool) -> None:
    population = m.stations[station_class.station].population
    mark(m, station_class.counters + OFFERS)
    mark_seen(m, population)
    if station_class.number != population:
        mark_seen(m, station_class.number)
    for at in range(station_class.first_holding, station_class.end_holding):
        mark_seen(m, m.holdings[at].slot)
    if not admitted:
        mark(m, station_class.counters + REFUSALS)


@inlined
def route_plainly(m: Machine, sender: int, customer_class: int) -> int:
    """The station class that will admit a customer from this node, or else DEPARTED, LOST or REFUSED.

    Of the state, only round-robin turns change. A refusal sets `m.refuser`.
    """
    m.refuser = NONE
    depth, at = 0, NONE
    while True:
        at = next_link(m, m.nodes[sender], at, customer_class)
        if at == NONE:
            if depth == 0:
                return REFUSED
            m.work += 1
            if m.work > MAX_WORK:
                m.fault = TOO_INTRICATE
                return REFUSED
            depth -= 1
            frame = m.frames[depth]
            sender, at, customer_class = frame.node, frame.link, frame.customer_class
            continue
        link, frame = m.links[at], m.frames[depth]
        target = m.nodes[link.target]
        frame.link = at
        if target.kind == SENDER:
            frame.node, frame.customer_class = sender, customer_class
            sender, at, customer_class = link.target, NONE, class_after(link, customer_class)
            depth += 1
            continue
        end, taken = target.exit, True
        if target.kind != EXIT:
            end = m.class_rows[target.class_rows + class_after(link, customer_class)]
            taken = admits(m, m.station_classes[end])
            if m.counting:
                mark_offer(m, m.station_classes[end], taken)
        if m.counting:
            for step in range(depth + 1):
                counter = m.links[m.frames[step].link].counter
                if taken:
                    mark(m, counter)
                m.refused_links[step] = counter
            m.refused_length = depth + 1
        if taken:
            return end
        m.refuser = end
