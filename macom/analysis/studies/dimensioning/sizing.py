"""Dimensioning: the smallest or largest value of a parameter that meets a goal."""

from dataclasses import astuple, replace
from functools import partial
from itertools import groupby, pairwise
from typing import Any

from macom.analysis.settings import SIMULATION
from macom.analysis.studies.axes import number_text, span_of
from macom.analysis.studies.dimensioning.doubt import Interval, doubts_of, interval_of, near_misses
from macom.analysis.studies.dimensioning.search import Search
from macom.analysis.studies.findings import Cell, Findings, Means, remark_columns, table_of, whole_if_so
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.noise import PLAINLY, figure_text
from macom.analysis.studies.points import INVALID, KNOWN_MISSES, OVERLOADED, Point, PointSolver, for_json
from macom.analysis.studies.preparing import require_sound, states_at, with_measures
from macom.measures.estimates import Estimate
from macom.measures.results import Figures
from macom.modelworld.model import Model
from macom.modelworld.studies import SizingStudy, title_of
from macom.runtime.errors import NotSolved


def _states(model: Model, parameter: str, value: float) -> float:
    return states_at(model, {parameter: value})


class Sizing(Findings):
    """`value` is the answer, `parameters` and `measures` are those at it, and `points` all that was tried."""

    study: SizingStudy

    def __init__(self, model: Model, study: SizingStudy) -> None:
        self.study, self.title = study, title_of(study)
        name = self.parameter = study.parameter
        self.varied = [name]
        low, high, whole = astuple(span_of(model, name, study.low, study.high, study.whole))
        self.goal = Goal(model, study.goal)
        with_measures(model, [self.goal.text], "goal")
        self.shown = list(dict.fromkeys([*self.goal.limits, *model.measures]))
        self.model = with_measures(model, [*self.shown, *self.goal.needs], "goal")
        inner = (low + (high - low) * share for share in (1 / 64, 1 / 8, 1 / 4, 1 / 2, 3 / 4))
        require_sound(self.model, [{name: round(v) if whole else v} for v in (low, high, *inner)])
        states = partial(_states, self.model, name)
        self.search = Search(self.goal, (low, high), whole, study.largest, states, model.solver.precision)
        self.value: float | None = None

    @property
    def points(self) -> list[Point]:
        return [self.search.seen[value] for value in sorted(self.search.seen)]

    @property
    def neighbours(self) -> list[Point]:
        """The answer's point and those around it; without an answer, all that were tried."""
        if self.value is None:
            return self.points
        return [self.search.seen[value] for value in self.search.neighbours(self.value)]

    @property
    def parameters(self) -> dict[str, float]:
        return {} if self.value is None else self.search.seen[self.value].parameters

    @property
    def answer(self) -> dict[str, float]:
        return {} if self.value is None else {self.parameter: self.value}

    @property
    def measures(self) -> Figures:
        return {} if self.value is None else self._measures_at(self.search.seen[self.value])

    @property
    def interval(self) -> Interval | None:
        """Within what values the noise leaves the true answer; None if it was not simulated."""
        if self.value is None or not self.search.is_noisy(self.value):
            return None
        return interval_of(self.search, self.value)

    @property
    def in_doubt(self) -> bool:
        """Whether the noise of a simulation leaves another whole number possible, or a range of values."""
        return self.interval not in (None, (self.value, self.value))

    def _measures_at(self, point: Point) -> Figures:
        return {name: point.measures[name] for name in self.shown}

    def add(self, point: Point) -> None:
        self.search.seen[point.parameters[self.parameter]] = point

    def run(self, means: Means) -> None:
        """Raises NotSolved if no value meets the goal, or a failure leaves the answer open."""
        search, solver, narrowed = self.search, PointSolver(self.model), set[float]()
        while True:
            solver.aims = self.goal.aims
            for value in search.values():
                self._try(value, solver, means)
            # The answer's own figures get the full precision, however plain its verdict was.
            if (best := search.best()) is None or best in narrowed:
                break
            narrowed.add(best)
            solver.aims, point = partial(self.goal.aims, thorough=True), search.seen[best]
            if point.method == SIMULATION and point.stopped != "time" and list(solver.aims(point.measures)):
                self._try(best, solver, means)
        self.value = whole_if_so(self._conclusion())

    def outcome(self) -> list[Any]:
        return [self.value]

    def take_outcome(self, outcome: list[Any]) -> None:
        (self.value,) = outcome

    def _try(self, value: float, solver: PointSolver, means: Means) -> None:
        point = self.tried({self.parameter: value}, solver, means, self.goal, self.shown)
        if point.method == SIMULATION:
            compared = (point.measures[name] for name in self.goal.limits)
            errors = (own.half_width / abs(own) for own in compared if isinstance(own, Estimate) and own)
            point = replace(point, error_estimate=min(max(errors, default=0.0), 1.0))
            if point.stopped != "time" and point.error_estimate > self.model.solver.precision:
                point = replace(point, stopped="decided")
        self.add(point)
        means.on_point(point)

    def _named(self, value: float) -> str:
        return f"{self.parameter} = {number_text(value)}"

    def _conclusion(self) -> float:
        search = self.search
        best, order = search.best(), search.in_order()
        if best is None:
            raise NotSolved(self._why_none())
        if (
            best != order[0]
            and (next_to := search.seen[order[order.index(best) - 1]]).cause not in KNOWN_MISSES
        ):
            raise NotSolved(
                f"{self._named(best)} meets the goal, but so may {'larger' if search.largest else 'smaller'} "
                f"values: {self.where([next_to])} was not solved. {next_to.failure}"
            )
        return best

    def _why_none(self) -> str:
        search, points = self.search, self.points
        span = f"{self.parameter} from {number_text(search.low)} to {number_text(search.high)}"
        if open_points := [point for point in points if point.cause not in KNOWN_MISSES]:
            return (
                f"No value of {span} that could be solved meets the goal. "
                f"{self.where(open_points[:1])} was not solved: {open_points[0].failure}"
            )
        if near := near_misses(search, self.parameter):
            return f"No value of {span} was seen to meet the goal, but {near} Or widen the range."
        words = f"No value of {span} meets the goal."
        solved = [point for point in points if self.goal.holding(point) is not None]
        if not solved:
            last = next((point for point in reversed(points) if point.cause != INVALID), points[-1])
            return f"{words} At {self.where([last])}: {last.failure or 'The goal has no value.'}"
        nearest = max(solved, key=lambda p: sum(min(c.margin(p) or 0, 0) for c in self.goal.conditions))
        values = [
            f"{name} is {figure_text(value)}"
            for name in self.goal.limits
            if (value := nearest.measures[name]) is not None
        ]
        hint = f" The nearest is {self.where([nearest])}, where {' and '.join(values)}." if values else ""
        return " ".join([f"{words}{hint}", *self._turns(), "Widen the range, or ease the goal."])

    def verdict(self, point: Point) -> str:
        """Whether a point meets the goal, in a word."""
        return self.goal.verdict(point)

    def _turns(self) -> list[str]:
        """Conditions that come both nearer and further along the range, by more than rounding or noise."""
        lines = []
        for condition in self.goal.conditions:
            curve = [point for point in self.points if condition.margin(point) is not None]
            noise = max((100 * p.error_estimate for p in curve if p.method != SIMULATION), default=0) + 1e-6
            gains = [(point, condition.gain(point, further)) for point, further in pairwise(curve)]
            steps = [(point, gain > 0) for point, gain in gains if abs(gain) > noise]
            for (_, before), (point, after) in pairwise(steps):
                if before != after:
                    lines.append(
                        f"{condition.name[1:-1]} is not monotone: it turns near {self.where([point])}."
                    )
                    break
        return lines

    def _doubts(self, value: float) -> list[str]:
        search, superlative = self.search, "largest" if self.search.largest else "smallest"
        judged = [point for point in self.points if self.verdict(point) in ("yes", "no", OVERLOADED)]
        judged = [point for point in judged if not self.goal.is_in_doubt(point, PLAINLY)]
        runs = [(met, list(run)) for met, run in groupby(judged, self.goal.is_met)]
        lines = []
        if len(runs) > 2:
            parts = [f"{'met' if met else 'missed'} at {self.where(run[:1])}" for met, run in runs[:6]]
            lines.append(f"The goal is not monotone: it is {', then '.join(parts)}.")
        if lines := lines + self._turns():
            lines[-1] += f" The answer is the {superlative} of the {len(self.points)} values that were tried."
        order = search.in_order()
        if value == order[0]:
            other = "smallest" if search.largest else "largest"
            advice = f"Did you want the {other} value?" if len(runs) == 2 else "Widen it to look further."
            lines.append(f"{self._named(value)} is the end of the range. {advice}")
        if unknown := [
            search.seen[v] for v in order[: order.index(value)] if search.seen[v].cause not in KNOWN_MISSES
        ]:
            lines.append(
                f"The goal may also be met where solving failed ({unknown[0].cause}): {self.where(unknown)}."
            )
        for point in self.neighbours if search.whole else ():
            margins = (condition.margin(point) for condition in self.goal.conditions)
            if point.exact and any(
                margin and abs(margin) < max(point.error_estimate, 1e-13) for margin in margins
            ):
                lines.append(f"At {self.where([point])} the goal is met or missed only by rounding.")
        return doubts_of(search, self.parameter, value) + lines

    @property
    def warnings(self) -> list[str]:
        return ([] if self.value is None else self._doubts(self.value)) + self.point_warnings(self.neighbours)

    def answer_text(self) -> str:
        """As in "lines = 22", or "load ≈ 12.1" if it is in doubt."""
        return f"{self.parameter} {'≈' if self.in_doubt else '='} {number_text(self.value or 0)}"

    def summary(self) -> str:
        if self.value is None:
            return f"{len(self.points)} values tried"
        superlative = "largest" if self.search.largest else "smallest"
        kind = "whole number" if self.search.whole else "value"
        words = f"{self.answer_text()} is the {superlative} {kind} that meets the goal"
        if not (self.interval and self.in_doubt):
            return words
        low, high = ("the end of the range" if end is None else number_text(end) for end in self.interval)
        return f"{words} (within the noise, {low} to {high})"

    def table(self) -> list[list[Cell]]:
        points = self.neighbours
        remarks = remark_columns(points)
        remarks.pop("cause", None)
        return table_of(
            {self.parameter: [whole_if_so(point.parameters[self.parameter]) for point in points]},
            {"meets_goal": [self.verdict(point) for point in points]},
            {name: [point.measures[name] for point in points] for name in self.shown},
            remarks,
        )

    def to_dict(self) -> dict[str, Any]:
        def entry(point: Point) -> dict[str, Any]:
            plain = replace(point, measures=self._measures_at(point))
            return plain.to_dict() | {
                "meets_goal": self.goal.is_met(point),
                "in_doubt": self.goal.is_in_doubt(point),
            }

        answer = {} if self.value is None else entry(self.search.seen[self.value])

        return {
            "title": self.title,
            "parameter": self.parameter,
            "goal": self.goal.text,
            "value": self.value,
            "parameters": for_json(self.parameters) | {self.parameter: self.value},
            "measures": for_json(self.measures),
            **self._simulation_keys(),
            **{
                key: {"measures": answer[key]["measures"] if answer else {}}
                for key in ("half_widths", "below")
            },
            "interval": self.interval and list(self.interval),
            "in_doubt": self.in_doubt,
            "neighbours": [entry(point) for point in self.neighbours],
            "tried": len(self.points),
            "warnings": self.warnings,
        }
