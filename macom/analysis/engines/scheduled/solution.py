"""A network that is followed through its schedule."""

import math
import time
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from macom.analysis.engines.engine import Task
from macom.analysis.engines.scheduled.courses import Course, mean_in
from macom.analysis.engines.scheduled.ending import in_the_end
from macom.analysis.engines.scheduled.ground import Ground
from macom.analysis.engines.scheduled.overload import refuse_overload_in_the_end
from macom.analysis.engines.scheduled.periods import Periods
from macom.analysis.engines.scheduled.spans import Interval, Span, Tagging
from macom.analysis.engines.scheduled.stages import Spread, Stages
from macom.analysis.engines.tails import never_holds
from macom.measures.passage import CURVE_POINTS, Passage
from macom.measures.results import Array, Performance, SolverReport, Truncation
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.schedule import put_in
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import NotSolved

_NOTHING, _NEGLIGIBLE = 1e-200, 1e-12


class ScheduledSolution(Solution):
    """The long run is a period of a schedule that repeats, and else that of the last values."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.network, self.progress, self._task = task.bounds.network, task.settings.progress, task
        self._tolerance, self._seconds = task.settings.tolerance, 0.0
        ground, near = Ground(task.bounds, task.settings, self.tell), task.near
        self._ground: Ground
        self._periods: Periods
        self._tagging: Tagging
        if (
            isinstance(near, ScheduledSolution)
            and task.settings.spends_near
            and near._ground.take_over(ground)
        ):
            self._ground, self._periods, self._tagging = near._ground, near._periods, near._tagging
        else:
            plain = Stages(ground, ground.program.machine())
            self._ground, self._periods, self._tagging = ground, Periods(plain), Tagging(plain)
        self._schedule, self._lost, self._began = self._ground.schedule, 0.0, time.perf_counter()
        self._smallest, self._inherited, self._integrals = math.inf, list[str](), list[Spread]()
        self._reason = "The chain of each interval was followed in time, " + (
            "until one period was like the next." if self._schedule.repeat else "from the start."
        )
        self.report = SolverReport("uniformisation", self._reason, 0, 0.0, 0.0, 0.0, 0.0)

    @cached_property
    def _intervals(self) -> list[Interval]:
        if self._schedule.repeat:
            refuse_overload_in_the_end(self._task.bounds)
        stretches = (
            self._periods.settled(self._tolerance) if self._schedule.repeat else self._periods.after(None)
        )
        self._lost = max(self._lost, sum(own.lost for own in stretches))
        self._integrals = [own.integral for own in stretches]
        return [Interval(at, own, self._tagging, self._tolerance) for at, own in enumerate(stretches)]

    def _span(self, parts: list[Interval]) -> Span:
        return Span(self, self._task.bounds, self._tagging, parts, self._tolerance)

    @cached_property
    def _long_run(self) -> Solution:
        if self._schedule.repeat:
            return self._span(self._intervals)
        refuse_overload_in_the_end(self._task.bounds)
        other = in_the_end(self._task, self._intervals[-1].stretch.end)
        self.borrow(other, lambda _: other.settle_figures())
        self._inherited = [] if other in self._borrowed else other.warnings
        return other

    def intervals(self) -> list[Solution]:
        spans = [self._span([own]) for own in self._intervals]
        for own in spans:
            own.is_steady = False
        self.take_stock()
        return list(spans)

    def settle_figures(self) -> None:
        self._long_run.settle_figures()
        self.take_stock()

    def take_stock(self, smallest: float = math.inf) -> None:
        ground, lost = self._ground, self._lost * (self._lost > _NOTHING)
        self._smallest = min(self._smallest, smallest)
        left_out = f"States with a probability of {lost:.0e} in all were left out"
        self.report = replace(
            self.report,
            reason=self._reason + f" {left_out}." * bool(lost),
            iterations=self._periods.count,
            error_estimate=max(self.report.error_estimate, ground.error, self._periods.error, lost, 1e-13),
            solve_seconds=self._seconds or time.perf_counter() - self._began,
        )
        if smallest != math.inf:
            self._seconds = self.report.solve_seconds
        notes = list(dict.fromkeys(self._tagging.too_large.values()))
        if lost / self._tolerance > min(self._smallest, _NEGLIGIBLE):
            notes.append(
                f"{left_out}, so a figure below {lost / self._tolerance:.0e} may have few right digits."
            )
        self.warnings = [*notes, *self._inherited, *(own for some in self._borrowed.values() for own in some)]
        cuts, spreads = {own.station: own for own in self.truncations}, self._integrals
        for name in ground.edges if lost and spreads else ():
            most = max(own.space.population(name)[own.weights > 0].max() for own in spreads)
            cuts[name] = Truncation(name, int(most), lost)
        self.truncations = list(cuts.values())

    @property
    def performance(self) -> Performance:  # type: ignore[override]
        return self._long_run.performance

    def expectation(self, tree: Expression) -> tuple[float, float]:
        own = tree if self._schedule.repeat else put_in(tree, self._schedule.values_in(self._schedule.count))
        return self.borrow(self._long_run, lambda other: other.expectation(own))

    def joint(self, first: str, second: str) -> Array:
        return self.borrow(self._long_run, lambda other: other.joint(first, second))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        return self.borrow_passage(self._long_run, station, customer_class, until_service)

    def travel(self, journey: Journey) -> Passage:
        return self._borrowed_passage(self._long_run, lambda: self._long_run.journey(journey))

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        if not self._schedule.repeat:
            return self._long_run.comes_to_empty(places)
        return False

    def generator(self) -> Any:
        raise NotSolved("There is no one generator, as the rates follow a schedule.")

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        schedule = self._schedule
        if times is None:
            times = np.linspace(0, schedule.period * (2 if schedule.repeat else 1.25), CURVE_POINTS + 1)
        values, course = np.zeros(len(times)), Course(self._ground, self._periods.stages)
        self._ground.work = 0.0
        for at in np.argsort(times).tolist():
            if times[at] == math.inf:
                values[at] = self.expectation(tree)[0]
            else:
                spread = course.at(float(times[at])).spread
                values[at], self._lost = (
                    mean_in(spread, tree)[0] / spread.total,
                    max(self._lost, self._ground.lost),
                )
        self.take_stock()
        return times, values

    def _until(self, condition: Expression) -> Course:
        ground = self._ground
        ground.work = 0.0
        return Course(ground, Stages(ground, ground.program.machine(), condition), condition)

    def time_to(self, condition: Expression) -> float:
        if never_holds(self._task.bounds, condition):
            return math.inf
        mean = self._until(condition).in_the_end(self._tolerance)[0]
        self.take_stock()
        return mean

    def held_by(self, condition: Expression, times: Array, held: bool) -> list[float]:
        if never_holds(self._task.bounds, condition):
            return [float(not held)] * len(times)
        found, course = np.zeros(len(times)), self._until(condition)
        for at in np.argsort(times).tolist():
            if times[at] == math.inf:
                found[at] = course.in_the_end(self._tolerance)[1 if held else 2]
            else:
                point = course.at(float(times[at]))
                found[at] = min(point.met if held else point.spread.total, 1.0)
        self._lost = max(self._lost, self._ground.lost)
        self.take_stock()
        return list(found.tolist())
