"""The rows of the stations and lines, with their queues and classes."""

import math
from typing import Any

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.queues import keeps_order, newest_first, queues_of, service_places_of
from macom.compiler.machine import rows
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.rows import NONE
from macom.compiler.machine.station_layout import Row
from macom.compiler.machine.tables import Tables
from macom.modelworld.expressions.syntax import Number

_BLOCKINGS = {"lose": rows.LOSE, "repeat": rows.REPEAT, "stall": rows.STALL, "hold": rows.HOLD}
_INTERRUPTS = {"preemptive": rows.LOWER_PRIORITY, "lcfs_preemptive": rows.EARLIEST}
_ONE = Number(1.0)


def _whole(number: float) -> int:
    return int(min(number, rows.ENDLESS))


class StationTables(Tables):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._pools = {name: at for at, name in enumerate(self.network.pools)}
        self.node = {name: at for at, name in enumerate(self.network.kinds)}
        self.station_class: dict[StationClass, int] = {}
        self.class_counters: dict[StationClass, int] = {}
        # The first counter of each element that has any. A mode has one for the entries into each state.
        self.element_counter: dict[str, int] = {}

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
            "staffing": self._formula(
                station.staff or _ONE,
                self._owner(name, "blocked_servers" if station.blockable else "servers"),
            ),
            "blockable": station.blockable,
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
