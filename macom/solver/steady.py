"""The stationary distribution of a finite chain: one interface to every method."""

import math
import time
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress, silent
from macom.solver.chains import classes
from macom.solver.chains.irreducible import IrreducibleChain, Setup
from macom.solver.chains.job import Job, Outcome, Watch
from macom.solver.chains.matrices import as_rates
from macom.solver.chains.rates import Rates, Structure
from macom.solver.iterative.lost_modes import safe_start
from macom.solver.registry import REGISTRY, method_named


class ClosedClass(NamedTuple):
    """A set of states that is never left: its first state, its size, and the chance of ending in it."""

    state: int
    size: int
    probability: float


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A stationary distribution, and how it was found.

    `residual` is ‖xQ‖₁ as a share of the total probability flow, and `history` holds it for each
    iteration. `error_estimate` estimates, and does not bound, the largest relative error of a
    probability, or of a watched figure if there are any.
    """

    distribution: np.ndarray
    method: str
    reason: str
    iterations: int
    residual: float
    error_estimate: float
    history: list[float] = field(repr=False)
    seconds: float
    omega: float | None
    warnings: list[str]
    closed_classes: list[ClosedClass]
    setup: Setup = field(repr=False)


def steady_state(
    Q: Any,
    method: str = "auto",
    *,
    omega: float | None = None,
    tolerance: float = 1e-8,
    max_iterations: int | None = None,
    structure: Structure | None = None,
    initial: Any = None,
    start: Any = None,
    watch: Watch | None = None,
    setup: Setup | None = None,
    progress: Progress = silent,
) -> SteadyState:
    """Solve xQ = 0 for a generator, or xP = x for a transition matrix, given dense or sparse.

    `tolerance` is the relative error aimed at in each probability, or, given `watch`, in each of the
    linear, non-negative figures that `watch(x)` returns. `omega` fixes the relaxation of a method that
    has one. `initial` is the distribution at time 0, which matters if there are several closed classes.
    `start` is a guess at the answer and `setup` comes from an earlier result: both only save time.

    Raises ValueError for wrong input, and NotSolved rather than return an unconverged answer.
    """
    began = time.perf_counter()
    method_named(method)
    _check_options(omega, tolerance, max_iterations)
    rates = _in_moderate_units(as_rates(Q))
    structure = _checked_structure(structure, rates.n)
    initial = checked_distribution(initial, rates.n, "initial")
    job = Job(
        omega, tolerance, max_iterations, checked_distribution(start, rates.n, "start"), watch, progress
    )
    if setup is None or not setup.fits(rates):
        setup = Setup(rates)

    closed = setup.remember("closed classes", lambda: classes.closed_classes(rates))
    if closed is None:
        outcome, residual = _solve_irreducible(IrreducibleChain(rates, structure, setup), method, job)
        found = [ClosedClass(0, rates.n, 1.0)]
    else:
        outcome, residual, found = _solve_reducible(
            IrreducibleChain(rates, structure, setup), closed, initial, method, job
        )
    warnings = list(outcome.warnings)
    if omega is not None and not REGISTRY[outcome.method].takes_omega:
        warnings.append(f"The method {outcome.method} has no relaxation, so omega was not used.")
    return SteadyState(
        distribution=outcome.distribution,
        method=outcome.method,
        reason=outcome.reason,
        iterations=outcome.iterations,
        residual=residual,
        error_estimate=float(outcome.error_estimate),
        history=list(outcome.history),
        seconds=time.perf_counter() - began,
        omega=outcome.omega,
        warnings=warnings,
        closed_classes=found,
        setup=setup,
    )


def _check_options(omega: Any, tolerance: Any, max_iterations: Any) -> None:
    if omega is not None and not (isinstance(omega, Real) and 0 < float(omega) < 2):
        raise ValueError(f"omega must lie between 0 and 2, not at {omega}. Leave it out to have it found.")
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise ValueError(f"tolerance is a relative error between 0 and 1, such as 1e-8, not {tolerance}.")
    if max_iterations is not None and not (isinstance(max_iterations, Integral) and int(max_iterations) > 0):
        raise ValueError(f"max_iterations must be a whole number of at least 1, not {max_iterations}.")


def _checked_structure(structure: Structure | None, n: int) -> Structure:
    parts = []
    for name, dimensions in (("coordinates", 2), ("levels", 1)):
        part = getattr(structure, name, None)
        if part is not None:
            part = np.asarray(part)
            if part.ndim != dimensions or len(part) != n or part.dtype.kind not in "iub":
                each = "a row of whole numbers" if dimensions == 2 else "a whole number"
                raise ValueError(f"structure.{name} must hold {each} for each of the {n} states.")
        parts.append(part)
    return Structure(*parts)


def checked_distribution(given: Any, n: int, name: str) -> np.ndarray | None:
    if given is None:
        return None
    vector = np.asarray(given, dtype=np.float64)
    if vector.shape != (n,):
        raise ValueError(
            f"{name} must hold a probability for each of the {n} states; its shape is {vector.shape}."
        )
    total = vector.sum()
    if not (0 < total < math.inf and vector.min() >= 0):
        raise ValueError(f"{name} must hold finite probabilities, none negative and not all 0.")
    return vector if total == 1 else vector / total


def _in_moderate_units(rates: Rates) -> Rates:
    """The same chain in a unit of time, a power of two, in which no flow overflows or underflows."""
    fastest = rates.rows.data.max(initial=0.0)
    if fastest == 0 or 1e-3 < fastest < 1e12:
        return rates
    return rates.scaled(-math.frexp(fastest)[1])


def _solve_irreducible(chain: IrreducibleChain, method: str, job: Job) -> tuple[Outcome, float]:
    if chain.n == 1:
        name = "gth" if method == "auto" else method
        return Outcome(np.ones(1), 0.0, method=name, reason="The chain stays in a single state."), 0.0
    if job.start is not None:
        job = replace(job, start=safe_start(chain, job.start))
    outcome = method_named(method)(chain, job)
    x = outcome.distribution
    if not (x.min() >= 0 and abs(x.sum() - 1) < 1e-9):
        raise NotSolved(f"The method {method} lost its accuracy on this chain. Use gth or multilevel.")
    if not outcome.method:
        outcome = replace(outcome, method=method, reason=f"The method {method} was asked for.")
    return outcome, chain.residual(x)


def _solve_class(whole: IrreducibleChain, states: np.ndarray, method: str, job: Job) -> tuple[Outcome, float]:
    if len(states) == 1:
        return _solve_irreducible(
            IrreducibleChain(Rates(np.zeros(2, np.int32), np.zeros(0), np.zeros(0))), method, job
        )
    rates = _in_moderate_units(classes.restricted(whole.rates, states))
    setup = whole.setup.remember(("class", int(states[0])), lambda: Setup(rates))
    watch = job.watch

    def watch_class(part: np.ndarray) -> np.ndarray:
        assert watch is not None
        vector = np.zeros(whole.n)
        vector[states] = part
        return watch(vector)

    start = None
    if job.start is not None and job.start[states].any():
        start = job.start[states] / job.start[states].sum()
    job = replace(job, start=start, watch=watch_class if watch else None)
    return _solve_irreducible(IrreducibleChain(rates, whole.structure.of(states), setup), method, job)


def _solve_reducible(
    whole: IrreducibleChain, closed: list[np.ndarray], initial: np.ndarray | None, method: str, job: Job
) -> tuple[Outcome, float, list[ClosedClass]]:
    """Solve each closed class alone, and weight it by the chance of ending there."""
    if len(closed) > 1:
        if initial is None:
            raise ValueError(
                f"The chain has {len(closed):,} closed classes (states {closed[0][0]} and {closed[1][0]}, "
                "counted from 0, never reach each other), so its long run depends on where it starts. "
                "Give the initial distribution."
            )
        reached = classes.reachable(whole.rates, np.flatnonzero(initial))
        closed = [states for states in closed if reached[states[0]]]

    weights, weight_errors, warnings = np.ones(1), [0.0], []
    if len(closed) > 1 and initial is not None:

        def solve_restarted(rates: Rates) -> np.ndarray:
            finer = Job(tolerance=job.tolerance / 4, progress=job.progress)
            outcome = _solve_irreducible(IrreducibleChain(rates), "auto", finer)[0]
            weight_errors.append(2 * outcome.error_estimate)
            return outcome.distribution

        weights = classes.absorption(whole.rates, closed, initial, solve_restarted)
        if not weights.any():
            raise NotSolved(
                "The chain reaches its closed classes so rarely (less than once in 1e270 moves) that the "
                "chance of ending in each is out of range. Make the way into them more likely, or remove it."
            )
        job = replace(job, tolerance=job.tolerance / 2, watch=job.watch if len(closed) <= 4 else None)
        warnings.append(
            f"The chain can end in any of {len(closed):,} closed classes of states. The results weight each "
            "by the chance of ending in it, so a single long run would show just one of them."
        )

    x = np.zeros(whole.n)
    parts = [_solve_class(whole, states, method, job) for states in closed]
    for states, weight, (part, _) in zip(closed, weights, parts, strict=True):
        x[states] = weight * part.distribution
        warnings.extend(warning for warning in part.warnings if warning not in warnings)
    largest = max((part for part, _ in parts), key=lambda part: len(part.distribution))
    error = max(part.error_estimate for part, _ in parts) + max(weight_errors)
    found = [ClosedClass(int(s[0]), len(s), float(w)) for s, w in zip(closed, weights, strict=True)]
    outcome = replace(largest, distribution=x, error_estimate=error, warnings=warnings)
    return outcome, max(residual for _, residual in parts), found
