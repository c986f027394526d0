"""States in the model's own words."""

import math
from dataclasses import replace

import numpy as np

from macom.compiler.bounds.queues import queues_of
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import BAD_VALUE, ENDLESS_LOOP
from macom.compiler.machine.rows import NONE
from macom.modelworld.problems import ModelError, Problem
from macom.runtime.errors import TooLarge

FAULTS_OF_THE_MODEL = BAD_VALUE, ENDLESS_LOOP


def column(layout: Layout, keys: np.ndarray, slot: int) -> np.ndarray:
    """The value of one slot in each of these states."""
    return (keys[..., layout.word[slot]] >> layout.shift[slot]) & (2 ** layout.bits[slot] - 1)


def _held_for(layout: Layout, key: np.ndarray) -> dict[str, set[str]]:
    """For each station, those that its blocked customers wait for."""
    network = layout.network
    owners = [name for name in network.stations for queue in queues_of(network, name) for _ in queue]
    awaited: dict[str, set[str]] = {}
    for place in range(0 if layout.held_count == NONE else int(column(layout, key, layout.held_count))):
        entry = int(column(layout, key, layout.held_list + place)) % (len(owners) + 1) ** 2
        station_class, target = divmod(entry, len(owners) + 1)
        awaited.setdefault(owners[station_class], set()).add(
            f"'{owners[target - 1]}'" if target else "an open link"
        )
    return awaited


def describe(layout: Layout, key: np.ndarray) -> str:
    """A clause such as "'a' holds 4 customers (full; blocked, waiting for 'b')"."""
    network, parts = layout.network, []
    held_for = _held_for(layout, key)
    for name, station in network.stations.items():
        present = int(column(layout, key, layout.population[name]))
        if not present:
            continue
        notes = ["full"] * (present == station.capacity)
        if len(network.classes) > 1:
            numbers = {
                c: column(layout, key, layout.station_classes[name, c].number) for c in network.visitors[name]
            }
            notes.append(", ".join(f"{n} of class '{network.classes[c]}'" for c, n in numbers.items() if n))
        if name in held_for:
            notes.append(f"blocked, waiting for {' and '.join(sorted(held_for[name]))}")
        remark = f" ({'; '.join(notes)})" if notes else ""
        parts.append(f"'{name}' holds {present} customer{'s' * (present != 1)}{remark}")
    for name, size in network.pools.items():
        if size and column(layout, key, layout.pool[name]) == size:
            parts.append(f"pool '{name}' is used up")
    parts = parts or ["all stations are empty"]
    for name, mode in network.modes.items():
        parts.append(f"'{name}' is '{mode.states[int(column(layout, key, layout.mode_state[name]))]}'")
    return ", ".join(parts[:12] + ["and so on"] * (len(parts) > 12))


def variables(layout: Layout, keys: np.ndarray) -> tuple[list[str], np.ndarray]:
    """A name for each slot, and the slots' values in these states."""
    listed = [at for at, slot in enumerate(layout.slots[: layout.plain_slots]) if slot.role != "step"]
    slots = [layout.slots[at] for at in listed]
    names = [
        "_".join(part for part in (slot.element, slot.role, slot.detail) if part not in ("", "population"))
        or slot.element
        for slot in slots
    ]
    wide = any(slot.most >= 2**31 for slot in slots)
    values = np.zeros((len(keys), len(slots)), np.int64 if wide else np.int32)
    for place, at in enumerate(listed):
        values[:, place] = column(layout, keys, at)
    return names, values


def fault_of(program: Program, machine: np.ndarray, key: np.ndarray) -> Exception:
    """The error for a machine that stopped in the state with this key."""
    state = describe(program.layout, key)
    if machine["fault"][0] not in FAULTS_OF_THE_MODEL:
        return TooLarge(
            f"The model is too large: from the state in which {state}, one step has millions of "
            "outcomes. Use smaller batches, fewer initial customers or fewer conexes in a row."
        )
    return model_fault(program, machine, state)


def _endless_loop(program: Program, machine: np.ndarray, state: str) -> ModelError:
    network = program.network
    name = list(network.kinds)[int(machine["fault_at"][0])]
    what, cure = (
        "It sends customers round a circle in no time",
        "Put a station into the circle, or a condition that stops them.",
    )
    if name in network.modes:
        made = machine["mode_changes"][0][machine["made"][0, : machine["made_count"][0]]]
        states = [int(own) for own in made["target"][made["mode"] == list(network.modes).index(name)][-50:]]
        circle = states[-1 - states[-2::-1].index(states[-1]) - 1 :] if states[-1] in states[:-1] else states
        what = f"Its changes {' → '.join(network.modes[name].states[own] for own in circle)} take no time"
        cure = "Give one of them a time, or conditions that exclude each other."
    message = f"{what} and never come to an end, in a step from the state in which {state}. {cure}"
    return ModelError([Problem(message, name, place=f"{network.kinds[name]} '{name}'")])


def model_fault(program: Program, machine: np.ndarray, state: str) -> ModelError:
    """For one of the `FAULTS_OF_THE_MODEL`, which came about in a state of this description."""
    if machine["fault"][0] == ENDLESS_LOOP:
        return _endless_loop(program, machine, state)
    value = float(machine["fault_value"][0])
    what = "has no value (a division by zero?)" if math.isnan(value) else f"is {value:g}"
    cure = "Keep it finite and at 0 or more, for instance with max(0, ...) or with if ... else."
    owner = program.formula_owners[int(machine["fault_at"][0])]
    if owner.field == "servers":
        cure = "Keep it a whole number from 0 to a billion, for instance with floor(...) or max(0, ...)."
    return ModelError(
        [replace(owner, message=f"It {what} in a step from the state in which {state}. {cure}")]
    )
