"""One station of a closed or mixed network, as the closed chains meet it.

Its open classes can be summed out. To the chains it is then a station with other speeds, and given how many
of them are there, the number of open customers follows without the rest of the network.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from macom.analysis.engines.convolution.engine import LONGEST
from macom.analysis.engines.convolution.lattice import (
    CALL,
    Factor,
    Shift,
    along,
    log,
    log_factorials,
    probabilities,
    unit,
    weights_from,
    work_of,
)
from macom.analysis.engines.disciplines import is_delay
from macom.analysis.engines.engine import DoesNotApply
from macom.analysis.engines.state_expressions import paces_of
from macom.compiler.bounds.populations import Bounds, least_number
from macom.measures.results import Array
from macom.modelworld.expressions.ranges import Box, Interval

LISTED, DEEP = 1e-24, 1e-305
"""The probability that is left beyond an open class's distribution: for the figures, and for questions."""


class Centre:
    """`loads` has the work that each chain brings, in proportion, and `erlangs` that of the open classes."""

    def __init__(self, bounds: Bounds, name: str, shape: Shift, loads: Array, erlangs: float) -> None:
        self.name, self.station, self._network = name, bounds.network.stations[name], bounds.network
        self.loads, self.erlangs, self._whole_shape = loads, erlangs, shape
        self.shape = tuple(n if load else 1 for n, load in zip(shape, loads, strict=True))
        self.axes: list[int] = np.flatnonzero(loads).tolist()  # of the chains that come here
        self.most = sum(self.shape) - len(shape)
        self.is_delay = is_delay(bounds, name)  # such stations act as one

    def paces(self, top: int) -> Array:
        """The speed of all its servers together, with 1 to `top` customers."""
        return paces_of(self._network, self.name, top)

    def _speeds_from(self, population: int) -> Interval:
        return Box(lambda _: (population, math.inf)).interval(self.station.speed)

    @cached_property
    def terms(self) -> int:
        """From this population on, its pace stays the same for as many as can come."""
        if not self.erlangs:
            paces = self.paces(max(self.most, 1))
            return int(np.flatnonzero(paces != paces[-1]).max(initial=-1)) + 2
        steady = least_number(lambda n: len(set(self._speeds_from(n))) == 1)
        return int(min(max(math.inf if steady is None else steady, self.station.servers), self.most + 1))

    def reach(self, closed: int, rest: float) -> int:
        """The most open customers beside so many closed ones, but for the chance `rest`."""
        best, start = math.inf if self.erlangs else 0.0, 0
        while start < min(best, LONGEST):
            # From `start` on, each further one is less likely by at least this ratio.
            slowest = self._speeds_from(start + 1)[0] * (start + 1)
            work = self.erlangs * max((closed + start + 1) / self.station.servers, 1)
            if 0 < work < slowest < math.inf:
                ratio = work / slowest
                best = min(best, start + (math.log(rest) + math.log1p(-ratio)) / math.log(ratio))
            start += 1 + start // 8
        if best > LONGEST:
            raise DoesNotApply(f"the queue at station '{self.name}' may grow too long")
        return math.ceil(best)

    def _open_weights(self, closed: int, rest: float) -> Callable[[int], Array]:
        """For up to so many closed customers, the weights of each number of open ones."""
        top = self.reach(closed, rest)
        slowness, factorials = log(self.erlangs / self.paces(closed + top)), log_factorials(closed + top)
        whole = weights_from(slowness)
        return lambda k: (
            whole[k : k + top + 1] + (factorials[k : k + top + 1] - factorials[: top + 1] - factorials[k])
        )

    @cached_property
    def closed_paces(self) -> Array:
        """Those with which it serves 1, 2, … closed customers, once the open ones have had their share."""
        paces = self.paces(self.most) - self.erlangs * (not self.is_delay)
        if self.erlangs and not self.is_delay and (varying := self.terms - 1):
            weights = self._open_weights(varying, LISTED)
            sums = [np.logaddexp.reduce(weights(k)) for k in range(varying + 1)]
            paces[:varying] = self.erlangs * np.exp(-np.diff(sums))
        return paces

    def with_open_customers(
        self, closed: Array, rest: float, tell: Callable[[], None]
    ) -> tuple[Array, Array]:
        """From rows of distributions of the closed customers, those of the population.

        Also that of the open customers, by the first row.
        """
        if not self.erlangs:
            return closed, np.ones(1)
        likely = np.flatnonzero(closed.max(axis=0) > rest).tolist()
        weights = self._open_weights(likely[-1], rest)
        length = len(weights(0))
        totals, others = np.zeros((len(closed), likely[-1] + length)), np.zeros(length)
        for k in likely:
            tell()
            terms = np.outer(closed[:, k], probabilities(weights(k)))
            totals[:, k : k + length] += terms
            others += terms[0]
        return totals, others

    def open_work(self, rest: float) -> float:
        return (self.most + 1) * (self.reach(self.most, rest) + 3 * CALL) if self.erlangs else 0.0

    def work(self) -> float:
        """Of multiplying a table by its factor."""
        steps = [unit(axis, len(self.shape)) for axis in self.axes]
        return work_of(self._whole_shape, steps, self.terms, endless=True)

    @cached_property
    def _ratios(self) -> Array:
        return log(self.loads.sum() / self.closed_paces)

    @property
    def factor(self) -> Factor:
        shares = log(self.loads / self.loads.sum())
        steps = {unit(axis, len(shares)): float(shares[axis]) for axis in self.axes}
        ratio = float(self._ratios[-1]) if self.terms <= self.most else -math.inf
        return Factor(steps, weights_from(self._ratios[: self.terms - 1]), ratio)

    def table(self, totals: np.ndarray) -> Array:
        """The weights of the numbers of each chain. `totals` has their sums."""
        factorials, ways = log_factorials(self.most), np.zeros(self.shape)
        for axis in self.axes:
            n = np.arange(self.shape[axis])
            ways += along(n * math.log(self.loads[axis] / self.loads.sum()) - factorials[n], axis, ways.ndim)
        return np.asarray(ways + factorials[totals] + weights_from(self._ratios)[totals])
