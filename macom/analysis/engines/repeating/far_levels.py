"""Near a load of 1 the levels are too many to list, but far out they fall at one rate."""

import math
from collections.abc import Callable

import numpy as np

from macom.analysis.engines.tails import NOTHING
from macom.measures.passage import Moments
from macom.measures.results import Array
from macom.solver.unbounded import UnboundedSolution

DEAR_LEVELS = 1_000


def falls_finally(levels: UnboundedSolution, level: int) -> bool:
    """Whether the levels fall at their final rate from this one on."""
    fall = levels.tail(2 * level).sum() / max(levels.tail(level).sum(), NOTHING)
    return bool(fall and abs(fall / levels.decay_rate**level - 1) < 1e-9)


def far_moments(levels: UnboundedSolution, within: Callable[[int], Moments], needed: int) -> Moments | None:
    """Of something that grows in step with the level; None if listing the `needed` levels is as cheap.

    `within(count)` gives them if all beyond so many levels are put on the last. Each further stretch of
    levels then adds a geometric term to the mean, and one times a linear factor to the mean square.
    """

    def summed(step: int) -> Array:
        moments = np.array([within(k * step) for k in (1, 2, 3)])
        moments[:, 1] += moments[:, 0] ** 2
        exponent = step * math.log(levels.decay_rate)
        (first, second), fall, rest = np.diff(moments, axis=0), math.exp(exponent), -math.expm1(exponent)
        return np.asarray(moments[0] + first / rest + np.array([0, 1]) * (second - fall * first) / rest**2)

    step, before = 64, None
    while needed > DEAR_LEVELS + 24 * step:
        found = summed(step)
        if before is not None and falls_finally(levels, step) and np.allclose(found, before, 1e-9, 0):
            mean, variance = float(found[0]), float(found[1] - found[0] ** 2)
            return (mean, variance) if variance > 1e-3 * mean**2 else None
        step, before = 2 * step, found
    return None
