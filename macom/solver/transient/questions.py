"""What may be asked of a bare chain besides its steady state. Q is as in `steady_state`."""

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from macom.runtime.errors import TooLarge
from macom.runtime.progress import Progress, silent
from macom.solver.chains.classes import closed_classes
from macom.solver.chains.matrices import as_rates, matrix_kind
from macom.solver.steady import checked_distribution
from macom.solver.transient.hitting import Hitting
from macom.solver.transient.stepping import after_steps, after_time

_MOST_CHANCES, _MOST_ITERATED = 5_000_000, 4


def _state(state: Any, n: int) -> int:
    if not isinstance(state, Integral) or isinstance(state, bool) or not 0 <= int(state) < n:
        raise ValueError(f"There is no state {state!r}. Give its number, from 0 to {n - 1}.")
    return int(state)


def _start(start: Any, n: int) -> np.ndarray:
    given = start if np.ndim(start) else np.arange(n) == _state(start, n)
    return np.asarray(checked_distribution(given, n, "start"))


def distribution_after(
    Q: Any,
    start: Any = 0,
    *,
    steps: int | None = None,
    time: float | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """The distribution after some `steps` of a transition matrix, or at a `time` under a generator.

    `start` is a state's number, from 0, or a distribution. Raises ValueError for wrong input.
    """
    rates, kind = as_rates(Q), matrix_kind(Q)
    if (steps is None, time is None) != (kind == "generator", kind != "generator"):
        raise ValueError(
            f"This is a {kind}, so give {'time' if kind == 'generator' else 'steps'}, and only that."
        )
    if steps is None:
        if not (isinstance(time, Real) and 0 <= float(time) < math.inf):
            raise ValueError(f"time must be a finite number of 0 or more, not {time}.")
        return after_time(rates, _start(start, rates.n), float(time), progress)
    if not (isinstance(steps, Integral) and steps >= 0):
        raise ValueError(f"steps must be a whole number of 0 or more, not {steps}.")
    stay = np.asarray((Q if hasattr(Q, "tocoo") else np.asarray(Q)).diagonal(), float)
    return after_steps(rates, stay, _start(start, rates.n), int(steps), progress)


def mean_passage(Q: Any, to: int | Iterable[int], *, progress: Progress = silent) -> np.ndarray:
    """From each state, the mean time or number of steps until the chain is first in one of some states.

    It is 0 in those states, and inf where the chain may never arrive.
    """
    rates = as_rates(Q)
    targets = [_state(state, rates.n) for state in (to if isinstance(to, Iterable) else [to])]
    if not targets:
        raise ValueError("Name at least one state to pass to.")
    ends = np.full(rates.n, -1)
    ends[targets] = 0
    return Hitting(rates, ends, progress=progress).mean_times()


class Endings:
    """`classes` has the states of each closed class: a set that is never left, such as an absorbing state."""

    def __init__(self, Q: Any, progress: Progress) -> None:
        rates = as_rates(Q)
        self.classes: list[np.ndarray] = closed_classes(rates) or [np.arange(rates.n)]
        self._ends = np.full(rates.n, -1)
        for k, states in enumerate(self.classes):
            self._ends[states] = k
        self._rates, self._progress = rates, progress

    @cached_property
    def _hitting(self) -> Hitting:
        return Hitting(self._rates, self._ends, progress=self._progress)

    @property
    def transient(self) -> np.ndarray:
        """The states that are in no closed class."""
        return np.flatnonzero(self._ends < 0)

    @cached_property
    def mean_times(self) -> np.ndarray:
        """From each state, the mean time or number of steps until a closed class is entered."""
        return self._hitting.mean_times()

    @cached_property
    def chances(self) -> np.ndarray:
        """At [i, k], the chance of ending in class k from state i. Raises TooLarge."""
        count, n = len(self.classes), self._rates.n
        if count == 1:
            return np.ones((n, 1))
        if count * n > _MOST_CHANCES or (
            count > _MOST_ITERATED and not self._hitting.fundamental.is_factored
        ):
            raise TooLarge(
                f"The {count:,} closed classes are too many to give their chances from every state."
            )
        return self._hitting.chances(count)

    def starting(self, start: Any) -> tuple[np.ndarray, float]:
        """From a state or a distribution, the chance of each class and the mean time until any."""
        mean, chances, _ = self._hitting.from_start(_start(start, self._rates.n), len(self.classes))
        return chances, mean


def absorption(Q: Any, *, progress: Progress = silent) -> Endings:
    """Where a chain ends, and when: its closed `classes`, their `chances`, and the `mean_times`."""
    return Endings(Q, progress)
