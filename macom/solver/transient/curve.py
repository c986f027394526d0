"""Values over time: uniformisation while it is cheap, and a method for stiff chains beyond."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress
from macom.solver.chains.rates import Rates
from macom.solver.transient import erlangisation, squaring
from macom.solver.transient.walk import Uniformised, Walk, poisson_sums

_ACCURACY = 1e-13
_FLOOR = 1e-300
_COARSE_FLOOR = 1e-50  # tried first on large chains: it leaves fewer states to step, and serves most values
_LARGE = 20_000
_LEAST_STEPS = 4096
_MOST_STEPS = 4_000_000
_FIRST_SECONDS = 1.0
_MOST_SECONDS = 300.0


def checked_times(times: Any) -> np.ndarray:
    checked = np.atleast_1d(np.asarray(times, dtype=np.float64))
    if checked.ndim != 1 or not (checked >= 0).all():
        raise ValueError("times must be a list of numbers, each 0 or more.")
    return checked


class Curve(ABC):
    """The choice of method and the reuse of work, common to rewards and absorption.

    Costs in seconds are estimates from sizes, never from a clock, so results are reproducible.
    """

    _doing: str
    _walk: type[Walk] = Walk
    least_seconds = 0.0
    """How long uniformisation goes on at least, before the methods for stiff chains are tried."""

    def __init__(
        self, chain: Uniformised, start: np.ndarray, gathered: np.ndarray, progress: Progress
    ) -> None:
        self._chain, self._start, self._gathered, self._progress = chain, start, gathered, progress
        self._walks: dict[float, Walk] = {}

    @abstractmethod
    def _estimate(self, walk: Walk, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values from the steps so far, and bounds on what the further steps could change."""

    @abstractmethod
    def _closed(self) -> tuple[Rates, np.ndarray, np.ndarray]:
        """The rates, start and rewards of a chain that is never left and has the same values."""

    @abstractmethod
    def _spread(self) -> np.ndarray:
        """For each value, the most by which a unit of probability can change it."""

    def _far(self, times: np.ndarray) -> np.ndarray:
        """The values at times that a shortcut can answer, and NaN at the others."""
        return self._unknown(times)

    def _unknown(self, times: np.ndarray) -> np.ndarray:
        return np.full((len(times), len(self._spread())), np.nan)

    def _mixed(self, terms: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums, beyond = np.zeros((len(times), terms.shape[1])), np.zeros(len(times))
        with np.errstate(over="ignore"):
            poisson_sums(terms, times * self._chain.speed, sums, beyond)
        return sums, beyond[:, None]

    def _values(self, times: np.ndarray) -> np.ndarray:
        values = self._unknown(times)
        if self._chain.n <= squaring.MOST_STATES:
            stages = [lambda t: self._walked(t, squaring.seconds(self._chain.n)), self._squared]
        else:
            stages = [
                lambda t: self._walked(t, max(_FIRST_SECONDS, self.least_seconds)),
                self._far,
                lambda t: self._walked(t, min(self._erlangised_seconds(), _MOST_SECONDS)),
                self._erlangised,
                lambda t: self._walked(t, _MOST_SECONDS),
            ]
        for stage in stages:
            pending = np.isnan(values).any(axis=1)
            if pending.any():
                values[pending] = stage(times[pending])
        pending = np.isnan(values).any(axis=1)
        if pending.any():
            reached = max(walk.steps for walk in self._walks.values()) / self._chain.speed
            raise NotSolved(
                f"The chain of {self._chain.n:,} states changes too slowly, beside its fastest rate, to be "
                f"followed up to time {times[pending].min():g}. Ask for times below {0.9 * reached:.2g}, "
                "make the model smaller, or bring its fastest and slowest rates closer."
            )
        return values

    @cached_property
    def _squaring(self) -> squaring.Squaring:
        return squaring.Squaring(*self._closed(), self._progress)

    def _squared(self, times: np.ndarray) -> np.ndarray:
        return self._squaring.at(times)

    @cached_property
    def _erlangisation(self) -> erlangisation.Erlangisation:
        self._progress("Ordering the states", None)
        return erlangisation.Erlangisation(*self._closed(), self._chain.speed, self._progress)

    def _erlangised_seconds(self) -> float:
        return self._erlangisation.seconds if self._chain.n <= erlangisation.MOST_STATES else np.inf

    def _erlangised(self, times: np.ndarray) -> np.ndarray:
        return (
            self._unknown(times)
            if self._erlangised_seconds() > _MOST_SECONDS
            else self._erlangisation.at(times)
        )

    def _walked(self, times: np.ndarray, seconds: float) -> np.ndarray:
        """The values that uniformisation reaches within about so many seconds, and NaN for the rest."""
        most = min(int(seconds / self._chain.step_seconds), _MOST_STEPS)
        if self._chain.n <= squaring.MOST_STATES:
            most = max(most, _LEAST_STEPS)
        if self._chain.n < _LARGE:
            return self._walked_above(_FLOOR, times, most)
        values = self._walked_above(_COARSE_FLOOR, times, most)
        dropped = self._walks[_COARSE_FLOOR].dropped * self._spread()
        faint = (dropped > _ACCURACY * np.abs(values)).any(axis=1)
        if faint.any():
            values[faint] = self._walked_above(_FLOOR, times[faint], most)
        return values

    def _walked_above(self, floor: float, times: np.ndarray, most: int) -> np.ndarray:
        if floor not in self._walks:
            self._walks[floor] = self._walk(self._chain, self._start, self._gathered, floor)
        walk, pending = self._walks[floor], np.arange(len(times))
        values = self._unknown(times)
        while True:
            found, doubt = self._estimate(walk, times[pending])
            done = (doubt <= _ACCURACY * np.abs(found) + _FLOOR).all(axis=1)
            values[pending[done]] = found[done]
            pending = pending[~done]
            if not len(pending) or walk.steps >= most:
                return values
            ticks = float(times[pending].max()) * self._chain.speed
            self._progress(self._doing, min(walk.steps / (ticks + 10), 1.0) if ticks < most else None)
            # Long enough to outweigh the estimate, short enough to report and to stop in time.
            cheap = min(int(1e-3 / self._chain.step_seconds), 256)
            count = min(max(walk.steps // 8, cheap), int(0.3 / self._chain.step_seconds))
            walk.advance(max(count, 8))
