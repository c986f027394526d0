"""A simulated network: every question is answered by an estimate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macom.analysis.engines.scheduled.overload import refuse_overload_in_the_end
from macom.analysis.engines.simulation.experiment import PRECISION, RUNNING, TIME, Experiment
from macom.analysis.engines.simulation.figures import performance_of
from macom.analysis.engines.simulation.intervals import Openings, SimulatedInterval, samples_by_interval
from macom.analysis.engines.simulation.observing import calls_in, observed_for
from macom.analysis.engines.simulation.remarks import cautions_on
from macom.analysis.engines.simulation.sample import Sample
from macom.analysis.engines.simulation.times import SimulatedPassage, Times
from macom.analysis.engines.simulation.transients import Courses, FirstPassages
from macom.analysis.engines.tails import never_holds
from macom.analysis.settings import SIMULATION, Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.machine.simulator_program import Observed
from macom.measures.estimates import Estimates, as_array
from macom.measures.evaluating import Evaluator, powers_of
from macom.measures.jackknife import Replicated, complement, estimates
from macom.measures.passage import CURVE_POINTS, Passage
from macom.measures.results import Array, Performance, SolverReport
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.schedule import follows_the_schedule
from macom.modelworld.network.vocabulary import needs_no_long_run
from macom.modelworld.problems import FieldError
from macom.runtime.errors import NotSolved

_PLOT_SECONDS = 5.0
_LONGEST_JOINT = 250


class SimulatedSolution(Solution):
    """One experiment gives the figures and the model's measures. Others are run for later questions."""

    def __init__(self, bounds: Bounds, settings: Settings, reason: str) -> None:
        super().__init__()
        self.network, self.progress, self._bounds, self._settings = (
            bounds.network,
            settings.progress,
            bounds,
            settings,
        )
        self.report = SolverReport(
            SIMULATION, reason, 0, 0.0, 0.0, 0.0, 0.0, confidence=settings.confidence, seed=settings.seed
        )
        self._experiments: list[Experiment] = []
        self._transients: dict[tuple[Any, ...], tuple[Courses, bool]] = {}
        self._figures: tuple[Sample, Performance] | None = None
        self._settled = self._running = False
        self._openings: list[Openings] = []
        early = sum(map(needs_no_long_run, calls_in(self.network)))
        early += bool(self.network.schedule and not self.network.schedule.repeat)
        self._seconds = settings.max_seconds / (2 if early else 1)
        self._early_seconds = settings.max_seconds / 2 / max(early, 1)

    @property
    def performance(self) -> Performance:  # type: ignore[override]
        if not self._running:
            self.settle_figures()
        sample = self._experiments[0].sample
        if self._figures is None or self._figures[0] is not sample:
            self._figures = sample, performance_of(sample)
        return self._figures[1]

    def settle_figures(self) -> None:
        if not self._settled:
            # It counts as done even if it is cancelled, so that an interim result goes on answering as it
            # stands.
            self._settled, watching = True, self._settings.on_estimate
            interim = partial(self._show, watching) if watching else None
            self._run(self._first(), self._main_error, self._seconds, interim)

    def intervals(self) -> list[Solution]:
        if (schedule := self.network.schedule) is None or (self._running and not schedule.repeat):
            return []
        if schedule.repeat:
            self.settle_figures()
            samples = samples_by_interval(self._experiments[0].sample, self._settings.confidence)
            return [SimulatedInterval(self, own) for own in samples]
        if not self._openings:
            self._openings.append(Openings(self, self._bounds, self._settings))
            self._openings[0].run(self._early_seconds, self.tell)
            self._publish()
        return list(self._openings[0].intervals)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        if (schedule := self.network.schedule) and follows_the_schedule(tree):
            exact = schedule.mean_of(tree) if schedule.repeat else list(schedule.course_of(tree))[-1]
            return exact, abs(exact)
        found = self._sample(Observed(frozenset([tree])), lambda own: own.mean(tree).relative).mean(tree)
        return found, abs(found.point)

    def deviation(self, tree: Expression) -> float:
        need = Observed(frozenset(powers_of(tree)))
        return self._sample(need, lambda own: own.deviation(tree).relative).deviation(tree)

    def time_to(self, condition: Expression) -> float:
        if never_holds(self._bounds, condition):
            return math.inf
        return self._courses(condition, np.array([math.inf]), FirstPassages, None).values[0]

    def held_by(self, condition: Expression, times: Array, held: bool) -> list[float]:
        if never_holds(self._bounds, condition):
            return [float(not held)] * len(times)
        if len(times) > 1 and not held:  # the two sides of a curve come from the same courses
            return list(map(complement, self._courses(condition, times, FirstPassages, True).values))
        return list(self._courses(condition, times, FirstPassages, held).values)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        need = Observed(times={(station, until_service): ()})
        return self._passage(need, partial(Times.at, station, customer_class, until_service))

    def travel(self, journey: Journey) -> Passage:
        return self._passage(
            Observed(journeys={(journey.origin, journey.to_success): ()}), partial(Times.of, journey)
        )

    def _passage(self, need: Observed, times_of: Callable[[Sample], Times]) -> Passage:
        last = dict[Sample, Times]()

        def times_in(sample: Sample) -> Times:
            if sample not in last:
                last.clear()
                last[sample] = times_of(sample)
            return last[sample]

        return SimulatedPassage(
            0.0, times=lambda error: times_in(self._sample(need, lambda own: error(times_in(own))))
        )

    def joint(self, first: str, second: str) -> Array:
        lengths = [len(self.performance.elements[name].distribution) for name in (first, second)]  # type: ignore[arg-type]
        if max(lengths) > _LONGEST_JOINT:
            raise NotSolved(
                f"The joint distribution of '{first}' and '{second}' has too many entries to simulate."
            )
        rows, columns = (
            Call("min", (Name(name), Number(n))) for name, n in zip((first, second), lengths, strict=True)
        )
        tree, size = (
            Call("+", (Call("*", (rows, Number(lengths[1] + 1))), columns)),
            (lengths[0] + 1) * (lengths[1] + 1),
        )

        def shares(sample: Sample) -> Estimates:
            own = sample.rates[:, sample.program.watched[tree] :][:, :size].reshape(
                -1, lengths[0] + 1, lengths[1] + 1
            )
            return estimates(
                own[0, :-1, :-1], own[1:, :-1, :-1], sample.factor, sample.unseen(), is_share=True
            )

        def error(sample: Sample) -> float:
            own = shares(sample)
            return float(np.max(own.half_widths) / own.max())  # type: ignore[arg-type]

        return shares(self._sample(Observed(spreads={tree: size}), error))

    def generator(self) -> Any:
        raise NotSolved("This network was simulated, so no generator was built.")

    def mean_at(self, tree: Expression, time: float) -> float:
        return (
            self.expectation(tree)[0] if time == math.inf else self._courses(tree, np.array([time])).values[0]
        )

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        if times is None and (schedule := self.network.schedule):
            times = np.linspace(0, schedule.period * (2 if schedule.repeat else 1.25), CURVE_POINTS + 1)
        if times is None:
            times = np.linspace(0, float(f"{self._settling_time():.2g}"), CURVE_POINTS)
        finite = iter(self._courses(tree, times[times < math.inf]).values if (times < math.inf).any() else ())
        values: list[Any] = [next(finite) if time < math.inf else self.expectation(tree)[0] for time in times]
        return times, as_array(values)

    def _settling_time(self) -> float:
        """Some of the times in which the slowest station forgets, and no less than a customer's stay."""
        stays = (own.figures.get("mean_sojourn") or 0.0 for own in self.performance.elements.values())
        sample = self._experiments[0].sample
        return min(4 * sample.time / sample.observations + 3 * sum(stays), sample.kept.end)

    def _courses(
        self, tree: Expression, times: Array, kind: Callable[..., Courses] = Courses, *more: Any
    ) -> Courses:
        if self._running:
            raise NoValue("It is simulated after the long run.")
        key = tree, tuple(times.tolist()), kind, *more
        if key not in self._transients:
            courses = kind(self._bounds, self._settings, tree, times, *more)
            seconds = (
                self._early_seconds if len(times) == 1 else min(self._settings.max_seconds, _PLOT_SECONDS)
            )
            self._transients[key] = courses, courses.run(seconds, self.tell)
            self._publish()
        return self._transients[key][0]

    def _first(self) -> Experiment:
        if not self._experiments:
            refuse_overload_in_the_end(self._bounds)
            self._experiments.append(
                Experiment(self._bounds, self._settings, observed_for(self._bounds), self.tell)
            )
        return self._experiments[0]

    def _sample(self, need: Observed, error: Callable[[Sample], float]) -> Sample:
        """One that has observed this. Unless it gave the figures, it is run until this error is small."""
        first = self._first()
        experiment = next((own for own in self._experiments if own.program.observed.covers(need)), None)
        if experiment is None:
            experiment = Experiment(self._bounds, self._settings, need, self.tell)
            self._experiments[1:] = [*self._experiments[1:][-2:], experiment]
        if not (self._running or (experiment is first and self._settled)):
            seconds = (
                self._seconds if experiment is first or need.means else min(self._seconds, _PLOT_SECONDS)
            )
            self._run(experiment, lambda: error(experiment.sample), seconds)
        return experiment.sample

    def _run(
        self,
        experiment: Experiment,
        error: Callable[[], float],
        seconds: float,
        interim: Callable[[], None] | None = None,
    ) -> None:
        self._running = True
        try:
            experiment.run(error, seconds, interim)
        finally:
            self._running = False
        self._publish()

    def _goals(self) -> Iterator[float | None]:
        """The model's measures, or else the mean numbers and throughputs."""
        evaluator = Evaluator(self)
        for name, tree in self.network.measures.items():
            try:
                evaluator.measures[name] = evaluator.value(tree)
            except FieldError:
                evaluator.measures[name] = None
        if None in evaluator.measures.values():
            # It may be undefined only because a rare customer has not come yet.
            for own in self.performance.elements.values():
                flows = (part.figures.get("throughput") for part in (own, *own.classes.values()))
                yield from (flow for flow in flows if isinstance(flow, Replicated) and flow.below)
        if any(isinstance(value, Replicated) for value in evaluator.measures.values()):
            yield from self._settings.aims(evaluator.measures)
            return
        for own in self.performance.elements.values():
            yield from map(own.figures.get, ("mean_number", "throughput", "offered"))

    def _main_error(self) -> float:
        return max((own.relative for own in self._goals() if isinstance(own, Replicated)), default=0.0)

    def _show(self, watching: Callable[[Solution], None]) -> None:
        self._publish()
        watching(self)

    def _publish(self) -> None:
        experiments = [own for own in self._experiments if own.services or own.stopped != RUNNING]
        runs: list[Any] = [*experiments, *self._openings, *(own for own, _ in self._transients.values())]
        ends = [own.stopped for own in runs[: len(experiments) + len(self._openings)]] + [
            PRECISION if met else TIME for _, met in self._transients.values()
        ]
        self.report = replace(
            self.report,
            error_estimate=min(max((own.error for own in runs), default=0.0), 1.0),
            solve_seconds=sum(own.seconds for own in runs),
            services=sum(own.services for own in runs),
            stopped=next((end for end in (RUNNING, TIME) if end in ends), PRECISION),
            warm_up=experiments[0].sample.kept.start if experiments else None,
        )
        self.warnings = list(cautions_on(self.network, self._settings, self.report, experiments))
        self.warnings += [warning for own in self._openings for warning in own.warnings]
