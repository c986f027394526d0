"""Which customer of which line goes next."""

from macom.compiler.machine.record import (
    Machine,
    extension,
)
from macom.compiler.machine.registers import (
    choose,
    mark,
    undo,
    value,
)
from macom.compiler.machine.rows import (
    CLOSED,
    COMPLETIONS,
    EXHAUSTED,
    NONE,
    REFUSED,
    StationRow,
)
from macom.compiler.semantics.customers import (
    before_change,
    end_wait,
    first_able,
    note_departure,
    take_first,
    top_up,
)
from macom.compiler.semantics.occupancy import Counters, admits, count, waiting
from macom.compiler.semantics.rules.admission import deliver
from macom.compiler.semantics.rules.dispatching import dispatch
from macom.compiler.semantics.rules.taking import would_take
from macom.runtime.subroutines import subroutine


@subroutine
def _ready_queue(m: Machine, line: StationRow) -> int:
    """The first queue from which somebody could go, with `able` set for its classes; or NONE."""
    for at in range(line.first_queue, line.end_queue):
        queue, ready, occupied = m.queues[at], False, False
        for k in range(queue.first_class, queue.end_class):
            own = m.station_classes[k]
            present = value(m, own.number) > 0
            in_turn = present and not own.failed and (line.overtaking != 0 or first_able(m, at, True) == k)
            own.able = in_turn and would_take(m, line.node, own.customer_class, True)
            ready, occupied = ready or own.able != 0, occupied or present
        if ready:
            return at
        if occupied and not line.overtaking:
            break
    return NONE


@subroutine
def _next_sender(m: Machine) -> int:
    """The station class whose customer is to be tried, or NONE."""
    best = NONE
    for at in range(m.line_count):
        line = m.stations[m.lines[at]]
        line.ready = NONE if line.frozen or value(m, line.population) == 0 else _ready_queue(m, line)
        if line.ready != NONE and (best == NONE or line.precedence > m.stations[best].precedence):
            best = m.lines[at]
    if best == NONE:
        return NONE
    for at in range(m.line_count):
        line = m.stations[m.lines[at]]
        m.weights[at] = line.ready != NONE and line.precedence == m.stations[best].precedence
    ready = m.stations[m.lines[choose(m, m.line_count)]].ready
    queue = m.queues[ready]
    if queue.ordered:
        return first_able(m, ready, False)
    for k in range(queue.first_class, queue.end_class):
        m.weights[k - queue.first_class] = m.station_classes[k].able * value(m, m.station_classes[k].number)
    return queue.first_class + choose(m, queue.end_class - queue.first_class)


@subroutine
def _forget_failures(m: Machine) -> None:
    for k in range(m.class_count):
        m.station_classes[k].failed = False


@subroutine
def send_one(m: Machine) -> bool:
    """Let the next customer go who can, if there is one."""
    kept, marked, failures, end = m.changed, m.marked, False, REFUSED
    k = NONE if value(m, m.dropped) else _next_sender(m)
    while k != NONE and not m.fault:
        own, m.placed = m.station_classes[k], 0
        end = dispatch(m, m.stations[own.station].node, own.customer_class, True, True)
        if end != REFUSED:
            break
        undo(m, kept)
        m.marked, own.failed, failures = marked, True, True
        k = _next_sender(m)
    if failures:
        _forget_failures(m)
    if end == REFUSED or m.fault:
        return False
    own = m.station_classes[k]
    m.fault_at = m.stations[own.station].node  # in case the step never ends
    before_change(m, own)
    who = take_first(m, k)
    count(m, own, -1)
    mark(m, own.counters + COMPLETIONS)
    note_departure(m, k, end_wait(m, who))
    deliver(m, end)
    return True


@subroutine
def _refuses(m: Machine, line: StationRow, k: int) -> bool:
    """Whether it has no room for an arrival, who could not go on at once either."""
    own, kept, marked = m.station_classes[k], m.changed, m.marked
    if admits(m, own):
        return False
    refuses = not would_take(m, line.place, own.customer_class, False)
    if not refuses and m.lost_counter != NONE:  # only routing shows whether a fork's tasks fit
        m.placed = m.depth = m.decided = 0
        refuses = dispatch(m, line.place, own.customer_class, False, False) == REFUSED
    undo(m, kept)
    m.marked = marked
    return refuses


@extension
def observe_lines(m: Machine, weight: float, counters: Counters) -> None:
    """Count the time in which they would refuse."""
    for at in range(m.line_count):
        line = m.stations[m.lines[at]]
        closed = line.first_class < line.end_class
        for k in range(line.first_class, line.end_class):
            if _refuses(m, line, k):
                counters[m.station_classes[k].counters + CLOSED] += weight
            else:
                closed = False
        if closed:
            counters[line.counter] += weight


@subroutine
def top_up_lines(m: Machine) -> None:
    """Of a saturated chain. This waits for the end of the step, or an open gate would never stop it."""
    for at in range(m.line_count):
        line = m.stations[m.lines[at]]
        if line.crowd:
            if waiting(m, m.station_classes[line.endless_class]) == 0:
                mark(m, line.counter + EXHAUSTED)
            top_up(m, line)
