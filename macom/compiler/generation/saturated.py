"""The chain of a network in which some unbounded stations are held at a large population.

Such a station never runs out of work: whoever leaves is replaced, and whoever comes is counted as dropped. So
the rest of the network has a finite chain, whose steady state tells whether that population would rise or
fall.
"""

import copy
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macom.compiler.bounds.intervals import StationClass, collected
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first, queues_of, service_places_of
from macom.compiler.generation.chain import Chain, StateSpace
from macom.compiler.generation.exploring import Exploration, Watcher, first_states
from macom.compiler.machine.describing import column
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.rows import ENDLESS, NONE
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import Network


class Crowd(NamedTuple):
    """What expressions read of each crowded station class, and the class that each crowded station serves."""

    numbers: Mapping[StationClass, float]
    served: Mapping[str, int]

    def total(self, station: str) -> float:
        return sum(number for (name, _), number in self.numbers.items() if name == station)


def is_pooled(layout: Layout, station: str) -> bool:
    """Whether so many are served at once that they are taken together, as one exponential server."""
    irregular = layout.network.stations[station].is_irregular
    return not irregular and service_places_of(layout.network, station) > layout.limits[station]


def why_not_saturated(bounds: Bounds, name: str) -> str | None:
    """Why a crowd of one class at a time would not tell of this station's drift, as a clause; else None."""
    network, station = bounds.network, bounds.network.stations[name]
    classes, shared = network.visitors[name], any(len(own) > 1 for own in queues_of(network, name))
    if station.line and shared:
        return "its classes hold each other up in ways that depend on their order"
    if (station.is_irregular or station.staff) and station.servers == math.inf:
        return "there is no limit to its servers"
    if newest_first(network, name) and any(bounds.station_classes[name, c] < math.inf for c in classes):
        return "a class of limited number can pass its queue"
    if station.discipline == "lcfs_preemptive" and any(station.demands[c].abandonment for c in classes):
        return "only some of those who wait are impatient"
    return None


def _with_numbers(tree: Expression, network: Network, crowd: Crowd) -> Expression:
    if isinstance(tree, Call):
        return Call(tree.function, tuple(_with_numbers(part, network, crowd) for part in tree.arguments))
    if not isinstance(tree, Name) or tree.name not in crowd.served:
        return tree
    if tree.customer_class is None:
        return Number(crowd.total(tree.name))
    own = tree.name, network.classes.index(tree.customer_class)
    return Number(crowd.numbers[own]) if own in crowd.numbers else tree


def _fixed(tree: Expression, network: Network, crowd: Crowd) -> Expression:
    return _with_numbers(collected(network, tree), network, crowd)


def _crowded_network(layout: Layout, crowd: Crowd) -> Network:
    network = layout.network.rewritten(lambda tree: _fixed(tree, layout.network, crowd))
    stations = dict(network.stations)
    for name, c in crowd.served.items():
        if is_pooled(layout, name):
            # It keeps its other phases, unused, so that the layout stays the same.
            station, service = stations[name], stations[name].service(c)
            first, rate = np.eye(service.order)[0], min(crowd.total(name), station.servers) / service.mean
            pooled = replace(station.demands[c], service=Phases(first, 0 * service.moves, rate * first))
            stations[name] = replace(
                station, demands=(*station.demands[:c], pooled, *station.demands[c + 1 :])
            )
    return replace(network, stations=stations)


def _passing(layout: Layout, name: str, c: int) -> list[int]:
    """The classes that a crowd of this one does not hold up. They come and go as ever."""
    network = layout.network
    if network.stations[name].servers == math.inf:
        return [k for k in network.visitors[name] if layout.bounds.station_classes[name, k] < math.inf]
    if (line := network.lines.get(name)) and line.overtaking:
        return [k for k in network.visitors[name] if k != c]
    queues = queues_of(network, name)
    return [k for queue in queues[: next(at for at, own in enumerate(queues) if c in own)] for k in queue]


def held_up(layout: Layout, crowd: Crowd) -> list[StationClass]:
    """The bounded classes that wait behind the crowd. The chain leaves them out, however many they are."""
    return [
        (name, c)
        for name, served in crowd.served.items()
        for c in layout.network.visitors[name]
        if c not in _passing(layout, name, served) and layout.bounds.station_classes[name, c] < math.inf
    ]


def reserve_of(layout: Layout, name: str) -> int:
    """How many of a crowd wait at a line or an irregular station: all that can go at once, if they fit."""
    station, limit = layout.network.stations[name], layout.limits[name]
    if station.line:
        return max(limit // len(layout.network.visitors[name]), 1)
    return int(max(min(layout.group_size(name), limit // (station.servers + 1)), 1))


def saturated_program(layout: Layout, crowd: Crowd, relevant: Collection[str]) -> Program:
    """Sources that are not relevant stand still, and such stations swallow their customers."""
    changed = copy.copy(layout)
    changed.network = _crowded_network(layout, crowd)
    program = Program(changed)
    stations, classes = program.tables["stations"], program.tables["station_classes"]
    stations["halts"] = False
    for table in ("sources", "modes"):
        program.tables[table]["frozen"] = [name not in relevant for name in getattr(layout.network, table)]
    for (name, c), k in program.station_class.items():
        own, served = classes[k], crowd.served.get(name)
        if c == served:
            station = stations[own["station"]]
            station["endless_class"], station["crowd"] = k, min(crowd.total(name), ENDLESS - 1)
            if station["is_line"] or station["busy"] != NONE:
                station["reserve"] = reserve_of(layout, name)
                own["initial"] = own["most"] = own["abandonment"] = 0
            elif is_pooled(layout, name):
                station["service_places"], station["processor_sharing"] = ENDLESS, False
                own["initial"] = own["most"] = 1
            else:
                own["initial"] = own["ceiling"] = station["service_places"]
        elif name not in relevant or (served is not None and c not in _passing(layout, name, served)):
            own["most"] = 0
    return program


def _beside(program: Program, start: np.ndarray, others: StateSpace, kept: Collection[str]) -> np.ndarray:
    """The key `start`, with the kept elements as they are in each of the other states."""
    old, new = others.layout, program.layout
    places = {(slot.element, slot.role, slot.detail): at for at, slot in enumerate(old.slots)}
    keys, fits = np.zeros((others.states, new.plain_words), np.int64), np.ones(others.states, bool)
    if old.held_count != NONE:
        fits &= others.column(old.held_count) == 0
    for at, slot in enumerate(new.slots[: new.plain_slots]):
        values = column(new, start, at)
        if slot.element in kept:
            place = places.get((slot.element, slot.role, slot.detail))
            values = 0 * values if place is None else others.column(place)
            fits &= values <= slot.most
        keys[:, new.word[at]] += values << new.shift[at]
    classes = program.tables["station_classes"]
    for own, k in program.station_class.items():
        # A closed class must keep its number.
        if own[0] not in kept and classes["most"][k] and new.bounds.station_classes[own] < math.inf:
            fits &= others.column(old.station_classes[own].number) == column(new, start, classes["number"][k])
    return keys[fits]


def saturated_chain(
    program: Program, known: list[StateSpace], kept: Collection[str], watch: Watcher
) -> Chain:
    """The chain from the start, and from all that the `kept` elements do in the known states.

    Those matter where the network remembers what happened at lower populations.
    """
    first = first_states(program)[0]
    keys = np.concatenate([first, *(_beside(program, first[0], states, kept) for states in known)])
    keys = np.unique(keys)[:, None] if keys.shape[1] == 1 else np.unique(keys, axis=0)
    exploration = Exploration(program, program.machine(), len(keys), 4 * len(keys))
    exploration.seed(keys, np.full(len(keys), 1 / len(keys)))
    exploration.run(watch)
    order, rates, initial = exploration.sorted()
    return Chain(program, exploration.index.keys.take(order, axis=0), rates, initial)
