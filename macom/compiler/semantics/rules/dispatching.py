"""Routing in the extended machine, through forks and full lines too.

A sender needs one of its links to take the customer, and a fork needs all its tasks to be taken. The search
writes a list of *placements*, and changes nothing else but round-robin turns. `deliver` then carries them
out.
"""

from macom.compiler.machine.record import (
    MAX_PLACEMENTS,
    MAX_WORK,
    TOO_INTRICATE,
    Frame,
    Machine,
    extended,
)
from macom.compiler.machine.registers import (
    choose,
    draw,
    mark,
)
from macom.compiler.machine.rows import (
    FORK,
    FORKED,
    JOIN,
    JOINED,
    NONE,
    NOT_FORKED,
    REFUSED,
    SENDER,
    SHORTEST,
    STATION,
    THROUGH,
)
from macom.compiler.semantics.occupancy import admits, count
from macom.compiler.semantics.rules.routing import mark_offer, next_link, route_plainly
from macom.compiler.semantics.rules.taking import class_after, is_open, may_pass, set_passing
from macom.runtime.subroutines import inlined, subroutine

# What has come of the last step of the search, or that the present frame's link is to be tried.
OPENED, TAKEN, DENIED, TRY = range(4)


@inlined
def _parent(m: Machine) -> int:
    """The placement of the fork whose task is being routed, or NONE."""
    if m.frame_count == 0:
        return NONE
    frame = m.frames[m.frame_count - 1]
    return frame.first_placed if m.nodes[frame.node].kind == FORK else frame.parent


@subroutine
def place(m: Machine, end: int, node: int, customer_class: int) -> None:
    if m.placed == MAX_PLACEMENTS:
        m.fault = TOO_INTRICATE
        return
    own = m.placements[m.placed]
    own.end, own.node, own.customer_class, own.parent = end, node, customer_class, _parent(m)
    own.link = m.frames[m.frame_count - 1].link if m.frame_count else NONE
    m.placed += 1
    if end >= 0 and own.parent != NONE:  # its siblings must find the room taken
        count(m, m.station_classes[end], 1)


@subroutine
def _count_out(m: Machine, first: int) -> None:
    for at in range(first, m.placed):
        own = m.placements[at]
        if own.end >= 0 and own.parent != NONE:
            count(m, m.station_classes[own.end], -1)


@subroutine
def _open(m: Machine, node: int, customer_class: int, line: int, choosy: bool) -> int:
    if m.frame_count == len(m.frames):
        m.fault = TOO_INTRICATE
        return DENIED
    frame, first_placed = m.frames[m.frame_count], m.placed
    if line != NONE or m.nodes[node].kind == FORK:
        place(m, FORKED if line == NONE else THROUGH, node, customer_class)
    frame.node, frame.link, frame.customer_class, frame.line = node, NONE, customer_class, line
    frame.choosy = choosy or (m.frame_count > 0 and m.frames[m.frame_count - 1].choosy != 0)
    frame.parent, frame.first_placed, frame.first_mark = _parent(m), first_placed, m.marked
    set_passing(m, line, True)
    m.frame_count += 1
    return OPENED


@subroutine
def _answer(m: Machine, k: int, taken: bool, depth: int) -> int:
    """Note a station's answer to an offer that came by so many frames."""
    if depth:
        mark_offer(m, m.station_classes[k], taken)
    if taken:
        return TAKEN
    for step in range(depth):
        m.refused_links[step] = m.links[m.frames[step].link].counter
    m.refuser, m.refused_length = k, depth
    return DENIED


@subroutine
def _offer(m: Machine, node: int, customer_class: int) -> int:
    target = m.nodes[node]
    if target.kind in (SENDER, FORK):
        return _open(m, node, customer_class, NONE, False)
    if target.kind != STATION:
        place(m, JOINED if target.kind == JOIN else target.exit, node, customer_class)
        return TAKEN
    k = m.class_rows[target.class_rows + customer_class]
    taken = admits(m, m.station_classes[k])
    if not taken and may_pass(m, k):
        return _open(m, node, customer_class, k, True)
    verdict = _answer(m, k, taken, m.frame_count)
    if taken:
        place(m, k, node, customer_class)
    return verdict


@subroutine
def _go_on(m: Machine, frame: Frame, verdict: int) -> int:
    """The next step of a sender, or of a line that is being passed."""
    node = m.nodes[frame.node]
    if verdict == TAKEN:
        mark(m, m.links[frame.link].counter)
    else:
        m.choosy = frame.choosy != 0 or node.rule == SHORTEST
        if verdict == DENIED and m.choosy:  # a fork has failed, and a try that fails is no offer
            m.links[frame.link].barred, m.barred[m.barred_count] = True, frame.link
            m.barred_count += 1
            m.marked, frame.link = frame.first_mark, NONE
            m.refused_length = 0
        frame.link = next_link(m, node, frame.link, frame.customer_class)
        if frame.link != NONE:
            return TRY
        verdict, m.placed = DENIED, frame.first_placed
    if frame.line == NONE:
        return verdict
    set_passing(m, frame.line, False)
    return _answer(m, frame.line, verdict == TAKEN, m.frame_count - 1)


@subroutine
def _add_tasks(m: Machine, at: int) -> None:
    for _ in range(draw(m, m.links[at].first_count, m.links[at].end_count)):
        if m.task_count == MAX_PLACEMENTS:
            m.fault = TOO_INTRICATE
            break
        m.task_links[m.task_count] = at
        m.task_count += 1


@subroutine
def _make_tasks(m: Machine, frame: Frame) -> None:
    node, frame.next_task, undrawn = m.nodes[frame.node], m.task_count, 0
    for at in range(node.first_link, node.end_link):
        m.links[at].undrawn = is_open(m, m.links[at], frame.customer_class)
        if m.links[at].undrawn and node.first_branches == node.end_branches:
            _add_tasks(m, at)
        else:
            undrawn += m.links[at].undrawn
    for _ in range(min(draw(m, node.first_branches, node.end_branches), undrawn) if undrawn else 0):
        for at in range(node.first_link, node.end_link):
            m.weights[at - node.first_link] = m.links[at].undrawn
        at = node.first_link + choose(m, node.end_link - node.first_link)
        m.links[at].undrawn = False
        _add_tasks(m, at)
    frame.end_task = m.task_count
    if not m.fault:
        m.placements[frame.first_placed].tasks = frame.end_task - frame.next_task


@subroutine
def _go_on_forking(m: Machine, frame: Frame, verdict: int) -> int:
    if verdict == OPENED:
        _make_tasks(m, frame)
        verdict, m.refuser = DENIED, NONE
        more = frame.next_task < frame.end_task
    else:
        more = verdict == TAKEN and frame.next_task < frame.end_task
    if verdict == TAKEN:
        mark(m, m.links[frame.link].counter)
    if more and not m.fault:
        frame.link, frame.next_task, m.refuser = m.task_links[frame.next_task], frame.next_task + 1, NONE
        return TRY
    if verdict == TAKEN:
        return TAKEN
    # Of all the offers, only the one that was refused has been made.
    _count_out(m, frame.first_placed)
    m.placed, m.marked, m.refused_length = frame.first_placed, frame.first_mark, 0
    mark(m, m.nodes[frame.node].counters + NOT_FORKED)
    if m.refuser != NONE:
        mark_offer(m, m.station_classes[m.refuser], False)
    return DENIED


@subroutine
def dispatch(m: Machine, node: int, customer_class: int, onward: bool, choosy: bool) -> int:
    """Offer a customer to a node, or with `onward` to its links. Gives the first end, or REFUSED.

    `m.refuser` is then the station class that refused last, unless a fork has refused since.
    """
    first, m.frame_count, m.task_count, m.refuser, m.refused_length = m.placed, 0, 0, NONE, 0
    verdict = _open(m, node, customer_class, NONE, choosy) if onward else _offer(m, node, customer_class)
    while m.frame_count:
        frame = m.frames[m.frame_count - 1]
        forking = m.nodes[frame.node].kind == FORK
        verdict = _go_on_forking(m, frame, verdict) if forking else _go_on(m, frame, verdict)
        m.work += 1
        if m.work > MAX_WORK or m.fault:
            m.fault, m.frame_count = m.fault or TOO_INTRICATE, 0
        elif verdict == TRY:
            link = m.links[frame.link]
            verdict = _offer(m, link.target, class_after(link, frame.customer_class))
        else:
            m.frame_count -= 1
    _count_out(m, first)
    for at in range(m.barred_count):
        m.links[m.barred[at]].barred = False
    m.barred_count, m.choosy = 0, False
    if m.refused_length == 0:
        m.refuser = NONE
    return m.placements[first].end if verdict == TAKEN and not m.fault else REFUSED


@inlined
def _route(m: Machine, sender: int, customer_class: int) -> int:
    m.placed = 0
    return dispatch(m, sender, customer_class, True, False)


route = extended(route_plainly, _route)
"""Where a customer from this node is to go. `deliver` takes that."""


@inlined
def _if_it_admits(m: Machine, k: int) -> int:
    return k if admits(m, m.station_classes[k]) else REFUSED


@inlined
def _if_it_takes(m: Machine, k: int) -> int:
    own, m.placed = m.station_classes[k], 0
    return dispatch(m, m.stations[own.station].place, own.customer_class, False, False)


route_to = extended(_if_it_admits, _if_it_takes)
"""The same for a customer who waits for this station class."""
