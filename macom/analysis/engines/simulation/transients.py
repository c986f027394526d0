"""Simulated transients and first passages: many courses from the start, in groups that are replications."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from macom.analysis.engines.simulation.replications import (
    EVENTS_AT_A_TIME,
    Crew,
    TooManyCustomers,
    check_for_a_fault,
    program_for,
    replications_for,
)
from macom.analysis.engines.simulation.sample import NOT_FINITE
from macom.analysis.engines.simulation.scales import size_of
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.simulating import follow_from_the_start, follow_until
from macom.compiler.machine import rows
from macom.compiler.machine.simulator_program import Observed
from macom.compiler.machine.timers import SAME_INSTANT
from macom.measures.evaluating import is_condition
from macom.measures.jackknife import Replicated, student
from macom.measures.results import Array
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression
from macom.runtime.errors import NotKnown
from macom.runtime.progress import Progress

_LEAST_COURSES = 300


class Courses:
    """`values` has the expression's mean at each time, and `error` their half-width over the largest."""

    def __init__(self, bounds: Bounds, settings: Settings, tree: Expression, times: Array) -> None:
        self._program, self._settings = program_for(bounds, Observed(frozenset([tree]))), settings
        self._times, self._places = np.unique(times, return_inverse=True)
        self._is_share, self._size = is_condition(tree), size_of(bounds, tree)
        self._groups = replications_for(bounds.network)
        self._crew = Crew(self._program, self._groups)
        self._sums, self._each = np.zeros((self._groups, len(self._times))), 0
        self.values: list[Replicated] = []
        self.error, self.services, self.seconds = math.inf, 0, 0.0

    def run(self, seconds: float, progress: Progress) -> bool:
        """Says whether the precision was reached in time."""
        self._add(0, lambda: True)  # compiles, off the clock
        began, precision, more = time.perf_counter(), self._settings.precision, 1

        def goes_on() -> bool:
            self.seconds = time.perf_counter() - began
            progress("Simulating from the start", min(self.seconds / seconds, 1.0))
            return self.seconds < seconds

        wanted = math.ceil(_LEAST_COURSES / self._groups)
        while (events := self._add(more, goes_on)) is not None:
            self._estimate()
            if self._each >= wanted:
                if self.error <= precision:
                    return True
                wanted = math.ceil(self._each * min(max(1.15 * min(self.error / precision, 2) ** 2, 1.25), 2))
            more = max(min(wanted - self._each, more * 3_000_000 // max(events, 1)), 1)
        if not self._each:
            raise self._not_known(seconds)
        return False

    def _not_known(self, seconds: float) -> NotKnown:
        return NotKnown(
            f"The value at time {self._times[-1]:g} is not known: the simulation did not get so far often "
            f"enough in {seconds:.2g} s. Allow more time with max-seconds, or ask for an earlier time."
        )

    def _follow(self, machine: np.ndarray, numbers: np.ndarray, sums: Array) -> Iterator[None]:
        """Add the courses of these numbers to the sums, with a pause every so many events."""
        seed, cursor = self._settings.seed % 2**63, np.array([0, -1])
        while not follow_from_the_start(machine, seed, numbers, self._times, sums, cursor, EVENTS_AT_A_TIME):
            yield

    def _add(self, courses: int, goes_on: Callable[[], bool]) -> int | None:
        """Add so many to each group, and give the events; None, with nothing changed, if it was stopped."""
        sums, counts = np.zeros_like(self._sums), np.zeros((self._groups, 2), np.int64)
        completions = self._program.tables["station_classes"]["counters"] + rows.COMPLETIONS

        def run(machine: np.ndarray, group: int, may_go_on: Callable[[], bool]) -> bool:
            # They are numbered after the long run's replications, so that the two share no random numbers.
            numbers = (self._each + 1 + np.arange(courses)) * self._groups + group
            machine["events"], machine["counters"][0, completions] = 0, 0
            for _ in self._follow(machine, numbers, sums[group]):
                check_for_a_fault(self._program, machine)
                if not may_go_on():
                    return False
            counts[group] = machine["events"][0], machine["counters"][0, completions].sum()
            return True

        if not self._crew.share_out(run, goes_on):
            return None
        if not np.isfinite(sums).all():
            raise NoValue(NOT_FINITE)
        self._sums, self._each, self.services = (
            self._sums + sums,
            self._each + courses,
            self.services + int(counts[:, 1].sum()),
        )
        return int(counts[:, 0].sum())

    def _estimate(self) -> None:
        confidence, courses = self._settings.confidence, self._each * self._groups
        means, factor = self._sums.sum(axis=0) / courses, student(confidence, self._groups)
        left_out = (self._sums.sum(axis=0) - self._sums) / (courses - self._each)
        chances = min(-math.log1p(-confidence) / courses, 1.0) * (self._times > 0)
        found = [
            Replicated.of(values, factor, chance, self._is_share, self._size)
            for values, chance in zip(np.vstack([means, left_out]).T, chances.tolist(), strict=True)
        ]
        self.values = [found[at] for at in self._places]
        height = float(np.abs(means).max())
        self.error = (
            found[0].relative
            if len(found) == 1
            else max(own.half_width for own in found) / (height or 1e-300)
        )


class FirstPassages(Courses):
    """`values` has the chance that it has `held` by each time, or has not; if that is None, the mean time."""

    def __init__(
        self, bounds: Bounds, settings: Settings, condition: Expression, times: Array, held: bool | None
    ) -> None:
        super().__init__(bounds, settings, condition, times)
        self._held, self._is_share, self._endless = held, held is not None, False

    def run(self, seconds: float, progress: Progress) -> bool:
        try:
            return super().run(seconds, progress)
        except TooManyCustomers as crowd:
            raise NotKnown(
                f"The condition may never hold: in a simulation it had not when '{crowd.station}' "
                f"held {crowd.customers:,} customers. Ask for the chance by a time, or an earlier one."
            ) from None

    def _not_known(self, seconds: float) -> NotKnown:
        if self._times[-1] < math.inf:
            return super()._not_known(seconds)
        return NotKnown(
            f"The condition may never hold, or too rarely to simulate: after {seconds:.2g} s it had not in "
            "every run. Allow more time with max-seconds, or ask for the chance by a time."
        )

    def _follow(self, machine: np.ndarray, numbers: np.ndarray, sums: Array) -> Iterator[None]:
        seed, cursor, ends = self._settings.seed % 2**63, np.array([0, -1]), np.zeros(len(numbers))
        while not follow_until(machine, seed, numbers, self._times[-1], ends, cursor, EVENTS_AT_A_TIME):
            yield
        if np.isnan(ends).any():
            raise NoValue(NOT_FINITE)
        ended = np.sort(ends[ends < math.inf])
        if self._held is None:
            self._endless |= len(ended) < len(ends)
            sums += ended.sum()
        else:
            held = np.searchsorted(ended, self._times * (1 + 2 * SAME_INSTANT), "right")
            sums += held if self._held else len(ends) - held

    def _estimate(self) -> None:
        if self._endless:  # a course has come to rest short of it, which is proof
            self.values, self.error = [Replicated(math.inf, np.full(self._groups, math.inf), 1.0)], 0.0
        else:
            self._size = 1.0 if self._is_share else float(self._sums.sum()) / (self._each * self._groups)
            super()._estimate()
