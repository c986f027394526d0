"""The machine with individual customers and a clock, which follows one course of the network by chance."""

from typing import Annotated

from macom.compiler.machine.record import MAX_SLOTS, SPLIT, Machine
from macom.runtime.records import Length

# How a time is drawn.
(
    NEVER,
    EXPONENTIAL,
    ERLANG,
    PHASES,
    DETERMINISTIC,
    UNIFORM,
    LOGNORMAL,
    GAMMA,
    WEIBULL,
    NORMAL,
    PARETO,
    SAMPLES,
) = range(12)
# Further counters of a station class: the sums of the waits and of the sojourns that have ended.
WAITED, STAYED, TIME_SUMS = range(3)
# Counters of a distribution of times. After these come the bins, and then one for each threshold.
AT_ONCE, NEVER_SERVED, SUM, SQUARES, SUM_IN_VAIN, FIRST_BIN = range(6)
OCTAVES, BIN_BITS = 40, 6
BINS = OCTAVES << BIN_BITS

# Further stages of a timer: a customer whose service has been broken off, and the clock of a mode's change.
INTERRUPTED, CLOCK = SPLIT + 1, SPLIT + 2

_CUSTOMERS = Length(3_000_000, 150_000)
_CLASSES, _ELEMENTS = Length(20_000), Length(5_010)


class TimeRow:
    """A distribution, with the parameters of `GeneralTime`. An Erlang time has its phases and their mean."""

    kind: int
    first: float
    second: float
    first_value: int  # of the samples, or the shares of the first phase
    end_value: int
    moves: int  # where its phases start in `first_move`
    stream: int  # the random numbers that it alone draws


class Timer:
    """A customer, or the next event of a pace or a probe."""

    due: float
    entry: int  # in the calendar, or NONE
    station_class: int
    stage: int  # WAITING or SERVING
    phase: int  # in which its service ends, or a source's next one
    next_phase: int  # if its timer is for a change of phase, the one that follows; else NONE
    admitted: float
    key: float  # by which its heap orders it
    parent: int
    left: int
    right: int  # for a free timer, the next free one


class Person:
    """What the extended simulator knows of a timer besides."""

    family: int  # that of which it is a task, or NONE
    ticket: int  # where its stamps start, unless it is a task
    work: float  # what is left of an interrupted service, or of a clock that has paused
    bank: int  # of the interval in which it came
    companion: int  # the next member of its group
    earlier: int  # its neighbours among those in service who can be interrupted
    later: int


class Family:
    """The tasks of one forked customer."""

    parent: int  # the family of which that customer is itself a task; for a free one, the next free one
    ticket: int  # that customer's
    fork: int  # a node
    customer_class: int
    began: float
    left: int  # tasks that are still under way
    missing: int  # tasks that the join still needs
    gathered: int  # and those that it has
    is_open: bool  # the customer has neither gone on nor been lost
    bereaved: bool  # some task has been lost


class Entry:
    """One place in the calendar, a binary heap of timers."""

    key: float
    timer: int


class Pace:
    """A clock that runs at a rate that depends on the state.

    A source's or a station's measures the work that is done. A watched expression's is its integral.
    """

    reading: float
    since: float  # the time at which it read so
    rate: float
    stale: bool  # the state has changed since its rate was worked out
    fires: bool  # a source's next event is an arrival, and no mere change of phase


class TimeCounts:
    """Where the distribution of a class's waits or sojourns is counted."""

    counters: int  # or NONE
    lowest_bin: int  # the leading bits of the times in the first bin
    first_threshold: int
    end_threshold: int


class JourneyRow:
    """A kind of journey whose times are counted."""

    origin: int  # the station that it leaves and returns to, or NONE for the way through the network
    to_success: bool  # whoever is lost counts as under way for ever
    counts: int  # where its entries for each class start in `journey_counts`


class Stamp:
    """What one customer knows of one kind of journey."""

    counts: (
        int  # in `journey_counts`, or NONE if it is not on one; for a free ticket's first, the next free one
    )
    began: float
    bank: int  # of the interval in which it did


class ClassTimes:
    service: TimeRow
    patience: TimeRow
    sums: int  # the first of its further counters
    waits: TimeCounts
    sojourns: TimeCounts


class SourceTimes:
    gaps: TimeRow
    probes: TimeRow
    probe_counter: int


class Simulator(Machine):
    """Paces are numbered sources first, then stations, then watches. Timers are those of the sources and the
    stations, then the sources' probes, then the modes' changes and the schedule's, then customers. Heaps
    are those of the queues, then the stations'."""

    # The model
    source_times: Annotated[list[SourceTimes], _ELEMENTS]
    class_times: Annotated[list[ClassTimes], _CLASSES]
    paced: Annotated[list[bool], _ELEMENTS]  # a station's customers are served by its pace, not the calendar
    values: Annotated[list[float], Length(1_000_000, 120_000)]  # samples and thresholds
    first_reader: Annotated[
        list[int], Length(MAX_SLOTS + 1)
    ]  # for each slot, where the paces that read it start
    first_holder: Annotated[list[int], _ELEMENTS]  # for each pool, where the stations that hold it start
    lists: Annotated[list[int], Length(500_000, 50_000)]  # those paces and stations
    stream_names: Annotated[
        list[int], Length(60_000)
    ]  # digests, so that a stream keeps its numbers in a variant
    queue_count: int
    stream_count: int
    phase_by_phase: bool  # each change of phase is a step, as it may give a held customer another try
    held_room: int  # how many can be held at once
    step_room: int  # how many can be admitted in one step

    # The state
    now: float
    timers: Annotated[list[Timer], _CUSTOMERS]
    timers_used: int  # how many have ever been
    free_timer: int
    calendar: Annotated[list[Entry], _CUSTOMERS]
    entries: int
    heaps: Annotated[list[int], Length(25_010)]  # their roots
    last_timers: Annotated[list[int], Length(25_010)]  # the ends of those that are lists
    last_keys: Annotated[list[float], _CLASSES]  # for each queue in random order, the key served last
    paces: Annotated[list[Pace], Length(25_020)]
    held: Annotated[list[int], Length(MAX_SLOTS)]  # the customers of the held list
    observed: Annotated[
        list[float], _ELEMENTS
    ]  # the time up to which each station, then each pool, is counted
    streams: Annotated[list[int], Length(60_000)]  # one for each node's choices, then those of the times

    # The present step
    stream: int  # from which `choose` draws
    vacant: bool  # the calendar's first entry holds no timer
    stale_paces: Annotated[list[int], Length(25_020)]
    stale_count: int

    counters: Annotated[list[float], Length(3_000_000, 500_000)]
    events: int


class ExtendedSimulator(Simulator):
    """As `ExtendedMachine`."""

    extended: bool
    change_times: Annotated[list[TimeRow], Length(10_010)]
    change_count: int
    first_clock: int  # the timer of the first change
    surplus: int  # the slot of the tasks at stations, less one for each customer who is forked; or NONE
    persons: Annotated[list[Person], _CUSTOMERS]
    first_served: Annotated[list[int], _CLASSES]  # for each queue, the ends of the list of those in service
    last_served: Annotated[list[int], _CLASSES]
    families: Annotated[list[Family], _CUSTOMERS]
    journeys: Annotated[list[JourneyRow], Length(100)]
    journey_counts: Annotated[list[TimeCounts], Length(10_000)]
    journey_count: int
    stamps: Annotated[list[Stamp], Length(6_000_000, 600_000)]  # a *ticket* has one for each kind of journey
    stamps_used: int
    free_ticket: int
    ticket: int  # that of the customer who is on its way
    families_used: int
    free_family: int
    first_member: int  # of the group that is being routed
    last_member: int

    # The schedule
    interval_count: int  # 0 if there is none
    repeats: bool
    first_end: int  # in `values`, the ends of the intervals, and after those the values of each in turn
    value_count: int
    code_count: int
    interval: int  # the present one, counted on through the periods
    bank_size: int  # 0 if the intervals are not counted apart
    bank: int  # the first counter of the present one
    followed: int  # the times under way that began in some interval
