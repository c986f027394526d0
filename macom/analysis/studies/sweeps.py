"""A sweep: every combination of the values of some parameters."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from macom.analysis.studies.axes import MAX_POINTS, values_of
from macom.analysis.studies.findings import Cell, Findings, Means, remark_columns, table_of, whole_if_so
from macom.analysis.studies.points import Changes, Point
from macom.analysis.studies.preparing import (
    measure_name,
    require_sound,
    spread,
    usual_measures,
    with_measures,
)
from macom.analysis.studies.running import solve_points
from macom.modelworld.editing.parameter_types import uses
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import SweepStudy, title_of

_SAMPLE = 40


class Sweep(Findings):
    """`axes` has the values of each parameter. `points` are in the order of the grid, last axis fastest."""

    study: SweepStudy

    def __init__(self, model: Model, study: SweepStudy) -> None:
        self.study, self.title = study, title_of(study)
        self.varied = [axis.parameter for axis in study.vary]
        if not self.varied:
            raise ModelError("The sweep varies nothing. Name a parameter and its values.")
        self.axes: dict[str, list[float]] = {}
        for axis in study.vary:
            if axis.parameter in self.axes:
                raise ModelError(f"'{axis.parameter}' is varied twice. Give all its values in one list.")
            self.axes[axis.parameter] = values_of(model, axis)
            self.total = math.prod(map(len, self.axes.values()))
            if self.total > MAX_POINTS:
                raise ModelError(f"The sweep has over {MAX_POINTS:,} points. Use fewer values.")
        asked = study.measures or usual_measures(model)
        self.measures = list(dict.fromkeys(measure_name(model, each) for each in asked))
        self.model = with_measures(model, self.measures)
        require_sound(self.model, [self._at(position) for position in spread(self.total, _SAMPLE)])
        self._found: dict[tuple[float, ...], Point] = {}

    def _at(self, position: int) -> Changes:
        changes = {}
        for name, values in reversed(self.axes.items()):
            position, at = divmod(position, len(values))
            changes[name] = values[at]
        return changes

    def _key(self, parameters: Mapping[str, float]) -> tuple[float, ...]:
        return tuple(parameters[name] for name in self.varied)

    def point(self, values: Mapping[str, float]) -> Point | None:
        """The point at these values of the varied parameters, if it is finished."""
        return self._found.get(self._key(values))

    @property
    def points(self) -> list[Point]:
        return [self._found[key] for key in itertools.product(*self.axes.values()) if key in self._found]

    @property
    def complete(self) -> bool:
        return len(self.points) == self.total

    def add(self, point: Point) -> None:
        self._found[self._key(point.parameters)] = point

    def run(self, means: Means) -> None:
        # Along a real-valued parameter the states stay, and each answer can be foreseen from the last few.
        use = uses(self.model)
        order = sorted(self.varied, key=lambda name: (use[name] != "count", len(self.axes[name])))
        grid = itertools.product(*(sorted(self.axes[name]) for name in order))
        everything = (dict(zip(order, values, strict=True)) for values in grid)
        missing = [changes for changes in everything if self.point(changes) is None]
        solve_points(self.model, missing, means, lambda _, point: self.add(point), self.total)

    def outcome(self) -> list[Any]:
        return []

    def take_outcome(self, outcome: list[Any]) -> None:
        """The points are all that it has."""

    def failures(self) -> dict[str, list[Point]]:
        """The points that were not solved, by cause."""
        causes: dict[str, list[Point]] = {}
        for point in self.points:
            if point.cause:
                causes.setdefault(point.cause, []).append(point)
        return causes

    @property
    def warnings(self) -> list[str]:
        failures = [
            f"{cause.capitalize()}: {self.where(points)}. "
            + f"At {self.where(points[:1])}: " * (len(points) > 1)
            + str(points[0].failure)
            for cause, points in self.failures().items()
        ]
        return failures + super().warnings

    def summary(self) -> str:
        done = len(self.points)
        count = (
            f"{done:,} point{'s' * (done != 1)}"
            if done == self.total
            else f"{done:,} of {self.total:,} points"
        )
        return ", ".join([count, *(f"{len(points):,} {cause}" for cause, points in self.failures().items())])

    def table(self) -> list[list[Cell]]:
        points = self.points
        return table_of(
            {name: [whole_if_so(point.parameters[name]) for point in points] for name in self.varied},
            {name: [point.measures[name] for point in points] for name in self.measures},
            remark_columns(points),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "varied": self.varied,
            "complete": self.complete,
            **self._simulation_keys(),
            "points": [point.to_dict() for point in self.points],
            "warnings": self.warnings,
        }
