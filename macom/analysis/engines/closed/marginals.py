"""How many customers of each closed chain a station holds: over time, and as an arrival finds it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.closed.centre import Centre
from macom.analysis.engines.convolution import lattice
from macom.analysis.engines.convolution.lattice import Shift, along, log, marginal, probabilities
from macom.measures.results import Array

_BLOCK = 256


def thinned(table: Array, share: float, axis: int = 0) -> Array:
    """The probabilities after each customer along an axis is kept by this chance."""
    if share >= 1:
        return table
    rows = np.moveaxis(table, axis, -1)
    if not share:
        return np.moveaxis(rows.sum(axis=-1, keepdims=True), -1, axis)
    kept, factorials = np.zeros(rows.shape), lattice.log_factorials(rows.shape[-1])
    possible = np.flatnonzero(marginal(table, axis))
    for first in range(possible[0], possible[-1] + 1, _BLOCK):
        last = min(first + _BLOCK - 1, possible[-1])
        # Further than this from its mean, a binomial term underflows (Hoeffding).
        width = 19 * math.sqrt(last)
        low, high = int(max(first * share - width, 0)), int(min(last * share + width, last))
        n, k = np.arange(first, last + 1)[:, None], np.arange(low, high + 1)
        terms = factorials[n] - factorials[k] - factorials[np.abs(n - k)]
        terms += k * math.log(share) + (n - k) * math.log1p(-share)
        binomials = np.exp(terms, np.zeros(terms.shape), where=(k <= n) & (terms > -700))
        kept[..., low : high + 1] += rows[..., first : last + 1] @ binomials
    return np.moveaxis(kept, -1, axis)


def _totals(shape: Shift) -> np.ndarray:
    return np.asarray(sum(np.ix_(*map(np.arange, shape))))


@dataclass(frozen=True)
class Marginals:
    """Row 0 of `totals` is over time, and row 1 + r as a customer of chain r finds the closed customers.

    `own[r]` has both for that chain alone. `rates[r]` is its true flow over the one that was assumed.
    """

    totals: Array
    own: dict[int, tuple[Array, Array]]
    rates: dict[int, float]

    @classmethod
    def of(cls, centre: Centre, joint: Array) -> "Marginals":
        """Those who arrive find what those who leave leave behind."""
        totals = _totals(joint.shape)
        rows, own, rates = np.zeros((1 + joint.ndim, centre.most + 1)), {}, {}
        rows[0] = np.bincount(totals.ravel(), joint.ravel())
        each = joint * np.append(0, centre.closed_paces / np.arange(1, centre.most + 1))[totals]
        for axis in centre.axes:
            leaving = each * along(np.arange(joint.shape[axis], dtype=float), axis, joint.ndim)
            work = leaving.sum()
            rows[1 + axis, :-1] = np.bincount(totals.ravel(), leaving.ravel())[1:] / work
            own[axis] = marginal(joint, axis), marginal(leaving, axis)[1:] / work
            rates[axis] = float(work / centre.loads[axis])
        return cls(rows, own, rates)


def _think_times(delays: list[Centre], axes: int) -> Array:
    return np.sum([np.zeros(axes), *(own.loads / own.paces(1)[0] for own in delays)], axis=0)


def delay_table(delays: list[Centre], shape: Shift) -> Array:
    """Of all these stations as one, where each chain has a Poisson number."""
    weights = (
        along(lattice.weights_from(log(time / np.arange(1, n))), axis, len(shape))
        for axis, (time, n) in enumerate(zip(_think_times(delays, len(shape)), shape, strict=True))
    )
    return sum(weights, np.zeros(shape))


def marginals_of(
    queues: list[Centre], delays: list[Centre], shape: Shift, tell: Callable[[], None]
) -> Iterator[tuple[Centre, Marginals]]:
    factors, delayed = [own.factor for own in queues], delay_table(delays, shape)
    for centre, rest in zip(queues, lattice.complements(delayed, factors, tell), strict=True):
        left = np.flip(rest)[tuple(map(slice, centre.shape))]
        yield centre, Marginals.of(centre, probabilities(centre.table(_totals(centre.shape)) + left))
    if delays:
        queued = lattice.product(delay_table([], shape), factors, tell)
        together, times = probabilities(delayed + np.flip(queued)), _think_times(delays, len(shape))
        for centre in delays:
            joint = together
            for axis, time in enumerate(_think_times([centre], len(shape))):
                tell()
                joint = thinned(joint, time and time / times[axis], axis)
            yield centre, Marginals.of(centre, joint)
