"""The machine that kernels run: a model's tables and the working registers, in one record.

One record is one pointer, so calls between subroutines cost nothing for their arguments. Its arrays have
fixed lengths, far above need, since pages that are never touched take no memory. They do count against a
limit on the address space, as on Windows, so the longest come only with the *large* machine.

A state is a vector of small counts, the *slots*, packed into the words of a *key*.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np

from macom.compiler.machine import rows
from macom.runtime.records import Length, blank, dtype_of
from macom.runtime.subroutines import by_record, idle_like, subroutine

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")

WORD_BITS = 62
MAX_SLOTS = 50_000
MAX_WORDS = 2_000
MAX_PATH = 100_000
MAX_PLACEMENTS = 25_000
MAX_WORK = 50_000_000

# Stages of the tagged customer. The first two end its chain.
UNTAGGED, SUCCEEDED, GAVE_UP, SERVING, BLOCKED, WAITING, UNLOADING, TRAVELLING, SPLIT = range(9)
# What it is followed through: a station, the network from a source, or the way back to the station it has
# left.
STAY, CROSSING, RETURN = range(3)
# Faults, which stop a job.
BAD_VALUE, TOO_INTRICATE, TOO_MANY_OUTCOMES, TOO_MANY_CUSTOMERS, ENDLESS_LOOP = range(1, 6)

_ELEMENTS, _LINKS, _DEPTH, _STACK = Length(5_010), Length(50_010), Length(420), Length(10_010)
_OUTCOMES = Length(3_000_000, 100_000)


class Frame:
    """One sender on a customer's way through conexes."""

    node: int
    link: int  # the one being tried
    customer_class: int  # in which the customer came
    # In the extended machine
    choosy: bool  # it is behind a line, and so tries only the links that would take the customer
    line: int  # the station class of a full line that is being passed, or NONE
    parent: int  # the placement of the fork whose task this is, or NONE
    first_placed: int  # what has been done before, and stays if it fails
    first_mark: int
    next_task: int  # of a fork, in `task_links`
    end_task: int


class Placement:
    """Where one customer or task is to go."""

    end: int  # a station class, or what else routing ends in
    node: int
    link: int
    customer_class: int
    parent: int  # as in a frame
    tasks: int  # of a fork
    family: int  # in a simulation, that of the one who is placed, and at a fork then that of its tasks


class Change:
    slot: int
    by: int


class Decision:
    """One call of `choose` on the present way through an event."""

    taken: int
    following: int  # the option for a later way, or NONE


class Machine:
    # The model. `Program` fills the tables.
    slots: Annotated[list[rows.SlotRow], Length(MAX_SLOTS)]
    sources: Annotated[list[rows.SourceRow], _ELEMENTS]
    stations: Annotated[list[rows.StationRow], _ELEMENTS]
    pools: Annotated[list[rows.PoolRow], _ELEMENTS]
    nodes: Annotated[list[rows.Node], _ELEMENTS]
    links: Annotated[list[rows.LinkRow], _LINKS]
    station_classes: Annotated[list[rows.ClassRow], Length(20_000)]
    queues: Annotated[list[rows.QueueRow], Length(20_000)]
    holdings: Annotated[list[rows.Holding], Length(50_000)]
    class_rows: Annotated[list[int], Length(200_000)]  # for each station and class, the station class
    first_move: Annotated[list[int], Length(200_000)]  # for each phase, and one more, where its moves start
    moves: Annotated[list[rows.Move], Length(2_100_000, 50_000)]
    shares: Annotated[list[rows.Share], Length(200_000)]
    code: Annotated[list[rows.Instruction], Length(500_000, 50_000)]
    watches: Annotated[list[rows.Watch], Length(15_000)]
    modes: Annotated[list[rows.ModeRow], _ELEMENTS]
    first_change: Annotated[list[int], Length(10_020)]  # for each state of a mode, and one more
    mode_changes: Annotated[list[rows.ChangeRow], Length(10_010)]
    matches: Annotated[list[rows.Match], Length(200_000, 10_000)]
    lines: Annotated[list[int], _ELEMENTS]  # stations
    restless: Annotated[
        list[int], _ELEMENTS
    ]  # the stations that are irregular, or whose servers read the state
    words: int  # of a key
    slot_count: int
    source_count: int
    station_count: int
    pool_count: int
    class_count: int
    watch_count: int
    mode_count: int
    line_count: int
    restless_count: int
    lost_counter: int  # with forks, that of the customers who are lost once admitted; else NONE
    held_count: int  # the slot that counts the customers held after service
    held_list: int  # the first of the slots that list them

    # The present state. The slots hold it unpacked.
    key: Annotated[list[int], Length(MAX_WORDS)]
    changes: Annotated[list[Change], Length(MAX_PATH)]  # what `undo` takes back
    changed: int

    # The present way through an event's choices
    decisions: Annotated[list[Decision], Length(MAX_PATH)]
    depth: int  # decisions met so far on this way
    decided: int  # decisions that are settled, and replayed
    probability: float
    weights: Annotated[list[float], _LINKS]  # the options of the next `choose`
    work: int  # ways and retreats tried in this state

    # What this way adds to the counters
    counting: bool  # whether a tally is being taken
    marks: Annotated[list[int], Length(MAX_PATH)]
    marked: int

    # Routing
    frames: Annotated[list[Frame], _DEPTH]
    refuser: int  # the station class that refused last
    refused_links: Annotated[list[int], _DEPTH]  # the counters of the links to it
    refused_length: int

    # Routing in the extended machine
    frame_count: int
    choosy: bool  # as in the present frame
    barred: Annotated[list[int], _LINKS]  # the links that are
    barred_count: int
    probes: Annotated[list[Frame], _DEPTH]  # the frames of `would_take`
    placements: Annotated[list[Placement], Length(MAX_PLACEMENTS)]
    placed: int
    task_links: Annotated[list[int], Length(MAX_PLACEMENTS)]  # a link for each task of the forks on the way
    task_count: int
    family: int  # in a simulation, that of the customer who is on its way

    # A step of the extended machine. What is left of it lies in slots, so that a chain can put it off.
    stage: int  # a slot
    dropped: int  # the slot that says whether a line that `halts` has dropped a customer
    unloader: int  # the slot of the station, plus 1, whose group is being routed
    unloading: int  # the slot of that group's code
    kept: int  # the slot of the number of its members who stay to be served again
    server: int  # the slot of the number under which its members are held
    made: Annotated[list[int], Length(20_000)]  # the changes of modes that can still be taken back
    made_count: int
    group: int  # the one that is being formed
    group_tag: int  # the tagged customer's place in it; in a simulation, its last member
    position: int  # in the roster, of the service that has just ended
    phase: int  # of that service, or of the interrupted customer who has just been called; else NONE
    in_batch: bool  # more customers come before the step is settled

    # Formulas
    stack: Annotated[list[float], _STACK]
    largest_terms: Annotated[list[float], _STACK]  # of each sum on the stack, to tell 0 from rounding

    # The tagged customer
    tagged_class: int  # the station class in which it is tagged, for a CROSSING its class; or NONE for nobody
    journey: int  # STAY, CROSSING or RETURN
    tag_class: int  # a slot: its present station class, or while it is SPLIT the `Match` of its fork
    tag_stage: int  # a slot
    tag_place: int  # a slot: its phase, or the number ahead of it
    until_service: bool  # its chain ends when its service starts, and not when it leaves
    entering: bool  # a newcomer to its station class is tagged
    alone_waiting: bool  # while it waits, only those ahead can affect it
    alone_serving: bool  # while it is served, nobody can
    alone: bool  # one of those two holds now, so the rest of the network stands still
    sheltered: bool  # on its journey, nobody who comes later can affect it now, so the sources stand still
    forgets_behind: bool  # those who queue behind it are left out of the state

    # The states to which the present one leads, a key of `words` and a rate for each
    outcome_keys: Annotated[list[int], _OUTCOMES]
    outcome_rates: Annotated[list[float], _OUTCOMES]
    outcome_count: int

    # The interim states, to which part of a batch, or of the initial customers, may have led
    interim_keys: Annotated[list[int], _OUTCOMES]
    interim_weights: Annotated[list[float], _OUTCOMES]
    interim_table: Annotated[list[int], Length(2**23, 2**18)]  # hashes them
    interim_count: int
    kept_key: Annotated[list[int], Length(MAX_WORDS)]  # the key to return to

    alike: Annotated[list[int], Length(10_000)]  # the slots of identical elements: see generation/ordering.py

    fault: int
    fault_at: int  # for a BAD_VALUE, the start of the formula, and for an ENDLESS_LOOP a node
    fault_value: float  # what that formula gave


class ExtendedMachine(Machine):
    """For the features in `EXTENSIONS`. Its kernels are compiled apart, so other models pay nothing."""

    extended: bool


def either(in_a_chain: Callable[..., Any], in_a_simulation: Callable[..., Any]) -> Callable[..., Any]:
    """The subroutine that is the first for a `Machine`, and the second for a `Simulator`."""
    return by_record("calendar", in_a_chain, in_a_simulation)


def extended(plain: F | None, extension: F) -> F:
    """The subroutine that is the second in an extended machine. With no first, it does nothing in others."""
    return cast(F, by_record("extended", plain or idle_like(extension), extension))


def extension(function: Callable[..., R]) -> Callable[..., R]:
    """Declare a subroutine that does nothing, and gives 0, unless the machine is extended."""
    return extended(None, subroutine(function))


def enlarged(machine: np.ndarray) -> np.ndarray | None:
    """A large copy of a machine that has run out of room for outcomes, if that may help."""
    record = ExtendedMachine if "extended" in (machine.dtype.names or ()) else Machine
    if machine["fault"][0] != TOO_MANY_OUTCOMES or machine.dtype == dtype_of(record, True):
        return None
    large = blank(dtype_of(record, large=True))
    for name in Machine.__annotations__.keys() - {"fault"}:
        large[name][tuple(map(slice, machine[name].shape))] = machine[name]
    return large
