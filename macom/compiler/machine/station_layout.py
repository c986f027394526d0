"""The counts that make up the state of the stations and lines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import can_be_interrupted, keeps_order, queues_of, service_places_of
from macom.compiler.machine.record import MAX_SLOTS, WORD_BITS
from macom.compiler.machine.rows import NONE
from macom.modelworld.limits import MAX_COUNT
from macom.runtime.errors import TooLarge


@dataclass(frozen=True)
class Slot:
    """One count of the state. `role` and `detail` say what it counts of the `element`."""

    element: str
    role: str
    detail: str
    most: int


@dataclass(frozen=True)
class ClassSlots:
    """The slots of one class at one station; `phase` is the first of several."""

    number: int
    waiting: int
    blocked: int
    phase: int
    interrupted: int


@dataclass(frozen=True)
class Row:
    """A run of slots."""

    first: int = NONE
    length: int = 0


class StationLayout:
    """The first part of a `Layout`."""

    by_phase_and_place = True

    def __init__(self, bounds: Bounds, limits: Mapping[str, int], roomy: bool) -> None:
        self.bounds, self.network, self.limits = bounds, bounds.network, dict(limits)
        self.slots: list[Slot] = []
        self.holders = [name for name in self.network.stations if bounds.refusals.blocking(name) == "hold"]
        self.most = {
            name: (MAX_COUNT if roomy else limits[name] + bounds.bounded_part(name))
            if bound == math.inf
            else int(bound)
            for name, bound in bounds.stations.items()
        }
        self.population = {
            name: self._add(name, "population", "", self.most[name])
            for name in sorted(self.most, key=lambda name: -self.most[name])
        }
        self.station_classes: dict[StationClass, ClassSlots] = {}
        self.sequences: dict[tuple[str, int], Row] = {}
        self.rosters: dict[str, Row] = {}
        self.staff: dict[str, int] = {}
        self.busy: dict[str, int] = {}
        for name in self.population:
            self._add_station(name)

    def most_of(self, station_class: StationClass) -> int:
        return int(min(self.bounds.station_classes[station_class], self.most[station_class[0]]))

    def most_served(self, name: str) -> int:
        return int(min(service_places_of(self.network, name), self.most[name]))

    def group_size(self, name: str) -> int:
        """The most customers on one server."""
        bulk = self.network.stations[name].bulk
        return int(min(bulk[1], max(self.most[name], 1))) if bulk else 1

    def most_phases(self, name: str) -> int:
        return max(
            (self.network.stations[name].service(c).order for c in self.network.visitors[name]), default=1
        )

    def growing_with(self, name: str) -> list[int]:
        """The slots that count a further waiting customer, at a station of one class."""
        own = self.station_classes[name, self.network.visitors[name][0]]
        interrupted = own.interrupted if self.network.stations[name].starts_at_once else NONE
        return [slot for slot in (own.number, own.waiting, interrupted) if slot != NONE]

    def _most_busy(self, name: str) -> int:
        return int(min(self.network.stations[name].servers, self.most[name]))

    def _last_code(self, name: str) -> int:
        """A group's code has a digit from 1 for each member, in the base of the number of classes."""
        classes, size = len(self.network.visitors[name]), self.group_size(name)
        if classes > 1 and size * math.log2(classes) + self.most_phases(name).bit_length() > WORD_BITS - 2:
            raise TooLarge(
                f"The model is too large: {classes} classes can make up a group of {size:,} at station "
                f"'{name}' in too many ways. Serve fewer together."
            )
        return size if classes == 1 else sum(classes**digits for digits in range(1, size + 1))

    def _add(self, element: str, role: str, detail: str, most: int) -> int:
        if len(self.slots) == MAX_SLOTS:
            raise self._too_long(element)
        self.slots.append(Slot(element, role, detail, most))
        return len(self.slots) - 1

    def _add_row(self, element: str, role: str, length: int, most: int, prefix: str = "") -> int:
        first = len(self.slots)
        for at in range(length):
            self._add(element, role, f"{prefix}{at + 1}", most)
        return first

    def _too_long(self, element: str) -> TooLarge:
        whose = f"station '{element}'" if element in self.most else "the stations that hold customers"
        return TooLarge(
            f"The model is too large: one state needs over {len(self.slots):,} numbers, many for {whose}. "
            "Lower its capacity or its phases, or use the discipline 'random' where classes share a queue."
        )

    def _add_station(self, name: str) -> None:
        network = self.network
        station, classes = network.stations[name], network.visitors[name]
        served = self.most_served(name)
        room = self.most[name] - (0 if station.is_irregular else served)
        listed = station.is_irregular and bool(station.bulk or station.interrupts)
        queue_of = {c: at for at, queue in enumerate(queues_of(network, name)) for c in queue}
        for c in classes:
            most, label = self.most_of((name, c)), network.classes[c] if len(classes) > 1 else ""
            number, waiting, blocked, phase = self.population[name], NONE, NONE, NONE
            if len(classes) > 1:
                number = self._add(name, "number", label, most)
            if station.is_irregular or (len(classes) > 1 and room):
                waiting = self._add(name, "waiting", label, min(most, room))
            interrupted = NONE
            if can_be_interrupted(network, name, queue_of[c]):
                interrupted = self._add(name, "interrupted", label, min(most, self._most_interrupted(name)))
            if self.bounds.refusals.blocking(name) == "hold":
                blocked = self._add(name, "blocked", label, min(most, served))
            if (order := station.service(c).order) > 1 and self.by_phase_and_place and not listed:
                phase = self._add_row(name, "in_phase", order, min(most, served), label and f"{label}_")
            self.station_classes[name, c] = ClassSlots(number, waiting, blocked, phase, interrupted)
        if station.staff is not None and classes:
            self.staff[name] = self._add(name, "servers", "", int(min(station.servers, MAX_COUNT)))
        if station.is_irregular and classes:
            self.busy[name] = self._add(name, "busy", "", self._most_busy(name))
        if listed and classes and self.by_phase_and_place:
            # A group that is served again may be smaller than the least.
            least = station.bulk[0] if station.bulk and station.blocking != "repeat" else 1
            length = min(self._most_busy(name), self.most[name] // least)
            most = (self._last_code(name) + 1) * self.most_phases(name) - 1
            self.rosters[name] = Row(self._add_row(name, "service", length, most), length)
        if room and keeps_order(network, name) and self.by_phase_and_place:
            for at, queue in enumerate(queues_of(network, name)):
                self._add_sequence(name, at, queue, room)

    def _most_interrupted(self, name: str) -> int:
        """Of one priority, nobody starts while another is interrupted."""
        return (
            self._most_busy(name)
            if self.network.stations[name].discipline == "preemptive"
            else self.most[name]
        )

    def _add_sequence(self, name: str, at: int, queue: list[int], room: int) -> None:
        station, stages = self.network.stations[name], 1
        if can_be_interrupted(self.network, name, at):
            stages = max(station.service(c).order for c in queue) + (not station.starts_at_once)
        length = min(room, sum(self.most_of((name, c)) for c in queue))
        if len(queue) == 1:
            length = min(length, self._most_interrupted(name))
        if length and len(queue) * stages > 1:
            first = self._add_row(name, "place", length, len(queue) * stages - 1, f"{at + 1}_")
            self.sequences[name, at] = Row(first, length)
