"""Rates of events and time averages: the machine's counters, summed over weighted states."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from macom.compiler.generation import jobs
from macom.compiler.generation.chain import Chain, StateSpace
from macom.compiler.generation.scopes import confine, part_size, projections, scopes_of
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import enlarged
from macom.runtime.progress import Progress, silent
from macom.runtime.threads import part_by_part

_LONGEST_POOL_DISTRIBUTION = 1_000_000


@dataclass(frozen=True)
class Tally:
    """The counters, placed as the program says. `spans` has each counted slot's start and length."""

    program: Program
    counters: np.ndarray
    spans: dict[int, tuple[int, int]]

    def in_time(self, slot: int) -> np.ndarray:
        """The weight of the states in which the slot has each value."""
        start, length = self.spans[slot]
        return self.counters[start : start + length]

    def as_seen(self, slot: int) -> np.ndarray:
        """The rate of offers that find each value in the slot."""
        start, length = self.spans[slot]
        return self.counters[start + length : start + 2 * length]


def _spans(space: StateSpace) -> dict[int, tuple[int, int]]:
    layout, spans, start = space.layout, {}, space.program.counter_count
    # Within one step an offer can find more customers than any state holds, but only a step's worth more.
    step = max((max(source.batch) for source in layout.network.sources.values()), default=1)
    step += layout.slots[layout.held_count].most if layout.holders and layout.held_count >= 0 else 0
    step += 10_000 * layout.extended  # lines, groups and tasks
    for at, slot in enumerate(layout.slots):
        if slot.role not in ("population", "number", "used"):
            continue
        length = slot.most + 1
        if slot.role == "used" and length > _LONGEST_POOL_DISTRIBUTION:
            length = 1
        elif slot.role != "used" and length > 10_000:
            length = min(length, int(space.column(at).max()) + step + 1)
        spans[at] = start, length
        start += 2 * length
    return spans


def tally(
    space: StateSpace,
    weights: np.ndarray,
    count: Callable[..., None] = jobs.count,
    progress: Progress = silent,
) -> Tally:
    """Count what happens in these states, each by its weight. The result is linear in the weights."""
    program, spans = space.program, _spans(space)
    size = program.counter_count + 2 * sum(length for _, length in spans.values())
    weights = np.require(weights, np.float64, ["C", "W"])

    def counting(program: Program) -> np.ndarray:
        machine = program.machine()
        machine["counting"] = 1
        slots = machine["slots"][0]
        for slot, (start, length) in spans.items():
            slots["time_counters"][slot], slots["seen_counters"][slot] = start, start + length
            slots["top"][slot] = length - 1
        return machine

    if isinstance(space, Chain) and space.scaling:
        counted = space.scaling.common.counters(space.scaling.factor, weights, size, counting)
        if counted is not None:
            return Tally(program, counted, spans)

    scopes, own = scopes_of(program, space.states if count is jobs.count else 0), threading.local()

    def part(first: int, stop: int) -> np.ndarray:
        if not hasattr(own, "machines"):
            own.machines = [confine(counting(program), program, scope) for scope in scopes]
        counters, shares = np.zeros(size), weights[first:stop]
        for at, (keys, which) in enumerate(projections(scopes, space.keys[first:stop])):
            count(own.machines[at], keys, shares if which is None else np.bincount(which, shares), counters)
            if (large := enlarged(own.machines[at])) is not None:
                own.machines[at] = large
                return part(first, stop)
        return counters

    total = np.zeros(size)
    for _, stop, counters in part_by_part(part, space.states, max(part_size(scopes, space.states), size)):
        total += counters
        progress("Working out the figures", stop / space.states)
    return Tally(program, total, spans)


def added(tallies: Sequence[Tally]) -> Tally:
    """The sum of some with the same tables, whose distributions may differ in length."""
    program, spans = tallies[0].program, {}
    parts = [np.sum([own.counters[: program.counter_count] for own in tallies], axis=0)]
    for slot in tallies[0].spans:
        both = np.zeros((2, max(own.spans[slot][1] for own in tallies)))
        for own in tallies:
            both[:, : own.spans[slot][1]] += own.in_time(slot), own.as_seen(slot)
        spans[slot] = sum(map(len, parts)), both.shape[1]
        parts.append(both.ravel())
    return Tally(program, np.concatenate(parts), spans)
