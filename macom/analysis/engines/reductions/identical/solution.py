"""A network in which identical blocks were counted."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from macom.analysis.engines.engine import DoesNotApply
from macom.analysis.engines.finite.solving import solve_chain
from macom.analysis.engines.reductions.identical.chain import CountedChain, counted_chain, told_apart
from macom.analysis.engines.reductions.identical.in_time import ProjectedCounting, StoppedCounting
from macom.analysis.engines.reductions.identical.symmetry import Group, Symmetry
from macom.analysis.engines.reductions.likeness import terms
from macom.analysis.engines.reductions.solution import ReducedSolution, each_are
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.tallying import Tally
from macom.compiler.machine import rows
from macom.measures.finite import ChainSolution, joint_over, passage_over
from macom.measures.passage import Passage
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression, Name

_COUNTERS = {"source": rows.SOURCE_COUNTERS, "station": rows.STATION_COUNTERS, "pool": 1}


def _counters_of(tally: Tally, name: str) -> Iterator[int]:
    program = tally.program
    network = program.network
    count = (
        len(network.modes[name].states) if name in network.modes else _COUNTERS.get(network.kinds[name], 0)
    )
    for firsts in (program.element_counter, program.gauge_counter):
        if name in firsts:
            yield from range(firsts[name], firsts[name] + count)
    for (station, _), first in program.class_counters.items():
        if station == name:
            yield from range(first, first + rows.CLASS_COUNTERS)
    for slot, (start, length) in tally.spans.items():
        if program.layout.slots[slot].element == name:
            yield from range(start, start + 2 * length)


def _evened(tally: Tally, groups: list[Group], alike_links: list[list[int]]) -> Tally:
    """The machine counts by rank, the fullest block first. Each block has every rank equally often."""
    counters = tally.counters.copy()
    places = [
        [[at for name in block for at in _counters_of(tally, name)] for block in group] for group in groups
    ]
    places += [[[tally.program.link_counter[link]] for link in links] for links in alike_links]
    for own in places:
        if len(set(map(len, own))) > 1:
            raise DoesNotApply("each of the identical stations has too many states")
        counters[own] = counters[own].mean(axis=0)
    return replace(tally, counters=counters)


class CountedChainSolution(ChainSolution):
    """A counted chain in its steady state."""

    chain: CountedChain

    def joint(self, first: str, second: str) -> Array:
        return joint_over(*self.chain.naming([first, second], self.steady.distribution), first, second)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        space, weights = self.chain.naming([station], self.steady.distribution)
        return passage_over(self, space, weights, station, customer_class, until_service)


def solve_counted(
    bounds: Bounds,
    symmetry: Symmetry,
    groups: list[Group],
    limits: Mapping[str, int],
    settings: Settings,
    near: Solution | None,
) -> CountedChainSolution:
    began = time.perf_counter()
    chain, start = counted_chain(bounds, groups, limits, settings), None
    if isinstance(near, CountedChainSolution) and np.array_equal(near.chain.keys, chain.keys):
        start = near.steady.distribution
    ranked = solve_chain(chain, settings, time.perf_counter() - began, start)
    # One of them may then be stuck while the others work, which no mean over all of them would show.
    if ranked.steady.closed_classes[0].size < chain.states:
        raise DoesNotApply("the model leaves some states for good")
    tally = _evened(ranked.tally, groups, symmetry.alike_links(groups))
    solution = CountedChainSolution(chain, ranked.steady, tally, ranked.report)
    solution.progress, solution.warnings = ranked.progress, ranked.warnings
    return solution


class CountedSolution(ReducedSolution):
    """`counted` is the solution of the counted chain, or of ever longer ones."""

    def __init__(self, bounds: Bounds, groups: list[Group], counted: Solution, settings: Settings) -> None:
        stations = bounds.network.stations
        named = [
            [next((name for name in block if name in stations), block[0]) for block in group]
            for group in groups
        ]
        left = f", which leaves {counted.states:,} states" * (not bounds.unbounded)
        reason = (
            f"{each_are(named, 'identical and treated alike')}. They were counted and not numbered{left}."
        )
        self._counted, self._groups, self._settings = counted, groups, settings
        self._from_the_start: dict[tuple[Group, ...] | None, Solution] = {}
        self._first = {
            name: first
            for group in groups
            for own in group
            for name, first in zip(own, group[0], strict=True)
        }
        super().__init__(bounds, [counted], reason)

    def _publish(self) -> None:
        super()._publish()
        self.performance = self._counted.performance

    def figure(self, name: Name) -> float | None:
        self._counted.figure(name)  # it may refuse one that is too small to be known
        return super().figure(name)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        factors, summed = zip(*terms(tree), strict=True)
        if len(summed) == 1:
            return self.borrow(self._counted, lambda other: other.expectation(tree))
        # Term by term, since a difference between two of them is 0 in every counted state.
        means, sizes = zip(*map(self.expectation, summed), strict=True)
        return float(np.dot(factors, means)), float(np.abs(factors) @ sizes)

    def _in_time(self) -> Solution:
        if self.bounds.unbounded and None not in self._from_the_start:
            self._from_the_start[None] = ProjectedCounting(self.bounds, self._groups, self._settings)
        return self._from_the_start.get(None, self._counted)

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        if not self.bounds.unbounded or times is None or np.isfinite(times).all():
            return self.borrow(self._in_time(), lambda other: other.transient(tree, times))
        values, finite = np.full(len(times), self.expectation(tree)[0]), np.isfinite(times)
        values[finite] = self.transient(tree, times[finite])[1]
        return times, values

    def _until(self, condition: Expression) -> Solution | None:
        """With the blocks counted that the condition does not tell apart, if there are any."""
        apart = [told_apart(condition, group) for group in self._groups]
        left = (
            tuple(block for at, block in enumerate(group) if at not in places)
            for group, places in zip(self._groups, apart, strict=True)
        )
        groups = tuple(group for group in left if len(group) > 1)
        if groups and groups not in self._from_the_start:
            self._from_the_start[groups] = StoppedCounting(self.bounds, list(groups), self._settings)
        return self._from_the_start.get(groups)

    def joint(self, first: str, second: str) -> Array:
        return self.borrow(self._counted, lambda other: other.joint(first, second))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        return self.borrow_passage(
            self._counted, self._first.get(station, station), customer_class, until_service
        )
