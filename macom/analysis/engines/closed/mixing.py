"""Whether the customers of closed chains can get into every order, as the product form assumes.

On a ring of single servers nobody ever overtakes, so the classes keep the order in which they started, and
their distributions depend on it. The product form gives every state some weight, so it is the only steady
state if one state can be reached from all. The tests here find such a state; they may miss one.
"""

from itertools import combinations

from macom.analysis.engines.closed.chains import Chain, Chains, reached
from macom.analysis.engines.disciplines import serves_all_at_once
from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first


class _Mixing:
    def __init__(self, bounds: Bounds, chains: Chains) -> None:
        self._bounds, self._chains, self._stations = bounds, chains, bounds.network.stations

    def _calls_everybody(self, name: str) -> bool:
        return not newest_first(self._bounds.network, name)

    def home(self, chain: Chain, name: str) -> StationClass | None:
        """A class at this station in which the whole chain can gather, without passing it in another."""
        own = [place for place in chain.places if place[0] == name]
        if len(own) < 2:
            return next(iter(own), None)
        gathering = (place for place in own if reached(self._chains.back, place, name).issuperset(own))
        return next(gathering, None) if self._calls_everybody(name) else None

    def can_step_aside(self, chain: Chain, others: list[Chain]) -> bool:
        """Whether it can gather where it is in no other's way."""
        if chain.customers == 1 and not others:
            return True
        taken = set().union(*(other.stations for other in others))
        return any(
            serves_all_at_once(self._bounds, name) or (name not in taken and self.home(chain, name))
            for name in chain.stations
        )

    def _can_pass(self, home: StationClass, slow: Chain, hub: str) -> bool:
        """Whether a customer can go round from its home and back, while one of `slow` lingers elsewhere."""
        for name in slow.stations - {hub}:
            if self._stations[name].servers > 1 or self._stations[name].discipline == "lcfs_preemptive":
                return True
            if any(
                home in reached(self._chains.onward, step, name)
                for step in self._chains.onward[home]
                if step[0] != name
            ):
                return True
        return False

    def can_be_sorted_at(self, hub: str, chains: list[Chain]) -> bool:
        """Whether the chains can all gather in one queue, and change places there."""
        station = self._stations[hub]
        homes = [[place for place in chain.places if place[0] == hub] for chain in chains]
        if not self._calls_everybody(hub) or any(len(own) != 1 for own in homes):
            return False
        if station.servers > 1 or station.discipline == "random":
            return True
        return all(
            self._can_pass(first[0], other, hub) or self._can_pass(second[0], one, hub)
            for (one, first), (other, second) in combinations(zip(chains, homes, strict=True), 2)
        )


def against_mixing(bounds: Bounds, chains: Chains) -> str | None:
    mixing, left = _Mixing(bounds, chains), list(chains.closed)
    network = bounds.network
    # Who never leaves a queue may keep others from being served, if the last come first.
    confined = (name for chain in left for name in chain.stations if len(chain.stations) == 1)
    starving = [
        name for name in confined if newest_first(network, name) and not serves_all_at_once(bounds, name)
    ]
    if starving:
        return f"some customers may never be served at station '{starving[0]}'"
    while left:
        aside = [own for own in left if mixing.can_step_aside(own, [k for k in left if k is not own])]
        if not aside:
            break
        left = [own for own in left if own not in aside]
    if not left or any(mixing.can_be_sorted_at(hub, left) for hub in left[0].stations):
        return None
    return f"the classes may keep their order as they circulate through station '{min(left[0].stations)}'"
