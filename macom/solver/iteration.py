"""When an iteration may stop, and when it should give up: the rule that all iterative methods share.

A step of size s in an iteration that contracts by ρ leaves an error of about s·ρ/(1 − ρ). That is taken
state by state, relative to each probability, with ρ as observed. An answer that passes must also have
a small true residual, and balance the flows across the borders of its traps.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from macom.solver.chain import Chain
from macom.solver.errors import NotConverged
from macom.solver.job import FLOOR, RESOLVED, Job, Outcome
from macom.solver.kernels import kernel_with
from macom.solver.traps import trap_errors

ROUNDING = 2e-15
"""A relative step this small is rounding error, and tells nothing of the contraction."""

_SAFETY = 3.0
_LEAST_STEPS = 4


@kernel_with(fastmath={"reassoc", "nsz"})
def _normalise(x: np.ndarray, previous: np.ndarray, signed: bool) -> tuple[float, float, float]:
    """Scale x to sum 1, above the floor. Returns the step's 1-norm, and its largest and mean relative entry."""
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


def relative_error(job: Job, x: np.ndarray, errors: np.ndarray) -> float:
    """The largest relative error that these absolute errors make in a probability or a watched figure."""
    largest = float(np.max(errors / (x + RESOLVED)))
    if largest <= job.tolerance or job.watch is None or not math.isfinite(largest):
        return largest
    spoilt = np.asarray(job.watch(errors))
    figures = np.asarray(job.watch(x))  # last, since the caller may keep it
    return float(np.max(spoilt / (figures + 1e10 * RESOLVED), initial=0.0))


class Monitor:
    """Follows an iteration. `instead` names the methods to suggest if it fails.

    Negative entries of an iterate are made positive, unless `signed` is set: that keeps a linear
    iteration linear, which over-relaxation needs if it is to converge in the tails.
    """

    signed = False

    def __init__(
        self, chain: Chain, job: Job, name: str, limit: int, instead: str = "multilevel or gth"
    ) -> None:
        self.chain, self.job, self.name, self.instead = chain, job, name, instead
        self.limit = job.max_iterations or limit
        self.history: list[float] = []
        self.largest_steps: list[float] = []
        self.total_steps: list[float] = []
        self.mean_steps: list[float] = []
        self.estimate = math.inf
        self._check_below = job.tolerance
        self._hidden = 0
        self._reported = time.monotonic()

    def judge(self, x: np.ndarray, previous: np.ndarray, omega: float | None = None) -> Outcome | None:
        """Normalise the new iterate in place. Returns the answer if it is one; raises if none is coming."""
        moved, largest, relative = _normalise(x, previous, self.signed)
        if not moved < 1e100:
            raise self.failure("diverged")
        self.largest_steps.append(largest)
        self.total_steps.append(moved)
        self.mean_steps.append(moved + relative)
        self.history.append(self.chain.residual(x))
        steps = len(self.history)

        rho = contraction(self.total_steps)
        if largest < 1e-3:
            rho = max(rho, contraction(self.largest_steps))
        gain = _SAFETY * max(rho, 0.5) / (1 - rho) if rho < 1 else math.inf
        if largest <= 50 * ROUNDING:
            gain = min(gain, _SAFETY * steps)  # it has come to rest, and ρ is lost in the noise
        self.estimate = gain * max(moved if self.job.watch else largest, ROUNDING / 10)
        settled = steps >= _LEAST_STEPS or largest <= ROUNDING
        if settled and max(self.estimate, self.history[-1]) <= self._check_below:
            answer = np.where(x > RESOLVED, x, 0.0)
            error = self._checked_error(np.abs(x), answer, gain * np.abs(x - previous))
            if error <= self.job.tolerance:
                return Outcome(answer, max(error, self.estimate), steps, self.history, omega)
            self._check_below = max(self.estimate * max(0.7 * self.job.tolerance / error, 1e-3), 0.0)
            self.estimate = error
            if largest <= ROUNDING:
                raise self._at_rest()
        self._keep_going(largest)
        return None

    def _checked_error(self, x: np.ndarray, answer: np.ndarray, errors: np.ndarray) -> float:
        hidden = trap_errors(self.chain, x) * x
        self._hidden = int(hidden.sum() > max(10 * errors.sum(), self.job.tolerance))
        return relative_error(
            self.job, answer, np.where(x > RESOLVED, np.maximum(errors, hidden) + (x - answer), 0.0)
        )

    def _at_rest(self) -> NotConverged:
        if self._hidden:
            return self.failure("cannot balance parts of this chain between which it rarely moves")
        return self.failure("has stalled")

    def _keep_going(self, largest: float) -> None:
        steps = len(self.history)
        if steps >= self.limit:
            raise self.failure(f"did not converge in {steps:,} iteration{'s' * (steps > 1)}", more=True)
        if steps % 100 == 0 and steps >= 200:
            if largest <= 50 * ROUNDING and min(self.largest_steps[-100:]) >= min(self.largest_steps[:-100]):
                raise self._at_rest()
            # Probability may need a step for each state to cross the chain before anything shrinks.
            if steps >= min(4 * self.chain.n, 20_000) + 2000 and all(
                min(seen[steps // 2 :]) > 0.999 * min(seen[: steps // 2])
                for seen in (self.total_steps, self.mean_steps)
            ):
                raise self._at_rest()
        if time.monotonic() - self._reported > 0.05 or steps == 1:
            self._reported = time.monotonic()
            share = math.log(min(max(self.estimate, self.job.tolerance), 1)) / math.log(self.job.tolerance)
            self.job.progress(
                f"Solving by {self.name}: iteration {steps:,}, residual {self.history[-1]:.0e}", share
            )

    def failure(self, what: str, more: bool = False) -> NotConverged:
        """The error to raise: what went wrong, how far the iteration came, and what to do."""
        state = f"residual {self.history[-1]:.1e}" if self.history else "in its first step"
        if self.estimate < 1:
            state += f", estimated error {self.estimate:.1e}, tolerance {self.job.tolerance:g}"
        cure = f"Allow more iterations, or use {self.instead}." if more else f"Use {self.instead}."
        if self.job.tolerance < 1e-11 and self.estimate < 1e-9:
            cure = f"Ask for a larger tolerance, or use {self.instead}."
        return NotConverged(f"The method {self.name} {what} ({state}). {cure}")


def iterate(
    chain: Chain,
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
