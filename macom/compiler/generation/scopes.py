"""The part of the state that an element's events can read or change.

The end of a service at one of ten stations does the same in all states that agree on that station and on
those it sends to. So the machine runs once for each value of such a part, and not once for each state.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from macom.compiler.bounds.refusals import fan
from macom.compiler.machine.program import Program
from macom.modelworld.expressions.syntax import names_in
from macom.modelworld.network.features import CORE, Support, choices
from macom.modelworld.network.resolved import Network
from macom.runtime.kernels import kernel

# Held customers are tried again after every step, wherever that has happened.
_SUPPORT = Support(CORE - choices("blocking", "hold"))
_LEAST_STATES = 20_000
_LEAST_BITS_SPARED = 3
_FEW_BITS = (
    12  # a scope of so few values takes in those that lie within it, which spares a pass over the states
)
_PART, _LONGEST_PART = 2**14, 2**22
WHOLE = -1


class Scope(NamedTuple):
    """Some elements, and the bits of a key that their events and time averages depend on."""

    elements: frozenset[str]
    mask: int


def _concerned(network: Network, name: str) -> set[str]:
    """The elements whose state it reads or changes."""
    links = list(fan(network, name)) if name not in network.pools else []
    reached = {name, *(link.target for link in links)}
    trees = [*network.expressions_of(name), *(tree for link in links for tree in (link.when, link.weight))]
    demands = [own for other in reached & network.stations.keys() for own in network.stations[other].demands]
    pools = {pool for demand in demands for pool in demand.holds}
    return reached | pools | {node.name for tree in trees for node in names_in(tree)}


def scopes_of(program: Program, states: int) -> list[Scope]:
    """Each source, station and pool is in exactly one."""
    layout, network = program.layout, program.network
    names = [*network.sources, *network.stations, *network.pools]
    if states < _LEAST_STATES or layout.plain_words > 1 or not _SUPPORT.covers(network.features):
        return [Scope(frozenset(names), WHOLE)]
    bits = dict.fromkeys(network.kinds, 0)
    for at, slot in enumerate(layout.slots[: layout.plain_slots]):
        bits[slot.element] |= (2 ** layout.bits[at] - 1) << layout.shift[at]
    masks = {name: sum(bits[other] for other in _concerned(network, name)) for name in names}
    grouped: dict[int, set[str]] = {}
    for name in sorted(names, key=lambda name: -masks[name].bit_count()):
        own = masks[name]
        if own.bit_count() > layout.plain_bits - _LEAST_BITS_SPARED:
            own = WHOLE
        hosts = (mask for mask in grouped if mask != WHOLE and mask.bit_count() <= _FEW_BITS)
        grouped.setdefault(next((mask for mask in hosts if own | mask == mask), own), set()).add(name)
    return [Scope(frozenset(elements), mask) for mask, elements in grouped.items()]


def part_size(scopes: list[Scope], states: int) -> int:
    """How many at a time: values repeat more in a long part, and a short one is sooner cancelled."""
    return _PART if any(own.mask == WHOLE for own in scopes) else min(max(states // 16, _PART), _LONGEST_PART)


def confine(machine: np.ndarray, program: Program, scope: Scope) -> np.ndarray:
    """Leave a new machine only the events and the time averages of the scope's elements."""
    for table in ("sources", "stations", "pools"):
        outside = [name not in scope.elements for name in getattr(program.network, table)]
        if any(outside):
            rows = machine[table][0, : len(outside)]
            rows["unobserved"] = outside
            if table != "pools":
                rows["frozen"] |= outside
    return machine


@kernel
def _number_values(
    keys: np.ndarray, mask: int, table: np.ndarray, values: np.ndarray, which: np.ndarray
) -> int:
    """Number the distinct values as they appear, and count them. `table` comes as zeros."""
    count, last, entry, top = 0, -1, 0, np.uint64(len(table) - 1)
    for state in range(len(keys)):
        value = keys[state, 0] & mask
        if value != last:
            at = (np.uint64(value) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & top
            while table[at] and values[np.uint32(table[at] - 1), 0] != value:
                at = (at + np.uint64(1)) & top
            if not table[at]:
                values[count, 0] = value
                count += 1
                table[at] = count
            last, entry = value, table[at] - 1
        which[state] = entry
    return count


def distinct(keys: np.ndarray, mask: int) -> tuple[np.ndarray, np.ndarray]:
    """The values that these bits of one-word keys have, each once, and which of them each key has."""
    most = min(len(keys), 2 ** mask.bit_count())
    values, which = np.empty((most, 1), np.int64), np.empty(len(keys), np.int32)
    table = np.zeros(2 << (most - 1).bit_length(), np.int32)
    return values[: _number_values(keys, mask, table, values, which)], which


def projections(scopes: list[Scope], keys: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """The `distinct` values for each scope; or the keys and None, where it is the whole state."""
    return ((keys, None) if scope.mask == WHOLE else distinct(keys, scope.mask) for scope in scopes)
