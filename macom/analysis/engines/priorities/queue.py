"""A queue with no limit whose classes or servers the embedded chain of M/G/1 does not describe."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.priorities.population import population
from macom.analysis.engines.product_form.independence import independent_mean
from macom.analysis.engines.product_form.marginals import UNLISTED, Marginal
from macom.analysis.engines.service_times.clocks import SHALLOW, TINY, Effort, Ticks
from macom.analysis.engines.single_server.server import Server
from macom.analysis.engines.state_expressions import values_of
from macom.analysis.engines.tails import NOTHING, Tail
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import Array
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.ranges import Box
from macom.modelworld.expressions.syntax import Expression, Name
from macom.modelworld.network.resolved import Network
from macom.runtime.progress import Progress

_LENGTHS = (64, 256, 1024, 2048, 4096, 8192, 16384)
_MOST_WORK, _MOST_WORK_UNASKED = 1e10, 4.5e8  # multiplications in one stretching

Listing = tuple[Array, float, float]
"""The first terms of a distribution, the probability beyond them, and the error of that."""


class RankedQueue(Server):
    knows_classes = False

    def __init__(self, network: Network, name: str, offered: dict[int, float], progress: Progress) -> None:
        super().__init__(network, name, offered, progress)
        self._interrupts = any(delay.is_interrupted for delay in self.delays)
        self.knows_population = self.servers == 1 and self.serves_all_alike and not self._interrupts
        self._listings_known: dict[tuple[int | None, int, float], Listing] = {}
        self._listed = cache(self._unasked_listing)

    def _erlang(self, at: int | None, rest: float) -> Array | None:
        """The distribution, where M/M/c gives it. Raises OutOfReach where nothing does."""
        if self.servers == 1 and (self.has_priorities or not self._interrupts):
            return None
        among = (
            np.ones(len(self.ranks), bool)
            if at is None or not self.has_priorities
            else self.delays[at].in_the_way
        )
        if at is not None and len(set(np.array(self.ranks)[among])) > 1:
            raise OutOfReach
        load = float(self.loads[among].sum())
        share = 1.0 if at is None else float(self.loads[at]) / load
        return Marginal.of(load * self.servers, self.servers).distribution(share, rest)

    def _first_terms(self, at: int | None, effort: Effort) -> Listing:
        if at is None:
            terms, error = population(self, self._interrupts, effort)
            return terms, max(math.fsum([1, *-terms]), 0.0), error + 1e-14
        # Who leaves, leaves behind those of its class who came during its sojourn.
        delay = self.delays[at]
        clock = Ticks(self.times, delay.overtaking, self.rates[at] / self.speed, effort)
        count = delay.count(clock, False)
        return count.exactly, float(count.above[-1]), 0.0

    def _listings(self, at: int | None, negligible: float, work: float) -> Iterator[Listing]:
        """Ever longer ones, as far as the work allows."""
        known = self._listings_known
        with suppress(OutOfReach):
            for length in (own for own in _LENGTHS if 20 * own**2 <= work):
                if (at, length, negligible) not in known:
                    known[at, length, negligible] = self._first_terms(
                        at, Effort(length, negligible, work, self.keep_on)
                    )
                yield known[at, length, negligible]

    def _unasked_listing(self, at: int | None) -> Listing:
        if (known := self._erlang(at, UNLISTED)) is not None:
            return known, max(1 - math.fsum(known), 0.0), 1e-12
        before = 0
        for terms, beyond, error in self._listings(at, SHALLOW, _MOST_WORK_UNASKED):
            if beyond <= error + UNLISTED and (terms[-1] < 1e-3 * UNLISTED or len(terms) == before):
                return terms[: int((np.cumsum(terms[::-1]) > UNLISTED).sum())], 0.0, 0.0
            before = len(terms)
        return terms, beyond, error

    @property
    def left_out(self) -> float:
        return super().left_out if self.knows_population else self._listed(None)[1]

    def cut_short(self) -> dict[int | None, float]:
        own = range(len(self.classes) if self.servers == 1 and self.has_priorities else 0)
        return super().cut_short() | {at: self._listed(at)[1] for at in own}

    def listed(self, at: int | None = None) -> Array | None:
        if at is None and self.knows_population:
            return super().listed()
        try:
            terms, beyond, _ = self._listed(at)
        except OutOfReach:
            return None
        if not len(terms):
            return None
        if not beyond:
            # The mean is known by another way.
            mean = math.fsum(self.traffic(k).present for k in range(len(self.ranks)) if at in (None, k))
            miss = abs(terms @ np.arange(len(terms)) - mean) / max(mean, 1e-3)
            self.error = max(self.error, 1e-12, 0.0 if self.heavy else 10 * float(miss))
        return terms

    def _mean_over(
        self, bounds: Bounds, tree: Expression, name: Name, listing: Listing
    ) -> tuple[float, float, float] | None:
        """The means of the expression and of its size, and its largest size. None if the rest may matter."""
        (terms, beyond, error), length = listing, len(listing[0])
        values = np.broadcast_to(values_of(tree, {name: np.arange(length, dtype=float)}), terms.shape)
        values = np.where(terms > 0, values, np.nan_to_num(values))
        if not np.isfinite(values).all():
            raise NoValue("The expression has no finite value in some state. Leave that case out.")
        mean, size, largest = (
            float(values @ terms),
            float(np.abs(values) @ terms),
            np.abs(values).max(initial=1),
        )
        low, high = Box(lambda _: (length, math.inf)).interval(tree)
        if low == high and abs(low) * error <= 1e-10 * (size + abs(low) * beyond) < math.inf:
            return mean + low * beyond, size + abs(low) * beyond, max(largest, abs(low))
        near = 3 * length // 4
        if not self.heavy and near < length - 1 and terms[-1] <= terms[near] / 2:
            tail = Tail.falling(self.name, (near, length - 1), (length * terms[near], length * terms[-1]))
            if tail.weighted(bounds, tree, {}).beyond(length) <= max(1e-11 * size, NOTHING):
                return mean, size, largest
        return None

    def mean_of(self, bounds: Bounds, tree: Expression, name: Name, at: int | None) -> tuple[float, float]:
        """Of an expression that reads one count: that of the class at this position, or the population."""
        if (terms := self._erlang(at, 1e-305)) is not None:
            if means := independent_mean(bounds, tree, lambda _: terms):
                return means
            raise OutOfReach
        for negligible in (SHALLOW, TINY):
            listings = self._listings(at, negligible, _MOST_WORK)
            if not (
                found := next(
                    filter(None, (self._mean_over(bounds, tree, name, own) for own in listings)), None
                )
            ):
                break
            # The terms that were dropped must not matter either.
            if 1e15 * negligible * found[2] <= max(found[1], 1e15 * TINY):
                return found[:2]
        raise OutOfReach
