"""The sojourn of a customer who never waits and is served at a constant speed: the service time itself."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.disciplines import is_delay
from macom.analysis.engines.fates import constant
from macom.analysis.engines.service_times.densities import density_of
from macom.analysis.engines.service_times.properties import atoms_of, service_time
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.tagging import TaggedChain
from macom.measures.passage import Moments, Passage, mixture, passage_of
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.times import Time
from macom.runtime.progress import Progress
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


def throughputs(solution: Solution, station: str, customer_class: int | None) -> dict[int, float]:
    """Of this class, or of each, as far as they pass the station at all."""
    network = solution.network
    classes = [c for c in network.visitors[station] if customer_class in (None, c)]
    rates = {c: solution.figure(Name(station, network.classes[c], "throughput")) for c in classes}
    return {c: rate for c, rate in rates.items() if rate}


def undisturbed_passage(
    bounds: Bounds, station: str, rates: Mapping[int, float], until_service: bool
) -> Passage | None:
    """Of classes that are admitted at these rates and never blocked, if no other customer can affect it."""
    resolved = bounds.network.stations[station]
    if not rates or (until_service and bounds.nobody_waits(station)):
        return Passage(sum(rates.values()))
    if is_delay(bounds, station):
        admitted = [(rate, service_time(resolved, c)) for c, rate in rates.items()]
        return service_passage(admitted, constant(resolved.speed))
    return None


def in_order_passage(
    found: Array, servers: int, rate: float, until_service: bool, progress: Progress
) -> Passage:
    """At exponential servers that take customers in order. Those who find n there come at `found[n]`."""
    found = np.trim_zeros(found, "b")
    # State k > 0 is k ends of service away from a server, and state 0 is on one.
    start = np.append(found[:servers].sum(), found[servers:])
    ahead, exits = np.arange(1, len(start)), np.zeros((len(start), 2))
    exits[0, 0] = rate
    at_once, mean = 0.0, (start @ np.arange(len(start)) / servers + start.sum()) / rate
    if until_service:
        if len(start) == 1:
            return Passage(float(start[0]))
        at_once, mean = float(start[0]), mean - start.sum() / rate
        start, ahead, exits = start[1:], ahead[:-1], servers * exits[:-1]
    moves = rates_from_moves(len(start), ahead, ahead - 1, np.full(len(ahead), servers * rate))
    return passage_of([TaggedChain(moves, exits, start, at_once)], max(float(mean), 0.0), progress)
