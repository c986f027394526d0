"""A simulation of the long run: it finds its warm-up, and goes on until its goal is met or the time is up.

The replications are checked whenever they have about doubled. At least their first sixteenth is left out, and
more while the oldest stretch differs from the rest. What is checked, and when, never depends on a clock.
"""

import math
import time
from collections.abc import Callable
from functools import reduce
from operator import add

import numpy as np

from macom.analysis.engines.simulation.replications import (
    Replications,
    TooManyCustomers,
    program_for,
)
from macom.analysis.engines.simulation.sample import Sample, Stretch, populations, trends
from macom.analysis.engines.simulation.scales import Scales
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.machine import rows
from macom.compiler.machine.simulator_program import Observed
from macom.runtime.errors import NotKnown, Overloaded
from macom.runtime.progress import Progress

Goal = Callable[[], float]
"""The largest relative half-width that matters, in the experiment's present sample."""

PRECISION, TIME, RUNNING = "precision", "time", "running"
_EVENTS_IN_A_ROUND = 1_500_000
_LONG_QUEUE = 1_000


class Experiment:
    """`stopped` says why it ended, `error` is the goal's value, and `drifting` has unsettled stations."""

    def __init__(self, bounds: Bounds, settings: Settings, observed: Observed, progress: Progress) -> None:
        self.program = program_for(bounds, observed)
        self._bounds, self._settings, self._progress = bounds, settings, progress
        self._replications = Replications(self.program, settings.seed)
        self._stretches: list[Stretch] = []
        self._open: Stretch | None = None
        self._scales, self._step, self._judged_at = Scales(bounds), 0.0, 0.0
        self._growing = np.zeros(len(bounds.network.stations), int)
        self.sample: Sample
        self.stopped, self.error, self.seconds, self.services = RUNNING, math.inf, 0.0, 0
        self.drifting: list[str] = []

    @property
    def at_rest(self) -> bool:
        """Whether nothing could happen during the sample, or ever again."""
        return self._replications.rest <= self.sample.kept.start

    def run(self, goal: Goal, seconds: float, interim: Callable[[], None] | None = None) -> None:
        """Go on for at most so many seconds in all. Raises Overloaded, and NotKnown if it has not settled."""
        if not self._step:  # this compiles, off the clock
            schedule = self._bounds.network.schedule
            # The first stretch is never kept, and it takes in all of a schedule.
            self._step = max(self._replications.first_step(), schedule.period if schedule else 0.0)
        began, shown = time.perf_counter() - self.seconds, 0.0
        self.stopped, self.error = RUNNING, math.inf
        wanted = self._judged(goal) if self._stretches else 2.0

        def goes_on() -> bool:
            self.seconds = time.perf_counter() - began
            precision = f"to within {self.error:.1%}" if self.error < 1 else "until there is enough to tell"
            share = max(
                self.seconds / seconds, (self._settings.precision / self.error) ** 2 if self.error else 0
            )
            self._progress(f"Simulating {precision}", min(share, 1.0))
            # It takes two stretches after the first to see a drift.
            return self.seconds < seconds or sum(own.start > 0 for own in self._stretches) < 2

        while wanted > 1:
            end = self._in_periods(self._replications.now * min(max(1.15 * wanted, 1.25), 2) or self._step)
            while self._replications.now < end and self._advance(end, goes_on):
                if interim and self._stretches and self.seconds > max(1.3 * shown, shown + 0.2):
                    self._show(goal, interim)
                    shown = self.seconds
            wanted = self._judged(goal)
            if wanted > 1 and not goes_on():
                break
        self.stopped = TIME if wanted > 1 else PRECISION
        if self.drifting:
            raise _unsettled(self.drifting[0], f"after {self.seconds:.2g} s")
        self.error = goal()

    def _in_periods(self, time: float) -> float:
        """A run stops only at the end of a period, so that every interval counts as often."""
        schedule = self._bounds.network.schedule
        return (
            math.ceil(time / schedule.period - 1e-9) * schedule.period
            if schedule and schedule.repeat
            else time
        )

    def _stretch(self, start: float, counters: np.ndarray) -> Stretch:
        if not self.program.banks:
            return Stretch(start, self._replications.now, counters)
        banks = counters.reshape(len(counters), -1, self.program.size)
        banks[:, 1] += banks[:, 0]  # the next period has just begun
        return Stretch(start, self._replications.now, banks[:, 1:].sum(axis=1), banks[:, 1:-1])

    def _sample_of(self, kept: Stretch) -> Sample:
        return Sample(self.program, self._scales, kept, self._settings.confidence)

    def _show(self, goal: Goal, interim: Callable[[], None]) -> None:
        """Being watched must not change the run, so all is put back."""
        sample, error = self.sample, self.error
        self.sample = self._sample_of(sample.kept + self._open if self._open else sample.kept)
        self.error = goal()
        interim()
        self.sample, self.error = sample, error

    def _advance(self, end: float, goes_on: Callable[[], bool]) -> bool:
        replications, start, events = self._replications, self._replications.now, self._replications.events
        try:
            counters = replications.advance(
                end if end < start + 1.3 * self._step else self._in_periods(start + self._step), goes_on
            )
        except TooManyCustomers as crowd:
            if self._bounds.stations.get(crowd.station) != math.inf:
                raise
            # One long burst or service can fill the room, so this proves no overload.
            raise _unsettled(crowd.station, f"at {crowd.customers:,} customers") from None
        if counters is None:
            return False
        stretch = self._stretch(start, counters)
        counters = stretch.counters
        self._open = self._open + stretch if self._open else stretch
        self.services += int(
            counters[:, self.program.tables["station_classes"]["counters"] + rows.COMPLETIONS].sum()
        )
        length, events = stretch.end - start, max(replications.events - events, 1)
        self._step = min(length * _EVENTS_IN_A_ROUND / events, 4 * max(length, self._step))
        return True

    def _judged(self, goal: Goal) -> float:
        """Close the open stretch, and give the factor by which the replications should yet grow."""
        if self._open and self._stretches and self._open.end < 1.2 * self._open.start:
            self._stretches[-1] += self._open  # too short to be compared with
        elif self._open:
            self._stretches.append(self._open)
            self._note_growth()
        self._open, now = None, self._replications.now
        kept = self._stretches = [own for own in self._stretches if own.end > now / 8]
        while len(kept) > 2 and any(
            self._trends(kept[:1], kept[1:], 0.05, whole).any() for whole in (False, True)
        ):
            del kept[0]
        if kept[0].start == 0 and len(kept) > 1:
            kept = kept[1:]
        names = list(self._bounds.network.stations)
        moving = self._trends(kept[:-1], kept[-1:], 1e-4) if len(kept) > 1 else np.zeros(len(names))
        self.drifting = [names[at] for at in np.argsort(-moving, kind="stable") if moving[at]]
        self.sample = self._sample_of(reduce(add, kept))
        if now > 1e250 or (self.at_rest and not self.drifting):
            return 0.0
        if self.drifting or not self._stretches[0].start or self.sample.shortfall > 2:
            return 2.0
        # Working out the figures takes as long as many events, so it waits while the goal is plainly far off.
        foretold = self.error**2 * self._judged_at / self.sample.time / self._settings.precision**2
        if not 8 < foretold < math.inf or self.sample.time > 16 * self._judged_at:
            self.error, self._judged_at = goal(), self.sample.time
            foretold = min(self.error / self._settings.precision, 1e9) ** 2
        return max(self.sample.shortfall, foretold)

    def _trends(
        self, earlier: list[Stretch], later: list[Stretch], chance: float, whole: bool = False
    ) -> np.ndarray:
        """Of each station, or of the `whole` network, in which many small changes add up."""
        first, second = (
            np.average(
                [populations(self.program, own) for own in part],
                axis=0,
                weights=[own.end - own.start for own in part],
            )
            for part in (earlier, later)
        )
        if whole:
            first, second = first.sum(axis=1, keepdims=True), second.sum(axis=1, keepdims=True)
        return trends(first, second, chance, self._settings.precision / 10)

    def _note_growth(self) -> None:
        """Refuse a queue that has grown in proportion to the time, in every replication, again and again."""
        if len(self._stretches) < 2:
            return
        before, after = self._stretches[-2:]
        earlier, later = populations(self.program, before), populations(self.program, after)
        linear = 1 + 0.8 * ((after.start + after.end) / (before.start + before.end) - 1)
        rising = (later > earlier).all(axis=0) & (later.mean(axis=0) > linear * earlier.mean(axis=0))
        self._growing = (self._growing + 1) * rising
        # What drains elsewhere, a source's present phase or one long service may be all that makes it grow.
        passing = bool((self._trends([before], [after], 1e-2) < 0).any())
        passing = passing or self._sample_of(after).foreseen_shortfall > 1
        for name, times, number in zip(
            self._bounds.network.stations, self._growing, later.mean(axis=0), strict=True
        ):
            if times >= 3 and number > _LONG_QUEUE and not passing and self._grows_for_good(name, number):
                raise Overloaded(
                    f"{self._bounds.network.kinds[name].capitalize()} '{name}' is overloaded: its queue kept "
                    f"growing in the simulation, and still did at {number:,.0f} customers. "
                    "Add servers, lower the traffic, or give it a capacity."
                )

    def _grows_for_good(self, name: str, number: float) -> bool:
        """Whether nothing in the model can turn a queue that is growing at this length."""
        bounds, network = self._bounds, self._bounds.network
        station, trees = network.stations[name], state_expressions(network)
        impatient = station.has_waiting and all(
            station.demands[c].abandonment for c in network.visitors[name]
        )
        if bounds.stations[name] < math.inf or impatient or number < 2 * station.servers:
            return False
        if trees and any(any(own.initial) for own in network.stations.values()):
            return False
        return all(map(bounds.crowded(bounds.classes_at(name), int(number / 2)).ignores_region, trees))


def _unsettled(name: str, when: str) -> NotKnown:
    return NotKnown(
        f"The long run is not known: the number at '{name}' had not settled {when}. It may be "
        "overloaded, or slow to settle. Allow more time with max-seconds, lower its load, or give it a "
        "capacity."
    )
