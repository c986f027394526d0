"""A network as tables for the machine."""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.queues import keeps_order, newest_first, queues_of, service_places_of
from macom.compiler.bounds.refusals import rule_of
from macom.compiler.machine import rows
from macom.compiler.machine.formulas import assemble
from macom.compiler.machine.layout import Layout, Row
from macom.compiler.machine.record import ExtendedMachine, Machine
from macom.compiler.machine.rows import NONE
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.matching import total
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
_BLOCKINGS = {"lose": rows.LOSE, "repeat": rows.REPEAT, "stall": rows.STALL, "hold": rows.HOLD}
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
_INTERRUPTS = {"preemptive": rows.LOWER_PRIORITY, "lcfs_preemptive": rows.EARLIEST}
_ONE = Number(1.0)
_SPARE_CODE = 20_010  # for one further expression


def _whole(number: float) -> int:
    return int(min(number, rows.ENDLESS))


class Program:
    """The tables of one network. `machine()` gives a fresh machine loaded with them."""

    records: tuple[type, type] = Machine, ExtendedMachine
    table_names: tuple[str, ...] = (
        "slots",
        "sources",
        "stations",
        "pools",
        "nodes",
        "links",
        "station_classes",
    )
    table_names += ("queues", "holdings", "class_rows", "first_move", "moves", "shares", "code", "watches")
    table_names += ("modes", "first_change", "mode_changes", "matches", "lines", "restless")

    def __init__(self, layout: Layout) -> None:
        self.layout, self.network = layout, layout.network
        self.record = self.records[layout.extended]
        self._rows: dict[str, list[Any]] = {
            name: [] for name in self.table_names if name in (dtype_of(self.record).names or ())
        }
        self.counter_count = 0
        self.formula_owners: dict[int, Problem] = {}
        self._pools = {name: at for at, name in enumerate(self.network.pools)}
        self.node = {name: at for at, name in enumerate(self.network.kinds)}
        self.station_class: dict[StationClass, int] = {}
        self.class_counters: dict[StationClass, int] = {}
        # The first counter of each element that has any. A mode has one for the entries into each state.
        self.element_counter: dict[str, int] = {}
        self.link_counter: dict[int, int] = {}
        self.seeing_time_averages: set[str] = set()
        # For modes, forks and joins, and with forks for "", the counter of what `_gauge` gives.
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

    def _gauge(self, name: str) -> Expression:
        """A mode's state, a fork's customers or a join's tasks.

        For "", how many more are at the stations than there are customers.
        """
        network = self.network
        if name in network.modes or name in self.layout.gauges:
            return Name(name)
        if name:
            counting = (
                network.forks[network.joins[name].fork if name in network.joins else name].counting or {}
            )
            return total(
                own.gathered if name in network.joins else own.under_way for own in counting.values()
            )
        terms: list[Expression] = []
        for fork, resolved in network.forks.items():
            for c, own in (resolved.counting or {}).items():
                if network.parents.at[fork, c] == {None}:
                    places = (place for branch, _ in own.branches for place in sorted(branch))
                    terms.append(
                        Call("-", (total(Name(s, network.classes[k]) for s, k in places), own.under_way))
                    )
        return total(terms)

    def _add_watch(self, tree: Expression, counter: int, length: int) -> None:
        formula = *self._extend("code", assemble(tree, self.layout)), 0.0
        self._add("watches", formula=formula, counter=counter, length=length)

    def _gauges(self) -> list[tuple[Expression, int, int]]:
        """Each with its counter and its length, as for a watch."""
        modes = self.network.modes
        return [
            (self._gauge(name), counter, len(modes[name].states) if name in modes else 0)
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
        return machine

    def load_expression(self, machine: np.ndarray, tree: Expression) -> tuple[int, int]:
        """Put a further expression behind a machine's code, and give its start and end."""
        code, first = assemble(tree, self.layout), len(self.tables["code"])
        machine["code"][0, first : first + len(code)] = np.array(code, dtype_of(rows.Instruction))
        return first, first + len(code)

    def _add(self, table: str, **fields: Any) -> int:
        names = dtype_of(self.record)[table].base.names or ()
        assert fields.keys() <= set(names)
        return self._extend(table, [tuple(fields.get(name, 0) for name in names)])[0]

    def _extend(self, table: str, entries: list[Any]) -> tuple[int, int]:
        first = len(self._rows[table])
        self._rows[table] += entries
        return first, first + len(entries)

    def _counters(self, number: int) -> int:
        self.counter_count += number
        return self.counter_count - number

    def _formula(self, tree: Expression, owner: Problem) -> tuple[int, int, float]:
        if isinstance(tree, Number):
            return 0, 0, tree.value
        start, end = self._extend("code", assemble(tree, self.layout))
        self.formula_owners[start] = owner
        return start, end, 0.0

    def _owner(self, name: str, field: str) -> Problem:
        return Problem("", element=name, field=field, place=f"{self.network.kinds[name]} '{name}'")

    def _speed(self, name: str, tree: Expression) -> tuple[int, int, float]:
        return self._formula(tree, self._owner(name, "speed"))

    def _condition(self, tree: Expression, owner: Problem) -> tuple[int, int, float]:
        holds = Number(float(bool(tree.value))) if isinstance(tree, Number) else Call("!=", (tree, Number(0)))
        return self._formula(holds, owner)

    def _phases(self, quiet: np.ndarray, firing: np.ndarray) -> int:
        starts = []
        for own in zip(quiet, firing, strict=True):
            moves = [(to, fires, row[to]) for fires, row in enumerate(own) for to in np.flatnonzero(row)]
            starts.append(self._extend("moves", moves)[0])
        return self._extend("first_move", [*starts, len(self._rows["moves"])])[0]

    def _shares(self, probabilities: np.ndarray) -> tuple[int, int]:
        return self._extend("shares", [(at, probabilities[at]) for at in np.flatnonzero(probabilities)])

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

    def _ranks(self) -> dict[str, int]:
        """Customers held for stations of different ranks never compete, so their order is not kept."""
        network, refusals = self.network, self.layout.bounds.refusals
        rivalry = bool(network.pools or network.lines) or any(
            map(refusals.may_find_no_station, self.layout.holders)
        )
        return {name: 0 if rivalry else at for at, name in enumerate(network.stations)}

    def _add_station(self, name: str, rank: int) -> None:
        network, tables = self.network, self._rows
        station = network.stations[name]
        first_class, first_queue = len(tables["station_classes"]), len(tables["queues"])
        for at, classes in enumerate(queues_of(network, name)):
            sequence = self.layout.sequences.get((name, at), Row())
            queue = self._add(
                "queues",
                first_class=len(tables["station_classes"]),
                end_class=len(tables["station_classes"]) + len(classes),
                ordered=keeps_order(network, name),
                newest_first=newest_first(network, name),
                sequence=sequence.first,
                places=sequence.length,
                partial=len(classes) == 1 and station.discipline == "preemptive",
                fresh=not (station.interrupts and station.starts_at_once),
            )
            for c in classes:
                self._add_class(name, c, queue)
        self.element_counter[name] = self._counters(rows.STATION_COUNTERS)
        self._add(
            "stations",
            node=self.node[name],
            place=self.node[name],
            population=self.layout.population[name],
            service_places=0 if station.is_irregular else _whole(service_places_of(network, name)),
            servers=station.servers,
            capacity=_whole(station.capacity),
            blocking=_BLOCKINGS[self.layout.bounds.refusals.blocking(name)],
            processor_sharing=station.discipline == "ps",
            first_class=first_class,
            end_class=len(tables["station_classes"]),
            first_queue=first_queue,
            end_queue=len(tables["queues"]),
            rank=rank,
            counter=self.element_counter[name],
            speed=self._speed(name, station.speed),
            **self._extensions_of(name),
        )

    def _extensions_of(self, name: str) -> dict[str, Any]:
        """The further fields of its row. Also lists it among the lines or the restless."""
        layout, station = self.layout, self.network.stations[name]
        if station.line or name in layout.staff or name in layout.busy:
            self._extend("lines" if station.line else "restless", [len(self._rows["stations"])])
        roster = layout.rosters.get(name, Row())
        return {
            "staff": layout.staff.get(name, NONE),
            "staffing": self._formula(station.staff or _ONE, self._owner(name, "servers")),
            "busy": layout.busy.get(name, NONE),
            "interrupts": _INTERRUPTS[station.discipline] if station.interrupts else rows.NOBODY,
            "least": station.bulk[0] if station.bulk else 1,
            "most": layout.group_size(name),
            "bulk": station.bulk is not None,
            "roster": roster.first,
            "roster_length": roster.length,
            "roster_phases": layout.most_phases(name),
            "is_line": station.line is not None,
            "halts": station.line is not None and name in layout.limits,
            "overtaking": bool(station.line and station.line.overtaking),
            "precedence": station.line.rank if station.line else 0.0,
        }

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

    def _add_class(self, name: str, c: int, queue: int) -> None:
        layout, station = self.layout, self.network.stations[name]
        demand, service, slots = station.demands[c], station.service(c), layout.station_classes[name, c]
        holdings = [
            (self._pools[pool], layout.pool[pool], units, self.network.pools[pool])
            for pool, units in demand.holds.items()
        ]
        first_holding, end_holding = self._extend("holdings", holdings)
        first_start, end_start = self._shares(service.alpha)
        self.class_counters[name, c] = self._counters(rows.CLASS_COUNTERS)
        self.station_class[name, c] = self._add(
            "station_classes",
            station=len(self._rows["stations"]),
            customer_class=c,
            queue=queue,
            number=slots.number,
            waiting=slots.waiting,
            blocked=slots.blocked,
            interrupted=slots.interrupted,
            phase=slots.phase,
            moves=self._phases(service.moves, service.exits[:, None]),
            phase_count=0 if name in layout.rosters or station.line else service.order,
            first_start=first_start,
            end_start=end_start,
            first_holding=first_holding,
            end_holding=end_holding,
            most=layout.most_of((name, c)),
            ceiling=layout.limits[name]
            if layout.bounds.station_classes[name, c] == math.inf
            else layout.most[name],
            initial=station.initial[c],
            counters=self.class_counters[name, c],
            abandonment=demand.abandonment if station.has_waiting else 0.0,
        )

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
            matches=self._add_matches(link) if link.target in self.network.joins else NONE,
        )

    def _add_matches(self, link: ResolvedLink) -> int:
        counting = self.network.forks[self.network.joins[link.target].fork].counting or {}
        matches = [(NONE, (0, 0, 0.0))] * len(self.network.classes)
        for old, own in counting.items():
            for (index, c), tree in own.completes.items():
                if index == link.index:
                    matches[c] = old, self._formula(tree, self._owner(link.target, "fork"))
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
        join = network.join_of.get(name)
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
            counters=self.element_counter.get(name, NONE),
            gauge=self.layout.gauges.get(name, NONE),
        )
