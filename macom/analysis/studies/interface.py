"""The studies as functions. Each takes the solver's settings as `macom.solve` does."""

from collections.abc import Callable, Iterable, Mapping, Sized
from numbers import Integral
from typing import Any

from macom.analysis.studies.axes import axis_from, written
from macom.analysis.studies.dimensioning.sizing import Sizing
from macom.analysis.studies.dimensioning.staffing import Staffing
from macom.analysis.studies.elasticities import Sensitivity
from macom.analysis.studies.findings import Findings, Means
from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.points import Point
from macom.analysis.studies.preparing import adjusted
from macom.analysis.studies.sweeps import Sweep
from macom.modelworld.base import Value
from macom.modelworld.files.storage import FilePath
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError, suggestion
from macom.modelworld.studies import (
    OptimisationStudy,
    Range,
    SensitivityStudy,
    SizingStudy,
    Study,
    SweepStudy,
    title_of,
)
from macom.runtime.progress import Progress, silent

Parameters = Mapping[str, Value] | None


def planned(model: Model, study: Study, parameters: Parameters = None, **settings: Any) -> Findings:
    """A study that is checked and ready to run. Raises ModelError."""
    model = adjusted(model, parameters, settings)
    if isinstance(study, SensitivityStudy):
        return Sensitivity(model, study)
    if isinstance(study, SizingStudy) and model.schedule and study.parameter in model.schedule.values:
        return Staffing(model, study)
    if isinstance(study, OptimisationStudy):
        findings: Findings = Optimum(model, study)
    else:
        findings = Sweep(model, study) if isinstance(study, SweepStudy) else Sizing(model, study)
    for name in findings.varied:
        if name in (parameters or ()):
            raise ModelError(f"'{name}' is both set and varied. Leave out one of them.")
    return findings


def saved_study(model: Model, which: str | int) -> Study:
    """The study with this title, or with this number, counted from 1."""
    titles = [title_of(study) for study in model.studies]
    numbers = [str(number + 1) for number in range(len(titles))]
    for names in (numbers,) if isinstance(which, int) else (titles, numbers):
        if str(which) in names:
            return model.studies[names.index(str(which))]
    if not titles:
        raise ModelError("The model has no saved study. Add one in the editor.")
    raise ModelError(f"The model has no study '{which}'.{suggestion(str(which), titles)}")


def _carry_out(
    model: Model,
    study: Study,
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    journal: FilePath | None = None,
    on_point: Callable[[Point], object] | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Any:
    findings = planned(model, study, **settings)
    listeners = [on_point] if on_point else []
    if journal is not None:
        from macom.analysis.studies.journal import Journal

        if not isinstance(findings, Sweep):
            raise ModelError("Only a sweep keeps a journal. Leave it out.")
        kept = Journal(journal, findings)
        kept.resume()
        kept.write()
        listeners.insert(0, kept.write)

    def tell(point: Point) -> None:
        for listener in listeners:
            listener(point)

    try:
        findings.run(Means(jobs, scheduler, progress, tell))
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["finished"] = findings
        raise
    return findings


def sweep(
    model: Model,
    vary: Mapping[str, str | Iterable[Value]],
    measures: Iterable[str] | str = (),
    *,
    parameters: Parameters = None,
    jobs: int | None = None,
    scheduler: Any = None,
    journal: FilePath | None = None,
    on_point: Callable[[Point], object] | None = None,
    **settings: Any,
) -> Sweep:
    """Solve the model at every combination of some parameters' values.

    `vary` has the values of each, as numbers or as text such as "1:10:19" or "0.01:1:9:log". `measures` are
    names or expressions; by default, the model's own. A point that fails is marked, and the rest go on.

    Up to `jobs` processes are used, by default one for each core; or a Dask cluster, given the address of
    its `scheduler` or a client. Points are written to the file `journal` as they finish, and those that it
    holds already are not solved again. A KeyboardInterrupt has the sweep so far as its `finished`.
    """
    axes = [axis_from(name, values) for name, values in vary.items()]
    study = SweepStudy(vary=axes, measures=[measures] if isinstance(measures, str) else list(measures))
    means = {"jobs": jobs, "scheduler": scheduler, "journal": journal, "on_point": on_point}
    found: Sweep = _carry_out(model, study, parameters=parameters, **means, **settings)
    return found


def size(
    model: Model,
    parameter: str,
    low: Value,
    high: Value,
    goal: str,
    *,
    largest: bool = False,
    parameters: Parameters = None,
    **settings: Any,
) -> Any:
    """The smallest or largest value from `low` to `high` that meets a goal such as `blocking <= 0.01`.

    It is a whole number if both ends are ints. For a name of the schedule, `values` has one for each
    interval, with which the goal is met in all. Raises NotSolved if no value will do.
    """
    study = SizingStudy(
        parameter=parameter, low=written(low), high=written(high), goal=goal, largest=bool(largest)
    )
    return _carry_out(model, study, parameters=parameters, **settings)


def optimise(
    model: Model,
    objective: str,
    vary: Mapping[str, tuple[Value, Value]],
    goal: str = "",
    *,
    maximise: bool = False,
    max_points: int | None = None,
    parameters: Parameters = None,
    **settings: Any,
) -> Optimum:
    """The values of some parameters at which an expression is least, or greatest, and any goal is met.

    `vary` has the lowest and the highest value of each; it is a whole number if both are ints. The result
    says whether it is `proved`. Raises NotSolved if no point will do.
    """
    ranges = []
    for name, ends in vary.items():
        if isinstance(ends, str) or not isinstance(ends, Sized) or len(ends) != 2:
            raise ModelError(f"Give the range of '{name}' as its two ends, such as (1, 40).")
        ranges.append(Range(parameter=name, low=written(ends[0]), high=written(ends[1])))
    if max_points is not None and not isinstance(max_points, Integral):
        raise ModelError(f"max_points is {max_points}. Enter a whole number.")
    most = None if max_points is None else int(max_points)
    study = OptimisationStudy(
        objective=objective, maximise=bool(maximise), vary=ranges, goal=goal or "", max_points=most
    )
    found: Optimum = _carry_out(model, study, parameters=parameters, **settings)
    return found


def sensitivity(model: Model, measure: str, *, parameters: Parameters = None, **settings: Any) -> Sensitivity:
    """The elasticity of a measure, or of any expression of the figures, to each real-valued parameter."""
    found: Sensitivity = _carry_out(
        model, SensitivityStudy(measure=measure), parameters=parameters, **settings
    )
    return found


def run_study(model: Model, study: str | int, **options: Any) -> Any:
    """Run a study that is saved with the model, given its title or its number from 1 on.

    The options and the result are those of `sweep`, `size`, `optimise` or `sensitivity`.
    """
    return _carry_out(model, saved_study(model, study), **options)
