"""The chain of each interval, explored only as far as weight comes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from macom.analysis.engines.scheduled.ground import Ground, Values
from macom.compiler.generation.chain import StateSpace
from macom.compiler.generation.exploring import Exploration, TaggedExploration, first_states
from macom.compiler.generation.listing import Outcomes, outcomes_of
from macom.compiler.machine.record import GAVE_UP, SERVING, SUCCEEDED
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Expression
from macom.solver.transient.carrying import Escape, Flow, carry

Feed = tuple[np.ndarray, np.ndarray, Array]
"""Rates at which the states of one chain add weight to those of another: origins, targets and rates."""


def padded(weights: Array, length: int) -> Array:
    return np.concatenate([weights, np.zeros(length - len(weights))])


class Stage:
    """The states that have been found under one set of the schedule's values. They keep their numbers."""

    def __init__(self, ground: Ground, values: Values, machine: np.ndarray, until: Expression | None) -> None:
        self.ground, self.program = ground, ground.program.during(values)
        self._is_tagged, self._until = machine["tagged_class"][0] >= 0, until
        self._search = (TaggedExploration if self._is_tagged else Exploration)(self.program, machine, 0, 0)

    @property
    def states(self) -> int:
        return self._search.found

    @property
    def expanded(self) -> int:
        return self._search.expanded

    @property
    def space(self) -> StateSpace:
        return StateSpace(self.program, self._search.index.keys[: self.states])

    @property
    def exits(self) -> Array:
        """A tagged customer's rates of success and of giving up, in the states that have been expanded."""
        assert isinstance(self._search, TaggedExploration)
        return self._search.exits[: self.expanded]

    def number(self, keys: np.ndarray) -> np.ndarray:
        before, numbers = self.states, self._search.number(keys)
        if self.states > before:
            vars(self).pop("flow", None)
        return numbers

    def spread(self, keys: np.ndarray, weights: Array) -> "Spread":
        return Spread(self, np.bincount(self.number(keys), weights, self.states).astype(float))

    def grow(self) -> None:
        """Expand all states that are known, and half as many again."""
        search, before = self._search, self.expanded
        # The stages of one kind share a machine.
        self.program.load_scheduled(search.machine, len(self.program.tables["code"]))
        if self._until is not None:
            search.stop_where(self._until)
        search.run(lambda *_: self.ground.tell(), self.states * 3 // 2 + 48)
        vars(self).pop("flow", None)
        self.ground.admit(self.expanded - before, self.flow)

    @cached_property
    def flow(self) -> Flow:
        rows, n, done = self._search.rows, self.states, self.expanded
        indptr = np.concatenate([rows.indptr[: done + 1], np.full(n - done, rows.indptr[done], np.int32)])
        indices, data = rows.indices[: indptr[-1]], rows.data[: indptr[-1]]
        leaving = np.bincount(np.repeat(np.arange(n), np.diff(indptr)), data, n).astype(float)
        if self._is_tagged:
            leaving[:done] += self.exits.sum(axis=1)
        outside, space = np.arange(n) >= done, self.space
        for name, edge in self.ground.edges.items():
            outside |= space.population(name) >= edge
        return Flow(indptr, indices, data, leaving * ~outside, outside)

    def reach(self, state: int) -> None:
        """Make room for the weight that has escaped to this state. Raises TooLarge."""
        if state < self.expanded:
            raise self.ground.too_large(f"it comes to the state in which {self.space.describe(state)}")
        self.grow()


class Spread(NamedTuple):
    """Weights on the first states of a stage."""

    stage: Stage
    weights: Array

    @property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def space(self) -> StateSpace:
        return StateSpace(self.stage.program, self.stage.space.keys[: len(self.weights)])

    def scaled(self, factor: float) -> "Spread":
        return Spread(self.stage, self.weights * factor)

    def distance(self, other: "Spread") -> float:
        """The largest relative difference, of all weights that are well above the floor."""
        if other.stage is not self.stage:
            return np.inf
        a, b = (padded(own.weights, self.stage.states) for own in (self, other))
        floor = 1e14 * self.stage.ground.floor * max(self.total, 1e-10)
        return float((np.abs(a - b) / (np.maximum(a, b) + floor + 1e-300)).max(initial=0))


def _joined(flows: Sequence[Flow], feeds: Sequence[Feed], firsts: np.ndarray) -> Flow:
    """One flow of several, each of which feeds the next."""
    moves = [
        (np.repeat(np.arange(len(own.leaving)), np.diff(own.indptr)) + first, own.indices + first, own.data)
        for own, first in zip(flows, firsts, strict=False)
    ]
    moves += [(a + firsts[k], b + firsts[k + 1], rates) for k, (a, b, rates) in enumerate(feeds)]
    origins, targets, rates = map(np.concatenate, zip(*moves, strict=True))
    order = np.argsort(origins, kind="stable")
    indptr = np.searchsorted(origins[order], np.arange(firsts[-1] + 1)).astype(np.int32)
    leaving, outside = (np.concatenate([own[k] for own in flows]) for k in (3, 4))
    return Flow(indptr, targets[order].astype(np.int32), rates[order], leaving, outside)


def carry_all(
    spreads: Sequence[Spread], time: float, feeds: Sequence[Callable[[], Feed]] = ()
) -> list[tuple[Spread, Array]]:
    """Where each one is after this time, and its integral. Each of the `feeds()` leads to the next one."""
    stages, ground = [own.stage for own in spreads], spreads[0].stage.ground
    floor = ground.floor * max(spreads[0].total, 1e-10)
    for own in spreads:
        if own.weights[own.stage.expanded :].max(initial=0) > floor:
            own.stage.grow()
    while True:
        links = [feed() for feed in feeds]
        firsts = np.cumsum([0, *(own.states for own in stages)])
        flow = _joined([own.flow for own in stages], links, firsts) if links else stages[0].flow
        start = np.concatenate([padded(own.weights, own.stage.states) for own in spreads])
        try:
            found = carry(flow, start, time, floor, 1e4 * floor, ground.spend)
            break
        except Escape as escape:
            part = int(np.searchsorted(firsts, escape.state, "right")) - 1
            stages[part].reach(escape.state - int(firsts[part]))
    ground.note(found.lost / max(spreads[0].total, 1e-10), found.error)
    parts = [slice(first, end) for first, end in pairwise(firsts)]
    return [(Spread(own, found.end[at]), found.integral[at]) for own, at in zip(stages, parts, strict=True)]


def carried(spread: Spread, time: float) -> tuple[Spread, Array]:
    return carry_all([spread], time)[0]


def ended(found: Outcomes) -> Array:
    """The weights with which a tagged customer has succeeded, and has given up."""
    return np.array([found.weights[found.stages == stage].sum() for stage in (SUCCEEDED, GAVE_UP)])


class Stages:
    """Those of one machine, by interval. With `until`, no state is left in which that holds."""

    def __init__(self, ground: Ground, machine: np.ndarray, until: Expression | None = None) -> None:
        self.ground, self._machine, self._until = ground, machine, until
        self._stages: dict[Values, Stage] = {}

    def __getitem__(self, interval: int) -> Stage:
        if (values := self.ground.values_in(interval)) not in self._stages:
            if len(self._stages) > 3 * (count := self.ground.schedule.count):  # left by other schedules
                used = set(map(self.ground.values_in, range(count)))
                self._stages = {key: own for key, own in self._stages.items() if key in used}
            self._stages[values] = Stage(self.ground, values, self._machine, self._until)
        return self._stages[values]

    def at_the_start(self) -> Spread:
        return self[0].spread(*first_states(self[0].program))

    def taking(self, found: Outcomes, interval: int) -> Spread:
        """The outcomes that go on."""
        goes_on = found.stages >= SERVING
        return self[interval].spread(found.keys[goes_on], found.weights[goes_on])

    def turning(self, spread: Spread, interval: int, machine: np.ndarray | None = None) -> Outcomes:
        """What becomes of the weights as this interval begins."""
        machine = self._machine if machine is None else machine
        return outcomes_of(self[interval].program, machine, spread.space.keys, spread.weights, True)

    def turned(self, spread: Spread, interval: int) -> Spread:
        return self.taking(self.turning(spread, interval), interval)
