"""What the kinds of study have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from macom.analysis.cautions import INEXACT, harmless_truncation
from macom.analysis.columns import in_plain_columns
from macom.analysis.studies.axes import number_text
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.points import NOT_KNOWN, Changes, Point, PointSolver
from macom.modelworld.model import Model
from macom.modelworld.studies import Study
from macom.runtime.progress import COMPILING, Progress, silent

Cell = float | int | str | None
_MOST_WARNINGS = 8
_OUT_OF_TIME = "ran out of time"


@dataclass(frozen=True)
class Means:
    """How a study is carried out: on at most `jobs` processes, or on the cluster of a Dask `scheduler`."""

    jobs: int | None = None
    scheduler: Any = None
    progress: Progress = silent
    on_point: Callable[[Point], None] = lambda _point: None


class Findings(ABC):
    """A checked study and what it has found so far. Making one raises ModelError, and solves nothing."""

    title: str
    model: Model
    study: Study
    varied: list[str]

    @property
    @abstractmethod
    def points(self) -> list[Point]:
        """The points that are finished."""

    @abstractmethod
    def add(self, point: Point) -> None:
        """Take a point that was solved elsewhere."""

    @abstractmethod
    def run(self, means: Means) -> None:
        """Solve what is missing. If that is cancelled, the finished points stay."""

    @abstractmethod
    def table(self) -> list[list[Cell]]:
        """A row of headings, and a row for each finding."""

    @abstractmethod
    def summary(self) -> str:
        """The outcome in a line."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""

    @property
    def answer(self) -> dict[str, float]:
        """The values that it has found for the varied parameters, if it looks for any."""
        return {}

    def adopted(self, model: Model) -> Model:
        """The model with the answer put in."""
        return model.model_copy(update={"parameters": model.parameters | self.answer})

    @property
    def measured(self) -> Model:
        """The model with all the measures that the points have."""
        return self.model

    def outcome(self) -> list[Any] | None:
        """What it has concluded beyond its points, in lists of numbers and words; None if it cannot say."""
        return None

    def take_outcome(self, outcome: list[Any]) -> None:
        """After the points, take the outcome of an earlier run of the same study."""
        raise NotImplementedError

    def tried(
        self, changes: Changes, solver: PointSolver, means: Means, goal: Goal, shown: list[str]
    ) -> Point:
        """A point of a search. It has failed if a simulation leaves the goal out of sight."""
        trying = "Trying " + ", ".join(f"{name} = {number_text(value)}" for name, value in changes.items())

        def progress(doing: str, _share: float | None) -> None:
            means.progress(doing if doing == COMPILING else trying, None)

        progress(trying, None)
        point = solver.solve(changes, progress)
        # Some are measures only for the search's sake.
        hidden = tuple(f"The measure '{name}'" for name in goal.needs if name not in shown)
        point = replace(point, warnings=[w for w in point.warnings if not w.startswith(hidden)])
        if name := goal.out_of_sight(point):
            failure = (
                f"The simulation shows only that {name} is {point.measures[name]}, which does not decide the "
                "goal. Allow more time with max-seconds, ease the goal, or solve the model exactly."
            )
            return replace(point, cause=NOT_KNOWN, failure=failure, warnings=[])
        return point

    @property
    def exact(self) -> bool:
        """Whether nothing was simulated."""
        return all(point.exact for point in self.points)

    def simulation_note(self) -> str:
        """What was simulated, and what the intervals mean; empty if all is exact."""
        solved = [point for point in self.points if not (point.cause and point.exact)]
        if self.exact:
            return ""
        simulated = sum(not point.exact for point in solved)
        share = f" at {simulated:,} of {len(solved):,} points" * (0 < simulated < len(solved))
        level, seed = 100 * self.model.solver.confidence, self.model.solver.seed
        return f"Simulated{share}, with {level:g}% confidence intervals (seed {seed})."

    def truncation_note(self) -> str:
        """One line on truncations that cannot be told from none; empty if there are none, or any matters."""
        cut, tolerance = [point for point in self.points if point.truncations], self.model.solver.tolerance
        edge = max((own.edge_probability for point in cut for own in point.truncations), default=math.inf)
        inexact = any(warning.startswith(INEXACT) for point in cut for warning in point.warnings)
        return harmless_truncation(tolerance) if edge <= tolerance and not inexact else ""

    def _simulation_keys(self) -> dict[str, Any]:
        return {"exact": self.exact, "confidence": None if self.exact else self.model.solver.confidence}

    def plain_table(self, rounded: bool = True) -> list[list[Cell]]:
        """The table for a spreadsheet: half-widths, bounds and their confidence have columns of their own."""
        if self.exact:
            return self.table()
        headings, *rows = in_plain_columns(self.table(), rounded)
        columns = {str(name): [row[at] for row in rows] for at, name in enumerate(headings)}
        return table_of(columns, {"confidence": [self.model.solver.confidence] * len(rows)})

    def to_pandas(self) -> Any:
        """The plain table as a pandas DataFrame, with NaN where there is no number."""
        import pandas

        headings, *rows = self.plain_table(rounded=False)
        cells = [[math.nan if cell is None else cell for cell in row] for row in rows]
        return pandas.DataFrame(cells, columns=headings)

    @property
    def warnings(self) -> list[str]:
        """What to beware of, with the points to which it applies."""
        return self.point_warnings(self.points)

    def point_warnings(self, points: Sequence[Point]) -> list[str]:
        places: dict[str, list[Point]] = {}
        for point in points:
            for warning in point.warnings:
                if point.stopped and _OUT_OF_TIME in warning:
                    # Each tells of its own precision, which the table shows.
                    warning = (
                        f"The simulation {_OUT_OF_TIME} before it reached the precision of "
                        f"{self.model.solver.precision:.2%}. Allow more with max-seconds."
                    )
                if not (point.truncations and "truncat" in warning.lower()):
                    places.setdefault(warning, []).append(point)
        solved = sum(not point.cause for point in points)
        lines = [text if len(at) == solved else f"At {self.where(at)}: {text}" for text, at in places.items()]
        if len(lines) > _MOST_WARNINGS:
            lines[_MOST_WARNINGS:] = [f"{len(lines) - _MOST_WARNINGS:,} more warnings are in the table."]
        return truncation_summary(points) + lines

    def where(self, points: Sequence[Point]) -> str:
        """Some points in words: their values, or the ranges that hold them."""
        parts = []
        for name in self.varied:
            values = [point.parameters[name] for point in points]
            ends = dict.fromkeys(map(number_text, (min(values), max(values))))
            parts.append(f"{name} = {' to '.join(ends)}")
        return ", ".join(parts) if len(points) == 1 else f"{len(points):,} points within {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"<{self.title}: {self.summary()}>"


def truncation_summary(points: Sequence[Point]) -> list[str]:
    """Which stations were cut off, and the most probability that any point had at the edge."""
    cuts = [cut for point in points for cut in point.truncations]
    if not cuts:
        return []
    stations = ", ".join(dict.fromkeys(cut.station for cut in cuts))
    return [
        f"Truncated: {stations}, at up to {max(cut.limit for cut in cuts):,} customers "
        f"(probability at most {max(cut.edge_probability for cut in cuts):.2g} at the edge)."
    ]


def whole_if_so(number: float) -> float | int:
    return int(number) if abs(number) < 1e15 and number == int(number) else number


def remark_columns(points: Sequence[Point]) -> dict[str, list[Cell]]:
    """The columns that tell of failures, truncation and warnings, as far as there are any."""
    columns: dict[str, list[Cell]] = {
        "cause": [point.cause for point in points],
        "edge_probability": [
            max((cut.edge_probability for cut in point.truncations), default=None) for point in points
        ],
        "remarks": [point.failure or " ".join(point.warnings) or None for point in points],
    }
    return {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}


def table_of(*groups: dict[str, list[Cell]]) -> list[list[Cell]]:
    """Groups of columns side by side. A heading that is taken already gets an underscore."""
    columns: dict[str, list[Cell]] = {}
    for name, cells in (column for group in groups for column in group.items()):
        while name in columns:
            name += "_"
        columns[name] = cells
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
