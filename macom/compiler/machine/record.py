"""The machine that kernels run: a model's tables and the working registers, in one record.

One record is one pointer, so calls between subroutines cost nothing for their arguments. Its arrays have
fixed lengths, far above need, since pages that are never touched take no memory. They do count against a
limit on the address space, as on Windows, so the longest come only with the *large* machine.

A state is a vector of small counts, the *slots*, packed into the words of a *key*.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from macom.compiler.machine import rows
from macom.runtime.records import Length, blank, dtype_of
from macom.runtime.subroutines import by_record

WORD_BITS = 62
MAX_SLOTS = 50_000
MAX_WORDS = 2_000
MAX_PATH = 100_000
MAX_WORK = 50_000_000

# Stages of the tagged customer. The first two end its chain.
UNTAGGED, SUCCEEDED, GAVE_UP, SERVING, BLOCKED, WAITING = range(6)
# Faults, which stop a job.
BAD_VALUE, TOO_INTRICATE, TOO_MANY_OUTCOMES, TOO_MANY_CUSTOMERS = range(1, 5)

_ELEMENTS, _LINKS, _DEPTH, _STACK = Length(5_010), Length(50_010), Length(110), Length(10_010)
_OUTCOMES = Length(3_000_000, 100_000)


class Frame:
    """One sender on a customer's way through conexes."""

    node: int
    link: int  # the one being tried
    customer_class: int  # in which the customer came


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
    words: int  # of a key
    slot_count: int
    source_count: int
    station_count: int
    pool_count: int
    class_count: int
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

    # Formulas
    stack: Annotated[list[float], _STACK]
    largest_terms: Annotated[list[float], _STACK]  # of each sum on the stack, to tell 0 from rounding

    # The tagged customer
    tagged_class: int  # its station class, or NONE if nobody is followed
    tag_stage: int  # a slot
    tag_place: int  # a slot: its phase, or the number ahead of it
    until_service: bool  # its chain ends when its service starts, and not when it leaves
    entering: bool  # a newcomer to its station class is tagged
    alone_waiting: bool  # while it waits, only those ahead can affect it
    alone_serving: bool  # while it is served, nobody can
    alone: bool  # one of those two holds now, so the rest of the network stands still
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
    before_batch: Annotated[list[int], Length(MAX_WORDS)]  # the key to return to

    alike: Annotated[list[int], Length(10_000)]  # the slots of identical elements: see generation/ordering.py

    fault: int
    fault_at: int  # for a BAD_VALUE, the start of the formula,
    fault_value: float  # and what it gave


def either(in_a_chain: Callable[..., Any], in_a_simulation: Callable[..., Any]) -> Callable[..., Any]:
    """The subroutine that is the first for a `Machine`, and the second for a `Simulator`."""
    return by_record("calendar", in_a_chain, in_a_simulation)


def enlarged(machine: np.ndarray) -> np.ndarray | None:
    """A large copy of a machine that has run out of room for outcomes, if that may help."""
    if machine["fault"][0] != TOO_MANY_OUTCOMES or machine.dtype == dtype_of(Machine, True):
        return None
    large = blank(dtype_of(Machine, large=True))
    for name in Machine.__annotations__.keys() - {"fault"}:
        large[name][tuple(map(slice, machine[name].shape))] = machine[name]
    return large
