"""The engines in the order in which they are tried, and the one place that chooses among them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from macom.analysis.engines.closed.engine import ClosedNetwork
from macom.analysis.engines.engine import DoesNotApply, Engine, Task
from macom.analysis.engines.finite.engine import FiniteChain
from macom.analysis.engines.insensitive.engine import Insensitive
from macom.analysis.engines.loss.engine import LossNetwork
from macom.analysis.engines.product_form.engine import ProductForm, SharedQueue
from macom.analysis.engines.repeating.engine import RepeatingLevels
from macom.analysis.engines.simulation.engine import Simulation, SimulationForWantOfAChain
from macom.analysis.engines.single_server.engine import SingleServer
from macom.analysis.engines.truncation.engine import Projected, Stopped, Truncated
from macom.analysis.engines.whole_chain import WholeChain
from macom.analysis.settings import SIMULATION, Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, estimate_size
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.vocabulary import asks_only_of_finite_times
from macom.runtime.errors import NotApplicable, NotKnown, NotSolved, Overloaded, TooLarge
from macom.runtime.progress import silent
from macom.solver.registry import METHODS

if TYPE_CHECKING:
    from macom.measures.solution import Solution

ENGINES: tuple[Engine, ...] = (
    # Structural engines come first: the formulas, then those that reduce the network.
    ClosedNetwork(),
    LossNetwork(),
    FiniteChain(),
    RepeatingLevels(),
    ProductForm(),
    SharedQueue(),
    Truncated(),
    Projected(),
    Stopped(),
    Insensitive(),
    SingleServer(),
    SimulationForWantOfAChain(),
    Simulation(),
)


def _applicable(
    engines: Sequence[Engine], bounds: Bounds, method: str, objections: dict[str, str]
) -> Iterator[Engine]:
    """The engines that may apply. Why each other one does not is put into `objections`."""
    for engine in engines:
        if method not in engine.methods:
            objections[engine.name] = f"the method {method} was asked for"
        elif why := (
            engine.support and engine.support.objection(bounds.network.features)
        ) or engine.objection(bounds):
            objections[engine.name] = why
        else:
            yield engine


def _candidates(
    engines: Sequence[Engine], bounds: Bounds, settings: Settings, objections: dict[str, str]
) -> Iterator[Engine]:
    """Those to try, in order. The structural ones are left out if the first of the others is quick."""
    structural = [engine for engine in engines if engine.is_structural]
    others = _applicable(
        [own for own in engines if own not in structural], bounds, settings.method, objections
    )
    first = next(others, None)
    if structural and first and first.is_quick(bounds, settings.max_states or math.inf):
        objections |= {engine.name: "the model is small" for engine in structural}
    else:
        yield from _applicable(structural, bounds, settings.method, objections)
    if first:
        yield first
        yield from others


def _solved(
    engines: Sequence[Engine], bounds: Bounds, settings: Settings, near: "Solution | None"
) -> "Solution":
    objections: dict[str, str] = {}
    for engine in _candidates(engines, bounds, settings, objections):
        task = Task(
            bounds,
            settings,
            near,
            objections,
            partial(_next_engine, settings, None),
            partial(_in_the_long_run, settings),
        )
        try:
            solution = engine.solve(task)
        except DoesNotApply as cause:
            objections[engine.name] = str(cause)
            continue
        solution.progress, solution.next_engine = settings.progress, partial(_next_engine, settings, engine)
        if engine.is_structural:
            solution.whole_chain = WholeChain(bounds, settings, partial(_next_engine, settings, None))
        return solution
    tried = [engine for engine in engines if settings.method in engine.methods]
    if why := why_no_chain(bounds.network.features):
        raise NotApplicable(
            f"{settings.method} needs a Markov chain, but {why}. Use auto, or fit phases to that time."
        )
    if len(tried) == 1:
        raise NotApplicable(
            f"{settings.method} needs {tried[0].name}, but {objections[tried[0].name]}. Use auto."
        )
    causes = "; ".join(f"not by {engine.name}, as {objections[engine.name]}" for engine in tried)
    raise NotApplicable(f"The model cannot be solved: {causes}. Give every station a capacity.")


def _in_the_long_run(settings: Settings, bounds: Bounds, near: "Solution | None") -> "Solution":
    return _solved([engine for engine in ENGINES if engine.long_run], bounds, settings, near)


def _next_engine(
    settings: Settings,
    asker: Engine | None,
    network: Network,
    finite_time: bool = False,
    first_passage: bool = False,
) -> "Solution":
    """A solution for a question that the asker cannot answer. Its figures are not yet settled."""
    # Two structural engines must not pass a question to and fro.
    later = ENGINES[ENGINES.index(asker) :] if asker in ENGINES else ()
    engines = [
        engine
        for engine in ENGINES
        if engine is not asker
        and (engine in later or not engine.is_structural)
        and not engine.is_formula
        and (
            engine.first_passage if first_passage else engine.finite_time if finite_time else engine.long_run
        )
    ]
    method = settings.method if settings.method in (*METHODS, SIMULATION) else "auto"
    return _solved(
        engines, Bounds(network), replace(settings, method=method, progress=silent, on_estimate=None), None
    )


def simulated_instead(bounds: Bounds, settings: Settings, refusal: NotSolved) -> "Solution":
    """The simulation of what could not be solved, if the settings allow it. Else the refusal says so."""
    if settings.method == SIMULATION or why_no_chain(bounds.network.features):
        raise refusal
    if not settings.or_simulate:
        refusal.args = (f"{refusal} Simulation can give an estimate: ask for it with or-simulate.",)
        raise refusal
    solution = _solved(ENGINES, bounds, replace(settings, method=SIMULATION), None)
    cause = str(refusal).partition(". ")[0]
    solution.report = replace(solution.report, reason=f"There is no exact answer. {cause}.")
    return solution


def _solved_or_simulated(bounds: Bounds, settings: Settings, near: "Solution | None") -> "Solution":
    try:
        solution = _in_the_long_run(settings, bounds, near)
        solution.settle_figures()
    except (TooLarge, NotKnown) as refusal:
        if isinstance(refusal, NotKnown) and asks_only_of_finite_times(bounds.network.measures):
            raise
        solution = simulated_instead(bounds, settings, refusal.with_traceback(None))
    solution.settle_figures()
    return solution


def solve_network(bounds: Bounds, settings: Settings, near: "Solution | None" = None) -> "Solution":
    """The solution by the first engine that applies. `near` is that of a similar network."""
    try:
        return _solved_or_simulated(bounds, settings, near)
    except (Overloaded, NotKnown) as refusal:
        if not asks_only_of_finite_times(bounds.network.measures):
            raise
        from macom.analysis.engines.no_long_run import NoLongRun

        solution = NoLongRun(bounds.network, refusal)
        solution.progress, solution.next_engine = settings.progress, partial(_next_engine, settings, None)
        return solution


def first_engine(bounds: Bounds, settings: Settings) -> Engine | None:
    """The first that may apply."""
    return next(_candidates(ENGINES, bounds, settings, {}), None)


def cost_of(bounds: Bounds, engine: Engine | None) -> SizeEstimate:
    """What the engine would need; with none, what the chain would."""
    return engine.cost(bounds) if engine else estimate_size(bounds)
