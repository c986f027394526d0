"""The mean and the variance of waits and sojourns at a single server."""

import math

import numpy as np

from macom.analysis.engines.service_times.arrivals import mixed
from macom.analysis.engines.service_times.passage import service_moments
from macom.analysis.engines.service_times.properties import relative_moment
from macom.analysis.engines.single_server.server import OutOfReach, Server
from macom.measures.passage import Moments, mixture

_FURTHER_TERMS = 64


def _summed(server: Server, k: int, chosen: np.ndarray | slice = slice(None)) -> float:
    """The k-th moments of some classes' services, each times its rate."""
    moments = [relative_moment(time, k) * (time.mean / server.speed) ** k for time in server.times]
    return float((server.rates * moments)[chosen].sum())


def _with_no_limit(server: Server, at: int) -> Moments:
    """Kesten and Runnenburg's formula, which for one priority is Takács's."""
    ranks, load = np.array(server.ranks), float(server.loads.sum())
    higher, own = ranks < ranks[at], ranks <= ranks[at]
    above, including = (server.spare + float(server.loads[~chosen].sum()) for chosen in (higher, own))
    mean = _summed(server, 2) / (2 * above * including)
    if (third := _summed(server, 3)) == math.inf:
        return mean / load, math.inf
    queued = _summed(server, 2, own) / including + _summed(server, 2, higher) / above
    square = (third / (3 * above * including) + mean * queued) / above
    if server.station.discipline == "random":
        square /= 1 - load / 2
    return mean / load, square / load - (mean / load) ** 2


def _with_a_capacity(server: Server) -> Moments:
    """Who finds n there waits for the rest of one service, and for n − 1 whole ones.

    The moments of the rest that the jth arrival in a service finds are the factorial moments of the number
    of those who come after it.
    """
    rate, most = float(server.rates.sum()), int(server.station.capacity) - 1
    arrivals = mixed(server.arrivals(rate, most + _FURTHER_TERMS), server.shares)
    pairs, excess = rate * _summed(server, 2) / 2, arrivals.excess[1:]
    unlisted = pairs - math.fsum(excess)
    population = server.occupation.population
    starts = np.append(population[0] + population[1], population[2 : most + 1])

    def found(terms: np.ndarray) -> np.ndarray:
        used = terms[: min(np.flatnonzero(terms).max(initial=0) + 1, most)]
        return np.convolve(starts, used)[:most]

    chances, rests = found(arrivals.above), found(excess) / rate
    squares = found(np.cumsum(excess[:0:-1])[::-1]) * (2 / rate**2)
    if unlisted > 1e-12 * pairs:
        squares += np.cumsum(starts) * (2 * unlisted / rate**2)
    service, spread = service_moments(list(zip(server.rates, server.times, strict=True)), server.speed)
    ahead, total = np.arange(most), float(chances.sum())
    mean = float(rests.sum() + service * (chances @ ahead)) / total
    if spread == math.inf:
        return mean, math.inf
    off = ahead * service - mean
    return mean, float(squares.sum() + 2 * rests @ off + chances @ (off**2 + ahead * spread)) / total


def _of_a_delay(server: Server, at: int) -> Moments:
    discipline = server.station.discipline
    if server.unbounded and discipline in ("fcfs", "priority", "random"):
        return _with_no_limit(server, at)
    in_order = discipline in ("fcfs", "priority") and not server.has_priorities
    if in_order or server.station.capacity == 2:
        return _with_a_capacity(server)
    raise OutOfReach


def moments_at(server: Server, positions: list[int], until_service: bool) -> Moments:
    """Of these classes' sojourns, or of the waits of those who do wait. Raises OutOfReach."""
    (at_once, waits, _), parts = server.chances, []
    for at in positions:
        mean, variance = _of_a_delay(server, at)
        if not until_service:
            mean, variance = mixture([(at_once, (0.0, 0.0)), (waits, (mean, variance))])
            service = service_moments([(1.0, server.times[at])], server.speed)
            mean, variance = mean + service[0], variance + service[1]
        parts.append((float(server.rates[at]), (mean, variance)))
    return mixture(parts)
