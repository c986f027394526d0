"""Whose tasks can be at each place, and so in which class a customer goes on from a join."""

from collections import defaultdict
from typing import Any

Place = tuple[str, int]
"""An element, and a class that comes to it."""

Parent = Place | None
"""The fork that made a task, with the class of its customer there; None for a customer who is no task."""


class Parents:
    """`at` has the parents of those who come to each place, and `by_link` of those who take a link and
    arrive in a class. `joined` has the classes in which somebody may go on when one comes to a join."""

    def __init__(self, network: Any) -> None:
        """Of a `Network`, which keeps them."""
        self._network = network
        self.at: dict[Place, set[Parent]] = defaultdict(set)
        self.by_link: dict[tuple[int, int], set[Parent]] = defaultdict(set)
        self.joined: dict[Place, set[int]] = defaultdict(set)
        self._rejoined: set[Place] = set()
        self._pending: list[tuple[Place, Parent]] = [
            ((name, own.customer_class), None) for name, own in network.sources.items()
        ]
        self._pending += [
            ((name, c), None)
            for name, own in network.stations.items()
            for c, n in enumerate(own.initial)
            if n
        ]
        while self._pending:
            place, parent = self._pending.pop()
            if parent not in self.at[place]:
                self.at[place].add(parent)
                self._visit(place, parent)

    def _visit(self, place: Place, parent: Parent) -> None:
        network, (name, c) = self._network, place
        if name in network.forks:
            self._leave(name, c, place)
            if place in self._rejoined:
                self._leave(network.join_of[name], c, parent)
        elif name in network.joins and parent and network.join_of.get(parent[0]) == name:
            self.joined[place].add(parent[1])
            self._rejoined.add(parent)
            for outer in self.at[parent]:
                self._leave(name, parent[1], outer)
        else:
            if name in network.joins:
                self.joined[place].add(c)
            self._leave(name, c, parent)

    def _leave(self, name: str, c: int, parent: Parent) -> None:
        for link in self._network.outgoing[name]:
            if link.carries(c):
                self.by_link[link.index, link.delivers(c)].add(parent)
                self._pending.append(((link.target, link.delivers(c)), parent))
