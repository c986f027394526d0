"""Confidence intervals from independent replications, for any function of their totals.

A number is worked out from all replications, and again with each one left out. The spread of those gives its
standard error, for ratios and quantiles as for means.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from macom.measures.estimates import Estimate, Estimates
from macom.measures.results import Array

Key = TypeVar("Key")

# A sum of squares is skewed: where it comes out low, so does its spread. This widening restores the coverage.
_FOR_SQUARES = 1.25


def student(confidence: float, replications: int) -> float:
    """The standard errors that make a half-width."""
    from scipy.special import stdtrit

    return float(stdtrit(replications - 1, (1 + confidence) / 2))


def standard_error(left_out: Array) -> Any:
    """Along the first axis."""
    return np.sqrt((len(left_out) - 1) * np.var(left_out, axis=0))


def half_width(point: Any, left_out: Array, factor: float, is_share: bool = False) -> Any:
    """Wider where few events were seen, as their number is skewed."""
    error = standard_error(left_out)
    room = np.minimum(point, 1 - point) if is_share else np.abs(point)
    return factor * error * (1 + error / np.maximum(np.maximum(room, error), 1e-300))


def _is_blind(point: Any, left_out: Array, is_share: bool) -> Any:
    """Whether the spread says too little: there is none, or it is due to a few events."""
    error, room = standard_error(left_out), np.minimum(point, 1 - point) if is_share else np.abs(point)
    return (error <= 1e-11 * np.abs(point)) | (error > 0.4 * room)


class Replicated(Estimate):
    """An estimate from which those of further measures can be made.

    `point` is the plain value, 0 if the event was never seen. `unseen` is how far off it may be for causes
    that the spread cannot show, such as that; only if it is positive does a 0 count as never seen. It is
    pickled as a mere `Estimate`.
    """

    point: float
    left_out: Array
    factor: float
    unseen: float

    def __new__(
        cls, point: float, left_out: Array, factor: float, unseen: float = 0.0, is_share: bool = False
    ) -> "Replicated":
        with np.errstate(invalid="ignore"):
            half = abs(unseen) + float(math.isfinite(point) and half_width(point, left_out, factor, is_share))
        half = min(half, 1.0) if is_share else half
        below = point == 0 and unseen > 0 and not left_out.any()
        own: Any = super().__new__(cls, half if below else point, half if half == half else math.inf, below)
        own.point, own.left_out, own.factor, own.unseen = float(point), left_out, factor, unseen
        return own

    @classmethod
    def of(
        cls,
        values: Array,
        factor: float,
        chance: float,
        is_share: bool = False,
        scale: float = 1.0,
        ends: float = 0.0,
    ) -> "Replicated":
        """From the plain value and then those with each replication left out.

        `chance` is the share that something unseen can have, and `scale` what the value would be if that were
        1. `ends` is the relative error that replications share if they all agree.
        """
        point, left_out, chance = float(values[0]), values[1:], min(chance, 1.0) if is_share else chance
        if not _is_blind(point, left_out, is_share):
            return cls(point, left_out, factor, 0.0, is_share)
        if is_share and point > 0.5 and (point > 1 - 1e-11 or np.ptp(left_out) > 1e-11):
            return cls(point, left_out, factor, -chance, is_share)
        if point and np.ptp(left_out) <= 1e-10 * abs(point):
            return cls(point, left_out, factor, abs(point) * max(chance, ends * bool(chance)), is_share)
        return cls(point, left_out, factor, chance and chance * scale, is_share)

    @property
    def relative(self) -> float:
        """The half-width over the value."""
        return (
            math.inf
            if self.below or self.half_width == math.inf or (self.half_width and not self.point)
            else self.half_width / (abs(self.point) or 1)
        )


def estimates(
    points: Array, left_out: Array, factor: float, unseen: float, is_share: bool = False
) -> Estimates:
    """`unseen` is added to the half-width of the entries whose spread says too little."""
    halves = half_width(points, left_out, factor, is_share)
    halves = halves + unseen * _is_blind(points, left_out, is_share)
    return Estimates(points, np.minimum(halves, 1) if is_share else halves)


def complement(share: Replicated) -> Replicated:
    return Replicated(1 - share.point, 1 - share.left_out, share.factor, -share.unseen, True)


def combined(
    function: Callable[[dict[Key, float]], float],
    parts: dict[Key, Replicated],
    faults: Sequence[type[Exception]] = (),
) -> Replicated:
    """A function of some estimates. If it meets one of the `faults` nearby, the interval is endless."""
    points, first = {key: part.point for key, part in parts.items()}, next(iter(parts.values()))
    point = function(points)

    def at(values: dict[Key, float]) -> float:
        try:
            return function(points | values)
        except tuple(faults):
            return math.nan

    left_out = [
        at({key: float(part.left_out[r]) for key, part in parts.items()}) for r in range(len(first.left_out))
    ]
    shifts = [
        at({key: part.point + (part.unseen if part.point else abs(part.unseen))}) - point
        for key, part in parts.items()
        if part.unseen
    ]

    def bend(key: Key, reach: float) -> float:
        """What a step or a corner within a part's interval adds to that which the slope foretells."""
        near, far = (abs(at({key: points[key] + share * reach}) - point) for share in (1e-3, 1))
        return far - near / 1e-3 if far > near / 0.999e-3 else 0.0

    if not math.isfinite(point):
        endless = any(part.half_width == math.inf for part in parts.values())
        return Replicated(point, np.array(left_out), first.factor, math.inf if endless else 0.0)
    bends = sum(
        max(bend(key, part.half_width), bend(key, -part.half_width))
        for key, part in parts.items()
        if part.point
    )
    unseen = math.copysign(sum(map(abs, shifts)) + bends, sum(shifts) or -1)
    return Replicated(point, np.array(left_out), first.factor, unseen)


def deviation_from(means: Array, squares: Array, factor: float, chance: float, size: float) -> Replicated:
    """A standard deviation, from the plain moments and then those with each replication left out.

    `chance` is the share that something unseen can have, and `size` about how far off that would lie.
    """
    variances = squares - means**2
    variances[variances < 1e-11 * squares] = 0  # the rounding of long sums
    variances[1:] += (_FOR_SQUARES - 1) * (variances[1:] - variances[0])
    variance = Replicated.of(variances, factor, chance, scale=size**2)
    return combined(lambda own: math.sqrt(max(own[0], 0.0)), {0: variance})
