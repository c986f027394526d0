"""The chain that follows one customer from station to station: through the network, or back again."""

from collections.abc import Iterator

import numpy as np

from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.bounds.refusals import fan, rule_of
from macom.compiler.generation.chain import StateSpace
from macom.compiler.generation.tagging import TaggedChain, followed, tagging_machine
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import CROSSING, RETURN
from macom.modelworld.network.features import BURSTS, PLAIN, Support, choices
from macom.modelworld.network.journeys import Journey
from macom.runtime.progress import Progress

_SUPPORT = Support(PLAIN | BURSTS | choices("blocking", "repeat", "stall") | choices("rule", "shortest"))


class _Shelters:
    """The stations from which on a customer cannot be affected by anybody who is behind it.

    From such a station, the others that it can come to form a tree, which nobody enters from the side. All
    serve in order of arrival, and all but the last ones have a single server.
    """

    def __init__(self, bounds: Bounds, origin: str | None) -> None:
        self._bounds, self._network, self._origin = bounds, bounds.network, origin
        network = bounds.network
        targets = {
            name: list(
                dict.fromkeys(link.target for link in fan(network, name) if link.target in network.stations)
            )
            for name in (*network.sources, *network.stations)
        }
        self._targets = targets
        self._feeders = {name: [own for own in targets if name in targets[own]] for name in network.stations}

    def after(self, name: str) -> list[str]:
        return [own for own in self._targets[name] if own != self._origin]

    def _is_orderly(self, name: str) -> bool:
        bounds, station, origin = self._bounds, self._network.stations[name], self._origin
        if origin is not None and origin in self._targets[name]:
            compared = any(
                link.target == origin and rule_of(self._network, link.origin) == "shortest"
                for link in self._network.links
            )
            if compared or not bounds.refusals.always_takes(origin):
                return False
        in_order = station.discipline == "fcfs" or (not station.has_waiting and station.discipline != "ps")
        return (
            in_order
            and (station.servers == 1 or not self.after(name))
            and all(self._feeders[own] == [name] for own in self.after(name))
        )

    def found(self) -> set[str]:
        network = self._network
        if not _SUPPORT.covers(network.features) or state_expressions(network):
            return set()
        orderly, sheltered = (
            {name for name in network.stations if name != self._origin and self._is_orderly(name)},
            set[str](),
        )
        while more := {name for name in orderly - sheltered if sheltered.issuperset(self.after(name))}:
            sheltered |= more
        return sheltered


def _branches(bounds: Bounds, origin: str | None) -> dict[str, tuple[int, int]]:
    """Numbers for the sheltered stations, by which each has those after it in one run."""
    shelters, runs = _Shelters(bounds, origin), dict[str, tuple[int, int]]()
    sheltered = shelters.found()

    def in_order(names: list[str]) -> Iterator[str]:
        while names:
            yield (name := names.pop())
            names += shelters.after(name)

    later = {own for name in sheltered for own in shelters.after(name)}
    listed = list(in_order(sorted(sheltered - later)))
    for at, name in reversed(list(enumerate(listed))):
        runs[name] = at, max([at + 1, *(runs[own][1] for own in shelters.after(name))])
    return runs


def _machine(program: Program, origin: str | None, c: int) -> np.ndarray:
    machine = tagging_machine(program, c if origin is None else program.station_class[origin, c])
    machine["journey"], branches = (
        CROSSING if origin is None else RETURN,
        _branches(program.layout.bounds, origin),
    )
    for at, name in enumerate(program.network.stations):
        own = machine["stations"][0]
        own["first_branch"][at], own["end_branch"][at] = branches.get(name, (0, 0))
    for at, slot in enumerate(program.layout.slots[: program.layout.plain_slots]):
        if slot.element in branches:
            machine["slots"]["branch"][0, at] = branches[slot.element][0]
    return machine


def journey_machines(program: Program, origin: str | None, c: int) -> tuple[np.ndarray, np.ndarray]:
    """The one that tags those who set out, and the one that follows them."""
    entering, following = (_machine(program, origin, c) for _ in range(2))
    entering["entering"] = True
    return entering, following


def journey_chains(
    space: StateSpace, weights: np.ndarray, journey: Journey, progress: Progress
) -> Iterator[TaggedChain]:
    """One for each class of those who set out while the states have these probabilities."""
    for c in journey.classes(space.program.network):
        entering, following = journey_machines(space.program, journey.origin, c)
        yield followed(space, weights, entering, following, "the network", journey.to_success, progress)
