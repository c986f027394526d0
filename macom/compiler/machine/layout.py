"""Which counts make up a network's state, and where each lies in the key."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from macom.compiler.bounds.intervals import StationClass, counted_by
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import can_be_interrupted, keeps_order, queues_of, service_places_of
from macom.compiler.machine.record import MAX_SLOTS, MAX_WORDS, UNLOADING, WORD_BITS
from macom.compiler.machine.rows import NONE, SENDING
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.features import EXTENSIONS
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import ResolvedChange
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


class Layout:
    """A count that follows from others, or is always 0, gets no slot.

    Populations come first, the widest foremost, so that states in the order of their keys have near
    neighbours. `limits` cuts off each unbounded station. With `roomy` its population has bits for any
    other limit too, so that chains with different limits share their keys.
    """

    by_phase_and_place = True

    def __init__(self, bounds: Bounds, limits: Mapping[str, int], roomy: bool = False) -> None:
        self.bounds, self.network, self.limits = bounds, bounds.network, dict(limits)
        network = self.network
        self.slots: list[Slot] = []
        self.holders = [name for name in network.stations if bounds.refusals.blocking(name) == "hold"]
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
        self.source_phase = {
            name: self._add(name, "phase", "", source.process.order - 1)
            for name, source in network.sources.items()
            if source.process.order > 1 and self.by_phase_and_place
        }
        self.turn = {
            name: self._add(name, "turn", "", len(network.outgoing[name]) - 1)
            for name, rule in network.rules.items()
            if rule == "round_robin"
        }
        self.pool = {name: self._add(name, "used", "", self._most_used(name)) for name in network.pools}
        self.held_count = self.held_list = NONE
        held = sum(self.most_served(name) for name in self.holders)
        if held:
            self.held_count = self._add("", "held", "", held)
            self.held_list = self._add_row(
                "", "held_entry", held, (len(self.station_classes) + 1) ** 2 * self._held_servers
            )
        self.mode_state = {
            name: self._add(name, "state", "", len(own.states) - 1) for name, own in network.modes.items()
        }
        self.clocks = {name: self._add_clocks(name) for name in network.modes}
        self.extended = not EXTENSIONS.isdisjoint(network.features)
        self.step = self._add_step() if self.extended else {}
        self.gauges = self._add_gauges()
        self.plain_slots = len(self.slots)
        orders = [network.stations[name].service(c).order for name, c in self.station_classes]
        orders += [row.length * self.group_size(name) for name, row in self.rosters.items()]
        self.tag_place = self._add("", "tag", "place", max([held, *self.most.values(), *orders]))
        self.tag_stage = self._add("", "tag", "stage", UNLOADING)
        self._pack()

    def most_of(self, station_class: StationClass) -> int:
        return int(min(self.bounds.station_classes[station_class], self.most[station_class[0]]))

    def slot_of(self, name: Name) -> int:
        """The slot that a name in an expression reads."""
        for table in (self.pool, self.mode_state, self.gauges):
            if name.name in table:
                return table[name.name]
        if name.customer_class is None:
            return self.population[name.name]
        station_class = self.station_classes.get((name.name, self.network.classes.index(name.customer_class)))
        return station_class.number if station_class else NONE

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

    @property
    def _held_servers(self) -> int:
        """Those of a bulk station are numbered while they hold customers."""
        return max([1, *(self._most_busy(name) for name in self.holders if self.network.stations[name].bulk)])

    def _last_code(self, name: str) -> int:
        """A group's code has a digit from 1 for each member, in the base of the number of classes."""
        classes, size = len(self.network.visitors[name]), self.group_size(name)
        if classes > 1 and size * math.log2(classes) + self.most_phases(name).bit_length() > WORD_BITS - 2:
            raise TooLarge(
                f"The model is too large: {classes} classes can make up a group of {size:,} at station "
                f"'{name}' in too many ways. Serve fewer together."
            )
        return size if classes == 1 else sum(classes**digits for digits in range(1, size + 1))

    def _add_clocks(self, name: str) -> Row:
        """The states of a mode share them, as only one's clocks run."""
        changes = [own for own in self.network.modes[name].changes if self.has_clock(own)]
        per_state = Counter(own.origin for own in changes)
        most = max((getattr(own.after, "order", 1) for own in changes), default=1) - 1
        length = max(per_state.values(), default=0)
        return Row(self._add_row(name, "clock", length, most), length)

    def has_clock(self, change: ResolvedChange) -> bool:
        return self.by_phase_and_place and isinstance(change.after, Phases) and change.after.order > 1

    def _add_step(self) -> dict[str, int]:
        """What is left to do of a step. They are 0 in every state."""
        stations = self.network.stations
        bulk = [name for name, own in stations.items() if own.bulk and self.network.visitors[name]]
        most = {"stage": SENDING, "dropped": int(not self.limits.keys().isdisjoint(self.network.lines))}
        if bulk:
            repeating = [self.group_size(name) for name in bulk if stations[name].blocking == "repeat"]
            most["unloader"] = 1 + max(map(list(stations).index, bulk))
            most["unloading"] = max(map(self._last_code, bulk)) if self.by_phase_and_place else 0
            most["kept"], most["server"] = max(repeating, default=0), self._held_servers - 1
        return {detail: self._add("", "step", detail, own) for detail, own in most.items()}

    def _add_gauges(self) -> dict[str, int]:
        """Counts that a chain has no need of."""
        return {}

    def _most_used(self, pool: str) -> int:
        holders = counted_by(self.network, Name(pool))
        return min(self.network.pools[pool], sum(self.most_of(k) * units for k, units in holders.items()))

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

    def _pack(self) -> None:
        """Fill words from their high end. The tag goes on top, so that plain keys do without it."""
        self.bits = [slot.most.bit_length() for slot in self.slots]
        words: list[list[int]] = [[]]
        used = [0]
        for slot, bits in enumerate(self.bits[: self.plain_slots]):
            if used[-1] + bits > WORD_BITS:
                words.append([])
                used.append(0)
            words[-1].append(slot)
            used[-1] += bits
        self.plain_words, self.plain_bits = len(words), sum(used)
        if used[-1] + sum(self.bits[self.plain_slots :]) > WORD_BITS:
            words.append([])
        words[-1][:0] = [self.tag_stage, self.tag_place]
        self.tagged_words = len(words)
        if len(words) > MAX_WORDS:
            raise self._too_long(max(self.most, key=lambda name: self.most[name]))
        self.word, self.shift = [0] * len(self.slots), [0] * len(self.slots)
        for word, members in enumerate(words):
            shift = 0
            for slot in reversed(members):
                self.word[slot], self.shift[slot] = word, shift
                shift += self.bits[slot]
