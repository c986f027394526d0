"""Sizing under a schedule: a whole number for each interval, with which a goal is met in all of them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from macom.analysis.settings import settings_for
from macom.analysis.studies.axes import number_for
from macom.analysis.studies.dimensioning.plans import NoPlan, Plan, PlanSearch
from macom.analysis.studies.findings import Cell, Findings, Means, table_of, whole_if_so
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.noise import seen
from macom.analysis.studies.points import Point, for_json
from macom.analysis.studies.preparing import with_measures
from macom.measures.estimates import Estimate
from macom.measures.results import Figures
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import resolve
from macom.modelworld.network.schedule import ResolvedSchedule
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import SizingStudy, title_of
from macom.runtime.errors import NotKnown, NotSolved, Overloaded

if TYPE_CHECKING:
    from macom.measures.solution import Solution

INTERVAL = "interval"


def with_plan(model: Model, name: str, plan: Plan) -> Model:
    assert model.schedule is not None
    return changed(model, schedule=changed(model.schedule, values=model.schedule.values | {name: list(plan)}))


class _Trials:
    """Solves one plan after another, and works out an interval only when it is asked about."""

    def __init__(self, staffing: "Staffing", means: Means) -> None:
        self._staffing, self._means, self._count = staffing, means, 0
        self._settings = settings_for(
            staffing.model,
            lambda _doing, _share: means.progress(f"Trying plan {self._count}", None),
            spends_near=True,
            aims=lambda measures: [measures[name] for name in staffing.goal.limits],
        )
        self._plan: Plan = ()
        self._intervals: list[Solution] = []
        self._points: dict[int, Point] = {}
        self.solution: Solution | None = None

    def _solve(self, plan: Plan) -> None:
        from macom.analysis.engines.table import solve_network
        from macom.compiler.bounds.populations import Bounds

        self._count, self._plan, self._intervals, self._points = self._count + 1, plan, [], {}
        bounds = Bounds(resolve(with_plan(self._staffing.model, self._staffing.parameter, plan)))
        try:
            self.solution = solve_network(bounds, self._settings, self.solution)
        except (Overloaded, NotKnown):
            return
        self._intervals = self.solution.intervals()

    def point(self, plan: Plan, at: int) -> Point | None:
        """None if the plan has no long run."""
        from macom.analysis.intervals import IntervalEvaluator
        from macom.measures.evaluating import Evaluator

        if plan != self._plan:
            self._solve(plan)
        if not (self._intervals and self.solution):
            return None
        if at not in self._points:
            found = IntervalEvaluator(self._intervals[at], at, Evaluator(self.solution)).all_measures()
            measures: Figures = {
                name: Estimate(own, own.half_width, own.below) if isinstance(own, Estimate) else own
                for name, own in found.items()
            }
            parameters = {INTERVAL: at + 1.0, self._staffing.parameter: float(plan[at])}
            report = self.solution.report
            self._points[at] = Point(parameters, measures, method=report.method, confidence=report.confidence)
        return self._points[at]

    def meets(self, plan: Plan, at: int) -> bool:
        """What is undefined counts as met where some source sends nobody."""
        if (point := self.point(plan, at)) is None:
            return False
        values = [point.measures[own.name] for own in self._staffing.goal.conditions]
        if None in values:
            sources = (
                own for own in self._intervals[at].performance.elements.values() if own.kind == "source"
            )
            if all(seen(own.figures["offered"] or 0.0) for own in sources):
                return False
        return all(value is None or seen(value) for value in values)


class Staffing(Findings):
    """`values` has the answer for each interval, and `points` the measures in each.

    It is `proved` if lowering any one value by 1 was seen to miss the goal somewhere.
    """

    study: SizingStudy

    def __init__(self, model: Model, study: SizingStudy) -> None:
        self.study, self.title = study, title_of(study)
        name = self.parameter = study.parameter
        self.varied = [name]
        ends = sorted(number_for(model, name, end) for end in (study.low, study.high))
        if study.whole is False or not all(abs(end) < 1e9 and float(end).is_integer() for end in ends):
            raise ModelError(
                f"'{name}' follows the schedule, and is sized in whole numbers. Give whole ends."
            )
        self.low, self.high = map(int, ends)
        self.goal = Goal(model, study.goal)
        with_measures(model, [self.goal.text], "goal")
        self.shown = list(dict.fromkeys([*self.goal.limits, *model.measures]))
        self._whole = with_measures(model, [*self.shown, *self.goal.needs], "goal")
        self.model = with_measures(model, [*self.goal.limits, *self.goal.needs], "goal")
        schedule = resolve(self._whole).schedule
        assert schedule is not None
        self.schedule: ResolvedSchedule = schedule
        for end in (self.low, self.high):
            resolve(with_plan(self.model, name, (end,) * schedule.count))
        self.values: list[int] = []
        self.measures: Figures = {}
        self.proved, self.plans_tried = False, 0
        self._points: dict[float, Point] = {}
        self._remarks: list[str] = []

    @property
    def points(self) -> list[Point]:
        return [self._points[at] for at in sorted(self._points)]

    def add(self, point: Point) -> None:
        if INTERVAL in point.parameters:  # those of a record come with its outcome
            self._points[point.parameters[INTERVAL]] = point

    def outcome(self) -> list[Any]:
        rows = [
            [own.method, own.confidence, *map(own.measures.get, self._whole.measures)] for own in self.points
        ]
        return [self.values, self.proved, self.plans_tried, self._remarks, [*self.measures.values()], rows]

    def take_outcome(self, outcome: list[Any]) -> None:
        self.values, self.proved, self.plans_tried, self._remarks, whole, rows = outcome
        self.measures = dict(zip(self.shown, whole, strict=True))
        for at, (value, (method, confidence, *row)) in enumerate(zip(self.values, rows, strict=True), 1):
            measures = dict(zip(self._whole.measures, row, strict=True))
            self.add(
                Point({INTERVAL: at, self.parameter: value}, measures, method=method, confidence=confidence)
            )

    @property
    def answer(self) -> dict[str, Any]:
        return {self.parameter: self.values} if self.values else {}

    def adopted(self, model: Model) -> Model:
        """The model with the answer in its schedule."""
        return with_plan(model, self.parameter, tuple(self.values))

    def run(self, means: Means) -> None:
        """Raises NotSolved if not even the whole range meets the goal."""
        from macom.analysis.solving import solve, working

        trials, schedule = _Trials(self, means), self.schedule
        search = PlanSearch(trials.meets, self.low, self.high, self.study.largest, schedule.repeat)
        with working(means.progress):
            try:
                plan = search.meeting([round(value) for value in schedule.values[self.parameter]])
            except NoPlan as none:
                raise NotSolved(self._why_none(trials.point(none.plan, none.interval), none)) from None
            # Noise would decide most of the single steps.
            if trials.solution and trials.solution.report.confidence is None:
                plan = search.lean(plan)
                self.proved = True
        judged = [trials.point(plan, at) for at in range(schedule.count)]
        result = solve(with_plan(self._whole, self.parameter, plan), progress=means.progress)
        for point, own in zip(judged, result.intervals, strict=True):
            assert point is not None
            point = replace(point, measures=own.measures | point.measures)
            self.add(point)
            means.on_point(point)
        self.values, self.plans_tried = list(plan), len(search.tried)
        self.measures = {name: result.measures[name] for name in self.shown}
        self._remarks = [own for own in result.warnings if not own.startswith("The measure '(")]

    @property
    def measured(self) -> Model:
        return self._whole

    def _why_none(self, point: Point | None, none: NoPlan) -> str:
        words = f"No plan meets the goal: even with {self.parameter} = {none.plan[0]} throughout,"
        if point is None:
            return f"{words} the model is overloaded or does not settle. Widen the range."
        values = (
            f"{name} is {'undefined' if (n := point.measures[name]) is None else f'{n:.4g}'}"
            for name in self.goal.limits
        )
        return (
            f"{words} it is missed in interval {self.schedule.label(none.interval)}, where "
            f"{' and '.join(values) or 'it does not hold'}. Widen the range, or ease the goal."
        )

    @property
    def total(self) -> float:
        """The values times their intervals' lengths."""
        return sum(a * b for a, b in zip(self.values, self.schedule.durations, strict=False))

    @property
    def in_doubt(self) -> bool:
        return any(map(self.goal.is_in_doubt, self.points))

    def answer_text(self) -> str:
        span = " to ".join(
            dict.fromkeys(map(str, (min(self.values, default=0), max(self.values, default=0))))
        )
        return f"{self.parameter} {'≈' if self.in_doubt else '='} {span}"

    def summary(self) -> str:
        if not self.values:
            return "No plan yet"
        words = (
            f"{self.answer_text()}, {self.total / self.schedule.period:.4g} on average, meets the goal in "
            f"all {self.schedule.count} intervals"
        )
        if not self.proved:
            return f"{words} as far as the simulation tells; single intervals may have some to spare"
        step = "one more" if self.study.largest else "one fewer"
        return f"{words}. No single interval can do with {step}; that no other plan is better is not proved"

    @property
    def warnings(self) -> list[str]:
        doubts, lines = sum(map(self.goal.is_in_doubt, self.points)), []
        if doubts:
            lines.append(
                f"In {doubts} of the intervals, the noise leaves open whether the goal is met. Ask for a "
                "finer precision, or allow more time."
            )
        if edge := self.values.count(self.high if self.study.largest else self.low):
            lines.append(f"In {edge} of the intervals, {self.parameter} is at the end of the range.")
        return lines + self._remarks

    def table(self) -> list[list[Cell]]:
        points = self.points
        return table_of(
            {INTERVAL: [self.schedule.label(int(own.parameters[INTERVAL]) - 1) for own in points]},
            {self.parameter: [whole_if_so(own.parameters[self.parameter]) for own in points]},
            {"meets_goal": [self.goal.verdict(own) for own in points]},
            {name: [own.measures[name] for own in points] for name in self.shown},
        )

    def to_dict(self) -> dict[str, Any]:
        def entry(point: Point) -> dict[str, Any]:
            plain = replace(point, measures={name: point.measures[name] for name in self.shown}).to_dict()
            kept = {key: plain[key] for key in ("parameters", "measures", "half_widths", "below")}
            return kept | {"meets_goal": self.goal.is_met(point), "in_doubt": self.goal.is_in_doubt(point)}

        return {
            "title": self.title,
            "parameter": self.parameter,
            "goal": self.goal.text,
            "values": self.values,
            "parameters": self.answer,
            "total": self.total,
            "measures": for_json(self.measures),
            "intervals": [entry(point) for point in self.points],
            **self._simulation_keys(),
            "proved": self.proved,
            "in_doubt": self.in_doubt,
            "tried": self.plans_tried,
            "warnings": self.warnings,
        }
