"""The groups of elements that can change places without changing the network.

Likely groups are guessed from what each element is and what it is joined to. Each guess is then proved: an
exchange and a rotation of its blocks, from which every order of them can be made, must leave all as it was.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import TypeVar

from macom.analysis.engines.reductions.likeness import Renaming, likeness
from macom.analysis.engines.reductions.parts.splitting import EXITS
from macom.modelworld.expressions.syntax import names_in
from macom.modelworld.network.resolved import Network, ResolvedLink

Block = tuple[str, ...]
"""Elements that change places together, such as a station and its own source."""
Group = tuple[Block, ...]
T = TypeVar("T")

_ROUNDS = 6  # of telling elements apart by their neighbours


def _sorted_by(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    found: dict[Hashable, list[T]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return list(found.values())


def moving(blocks: Iterable[Block], places: Iterable[Block]) -> Renaming:
    """The renaming that puts these blocks into those places."""
    moves = {old: new for pair in zip(blocks, places, strict=True) for old, new in zip(*pair, strict=True)}
    return lambda name: moves.get(name, name)


def _generators(group: Group) -> list[Renaming]:
    return [moving(group[:2], group[1::-1]), moving(group, (*group[1:], group[0]))]


class Symmetry:
    """Exits of one kind are all the same here, as they have no state."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._names = [name for name, kind in network.kinds.items() if kind not in EXITS]
        self._joined: dict[str, list[tuple[Hashable, str]]] = {name: [] for name in self._names}
        for name in self._names:
            for role, other in self._ties(name):
                self._joined[name].append(((role, True), other))
                self._joined[other].append(((role, False), name))

    def _ties(self, name: str) -> Iterator[tuple[Hashable, str]]:
        network, links = self._network, self._network.outgoing[name]
        trees = [tree for link in links for tree in (link.when, link.weight)]
        trees += network.expressions_of(name)
        yield from (("reads", node.name) for tree in trees for node in names_in(tree))
        for link, key in zip(links, self._link_keys(name, network.kinds.__getitem__), strict=True):
            if link.target in self._joined:
                yield key, link.target
        if station := network.stations.get(name):
            yield from (("holds", pool) for demand in station.demands for pool in demand.holds)

    def _link_keys(self, name: str, renamed: Renaming) -> list[Hashable]:
        network = self._network
        in_order = network.rules.get(name) in ("overflow", "round_robin")

        def key(at: int, link: ResolvedLink) -> Hashable:
            target = renamed(link.target) if link.target in self._joined else (network.kinds[link.target],)
            return (
                at * in_order,
                target,
                link.customer_class,
                link.becomes,
                likeness((link.when, link.weight), renamed),
            )

        return [key(at, link) for at, link in enumerate(network.outgoing[name])]

    def _description(self, name: str, renamed: Renaming) -> Hashable:
        network = self._network
        own = (
            table.get(name)
            for table in (network.sources, network.stations, network.conexes, network.pools, network.modes)
        )
        links = frozenset(Counter(self._link_keys(name, renamed)).items())
        return network.kinds[name], likeness(tuple(own), renamed), links

    def _colours(self) -> dict[str, int]:
        """A number for each element, the same for any two that can change places."""
        marks = {name: self._description(name, self._network.kinds.__getitem__) for name in self._names}
        colours: dict[str, int] = {}
        for _ in range(_ROUNDS):
            before, alike = colours, _sorted_by(self._names, marks.__getitem__)
            colours = {name: at for at, names in enumerate(alike) for name in names}
            if colours == before or len(alike) == len(self._names):
                break
            marks = {
                name: (
                    colours[name],
                    frozenset(Counter((role, colours[other]) for role, other in joined).items()),
                )
                for name, joined in self._joined.items()
            }
        return colours

    def _neighbours(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset(other for name in names for _, other in self._joined[name])

    def _guesses(self) -> list[list[Block]]:
        """Elements that have their like and are joined make a block, unless two of them are alike."""
        colours = self._colours()
        counts, blocks = Counter(colours.values()), list[Block]()
        left = {name for name in self._names if counts[colours[name]] > 1}
        for name in self._names:
            cluster, edge = list[str](), {name} & left
            while edge:
                left -= edge
                cluster += edge
                edge = left & self._neighbours(edge)
            cluster.sort(key=lambda own: (colours[own], own))
            if len({colours[own] for own in cluster}) < len(cluster):
                blocks += [(own,) for own in cluster]
            elif cluster:
                blocks.append(tuple(cluster))

        def key(block: Block) -> Hashable:
            own = tuple(colours[name] for name in block)
            return own, frozenset(other for other in self._neighbours(block) if colours[other] not in own)

        places = {name: at for at, name in enumerate(self._names)}
        return _sorted_by(sorted(blocks, key=lambda block: places[block[0]]), key)

    def _touched(self, group: Group) -> frozenset[str]:
        names = [name for block in group for name in block]
        return self._neighbours(names).union(names)

    def _is_proved(self, group: Group) -> bool:
        return all(
            self._description(name, renamed) == self._description(renamed(name), str)
            for renamed in _generators(group)
            for name in self._touched(group)
        )

    @cached_property
    def groups(self) -> list[Group]:
        return [group for group in map(tuple, self._guesses()) if len(group) > 1 and self._is_proved(group)]

    def alike_links(self, groups: list[Group]) -> list[list[int]]:
        """The sets of links that change places with these groups, and so carry the same flow."""
        outgoing = self._network.outgoing
        sets = {link.index: [link.index] for link in self._network.links}
        for group in groups:
            for renamed in _generators(group):
                for name in self._touched(group):
                    images = dict(
                        zip(self._link_keys(renamed(name), str), outgoing[renamed(name)], strict=True)
                    )
                    for link, key in zip(outgoing[name], self._link_keys(name, renamed), strict=True):
                        few, many = sorted((sets[link.index], sets[images[key].index]), key=len)
                        if few is not many:
                            many += few
                            sets.update(dict.fromkeys(few, many))
        return [own for own in {id(own): own for own in sets.values()}.values() if len(own) > 1]
