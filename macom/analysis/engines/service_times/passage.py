"""The sojourn of a customer who never waits and is served at a constant speed: the service time itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.service_times.densities import density_of
from macom.analysis.engines.service_times.properties import atoms_of
from macom.measures.passage import Moments, Passage, mixture
from macom.measures.results import Array
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.times import Time
from macom.solver.chains.rates import rates_from_moves


def _tail_and_cdf(time: Time, speed: float) -> Callable[[Array], Array]:
    if isinstance(time, Phases):
        from macom.solver.transient import Absorption

        sources, targets = np.nonzero(time.moves)
        rates = rates_from_moves(time.order, sources, targets, speed * time.moves[sources, targets])
        absorption = Absorption(rates, np.outer(time.exits, [speed, 0]), time.alpha)
        return lambda times: np.array(absorption.at(times))[:2]
    if (atoms := atoms_of(time)) is not None:
        # A time such as 0.3 / 0.1 is reached at 3, whichever way it rounds.
        ends = np.sort(atoms) / speed * (1 if speed == 1 else 1 - 4e-16)

        def by_count(times: Array) -> Array:
            done = np.searchsorted(ends, times, side="right")
            return np.array([len(ends) - done, done]) / len(ends)

        return by_count
    density = density_of(time)

    def by_density(times: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            u = np.log(times * speed / density.unit)
            return np.array([density.tail(u), density.cdf(u)])

    return by_density


@dataclass(frozen=True)
class _ServicePassage(Passage):
    def quantile(self, p: float, given_delay: bool = False) -> float:
        """By bisection, since the distribution may have steps, and stand at p between two."""

        def reached(time: float) -> bool:
            tail, cdf, _ = self.shares_at(np.array([time]), 0.0)[:, 0]
            return bool(tail <= (1 - p) * (1 + 1e-13) if p > 0.5 else cdf >= p * (1 - 1e-13))

        if reached(0.0):
            return 0.0
        low = high = self.typical
        while not reached(high):
            low, high = high, 2 * high
        while reached(low):
            low, high = low / 2, low
        while low < (middle := (low + high) / 2) < high < math.inf:
            low, high = (low, middle) if reached(middle) else (middle, high)
        return high


def service_moments(admitted: list[tuple[float, Time]], speed: float) -> Moments:
    return mixture((rate, (time.mean / speed, (time.cv * time.mean / speed) ** 2)) for rate, time in admitted)


def service_passage(admitted: list[tuple[float, Time]], speed: float) -> Passage:
    """Of customers who are admitted at these rates with these service times."""
    total = sum(rate for rate, _ in admitted)
    if not total:
        return Passage(0.0)
    parts = [(rate / total, _tail_and_cdf(time, speed)) for rate, time in admitted if rate]

    def shares_at(times: Array, _floor: float) -> Array:
        shares = np.sum([share * own(times) for share, own in parts], axis=0)
        return np.vstack([shares, np.zeros(len(times))])

    mean = sum(rate / total * time.mean for rate, time in admitted) / speed
    return _ServicePassage(0.0, total, mean, shares_at, moments=lambda: service_moments(admitted, speed))
