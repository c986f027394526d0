"""Simulated waiting and sojourn times, from counts in bins that are about 1% wide."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from macom.analysis.engines.simulation.sample import Sample
from macom.compiler.machine import simulator as sim
from macom.measures.estimates import as_array
from macom.measures.jackknife import Replicated, complement, deviation_from, estimates
from macom.measures.passage import CURVE_POINTS, Passage
from macom.measures.results import Array, TimeDistribution
from macom.modelworld.network.journeys import Journey


class Times:
    """The waits, sojourns or journeys of some classes. Arrays have the rows of `Sample.rates`."""

    @classmethod
    def at(cls, station: str, only: int | None, until_service: bool, sample: Sample) -> "Times":
        program = sample.program
        classes = [c for c in program.network.visitors[station] if only in (None, c)]
        usual = max((program.network.stations[station].service(c).mean for c in classes), default=0.0)
        places = [program.timed[(station, c), until_service] for c in classes]
        prompt = until_service and program.layout.bounds.nobody_waits(station)
        return cls(sample, places, program.observed.times[station, until_service], usual, not prompt)

    @classmethod
    def of(cls, journey: Journey, sample: Sample) -> "Times":
        program, kind = sample.program, (journey.origin, journey.to_success)
        places = [program.travelled[*kind, c] for c in journey.classes(program.network)]
        own = cls(sample, places, program.observed.journeys[kind], 0.0, True)
        own._may_never_end = journey.to_success and journey.origin is None
        return own

    def __init__(
        self,
        sample: Sample,
        places: list[tuple[int, int]],
        thresholds: tuple[float, ...],
        usual: float,
        can_be_delayed: bool,
    ) -> None:
        """Each place is a class's first counter, and its lowest bin."""
        self._sample, self._thresholds, self._usual = sample, thresholds, usual
        self._can_be_delayed, self._may_never_end = can_be_delayed, False
        counts = np.zeros((sample.count + 1, sim.FIRST_BIN + sim.BINS + len(self._thresholds)))
        lowest = places[0][1] if places else 0
        for first, _ in places:
            counts += sample.rates[:, first : first + counts.shape[1]]
        self._edges = ((lowest + np.arange(sim.BINS + 1)) << (52 - sim.BIN_BITS)).view(np.float64)
        self._edges[0] = 0
        self._at_once, self._never = counts[:, sim.AT_ONCE], counts[:, sim.NEVER_SERVED]
        self._sums = counts[:, sim.SUM], counts[:, sim.SQUARES]
        self._in_vain = counts[:, sim.SUM_IN_VAIN]
        self._bins, self._over = (
            counts[:, sim.FIRST_BIN :][:, : sim.BINS],
            counts[:, sim.FIRST_BIN + sim.BINS :],
        )
        self._beyond = (
            np.cumsum(np.pad(self._bins, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1] + self._never[:, None]
        )
        self.any_came = bool(self.total(False)[0]) or not places  # if any can

    def total(self, given_delay: bool) -> Array:
        return self._beyond[:, 0] + (0 if given_delay else self._at_once)

    def tail(self, time: float, given_delay: bool) -> Replicated:
        total, unsure = np.maximum(self.total(given_delay), 1e-300), 0.0
        if time in self._thresholds:
            beyond = self._over[:, self._thresholds.index(time)] + self._never
        else:
            at = min(int(np.searchsorted(self._edges, time, "right")) - 1, sim.BINS - 1)
            left = max((self._edges[at + 1] - time) / (self._edges[at + 1] - self._edges[at]), 0.0)
            beyond, unsure = (
                self._beyond[:, at + 1] + left * self._bins[:, at],
                self._lump(at) * (0 < time < math.inf),
            )
        shares = np.minimum(beyond / total, 1)
        certain = (
            not self._can_be_delayed
            or (given_delay and not time)
            or (time == math.inf and not self._never[0] and not self._may_never_end)
        )
        found = Replicated.of(
            shares,
            self._sample.factor,
            0 if certain else self._sample.unseen(total[0] * self._sample.time),
            True,
        )
        unseen = math.copysign(abs(found.unseen) + unsure / total[0], 0.5 - found.point)
        return Replicated(found.point, found.left_out, found.factor, unseen, True)

    def quantile(self, p: float, given_delay: bool) -> Replicated:
        """Its interval reaches at least as far as the tail's own interval allows this share (Woodruff)."""
        sample, total = self._sample, np.maximum(self.total(given_delay), 1e-300)
        tails = np.minimum(self._beyond / total[:, None], 1)
        unseen = sample.unseen(total[0] * sample.time) * self._can_be_delayed
        halves: Any = estimates(tails[0], tails[1:], sample.factor, unseen, True).half_widths
        found = np.array([self._reaching(tail, 1 - p)[0] for tail in tails])
        point, least, most = found[0], 0.0, 0.0
        if p:
            least = self._reaching(np.minimum.accumulate(np.minimum(tails[0] - halves, 1)), 1 - p)[1]
            most = self._reaching(np.maximum.accumulate((tails[0] + halves)[::-1])[::-1], 1 - p)[2]
        if point == math.inf:
            return Replicated(point, found[1:], sample.factor, math.inf if least < point else 0.0)
        shown = Replicated(point, found[1:], sample.factor).half_width
        further = max(point - least, most - point)
        return Replicated(point, found[1:], sample.factor, shown - further if further > shown else 0.0)

    def mean(self) -> Replicated:
        means = self._sums[0] / np.maximum(self.total(False), 1e-300)
        return Replicated.of(means, self._sample.factor, 0.0, False, 1.0, self._sample.ends)

    def any_done(self) -> bool:
        return bool(self._at_once[0] or self._bins[0].any())

    def mean_if_done(self) -> Replicated:
        done = np.maximum(self._at_once + self._bins.sum(axis=1), 1e-300)
        means = np.maximum(self._sums[0] - self._in_vain, 0) / done
        return Replicated.of(means, self._sample.factor, 0.0, False, 1.0, self._sample.ends)

    def deviation(self) -> Replicated:
        sample, total = self._sample, np.maximum(self.total(False), 1e-300)
        means, squares = (own / total for own in self._sums)
        chance = sample.unseen(total[0] * sample.time) * self._can_be_delayed
        return deviation_from(means, squares, sample.factor, chance, max(means[0], self._usual))

    def _reaching(self, tail: Array, share: float) -> tuple[float, float, float]:
        """Where a tail, given at the edges, falls to this share: as estimated, at the least, and at most."""
        if tail[0] <= share:
            return 0.0, 0.0, 0.0
        if (at := int((tail > share).sum()) - 1) == sim.BINS:
            return math.inf, math.inf, math.inf
        low, high = self._edges[at : at + 2].tolist()
        if self._lump(at) or at in (0, sim.BINS - 1):
            return (low + high) / 2, low, high if at < sim.BINS - 1 else math.inf
        time = low + (high - low) * float((tail[at] - share) / (tail[at] - tail[at + 1]))
        return time, time, time

    def end(self) -> float:
        """A time that few of those who wait, and are served, exceed."""
        served = self._beyond[0] - self._never[0]
        return (
            float(f"{self._edges[min(int((served > 1e-3 * served[0]).sum()) + 1, sim.BINS)]:.2g}")
            if served[0]
            else 1.0
        )

    def _lump(self, at: int) -> float:
        """What a bin holds beyond its neighbours, by more than chance. It may all lie at one time."""
        own, usual = (
            self._bins[0, at],
            np.mean([self._bins[0, n] for n in (at - 2, at + 2) if 0 <= n < sim.BINS]),
        )
        return (
            float(own - usual) if own - usual > 0.5 * usual + 5 * math.sqrt(own / self._sample.time) else 0.0
        )


@dataclass(frozen=True)
class SimulatedPassage(Passage):
    """`times(error)` gives the times of a sample that was run, if need be, until that error was small."""

    times: Callable[[Callable[[Times], float]], Times] = field(kw_only=True)

    def exists(self, given_delay: bool = False) -> bool:
        return bool(self.times(lambda own: 0.0 if own.any_came else math.inf).total(given_delay)[0])

    def share_beyond(self, time: float) -> float:
        return self.times(lambda own: own.tail(time, False).relative).tail(time, False)

    def share_within(self, time: float) -> float:
        return complement(
            self.times(lambda own: complement(own.tail(time, False)).relative).tail(time, False)
        )

    def quantile(self, p: float, given_delay: bool = False) -> float:
        return self.times(lambda own: own.quantile(p, given_delay).relative).quantile(p, given_delay)

    def mean(self) -> float:
        return self.times(lambda own: own.mean().relative).mean()

    def mean_if_done(self) -> float | None:
        own = self.times(lambda own: own.mean_if_done().relative)
        return own.mean_if_done() if own.any_done() else None

    def deviation(self) -> float:
        return self.times(lambda own: own.deviation().relative).deviation()

    def distribution(
        self, times: Sequence[float] | Array | None, given_delay: bool = False, floor: float = 0.0
    ) -> TimeDistribution:
        def height_error(own: Times) -> float:
            top = own.tail(0.0, given_delay).point
            return own.tail(own.end() / 8, given_delay).half_width / top if top else 0.0

        own = self.times(height_error)
        times = np.linspace(0, own.end(), CURVE_POINTS) if times is None else np.array(times, float, ndmin=1)
        tails = [own.tail(time, given_delay) for time in times.tolist()]
        return TimeDistribution(times, as_array(list(map(complement, tails))), as_array(tails))

    def told_to(self, borrow: Callable[[Callable[[], Any]], Any]) -> "Passage":
        return replace(self, times=lambda error: borrow(lambda: self.times(error)))
