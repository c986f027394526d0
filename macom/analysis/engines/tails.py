"""The far tail of a station's population, and the most that it can add to the mean of an expression."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from macom.compiler.bounds.intervals import counted_by
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import Array
from macom.modelworld.expressions.ranges import Box, Interval
from macom.modelworld.expressions.syntax import Expression, Name
from macom.modelworld.limits import MAX_COUNT

NOTHING = 1e-290
"""What is left out, however small the answer: a little lower, doubles end."""

_LOG_NOTHING = math.log(1e-305)
OFFSETS = np.unique(np.floor(1.05 ** np.arange(math.ceil(math.log(MAX_COUNT, 1.05)) + 1))) - 1
"""Where the cells of a tail start, counted from its first."""


def suffix_sums(logarithms: Array) -> Array:
    return np.logaddexp.accumulate(logarithms[::-1])[::-1]


@dataclass(frozen=True)
class Tail:
    """Cell i has the populations from `levels[i]` to below the next, and weighs `exp(log_weights[i])`."""

    station: str
    levels: Array
    log_weights: Array

    @classmethod
    def of(cls, station: str, levels: Array, log_weights: Array) -> "Tail":
        """Without the last cells, if they hold nothing."""
        count = min(int((suffix_sums(log_weights) > _LOG_NOTHING).sum()) + 1, len(log_weights))
        return cls(station, levels[: count + 1], log_weights[:count])

    @classmethod
    def falling(cls, station: str, ends: tuple[int, int], chances: tuple[float, float]) -> "Tail":
        """From the chances of reaching two populations, between which that chance's logarithm is convex."""
        levels = ends[0] + OFFSETS
        first, last = (math.log(max(chance, 1e-305)) for chance in chances)
        return cls.of(station, levels, first + (last - first) * OFFSETS[:-1] / max(ends[1] - ends[0], 1))

    def beyond(self, limit: float = 0) -> float:
        """The weight of the populations from this one on."""
        total = np.logaddexp.reduce(self.log_weights[self.levels[1:] > limit], initial=-math.inf)
        return math.exp(total) if total < 700 else math.inf

    def limit_for(self, weight: float) -> float:
        """The least population from which on no more than this weight is left; inf if there is none."""
        return self._limit_for(math.log(max(weight, NOTHING)))

    def limit_leaving(self, share: float) -> float:
        """The same for a share of the whole tail's weight, which may lie beyond the range of a double."""
        return self._limit_for(max(math.log(share) + suffix_sums(self.log_weights)[0], math.log(NOTHING)))

    def _limit_for(self, log_weight: float) -> float:
        enough = np.flatnonzero((suffix_sums(self.log_weights) <= log_weight) & (log_weight < math.inf))
        return float(self.levels[enough[0]]) if len(enough) else math.inf

    def weighted(
        self, bounds: Bounds, tree: Expression, others: Mapping[str, float], least: float = 0.0
    ) -> "Tail":
        """Each cell times the largest size of the expression in it, or `least` if that is more.

        The other unbounded stations hold at most as many as `others` says.
        """
        sizes = [
            max(box_of(bounds, others, self.station, low, end - 1).largest(tree), least)
            for low, end in pairwise(self.levels.tolist())
        ]
        with np.errstate(divide="ignore", invalid="ignore"):
            products = self.log_weights + np.log(sizes)
        return replace(self, log_weights=np.where(np.isnan(products), -math.inf, products))


def tail_of(station: str, distribution: Array) -> Tail:
    """Of a distribution that is known as far as doubles reach."""
    beyond = np.append(np.cumsum(distribution[::-1])[::-1], 0.0)
    levels = int((beyond > 1e-14).sum()) + OFFSETS
    with np.errstate(divide="ignore"):
        return Tail.of(
            station, levels, np.log(beyond[np.minimum(levels[:-1], len(distribution)).astype(int)])
        )


def box_of(
    bounds: Bounds, most: Mapping[str, float], station: str = "", low: float = 0, high: float = 0
) -> Box:
    """The states with so many customers at this station, and at most `most` at the other unbounded ones."""

    def range_of(name: Name) -> Interval:
        network = bounds.network
        if name.name not in network.stations:
            return network.range_of(name)
        classes = counted_by(network, name)
        top = high if name.name == station else min(bounds.stations[name.name], most.get(name.name, math.inf))
        whole = name.name == station and len(classes) == len(network.visitors[station])
        return (low, high) if whole else (0.0, min(top, sum(bounds.station_classes[own] for own in classes)))

    return Box(range_of)


def never_holds(bounds: Bounds, condition: Expression) -> bool:
    """Whether the limits on the populations alone rule it out."""
    return box_of(bounds, {}).interval(condition) == (0, 0)


def furthest(tails: list[Tail], stations: Iterable[str], size: float) -> dict[str, float]:
    """For each station, the population beyond which too little lies to matter to an answer of this size."""
    reach = {tail.station: min(tail.limit_for(1e-30 * min(size, 1)), MAX_COUNT) for tail in tails}
    return dict.fromkeys(stations, sum(reach.values())) | reach


def mean_with_tails(
    bounds: Bounds,
    tree: Expression,
    tails: list[Tail],
    mean_within: Callable[[dict[str, int]], tuple[float, float]],
    tolerance: float,
) -> tuple[float, float] | None:
    """The means of an expression and of its size, summed as far out as they can still change.

    `mean_within(limits)` gives them over the populations below the limits. None means that no limits will do.
    """
    limits = {tail.station: int(tail.levels[0]) for tail in tails}
    while True:
        mean, size = mean_within(limits)
        others = furthest(tails, (), size)
        wanted = {
            tail.station: tail.weighted(bounds, tree, others).limit_for(tolerance * size) for tail in tails
        }
        if all(wanted[name] <= limit for name, limit in limits.items()):
            return mean, size
        # The size may yet grow, and then less will do.
        further = {
            own.station: int(
                max(
                    min(wanted[own.station], 2 * limits[own.station] + 8, own.levels[-1]), limits[own.station]
                )
            )
            for own in tails
        }
        if further == limits:
            return None
        limits = further
