"""Where a customer goes from a sender: through conexes, to a station or an exit, or nowhere."""

from macom.compiler.formulas import factor
from macom.compiler.machine import (
    ENDLESS,
    EXIT,
    MAX_WORK,
    NONE,
    OFFERS,
    OVERFLOW,
    REFUSALS,
    REFUSED,
    ROUND_ROBIN,
    SENDER,
    SHORTEST,
    TOO_INTRICATE,
    Record,
)
from macom.compiler.registers import assign, choose, mark, mark_seen, value
from macom.compiler.stations import admits
from macom.compiler.subroutines import inlined, subroutine


@inlined
def _is_open(m: Record, link: Record, customer_class: int) -> bool:
    return (link.only == NONE or link.only == customer_class) and factor(m, link.when) != 0


@inlined
def _class_after(link: Record, customer_class: int) -> int:
    return customer_class if link.becomes == NONE else link.becomes


@subroutine
def _shortest(m: Record, node: Record, customer_class: int) -> int:
    links = node.end_link - node.first_link
    fewest = ENDLESS
    for at in range(links):
        link = m.links[node.first_link + at]
        present = ENDLESS
        if _is_open(m, link, customer_class):
            group = m.groups[m.group_of[m.nodes[link.target].groups + _class_after(link, customer_class)]]
            if admits(m, group):
                present = value(m, m.stations[group.station].population)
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
def _in_turn(m: Record, node: Record, customer_class: int) -> int:
    links = node.end_link - node.first_link
    turn = value(m, node.turn)
    for step in range(links):
        at = (turn + step) % links
        if _is_open(m, m.links[node.first_link + at], customer_class):
            assign(m, node.turn, (at + 1) % links)
            return node.first_link + at
    return NONE


@subroutine
def _at_random(m: Record, node: Record, customer_class: int) -> int:
    links = node.end_link - node.first_link
    for at in range(links):
        link = m.links[node.first_link + at]
        m.weights[at] = factor(m, link.weight) if _is_open(m, link, customer_class) else 0.0
    taken = choose(m, links)
    return NONE if taken == NONE else node.first_link + taken


@inlined
def _next_link(m: Record, node: Record, tried: int, customer_class: int) -> int:
    """The link to try after `tried`, which is NONE at first. Only an overflow conex tries again."""
    if node.rule == OVERFLOW:
        for at in range(node.first_link if tried == NONE else tried + 1, node.end_link):
            if node.plain or _is_open(m, m.links[at], customer_class):
                return at
        return NONE
    if tried != NONE:
        return NONE
    if node.rule == SHORTEST:
        return _shortest(m, node, customer_class)
    if node.rule == ROUND_ROBIN:
        return _in_turn(m, node, customer_class)
    return _at_random(m, node, customer_class)


@subroutine
def _mark_offer(m: Record, group: Record, admitted: bool) -> None:
    population = m.stations[group.station].population
    mark(m, group.counters + OFFERS)
    mark_seen(m, population)
    if group.number != population:
        mark_seen(m, group.number)
    for at in range(group.first_holding, group.end_holding):
        mark_seen(m, m.holdings[at].slot)
    if not admitted:
        mark(m, group.counters + REFUSALS)


@inlined
def route(m: Record, sender: int, customer_class: int) -> int:
    """The group that will admit a customer from this node, or else DEPARTED, LOST or REFUSED.

    Of the state, only round-robin turns change. After a refusal, `m.refuser` is the group that refused last.
    """
    m.refuser = NONE
    depth, at = 0, NONE
    while True:
        at = _next_link(m, m.nodes[sender], at, customer_class)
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
            sender, at, customer_class = link.target, NONE, _class_after(link, customer_class)
            depth += 1
            continue
        end, taken = target.index, True
        if target.kind != EXIT:
            end = m.group_of[target.groups + _class_after(link, customer_class)]
            taken = admits(m, m.groups[end])
            if m.counting:
                _mark_offer(m, m.groups[end], taken)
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
