"""The solver's settings for one run."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from macom.measures.results import Figures
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError, Problem, suggestion
from macom.runtime.progress import Progress, silent
from macom.solver.registry import METHODS, UNBOUNDED_METHODS

SIMULATION = "simulation"
ALL_METHODS = (*METHODS, *UNBOUNDED_METHODS, SIMULATION)


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    omega: float | None = None
    tolerance: float = 1e-8
    max_states: int | None = None
    max_iterations: int | None = None
    or_simulate: bool = False
    precision: float = 0.01
    confidence: float = 0.95
    seed: int = 0
    max_seconds: float = 30.0
    progress: Progress = silent
    on_estimate: Callable[[Any], None] | None = None  # is shown a simulation's solution while it runs
    spends_near: bool = (
        False  # the solution of a similar network is not asked again, so its parts may be taken
    )
    aims: Callable[[Figures], Iterable[float | None]] = dict.values  # the measures that need the precision


def settings_for(model: Model, progress: Progress = silent, **given: Any) -> Settings:
    """The model's own settings, but for those given as other than None. Raises ModelError."""
    chosen = Settings(
        **(dict(model.solver) | {k: v for k, v in given.items() if v is not None}), progress=progress
    )
    faults = {}
    if chosen.method not in ALL_METHODS:
        cure = suggestion(str(chosen.method), ALL_METHODS) or f" Choose from: {', '.join(ALL_METHODS)}."
        faults["method"] = f"There is no method '{chosen.method}'.{cure}"
    if chosen.omega is not None and not (isinstance(chosen.omega, Real) and 0 < chosen.omega < 2):
        faults["omega"] = f"It is {chosen.omega}. Enter a number between 0 and 2, or leave it to be found."
    if not (isinstance(chosen.tolerance, Real) and 0 < chosen.tolerance < 1):
        faults["tolerance"] = (
            f"It is {chosen.tolerance}. Enter a relative error between 0 and 1, such as 1e-8."
        )
    for name in ("max_states", "max_iterations"):
        number = getattr(chosen, name)
        if number is not None and not (isinstance(number, Integral) and int(number) > 0):
            faults[name] = f"It is {number}. Enter a whole number of at least 1."
    for name, least, most, cure in (
        ("precision", 0, 1, "a relative half-width between 0 and 1, such as 0.01"),
        ("confidence", 0.4999999, 1, "a level from 0.5 to below 1, such as 0.95"),
        ("max_seconds", 0, math.inf, "a time above 0"),
    ):
        if not (isinstance(number := getattr(chosen, name), Real) and least < float(number) < most):
            faults[name] = f"It is {number}. Enter {cure}."
    if not (isinstance(chosen.seed, Integral) and int(chosen.seed) >= 0):
        faults["seed"] = f"It is {chosen.seed}. Enter a whole number of 0 or more."
    if faults:
        raise ModelError(Problem(message, field=f"solver.{name}") for name, message in faults.items())
    return chosen
