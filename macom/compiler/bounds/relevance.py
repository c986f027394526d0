"""Which elements can affect a customer during its stay at a station."""

from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import rule_of
from macom.modelworld.expressions.syntax import Expression, names_in
from macom.modelworld.network.features import (
    CORE,
    EXTENSIONS,
    GENERAL_CHANGE,
    GENERAL_TIMES,
    SCHEDULE,
    Support,
)
from macom.modelworld.network.schedule import SCHEDULED

SUPPORT = Support(CORE | EXTENSIONS | GENERAL_TIMES | {GENERAL_CHANGE, SCHEDULE})


class Surroundings:
    """The elements whose state must be followed with that of some, and the senders whose routing must."""

    def __init__(self, bounds: Bounds, *names: str, with_routing: bool = False) -> None:
        """`with_routing` follows, too, what becomes of the customers whom these elements send."""
        self._network, self._refusals = bounds.network, bounds.refusals
        self._feeders: dict[str, list[str]] = {name: [] for name in self._network.kinds}
        for link in self._network.links:
            self._feeders[link.target].append(link.origin)
        self._holders = [name for name in self._network.stations if self._refusals.blocking(name) == "hold"]
        self._asked, self._pending = names, [("state", name) for name in names]
        self._pending += [(need, name) for need in ("choice", "answer") for name in names if with_routing]
        if not SUPPORT.covers(self._network.features):
            self._need("choice", list(self._network.kinds))
        done: dict[str, set[str]] = {"state": set(), "choice": set(), "answer": set()}
        while self._pending:
            need, name = self._pending.pop()
            if name not in done[need]:
                done[need].add(name)
                {"state": self._state, "choice": self._choice, "answer": self._answer}[need](name)
        self.elements = done["state"] | done["choice"]
        self.senders = done["choice"] | done["answer"]

    def _need(self, need: str, names: list[str]) -> None:
        self._pending += [(need, name) for name in names]

    def _read(self, tree: Expression) -> None:
        self._need("state", [node.name for node in names_in(tree) if node.name != SCHEDULED])

    def _state(self, name: str) -> None:
        """The element's own state matters."""
        network = self._network
        self._need("choice", self._feeders[name])
        for tree in network.expressions_of(name):
            self._read(tree)
        if name in network.forks:
            # How many of its customers are under way follows from the numbers on its branches.
            for own in (network.forks[name].counting or {}).values() if name in self._asked else ():
                self._read(own.under_way)
        elif name in network.pools:
            stations = network.stations.items()
            self._need("state", [n for n, s in stations if any(name in d.holds for d in s.demands)])
        elif station := network.stations.get(name):
            self._need("state", [pool for demand in station.demands for pool in demand.holds])
            if station.line or self._refusals.blocking(name) != "lose":
                self._need("answer", [name])
            if name in self._holders:
                # They share one list of held customers, and any step anywhere may give one another try.
                retries = self._refusals.may_find_no_station(name)
                self._need(
                    "state",
                    [*network.stations, *network.sources, *network.modes] if retries else self._holders,
                )

    def _choice(self, sender: str) -> None:
        """It matters when this sender sends, and along which link."""
        self._need("state", [sender])
        weighs = sender in self._network.forks or sender in self._network.lines
        self._links(sender, weighs or rule_of(self._network, sender) in ("overflow", "shortest"))

    def _answer(self, sender: str) -> None:
        """It matters whether a customer from this sender is refused."""
        if rule_of(self._network, sender) == "round_robin":
            self._need("choice", [sender])
        self._links(sender, targets_matter=True)

    def _links(self, sender: str, targets_matter: bool) -> None:
        network = self._network
        for link in network.outgoing[sender]:
            self._read(link.when)
            self._read(link.weight)
            compared = rule_of(network, sender) == "shortest"
            if compared or (targets_matter and not self._refusals.always_takes(link.target)):
                self._need("answer" if link.target in network.timeless else "state", [link.target])
