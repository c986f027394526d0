"""The model that a study solves: with the caller's parameters, settings and measures written into it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from macom.analysis.estimating import forecast
from macom.analysis.settings import settings_for
from macom.analysis.studies.axes import require_parameter, written
from macom.analysis.studies.points import Changes
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.expressions.evaluation import tree_of
from macom.modelworld.expressions.syntax import Name, quoted, walk
from macom.modelworld.model import Model, SolverSettings
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.resolving import check, parameter_values
from macom.modelworld.network.vocabulary import Vocabulary
from macom.modelworld.problems import FieldError, ModelError

_TIMES = {"line": "mean_wait", "join": "mean_span"}


def adjusted(model: Model, parameters: Mapping[str, Value] | None, settings: Mapping[str, Any]) -> Model:
    """The model with other parameters and solver settings. Raises ModelError."""
    for name in parameters or ():
        require_parameter(model, name)
    for name in settings.keys() - SolverSettings.model_fields.keys():
        raise TypeError(f"There is no option '{name}'.")
    settings_for(model, **settings)
    given = {name: written(value) for name, value in settings.items() if value is not None}
    values = {name: written(value) for name, value in (parameters or {}).items()}
    return changed(model, parameters=model.parameters | values, solver=changed(model.solver, **given))


def usual_measures(model: Model) -> list[str]:
    """What to report if nothing is asked for: the model's measures, or else its main figures."""
    if model.measures:
        return list(model.measures)
    times = [
        f"{quoted(name)}.{_TIMES[own.kind]}" for name, own in model.elements.items() if own.kind in _TIMES
    ]
    if any(element.kind == "source" for element in model.elements.values()):
        whole = ("loss", "throughput", "mean_number", "mean_sojourn")
        return [*(f"network.{figure}" for figure in whole), *times]
    stations = [quoted(name) for name, element in model.elements.items() if KINDS[element.kind].has_waits]
    return [f"{name}.{figure}" for figure in ("throughput", "mean_number") for name in stations] + times


def measure_name(model: Model, expression: str) -> str:
    """The name under which an expression is reported: itself, or the measure that it quotes."""
    text = expression.strip()
    return next((name for name in model.measures if text in (quoted(name), name)), text)


def with_measures(model: Model, names: Iterable[str], what: str = "measure") -> Model:
    """The model with these measures and what they need, and no others. Raises ModelError.

    An expression becomes a measure of the model, so that the solver's accuracy is judged on it too.
    """
    vocabulary = Vocabulary.of(model, parameter_values(model))
    measures, needed = dict(model.measures), set()
    for name in names:
        needed.add(name)
        if name not in measures:
            try:
                vocabulary.measure(name, model.measures)
            except FieldError as error:
                raise ModelError(f"The {what}{f' {name!r}' * bool(name)}: {error}") from None
            measures[name] = name
    for name, value in reversed(measures.items()):
        try:
            nodes = walk(tree_of(value)) if name in needed else ()
        except FieldError:
            continue  # the check of the model reports it
        needed.update(node.name for node in nodes if isinstance(node, Name) and not node.figure)
    return changed(model, measures={name: value for name, value in measures.items() if name in needed})


def require_sound(model: Model, sample: Sequence[Changes]) -> None:
    """Raise ModelError if the model is at fault at all these points; at only some, they are marked."""
    faults = []
    for changes in sample:
        faults.append([problem for problem in check(model, changes) if problem.severity == "error"])
        if not faults[-1]:
            return
    everywhere = [problem for problem in faults[0] if all(problem in others for others in faults)]
    raise ModelError(everywhere or faults[0])


def states_at(model: Model, changes: Changes) -> float:
    """About how many a point has; 0 if it is invalid."""
    try:
        return forecast(model, changes).size.states
    except ModelError:
        return 0.0


def spread(count: int, most: int) -> list[int]:
    """Up to `most` positions, evenly spread over `count`, with both ends."""
    return sorted({round(at * (count - 1) / (most - 1)) for at in range(most)}) if count else []
