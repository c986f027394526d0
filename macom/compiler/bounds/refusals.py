"""Where a customer can be refused at all. What cannot be refused needs no states for blocking."""

from collections.abc import Iterator

from macom.modelworld.elements import Blocking, Rule
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import CORE, EXTENSIONS, NO_CHAIN, SCHEDULE, Support
from macom.modelworld.network.resolved import Network, ResolvedLink

_SUPPORT = Support(CORE | EXTENSIONS | NO_CHAIN | {SCHEDULE})


def rule_of(network: Network, sender: str) -> Rule:
    """How an element other than a fork chooses among its links."""
    return network.rules.get(sender, "random")


def fan(network: Network, sender: str) -> Iterator[ResolvedLink]:
    """The links along which one routing from this sender may go."""
    seen, pending = {sender}, [sender]
    while pending:
        for link in network.outgoing[pending.pop()]:
            yield link
            if link.target in network.timeless and link.target not in seen:
                seen.add(link.target)
                pending.append(link.target)


def open_links(network: Network, sender: str, customer_class: int) -> list[ResolvedLink]:
    """The links that a customer of this class can take from a sender in every state."""
    weighted = rule_of(network, sender) == "random" and sender not in network.forks
    return [
        link
        for link in network.outgoing[sender]
        if link.carries(customer_class)
        and isinstance(link.when, Number)
        and link.when.value
        and (not weighted or (isinstance(link.weight, Number) and link.weight.value > 0))
    ]


class Refusals:
    """Answers err on the side of "it may be refused"."""

    def __init__(self, network: Network) -> None:
        self._network, self._supported = network, _SUPPORT.covers(network.features)
        self._always_routes: dict[str, bool] = {}

    def always_takes(self, target: str) -> bool:
        network = self._network
        if not self._supported:
            return False
        if station := network.stations.get(target):
            holds = any(station.demands[c].holds for c in network.visitors[target])
            return station.capacity == float("inf") and not holds
        return not (target in network.conexes or target in network.forks) or self.always_routes(target)

    def always_routes(self, sender: str) -> bool:
        if sender not in self._always_routes:
            classes = self._network.departing(sender)
            self._always_routes[sender] = all(self._always_routes_class(sender, c) for c in classes)
        return self._always_routes[sender]

    def may_lose_arrivals(self, source: str) -> bool:
        """Whether a customer of this source can be lost before entering any station."""
        targets = (self._network.kinds[link.target] for link in fan(self._network, source))
        return not self.always_routes(source) or "loss" in targets

    def blocking(self, station: str) -> Blocking:
        """The station's blocking, or `lose` where it makes no difference."""
        own = self._network.stations[station]
        return "lose" if self.always_routes(station) and not own.bulk else own.blocking

    def may_find_no_station(self, station: str) -> bool:
        """Whether a customer from here can be refused without an offer to any station."""
        network = self._network
        conexes = [link.target for link in fan(network, station) if link.target in network.timeless]
        return not self._supported or any(
            rule_of(network, sender) == "shortest"
            or sender in network.forks
            or not open_links(self._network, sender, c)
            for sender in (station, *conexes)
            for c in network.departing(sender)
        )

    def _always_routes_class(self, sender: str, customer_class: int) -> bool:
        sure = open_links(self._network, sender, customer_class)
        if fork := self._network.forks.get(sender):
            empty = [link for link in self._network.outgoing[sender] if 0 in self._network.tasks_on(link)]
            sure = [] if empty and fork.branches else [link for link in sure if link not in empty]
        elif rule_of(self._network, sender) in ("overflow", "shortest"):
            return any(self.always_takes(link.target) for link in sure)
        links = [link for link in self._network.outgoing[sender] if link.carries(customer_class)]
        return bool(sure) and all(self.always_takes(link.target) for link in links)
