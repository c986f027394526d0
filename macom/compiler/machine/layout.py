"""Which counts make up a network's state, and where each lies in the key."""

from collections import Counter
from collections.abc import Mapping

from macom.compiler.bounds.intervals import counted_by
from macom.compiler.bounds.populations import Bounds
from macom.compiler.machine.record import MAX_WORDS, SPLIT, WORD_BITS
from macom.compiler.machine.rows import NONE, SENDING
from macom.compiler.machine.station_layout import Row, StationLayout
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.features import EXTENSIONS
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import ResolvedChange
from macom.modelworld.network.schedule import SCHEDULED


class Layout(StationLayout):
    """A count that follows from others, or is always 0, gets no slot.

    Populations come first, the widest foremost, so that states in the order of their keys have near
    neighbours. `limits` cuts off each unbounded station. With `roomy` its population has bits for any
    other limit too, so that chains with different limits share their keys.
    """

    extended = False

    def __init__(self, bounds: Bounds, limits: Mapping[str, int], roomy: bool = False) -> None:
        super().__init__(bounds, limits, roomy)
        network = self.network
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
        self.extended = self.extended or bool(network.schedule or EXTENSIONS & network.features.keys())
        self.step = self._add_step() if self.extended else {}
        self.gauges = self._add_gauges()
        self.plain_slots = len(self.slots)
        orders = [network.stations[name].service(c).order for name, c in self.station_classes]
        orders += [row.length * self.group_size(name) for name, row in self.rosters.items()]
        self.tag_place = self._add("", "tag", "place", max([held, *self.most.values(), *orders]))
        self.tag_stage = self._add("", "tag", "stage", SPLIT)
        self.tag_class = self._add(
            "", "tag", "class", max(len(self.station_classes), len(network.forks) * len(network.classes))
        )
        self._pack()

    def slot_of(self, name: Name) -> int:
        """The slot that a name in an expression reads."""
        if name.name == SCHEDULED:
            return NONE
        for table in (self.pool, self.mode_state, self.gauges):
            if name.name in table:
                return table[name.name]
        if name.customer_class is None:
            return self.population[name.name]
        station_class = self.station_classes.get((name.name, self.network.classes.index(name.customer_class)))
        return station_class.number if station_class else NONE

    @property
    def _held_servers(self) -> int:
        """Those of a bulk station are numbered while they hold customers."""
        return max([1, *(self._most_busy(name) for name in self.holders if self.network.stations[name].bulk)])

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
        words[-1][:0] = [self.tag_class, self.tag_stage, self.tag_place]
        self.tagged_words = len(words)
        if len(words) > MAX_WORDS:
            raise self._too_long(max(self.most, key=lambda name: self.most[name]))
        self.word, self.shift = [0] * len(self.slots), [0] * len(self.slots)
        for word, members in enumerate(words):
            shift = 0
            for slot in reversed(members):
                self.word[slot], self.shift[slot] = word, shift
                shift += self.bits[slot]
