"""What follows from given states, listed outcome by outcome: their events, or a turn of the schedule."""

from typing import NamedTuple

import numpy as np

from macom.compiler.generation.exploring import grown, recovered
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import SERVING, UNTAGGED
from macom.compiler.machine.registers import load
from macom.compiler.machine.rows import NONE
from macom.compiler.semantics.events import expand, turn
from macom.compiler.semantics.forgetting import is_alone, narrow
from macom.runtime.kernels import kernel


class Outcomes(NamedTuple):
    """For each: the state that it follows from, its key, its weight, and the tagged customer's stage.

    With nobody to follow, the stage is SERVING.
    """

    origins: np.ndarray
    keys: np.ndarray
    weights: np.ndarray
    stages: np.ndarray


@kernel
def _list(
    machine: np.ndarray,
    keys: np.ndarray,
    weights: np.ndarray,
    turning: bool,
    counters: np.ndarray,
    found: Outcomes,
    first: int,
    written: int,
) -> tuple[int, int]:
    """Gives the origin that it has come to, and `written`. A machine that is counting lists nothing."""
    m = machine[0]
    for origin in range(first, len(keys)):
        if weights[origin] == 0:
            continue
        load(m, keys, origin)
        m.alone = m.tagged_class != NONE and not m.entering and is_alone(m)
        if turning:
            turn(m, weights[origin], counters)
        else:
            expand(m, weights[origin], counters)
        listed = 0 if m.counting else m.outcome_count
        if m.fault or written + listed > len(found.origins):
            return origin, written
        for outcome in range(listed):
            stage = SERVING if m.tagged_class == NONE else narrow(m, outcome)
            if stage != UNTAGGED:
                found.origins[written], found.stages[written] = origin, stage
                found.weights[written] = m.outcome_rates[outcome]
                for word in range(m.words):
                    found.keys[written, word] = m.outcome_keys[outcome * m.words + word]
                written += 1
    return len(keys), written


def _blank(machine: np.ndarray, room: int) -> Outcomes:
    keys = np.empty((room, int(machine["words"][0])), np.int64)
    return Outcomes(np.empty(room, np.int64), keys, np.empty(room), np.empty(room, np.int64))


def outcomes_of(
    program: Program, machine: np.ndarray, keys: np.ndarray, weights: np.ndarray, turning: bool
) -> Outcomes:
    """Of the events in these weighted states or, if `turning`, of the schedule's taking its values."""
    found, origin, written = _blank(machine, 2 * len(keys) + 64), 0, 0
    program.load_scheduled(machine, len(program.tables["code"]))
    while True:
        origin, written = _list(machine, keys, weights, turning, np.zeros(0), found, origin, written)
        if origin == len(keys):
            return Outcomes(*(own[:written] for own in found))
        if machine["fault"][0]:
            faulty, machine = machine, recovered(program, machine, keys[origin])
            faulty["fault"] = 0
        room = 2 * (len(found.origins) + int(machine["outcome_count"][0]))
        found = Outcomes(*(grown(own, written, room) for own in found))


def count_turn(machine: np.ndarray, keys: np.ndarray, weights: np.ndarray, counters: np.ndarray) -> None:
    """As `jobs.count`, for what happens at the instant of a turn."""
    _list(machine, keys, weights, True, counters, _blank(machine, 0), 0, 0)
