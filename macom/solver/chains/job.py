"""What a method is asked for, and what it gives back: it is a function (IrreducibleChain, Job) -> Outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from macom.runtime.progress import Progress, silent

Watch = Callable[[np.ndarray], np.ndarray]
"""Linear, non-negative functionals of a vector over the states: the figures that must come out right."""

FLOOR = 1e-290
"""Iterates are held above this, so that ratios of their entries exist and no product is subnormal."""

RESOLVED = 1e-270
"""Probabilities below this may be tainted by the floor. Iterations report them as 0."""

LEAST_GUESS = 1e-200
"""A start lies well above the floor, where a mode that it has missed would go unseen."""


@dataclass(frozen=True, eq=False)
class Job:
    """The caller's wishes. `start`, if given, is positive and sums to 1.

    `impatient` tells an iteration that other methods are waiting, so it should give up when it is slow.
    """

    omega: float | None = None
    tolerance: float = 1e-8
    max_iterations: int | None = None
    start: np.ndarray | None = None
    watch: Watch | None = None
    progress: Progress = silent
    impatient: bool = False

    def first_iterate(self, n: int) -> np.ndarray:
        """A fresh copy of the caller's guess, or the uniform distribution."""
        return np.full(n, 1 / n) if self.start is None else self.start.copy()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's answer, which sums to 1. Only `auto` fills in `method` and `reason`."""

    distribution: np.ndarray
    error_estimate: float
    iterations: int = 0
    history: Sequence[float] = ()
    omega: float | None = None
    warnings: Sequence[str] = ()
    method: str = ""
    reason: str = ""
