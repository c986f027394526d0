"""The parts of a network: sets of elements that nothing outside them can affect."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.relevance import Surroundings
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import BATCHES, BULK
from macom.modelworld.network.resolved import Counting, Network, ResolvedFork, ResolvedLink

EXITS = ("sink", "loss")
_ONE = Number(1.0)


@dataclass(frozen=True)
class Part:
    """Some elements, and those of them whose routing is followed. Parts may share what lies upstream."""

    elements: frozenset[str] = frozenset()
    senders: frozenset[str] = frozenset()

    def __or__(self, other: "Part") -> "Part":
        return Part(self.elements | other.elements, self.senders | other.senders)

    def __and__(self, other: "Part") -> "Part":
        return Part(self.elements & other.elements, self.senders & other.senders)

    def __le__(self, other: "Part") -> bool:
        return self.elements <= other.elements and self.senders <= other.senders


def _for_tracing(bounds: Bounds, spare: str) -> Network:
    """The network with an exit for each sender, so that what affects the exit affects just that sender.

    Held customers share one list in a chain, but act on each other no more than stalled ones do. Only one
    who is held for no station is tried again by any step, anywhere.
    """
    network, refusals = bounds.network, bounds.refusals
    links = tuple(
        replace(link, target=spare + link.origin) if network.kinds[link.target] in EXITS else link
        for link in network.links
    )
    kinds = {name: kind for name, kind in network.kinds.items() if kind not in EXITS}
    kinds |= {link.target: "sink" for link in links if link.target not in kinds}
    holders = [name for name in network.stations if refusals.blocking(name) == "hold"]
    stalled = [] if any(map(refusals.may_find_no_station, holders)) else holders
    stations = network.stations | {
        name: replace(network.stations[name], blocking="stall") for name in stalled
    }
    forks = {
        name: replace(own, counting={}) for name, own in network.forks.items()
    }  # `_ties` has what it reads
    return replace(network, kinds=kinds, stations=stations, links=links, forks=forks)


def _branches(network: Network, fork: str) -> set[str]:
    """The fork, its join, and wherever its tasks can come."""
    found, pending = {fork, network.join_of.get(fork, fork)}, [fork]
    while pending:
        new = {link.target for link in network.outgoing[pending.pop()]} - found
        found |= new
        pending += new
    return found


def _ties(network: Network, has_holders: bool) -> dict[str, set[str]]:
    """For some elements, those that must be in their part although they do not affect their numbers.

    A forked customer is lost or done by what becomes of all its tasks. And where a step goes on after a line
    has taken or sent a customer, all lines are tried then, and the modes change.
    """
    ties = {fork: _branches(network, fork) for fork in network.forks}
    ties |= {join: ties[own.fork] for join, own in network.joins.items()}
    if BATCHES in network.features or BULK in network.features or (has_holders and network.modes):
        ties |= {name: set(network.lines) for name in network.lines}
    return ties


def _renumbered(fork: ResolvedFork, places: dict[int, int]) -> ResolvedFork:
    """Its counting names the links to its join."""

    def renumbered(own: Counting) -> Counting:
        return replace(own, completes={(places[at], c): tree for (at, c), tree in own.completes.items()})

    return replace(fork, counting=fork.counting and {c: renumbered(own) for c, own in fork.counting.items()})


class Splitting:
    """The parts of one network, and the network of each."""

    def __init__(self, bounds: Bounds) -> None:
        self.network = bounds.network
        self._spare = "_" * (max(map(len, self.network.kinds), default=0) + 1)  # no name begins so
        self._tracing = Bounds(_for_tracing(bounds, self._spare))
        holds = any(bounds.refusals.blocking(name) == "hold" for name in self.network.stations)
        self._ties = _ties(self._tracing.network, holds)
        self._bounds: dict[Part, Bounds] = {}

    def around(self, names: Iterable[str]) -> Part:
        """The least part with these elements.

        A conex in it gets all its customers, so that whatever happens on a way through the part happens as
        often there as in the whole.
        """
        wanted = set(names)
        while True:
            found = Surroundings(self._tracing, *wanted)
            tied = (self._ties[name] for name in found.elements & self._ties.keys())
            if not (missing := found.senders.union(*tied) - found.elements):
                return Part(frozenset(found.elements & self.network.kinds.keys()), frozenset(found.senders))
            wanted |= missing

    @cached_property
    def parts(self) -> list[Part]:
        """The fewest that hold all elements and all routing, none of which can be split further."""
        found, covered = [], set[str]()
        for name in reversed(self._tracing.network.kinds):  # the exits first, as their parts hold the most
            if name not in covered:
                found.append(self.around([name]))
                covered |= found[-1].elements
        stateless = {name for name, rule in self.network.conexes.items() if rule != "round_robin"}
        parts: list[Part] = []
        found.reverse()
        for part in sorted(found, key=lambda own: -len(own.elements - stateless)):
            states = part.elements - stateless
            if (at := next((at for at, own in enumerate(parts) if states <= own.elements), None)) is None:
                parts.append(part)
            else:
                parts[at] |= part
        return parts

    def stations_of(self, part: Part) -> list[str]:
        """Those to which customers come."""
        return [
            name for name in self.network.stations if name in part.elements and self.network.visitors[name]
        ]

    def upstream_first(self, within: Part) -> Iterator[str]:
        """Its stations, each before those that lie further down."""
        reached, visitors = self.network.reached_from, self.network.visitors
        yield from sorted(
            self.stations_of(within), key=lambda name: -len(reached([(name, c) for c in visitors[name]]))
        )

    def links_of(self, part: Part) -> list[ResolvedLink]:
        """The links that come first in the part's own network, each with its index in the whole.

        Those on which a sender's customers leave the part by fixed chances are made one, or a source that
        feeds many parts would bring all its links into each.
        """
        network, kept, leaving = self.network, list[ResolvedLink](), dict[Hashable, list[ResolvedLink]]()
        for name in part.senders:
            for link in network.outgoing[name]:
                if link.index in self._by_chance and link.target not in part.elements:
                    leaving.setdefault((name, link.customer_class), []).append(link)
                else:
                    kept.append(link)
        for links in leaving.values():
            weight = math.fsum(self._by_chance[link.index] for link in links)
            kept.append(replace(links[0], target=self._spare, weight=Number(weight), becomes=None))
        return sorted(kept, key=lambda link: link.index)

    @cached_property
    def _by_chance(self) -> dict[int, float]:
        """The weights of the links that are always open, are drawn by them, and lead to no exit."""
        network = self.network
        return {
            link.index: link.weight.value
            for link in network.links
            if link.when == _ONE
            and isinstance(link.weight, Number)
            and network.conexes.get(link.origin, "random") == "random"
            and link.origin not in (*network.lines, *network.forks)
            and network.kinds[link.target] not in EXITS
        }

    def network_of(self, part: Part) -> Network:
        """The part by itself: whatever else its customers go to has become a sink."""
        network, links = self.network, self.links_of(part)
        links += [
            ResolvedLink(0, name, self._spare, None, _ONE, _ONE, None)
            for name in (*network.stations, *network.joins)
            if name in part.elements and name not in part.senders
        ]
        kinds = {name: kind for name, kind in network.kinds.items() if name in part.elements}
        for link in links:
            kinds.setdefault(link.target, "loss" if network.kinds.get(link.target) == "loss" else "sink")
        tables = {
            table: {name: own for name, own in getattr(network, table).items() if name in part.elements}
            for table in ("sources", "stations", "conexes", "pools", "modes", "forks", "joins")
        }
        places = {link.index: at for at, link in enumerate(self.links_of(part))} if tables["forks"] else {}
        tables["forks"] = {name: _renumbered(own, places) for name, own in tables["forks"].items()}
        numbered = tuple(replace(link, index=at) for at, link in enumerate(links))
        return replace(network, kinds=kinds, links=numbered, measures={}, warnings=(), **tables)  # type: ignore[arg-type]

    def bounds_of(self, part: Part) -> Bounds:
        if part not in self._bounds:
            self._bounds[part] = Bounds(self.network_of(part))
        return self._bounds[part]

    def are_independent(self, parts: Iterable[Part]) -> bool:
        """Whether they share at most Poisson streams that are split by chance."""
        network, seen = self.network, set[str]()
        for part in parts:
            for name in seen & part.elements:
                if source := network.sources.get(name):
                    plain = source.process.order == 1 == max(source.batch) and source.gaps is None
                    if not (plain and isinstance(source.speed, Number)):
                        return False
                elif network.conexes.get(name, "round_robin") == "round_robin":
                    return False
            seen |= part.elements
        return True
