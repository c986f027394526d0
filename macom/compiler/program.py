"""A network as tables for the machine."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from macom.compiler import machine as mc
from macom.compiler.formulas import assemble
from macom.compiler.intervals import Group
from macom.compiler.lanes import keeps_order, lanes_of, seats_of
from macom.compiler.layout import Layout
from macom.compiler.machine import NONE
from macom.compiler.refusals import rule_of
from macom.modelworld.network import Route
from macom.modelworld.problems import Problem
from macom.modelworld.syntax import Call, Expression, Number
from macom.solver.errors import TooLarge

_RULES = {
    "random": mc.RANDOM,
    "overflow": mc.OVERFLOW,
    "shortest": mc.SHORTEST,
    "round_robin": mc.ROUND_ROBIN,
}
_BLOCKINGS = {"lose": mc.LOSE, "repeat": mc.REPEAT, "stall": mc.STALL, "hold": mc.HOLD}
_ONE = Number(1.0)


def _whole(number: float) -> int:
    return int(min(number, mc.ENDLESS))


class Program:
    """The tables of one network. `machine()` gives a fresh machine loaded with them."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.network = layout, layout.network
        self._rows: dict[str, list[Any]] = {name: [] for name in mc.TABLES}
        self.counter_count = 0
        self.formula_owners: dict[int, Problem] = {}
        self.node = {name: at for at, name in enumerate(self.network.kinds)}
        self.group: dict[Group, int] = {}
        self.group_counters: dict[Group, int] = {}
        # A source's first counter, or the one for the time in which a station or pool is full.
        self.element_counter: dict[str, int] = {}
        self.link_counter: dict[int, int] = {}
        self.steady: set[str] = set()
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
        for name in self.network.kinds:
            self._add_node(name)
        for name, rows in self._rows.items():
            if len(rows) > mc.TABLES[name][1] - (20_010 if name == "code" else 0):
                raise TooLarge(f"The model is too large: it has {len(rows):,} {name}. Simplify it.")
        self.tables = {name: np.array(rows, mc.TABLES[name][0]) for name, rows in self._rows.items()}

    def machine(self) -> np.ndarray:
        machine, layout = mc.blank_machine(), self.layout
        for name, table in self.tables.items():
            machine[name][0, : len(table)] = table
        machine["words"], machine["slot_count"] = layout.plain_words, layout.plain_slots
        for name in ("source", "station", "pool", "group"):
            machine[f"{name}_count"] = len(self.tables[f"{name}s"])
        machine["held_count"], machine["held_list"] = layout.held_count, layout.held_list
        machine["tagged_group"] = NONE
        return machine

    def load_expression(self, machine: np.ndarray, tree: Expression) -> tuple[int, int]:
        """Put a further expression behind a machine's code, and give its start and end."""
        code, first = assemble(tree, self.layout.slot_of), len(self.tables["code"])
        machine["code"][0, first : first + len(code)] = np.array(code, mc.INSTRUCTION)
        return first, first + len(code)

    def _add(self, table: str, **fields: Any) -> int:
        rows, names = self._rows[table], mc.TABLES[table][0].names or ()
        assert fields.keys() <= set(names)
        rows.append(tuple(fields.get(name, 0) for name in names))
        return len(rows) - 1

    def _extend(self, table: str, rows: list[Any]) -> tuple[int, int]:
        first = len(self._rows[table])
        self._rows[table] += rows
        return first, first + len(rows)

    def _counters(self, number: int) -> int:
        self.counter_count += number
        return self.counter_count - number

    def _formula(self, tree: Expression, owner: Problem) -> tuple[int, int, float]:
        if isinstance(tree, Number):
            return 0, 0, tree.value
        start, end = self._extend("code", assemble(tree, self.layout.slot_of))
        self.formula_owners[start] = owner
        return start, end, 0.0

    def _speed(self, name: str, tree: Expression) -> tuple[int, int, float]:
        place = f"{self.network.kinds[name]} '{name}'"
        return self._formula(tree, Problem("", element=name, field="speed", place=place))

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
            self.steady.add(name)
        first_start, end_start = self._shares(process.stationary)
        first_size, end_size = self._extend("shares", sizes)
        self.element_counter[name] = self._counters(mc.SOURCE_COUNTERS)
        self._add(
            "sources",
            node=self.node[name],
            customer_class=source.customer_class,
            phase=self.layout.source_phase.get(name, NONE),
            phases=self._phases(process.moves, process.arrivals),
            first_start=first_start,
            end_start=end_start,
            first_size=first_size,
            end_size=end_size,
            counters=self.element_counter[name],
            steady=name in self.steady,
            speed=self._speed(name, source.speed),
        )

    def _ranks(self) -> dict[str, int]:
        """Customers held for stations of different ranks never compete, so their order is not kept."""
        network, refusals = self.network, self.layout.bounds.refusals
        rivalry = bool(network.pools) or any(map(refusals.may_find_no_station, self.layout.holders))
        return {name: 0 if rivalry else at for at, name in enumerate(network.stations)}

    def _add_station(self, name: str, rank: int) -> None:
        network, rows = self.network, self._rows
        station = network.stations[name]
        first_group, first_lane = len(rows["groups"]), len(rows["lanes"])
        for at, classes in enumerate(lanes_of(network, name)):
            lane = self._add(
                "lanes",
                first_group=len(rows["groups"]),
                end_group=len(rows["groups"]) + len(classes),
                ordered=keeps_order(network, name),
                sequence=self.layout.sequences.get((name, at), NONE),
            )
            for c in classes:
                self._add_group(name, c, lane)
        self.element_counter[name] = self._counters(1)
        self._add(
            "stations",
            node=self.node[name],
            population=self.layout.population[name],
            seats=_whole(seats_of(network, name)),
            servers=station.servers,
            capacity=_whole(station.capacity),
            blocking=_BLOCKINGS[self.layout.bounds.refusals.blocking(name)],
            shared=station.discipline == "ps",
            first_group=first_group,
            end_group=len(rows["groups"]),
            first_lane=first_lane,
            end_lane=len(rows["lanes"]),
            rank=rank,
            counter=self.element_counter[name],
            speed=self._speed(name, station.speed),
        )

    def _add_group(self, name: str, c: int, lane: int) -> None:
        layout, station = self.layout, self.network.stations[name]
        demand, service, slots = station.demands[c], station.service(c), layout.groups[name, c]
        holdings = [
            (layout.pool[pool], units, self.network.pools[pool]) for pool, units in demand.holds.items()
        ]
        first_holding, end_holding = self._extend("holdings", holdings)
        first_start, end_start = self._shares(service.alpha)
        self.group_counters[name, c] = self._counters(mc.GROUP_COUNTERS)
        self.group[name, c] = self._add(
            "groups",
            station=len(self._rows["stations"]),
            customer_class=c,
            lane=lane,
            number=slots.number,
            waiting=slots.waiting,
            blocked=slots.blocked,
            phase=slots.phase,
            phases=self._phases(service.moves, service.exits[:, None]),
            order=service.order,
            first_start=first_start,
            end_start=end_start,
            first_holding=first_holding,
            end_holding=end_holding,
            most=layout.most_of((name, c)),
            ceiling=layout.limits[name] if layout.bounds.groups[name, c] == math.inf else layout.most[name],
            initial=station.initial[c],
            counters=self.group_counters[name, c],
            abandonment=demand.abandonment if station.has_waiting else 0.0,
        )

    def _add_link(self, route: Route) -> None:
        owner = Problem("", link=route.index, place=f"link from '{route.origin}' to '{route.target}'")
        when = route.when
        when = Number(float(bool(when.value))) if isinstance(when, Number) else Call("!=", (when, Number(0)))
        self.link_counter[route.index] = self._counters(1)
        self._add(
            "links",
            target=self.node[route.target],
            only=NONE if route.customer_class is None else route.customer_class,
            becomes=NONE if route.becomes is None else route.becomes,
            counter=self.link_counter[route.index],
            when=self._formula(when, replace(owner, field="when")),
            weight=self._formula(route.weight, replace(owner, field="weight")),
        )

    def _add_node(self, name: str) -> None:
        network = self.network
        kind, routes, rule = network.kinds[name], network.outgoing[name], rule_of(network, name)
        first_link = len(self._rows["links"])
        for route in routes:
            self._add_link(route)
        if rule == "random" and len(routes) == 1 and routes[0].weight == _ONE:
            rule = "overflow"  # the same with one link, and quicker
        groups = [self.group.get((name, c), NONE) for c in range(len(network.classes)) if kind == "station"]
        self._add(
            "nodes",
            kind={"station": mc.STATION, "sink": mc.EXIT, "loss": mc.EXIT}.get(kind, mc.SENDER),
            index=mc.LOST if kind == "loss" else mc.DEPARTED,
            groups=self._extend("group_of", groups)[0],
            rule=_RULES[rule],
            first_link=first_link,
            end_link=len(self._rows["links"]),
            turn=self.layout.turn.get(name, NONE),
            plain=all(route.customer_class is None and route.when == _ONE for route in routes),
        )
