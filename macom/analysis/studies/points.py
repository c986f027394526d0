"""One point of a study: the model solved with some parameters changed, or the reason why it was not."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from macom.analysis.result import Result
from macom.analysis.settings import settings_for
from macom.analysis.solving import solve, solve_with
from macom.measures.estimates import Estimate
from macom.measures.jackknife import Replicated
from macom.measures.results import Figures, Truncation
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotConverged, NotKnown, NotSolved, Overloaded, TooLarge
from macom.runtime.progress import Progress, silent

Changes = dict[str, float]
"""The parameters in which a point differs from the model."""
Aims = Callable[[Figures], Iterable[float | None]]
"""Of the measures that a simulation has so far, those for whose sake it should go on."""

NOT_KNOWN = "not known"
OVERLOADED, TOO_LARGE, INVALID, CRASHED = "overloaded", "too large", "invalid", "crashed"
KNOWN_MISSES = (None, OVERLOADED, INVALID)  # at any other failure, a goal may or may not be met
_CAUSES = {
    Overloaded: OVERLOADED,
    TooLarge: TOO_LARGE,
    NotKnown: NOT_KNOWN,
    NotConverged: "not converged",
    ModelError: INVALID,
    NotSolved: "not solved",
}


def for_json(numbers: Mapping[str, float | None]) -> Figures:
    """JSON has no infinity, so such a value becomes None."""
    return {name: n if n is not None and math.isfinite(n) else None for name, n in numbers.items()}


@dataclass(frozen=True)
class Point:
    """The figures at one set of parameters.

    `figures` has those of every element, as in `trunks.mean_number`. If the point was not solved, `cause`
    says why in a word or two, `failure` in full, and every measure is None.

    Each simulated number is an `Estimate`. `confidence` and `stopped` are then those of the solver's report.
    """

    parameters: dict[str, float]
    measures: Figures
    figures: Figures = field(default_factory=dict, repr=False)
    states: int | None = None
    method: str = ""
    iterations: int = 0
    error_estimate: float = 0.0
    warnings: list[str] = field(default_factory=list)
    truncations: list[Truncation] = field(default_factory=list)
    cause: str | None = None
    failure: str | None = None
    confidence: float | None = None
    stopped: str | None = None
    # What pickling takes from a `Replicated`.
    _replications: dict[str, tuple[Any, ...]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def exact(self) -> bool:
        """Whether nothing was simulated."""
        return self.confidence is None

    @property
    def half_widths(self) -> dict[str, dict[str, float]]:
        """Under `measures` and `figures`, those of the simulated numbers."""
        return self._of_estimates(below=False)

    def _of_estimates(self, below: bool) -> dict[str, dict[str, float]]:
        return {
            group: {
                name: own.half_width
                for name, own in getattr(self, group).items()
                if isinstance(own, Estimate) and (own.below or not below)
            }
            for group in ("measures", "figures")
        }

    def replicated(self, name: str) -> Replicated | None:
        """A measure with what each replication adds to it; None if it is exact."""
        if name not in self._replications:
            return None
        point, left_out, factor, unseen = self._replications[name]
        return Replicated(point, np.array(left_out), factor, unseen)

    def value(self, name: str) -> float | None:
        """A measure, or a figure of an element."""
        return self.measures[name] if name in self.measures else self.figures.get(name)

    def to_dict(self, numbers: Callable[[Any], Figures] = for_json) -> dict[str, Any]:
        """`numbers=dict` keeps the infinities."""
        entry = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        entry |= {name: numbers(getattr(self, name)) for name in ("parameters", "measures", "figures")}
        entry |= {"truncations": [asdict(cut) for cut in self.truncations], "exact": self.exact}
        for key, below in (("half_widths", False), ("below", True)):
            entry[key] = {group: numbers(own) for group, own in self._of_estimates(below).items()}
        return entry


def failed(model: Model, changes: Changes, cause: str, failure: str) -> Point:
    parameters = parameter_values(model, changes)
    return Point(parameters, dict.fromkeys(model.measures), cause=cause, failure=failure)


def _detached(number: float | None) -> float | None:
    """Without the replications, which may hold on to all of a simulation's counters."""
    return Estimate(number, number.half_width, number.below) if isinstance(number, Estimate) else number


def _point_of(result: Result) -> Point:
    owners = [("network", result.network)]
    for name, element in result.elements.items():
        owners.append((quoted(name), element.figures))
        if len(element.classes) > 1:
            owners += [(f"{quoted(name)}[{quoted(c)}]", own.figures) for c, own in element.classes.items()]
    return Point(
        result.parameters,
        {name: _detached(value) for name, value in result.measures.items()},
        {f"{owner}.{name}": _detached(value) for owner, figures in owners for name, value in figures.items()},
        result._counts()["states"],
        result.solver.method,
        result.solver.iterations,
        result.solver.error_estimate,
        result.warnings,
        result.truncations,
        confidence=result.solver.confidence,
        stopped=result.solver.stopped,
        _replications={
            name: (own.point, own.left_out.tolist(), own.factor, own.unseen)
            for name, own in result.measures.items()
            if isinstance(own, Replicated)
        },
    )


class _Stopped(BaseException):
    """Carries what a progress callback raised past the handling of a point's own failures."""


class PointSolver:
    """Solves points one after another, each with the states, set-up and solution of the one before.

    All are simulated with the model's seed, and so share their random numbers.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.aims: Aims | None = None
        self._previous: Result | None = None

    def solve(self, changes: Changes, progress: Progress = silent) -> Point:
        def report(doing: str, share: float | None) -> None:
            try:
                progress(doing, share)
            except Exception as error:
                raise _Stopped(error) from None

        try:
            return _point_of(self._solve(changes, report))
        except _Stopped as stopped:
            raise stopped.args[0] from None
        except Exception as error:
            for kind, cause in _CAUSES.items():
                if isinstance(error, kind):
                    return failed(self.model, changes, cause, " ".join(str(error).splitlines()))
            return failed(self.model, changes, CRASHED, f"MACOM failed ({type(error).__name__}: {error}).")

    def solve_all(self, batch: Iterable[Changes], progress: Progress = silent) -> list[Point]:
        return [self.solve(changes, progress) for changes in batch]

    def _solve(self, changes: Changes, progress: Progress) -> Result:
        if self._previous is not None:
            try:
                self._previous = self._result(changes, progress)
                return self._previous
            except (NotConverged, TooLarge):
                # The neighbour may be to blame: as a poor start, or by the memory that it holds.
                self._previous = None
        self._previous = self._result(changes, progress)
        return self._previous

    def _result(self, changes: Changes, progress: Progress) -> Result:
        model, previous = self.model, self._previous
        if self.aims is None:
            return solve(model, changes, progress=progress, previous=previous)
        return solve_with(model, changes, settings_for(model, progress, aims=self.aims), previous)
