"""The mean and the variance of waits and sojourns at a single server."""

import math

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.service_times.arrivals import mixed
from macom.analysis.engines.service_times.passage import service_moments
from macom.analysis.engines.service_times.properties import relative_moment
from macom.analysis.engines.single_server.server import Server
from macom.measures.passage import Moments, mixture

_FURTHER_TERMS = 64


def _with_a_capacity(server: Server) -> Moments:
    """Who finds n there waits for the rest of one service, and for n − 1 whole ones.

    The moments of the rest that the jth arrival in a service finds are the factorial moments of the number
    of those who come after it.
    """
    rate, most = float(server.rates.sum()), int(server.station.capacity) - 1
    arrivals = mixed(server.arrivals(rate, most + _FURTHER_TERMS), server.shares)
    seconds = [relative_moment(time, 2) * (time.mean / server.speed) ** 2 for time in server.times]
    pairs, excess = rate * float(server.rates @ seconds) / 2, arrivals.excess[1:]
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


def _of_class(server: Server, at: int, until_service: bool) -> Moments:
    if server.unbounded:
        return server.delays[at].moments(until_service)
    if not server.is_in_order:
        raise OutOfReach
    (at_once, waits, _), wait = server.chances(at), _with_a_capacity(server)
    if until_service:
        return wait
    wait = mixture([(at_once, (0.0, 0.0)), (waits, wait)])
    service = service_moments([(1.0, server.times[at])], server.speed)
    return wait[0] + service[0], wait[1] + service[1]


def moments_at(server: Server, rates: dict[int, float], until_service: bool) -> Moments:
    """Of the sojourns, or the waits, of those who come at these rates by position. Raises OutOfReach."""
    return mixture((rate, _of_class(server, at, until_service)) for at, rate in rates.items())
