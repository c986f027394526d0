"""Times as counts: of the ticks of a Poisson clock that fall into them, or of the stages that they take.

Either way the counts of times in a row add up. A time can also be stretched by the busy periods of those who
arrive in it and go first. Each tick or stage then becomes several, independently, with the generating
function u(z) = z φ(u(z)) of a branching process. Every term is a sum of positive ones.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.service_times.arrivals import Arrivals, arrivals_during, readings
from macom.analysis.engines.service_times.properties import for_each
from macom.measures.results import Array
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.times import Time

TINY = 1e-250
"""Terms below this are dropped, since products that underflow are slow."""
SHALLOW = 1e-40
"""Dropping terms below this spares much work, and changes no answer above 1e-25."""


def _support(terms: Array, negligible: float = TINY) -> Array:
    return terms[: np.flatnonzero(np.abs(terms) > negligible).max(initial=0) + 1]


def product(first: Array, second: Array) -> Array:
    """Of two series, as far as the first goes."""
    terms = np.convolve(_support(first), _support(second))[: len(first)]
    return np.append(terms, np.zeros(len(first) - len(terms)))


def renewal(steps: Array, spare: float) -> Array:
    """The series 1 / (spare − steps[1] z − steps[2] z² − …), as far as the steps go."""
    terms = np.array([1 / spare])
    while (known := len(terms)) < len(steps):
        terms = np.append(terms, product(product(steps[: 2 * known], terms)[known:], terms))
    return terms


@dataclass(frozen=True)
class Count:
    """The chances that it is k, and that it is more. They need not come to 1."""

    exactly: Array
    above: Array

    def then(self, other: "Count") -> "Count":
        """With another added, whose chances do come to 1."""
        return Count(product(self.exactly, other.exactly), self.above + product(self.exactly, other.above))

    def repeated(self, spare: float) -> "Count":
        """The sum of a geometric number of these. `spare` is the chance that they lack."""
        sums = renewal(self.exactly, spare + self.above[0])
        return Count(spare * sums, product(self.above, sums))


def weighted(counts: Sequence[Count], weights: Array) -> Count:
    return Count(weights @ [own.exactly for own in counts], weights @ [own.above for own in counts])


@dataclass(frozen=True)
class Effort:
    """Counts are kept below `length`. A stretching of more multiplications than `most_work` is OutOfReach."""

    length: int
    negligible: float = TINY
    most_work: float = 3e10
    tell: Callable[[], None] = lambda: None  # is called often, and may cancel the work


class Clock(ABC):
    """For services of these `times`, in their own unit. Those who go first come at the rates `overtaking`.

    `services` and `rests` are counted before stretching. A rest is what an observer finds left of a service,
    and its chances come to the mean service time.
    """

    rate: float  # of the ticks or the stages, after stretching
    services: list[Count]
    rests: list[Count]

    def __init__(self, times: Sequence[Time], overtaking: Array, effort: Effort) -> None:
        self.times, self.overtaking, self.length, self._effort = times, overtaking, effort.length, effort

    @abstractmethod
    def unstretched(self, time: Time, factor: float) -> Count:
        """A time, times a factor, counted as stretched ones are."""

    @abstractmethod
    def _offspring(self) -> Count:
        """φ."""

    def stretched(self, counts: Sequence[Count]) -> list[Count]:
        if not self.overtaking.any():
            return list(counts)
        length, branching = self.length, self._offspring()
        offspring = _support(branching.exactly, self._effort.negligible)
        if length**2 * (len(offspring) / 3 + 20) > self._effort.most_work:
            raise OutOfReach
        series = [own for count in counts for own in (count.exactly, count.above)]
        backwards = np.array([*series, branching.above])[:, ::-1].copy()
        # At step n, chances[d] is that of n − first − d ticks becoming n.
        chances, first, composed = np.ones(1), 0, np.zeros_like(backwards)
        composed[:, 0] = backwards[:, -1]
        for n in range(1, length):
            chances = np.convolve(chances, offspring[: n - first])[: n - first]
            if n % 8 == 0:
                self._effort.tell()
                kept = np.flatnonzero(chances > self._effort.negligible)
                if not len(kept):
                    break
                first, chances = first + kept[0], chances[kept[0] : kept[-1] + 1]
            composed[:, n] = backwards[:, length - 1 - n + first :][:, : len(chances)] @ chances
        spans = renewal(np.append(0, composed[-1, :-1]), 1.0)
        return [
            Count(own, product(ends, spans))
            for own, ends in zip(composed[:-1:2], composed[1::2], strict=True)
        ]


class Ticks(Clock):
    """For any times."""

    def __init__(self, times: Sequence[Time], overtaking: Array, rate: float, effort: Effort) -> None:
        super().__init__(times, overtaking, effort)
        self.rate, self._inner = rate, self._inner_rate(rate)
        self._parts = for_each(times, lambda time: arrivals_during(time, self._inner, self.length + 1))
        self.services = [Count(own.exactly[:-1], own.above[:-1]) for own in self._parts]
        self.rests = [
            Count(own.above[:-1] / self._inner, own.excess[1:] / self._inner) for own in self._parts
        ]

    def _inner_rate(self, rate: float) -> float:
        """Of the ticks, and of the arrivals in whose busy period one falls; by Newton's method."""
        rates, times = (
            self.overtaking[self.overtaking > 0],
            [self.times[k] for k in np.flatnonzero(self.overtaking).tolist()],
        )
        inner = rate + rates.sum()
        for _ in range(200 if times else 0):
            parts = for_each(times, lambda time: arrivals_during(time, inner, 2))  # noqa: B023
            ones, several = (
                rates @ [getattr(own, name)[1] for own in parts] for name in ("exactly", "above")
            )
            before, inner = inner, (rate + several) / (1 - ones / inner)
            if before - inner < 1e-15 * inner:
                break
        return float(inner)

    def unstretched(self, time: Time, factor: float) -> Count:
        own = arrivals_during(time, self.rate * factor, self.length)
        return Count(own.exactly, own.above)

    def _offspring(self) -> Count:
        further = [Count(own.exactly[1:], own.above[1:]) for own in self._parts]
        return weighted(further, self.overtaking / self._inner).repeated(self.rate / self._inner)


def fastest_phase(times: Sequence[Time]) -> float:
    """The highest rate at which a phase ends; inf if a time has no phases."""
    return max(float(-time.T.diagonal().min()) if isinstance(time, Phases) else math.inf for time in times)


def _stages(time: Time, rate: float, length: int) -> Arrivals:
    """By uniformisation."""
    assert isinstance(time, Phases)
    left = np.linalg.solve(-time.T / rate, np.ones(time.order)).astype(float)
    step = np.maximum(np.eye(time.order) + time.T / rate, 0)
    ending, above, excess = readings(time.alpha, step, [time.exits / rate, np.ones(time.order), left], length)
    return Arrivals(np.append(0, ending[:-1]), above, excess)


class Stages(Clock):
    """For phase-type times, each of which is a random number of exponential stages of one rate."""

    def __init__(self, times: Sequence[Time], overtaking: Array, effort: Effort) -> None:
        super().__init__(times, overtaking, effort)
        self._inner = inner = fastest_phase(times)
        self.rate = inner + float(overtaking.sum())
        parts = for_each(times, lambda time: _stages(time, inner, self.length))
        self.services = [Count(own.exactly, own.above) for own in parts]
        self.rests = [Count(np.append(0, own.above[:-1]) / inner, own.excess / inner) for own in parts]

    def unstretched(self, time: Time, factor: float) -> Count:
        own = _stages(time, self.rate * factor, self.length)
        return Count(own.exactly, own.above)

    def _offspring(self) -> Count:
        """A step ends the stage, or else brings a service, after which the stage is still to do."""
        brought = weighted(self.services, self.overtaking / self.rate)
        ended, goes_on = self._inner / self.rate, self.overtaking.sum() / self.rate
        return Count(np.append(ended, brought.exactly[:-1]), np.append(goes_on, brought.above[:-1]))
