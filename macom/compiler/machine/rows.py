"""The rows of the machine's tables.

A field that names a slot, a row or a counter holds its index. NONE means that the thing is absent; for a
slot, that its value is 0 or follows from others. `first_x` and `end_x` give a run of rows, less the last.
"""

NONE = -1
ENDLESS = 2**40

# Kinds of node.
SENDER, STATION, EXIT, FORK, JOIN = range(5)
# Rules of a sender.
RANDOM, OVERFLOW, SHORTEST, ROUND_ROBIN = range(4)
# Blocking.
LOSE, REPEAT, STALL, HOLD = range(4)
# What routing ends in, unless in a station class.
# A full line can be passed THROUGH, and UNROUTED are those whose way does not matter.
REFUSED, DEPARTED, LOST, FORKED, JOINED, THROUGH, UNROUTED = range(-1, -8, -1)
# Whom an arrival at a busy station interrupts.
NOBODY, LOWER_PRIORITY, EARLIEST = range(3)
# How far a step has come: to its end, to the routing's end, into a line, or to the lines' turn.
SETTLED, ROUTED, QUEUED, SENDING = range(4)
# How much of a slot the tagged customer's chain keeps.
IRRELEVANT, SURROUNDING, OWN = range(3)

# Counters of a station class, from its `counters` on: first rates, then time averages.
OFFERS, REFUSALS, ADMISSIONS, WAITS, COMPLETIONS, ABANDONMENTS, LOSSES, DROPS = range(8)
QUEUE_LENGTH, BUSY, PRESENT, CLOSED, CLASS_COUNTERS = range(8, 13)
# Counters of a station: the time in which it would admit nobody, the servers that are there, and how often
# a crowded line ran empty.
SHUT, STAFFED, EXHAUSTED, STATION_COUNTERS = range(4)
# Counters of a fork or a join: who went on, who was refused, and in a simulation the sum of the spans.
PASSED, NOT_FORKED, SPANS, PASSAGE_COUNTERS = range(4)
# Counters of a source.
ARRIVALS, TURNED_AWAY, SENT_TO_LOSS, CONGESTED, SOURCE_COUNTERS = range(5)


class Instruction:
    """One step of the stack code in `formulas`."""

    operation: int
    slot: int  # what READ pushes; for a CONSTANT that follows the schedule, which of its values, from 1
    number: float  # what CONSTANT pushes


class Formula:
    """A speed, weight or condition: the instructions from `start` to `end`, or with none the constant."""

    start: int
    end: int
    constant: float


class Watch:
    """An expression whose integral is counted or, with a `length`, the time that it spends at each value."""

    formula: Formula
    counter: int
    length: int


class SlotRow:
    """One count of the state, and where it lies in the key."""

    value: int
    word: int
    shift: int
    mask: int
    time_counters: int  # the first counter of its distribution in time
    seen_counters: int  # and of its distribution as offers find it
    top: int  # the last value that those have room for
    relevance: int  # IRRELEVANT, SURROUNDING or OWN
    branch: int  # on a journey, the `first_branch` of its station, or NONE


class Move:
    """A transition out of one phase of an arrival process or a service time."""

    to: int  # the next phase
    fires: bool  # it brings an arrival, or ends the service
    rate: float


class Share:
    """One outcome of a draw: a first phase, or the size of a batch."""

    index: int
    probability: float


class Holding:
    """The units that each customer of a station class takes of one pool."""

    pool: int
    slot: int  # the pool's
    units: int
    size: int  # the pool's


class PoolRow:
    slot: int  # the units in use
    size: int
    counter: int  # the time in which all are
    unobserved: bool  # as for a source


class LinkRow:
    target: int  # a node
    only: int  # the one class that it is open to
    becomes: int  # the class in which customers go on
    counter: int  # the customers who pass
    when: Formula
    weight: Formula
    first_count: int  # from a fork, the shares of the numbers of tasks
    end_count: int
    matches: int  # to where tasks end, where its entries for each class start in `Machine.matches`
    barred: bool  # a line has tried it in vain in the present routing
    undrawn: bool  # it is open, and its fork may yet draw it as a branch


class Match:
    """What a task of one class does that comes to a join by one link, in a chain."""

    goes_on: int  # its customer's class, or NONE if it is no task of this join
    origin: int  # the entry of that customer at its fork, whose formula gives how many of them are under way
    completes: Formula


class Node:
    """An element as routing sees it. Links end in it by its `kind`, and leave it by its `rule`."""

    kind: int
    exit: int  # DEPARTED or LOST
    class_rows: int  # where a station's entries start in `Machine.class_rows`
    rule: int
    first_link: int
    end_link: int
    turn: int  # the slot of a round-robin conex's next link
    always_open: bool  # none of its links has a class or a condition
    join: int  # a fork's, as a node
    needed: int  # the tasks that it waits for, or NONE for all
    first_branches: int  # the shares of how many of its open links it uses; none for all
    end_branches: int
    counters: int  # of a fork or a join
    matches: int  # where a fork's entries for each class start
    gauge: int  # in a simulation, the slot of a fork's customers or of a join's tasks


class SourceRow:
    node: int
    customer_class: int
    phase: int  # a slot
    moves: int  # where its phases start in `Machine.first_move`
    first_start: int  # the shares of its first phase
    end_start: int
    first_size: int  # two shares for each size of batch: of ending there, and of going on
    end_size: int
    counters: int
    sees_time_averages: bool  # single Poisson arrivals, whose time congestion is their call congestion
    frozen: bool  # it stands still, as it cannot affect the tagged customer
    unobserved: bool  # its time averages are counted elsewhere
    speed: Formula


class StationRow:
    node: int  # NONE if it does not matter where its customers go
    place: int  # its node in any case
    population: int  # a slot
    service_places: (
        int  # how many are served at once before any waits; ENDLESS if none ever does, 0 if irregular
    )
    capacity: int
    blocking: int
    processor_sharing: bool
    first_class: int
    end_class: int
    first_queue: int  # an earlier queue is served first
    end_queue: int
    rank: int  # customers held for stations of different ranks never compete
    counter: int  # the first of its counters
    frozen: bool  # as for a source
    unobserved: bool
    first_branch: int  # on a journey, its own number and those of the stations after it, if only they matter
    end_branch: int
    crowd: int  # in a saturated chain, the population that it stands for, or else 0
    endless_class: int  # and the station class that it then never runs out of
    servers: float
    speed: Formula
    # In the extended machine
    staff: int  # the slot of its servers, if they read the state
    staffing: Formula
    blockable: bool  # a server that has finished starts again only when the routing is over
    busy: int  # if it is irregular, the slot of the servers that are taken
    interrupts: int
    least: int  # of the customers who are served together
    most: int
    bulk: bool
    roster: int  # the first of the slots that list the services, where counts by phase would not do
    roster_length: int
    roster_phases: int  # an entry is a group's code times this, plus its phase
    is_line: bool
    overtaking: bool
    precedence: float  # among lines
    halts: bool  # once this cut-off line drops a customer, no line sends in that step: so its limit shows
    reserve: int  # in a saturated chain, how many of the crowd are kept waiting
    ready: int  # the queue of a line from which somebody could go now, or NONE
    passing: bool  # an arrival who has found the line full is being tried


class ClassRow:
    """A station class: the customers of one class at one station."""

    station: int
    customer_class: int
    queue: int
    number: int  # the slot of all of them
    waiting: int  # the slot of those who wait
    blocked: int  # the slot of those held after service
    interrupted: int  # the slot of those among the waiting whose service has begun
    phase: int  # the first of the slots of those in each phase of service
    moves: int  # as for a source
    phase_count: int
    first_start: int  # the shares of a service's first phase
    end_start: int
    first_holding: int
    end_holding: int
    most: int  # a truncated chain drops a newcomer who finds so many of the class,
    ceiling: int  # or so many in the station
    initial: int  # customers at time 0
    counters: int
    abandonment: float  # the rate at which one waiting customer gives up
    able: bool  # in a line, some of them could go now
    failed: bool  # but have been tried in vain


class QueueRow:
    """Station classes that wait together."""

    first_class: int
    end_class: int
    ordered: bool  # they are served in their order of arrival
    newest_first: bool  # or in the reverse
    # The first of the slots that say who stands where, if that can differ. An entry is the class, counted
    # from
    # the first, plus the number of classes times its stage: 0 if it is yet to start, then one for each phase.
    sequence: int
    places: int  # how many those are
    partial: bool  # more can wait than that, whose entries are all 0
    fresh: bool  # some are yet to start; if not, the stages begin with the first phase


class ModeRow:
    node: int
    state: int  # a slot
    states: int  # where its states start in `Machine.first_change`
    first_clock: int  # the slots that hold the phases of the present state's changes
    end_clock: int
    frozen: bool  # as for a source
    entered: bool  # its clocks are yet to be started anew


class ChangeRow:
    mode: int
    origin: int
    target: int
    timed: bool
    clock: int  # a slot
    moves: int  # as for a source
    first_start: int
    end_start: int
    counter: int  # the entries into its target
    when: Formula
