"""The time through an open network in which nobody can be overtaken on the way.

Along such a path the sojourn times are independent, and each is that of its station alone (Walrand and
Varaiya). Only the first and the last station may have several servers (Burke).
"""

import math
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter

import numpy as np

from macom.analysis.engines.product_form.marginals import Marginal
from macom.analysis.engines.traffic import Flows
from macom.compiler.bounds.refusals import fan
from macom.compiler.generation.tagging import TaggedChain
from macom.modelworld.expressions.evaluation import compute
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.tasks import Place
from macom.solver.chains.rates import rates_from_moves

_DONE, _LOST = -1, -2


def is_free_of_overtaking(network: Network) -> bool:
    """Whether there is at most one way from any station to another, through single servers in order."""
    after = {
        name: {link.target for link in fan(network, name)} & network.stations.keys()
        for name in network.stations
    }
    fed, later = set().union(*after.values()), dict[str, set[str]]()
    try:
        order = list(TopologicalSorter(after).static_order())
    except CycleError:
        return False
    for name in order:
        station, ways = (
            network.stations[name],
            [own for target in after[name] for own in (target, *later[target])],
        )
        later[name] = set(ways)
        in_order = station.discipline == "fcfs" or station.servers == math.inf
        if len(later[name]) < len(ways) or not in_order or (station.servers > 1 and ways and name in fed):
            return False
    return True


class _Stages:
    """The phases of a customer's way: at each station a wait, and those of its service."""

    def __init__(self, network: Network, flows: Flows, stops: list[Place]) -> None:
        self._network, self._flows, self.first = network, flows, dict[Place, int]()
        self.count = 0
        for name, c in stops:
            self.first[name, c], self.count = (
                self.count,
                self.count + 1 + network.stations[name].service(c).order,
            )

    def next_stops(self, place: Place) -> dict[Place | int, float]:
        """The chances of each station class or exit that comes after this place."""
        found: dict[Place | int, float] = {}
        for link, share in self._flows.shares[place]:
            step, kind = (link.target, link.delivers(place[1])), self._network.kinds[link.target]
            ends = (
                self.next_stops(step)
                if kind == "conex"
                else {step if kind == "station" else _LOST if kind == "loss" else _DONE: 1.0}
            )
            for end, chance in ends.items():
                found[end] = found.get(end, 0.0) + share * chance
        return found


def path_chain(
    network: Network, flows: Flows, journey: Journey, marginal: Callable[[str], Marginal]
) -> TaggedChain:
    stops = [place for place in sorted(journey.places(network)) if place[0] in network.stations]
    stages = _Stages(network, flows, stops)
    moves, entries = np.zeros((stages.count, stages.count + 2)), dict[Place | int, np.ndarray]()

    def entry(end: Place | int) -> np.ndarray:
        """The chances of the phase, or the exit, in which one who comes here is."""
        if end not in entries:
            own = entries[end] = np.zeros(stages.count + 2)
            if isinstance(end, int):
                own[stages.count + (end == _LOST and journey.to_success)] = 1
            else:
                first, service, waits = (
                    stages.first[end],
                    network.stations[end[0]].service(end[1]),
                    marginal(end[0]).p_wait,
                )
                own[first], own[first + 1 : first + 1 + service.order] = waits, (1 - waits) * service.alpha
        return entries[end]

    for name, c in stops:
        station, first = network.stations[name], stages.first[name, c]
        service, speed = station.service(c), compute(station.speed, lambda _: math.nan)
        phases = slice(first + 1, first + 1 + service.order)
        # With no queue the wait is never entered, and any rate will do.
        pace = station.servers * (1 - marginal(name).load) if station.servers < math.inf else 1.0
        moves[first, phases], moves[phases, phases] = (
            pace * speed / service.mean * service.alpha,
            speed * service.moves,
        )
        for end, chance in stages.next_stops((name, c)).items():
            moves[phases] += np.outer(speed * chance * service.exits, entry(end))
    start = np.zeros(stages.count + 2)
    for place in journey.places(network):
        for end, chance in stages.next_stops(place).items() if place[0] in network.sources else ():
            start += flows.through[place] * chance * entry(end) * (end != _LOST)
    rows, columns = np.nonzero(moves[:, :-2])
    rates = rates_from_moves(stages.count, rows, columns, moves[rows, columns])
    return TaggedChain(rates, moves[:, -2:].copy(), start[:-2], float(start[-2]))
