"""From a model to its result."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from macom.analysis.cautions import cautions
from macom.analysis.engines.table import simulated_instead, solve_network
from macom.analysis.result import Result
from macom.analysis.settings import Settings, settings_for
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import IntervalResult
from macom.modelworld.base import Value
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Call, Expression, walk
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import FieldError, ModelError, Problem
from macom.runtime.errors import NotSolved, Overloaded, TooLarge
from macom.runtime.progress import COMPILING, Progress, silent

if TYPE_CHECKING:
    from macom.compiler.generation.chain import Chain
    from macom.measures.evaluating import Evaluator
    from macom.measures.solution import Solution


@contextmanager
def working(progress: Progress) -> Iterator[None]:
    """Around work with kernels: tell of their compilation, and of memory running out."""
    from macom.runtime.kernels import announcing_compilation

    try:
        with announcing_compilation(lambda: progress(COMPILING, None)):
            yield
    except MemoryError:
        raise TooLarge("The memory ran out. Shrink the model, or close other programs.") from None


def _measures(bounds: Bounds, solution: "Solution", settings: Settings) -> tuple["Evaluator", list[str]]:
    """The model's measures, and what there is to remark on them."""
    from macom.measures.evaluating import Evaluator

    evaluator, remarks, simulated = Evaluator(solution), [], list[Evaluator]()

    def value_of(name: str, tree: Expression) -> float:
        try:
            return evaluator.value(tree)
        except NotSolved as error:
            error.args = (f"The measure '{name}' is out of reach. {error}",)
            if isinstance(error, Overloaded):
                raise
            simulated[:] = simulated or [Evaluator(simulated_instead(bounds, settings, error))]
        simulated[0].measures = evaluator.measures
        return solution.borrow(simulated[0].solution, lambda _: simulated[0].value(tree))

    for name, tree in solution.network.measures.items():
        try:
            evaluator.measures[name] = value = value_of(name, tree)
            if math.isinf(value):
                never = any(isinstance(node, Call) and node.function == "time_to" for node in walk(tree))
                remarks.append(f"The measure '{name}' is infinite{': its condition may never hold' * never}.")
        except NoValue as error:
            evaluator.measures[name] = None
            remarks.append(f"The measure '{name}' has no value. {error}")
        except FieldError as error:
            raise ModelError([Problem(str(error), field=f"measures.{name}")]) from None
    return evaluator, remarks


def _intervals(bounds: Bounds, whole: "Evaluator", settings: Settings) -> list[IntervalResult]:
    from macom.analysis.intervals import intervals_of

    try:
        return intervals_of(whole)
    except TooLarge as refusal:
        other = simulated_instead(bounds, settings, refusal)
    return whole.solution.borrow(other, lambda _: intervals_of(type(whole)(other)))


def result_of(title: str, bounds: Bounds, settings: Settings, solution: "Solution") -> Result:
    """The result of a solved network, with its measures worked out."""
    from macom.analysis.journey_figures import with_journeys

    network, tolerance = solution.network, settings.tolerance
    evaluator, remarks = _measures(bounds, solution, settings)
    elements, whole, by_class = with_journeys(solution)
    intervals = _intervals(bounds, evaluator, settings) if network.schedule else []
    return Result(
        title,
        dict(network.parameters),
        solution.states,
        solution.transitions,
        solution.report,
        evaluator.measures,
        elements,
        whole,
        solution.performance.link_flows,
        [*cautions(bounds, solution, tolerance), *remarks],
        list(solution.truncations),
        solution,
        tolerance,
        classes=by_class,
        intervals=intervals,
    )


def solve(
    model: Model,
    parameters: Mapping[str, Value] | None = None,
    method: str | None = None,
    *,
    omega: float | None = None,
    tolerance: float | None = None,
    max_states: int | None = None,
    max_iterations: int | None = None,
    progress: Progress = silent,
    previous: Result | None = None,
    or_simulate: bool | None = None,
    precision: float | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    max_seconds: float | None = None,
    on_estimate: Callable[[Result], None] | None = None,
) -> Result:
    """Solve a model, with some parameters changed. A setting left out is the model's own.

    `progress(doing, share)` is told of the work, and cancels it by raising. `previous` is the result of a
    similar model, whose states and solution are reused to save time. `on_estimate` is shown the result so far
    while a simulation runs.

    Raises ModelError if the input is wrong, and NotSolved if there is no answer to trust.
    """
    given: dict[str, Any] = {
        "method": method,
        "omega": omega,
        "tolerance": tolerance,
        "max_states": max_states,
    }
    given |= {"max_iterations": max_iterations, "or_simulate": or_simulate, "precision": precision}
    settings = settings_for(
        model, progress, confidence=confidence, seed=seed, max_seconds=max_seconds, **given
    )
    return solve_with(model, parameters, settings, previous, on_estimate)


def solve_with(
    model: Model,
    parameters: Mapping[str, Value] | None,
    settings: Settings,
    previous: Result | None = None,
    on_estimate: Callable[[Result], None] | None = None,
) -> Result:
    """`solve`, with settings that are already checked."""
    bounds = Bounds(resolve(model, parameters))
    solved = model.model_copy(update={"parameters": model.parameters | dict(parameters or {})})

    def finished(solution: "Solution") -> Result:
        result = result_of(model.title, bounds, settings, solution)
        result._model = solved
        return result

    if on_estimate:
        settings = replace(settings, on_estimate=lambda solution: on_estimate(finished(solution)))
    with working(settings.progress):
        solution = solve_network(bounds, settings, previous._solution if previous else None)
        result = finished(solution)
    solution.progress = silent
    return result


def build(
    model: Model,
    parameters: Mapping[str, Value] | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = silent,
) -> "Chain":
    """The chain of a finite model, unsolved."""
    settings = settings_for(model, progress, max_states=max_states)
    bounds = Bounds(resolve(model, parameters))
    if bounds.unbounded:
        message = "It has no limit, so the chain is infinite. Give it a capacity."
        raise ModelError(
            Problem(message, n, None, "capacity", place=bounds.network.called(n)) for n in bounds.unbounded
        )
    from macom.compiler.generation.chain import build_chain

    with working(progress):
        return build_chain(bounds, max_states=settings.max_states, progress=progress)
