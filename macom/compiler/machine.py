"""The machine that kernels run: a model's tables and the working registers, in one record.

One record is one pointer, so calls between subroutines cost nothing for their arguments. Its arrays have
fixed sizes, far above need: memory pages that are never touched are never taken.

A state is a vector of small counts, the *slots*, packed into the words of a *key*. An index of NONE means
that the thing is absent; for a slot, that its value is 0 or follows from others.
"""

import mmap
from typing import Any

import numpy as np

Record = Any
"""A NumPy record, as a kernel sees it."""

NONE = -1
ENDLESS = 2**40
WORD_BITS = 62

MAX_SLOTS = 50_000
MAX_WORDS = 2_000
MAX_PATH = 100_000
OUTCOME_WORDS = 3_000_000
MAX_WORK = 50_000_000

# Kinds of node.
SENDER, STATION, EXIT = range(3)
# Rules of a sender.
RANDOM, OVERFLOW, SHORTEST, ROUND_ROBIN = range(4)
# Blocking.
LOSE, REPEAT, STALL, HOLD = range(4)
# What routing ends in, unless in a group.
REFUSED, DEPARTED, LOST = -1, -2, -3
# Stages of the tagged customer. The first two end its chain.
UNTAGGED, SUCCEEDED, GAVE_UP, SERVING, BLOCKED, WAITING = range(6)
# How much of a slot the tagged customer's chain keeps.
IRRELEVANT, SURROUNDING, OWN = range(3)
# Faults, which stop a build.
BAD_VALUE, TOO_INTRICATE, UNFORESEEN = 1, 2, 3

# Counters of a group, from its `counters` on: first rates, then time averages.
OFFERS, REFUSALS, ADMISSIONS, WAITS, COMPLETIONS, ABANDONMENTS, LOSSES, DROPS = range(8)
QUEUE_LENGTH, BUSY, PRESENT, CLOSED, GROUP_COUNTERS = range(8, 13)
# Counters of a source.
ARRIVALS, TURNED_AWAY, SENT_TO_LOSS, CONGESTED, SOURCE_COUNTERS = range(5)


def _record(whole: str, real: str = "", **nested: Any) -> np.dtype:
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.dtype([*fields, *nested.items()], align=True)


# Instructions `start` to `end` of the code; with none, the constant.
FORMULA = _record("start end", "constant")
INSTRUCTION = _record("operation slot", "number")
# `time_counters` and `seen_counters` start the slot's distribution, which has room for values up to `top`.
SLOT = _record("value word shift mask time_counters seen_counters top relevance")
# A source's move `fires` with an arrival, a service's with its end. Moves of phase p run from
# first_move[base + p] to first_move[base + p + 1].
MOVE = _record("to fires", "rate")
SHARE = _record("index", "probability")
HOLDING = _record("slot units size")
POOL = _record("slot size counter")
LINK = _record("target only becomes counter", when=FORMULA, weight=FORMULA)
# `groups` starts a station's group for each class in `group_of`; an exit's `index` is DEPARTED or LOST.
NODE = _record("kind index groups rule first_link end_link turn plain")
SOURCE = _record(
    "node customer_class phase phases first_start end_start first_size end_size counters steady idle",
    speed=FORMULA,
)
STATION_ROW = _record(
    "node population seats capacity blocking shared first_group end_group first_lane end_lane "
    "rank counter idle",
    "servers",
    speed=FORMULA,
)
# The customers of one class at one station. One is cut off at `most` of them, or `ceiling` in the station.
GROUP = _record(
    "station customer_class lane number waiting blocked phase phases order first_start end_start "
    "first_holding end_holding most ceiling initial counters",
    "abandonment",
)
# Groups that wait together. With several in order, `sequence` starts the slots that say who stands where.
LANE = _record("first_group end_group ordered sequence")
# One sender on a customer's way: the link being tried, and the class in which the customer came.
FRAME = _record("node link customer_class")
CHANGE = _record("slot by")
CHOICE = _record("taken following")

TABLES = {
    "slots": (SLOT, MAX_SLOTS),
    "sources": (SOURCE, 5_010),
    "stations": (STATION_ROW, 5_010),
    "pools": (POOL, 5_010),
    "nodes": (NODE, 5_010),
    "links": (LINK, 50_010),
    "groups": (GROUP, 20_000),
    "lanes": (LANE, 20_000),
    "holdings": (HOLDING, 50_000),
    "group_of": (np.dtype(np.int64), 200_000),
    "first_move": (np.dtype(np.int64), 200_000),
    "moves": (MOVE, 2_100_000),
    "shares": (SHARE, 200_000),
    "code": (INSTRUCTION, 500_000),
}

MACHINE = _record(
    # The model
    "words slot_count source_count station_count pool_count group_count "
    # The customers held after service, in order: a count, then one slot each
    "held_count held_list "
    # What this run is for
    "counting starting entering foreseen "
    "tagged_group tag_stage tag_place until_service "
    "alone_waiting alone_serving forgets_behind "
    # Registers
    "alone changed marked depth decided outcome_count wave_count work fault fault_at "
    "refuser refused_length",
    "probability fault_value",
    key=(np.int64, MAX_WORDS),
    frames=(FRAME, 110),
    refused_links=(np.int64, 110),
    stack=(np.float64, 10_010),
    largest_terms=(np.float64, 10_010),
    weights=(np.float64, 50_010),
    choices=(CHOICE, MAX_PATH),
    changes=(CHANGE, MAX_PATH),
    marks=(np.int64, MAX_PATH),
    **{name: (row, size) for name, (row, size) in TABLES.items()},
    outcome_keys=(np.int64, OUTCOME_WORDS),
    outcome_rates=(np.float64, OUTCOME_WORDS),
    # The states that part of a batch, or of the initial customers, may have led to
    wave_keys=(np.int64, OUTCOME_WORDS),
    wave_weights=(np.float64, OUTCOME_WORDS),
    wave_table=(np.int32, 4 * OUTCOME_WORDS),
    home=(np.int64, MAX_WORDS),
)


def blank_machine() -> np.ndarray:
    """An array of one zeroed machine, mapped so that only the pages in use take memory."""
    private: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
    return np.frombuffer(mmap.mmap(-1, MACHINE.itemsize, **private), MACHINE)
