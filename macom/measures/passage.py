"""Waiting and sojourn times: the distribution of a tagged customer's time to absorption."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from macom.compiler.generation.tagging import TaggedChain
from macom.measures.integrating import integrated_mean_of_some, integrated_moments
from macom.measures.results import Array, TimeDistribution
from macom.runtime.progress import Progress

CURVE_POINTS = 200
_CURVE_END = 1e-4  # the share of those who wait that a curve leaves beyond its end


Moments = tuple[float, float]
"""A mean and a variance."""


def mixture(parts: Iterable[tuple[float, Moments]]) -> Moments:
    """Of a time that is one of several, with chances in proportion to their weights."""
    parts = [(weight, moments) for weight, moments in parts if weight]
    total = sum(weight for weight, _ in parts)
    mean = sum(weight / total * own for weight, (own, _) in parts)
    if mean == math.inf:
        return mean, mean
    return mean, sum(weight / total * (variance + (own - mean) ** 2) for weight, (own, variance) in parts)


@dataclass(frozen=True)
class Passage:
    """A time that is 0 for some admitted customers, and that never ends for those who give up waiting.

    `at_once` and `delayed` are the rates at which the two kinds are admitted, and `typical` is about how long
    a delay is. `shares_at(times, floor)` has three rows: the shares of the delayed who are still under way,
    who are done, and who gave up. A tail below `floor` needs no more decimals than `floor` itself.
    `moments()` are those of a delay until it ends in either way. `success()` has the share of the delayed
    who are done in the end, and that times their mean delay. If either is not given, the shares are
    integrated.
    """

    at_once: float
    delayed: float = 0.0
    typical: float = 1.0
    shares_at: Callable[[Array, float], Array] = lambda times, _: np.zeros((3, len(times)))
    moments: Callable[[], Moments] | None = field(default=None, kw_only=True)
    success: Callable[[], tuple[float, float]] | None = field(default=None, kw_only=True)

    def exists(self, given_delay: bool = False) -> bool:
        return self.delayed + (0 if given_delay else self.at_once) > 0

    def distribution(
        self, times: Sequence[float] | Array | None, given_delay: bool = False, floor: float = 0.0
    ) -> TimeDistribution:
        times = (
            np.linspace(0, self._end(), CURVE_POINTS) if times is None else np.array(times, float, ndmin=1)
        )
        at_once = 0.0 if given_delay else self.at_once
        under_way, done, gave_up = self.delayed * self.shares_at(times, floor)
        total = at_once + self.delayed
        cdf, tail = (at_once + done) / total, (under_way + gave_up) / total
        return TimeDistribution(times, np.minimum(cdf, 1), np.minimum(tail, 1))

    def share_within(self, time: float) -> float:
        return float(self.distribution([time], floor=1.0).cdf[0])

    def share_beyond(self, time: float) -> float:
        return float(self.distribution([time]).tail[0])

    def told_to(self, borrow: Callable[[Callable[[], Any]], Any]) -> "Passage":
        """The same passage, whose later work is done within `borrow`."""
        return replace(
            self,
            shares_at=lambda *asked: borrow(lambda: self.shares_at(*asked)),
            moments=lambda: borrow(self.delay_moments),
            success=lambda: borrow(self.delay_success),
        )

    def delay_moments(self) -> Moments:
        if not self.delayed:
            return 0.0, 0.0
        return self.moments() if self.moments else integrated_moments(self.shares_at, self.typical)

    def mean(self) -> float:
        return self.delay_moments()[0] * self.delayed / (self.at_once + self.delayed)

    def delay_success(self) -> tuple[float, float]:
        if not self.delayed:
            return 0.0, 0.0
        if self.success:
            return self.success()
        staying, done, gave_up = self.shares_at(np.array([math.inf]), 0.0)[:, 0].tolist()
        if not (staying or gave_up):
            return 1.0, self.delay_moments()[0]
        return done, done and done * integrated_mean_of_some(self.shares_at, self.typical, done)

    def mean_if_done(self) -> float | None:
        """Over those who neither give up nor are lost; None if there are none."""
        share, time = self.delay_success()
        done = self.at_once + self.delayed * share
        return self.delayed * time / done if done else None

    def deviation(self) -> float:
        """The standard deviation over all who are admitted. The time of one who gives up ends then."""
        return math.sqrt(mixture([(self.at_once, (0.0, 0.0)), (self.delayed, self.delay_moments())])[1])

    def quantile(self, p: float, given_delay: bool = False) -> float:
        """The least time within which the share p is done; inf if so many never are."""

        def shortfall(time: float) -> float:
            curve = self.distribution([time], given_delay, 1 - p)
            # Whichever is smaller has the digits, and on a log scale it is nearly straight.
            over, under = (curve.tail[0], 1 - p) if p > 0.5 else (p, curve.cdf[0])
            return math.log(max(over, 1e-300) / max(under, 1e-300))

        if p == 0 or shortfall(0) <= 0:
            return 0.0
        total = self.delayed + (0 if given_delay else self.at_once)
        low, high = 0.0, self.typical
        while shortfall(high) > 0:
            under_way, _, gave_up = self.delayed * self.shares_at(np.array([high]), 1 - p)
            if gave_up[0] >= (1 - p) * total or under_way[0] <= 1e-15 * (1 - p) * total:
                return math.inf
            if high > 1e6 * self.typical and shortfall(math.inf) >= 0:
                return math.inf
            low, high = high, (2 if high > 100 * self.typical else 1.5) * high
        return _root(shortfall, low, high)

    def _end(self) -> float:
        end = self.typical
        while end < 1e4 * self.typical and self.shares_at(np.array([end]), 1.0)[0, 0] > _CURVE_END:
            end *= 1.25
        return float(f"{end:.2g}")


def one_of(parts: Sequence[tuple[float, Passage]]) -> Passage | None:
    """Of customers who make these passages at these rates.

    None if some passage has its own way to a distribution, as a simulated one has.
    """
    if any(type(own).distribution is not Passage.distribution for _, own in parts):
        return None
    scaled = [(rate / (own.at_once + own.delayed), own) for rate, own in parts if own.exists()]
    at_once = sum(scale * own.at_once for scale, own in scaled)
    delays = [(scale * own.delayed, own) for scale, own in scaled if scale * own.delayed]
    if not (delayed := sum(rate for rate, _ in delays)):
        return Passage(at_once)

    def shares_at(times: Array, floor: float) -> Array:
        return np.sum([rate / delayed * own.shares_at(times, floor) for rate, own in delays], axis=0)

    def moments() -> Moments:
        return mixture((rate, own.delay_moments()) for rate, own in delays)

    def success() -> tuple[float, float]:
        share, time = np.sum([rate / delayed * np.array(own.delay_success()) for rate, own in delays], axis=0)
        return float(share), float(time)

    typical = sum(rate / delayed * own.typical for rate, own in delays)
    return Passage(at_once, delayed, typical, shares_at, moments=moments, success=success)


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function passes 0, by the Illinois rule. SciPy's solvers take long to import."""
    above, below, last = falling(low), falling(high), 0
    for step in range(400):
        middle = high + (low - high) * below / (below - above)
        if step % 5 == 4 or not low < middle < high:
            middle = (low + high) / 2
        value = falling(middle)
        if abs(value) < 1e-14 or high - low < 1e-13 * high:
            break
        if value > 0:
            low, above, below, last = middle, value, below / (2 if last > 0 else 1), 1
        else:
            high, below, above, last = middle, value, above / (2 if last < 0 else 1), -1
    return middle


def passage_of(chains: Sequence[TaggedChain], occupants: float, progress: Progress) -> Passage:
    """The passage of several classes together. `occupants` is the mean number under way, for Little's law."""
    from macom.solver.transient import Absorption

    parts = [
        (rate, Absorption(chain.rates, chain.exits, chain.start / rate, progress=progress))
        for chain in chains
        if (rate := float(chain.start.sum())) > 0
    ]
    at_once, delayed = sum(chain.at_once for chain in chains), sum(rate for rate, _ in parts)
    if not parts:
        return Passage(at_once)

    def shares_at(times: Array, _floor: float) -> Array:
        return np.sum([rate / delayed * np.array(absorption.at(times)) for rate, absorption in parts], axis=0)

    @cache
    def moments() -> Moments:
        return mixture((rate, absorption.moments()) for rate, absorption in parts)

    @cache
    def success() -> tuple[float, float]:
        share, time = np.sum([rate / delayed * np.array(own.success()) for rate, own in parts], axis=0)
        return float(share), float(time)

    return Passage(at_once, delayed, occupants / delayed or 1.0, shares_at, moments=moments, success=success)
