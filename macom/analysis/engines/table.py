"""The engines in the order in which they are tried, and the one place that chooses among them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from macom.analysis.engines.closed.engine import ClosedNetwork
from macom.analysis.engines.engine import DoesNotApply, Engine, Task
from macom.analysis.engines.finite.engine import FiniteChain
from macom.analysis.engines.insensitive.engine import Insensitive
from macom.analysis.engines.loss.engine import LossNetwork
from macom.analysis.engines.near_miss import with_nearest_miss
from macom.analysis.engines.priorities.engine import LastComeFirst, Priorities
from macom.analysis.engines.product_form.engine import ProductForm, SharedQueue
from macom.analysis.engines.reductions.classes.engine import ClassesAlike
from macom.analysis.engines.reductions.engine import Reduction
from macom.analysis.engines.reductions.heads.engine import HeadOfLine
from macom.analysis.engines.reductions.identical.engine import IdenticalStations
from macom.analysis.engines.reductions.parts.engine import SeparateParts, UpstreamOfSimulation
from macom.analysis.engines.repeating.engine import RepeatingLevels
from macom.analysis.engines.scheduled.engine import Scheduled
from macom.analysis.engines.simulation.engine import Simulation, SimulationForWantOfAChain
from macom.analysis.engines.single_server.engine import SingleServer
from macom.analysis.engines.truncation.engine import Projected, Stopped, Truncated
from macom.analysis.engines.whole_chain import WholeChain
from macom.analysis.settings import SIMULATION, Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, estimate_size
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.vocabulary import asks_only_of_finite_times
from macom.runtime.errors import NotApplicable, NotKnown, NotSolved, Overloaded, TooLarge
from macom.runtime.progress import Progress, silent
from macom.solver.registry import METHODS

if TYPE_CHECKING:
    from macom.measures.solution import Solution


def _exact_cost(bounds: Bounds) -> SizeEstimate | None:
    engine = first_engine(bounds, Settings())
    return engine.cost(bounds) if engine and not engine.simulates(bounds) else None


_UPSTREAM = UpstreamOfSimulation(_exact_cost)
ENGINES: tuple[Engine, ...] = (
    # Structural engines come first: the formulas, then those that reduce the network.
    ClosedNetwork(),
    LossNetwork(),
    Priorities(),
    SeparateParts(_exact_cost),
    ClassesAlike(_exact_cost),
    HeadOfLine(_exact_cost),
    IdenticalStations(),
    Scheduled(),
    FiniteChain(),
    LastComeFirst(),
    RepeatingLevels(),
    ProductForm(),
    SharedQueue(),
    Truncated(),
    Projected(),
    Stopped(),
    Insensitive(_exact_cost),
    SingleServer(),
    _UPSTREAM,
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


def _solved_by(engine: Engine, task: Task) -> "Solution":
    solution, settings = engine.solve(task), task.settings
    solution.progress, solution.next_engine = settings.progress, partial(_next_engine, settings, engine)
    solution.by_chain = partial(_by_chain, settings)
    solution.any_engine = partial(_any_engine, settings)
    if engine.is_structural:
        solution.whole_chain = WholeChain(task.bounds, settings, partial(_next_engine, settings, None))
    return solution


def _task(bounds: Bounds, settings: Settings, near: "Solution | None", objections: dict[str, str]) -> Task:
    by_chain, exactly = partial(_next_engine, settings, None), partial(_exactly, settings)
    return Task(bounds, settings, near, objections, by_chain, exactly, _simulated)


def _solved(
    engines: Sequence[Engine],
    bounds: Bounds,
    settings: Settings,
    near: "Solution | None",
    exact: bool = False,
) -> "Solution":
    objections: dict[str, str] = {}
    task = _task(bounds, settings, near, objections)
    for engine in _candidates(engines, bounds, settings, objections):
        if exact and engine.simulates(bounds):
            objections[engine.name] = "an exact answer is wanted"
            continue
        try:
            return _solved_by(engine, replace(task, simulate=None) if exact else task)
        except DoesNotApply as cause:
            objections[engine.name] = str(cause)
    tried = [engine for engine in engines if settings.method in engine.methods]
    if why := why_no_chain(bounds.network.features):
        raise NotApplicable(
            f"{settings.method} needs a Markov chain, but {why}. "
            f"{way_to_a_chain(bounds.network.features)}, or use auto."
        )
    if bounds.network.schedule and settings.method != "auto":
        raise NotApplicable(
            f"{settings.method} needs rates that never change, but the model has a schedule. Use auto."
        )
    if len(tried) == 1:
        raise NotApplicable(
            f"{settings.method} needs {tried[0].name}, but {objections[tried[0].name]}. Use auto."
        )
    causes = "; ".join(f"not by {engine.name}, as {objections[engine.name]}" for engine in tried)
    raise NotApplicable(f"The model cannot be solved: {causes}. Give every station and line a capacity.")


def _in_the_long_run(
    settings: Settings, bounds: Bounds, near: "Solution | None", exact: bool = False
) -> "Solution":
    """Its figures are settled."""
    try:
        solution = _solved([engine for engine in ENGINES if engine.long_run], bounds, settings, near, exact)
        solution.settle_figures()
    except TooLarge as refusal:
        raise with_nearest_miss(refusal, ENGINES, bounds, settings.method) from None
    return solution


def _exactly(
    settings: Settings, bounds: Bounds, near: "Solution | None", max_states: int | None = None
) -> "Solution":
    most = min(filter(None, [settings.max_states, max_states]), default=None)
    return _in_the_long_run(replace(settings, max_states=most), bounds, near, exact=True)


def _simulated(bounds: Bounds, settings: Settings, refusal: str) -> "Solution":
    solution = _solved(ENGINES, bounds, replace(settings, method=SIMULATION), None)
    if refusal:
        cause = refusal.partition(". ")[0]
        solution.report = replace(solution.report, reason=f"There is no exact answer. {cause}.")
    return solution


def _next_engine(
    settings: Settings,
    asker: Engine | None,
    network: Network,
    finite_time: bool = False,
    first_passage: bool = False,
) -> "Solution":
    """A solution for a question that the asker cannot answer. Its figures are not yet settled."""
    bounds = Bounds(network)
    # Two structural engines must not pass a question to and fro.
    later = ENGINES[ENGINES.index(asker) :] if asker in ENGINES else ()
    # A reduction begins with the long run, which is free where a formula gives it.
    free = asker is not None and asker.is_formula and not why_no_chain(network.features)

    def may_answer(engine: Engine) -> bool:
        if engine.is_structural and free and isinstance(engine, Reduction):
            return True
        if engine.is_structural:
            # For a finite time, a finite chain is solved in the long run as well.
            return engine in later and not first_passage and not (finite_time and bounds.unbounded)
        return (
            engine.first_passage if first_passage else engine.finite_time if finite_time else engine.long_run
        )

    engines = [
        own for own in ENGINES if own not in (asker, _UPSTREAM) and not own.is_formula and may_answer(own)
    ]
    method = settings.method if settings.method in (*METHODS, SIMULATION) else "auto"
    return _solved(engines, bounds, replace(settings, method=method, progress=silent, on_estimate=None), None)


def _by_chain(settings: Settings, network: Network, max_states: int | None, progress: Progress) -> "Solution":
    engines = [own for own in ENGINES if own.long_run and not (own.is_structural or own.is_formula)]
    most = min(filter(None, [settings.max_states, max_states]), default=None)
    settings = replace(settings, max_states=most, progress=progress, on_estimate=None)
    return _solved(engines, Bounds(network), settings, None, exact=True)


def _check_that_it_may_be_simulated(bounds: Bounds, settings: Settings, refusal: NotSolved) -> None:
    if settings.method == SIMULATION or why_no_chain(bounds.network.features):
        raise refusal
    if not settings.or_simulate:
        refusal.args = (f"{refusal} Simulation can give an estimate: ask for it with or-simulate.",)
        raise refusal


def simulated_instead(bounds: Bounds, settings: Settings, refusal: NotSolved) -> "Solution":
    """The simulation of what could not be solved, if the settings allow it. Else the refusal says so."""
    _check_that_it_may_be_simulated(bounds, settings, refusal)
    return _simulated(bounds, settings, str(refusal))


def _needs_no_long_run(network: Network) -> bool:
    """The intervals of a schedule that does not repeat all lie within a finite time."""
    return asks_only_of_finite_times(network.measures) or bool(
        network.schedule and not network.schedule.repeat
    )


def _solved_or_simulated(bounds: Bounds, settings: Settings, near: "Solution | None") -> "Solution":
    try:
        return _in_the_long_run(settings, bounds, near)
    except (TooLarge, NotKnown) as refusal:
        if isinstance(refusal, NotKnown) and _needs_no_long_run(bounds.network):
            raise
        _check_that_it_may_be_simulated(bounds, settings, refusal.with_traceback(None))
        cause, solution = str(refusal), None
    if settings.method in _UPSTREAM.methods and _UPSTREAM.support.covers(bounds.network.features):
        with suppress(DoesNotApply):
            solution = _solved_by(_UPSTREAM, replace(_task(bounds, settings, near, {}), refusal=cause))
    solution = solution or _simulated(bounds, settings, cause)
    solution.settle_figures()
    return solution


def _any_engine(settings: Settings, network: Network) -> "Solution":
    return _solved_or_simulated(Bounds(network), replace(settings, progress=silent, on_estimate=None), None)


def solve_network(bounds: Bounds, settings: Settings, near: "Solution | None" = None) -> "Solution":
    """The solution by the first engine that applies. `near` is that of a similar network."""
    try:
        return _solved_or_simulated(bounds, settings, near)
    except (Overloaded, NotKnown) as refusal:
        if not _needs_no_long_run(bounds.network):
            raise
        from macom.analysis.engines.no_long_run import NoLongRun

        solution = NoLongRun(bounds.network, refusal)
        solution.progress, solution.next_engine = settings.progress, partial(_next_engine, settings, None)
        solution.any_engine = partial(_any_engine, settings)
        return solution


def first_engine(bounds: Bounds, settings: Settings) -> Engine | None:
    """The first that may apply."""
    return next(_candidates(ENGINES, bounds, settings, {}), None)


def cost_of(bounds: Bounds, engine: Engine | None) -> SizeEstimate:
    """What the engine would need; with none, what the chain would."""
    return engine.cost(bounds) if engine else estimate_size(bounds)
