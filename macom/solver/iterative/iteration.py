"""When an iteration may stop, and when it should give up: the rule that all iterative methods share.

A step of size s in an iteration that contracts by ρ leaves an error of about s·ρ/(1 − ρ). That is taken
state by state, relative to each probability, with ρ as observed. An answer that passes must also have
a small true residual, and balance the flows into and out of its metastable sets.
"""

import math
import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from macom.runtime.errors import NotConverged, OutOfIterations
from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.progress import CHECKING
from macom.runtime.threads import side_by_side
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, RESOLVED, Job, Outcome
from macom.solver.iterative.lost_modes import FAR, has_lost_a_mode
from macom.solver.iterative.metastability import metastable_errors

ROUNDING = 2e-15
"""A relative step this small is rounding error, and tells nothing of the contraction."""

_SAFETY = 3.0
_LEAST_STEPS = 3
_RUN = 2**15  # states at a time, where whole vectors would take too much memory
_LONG_SOLVE = 5e7  # iterations times transitions
_UNSETTLED = (
    "The iteration stopped once the figures met the tolerance. Probabilities below {:.0e}, in the far tails "
    "of the distributions, may be inexact."
)


@kernel_with(fastmath={"reassoc", "nsz"})
def _normalise(x: np.ndarray, previous: np.ndarray, signed: bool) -> tuple[float, float, float]:
    """Scale x to sum 1, above the floor. Returns the step's 1-norm, largest and mean relative entry."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] if signed else abs(x[i])
    if not 0 < abs(total) < np.inf:
        return np.nan, np.nan, np.nan
    moved = largest = relative = 0.0
    for i in range(len(x)):
        size = max(abs(x[i] / total), FLOOR)
        x[i] = -size if signed and x[i] / total < -FLOOR else size
        step = abs(x[i] - previous[i])
        moved += step
        share = step / max(size, abs(previous[i])) if size > RESOLVED else 0.0
        relative += share
        largest = max(largest, share)
    return moved, largest, relative / len(x)


def contraction(steps: list[float]) -> float:
    """The factor by which steps shrink: the worse of a recent and a longer view, up to rounding level."""
    end = len(steps)
    while end > 1 and steps[end - 2] <= ROUNDING:
        end -= 1
    if end < 2:
        return 0.0 if steps[0] <= ROUNDING else 1.0
    spans = {min(end - 1, span) for span in (max(2, end // 16), max(4, end // 4))}
    return max((steps[end - 1] / max(steps[end - 1 - span], 1e-300)) ** (1 / span) for span in spans)


@kernel
def _absolute_errors(
    x: np.ndarray,
    previous: np.ndarray,
    gain: float,
    errors: np.ndarray,
    answer: np.ndarray,
    first: int,
    stop: int,
) -> tuple[float, float]:
    """Make the metastable sets' errors absolute, or `gain` steps if that is more, and clean up x.

    Returns the largest relative error, and the largest that is due to such a set.
    """
    largest = hidden = 0.0
    for i in range(np.uint32(first), np.uint32(stop)):
        answer[i] = x[i] if x[i] > RESOLVED else 0.0
        if abs(x[i]) > RESOLVED:
            hidden = max(hidden, errors[i])
            errors[i] = max(errors[i] * x[i], gain * abs(x[i] - previous[i]), -x[i])
            largest = max(largest, errors[i] / abs(x[i]))
        else:
            errors[i] = 0.0
    return largest, hidden


class Step(NamedTuple):
    """One iteration: the 1-norm of its step, its largest and mean relative entry, and the residual left."""

    moved: float
    largest: float
    mean: float
    residual: float


class Monitor:
    """Follows an iteration. `instead` names the methods to suggest if it fails.

    Negative entries of an iterate are made positive, unless `signed` is set: that keeps a linear
    iteration linear, which over-relaxation needs if it is to converge in the tails.
    """

    signed = False
    watch_cost = 40
    """About how many iterations take as long as a call of `job.watch`."""
    first_look = math.inf
    """The iteration from which to note the peaks of modes, if the method can drain them."""

    def __init__(
        self, chain: IrreducibleChain, job: Job, name: str, limit: int, instead: str = "multilevel or gth"
    ) -> None:
        self.chain, self.job, self.name, self.instead = chain, job, name, instead
        self.limit = job.max_iterations or limit
        self.history: list[float] = []
        self.largest_steps: list[float] = []
        self.total_steps: list[float] = []
        self.mean_steps: list[float] = []
        self.estimate = math.inf
        self._check_below = job.tolerance
        self._hidden = False
        self._peaks: set[int] = set()
        self._watch_below = job.tolerance if job.watch else 0.0
        self._reported = time.monotonic()

    def judge(self, x: np.ndarray, previous: np.ndarray, omega: float | None = None) -> Outcome | None:
        """Normalise the new iterate in place. Returns the answer if it is one; raises if none is coming."""
        moved, largest, mean = _normalise(x, previous, self.signed)
        residual = self.chain.residual(x) if moved < 1e100 else math.inf
        outcome = self.assess(x, previous, Step(moved, largest, mean, residual), omega=omega)
        if outcome is None and largest <= ROUNDING and self._hidden:
            raise self.at_rest()
        return outcome

    def assess(
        self,
        x: np.ndarray,
        previous: np.ndarray,
        step: Step,
        *,
        least_gain: float = 1.0,
        omega: float | None = None,
    ) -> Outcome | None:
        """`judge`, for a step already measured. The error is taken as at least `least_gain` steps."""
        if not step.moved < 1e100:
            raise self.failure("diverged")
        self.largest_steps.append(step.largest)
        self.total_steps.append(step.moved)
        self.mean_steps.append(step.moved + step.mean)
        self.history.append(step.residual)
        steps, tolerance = len(self.history), self.job.tolerance

        rho = contraction(self.total_steps)
        if step.largest < 1e-3:
            rho = max(rho, contraction(self.largest_steps))
        gain = rho / (1 - rho) if rho < 1 else math.inf
        if step.largest <= 50 * ROUNDING:
            gain = min(gain, steps)  # it has come to rest, and ρ is lost in the noise
        gain = _SAFETY * max(gain, least_gain)

        # The full check is dear, so it waits for a cheap sign. After a failure it waits for a better one.
        self.estimate = gain * max(step.largest, ROUNDING / 10)
        in_bulk = gain * max(step.moved, ROUNDING / 10)
        all_settled = self.estimate <= self._check_below or step.largest <= ROUNDING
        # Only a long solve is cut short for the watched figures: a short one may as well get all right.
        long = steps * self.chain.rates.count > _LONG_SOLVE or steps > min(self.limit / 2, 5000)
        tails_lag = long and self.estimate * min(rho, 1) ** self.watch_cost > tolerance
        enough_seen = len(self.total_steps) >= _LEAST_STEPS or step.largest <= ROUNDING
        if (enough_seen and max(in_bulk, step.residual) <= tolerance) and (
            all_settled or (tails_lag and in_bulk <= self._watch_below and self._promising(x, previous, gain))
        ):
            answer, error, unsettled = self._checked(x, previous, gain)
            if error <= tolerance:
                warnings = [_UNSETTLED.format(10 * unsettled)] if unsettled else []
                return Outcome(answer, max(error, in_bulk), steps, self.history, omega, warnings)
            shortfall = 0.5 * tolerance / error
            if all_settled:
                self._check_below = self.estimate * max(shortfall, 1e-3)
            # A large miss means that some figure lies far out in a tail, so watching will not save time.
            self._watch_below = in_bulk * shortfall if shortfall > 1e-4 and self._watch_below else 0.0
            self.estimate = error
        due = steps >= self.first_look and (steps <= 8 or steps % 4 == 0)
        if due and step.largest > 0.1 and x.min() < FAR:
            metastable_errors(self.chain, np.abs(x) if self.signed else x, self._peaks, self.report)
        self._keep_going(step.largest)
        return None

    @cached_property
    def _faces(self) -> list[np.ndarray]:
        """The states at the top of each coordinate, where a station is full."""
        coordinates = self.chain.structure.coordinates
        columns = np.empty((0, 0)) if coordinates is None else coordinates.T
        return [np.flatnonzero(c == c.max()).astype(np.int32) for c in columns]

    def _promising(self, x: np.ndarray, previous: np.ndarray, gain: float) -> bool:
        """Whether the small figures that are usually watched have settled. This only saves futile checks."""
        allowed = self.job.tolerance / gain
        for first in range(0, len(x), _RUN):
            new, old = x[first : first + _RUN], previous[first : first + _RUN]
            if not (np.abs(new - old) <= allowed * (np.abs(new) + 1e-15)).all():
                return False
        return all(
            np.abs(x[face] - previous[face]).sum() <= allowed * (np.abs(x[face]).sum() + 1e10 * RESOLVED)
            for face in self._faces
        )

    def _checked(self, x: np.ndarray, previous: np.ndarray, gain: float) -> tuple[np.ndarray, float, float]:
        """The answer that x stands for, its relative error, and its largest entry that is far less exact."""
        tick = partial(self.job.progress, CHECKING, None)
        tick()
        errors = metastable_errors(self.chain, np.abs(x) if self.signed else x, self._peaks, tick)
        answer = np.empty_like(x)
        found = side_by_side(_absolute_errors, self.chain.shares, x, previous, gain, errors, answer)
        error, hidden = map(float, np.max(found, axis=0))
        self._hidden = hidden > max(10 * gain * self.largest_steps[-1], self.job.tolerance)
        unsettled = 0.0
        tick()
        if error > self.job.tolerance and self.job.watch is not None and math.isfinite(error):
            spoilt = np.asarray(self.job.watch(errors))
            figures = np.asarray(self.job.watch(answer))
            error = float(np.max(spoilt / (figures + 1e10 * RESOLVED), initial=0.0))
            errors /= 100 * self.job.tolerance
            unsettled = float(np.max(answer, where=errors > answer, initial=0.0))
        if error <= self.job.tolerance and has_lost_a_mode(self.chain, x, self._peaks, 10 * unsettled):
            self._hidden, error = True, math.inf
            if not unsettled:
                raise self.at_rest()
        return answer, error, unsettled

    def at_rest(self) -> NotConverged:
        """The error to raise when the iterates have stopped getting better."""
        if self._hidden:
            return self.failure("cannot balance parts of this chain between which it rarely moves")
        return self.failure("has stalled")

    def _keep_going(self, largest: float) -> None:
        steps = len(self.history)
        if steps >= self.limit:
            raise self.failure(f"did not converge in {steps:,} iteration{'s' * (steps > 1)}", more=True)
        if steps % 100 == 0 and len(self.total_steps) >= 200:
            if largest <= 50 * ROUNDING and min(self.largest_steps[-100:]) >= min(self.largest_steps[:-100]):
                raise self.at_rest()
            # Probability may need a step for each state to cross the chain before anything shrinks.
            if steps >= min(4 * self.chain.n, 20_000) + 2000 and all(
                min(seen[steps // 2 :]) > 0.999 * min(seen[: steps // 2])
                for seen in (self.total_steps, self.mean_steps)
            ):
                raise self.at_rest()
        self.report(always=steps == 1)

    def report(self, always: bool = False) -> None:
        """Tell how far it has come, unless that has just been told."""
        if always or time.monotonic() - self._reported > 0.05:
            self._reported = time.monotonic()
            share = math.log(min(max(self.estimate, self.job.tolerance), 1)) / math.log(self.job.tolerance)
            state = (
                f": iteration {len(self.history):,}, residual {self.history[-1]:.0e}" if self.history else ""
            )
            self.job.progress(f"Solving by {self.name}{state}", share)

    def restart(self) -> None:
        """Forget the steps so far, because the iteration has been changed."""
        for seen in (self.total_steps, self.largest_steps, self.mean_steps):
            seen.clear()
        self._check_below = self.job.tolerance

    def failure(self, what: str, more: bool = False) -> NotConverged:
        """The error to raise: what went wrong, how far the iteration came, and what to do."""
        state = f"residual {self.history[-1]:.1e}" if self.history else "in its first step"
        if self.estimate < 1:
            state += f", estimated error {self.estimate:.1e}, tolerance {self.job.tolerance:g}"
        cure = f"Allow more iterations, or use {self.instead}." if more else f"Use {self.instead}."
        if self.job.tolerance < 1e-11 and self.estimate < 1e-9:
            cure = f"Ask for a larger tolerance, or use {self.instead}."
        return (OutOfIterations if more else NotConverged)(f"The method {self.name} {what} ({state}). {cure}")


def iterate(
    chain: IrreducibleChain,
    job: Job,
    name: str,
    step: Callable[[np.ndarray], object],
    *,
    omega: float | None = None,
    signed: bool = False,
    limit: int = 100_000,
    instead: str = "multilevel or gth",
) -> Outcome:
    """Repeat `step`, which improves a vector in place and need not normalise it, until the rule is met."""
    monitor = Monitor(chain, job, name, limit, instead)
    monitor.signed = signed
    x = job.first_iterate(chain.n)
    previous = np.empty_like(x)
    while True:
        previous[:] = x
        step(x)
        if outcome := monitor.judge(x, previous, omega):
            return outcome
