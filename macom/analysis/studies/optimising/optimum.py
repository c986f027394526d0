"""An optimisation, and how sure its answer is."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from macom.analysis.studies.axes import number_text, span_of
from macom.analysis.studies.findings import Cell, Findings, Means, remark_columns, table_of, whole_if_so
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.noise import PLAINLY, ends, figure_text, seen
from macom.analysis.studies.optimising.outlook import Outlook, Values
from macom.analysis.studies.optimising.search import MEETS, MISSES, Search
from macom.analysis.studies.points import KNOWN_MISSES, Point, PointSolver, for_json
from macom.analysis.studies.preparing import measure_name, require_sound, states_at, with_measures
from macom.measures.results import Figures
from macom.modelworld.expressions.syntax import Call, Name, parse
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import OptimisationStudy, title_of
from macom.runtime.errors import NotSolved

_NO_GOAL = "0 == 0"
_MOST_RIVALS = 10


class Optimum(Findings):
    """`parameters` and `measures` are those of the best point, and `value` is the objective there.

    It is `proved` if every other point was solved exactly, or ruled out by the objective's formula.
    """

    study: OptimisationStudy

    def __init__(self, model: Model, study: OptimisationStudy) -> None:
        self.study, self.title = study, title_of(study)
        self.varied = [own.parameter for own in study.vary]
        if not self.varied:
            raise ModelError("The optimisation varies nothing. Name a parameter and its range.")
        for name in (name for name in self.varied if self.varied.count(name) > 1):
            raise ModelError(f"'{name}' is varied twice. Give it one range.")
        if study.max_points is not None and study.max_points < 1:
            raise ModelError(f"The most points to solve are {study.max_points}. Enter 1 or more.")
        spans = [span_of(model, own.parameter, own.low, own.high, own.whole) for own in study.vary]
        name = measure_name(model, study.objective)
        self.objective = f"({name})" if name in model.parameters else name
        with_measures(model, [self.objective], "objective")
        self.goal = Goal(model, study.goal.strip() or _NO_GOAL)
        with_measures(model, [self.goal.text], "goal")
        self.shown = list(dict.fromkeys([self.objective, *self.goal.limits, *model.measures]))
        self.model = with_measures(model, [*self.shown, *self.goal.needs], "goal")
        inner = ([span.at(share) for span in spans] for share in (0, 1, 1 / 8, 1 / 2, 3 / 4))
        sample = (tuple(round(v) if s.whole else v for v, s in zip(own, spans, strict=True)) for own in inner)
        require_sound(self.model, list(map(self._changes, sample)))
        cost = Call("neg", (Name(self.objective),)) if study.maximise else Name(self.objective)
        outlook = Outlook(self.model, self.varied, cost, parse(self.goal.text))
        self.search = Search(spans, self.goal, outlook, self._cost, self._states, study.max_points)
        self._best: Values | None = None

    def _changes(self, values: Values) -> dict[str, float]:
        return dict(zip(self.varied, values, strict=True))

    def _values(self, point: Point) -> Values:
        return tuple(point.parameters[name] for name in self.varied)

    def _states(self, values: Values) -> float:
        return states_at(self.model, self._changes(values))

    def _cost(self, point: Point) -> float | None:
        value = point.measures[self.objective]
        return None if value is None else -seen(value) if self.study.maximise else seen(value)

    def _may_be_better(self, measures: Figures, best: Point, widths: float) -> bool:
        own, other = measures[self.objective], best.measures[self.objective]
        if own is None or other is None:
            return True
        (low, high), (least, most) = ends(own, widths), ends(other, widths)
        return high > least if self.study.maximise else low < most

    @property
    def points(self) -> list[Point]:
        return [self.search.seen[values] for values in sorted(self.search.seen)]

    @property
    def best(self) -> Point | None:
        """None until the search has ended."""
        return None if self._best is None else self.search.seen[self._best]

    @property
    def answer(self) -> dict[str, float]:
        return {} if self._best is None else self._changes(tuple(map(whole_if_so, self._best)))

    @property
    def parameters(self) -> dict[str, float]:
        return self.best.parameters | self.answer if self.best else {}

    @property
    def measures(self) -> Figures:
        return {name: self.best.measures[name] for name in self.shown} if self.best else {}

    @property
    def value(self) -> float | None:
        return self.measures.get(self.objective)

    @property
    def rivals(self) -> list[Point]:
        """The other points that may be the best, within the noise of a simulation."""
        if not (best := self.best):
            return []
        return [
            point
            for point in self.points
            if point is not best
            and not (point.exact and best.exact)
            and self._cost(point) is not None
            and (self.goal.is_met(point) or self.goal.is_in_doubt(point))
            and self._may_be_better(point.measures, best, 1.0)
        ]

    @property
    def in_doubt(self) -> bool:
        """Whether the noise of a simulation leaves it open that the answer meets the goal, or is the best."""
        return bool(self.best and (self.rivals or self.goal.is_in_doubt(self.best)))

    @property
    def _unsolved(self) -> list[Point]:
        """Those that failed, and may be better."""
        failed = (point for point in self.points if point.cause not in KNOWN_MISSES)
        return [point for point in failed if self.search.may_beat_the_best(self._values(point))]

    @property
    def proved(self) -> bool:
        return self._best is not None and self.search.is_exhaustive and self.exact and not self._unsolved

    @property
    def neighbours(self) -> list[Point]:
        """The answer's point, those around it and its rivals; without an answer, all that were tried."""
        if self._best is None:
            return self.points
        rivals = sorted(self.rivals, key=self.search.rank)[:_MOST_RIVALS]
        around = {self._best, *self.search.neighbours(self._best), *map(self._values, rivals)}
        return [self.search.seen[values] for values in sorted(around) if values in self.search.seen]

    def add(self, point: Point) -> None:
        self.search.add(self._values(point), point)

    def run(self, means: Means) -> None:
        """Raises NotSolved if no point that was tried meets the goal."""
        search, solver = self.search, PointSolver(self.model)
        solver.aims = self._aims

        def solve(values: Values) -> None:
            self.add(point := self.tried(self._changes(values), solver, means, self.goal, self.shown))
            means.on_point(point)

        search.run(solve)
        if search.best is None:
            raise NotSolved(self._why_none())
        for values in () if search.is_cut_short else search.neighbours(search.best):
            if values not in search.seen:
                solve(values)
        self._best = search.best

    def outcome(self) -> list[Any]:
        return [self._best, self.search.is_exhaustive, self.search.is_cut_short]

    def take_outcome(self, outcome: list[Any]) -> None:
        best, self.search.is_exhaustive, self.search.is_cut_short = outcome
        if best is not None:
            self._best = self.search.best = tuple(best)

    def _aims(self, measures: Figures) -> Iterator[float | None]:
        """A simulation goes on only while its point may be the best."""
        best = self.search.best and self.search.seen[self.search.best]
        if (not best or self._may_be_better(measures, best, PLAINLY)) and self.goal.may_be_met(measures):
            yield measures[self.objective]
            yield from self.goal.aims(measures)

    def _why_none(self) -> str:
        points, wanted = self.points, "meets the goal" if self.study.goal.strip() else "has a value"
        if not points:
            return (
                "The goal cannot be met within the ranges, whatever the figures are. Widen them, or ease it."
            )
        sure = self.search.is_exhaustive and self.exact and not self._unsolved
        words = (
            "No point within the ranges" if sure else f"None of the {len(points):,} points that were tried"
        )
        nearest = min(points, key=self.search.rank)
        if self.search.rank(nearest)[0] == MISSES:
            figures = ((name, nearest.measures[name]) for name in self.goal.limits)
            found = " and ".join(f"{name} is {figure_text(own)}" for name, own in figures if own is not None)
            hint = f"The nearest is {self.where([nearest])}{f', where {found}' * bool(found)}."
        else:
            last = (self._unsolved or points)[-1]
            hint = f"At {self.where([last])}: {last.failure or 'The objective or the goal has no value.'}"
        return f"{words} {wanted}. {hint} Widen the ranges{', or ease the goal' * bool(self.study.goal)}."

    def _doubts(self, best: Point) -> Iterator[str]:
        search = self.search
        if self.goal.is_in_doubt(best):
            yield f"Within the simulation's noise, {self.where([best])} may miss the goal."
        if rivals := self.rivals:
            yield (
                f"The noise of the simulation leaves the answer in doubt: {self.where(rivals)} may be "
                "better. To narrow that, ask for a finer precision, and allow more time with max-seconds."
            )
        if unsolved := self._unsolved:
            yield f"It may be better where solving failed ({unsolved[0].cause}): {self.where(unsolved)}."
        if search.is_cut_short or (search.is_discrete and not search.is_exhaustive):
            yield "Too many points may be better to solve them all. Narrow the ranges, or raise max-points."
        for (name, value), span in zip(self.answer.items(), search.spans, strict=True):
            if value in (span.low, span.high) and span.low < span.high and value not in (0, span.whole):
                yield f"{name} = {number_text(value)} is the end of its range. Widen it to look further."
        rank = search.rank(best)
        if ties := [p for p in self.points if p is not best and p.exact and search.rank(p) == rank]:
            yield from [f"Just as good: {self.where(ties)}."] * search.is_discrete

    @property
    def warnings(self) -> list[str]:
        return [*(self._doubts(self.best) if self.best else ()), *self.point_warnings(self.neighbours)]

    def answer_text(self) -> str:
        sign = "≈" if self.in_doubt else "="
        return ", ".join(f"{name} {sign} {number_text(value)}" for name, value in self.answer.items())

    def summary(self) -> str:
        if self.value is None:
            return f"{len(self.points):,} points tried"
        superlative = "greatest" if self.study.maximise else "least"
        how = (
            f"proved the {superlative}" if self.proved else f"the {superlative} of {len(self.points):,} tried"
        )
        return (
            f"{self.answer_text()} gives {figure_text(self.value)}, {how}{', not proved' * (not self.proved)}"
        )

    def table(self) -> list[list[Cell]]:
        points = self.neighbours
        remarks = remark_columns(points)
        verdicts: list[Cell] = [self.goal.verdict(point) for point in points]
        return table_of(
            {name: [whole_if_so(point.parameters[name]) for point in points] for name in self.varied},
            {"best": ["yes" if point is self.best else "" for point in points]},
            {"meets_goal": verdicts} if self.study.goal.strip() else {},
            {name: [point.measures[name] for point in points] for name in self.shown},
            remarks,
        )

    def to_dict(self) -> dict[str, Any]:
        def entry(point: Point) -> dict[str, Any]:
            plain = replace(point, measures={name: point.measures[name] for name in self.shown})
            meets = self.search.rank(point)[0] == MEETS
            return plain.to_dict() | {"meets_goal": meets, "in_doubt": self.goal.is_in_doubt(point)}

        best = entry(self.best) if self.best else None
        return {
            "title": self.title,
            "objective": self.objective,
            "maximise": self.study.maximise,
            "goal": self.study.goal or None,
            "varied": self.varied,
            "value": for_json(self.measures).get(self.objective),
            "parameters": for_json(self.parameters),
            "measures": for_json(self.measures),
            "proved": self.proved,
            **self._simulation_keys(),
            **{key: {"measures": best[key]["measures"] if best else {}} for key in ("half_widths", "below")},
            "in_doubt": self.in_doubt,
            "rivals": [self._changes(self._values(point)) for point in self.rivals],
            "neighbours": [entry(point) for point in self.neighbours],
            "tried": len(self.points),
            "warnings": self.warnings,
        }
