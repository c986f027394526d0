"""The distribution of the whole population at a single server with priorities.

Take a priority together with all below it. The number of those rises from n as often as it falls to n. It
falls only as their services start, or as they end if services are interrupted. Between such moments they
arrive in a service that is stretched by the higher priorities. That gives what each priority's services
find, from the lowest up. Unlike all else here it takes differences, so their errors are measured.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from macom.analysis.engines.service_times.clocks import Count, Effort, Ticks, product, renewal, weighted
from macom.analysis.engines.single_server.streams import Streams
from macom.measures.results import Array

_NOISE, _TRUSTED = 1e-14, 1e-8

Cycle = tuple[list[Array], Array]
"""For a priority and those below: the chance that more than n of them come in a stretched service of each,
and the rate at which they rise from n after an idle time. Rates are shares of that of all arrivals."""


def _by_rank(streams: Streams, counts: list[Count]) -> list[Count]:
    weights = np.equal.outer(np.arange(max(streams.ranks) + 1), streams.ranks) * streams.rates
    return [weighted(counts, own / own.sum()) for own in weights]


def _cycles(streams: Streams, effort: Effort) -> Iterator[Cycle]:
    """From the lowest priority up."""
    ranks, whole = np.array(streams.ranks), streams.rates.sum()
    for rank in range(ranks.max(), -1, -1):
        higher, rate = streams.rates * (ranks < rank), streams.rates[ranks >= rank].sum()
        clock = Ticks(streams.times, higher / streams.speed, rate / streams.speed, effort)
        own = [weighted(clock.services, higher / whole), *_by_rank(streams, clock.services)[rank:]]
        opening, *services = clock.stretched(own)
        yield [own.above for own in services], opening.above + rate / whole * np.eye(1, effort.length)[0]


def _tilted(terms: Array, slope: float) -> tuple[Array, float]:
    """Each term times exp(slope × its place), over the largest of them; and the logarithm of that."""
    with np.errstate(divide="ignore"):
        sizes = np.log(np.abs(terms)) + slope * np.arange(len(terms))
    return np.sign(terms) * np.exp(np.maximum(sizes - sizes.max(), -700)), float(sizes.max())


def _without_root(terms: Array, root: float) -> Array:
    """A series that is 0 at the root, over 1 − z / root. It is worked out from the far end."""
    later = accumulate(terms[:0:-1].tolist(), lambda so_far, term: root * (so_far - term), initial=0.0)
    return np.array(list(later))[::-1]


def _starts(rising: Array, above: Array) -> Array:
    """The series rising / (1 − above). A root that both share would blow up rounding, so it is removed."""
    slope = 0.0
    for _ in range(100 if above[1:].any() and rising.any() else 0):
        terms, largest = _tilted(above, slope)
        step = (math.log(terms.sum()) + largest) * terms.sum() / (terms @ np.arange(len(terms)))
        slope -= max(step, -30)
        if abs(step) < 1e-12 * max(abs(slope), 1):
            terms = _tilted(rising, slope)[0]
            # The quotient has a finite sum, so a root below 1 is always shared.
            if slope * len(terms) < -12 or abs(terms.sum()) < 1e-11 * np.abs(terms).sum():
                rest = _without_root(-above, math.exp(slope))
                return product(_without_root(rising, math.exp(slope)), renewal(-rest, rest[0]))
            break
    return product(rising, renewal(above, 1 - above[0]))


def _without_interruptions(cycles: Sequence[Cycle], spare: float) -> Array:
    starts: list[Array] = []  # for each priority so far, the rate of those that leave n waiting
    for (own, *lower), opening in cycles:
        rising = spare * opening
        for begun, service in zip(starts, lower, strict=True):
            rising = rising + product(begun, service) - begun
        starts.insert(0, _starts(rising, own))
    # The last cycles are those of all customers, with nobody above them.
    busy = np.sum([product(*pair) for pair in zip(starts, cycles[-1][0], strict=True)], axis=0)
    return np.append(spare, busy[:-1])


def _with_interruptions(cycles: Sequence[Cycle], spare: float) -> Array:
    """`idle` is the time with nobody of this priority or above, by the number of the others."""
    idle = spare * np.eye(1, len(cycles[0][1]))[0]
    ends = 0 * idle
    for (own, *_), opening in cycles:
        rising = product(idle, opening)
        ends = rising + np.append(0, product(_starts(rising - ends, own), own)[:-1])
        idle = product(ends, renewal(-opening, opening[0]))
    return idle


def population(streams: Streams, interrupted: bool, effort: Effort) -> tuple[Array, float]:
    """The first terms, fewer than the effort's length, and the error of their sum.

    They go as far as they stay the same when the series are shortened, and disturbed by more than rounding.
    """
    cycles, kept = list(_cycles(streams, effort)), 7 * effort.length // 8
    noise = np.random.default_rng(0).uniform

    def disturbed(terms: Array) -> Array:
        return terms[:kept] * noise(1 - _NOISE, 1 + _NOISE, kept)

    way = _with_interruptions if interrupted else _without_interruptions
    with np.errstate(over="ignore", invalid="ignore"):
        terms = way(cycles, streams.spare)[:kept]
        again = way(
            [(list(map(disturbed, own)), disturbed(opening)) for own, opening in cycles], streams.spare
        )
        errors = np.abs(again - terms)
        trusted = int(np.append(errors <= _TRUSTED * terms, False).argmin())
    return terms[:trusted], float(errors[:trusted].sum())
