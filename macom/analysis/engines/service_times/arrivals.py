"""The number of Poisson arrivals during a service. Each term is a sum of positive ones."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from macom.analysis.engines.service_times.densities import Density, density_of
from macom.analysis.engines.service_times.properties import atoms_of
from macom.measures.results import Array
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.times import GeneralTime, Time

POINTS = 16
"""Of the Gauss rule on each panel."""

_REACH = 28  # Poisson terms underflow where the roots of the count and of the mean are this far apart
_LOG_UNDERFLOW = -750
_CHUNK = 256


@dataclass(frozen=True)
class Arrivals:
    """Of a count A, at each k: P(A = k), P(A > k), and the mean of max(A − k, 0)."""

    exactly: Array
    above: Array
    excess: Array


@cache
def _gauss(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _panels(density: Density, scale: float, low: float, high: float, last: int) -> tuple[Array, Array]:
    """Starts and widths in u, on each of which the density and every Poisson term are smooth.

    `scale` is the mean count at u = 0.
    """
    terms = 2 * np.log(np.arange(1, math.sqrt(last) + _REACH)) - math.log(scale)
    # A term can be at its largest where the density breaks off, and steep there.
    steps = 0.5 ** np.arange(math.log2(last + _REACH**2))
    breaks = (density.ends[0] + steps, density.ends[1] - steps)
    edges = np.concatenate([np.arange(low, high, 1.5), terms, *breaks, [density.mode, high]])
    edges = np.unique(edges[(low <= edges) & (edges <= high)])
    while True:
        levels = np.maximum(density.logarithm(edges), 2 * _LOG_UNDERFLOW)
        top = np.maximum(levels[:-1], levels[1:])
        steep = (top > _LOG_UNDERFLOW) & (np.abs(np.diff(levels)) > 3 + np.abs(top) / 25)
        finer = np.union1d(edges, (edges[:-1] + edges[1:])[steep] / 2)
        if len(finer) == len(edges):
            return edges[:-1][top > _LOG_UNDERFLOW], np.diff(edges)[top > _LOG_UNDERFLOW]
        edges = finer


def _mixture(time: GeneralTime, rate: float, last: int, points: int) -> tuple[Array, Array]:
    """Rising means of Poisson counts, and their weights, whose mixture has the same terms up to `last`."""
    if (atoms := atoms_of(time)) is not None:
        values, repeats = np.unique(atoms, return_counts=True)
        return rate * values, repeats / len(atoms)
    density = density_of(time)
    scale = rate * density.unit
    # Nobody arrives in a time below `low`. Above `high` all counts pass `last`, so only the mean matters.
    low = max(math.log(1e-18 * min(rate * time.mean, 1)) - math.log(scale), density.ends[0])
    high = max(min(2 * math.log(math.sqrt(last) + _REACH) - math.log(scale), density.ends[1]), low)
    with np.errstate(over="ignore"):
        (starts, widths), (nodes, weights) = _panels(density, scale, low, high, last), _gauss(points)
        u = (starts[:, None] + widths[:, None] * nodes).ravel()
        weights = np.outer(widths, weights).ravel() * np.exp(density.logarithm(u))
        short = float(density.cdf(np.array(low))) if low > density.ends[0] else 0.0
        long, mean_long = float(density.tail(np.array(high))), float(density.mean_above(np.array(high)))
    means = np.concatenate([[0.0], scale * np.exp(u), [rate * mean_long / long if long else 0.0]])
    weights = np.concatenate([[short], weights, [long]])
    return means[weights > 0], weights[weights > 0]


def _of_mixture(means: Array, weights: Array, last: int) -> tuple[Array, float, float]:
    exactly, counts = np.zeros(last + 1), np.arange(last + 1.0)
    factorials = gammaln(counts + 1)
    for at in range(0, len(means), _CHUNK):
        own = means[at : at + _CHUNK, None]
        largest = max(own[-1, 0], 1e-300)
        most = int(2 - 710 / math.log(largest) if largest < 1e-3 else (math.sqrt(largest) + _REACH) ** 2)
        near = slice(int(max(math.sqrt(own[0, 0]) - _REACH, 0) ** 2), most)
        logarithms = np.log(np.maximum(own, 1e-320)) * counts[near] - own - factorials[near]
        terms = np.exp(logarithms, np.zeros_like(logarithms), where=logarithms > -708)  # subnormals are slow
        exactly[near] += weights[at : at + _CHUNK] @ terms
    above, at_last = gammainc(last + 1, means), np.exp(xlogy(last, means) - means - factorials[-1])
    excess = np.maximum((means - last) * above + means * at_last, 0)
    return exactly, float(weights @ above), float(weights @ excess)


def readings(start: Array, step: Array, weights: list[Array], length: int) -> Array:
    """At [i, k], `start` after k steps, times `weights[i]`."""
    rows, found = start[None], np.zeros((length, len(weights)))
    while len(rows) < min(length, _CHUNK) and len(step) <= 100:
        rows, step = np.vstack([rows, rows @ step]), step @ step
    for at in range(0, length, len(rows)):
        found[at : at + len(rows)] = rows[: length - at] @ np.transpose(weights)
        if not (rows := rows @ step).any():
            break
    return found.T


def _of_phases(time: Phases, rate: float, last: int) -> tuple[Array, float, float]:
    # From one arrival to the next, the phase changes by `step`.
    step = np.maximum(np.linalg.inv(np.eye(time.order) - time.T / rate), 0)
    further = np.linalg.solve(-time.T / rate, np.ones(time.order))
    weights = [time.exits / rate, np.ones(time.order), 1 + further]
    exactly, above, excess = readings(time.alpha @ step, step, weights, last + 1)
    return exactly, float(above[-1]), float(excess[-1])


def arrivals_during(time: Time, rate: float, length: int, points: int = POINTS) -> Arrivals:
    """For the counts below `length`."""
    # The excess over `last` is the one difference taken. So far out, it is negligible where it cancels.
    last = length + 10 * math.isqrt(length) + 40
    exactly, above_last, excess_last = (
        _of_phases(time, rate, last)
        if isinstance(time, Phases)
        else _of_mixture(*_mixture(time, rate, last, points), last)
    )
    above = np.cumsum(np.append(exactly[1:], above_last)[::-1])[::-1]
    excess = np.cumsum(np.append(above[:-1], excess_last)[::-1])[::-1]
    return Arrivals(*(np.where(own > 1e-306, own, 0.0)[:length] for own in (exactly, above, excess)))


def mixed(parts: list[Arrivals], shares: Array) -> Arrivals:
    """During a service that is each of several by chance."""
    return Arrivals(
        shares @ [part.exactly for part in parts],
        shares @ [part.above for part in parts],
        shares @ [part.excess for part in parts],
    )
