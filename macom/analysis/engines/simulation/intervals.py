"""The simulated intervals of a schedule: from the long run if it repeats, and else from many starts."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from macom.analysis.engines.simulation.experiment import PRECISION, TIME
from macom.analysis.engines.simulation.figures import performance_of
from macom.analysis.engines.simulation.observing import observed_for
from macom.analysis.engines.simulation.replications import (
    EVENTS_AT_A_TIME,
    Crew,
    check_for_a_fault,
    program_for,
    replications_for,
)
from macom.analysis.engines.simulation.sample import Sample, Stretch, populations
from macom.analysis.engines.simulation.scales import Scales
from macom.analysis.engines.simulation.times import SimulatedPassage, Times
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.simulating import advance
from macom.compiler.machine import rows
from macom.measures.passage import Passage
from macom.measures.results import Performance
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.journeys import Journey
from macom.runtime.errors import NotKnown
from macom.runtime.progress import Progress

_LEAST_COURSES = 300
# After the last interval a course goes on until its customers have left, but not for longer than this many
# times the schedule and the longest service.
_MOST_OVERTIME = 200
_OF_ENDED_TIMES = "mean_wait", "mean_sojourn", "p_abandon"


class _IntervalSample(Sample):
    """Of one interval in many periods, each of which is a look of its own."""

    @cached_property
    def ends(self) -> float:
        return 0.0

    @cached_property
    def observations(self) -> float:
        return max(Sample.observations.func(self), self.count)  # type: ignore[attr-defined]


def samples_by_interval(whole: Sample, confidence: float) -> Iterator[Sample]:
    schedule, kept = whole.program.network.schedule, whole.kept
    assert schedule is not None and kept.banks is not None
    periods = (kept.end - kept.start) / schedule.period
    for at, duration in enumerate(schedule.durations):
        own = Stretch(0.0, periods * duration, kept.banks[:, at])
        yield _IntervalSample(whole.program, whole.scales, own, confidence)


class SimulatedInterval(Solution):
    """It answers what the model's measures ask, since only that was counted.

    Times are counted as they end, so none are given for the stations in which customers were `stranded`.
    """

    is_steady = False

    def __init__(self, whole: Solution, sample: Sample, stranded: Collection[str] = ()) -> None:
        super().__init__()
        self.network, self.report, self._sample = whole.network, whole.report, sample
        self._stranded = stranded

    @cached_property
    def performance(self) -> Performance:  # type: ignore[override]
        found = performance_of(self._sample)
        for name in self._stranded:
            for own in (found.elements[name], *found.elements[name].classes.values()):
                own.figures.update({figure: None for figure in _OF_ENDED_TIMES if figure in own.figures})
        if self._stranded:
            found.network["mean_sojourn"] = None
        return found

    def expectation(self, tree: Expression) -> tuple[float, float]:
        found = self._sample.mean(tree)
        return found, abs(found.point)

    def deviation(self, tree: Expression) -> float:
        return self._sample.deviation(tree)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        if station in self._stranded:
            return Passage(0.0)
        times = Times.at(station, customer_class, until_service, self._sample)
        return SimulatedPassage(0.0, times=lambda _: times)

    def travel(self, journey: Journey) -> Passage:
        if self._stranded:
            return Passage(0.0)
        times = Times.of(journey, self._sample)
        return SimulatedPassage(0.0, times=lambda _: times)


class Openings:
    """Courses from the start through a schedule that does not repeat, in groups that are replications.

    `error` is the widest half-width of a mean number, over that of the fullest interval.
    """

    def __init__(self, whole: Solution, bounds: Bounds, settings: Settings) -> None:
        assert bounds.network.schedule is not None
        self._whole, self._settings, self._schedule = whole, settings, bounds.network.schedule
        self._program = program = program_for(bounds, replace(observed_for(bounds), by_interval=True))
        self._groups, self._scales = replications_for(bounds.network), Scales(bounds)
        self._crew, self._each = Crew(program, self._groups), 0
        self._banks = np.zeros((self._groups, self._schedule.count, program.size))
        self.error, self.services, self.seconds, self.stopped = math.inf, 0, 0.0, TIME
        self.intervals: list[SimulatedInterval] = []
        self._stranded: set[str] = set()

    @property
    def warnings(self) -> list[str]:
        names = " and ".join(map(self._program.network.called, sorted(self._stranded)))
        text = f"Long after the last interval, customers were still in {names}."
        return [f"{text} The intervals' waits and sojourns there are left out."] if names else []

    def run(self, seconds: float, progress: Progress) -> None:
        advance(self._program.machine(), 0, 0, 0.0, 1)  # compiles, off the clock
        began, precision, more = time.perf_counter(), self._settings.precision, 1

        def goes_on() -> bool:
            self.seconds = time.perf_counter() - began
            progress("Simulating the intervals", min(self.seconds / seconds, 1.0))
            return self.seconds < seconds

        while self.stopped == TIME and self._add(more, goes_on):
            samples = self._samples()
            numbers = np.array([populations(self._program, own.kept) for own in samples])
            halves = samples[0].factor * numbers.std(axis=1, ddof=1) / math.sqrt(self._groups)
            tallest = np.maximum(numbers.mean(axis=1).max(axis=0), 1e-300)
            self.error = float((halves.max(axis=0) / tallest).max(initial=0))
            if self.error <= precision and self._each * self._groups >= _LEAST_COURSES:
                self.stopped = PRECISION
            more = math.ceil(self._each / 2)
        if not self._each:
            raise NotKnown(
                f"The intervals are not known: the simulation did not get through them often enough in "
                f"{seconds:.2g} s. Allow more time with max-seconds."
            )
        self.intervals = [SimulatedInterval(self._whole, own, self._stranded) for own in self._samples()]

    def _samples(self) -> list[Sample]:
        kept = Stretch(0.0, self._each * self._schedule.period, self._banks.sum(axis=1), self._banks)
        confidence = self._settings.confidence
        return list(samples_by_interval(Sample(self._program, self._scales, kept, confidence), confidence))

    def _add(self, courses: int, goes_on: Callable[[], bool]) -> bool:
        """Add so many to each group; False, with nothing changed, if it was stopped."""
        program, seed, period = self._program, self._settings.seed % 2**63, self._schedule.period
        banks, last = np.zeros_like(self._banks), _MOST_OVERTIME * (period + self._scales.memory)

        def run(machine: np.ndarray, group: int, may_go_on: Callable[[], bool]) -> bool:
            counters = machine["counters"][0, : program.size * (1 + program.banks)]
            counters[:], used, followed, entries = (
                0,
                machine["timers_used"],
                machine["followed"],
                machine["entries"],
            )
            for course in range(self._each, self._each + courses):
                used[0], end, number = 0, period, (course + 1) * self._groups + group
                while not used[0] or (followed[0] and entries[0] and end < last):
                    while not advance(machine, seed, number, end, EVENTS_AT_A_TIME):
                        check_for_a_fault(program, machine)
                        if not may_go_on():
                            return False
                    end += max(end - period, period / 16)
                if followed[0]:
                    present, slots = machine["slots"]["value"][0], program.layout.population
                    self._stranded.update([name for name, slot in slots.items() if present[slot]])
                if course % 64 == 63 and not may_go_on():
                    return False
            banks[group] = counters.reshape(-1, program.size)[1:-1]
            return True

        if not self._crew.share_out(run, goes_on):
            return False
        self._banks, self._each = self._banks + banks, self._each + courses
        self.services += int(
            banks[..., program.tables["station_classes"]["counters"] + rows.COMPLETIONS].sum()
        )
        return True
