"""The load of one station class at every population beyond the truncation, stretch by stretch.

A stretch is as long as the model's expressions, by interval arithmetic, change too little in it to turn the
drift round. So one saturated chain speaks for all of it, and no threshold or valley lies unseen between two.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from macom.analysis.engines.truncation.saturation import HUGE, Balance, Saturation
from macom.analysis.engines.truncation.variation import Variation
from macom.compiler.generation.saturated import Crowd, is_pooled
from macom.measures.results import Array
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotKnown, NotSolved

_FAR_POINTS = (1e10, 1e12, 1e15, 1e20, 1e30, 1e50, 1e100)
_MOST_CHAINS, _MOST_EVALUATIONS = 1_500, 60_000


@dataclass(frozen=True)
class Stretch:
    """The populations from `first` to the next stretch's, with each class's inflow for one who leaves.

    `most` holds throughout. `least` is that at `first`, in the most favourable course of the network.
    """

    first: float
    most: Array
    least: Array


def not_known(station: str, cause: str) -> NotKnown:
    return NotKnown(
        f"It is not known whether the queue at '{station}' is stable: {cause}. "
        "Give it a capacity, and see whether a larger one changes the figures."
    )


class Ladder:
    """`ends` says whether the population cannot pass some number, and `may_end` whether that is in doubt.

    `is_sampled` says that a stretch's load is that of a few points in it, and no bound. `is_blurred` says
    that the ladder stops early, where rounding would hide the load.
    """

    def __init__(self, saturation: Saturation, column: int, first: int) -> None:
        self._saturation, self._column, self._first = saturation, column, first
        self._own = saturation.columns[column]
        network, name = saturation.network, self._own[0]
        self._variation = Variation(
            saturation.bounds, saturation.expressions, self._own, saturation.limits, first
        )
        self._servers = network.stations[name].servers if is_pooled(saturation.layout, name) else 0
        # The pace of those who leave matters to the rest only if they can come back, or be refused.
        self._feeds_back = name in saturation.around.senders or len(saturation.columns) > 1
        self._rivals = max(
            (
                saturation.layout.most[link.target] + 1
                for conex, rule in network.rules.items()
                if rule == "shortest" and any(link.target == name for link in network.outgoing[conex])
                for link in network.outgoing[conex]
            ),
            default=0,
        )
        self._solved: tuple[float, Balance] | None = None
        self._chains = 0
        self.ends = self.may_end = self.is_blurred = False

    @property
    def is_sampled(self) -> bool:
        return self._variation.far

    def at(self, n: float) -> Stretch:
        loads = self._balance(n).loads(self._column)
        return Stretch(n, loads.max(axis=0), loads.min(axis=0))

    def far_loads(self) -> Array:
        n = next(
            (n for n in (1e6, 1e4, 1e2) if n > self._first and not self._is_out_of_range(n)), self._first
        )
        return self.at(n).most

    def stretches(self, load_of: Callable[[Array], float]) -> list[Stretch]:
        """From the first population on for good. `load_of` says how near to 1 some inflows are."""
        found = list(self._near(load_of))
        for n in () if self.ends or self._saturation.in_total else _FAR_POINTS:
            # Each further point would be a yet stiffer chain with the same answer.
            idle = (
                n > 1e12
                and self._servers == math.inf
                and self._feeds_back
                and self._variation.is_constant(1e12, n)
            )
            if idle or self._is_out_of_range(n):
                continue
            try:
                found.append(self.at(n))
            except NotKnown:
                break
        return found

    def _near(self, load_of: Callable[[Array], float]) -> Iterator[Stretch]:
        n, pace, before, stopped = self._first, 1.0, None, False
        while n <= MAX_COUNT:
            if before is not None and self._is_out_of_range(n):
                n *= 2
                continue
            stretch = self.at(n)
            load = math.log(np.clip(load_of(stretch.most), 1 / HUGE, HUGE))
            pace = self._pace(n, load, before, pace)
            allowed = max(math.exp(0.7 * abs(load)), 1.001)
            last, factor = self._variation.run(n, int(min(n * pace, MAX_COUNT)), allowed, _MOST_EVALUATIONS)
            if self._chains > _MOST_CHAINS or self._variation.evaluations >= _MOST_EVALUATIONS:
                raise not_known(
                    self._own[0], f"its load keeps changing near 1, at {n:,} customers and beyond"
                )
            yield replace(stretch, most=stretch.most * factor)
            balance = self._balance(n)
            if balance.is_blurred:
                self.is_blurred = True
                if self._variation.is_constant(n, HUGE):
                    return
                raise not_known(self._own[0], "its load tends to 1 as its queue grows")
            climbs = balance.climbs
            if not climbs and self._is_barrier(last - n + 1):
                self.ends = True
                return
            self.may_end |= climbs and stopped
            stopped |= not climbs
            n, before = last + 1, load

    def _pace(self, n: int, load: float, before: float | None, pace: float) -> float:
        """The factor by which the population may grow, for what changes smoothly with it in any model."""
        if n < self._rivals or (n < self._servers and self._feeds_back):
            usual = 1.15 if abs(load) < 0.3 else 1.5
            flat = before is not None and abs(load - before) < max(0.05 * abs(load), 1e-3) * math.log(pace)
            return min(pace**2, 4.0) if flat else usual
        if n < self._servers or self._saturation.abandonment(self._own):
            return 1.03 if abs(load) < 0.3 and n < 1e7 else 1.2 if abs(load) < 3 else 3.0
        return math.inf

    def _is_barrier(self, width: int) -> bool:
        """Whether the population stops at a stretch in which nobody comes."""
        saturation, sources = self._saturation, self._saturation.network.sources.values()
        alone = not (saturation.around.elements & saturation.limits.keys()) - {self._own[0]}
        return alone and width >= max(max(source.batch) for source in sources)

    def _is_out_of_range(self, n: float) -> bool:
        hull = self._variation.hull(n, n)
        return any(hull[tree][0] > HUGE for tree in self._variation.trees)

    def _balance(self, n: float) -> Balance:
        crowd = Crowd({self._own: n}, dict([self._own]))
        if self._solved is None or not self._same_chain(self._solved[0], n):
            self._chains += 1
            try:
                self._solved = n, self._saturation.balance(crowd)
            except (ModelError, NotSolved) as error:
                raise not_known(self._own[0], f"at {n:,.0f} customers, the model fails ({error})") from None
        at, balance = self._solved
        if self._servers:
            balance = replace(
                balance, outflow=balance.outflow * (min(n, self._servers) / min(at, self._servers))
            )
        return self._saturation.with_impatience(balance, crowd)

    def _same_chain(self, earlier: float, n: float) -> bool:
        moving = earlier < self._rivals or (earlier < self._servers and self._feeds_back)
        return earlier == n or (earlier < n and not moving and self._variation.is_constant(earlier, n))
