"""Classes that are mere labels, and the network without them.

A label may be dropped if nothing depends on it, and if each customer draws it independently, by the same
chances wherever it enters. Then the labels of those at a station are independent of all else, in every state.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from macom.analysis.engines.reductions.likeness import likeness
from macom.compiler.bounds.populations import state_expressions
from macom.modelworld.expressions.syntax import Number, names_in
from macom.modelworld.network.resolved import Network, ResolvedLink

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Merger:
    """In `network` each class has become its `leader`, of whose customers it has its `share`.

    `flows` has for each link the one in `network` whose flow it shares, and its share of that. Unless they
    `set_out_alike`, a source's class says something of its customers' way to the first station.
    """

    network: Network
    leaders: list[int]
    shares: list[float]
    flows: list[tuple[int, float]]
    set_out_alike: bool

    def members(self, leader: int) -> list[int]:
        return [c for c, own in enumerate(self.leaders) if own == leader]

    def is_merged(self, c: int) -> bool:
        return self.leaders.count(self.leaders[c]) > 1


def _fixed_weight(link: ResolvedLink) -> float | None:
    if isinstance(link.when, Number) and isinstance(link.weight, Number):
        return link.weight.value if link.when.value else 0.0
    return None


class Labels:
    """Which classes of a network are alike."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._ways: dict[tuple[str, int], Hashable] = {}
        self._numbers: dict[Hashable, int] = {}
        self._inlets = self._find_inlets()
        self._inner = [name for name in (*network.conexes, *network.stations) if name not in self._inlets]
        # Links for single classes share a flow, which is right only where the classes come in their shares.
        self._has_filters = any(
            link.customer_class is not None for name in self._inner for link in network.outgoing[name]
        )

    def _links(self, name: str, c: int) -> list[ResolvedLink]:
        return [link for link in self._network.outgoing[name] if link.carries(c)]

    def _find_inlets(self) -> list[str]:
        """The sources and first conexes that split by fixed chances, each after its feeders."""
        network = self._network

        def is_fixed(name: str) -> bool:
            return network.conexes.get(name, "random") == "random" and all(
                _fixed_weight(link) is not None and (name in network.sources or link.customer_class is None)
                for link in network.outgoing[name]
            )

        inlets, unfed = list(filter(is_fixed, network.sources)), dict.fromkeys(network.conexes, 0)
        for link in network.links:
            if link.target in unfed:
                unfed[link.target] += 1
        for name in inlets:
            for link in network.outgoing[name]:
                if link.target in unfed:
                    unfed[link.target] -= 1
                    if not unfed[link.target] and is_fixed(link.target):
                        inlets.append(link.target)
        return inlets

    def _routing(self, name: str, c: int) -> Hashable:
        in_turn = self._network.rules.get(name) == "round_robin"
        return tuple(
            (
                self._way(link.target, link.delivers(c)),
                None if link.delivers(c) == c else link.becomes,
                likeness((link.when, link.weight)),
                link.index
                if in_turn or (self._has_filters and link.customer_class is None and name in self._inner)
                else None,
            )
            for link in self._links(name, c)
        )

    def _way(self, name: str, c: int) -> Hashable:
        """The same for two places if a customer fares the same at both."""
        network = self._network
        if name in network.stations or (name in network.conexes and self._has_filters):
            return name
        if (name, c) not in self._ways:
            way = network.kinds[name], network.conexes.get(name), self._routing(name, c)
            # Numbered, as the ways through a mesh of conexes would be too many to compare.
            self._ways[name, c] = self._numbers.setdefault(way, len(self._numbers))
        return self._ways[name, c]

    @cached_property
    def _entries(self) -> list[dict[Hashable, float]]:
        """For each class, the rate at which it leaves the inlets: by the stream, and by where it goes."""
        network = self._network
        entries: list[dict[Hashable, float]] = [{} for _ in network.classes]
        at_inlets: dict[str, dict[tuple[Hashable, int], float]] = {name: {} for name in self._inlets}

        def bring(name: str, stream: Hashable, c: int, rate: float) -> None:
            if name in at_inlets:
                at_inlets[name][stream, c] = at_inlets[name].get((stream, c), 0.0) + rate
            elif rate and (name in network.stations or network.outgoing[name]):
                place = stream, self._way(name, c)
                entries[c][place] = entries[c].get(place, 0.0) + rate

        for name, source in network.sources.items():
            rate, speed = source.process.rate, source.speed
            if source.process.order > 1 or max(source.batch) > 1:
                bring(name, (name,), source.customer_class, 1.0)
            elif isinstance(speed, Number):
                bring(name, None, source.customer_class, rate * speed.value)
            else:
                bring(name, likeness(speed), source.customer_class, rate)
        for name, arriving in at_inlets.items():
            for (stream, c), rate in arriving.items():
                weighted = [(link, _fixed_weight(link) or 0.0) for link in self._links(name, c)]
                total = sum(weight for _, weight in weighted)
                for link, weight in weighted if total else ():
                    bring(link.target, stream, link.delivers(c), rate * weight / total)
        return entries

    @cached_property
    def _marked(self) -> dict[int, str]:
        """The classes that are more than labels whatever the others are, each with the cause."""
        network, found = self._network, dict[int, str]()
        for tree in state_expressions(network):
            for node in names_in(tree):
                if node.customer_class and node.name in network.stations:
                    found[network.classes.index(node.customer_class)] = f"is read in '{node.name}'"
        for name, station in network.stations.items():
            found |= {c: f"has initial customers at '{name}'" for c, n in enumerate(station.initial) if n}
        for link in network.links:
            carried = (c for c in network.visitors[link.origin] if link.carries(c))
            if (
                link.becomes is not None
                and link.origin not in self._inlets
                and any(c != link.becomes for c in carried)
            ):
                found[link.becomes] = f"is given on the link from '{link.origin}' to '{link.target}'"
        return {c: f"class '{network.classes[c]}' {cause}" for c, cause in found.items()}

    def differences(self, a: int, b: int) -> Iterator[str]:
        """All that keeps two classes apart, as clauses."""
        network = self._network
        both = f"the classes '{network.classes[a]}' and '{network.classes[b]}'"
        yield from (self._marked[c] for c in (a, b) if c in self._marked)
        places = self._inner if self._has_filters else list(network.stations)
        for name in places:
            if a not in network.visitors[name] or b not in network.visitors[name]:
                continue
            if station := network.stations.get(name):
                if likeness(station.demands[a]) != likeness(station.demands[b]):
                    yield f"{both} are served differently at {network.kinds[name]} '{name}'"
                if (
                    station.discipline in ("priority", "preemptive")
                    and station.has_waiting
                    and network.priorities[a] != network.priorities[b]
                ):
                    yield f"{both} differ in priority at {network.kinds[name]} '{name}'"
                # At a full line that allows overtaking, an arrival is tried only if none of its class waits.
                if station.line and station.line.overtaking and station.capacity < math.inf:
                    yield f"line '{name}' has a capacity and allows overtaking"
            if self._routing(name, a) != self._routing(name, b):
                yield f"{both} are routed differently from '{name}'"
        ours, theirs = self._entries[a], self._entries[b]
        ratios = (
            [rate / theirs[place] for place, rate in ours.items()] if ours.keys() == theirs.keys() else []
        )
        if not ratios or max(ratios) > min(ratios) * (1 + _ROUNDING):
            yield f"{both} do not enter as Poisson streams in the same places and proportions"
        elif any((a in network.visitors[name]) != (b in network.visitors[name]) for name in places):
            yield f"{both} do not reach the same places"

    @cached_property
    def merger(self) -> Merger | None:
        """None if no two classes are alike."""
        network, leaders = self._network, list[int]()
        for c in range(len(network.classes)):
            alike = (own for own in dict.fromkeys(leaders) if next(self.differences(own, c), None) is None)
            leaders.append(next(alike, c))
        if len(set(leaders)) == len(leaders):
            return None
        rates = [sum(own.values()) or 1.0 for own in self._entries]
        shares = [
            rates[c] / sum(rates[own] for own, its in enumerate(leaders) if its == leader)
            for c, leader in enumerate(leaders)
        ]
        plain = not any(
            link.becomes is not None or network.kinds[link.target] == "sink"
            for name in self._inlets
            for link in network.outgoing[name]
        )
        return Merger(self._merged(leaders), leaders, shares, self._flows(leaders, shares), plain)

    def _merged(self, leaders: list[int]) -> Network:
        """The links of the other classes stay, and carry nobody."""
        network = self._network

        def merged(link: ResolvedLink) -> ResolvedLink:
            only, source = link.customer_class, network.sources.get(link.origin)
            if source and only is not None:
                leader = leaders[source.customer_class]
                only = (
                    leader
                    if only == source.customer_class
                    else source.customer_class
                    if only == leader
                    else only
                )
            return replace(
                link, customer_class=only, becomes=None if link.becomes is None else leaders[link.becomes]
            )

        sources = {
            name: replace(own, customer_class=leaders[own.customer_class])
            for name, own in network.sources.items()
        }
        return replace(
            network, sources=sources, links=tuple(map(merged, network.links)), measures={}, warnings=()
        )

    def _flows(self, leaders: list[int], shares: list[float]) -> list[tuple[int, float]]:
        network = self._network
        flows = [(link.index, 1.0) for link in network.links]
        for name in self._inner if self._has_filters else ():
            for c in network.visitors[name]:
                for link, leading in zip(self._links(name, c), self._links(name, leaders[c]), strict=False):
                    if link.customer_class is not None:
                        flows[link.index] = leading.index, shares[c]
        return flows
