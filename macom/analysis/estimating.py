"""The size of a model and the way to its answer, without building it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from macom.analysis.engines.engine import Engine
from macom.analysis.engines.reductions.parts.engine import SeparateParts
from macom.analysis.engines.simulation.engine import Simulation
from macom.analysis.engines.table import cost_of, first_engine
from macom.analysis.settings import SIMULATION, Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.base import Value
from macom.modelworld.model import Model
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.resolving import resolve
from macom.runtime.memory import available_memory

CHAIN, FORMULA = "chain", "formula"


@dataclass(frozen=True)
class Forecast:
    """`way` is "chain", "formula" or "simulation", `reason` a clause on it, and `size` what it takes.

    `exact_size` is what an exact answer would take, which may be `too_large`. `no_chain` says why there is
    none. A simulation may be needed only `partly`.
    """

    way: str
    reason: str
    size: SizeEstimate
    exact_size: SizeEstimate
    too_large: bool
    no_chain: str | None
    partly: bool = False


def _engine(model: Model, bounds: Bounds) -> Engine | None:
    """The one that will be tried first. With a method that none takes, the one that auto would try."""
    own = Settings(model.solver.method, max_states=model.solver.max_states)
    return first_engine(bounds, own) or first_engine(bounds, replace(own, method="auto"))


def estimate(model: Model, parameters: Mapping[str, Value] | None = None) -> SizeEstimate:
    """About how many states the model has at most, the memory for them, and which elements cause them."""
    bounds = Bounds(resolve(model, parameters))
    return cost_of(bounds, _engine(model, bounds))


def forecast(model: Model, parameters: Mapping[str, Value] | None = None) -> Forecast:
    """How the model is likely to be solved. Only solving tells for sure."""
    bounds, settings = Bounds(resolve(model, parameters)), model.solver
    engine = _engine(model, bounds)
    size, general = cost_of(bounds, engine), why_no_chain(bounds.network.features)
    largest = engine.largest_chain(bounds) if engine else size.states
    too_large = size.memory > available_memory() or largest > (settings.max_states or math.inf)
    shortcut = engine is not None and (engine.is_structural or engine.is_formula)
    way, reason = CHAIN, f"by {engine.name}" if engine and (shortcut or general) else ""
    if engine and engine.simulates(bounds):
        way, too_large = SIMULATION, False
        reason = general if general and settings.method != SIMULATION else "its solver settings ask for it"
    elif too_large and (settings.or_simulate or general):
        way, reason = SIMULATION, "it seems too large to solve exactly"
    elif engine and (general or engine.is_formula):
        way = FORMULA
    partly = (
        way == SIMULATION
        and isinstance(engine, SeparateParts)
        and engine.has_an_answer_for_some(bounds, settings.max_states)
    )
    needs = Simulation().cost(bounds) if way == SIMULATION else size
    return Forecast(way, reason, needs, size, too_large, general, partly)
