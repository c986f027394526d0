"""The mean and the variance of a time of which only the distribution is known."""

import math
from collections.abc import Callable

import numpy as np

from macom.measures.results import Array
from macom.runtime.errors import NotKnown

_ACCURACY, _MOST_HALVINGS, _MOST_PANELS = 1e-10, 60, 4_000


def _integral(function: Callable[[Array], Array], edges: Array) -> float:
    """Of a function that is never negative, by a Gauss rule on panels that are halved until they agree."""
    nodes, weights = np.polynomial.legendre.leggauss(10)

    def on(starts: Array, widths: Array) -> Array:
        values = function((starts[:, None] + widths[:, None] * (nodes + 1) / 2).ravel())
        return values.reshape(len(starts), -1) @ weights * widths / 2

    starts, widths, total = edges[:-1], np.diff(edges), 0.0
    coarse = on(starts, widths)
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.column_stack([starts, starts + widths / 2]).ravel(), np.repeat(widths / 2, 2)
        fine = on(starts, widths)
        rough = np.abs(fine[::2] + fine[1::2] - coarse) > _ACCURACY * (total + fine.sum())
        rough = np.repeat(rough, 2)
        total += float(fine[~rough].sum())
        starts, widths, coarse = starts[rough], widths[rough], fine[rough]
        if not len(starts):
            return total
        if len(starts) > _MOST_PANELS:
            break
    raise NotKnown("The spread of this time is not known: its distribution is too rough to integrate.")


def integrated_moments(shares_at: Callable[[Array, float], Array], typical: float) -> tuple[float, float]:
    """From `Passage.shares_at`. The variance is summed on either side of the mean, so nothing cancels."""

    def tail(times: Array) -> Array:
        return np.asarray(shares_at(times, 0.0)[0])

    end = typical
    while tail(np.array([end]))[0] * (end / typical) ** 2 > 1e-6 * _ACCURACY:
        end *= 2
        if end > 1e30 * typical:
            if tail(np.array([math.inf]))[0] > 0:
                return math.inf, math.inf
            raise NotKnown("The spread of this time is not known: its tail falls too slowly.")
    edges = np.append(0, end / 2.0 ** np.arange(math.ceil(math.log2(end / typical)) + 12, -1, -1))
    mean = _integral(tail, edges)

    def spread(times: Array) -> Array:
        under_way, done, gave_up = shares_at(times, 0.0)
        return np.asarray(2 * np.abs(times - mean) * np.where(times < mean, done + gave_up, under_way))

    return mean, _integral(spread, np.union1d(edges, [mean]))


def integrated_mean_of_some(shares_at: Callable[[Array, float], Array], typical: float, done: float) -> float:
    """The mean time of those who are done in the end, who have this share."""

    def of_the_done(times: Array, floor: float) -> Array:
        under_way, so_far, gone = shares_at(times, floor)
        # Late, the difference is all rounding, but it cannot exceed those who are under way.
        to_come = np.clip(done - so_far, 0, under_way)
        return np.array([to_come * (to_come > 1e-14 * done), so_far, 0 * gone]) / done

    return integrated_moments(of_the_done, typical)[0]
