"""A network as tables for the simulator, with what is to be observed in it."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds
from macom.compiler.machine import simulator as sim
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.rows import NONE
from macom.modelworld.expressions.syntax import Expression, Number, names_in
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import ResolvedChange
from macom.modelworld.network.times import GeneralTime, Time, exponential

_MOST_HELD = 20_000
# The populations that all listed distributions together have room for, and that each has at least.
_LISTED, _LEAST_LISTED = 20_000, 150


@dataclass(frozen=True)
class Observed:
    """What a simulation counts besides the figures.

    `means` are expressions to average, and `spreads` those to count by value, each with its number of values.
    `times` has, for each station and whether its waits or its sojourns, the times to count exactly up to.
    `journeys` has the same for each origin of a `Journey`, and whether it is to success.
    With `by_interval`, each interval of the schedule gets a bank of all the counters.
    """

    means: frozenset[Expression] = frozenset()
    spreads: Mapping[Expression, int] = field(default_factory=dict)
    times: Mapping[tuple[str, bool], tuple[float, ...]] = field(default_factory=dict)
    journeys: Mapping[tuple[str | None, bool], tuple[float, ...]] = field(default_factory=dict)
    by_interval: bool = False

    def covers(self, other: "Observed") -> bool:
        return (
            other.means <= self.means
            and other.spreads.keys() <= self.spreads.keys()
            and other.times.keys() <= self.times.keys()
            and other.journeys.keys() <= self.journeys.keys()
        )


class _Counts(Layout):
    """Only the counts that conditions can see. Phases and places are kept with the individuals."""

    by_phase_and_place = False

    def __init__(self, bounds: Bounds, extended: bool) -> None:
        self.extended = extended
        super().__init__(bounds, dict.fromkeys(bounds.unbounded, MAX_COUNT))

    def most_served(self, name: str) -> int:
        most = super().most_served(name)
        return min(most, max(_MOST_HELD // len(self.holders), 1)) if name in self.holders else most

    def _add_gauges(self) -> dict[str, int]:
        network = self.network
        names = (*network.forks, *network.joins, *[""] * bool(network.forks))
        return {name: self._add(name, "gauge", "", MAX_COUNT) for name in names}

    def _pack(self) -> None:
        self.bits = self.word = self.shift = [0] * len(self.slots)
        self.plain_words = self.plain_bits = self.tagged_words = 0


def _is_erlang(time: Phases) -> bool:
    rate = time.exits[-1]
    return bool(
        time.alpha[0] == 1
        and not time.exits[:-1].any()
        and np.array_equal(time.moves, rate * np.eye(time.order, k=1))
    )


class SimulatorProgram(Program):
    """There are `size` counters. `spans` is as in a tally, and the rest says where each thing is counted."""

    records = sim.Simulator, sim.ExtendedSimulator
    table_names = (*Program.table_names, "source_times", "class_times", "paced", "values", "change_times")
    table_names += ("journeys", "journey_counts")
    table_names += ("first_reader", "first_holder", "lists", "stream_names")

    def __init__(self, bounds: Bounds, observed: Observed, crowded: float) -> None:
        """`crowded` is about the most customers that are expected in any station."""
        self.observed, self._crowded = observed, crowded
        self.spans: dict[int, tuple[int, int]] = {}
        self.sums: dict[StationClass, int] = {}
        self.probes: dict[str, int] = {}
        self.watched: dict[Expression, int] = {}
        self.timed: dict[tuple[StationClass, bool], tuple[int, int]] = {}
        self.travelled: dict[tuple[str | None, bool, int], tuple[int, int]] = {}
        self.size = self._first_end = 0
        holders = (name for name in bounds.network.stations if bounds.refusals.blocking(name) == "hold")
        self._phase_by_phase = any(map(bounds.refusals.may_find_no_station, holders))
        super().__init__(_Counts(bounds, bool(observed.journeys)))
        slots = self.tables["slots"]
        for slot, (start, length) in self.spans.items():
            slots["time_counters"][slot], slots["seen_counters"][slot], slots["top"][slot] = (
                start,
                start + length,
                length - 1,
            )

    def machine(self) -> np.ndarray:
        machine, layout = super().machine(), self.layout
        for name, table in (("queue", "queues"), ("stream", "stream_names")):
            machine[f"{name}_count"] = len(self.tables[table])
        held = 0 if layout.held_count == NONE else layout.slots[layout.held_count].most
        capped = any(layout.most_served(name) < Layout.most_served(layout, name) for name in layout.holders)
        machine["held_room"], machine["counting"] = held + (not capped), True
        machine["phase_by_phase"] = self._phase_by_phase
        if layout.extended:
            machine["surplus"], machine["change_count"] = (
                layout.gauges.get("", NONE),
                len(self.tables["mode_changes"]),
            )
            machine["journey_count"] = len(self.observed.journeys)
            machine["first_clock"] = 2 * len(self.network.sources) + len(self.network.stations)
        if schedule := self.network.schedule:
            machine["interval_count"], machine["repeats"] = schedule.count, schedule.repeat
            machine["first_end"], machine["value_count"] = self._first_end, len(schedule.values)
            machine["code_count"], machine["bank_size"] = (
                len(self.tables["code"]),
                self.size * bool(self.banks),
            )
        machine["step_room"] = (
            1 + held + max((max(own.batch) for own in self.network.sources.values()), default=0)
        )
        return machine

    @property
    def banks(self) -> int:
        """After the ordinary counters: one for each interval, and a spare one."""
        schedule = self.network.schedule
        return schedule.count + 1 if schedule and self.observed.by_interval else 0

    def _needs(self) -> dict[str, int]:
        starting = sum(sum(station.initial) for station in self.network.stations.values())
        return super()._needs() | {
            "counters": self.size * (1 + self.banks),
            "timers": starting + 50_000 + int(min(2 * self._crowded, 1e6)),
        }

    def _add_tables(self) -> None:
        for name in self.network.kinds:
            self._stream(name)
        super()._add_tables()
        self.size = self.counter_count
        for name in self.network.sources:
            self._add_source_times(name)
        for own in self.station_class:
            self._add_class_times(*own)
        for journey in self.observed.journeys:
            self._add_journey(*journey)
        self._add_paces()
        for pool in self.network.pools:
            stations = enumerate(self.network.stations.items())
            holders = [at for at, (_, own) in stations if any(pool in demand.holds for demand in own.demands)]
            self._extend("first_holder", [self._extend("lists", holders)[0]])
        self._extend("first_holder", [len(self._rows["lists"])])
        self._add_spans()
        if schedule := self.network.schedule:
            values = (value for at in range(schedule.count) for value in schedule.values_in(at).values())
            self._first_end = self._extend("values", [*schedule.starts[1:], *values])[0]

    def _add_watches(self) -> None:
        """They come after those of what is observed, in `_add_paces`."""

    def _timing_of(self, change: ResolvedChange, mode: str, number: int) -> dict[str, Any]:
        self._extend("change_times", [self._time(change.after, mode, number)])
        return {}

    def _add_spans(self) -> None:
        counted = [
            at for at, slot in enumerate(self.layout.slots) if slot.role in ("population", "number", "used")
        ]
        share = len(counted) or 1
        room = int(
            max(_LISTED // share // (1 + self.banks // 4), _LEAST_LISTED, min(2 * self._crowded, 3e5 / share))
        )
        for at in counted:
            slot = self.layout.slots[at]
            length = slot.most + 1 if slot.most < room else 1 if slot.role == "used" else room
            self.spans[at] = self._more_counters(2 * length), length

    def _more_counters(self, number: int) -> int:
        self.size += number
        return self.size - number

    def _stream(self, *name: object) -> int:
        digest = hashlib.blake2b(repr(name).encode(errors="replace"), digest_size=8).digest()
        return self._extend("stream_names", [int.from_bytes(digest, "little", signed=True)])[0]

    def _time(self, time: Time | None, *name: object) -> tuple[Any, ...]:
        """A `TimeRow`."""
        stream = self._stream(*name)
        if time is None:
            return sim.NEVER, 0.0, 0.0, 0, 0, 0, stream
        if isinstance(time, GeneralTime):
            values = self._extend("values", np.sort(time.values).tolist())
            return getattr(sim, time.type.upper()), time.first, time.second, *values, 0, stream
        kind = (
            sim.EXPONENTIAL
            if time.order == 1
            else sim.ERLANG
            if _is_erlang(time) and not self._phase_by_phase
            else sim.PHASES
        )
        mean = 0.0 if kind == sim.PHASES else 1 / time.exits[-1]
        return (
            kind,
            time.order,
            mean,
            *self._shares(time.alpha),
            self._phases(time.moves, time.exits[:, None]),
            stream,
        )

    def _add_source_times(self, name: str) -> None:
        source = self.network.sources[name]
        process = source.process
        if source.gaps or process.order == 1 or not process.rate:
            gaps = self._time(
                source.gaps or (exponential(1 / process.rate) if process.rate else None), name, "gaps"
            )
        else:
            starts, moves = self._shares(process.stationary), self._phases(process.moves, process.arrivals)
            gaps = sim.PHASES, 0.0, 0.0, *starts, moves, self._stream(name, "gaps")
        if source.gaps:
            self.seeing_time_averages.discard(name)
        probed = name not in self.seeing_time_averages and self.layout.bounds.refusals.may_lose_arrivals(name)
        self.probes[name] = self._more_counters(1)
        speed = source.speed.value if isinstance(source.speed, Number) else 1.0
        probes = self._time(exponential(1 / (process.rate * speed or 1)) if probed else None, name, "probes")
        self._add("source_times", gaps=gaps, probes=probes, probe_counter=self.probes[name])

    def _add_class_times(self, name: str, c: int) -> None:
        station, label = self.network.stations[name], self.network.classes[c]
        demand = station.demands[c]
        patience = demand.patience or (exponential(1 / demand.abandonment) if demand.abandonment else None)
        self.sums[name, c] = self._more_counters(sim.TIME_SUMS)
        self._add(
            "class_times",
            service=self._time(demand.general or demand.service, name, label, "service"),
            patience=self._time(patience, name, label, "patience"),
            sums=self.sums[name, c],
            waits=self._time_counts(name, c, True),
            sojourns=self._time_counts(name, c, False),
        )

    def _time_counts(self, name: str, c: int, until_service: bool) -> tuple[int, ...]:
        """A `TimeCounts`. The bins lie around the station's mean service time, alike for all its classes."""
        if (thresholds := self.observed.times.get((name, until_service))) is None:
            return NONE, 0, 0, 0
        station = self.network.stations[name]
        speed = station.speed.value if isinstance(station.speed, Number) and station.speed.value else 1.0
        usual = min(station.service(own).mean for own in self.network.visitors[name]) / speed
        counts = self._bins(self._usual_time() if station.line else usual, thresholds)
        self.timed[(name, c), until_service] = counts[:2]
        return counts

    def _bins(self, usual: float, thresholds: tuple[float, ...]) -> tuple[int, int, int, int]:
        lowest = (math.frexp(usual)[1] + 1023 - sim.OCTAVES * 2 // 5) << sim.BIN_BITS
        counters = self._more_counters(sim.FIRST_BIN + sim.BINS + len(thresholds))
        return counters, lowest, *self._extend("values", list(thresholds))

    def _add_journey(self, origin: str | None, to_success: bool) -> None:
        network, first = self.network, len(self._rows["journey_counts"])
        for c in range(len(network.classes)):
            counts = NONE, 0, 0, 0
            if c in Journey(origin, None).classes(network):
                counts = self._bins(self._usual_time(), self.observed.journeys[origin, to_success])
                self.travelled[origin, to_success, c] = counts[:2]
            self._extend("journey_counts", [counts])
        index = NONE if origin is None else list(network.stations).index(origin)
        self._add("journeys", origin=index, to_success=to_success, counts=first)

    def _usual_time(self) -> float:
        """The scale of a time that no one service sets."""
        network = self.network
        means = [
            own.service(c).mean
            for name, own in network.stations.items()
            if not own.line
            for c in network.visitors[name]
        ]
        means += [1 / own.process.rate for own in network.sources.values() if own.process.rate]
        return math.exp(sum(map(math.log, means)) / len(means)) if means else 1.0

    def _add_paces(self) -> None:
        network, layout = self.network, self.layout
        trees = [source.speed for source in network.sources.values()]
        readers: list[set[int]] = [set() for _ in layout.slots]
        for name, station in network.stations.items():
            shared = station.discipline == "ps" and (
                station.servers < layout.most[name] or name in layout.staff
            )
            for slot in {layout.population[name], layout.staff.get(name, NONE)} - {NONE} if shared else ():
                readers[slot].add(len(trees))
            self._extend("paced", [shared or not (isinstance(station.speed, Number) and station.speed.value)])
            trees.append(station.speed)
        lengths = dict.fromkeys(sorted(self.observed.means, key=repr), 0) | dict(self.observed.spreads)
        for tree, length in lengths.items():
            self.watched[tree] = self._more_counters(length or 1)
        observed = [(tree, self.watched[tree], length) for tree, length in lengths.items()]
        for watch in (*observed, *self._gauges()):
            self._add_watch(*watch)
            trees.append(watch[0])
        for pace, tree in enumerate(trees):
            for slot in {layout.slot_of(node) for node in names_in(tree)} - {NONE}:
                readers[slot].add(pace)
        self._extend(
            "first_reader",
            [self._extend("lists", sorted(own))[0] for own in readers] + [sum(map(len, readers))],
        )
