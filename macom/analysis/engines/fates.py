"""The flows through links of fixed chances, where no customer is offered to a station more than once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import open_links, rule_of
from macom.measures.figures import Counts, Occupancy, Traffic
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.resolved import Network

Room = Mapping[StationClass, tuple[float, float]]
"""For some station classes, the chances that they admit and that they refuse. The others always admit."""


def constant(tree: Expression) -> float:
    assert isinstance(tree, Number)
    return max(tree.value, 0.0)


@dataclass
class Fate:
    """The chances of what happens to a customer. `links` has those that lead to its being taken."""

    taken: float = 0.0
    refused: float = 0.0
    left: float = 0.0  # by a sink or a loss exit
    sent_to_loss: float = 0.0
    offers: dict[StationClass, float] = field(default_factory=lambda: defaultdict(float))
    links: dict[int, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, other: "Fate", chance: float) -> None:
        self.taken += chance * other.taken
        self.refused += chance * other.refused
        self.left += chance * other.left
        self.sent_to_loss += chance * other.sent_to_loss
        for place, share in other.offers.items():
            self.offers[place] += chance * share
        for index, share in other.links.items():
            self.links[index] += chance * share


class Routing:
    """A station's refusals are one more fixed chance, since nobody whom it refuses is offered to another."""

    def __init__(self, network: Network, room: Room) -> None:
        self._network, self._room = network, room
        self._known: dict[StationClass, Fate] = {}
        self.second_tries: list[str] = []  # the conexes that offer a refused customer again

    def _at(self, name: str, c: int) -> Fate:
        if name in self._network.conexes:
            return self.leaving(name, c)
        if name in self._network.stations:
            taken, refused = self._room.get((name, c), (1.0, 0.0))
            return Fate(taken, refused, offers={(name, c): 1.0})
        return Fate(1.0, left=1.0, sent_to_loss=float(self._network.kinds[name] == "loss"))

    def leaving(self, name: str, c: int) -> Fate:
        if (name, c) in self._known:
            return self._known[name, c]
        links, fate = open_links(self._network, name, c), Fate()
        in_order = rule_of(self._network, name) == "overflow"
        total = 1.0 if in_order else sum(constant(link.weight) for link in links)
        fate.refused = float(in_order or not links)
        for link in links:
            if in_order:
                chance, fate.refused = fate.refused, 0.0
            else:
                chance = constant(link.weight) / total
            onward = self._at(link.target, link.delivers(c))
            if in_order and chance and any(onward.offers.values()) and any(fate.offers.values()):
                self.second_tries.append(name)
            fate.add(onward, chance)
            fate.links[link.index] += chance * onward.taken
        self._known[name, c] = fate
        return fate

    def _rate(self, name: str, speeds: Mapping[str, float]) -> float:
        source = self._network.sources[name]
        return source.process.rate * (speeds[name] if name in speeds else constant(source.speed))

    def offered(self, speeds: Mapping[str, float] | None = None) -> Fate:
        """The rates at which all the sources' customers meet their fates. `speeds` replaces some sources'."""
        whole = Fate()
        for name, source in self._network.sources.items():
            whole.add(self.leaving(name, source.customer_class), self._rate(name, speeds or {}))
        return whole

    def counts(
        self,
        traffic: Mapping[StationClass, Traffic],
        speeds: Mapping[str, float] | None = None,
        in_time: "Routing | None" = None,
    ) -> Counts:
        """With the sources, the links and the losses after service, and with every station and pool empty.

        `in_time` has the room as it is over time, if arrivals find it otherwise.
        """
        network, flows = self._network, self.offered(speeds)
        counts = Counts(refused_at_sources=flows.refused)
        for name, source in network.sources.items():
            fates = (own.leaving(name, source.customer_class) for own in (self, in_time or self))
            failing, congested = (fate.refused + fate.sent_to_loss for fate in fates)
            rate = self._rate(name, speeds or {})
            counts.sources[name] = rate, rate * failing, congested
        for place, own in traffic.items():
            flows.add(fate := self.leaving(*place), own.completions)
            counts.traffic[place] = replace(own, losses=own.completions * fate.refused)
        sizes = {name: station.capacity for name, station in network.stations.items()} | network.pools
        counts.occupancy = {
            name: Occupancy(float(not n), np.ones(1), np.zeros(1)) for name, n in sizes.items()
        }
        counts.link_flows = [float(flows.links[link.index]) for link in network.links]
        return counts


def against_single_offers(bounds: Bounds) -> Iterator[str]:
    network = bounds.network
    limited = [place for place in bounds.station_classes if not bounds.refusals.always_takes(place[0])]
    routing = Routing(network, dict.fromkeys(limited, (0.5, 0.5)))
    routing.offered(dict.fromkeys(network.sources, 1.0))
    return (f"conex '{name}' lets customers overflow to a station" for name in routing.second_tries)


def against_onward_ways(bounds: Bounds) -> Iterator[str]:
    """Why not every served customer leaves the network at once."""
    network = bounds.network
    for name, c in bounds.station_classes:
        if bounds.refusals.blocking(name) != "lose":
            yield f"customers can be blocked at station '{name}'"
        for place, _ in sorted(network.onward(name, c)):
            if place in network.stations:
                yield f"customers go on from station '{name}' to station '{place}'"
