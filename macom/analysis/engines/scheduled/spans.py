"""The figures and times of one interval, or of the whole period."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from macom.analysis.engines.scheduled.cohorts import Cohort, Followed
from macom.analysis.engines.scheduled.courses import mean_in
from macom.analysis.engines.scheduled.periods import Stretch
from macom.analysis.engines.scheduled.stages import Stages
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.listing import count_turn
from macom.compiler.generation.tagging import stay_machines
from macom.compiler.generation.tallying import Tally, added, tally
from macom.compiler.generation.travelling import journey_machines
from macom.measures.counts import counts_of
from macom.measures.figures import Traffic, performance
from macom.measures.finite import joint_over
from macom.measures.passage import Passage
from macom.measures.results import Array, Performance, TimeDistribution
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.journeys import Journey
from macom.runtime.errors import TooLarge

Kind = tuple[str | None, int, bool | None]
"""A time that is followed: a station, a class, and whether only until service. With None for that, it is a
journey from this origin."""

# Each point of a curve takes a quadrature in every interval, so it has few, to the accuracy of a plot.
_CURVE_POINTS, _CURVE_TOLERANCE = 33, 1e-3


class Tagging:
    """The tagged chains of a network, each made when it is first needed."""

    def __init__(self, plain: Stages) -> None:
        self._plain, self._followed = plain, dict[Kind, Followed]()
        self.too_large: dict[Kind, str] = {}

    def __getitem__(self, kind: Kind) -> Followed:
        if kind not in self._followed:
            (station, c, until_service), program = kind, self._plain.ground.program
            if until_service is None or station is None:
                machines = journey_machines(program, station, c)
            else:
                machines = stay_machines(program, station, c, until_service)
            self._followed[kind] = Followed(self._plain, *machines)
        return self._followed[kind]


class Interval:
    """What is worked out of one interval, and shared with the period."""

    def __init__(self, number: int, stretch: Stretch, tagging: Tagging, tolerance: float) -> None:
        self.stretch, self.duration = stretch, stretch.start.stage.ground.duration(number)
        self.cohort: Callable[[Kind], Cohort] = cache(
            lambda kind: Cohort(tagging[kind], number, stretch, tolerance)
        )
        self.shares: Callable[[Kind, float, float], Array] = cache(
            lambda kind, time, accuracy: self.cohort(kind).shares(time, accuracy)
        )

    @cached_property
    def tally(self) -> Tally:
        """Its events and its times in all."""
        integral, before = self.stretch.integral, self.stretch.before
        found = [tally(integral.space, integral.weights)]
        if before:
            space = replace(before.space, program=integral.stage.program)
            found.append(tally(space, before.weights, count_turn))
        return added(found)


class _CohortPassage(Passage):
    def distribution(
        self, times: Sequence[float] | Array | None, given_delay: bool = False, floor: float = 0.0
    ) -> TimeDistribution:
        times = np.linspace(0, self._end(), _CURVE_POINTS) if times is None else times
        return super().distribution(times, given_delay, floor)

    def _end(self) -> float:
        end = self.typical
        while end < 1e3 * self.typical and self.shares_at(np.array([end, end]), math.inf)[0, 0] > 1e-3:
            end *= 1.6
        return float(f"{end:.2g}")


def _service_alone(bounds: Bounds, name: str, c: int) -> float | None:
    """The mean time from the start of a service until the customer leaves, if nothing else affects that."""
    station = bounds.network.stations[name]
    if station.line:
        return 0.0
    shared = (station.discipline == "ps" and station.servers < math.inf) or station.interrupts or station.bulk
    steady = isinstance(station.speed, Number) and station.speed.value
    if shared or not steady or bounds.refusals.blocking(name) != "lose":
        return None
    return None if station.discipline == "ps" and station.staff else station.service(c).mean / steady


class Span(Solution):
    """Some intervals together. Its times are those of the customers who come in them."""

    def __init__(
        self, whole: Solution, bounds: Bounds, tagging: Tagging, parts: list[Interval], tolerance: float
    ) -> None:
        super().__init__()
        self.network, self.report, self.progress = bounds.network, whole.report, whole.tell
        self._whole, self._bounds, self._tagging, self._parts = whole, bounds, tagging, parts
        self._duration, self._tolerance = sum(own.duration for own in parts), tolerance

    @cached_property
    def performance(self) -> Performance:  # type: ignore[override]
        total = added([own.tally for own in self._parts])
        counts = counts_of(replace(total, counters=total.counters / self._duration))
        for (name, c), traffic in counts.traffic.items():
            counts.traffic[name, c] = self._with_times(name, c, traffic)
        return performance(self.network, counts)

    def _with_times(self, name: str, c: int, traffic: Traffic) -> Traffic:
        """Where following the customers takes too much, only a whole period's times are known."""
        if not traffic.admissions:
            return replace(traffic, abandonments=0.0)  # those who give up now came in another interval
        unknown = {} if self.is_steady else dict.fromkeys(("abandonments", "passing_queue_length"), math.nan)
        if not traffic.waits:
            traffic = replace(traffic, abandonments=0.0, passing_queue_length=0.0)
        elif totals := self._totals((name, c, True)):
            waits = sum(own.cohort((name, c, True)).delayed for own in self._parts) / self._duration
            traffic = replace(traffic, waits=waits, passing_queue_length=totals[0], abandonments=totals[2])
        else:
            traffic = replace(traffic, waits=math.nan, **unknown)
        if (service := _service_alone(self._bounds, name, c)) is not None:
            served = max(traffic.admissions - traffic.abandonments, 0.0)
            return replace(traffic, passing_present=traffic.passing_queue_length + served * service)
        if totals := self._totals((name, c, False)):
            return replace(traffic, passing_present=totals[0])
        return traffic if self.is_steady else replace(traffic, passing_present=math.nan)

    def _totals(self, kind: Kind) -> list[float] | None:
        if kind in self._tagging.too_large:
            return None
        ground = self._parts[0].stretch.start.stage.ground
        before = ground.work, ground.states
        try:
            return list(np.sum([own.cohort(kind).totals() for own in self._parts], axis=0) / self._duration)
        except TooLarge:
            ground.work, ground.states = before
            self._tagging.too_large[kind] = (
                f"Following the customers through {self.network.called(kind[0] or '')} takes too many "
                "states, so some of its waits and sojourns are left out. The method simulation estimates "
                "them."
            )
            return None

    def expectation(self, tree: Expression) -> tuple[float, float]:
        mean, size = np.sum([mean_in(own.stretch.integral, tree) for own in self._parts], axis=0)
        return float(mean / self._duration), float(size / self._duration)

    def joint(self, first: str, second: str) -> Array:
        spreads = [own.stretch.integral for own in self._parts]
        parts = [joint_over(own.space, own.weights, first, second) for own in spreads]
        found = np.zeros(np.max([own.shape for own in parts], axis=0))
        for own in parts:
            found[: own.shape[0], : own.shape[1]] += own / self._duration
        rows, columns = np.nonzero(found)
        return found[: rows.max() + 1, : columns.max() + 1]

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        classes = [c for c in self.network.visitors[station] if customer_class in (None, c)]
        return self._passage([(station, c, until_service) for c in classes], until_service)

    def travel(self, journey: Journey) -> Passage:
        kinds: list[Kind] = [(journey.origin, c, None) for c in journey.classes(self.network)]
        return self._passage(kinds, journey.to_success)

    def _passage(self, kinds: list[Kind], to_success: bool) -> Passage:
        pairs = [(own, kind) for own in self._parts for kind in kinds]
        at_once = sum(own.cohort(kind).at_once for own, kind in pairs) / self._duration
        pairs = [(own, kind) for own, kind in pairs if own.cohort(kind).delayed]
        if not (delayed := sum(own.cohort(kind).delayed for own, kind in pairs)):
            return Passage(at_once)

        def shares_at(times: Array, _floor: float) -> Array:
            accuracy = _CURVE_TOLERANCE if len(times) > _CURVE_POINTS // 2 or _floor > 1 else self._tolerance
            found = [[own.shares(kind, time, accuracy) for own, kind in pairs] for time in times.tolist()]
            under_way, done, gone = np.reshape(found, (-1, len(pairs), 3)).sum(axis=1).T / delayed
            return np.array([under_way, done, gone] if to_success else [under_way, done + gone, 0 * gone])

        def moment(power: int) -> float:
            return float(sum(own.cohort(kind).totals(power)[0] for own, kind in pairs) / delayed)

        def moments() -> tuple[float, float]:
            return moment(1), max(moment(2) - moment(1) ** 2, 0.0) if moment(1) < math.inf else math.inf

        return _CohortPassage(
            at_once, delayed / self._duration, self._typical(kinds), shares_at, moments=moments
        )

    def _typical(self, kinds: list[Kind]) -> float:
        """About how long a delay is, from the time that all spend under way in the same intervals."""
        traffic, own = counts_of(added([own.tally for own in self._parts])).traffic, {k[:2] for k in kinds}
        places = [found for place, found in traffic.items() if place in own or kinds[0][2] is None]
        time = math.fsum(found.queue_length if kinds[0][2] else found.present for found in places)
        delayed = math.fsum(part.cohort(kind).delayed for part in self._parts for kind in kinds)
        return time / delayed or self._duration
