"""Where the customers of a network with fixed routing end up, and how often they visit each place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.fates import Routing
from macom.analysis.engines.insensitive.moves import OUTSIDE
from macom.analysis.engines.traffic import through_places
from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds

Graph = Mapping[StationClass, Mapping[StationClass, float]]


def reached(graph: Graph, start: StationClass, avoiding: str | None = None) -> set[StationClass]:
    """From a place, which is included. Ways end at other places of the station `avoiding`."""
    found, pending = {start}, [start]
    while pending:
        new = graph[pending.pop()].keys() - found
        found |= new
        pending += [place for place in new if place[0] != avoiding]
    return found


@dataclass
class Chain:
    """Customers who circulate for ever among some station classes."""

    places: list[StationClass]
    customers: int = 0

    @property
    def stations(self) -> set[str]:
        return {name for name, _ in self.places}


class Chains:
    """The closed chains, as long as nobody is refused by a station. `faults` says what else there is."""

    def __init__(self, bounds: Bounds) -> None:
        network, self._bounds = bounds.network, bounds
        self.routing = Routing(network, {})
        self.onward: dict[StationClass, dict[StationClass, float]] = {OUTSIDE: {}}
        self.back: dict[StationClass, dict[StationClass, float]] = {OUTSIDE: {}}
        self.back |= {place: {} for place in bounds.station_classes}
        for place in bounds.station_classes:
            fate = self.routing.leaving(*place)
            ways = {**fate.offers, OUTSIDE: fate.left + fate.refused}
            self.onward[place] = {step: chance for step, chance in ways.items() if chance}
            for step, chance in self.onward[place].items():
                self.back[step][place] = chance
        self.entering = {place: rate for place, rate in self.routing.offered().offers.items() if rate}
        self.open = set().union(*(reached(self.onward, place) for place in self.entering)) - {OUTSIDE}
        self.closed: list[Chain] = []
        self.faults: list[str] = []
        self._most = dict.fromkeys(network.stations, 0)
        initial = {(name, c): network.stations[name].initial[c] for name, c in bounds.station_classes}
        for place in filter(initial.get, initial):
            self._settle(place, initial[place])
        self.faults += self._against_free_ways()

    def _settle(self, start: StationClass, customers: int) -> None:
        chain = next((own for own in self.closed if start in own.places), None)
        ahead = set(chain.places) if chain else reached(self.onward, start)
        for name in {name for name, _ in ahead - {OUTSIDE}}:
            self._most[name] += customers
        end = start
        while not chain and (beyond := reached(self.onward, end) - reached(self.back, end)):
            end = min(beyond)
        if not chain and not ahead <= reached(self.back, end):
            self.faults.append(f"chance decides where the customers of station '{start[0]}' end up")
        elif end != OUTSIDE:
            chain = next((own for own in self.closed if end in own.places), None)
            if not chain:
                self.closed.append(chain := Chain(sorted(reached(self.onward, end))))
            chain.customers += customers

    def _against_free_ways(self) -> Iterator[str]:
        network, passed = self._bounds.network, {name for name, _ in self.open}
        # A source that stands still has a time congestion all the same.
        passed |= {name for name, _ in self.routing.offered().offers}
        for name, station in network.stations.items():
            if station.capacity < (np.inf if name in passed else self._most[name]):
                yield f"station '{name}' has no room for all who may come"
        for name, c in self._bounds.station_classes:
            if self.routing.leaving(name, c).refused and network.stations[name].blocking != "lose":
                yield f"customers can be blocked at station '{name}'"
        for name, _ in sorted(self.open - reached(self.back, OUTSIDE)):
            yield f"customers from a source can come to station '{name}' and never leave"

    def _through(
        self, places: list[StationClass], entering: Mapping[StationClass, float], end: StationClass
    ) -> dict[StationClass, float]:
        number, moves = {place: at for at, place in enumerate(places)}, np.zeros((len(places),) * 2)
        for place, at in number.items():
            for step, chance in self.onward[place].items():
                if step != end:
                    moves[at, number[step]] = chance
        leaving = np.array([self.onward[place].get(end, 0.0) for place in places])
        flows = through_places(moves, leaving, np.array([entering.get(place, 0.0) for place in places]))
        return dict(zip(places, flows.tolist(), strict=True))

    def visits(self, chain: Chain) -> dict[StationClass, float]:
        """For each visit to its first place."""
        return self._through(chain.places, {chain.places[0]: 1.0}, chain.places[0])

    def open_flows(self) -> dict[StationClass, float]:
        """Customers per time unit."""
        return self._through(sorted(self.open), self.entering, OUTSIDE)
