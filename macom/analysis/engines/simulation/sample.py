"""What the replications have counted since their warm-up, and what it says of having settled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macom.analysis.engines.simulation.scales import Scales, size_of
from macom.compiler.machine import rows
from macom.compiler.machine.simulator_program import SimulatorProgram
from macom.measures.evaluating import is_condition, powers_of
from macom.measures.jackknife import Replicated, deviation_from, student
from macom.measures.results import Array
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression, Number

NOT_FINITE = "The expression has no finite value in some state. Leave that case out with if ... else."
# So many independent observations in each replication make its mean nearly normal, and its warm-up forgotten.
_OBSERVATIONS = 20
# A run that stops when its spread is small enough tends to stop when that is too small, by about this factor.
_FOR_STOPPING = 1.08


@dataclass(frozen=True)
class Stretch:
    """Some time of all replications, with a row of counters for each.

    `banks` has them again for each interval of a schedule that repeats, by the second axis.
    """

    start: float
    end: float
    counters: Array
    banks: Array | None = None

    def __add__(self, later: "Stretch") -> "Stretch":
        with np.errstate(invalid="ignore"):
            banks = None if self.banks is None or later.banks is None else self.banks + later.banks
            return Stretch(self.start, later.end, self.counters + later.counters, banks)


def by_station(program: SimulatorProgram, counters: Array, counter: int) -> Array:
    """One of the station classes' counters, summed for each station, which goes by the last axis."""
    classes, sums = (
        program.tables["station_classes"],
        np.zeros((len(program.network.stations), *counters.shape[:-1])),
    )
    np.add.at(sums, classes["station"], counters[..., classes["counters"] + counter].T)
    return sums.T


def populations(program: SimulatorProgram, stretch: Stretch) -> Array:
    """The mean number in each station, for each replication."""
    return by_station(program, stretch.counters, rows.PRESENT) / (stretch.end - stretch.start)


def trends(earlier: Array, later: Array, chance: float, negligible: float) -> Array:
    """1 or -1 for each station that has risen or fallen by more than noise does with this chance."""
    changes, count = later - earlier, len(earlier)
    noise = (
        student(1 - chance / max(earlier.shape[1], 1), count) * changes.std(axis=0, ddof=1) / math.sqrt(count)
    )
    # A long queue that drains changes by only a small share at first.
    change, small = changes.mean(axis=0), np.minimum(negligible * later.mean(axis=0), 0.5)
    return np.sign(change) * (np.abs(change) > np.maximum(noise, small))


class Sample:
    """`rates` has the counters for each unit of time: first of all replications, then with each left out."""

    def __init__(self, program: SimulatorProgram, scales: Scales, kept: Stretch, confidence: float) -> None:
        self.program, self.scales, self.kept, self.count = program, scales, kept, len(kept.counters)
        self._confidence, self.factor = confidence, _FOR_STOPPING * student(confidence, self.count)
        self.time = self.count * (kept.end - kept.start)

    @cached_property
    def totals(self) -> Array:
        with np.errstate(invalid="ignore"):
            return self.kept.counters.sum(axis=0)

    @cached_property
    def rates(self) -> Array:
        rates = np.empty((self.count + 1, len(self.totals)))
        rates[0] = self.totals / self.time
        with np.errstate(invalid="ignore"):  # a watched expression may be infinite
            np.subtract(self.totals, self.kept.counters, out=rates[1:])
        rates[1:] *= self.count / (self.count - 1) / self.time
        return rates

    def means_of(self, tree: Expression) -> Array:
        """Of a watched expression, by the rows of `rates`."""
        values = self.rates[:, self.program.watched[tree]]
        if not np.isfinite(values[0]):
            raise NoValue(NOT_FINITE)
        return values

    def mean(self, tree: Expression) -> Replicated:
        values, chance = self.means_of(tree), self.unseen() * (not isinstance(tree, Number))
        size = size_of(self.program.layout.bounds, tree)
        return Replicated.of(values, self.factor, chance, is_condition(tree), size, self.ends)

    def deviation(self, tree: Expression) -> Replicated:
        powers, chance = powers_of(tree), self.unseen() * (not isinstance(tree, Number))
        means, squares = map(self.means_of, powers)
        return deviation_from(
            means, squares, self.factor, chance, size_of(self.program.layout.bounds, powers[0])
        )

    @cached_property
    def observations(self) -> float:
        """How many independent looks at the slowest station the sample is worth."""
        program, least = self.program, max(self._passages, self.count)
        numbers, admissions = (
            populations(program, self.kept),
            by_station(program, self.totals, rows.ADMISSIONS),
        )
        for name, own, admitted in zip(program.network.stations, numbers.T, admissions.tolist(), strict=True):
            start, length = program.spans[slot := program.layout.population[name]]
            shares, values = self.totals[start : start + length] / self.time, np.arange(length)
            variance = float(shares @ (values - shares @ values) ** 2)
            if self.overflows(slot, 0.1):
                # Its variance was not counted, so each look needs new customers.
                least = min(least, max(admitted / own.mean(), self.count))
            elif (spread := float(own.var(ddof=1)) / self.count) > 1e-20 and variance > 1e-12:
                least = min(least, variance / spread)
        return float(min(least, self.time / (self.scales.memory or 1e-300)))

    @property
    def _passages(self) -> float:
        """The customers who have come, to the network or to its busiest station."""
        return max(
            float(by_station(self.program, self.totals, rows.ADMISSIONS).max(initial=0)), self.arrivals
        )

    @property
    def arrivals(self) -> float:
        return float(self.totals[self.program.tables["sources"]["counters"] + rows.ARRIVALS].sum())

    def overflows(self, slot: int, share: float = 0.0) -> bool:
        """Whether more than this share of a slot's time lies beyond its listed distribution."""
        start, length = self.program.spans[slot]
        return (
            length - 1 < self.program.layout.slots[slot].most
            and self.totals[start + length - 1] > share * self.time
        )

    def unseen(self, trials: float = math.inf) -> float:
        """A bound, not capped at 1, on the share of what was never seen, in so many trials at most."""
        looks = min(self.observations, trials, self.count if self.scales.keeps_step else math.inf)
        return -math.log1p(-self._confidence) / max(looks, 1e-9)

    @cached_property
    def ends(self) -> float:
        """The relative error that comes of cutting off rounds of fixed times, alike in every replication."""
        if not self._passages:
            return 0.0
        customers = float(populations(self.program, self.kept).sum())
        return min(3 * self.count / self.observations + customers / self._passages, 1.0)

    @cached_property
    def shortfall(self) -> float:
        """By what factor the sample is too short to be trusted."""
        return max(_OBSERVATIONS * self.count / self.observations, self.foreseen_shortfall)

    @property
    def foreseen_shortfall(self) -> float:
        """The part of it that follows from the model alone."""
        return max(_OBSERVATIONS * self.count * self.scales.memory, self.scales.least_time) / self.time
