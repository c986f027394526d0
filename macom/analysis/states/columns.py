"""What a state says of each element, as the columns of a table. No two states have the same row."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from macom.compiler.bounds.queues import can_be_interrupted, queues_of
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.rows import NONE
from macom.compiler.machine.station_layout import Row
from macom.modelworld.expressions.syntax import Expression, Name, quoted
from macom.modelworld.network.matching import definitions_of, total

if TYPE_CHECKING:
    from macom.compiler.generation.chain import StateSpace

Reader = Callable[["StateSpace"], np.ndarray]
Words = Callable[[Sequence[int], bool], str]
_MOST_PHASE_COLUMNS = 4


def spelling(name: Name) -> str:
    part = "" if name.customer_class is None else f"[{quoted(name.customer_class)}]"
    return quoted(name.name) + part + (f".{name.figure}" if name.figure else "")


@dataclass(frozen=True, eq=False)
class Column:
    """`read` gives a number for each state or, if there are `words`, a row of codes.

    `words(codes, brief)` spells a row out, or shortens it for a diagram.
    """

    name: Name
    meaning: str
    read: Reader
    words: Words | None = None

    @property
    def heading(self) -> str:
        """As a condition reads it."""
        return spelling(self.name)

    def codes(self, space: "StateSpace") -> np.ndarray:
        """A row for each state, by which it is sorted."""
        values = self.read(space)
        return values if self.words else values[:, None]

    def cells(self, space: "StateSpace", brief: bool = False) -> list[int] | list[str]:
        rows = self.read(space).tolist()
        if self.words is None:
            return list(rows)
        rows = list(map(tuple, rows))
        texts = {row: self.words(row, brief) for row in set(rows)}
        return [texts[row] for row in rows]


def _slot(slot: int, first: int = 0) -> Reader:
    return lambda space: space.column(slot) + first


def _sum(plus: Sequence[int], minus: Sequence[int] = ()) -> Reader:
    terms = [(slot, sign) for slots, sign in ((plus, 1), (minus, -1)) for slot in slots if slot != NONE]
    return lambda space: np.asarray(sum(sign * space.column(slot).astype(np.int64) for slot, sign in terms))


def _row(row: Row, *before: Reader) -> Reader:
    readers = [*before, *map(_slot, range(row.first, row.first + row.length))]
    return lambda space: np.column_stack([read(space) for read in readers])


def _value(tree: Expression) -> Reader:
    return lambda space: space.values(tree).astype(np.int64)


def _initials(names: Sequence[str]) -> list[str]:
    """The shortest beginnings that tell these names apart."""
    lengths = range(1, max(map(len, names)) + 1)
    length = next((n for n in lengths if len({name[:n] for name in names}) == len(set(names))), None)
    return [name[:length] for name in names]


def _listed(parts: Sequence[str], brief: bool) -> str:
    return (("" if all(len(part) == 1 for part in parts) else " ") if brief else ", ").join(parts)


def _one_of(names: Sequence[str]) -> Words:
    short = names if max(map(len, names)) <= 5 else _initials(names)
    return lambda codes, brief: (short if brief else names)[codes[0]]


class _Station:
    def __init__(self, layout: Layout, name: str) -> None:
        self.layout, self.name, self.network = layout, name, layout.network
        self.station, self.classes = self.network.stations[name], self.network.visitors[name]
        self.queues = queues_of(self.network, name)

    def _label(self, c: int, brief: bool) -> str:
        return (_initials(self.network.classes) if brief else self.network.classes)[c]

    def columns(self) -> Iterator[Column]:
        layout, name = self.layout, self.name
        yield Column(Name(name), "The customers there", _slot(layout.population[name]))
        by_class = [list(self._of_class(c)) for c in self.classes]
        yield from (own[0] for own in by_class if len(by_class) > 1)
        if name in layout.staff:
            yield Column(Name(name, None, "servers"), "The servers on duty", _slot(layout.staff[name]))
        if name in layout.busy and self.station.bulk:
            yield Column(Name(name, None, "busy"), "The servers that have a group", _slot(layout.busy[name]))
        yield from (column for own in by_class for column in own[1:])
        if name in layout.rosters and (
            len(self.classes) > 1 or self.station.bulk or layout.most_phases(name) > 1
        ):
            meaning = "Who is on each server" + "; the last is interrupted first" * self.station.interrupts
            yield Column(Name(name, None, "service"), meaning, _row(layout.rosters[name]), self._roster)
        ordered = [at for at in range(len(self.queues)) if (name, at) in layout.sequences]
        for at in ordered:
            yield self._queue(at, "queue" if len(self.queues) == 1 else f"queue_{at + 1}")

    def _of_class(self, c: int) -> Iterator[Column]:
        slots = self.layout.station_classes[self.name, c]

        def column(figure: str | None, meaning: str, read: Reader, words: Words | None = None) -> Column:
            label = self.network.classes[c] if len(self.classes) > 1 else None
            return Column(Name(self.name, label, figure), meaning, read, words)

        yield column(None, "The customers of this class there", _slot(slots.number))
        if slots.waiting != NONE and not self.station.line:
            served = _sum([slots.number], [slots.waiting, slots.blocked])
            yield column("in_service", "Those who are being served", served)
        if slots.interrupted != NONE:
            yield column("interrupted", "Those who wait to resume their service", _slot(slots.interrupted))
        if slots.blocked != NONE:
            meaning = "Those who have been served, and hold their server until they can go on"
            yield column("blocked", meaning, _slot(slots.blocked))
        if slots.phase == NONE:
            return
        phases = Row(slots.phase, self.station.service(c).order)
        if self.layout.most_served(self.name) == 1:
            numbers = np.arange(1, phases.length + 1)
            meaning = "The phase of the service, or 0 if there is none"
            yield column("phase", meaning, lambda space: _row(phases)(space) @ numbers)
        elif phases.length <= _MOST_PHASE_COLUMNS:
            for at in range(phases.length):
                yield column(f"in_phase_{at + 1}", "Those in this phase of service", _slot(phases.first + at))
        else:
            yield column("phases", "The phases of the services", _row(phases), _phases_in_words)

    def _queue(self, at: int, figure: str) -> Column:
        queue, row = self.queues[at], self.layout.sequences[self.name, at]
        length = _sum([self.layout.station_classes[self.name, c].waiting for c in queue])
        resumes, fresh = can_be_interrupted(self.network, self.name, at), not self.station.starts_at_once

        def customer(code: int, brief: bool) -> str:
            stage, place = divmod(code, len(queue))
            label, phase = self._label(queue[place], brief), stage + 1 - fresh
            if not (resumes and phase):
                return label
            if self.station.service(queue[place]).order == 1:
                return f"{label}*" if brief else f"{label} (interrupted)"
            return f"{label}*{phase}" if brief else f"{label} (interrupted in phase {phase})"

        def words(codes: Sequence[int], brief: bool) -> str:
            parts, rest = [customer(code, brief) for code in codes[1 : codes[0] + 1]], codes[0] - row.length
            return _listed(parts + [f"+{rest}" if brief else f"{rest} more"] * (rest > 0), brief)

        meaning = "Those who wait, the next to be served first"
        return Column(Name(self.name, None, figure), meaning, _row(row, length), words)

    def _roster(self, codes: Sequence[int], brief: bool) -> str:
        classes, parts = [c for queue in self.queues for c in queue], []
        for entry in takewhile(bool, codes):
            code, phase = divmod(entry, self.layout.most_phases(self.name))
            members, size = [], code
            while code and len(classes) > 1:
                code, digit = divmod(code - 1, len(classes))
                members.append(classes[digit])
            who = "+".join(self._label(c, brief) for c in members)
            who = who or ((str(size) if brief else f"group of {size}") if self.station.bulk else "")
            if self.station.service((members or classes)[0]).order > 1:
                who = f"{who}:{phase + 1}" if brief else f"{who} in phase {phase + 1}".strip()
            parts.append(who)
        return _listed(parts, brief)


def _phases_in_words(counts: Sequence[int], brief: bool) -> str:
    found = [(phase, n) for phase, n in enumerate(counts, 1) if n]
    if brief:
        return " ".join(f"{n}×" * (n > 1) + str(phase) for phase, n in found)
    return ", ".join(f"{n} in phase {phase}" for phase, n in found)


def _held(layout: Layout) -> Column:
    network = layout.network
    places = [(name, c) for name in network.stations for queue in queues_of(network, name) for c in queue]
    short = dict(zip(network.stations, _initials(list(network.stations)), strict=True))

    def customer(code: int, brief: bool) -> str:
        rest, awaited = divmod(code, len(places) + 1)
        server, own = divmod(rest, len(places) + 1)

        def called(name: str, c: int) -> str:
            label = (_initials(network.classes) if brief else network.classes)[c]
            return (short[name] if brief else name) + f"[{label}]" * (len(network.visitors[name]) > 1)

        origin = called(*places[own]) + f" #{server + 1}" * bool(network.stations[places[own][0]].bulk)
        target = called(*places[awaited - 1]) if awaited else "?" if brief else "an open link"
        return f"{origin}→{target}" if brief else f"{origin} → {target}"

    def words(codes: Sequence[int], brief: bool) -> str:
        return _listed([customer(code, brief) for code in codes[1 : codes[0] + 1]], brief)

    read = _row(Row(layout.held_list, layout.slots[layout.held_count].most), _slot(layout.held_count))
    meaning = "The blocked customers and what they wait for. Of rivals, the first goes first"
    return Column(Name("network", None, "held"), meaning, read, words)


def _clocks(layout: Layout, name: str) -> Column:
    mode = layout.network.modes[name]

    def words(codes: Sequence[int], brief: bool) -> str:
        running = [own for own in mode.changes if own.origin == codes[0] and layout.has_clock(own)]
        parts = [
            str(phase + 1) if brief else f"phase {phase + 1} towards {mode.states[own.target]}"
            for own, phase in zip(running, codes[1:], strict=False)
        ]
        return _listed(parts, brief)

    read = _row(layout.clocks[name], _slot(layout.mode_state[name]))
    return Column(Name(name, None, "clocks"), "The phase of each change that is under way", read, words)


def _of_others(layout: Layout, name: str) -> Iterator[Column]:
    network = layout.network
    if name in layout.source_phase:
        yield Column(
            Name(name, None, "phase"), "The phase of the source", _slot(layout.source_phase[name], 1)
        )
    if name in layout.turn and len(links := network.outgoing[name]) > 1:
        targets = [link.target for link in links]
        names = [f"{own} (link {at})" if targets.count(own) > 1 else own for at, own in enumerate(targets, 1)]
        read = _row(Row(layout.turn[name], 1))
        yield Column(Name(name, None, "turn"), "Whose turn is next", read, _one_of(names))
    if name in layout.pool:
        yield Column(Name(name), "The units in use", _slot(layout.pool[name]))
    if name in network.modes:
        read = _row(Row(layout.mode_state[name], 1))
        yield Column(Name(name), "The state of the mode", read, _one_of(network.modes[name].states))
        if layout.clocks[name].length:
            yield _clocks(layout, name)
    if name in network.forks and name in (definitions := definitions_of(network)):
        yield Column(Name(name), "The customers who are split into tasks", _value(definitions[name]))
    if name in network.joins and (counting := network.forks[network.joins[name].fork].counting):
        gathered = _value(total(own.gathered for own in counting.values()))
        yield Column(Name(name, None, "waiting"), "The tasks that wait for their siblings", gathered)


def columns_of(layout: Layout) -> list[Column]:
    """Stations and lines first, and then the other elements, each in the model's order."""
    network = layout.network
    columns = [own for name in network.stations for own in _Station(layout, name).columns()]
    columns += [own for name in network.kinds for own in _of_others(layout, name)]
    return [*columns, _held(layout)] if layout.held_count != NONE else columns
