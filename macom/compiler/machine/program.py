"""A network as tables for the machine."""

import copy
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from macom.compiler.bounds.refusals import rule_of
from macom.compiler.machine import rows
from macom.compiler.machine.formulas import CONSTANT, assemble
from macom.compiler.machine.gauges import gauge_of
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.rows import NONE
from macom.compiler.machine.station_tables import StationTables
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import ResolvedChange, ResolvedLink
from macom.modelworld.problems import Problem
from macom.runtime.errors import TooLarge
from macom.runtime.records import blank, dtype_of

_RULES = {
    "random": rows.RANDOM,
    "overflow": rows.OVERFLOW,
    "shortest": rows.SHORTEST,
    "round_robin": rows.ROUND_ROBIN,
}
NODES = {
    "source": rows.SENDER,
    "conex": rows.SENDER,
    "pool": rows.SENDER,  # no link leads to it
    "mode": rows.SENDER,  # nor to this
    "station": rows.STATION,
    "line": rows.STATION,
    "fork": rows.FORK,
    "join": rows.JOIN,
    "sink": rows.EXIT,
    "loss": rows.EXIT,
}
"""What routing takes each kind of element for."""
_ONE = Number(1.0)
_SPARE_CODE = 20_010  # for one further expression


class Program(StationTables):
    """The tables of one network. `machine()` gives a fresh machine loaded with them."""

    scheduled: tuple[float, ...] = ()  # the schedule's values, while they hold

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.link_counter: dict[int, int] = {}
        self.seeing_time_averages: set[str] = set()
        # For modes, forks and joins, and with forks for "", the counter of what `gauge_of` gives.
        self.gauge_counter: dict[str, int] = {}
        self.lost_counter = self._counters(1) if self.network.forks else NONE
        self._add_tables()
        self._large = bool(self._overflowing(large=False))
        for name in self._overflowing(large=True):
            what = f"{self._needs()[name]:,} {name.replace('_', ' ')}"
            raise TooLarge(f"The model is too large: it has {what}. Simplify it.")
        self.tables = {
            name: np.array(own, dtype_of(self.record)[name].base) for name, own in self._rows.items()
        }

    def _add_tables(self) -> None:
        layout = self.layout
        for slot, bits in enumerate(layout.bits):
            self._add("slots", word=layout.word[slot], shift=layout.shift[slot], mask=2**bits - 1)
        for name in self.network.sources:
            self._add_source(name)
        ranks = self._ranks()
        for name in self.network.stations:
            self._add_station(name, ranks[name])
        for name, size in self.network.pools.items():
            self.element_counter[name] = self._counters(1)
            self._add("pools", slot=layout.pool[name], size=size, counter=self.element_counter[name])
        for name in self.network.modes:
            self._add_mode(name)
        for name in (*self.network.forks, *self.network.joins):
            self.element_counter[name] = self._counters(rows.PASSAGE_COUNTERS)
        self._forked = {name: self._add_forked(name) for name in self.network.forks}
        for name in self.network.kinds:
            self._add_node(name)
        for name in (
            *self.network.modes,
            *self.network.forks,
            *self.network.joins,
            *[""] * bool(self.network.forks),
        ):
            states = len(self.network.modes[name].states) if name in self.network.modes else 0
            self.gauge_counter[name] = self._counters(states or 1)
        self._add_watches()

    def _add_watch(self, tree: Expression, counter: int, length: int) -> None:
        formula = *self._extend("code", assemble(tree, self.layout)), 0.0
        self._add("watches", formula=formula, counter=counter, length=length)

    def _gauges(self) -> list[tuple[Expression, int, int]]:
        """Each with its counter and its length, as for a watch."""
        modes = self.network.modes
        return [
            (gauge_of(self.layout, name), counter, len(modes[name].states) if name in modes else 0)
            for name, counter in self.gauge_counter.items()
        ]

    def _add_watches(self) -> None:
        for gauge in self._gauges():
            self._add_watch(*gauge)

    def _needs(self) -> dict[str, int]:
        return {name: len(own) + _SPARE_CODE * (name == "code") for name, own in self._rows.items()}

    def _overflowing(self, large: bool) -> list[str]:
        needs = self._needs()
        return [name for name, need in needs.items() if need > dtype_of(self.record, large)[name].shape[0]]

    def machine(self) -> np.ndarray:
        machine, layout = blank(dtype_of(self.record, self._large)), self.layout
        for name, table in self.tables.items():
            machine[name][0, : len(table)] = table
        machine["words"], machine["slot_count"] = layout.plain_words, layout.plain_slots
        for name in ("source", "station", "pool", "mode", "line"):
            machine[f"{name}_count"] = len(self.tables[f"{name}s"])
        machine["watch_count"], machine["restless_count"] = (
            len(self.tables["watches"]),
            len(self.tables["restless"]),
        )
        for name in ("stage", "dropped", "unloader", "unloading", "kept", "server"):
            machine[name] = layout.step.get(name, NONE)
        machine["lost_counter"], machine["family"] = self.lost_counter, NONE
        machine["class_count"] = len(self.station_class)
        machine["held_count"], machine["held_list"] = layout.held_count, layout.held_list
        machine["tagged_class"] = NONE
        self.load_scheduled(machine, len(self.tables["code"]))
        return machine

    def during(self, scheduled: tuple[float, ...]) -> "Program":
        """The same tables, while the schedule has these values."""
        program = copy.copy(self)
        program.scheduled = scheduled
        return program

    def load_scheduled(self, machine: np.ndarray, instructions: int) -> None:
        """Write the schedule's values into so much of a machine's code."""
        if self.scheduled:
            code = machine["code"][0, :instructions]
            places = np.flatnonzero((code["operation"] == CONSTANT) & (code["slot"] > 0))
            code["number"][places] = np.take(self.scheduled, code["slot"][places] - 1)

    def load_expression(self, machine: np.ndarray, tree: Expression) -> tuple[int, int]:
        """Put a further expression behind a machine's code, and give its start and end."""
        code, first = assemble(tree, self.layout), len(self.tables["code"])
        machine["code"][0, first : first + len(code)] = np.array(code, dtype_of(rows.Instruction))
        self.load_scheduled(machine, first + len(code))
        return first, first + len(code)

    def _add_source(self, name: str) -> None:
        source = self.network.sources[name]
        process, single = source.process, list(source.batch) == [1]
        sizes: list[tuple[int, float]] = []
        remaining = np.cumsum([0.0, *reversed(source.batch.values())])[::-1]
        for at, (size, share) in enumerate([] if single else source.batch.items()):
            sizes += [(size, share / remaining[at]), (size, remaining[at + 1] / remaining[at])]
        # Single Poisson arrivals see time averages, so their time congestion needs no probe.
        if (
            single
            and process.order == 1
            and isinstance(source.speed, Number)
            and source.speed.value * process.rate
        ):
            self.seeing_time_averages.add(name)
        first_start, end_start = self._shares(process.stationary)
        first_size, end_size = self._extend("shares", sizes)
        self.element_counter[name] = self._counters(rows.SOURCE_COUNTERS)
        self._add(
            "sources",
            node=self.node[name],
            customer_class=source.customer_class,
            phase=self.layout.source_phase.get(name, NONE),
            moves=self._phases(process.moves, process.arrivals),
            first_start=first_start,
            end_start=end_start,
            first_size=first_size,
            end_size=end_size,
            counters=self.element_counter[name],
            sees_time_averages=name in self.seeing_time_averages,
            speed=self._speed(name, source.speed),
        )

    def _add_mode(self, name: str) -> None:
        mode, clocks = self.network.modes[name], self.layout.clocks[name]
        self.element_counter[name] = self._counters(len(mode.states))
        listed = sorted(enumerate(mode.changes, 1), key=lambda pair: pair[1].origin)
        origins, first = [own.origin for _, own in listed], len(self._rows["mode_changes"])
        starts = [first + bisect_left(origins, state) for state in range(len(mode.states) + 1)]
        index = self._add(
            "modes",
            node=self.node[name],
            state=self.layout.mode_state[name],
            states=self._extend("first_change", starts)[0],
            first_clock=clocks.first,
            end_clock=clocks.first + clocks.length,
        )
        running = Counter[int]()
        for at, change in listed:
            clock = clocks.first + running[change.origin] if self.layout.has_clock(change) else NONE
            running[change.origin] += clock != NONE
            self._add(
                "mode_changes",
                mode=index,
                origin=change.origin,
                target=change.target,
                timed=change.after is not None,
                clock=clock,
                counter=self.element_counter[name] + change.target,
                when=self._condition(change.when, self._owner(name, f"changes[{at}].when")),
                **self._timing_of(change, name, at),
            )

    def _timing_of(self, change: ResolvedChange, mode: str, number: int) -> dict[str, Any]:
        if not isinstance(time := change.after, Phases):
            return {}
        first_start, end_start = self._shares(time.alpha)
        return {
            "moves": self._phases(time.moves, time.exits[:, None]),
            "first_start": first_start,
            "end_start": end_start,
        }

    def _add_link(self, link: ResolvedLink) -> None:
        owner = Problem("", link=link.index, place=f"link from '{link.origin}' to '{link.target}'")
        counts = self.network.tasks_on(link) if link.origin in self.network.forks else {}
        first_count, end_count = self._extend("shares", list(counts.items()))
        self.link_counter[link.index] = self._counters(1)
        self._add(
            "links",
            target=self.node[link.target],
            only=NONE if link.customer_class is None else link.customer_class,
            becomes=NONE if link.becomes is None else link.becomes,
            counter=self.link_counter[link.index],
            when=self._condition(link.when, replace(owner, field="when")),
            weight=self._formula(link.weight, replace(owner, field="weight")),
            first_count=first_count,
            end_count=end_count,
            matches=self._add_matches(link),
        )

    def _add_forked(self, name: str) -> int:
        counting, owner = self.network.forks[name].counting or {}, self._owner(name, "tasks")
        trees = [counting[c].under_way if c in counting else _ONE for c in range(len(self.network.classes))]
        return self._extend("matches", [(NONE, NONE, self._formula(tree, owner)) for tree in trees])[0]

    def _add_matches(self, link: ResolvedLink) -> int:
        network = self.network
        if not network.forks or network.kinds[link.target] not in ("join", "sink"):
            return NONE
        matches = [(NONE, NONE, (0, 0, 0.0))] * len(network.classes)
        for name, fork in network.forks.items():
            for old, own in (fork.counting or {}).items():
                for (index, c), tree in own.completes.items():
                    if index == link.index:
                        matches[c] = (
                            old,
                            self._forked[name] + old,
                            self._formula(tree, self._owner(name, "tasks")),
                        )
        return self._extend("matches", matches)[0]

    def _add_node(self, name: str) -> None:
        network = self.network
        kind, links, rule = network.kinds[name], network.outgoing[name], rule_of(network, name)
        first_link = len(self._rows["links"])
        for link in links:
            self._add_link(link)
        if rule == "random" and len(links) == 1 and links[0].weight == _ONE:
            rule = "overflow"  # the same with one link, and quicker
        station_classes = [
            self.station_class.get((name, c), NONE)
            for c in range(len(network.classes))
            if name in network.stations
        ]
        join, fork = network.join_of.get(name), network.forks.get(name)
        branches = self._extend("shares", list(fork.branches.items()) if fork and fork.branches else [])
        self._add(
            "nodes",
            kind=NODES[kind],
            exit=rows.LOST if kind == "loss" else rows.DEPARTED,
            class_rows=self._extend("class_rows", station_classes)[0],
            rule=_RULES[rule],
            first_link=first_link,
            end_link=len(self._rows["links"]),
            turn=self.layout.turn.get(name, NONE),
            always_open=all(link.customer_class is None and link.when == _ONE for link in links),
            join=self.node[join] if join else NONE,
            needed=(join and network.joins[join].needed) or NONE,
            first_branches=branches[0],
            end_branches=branches[1],
            counters=self.element_counter.get(name, NONE),
            matches=self._forked.get(name, NONE),
            gauge=self.layout.gauges.get(name, NONE),
        )
