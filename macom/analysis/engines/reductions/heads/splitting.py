"""The network in which a line's customers draw their class only when they come to its head.

Poisson streams stand in an order of pure chance, and without overtaking only the first customer's class has
any effect. So the line keeps the others, in one class, and the first stands in a line of its own for each
class. An arrival who finds them all empty and can go on passes a line with no room, which tells how many do.
"""

import math
from dataclasses import replace

from macom.analysis.engines.traffic import flows_of
from macom.compiler.bounds.intervals import classes_read
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.bounds.queues import queues_of
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.matching import total
from macom.modelworld.network.resolved import Network, ResolvedLink, Sending

_ONE = Number(1.0)


def _is_poisson_stream_to(network: Network, name: str, line: str) -> bool:
    source = network.sources.get(name)
    if source is None or source.process.order > 1 or max(source.batch) > 1:
        return False
    links = network.outgoing[name]
    trees = [source.speed, *(tree for link in links for tree in (link.when, link.weight))]
    return all(isinstance(tree, Number) for tree in trees) and all(link.target == line for link in links)


def _is_tried_at_every_step(bounds: Bounds, station: str) -> bool:
    """Then an arrival's own step may make room for it, after the line with no room has refused it."""
    return bounds.refusals.blocking(station) == "hold" and bounds.refusals.may_find_no_station(station)


def can_be_split(bounds: Bounds, line: str) -> bool:
    network, own, sending = bounds.network, bounds.network.stations[line], bounds.network.lines[line]
    classes = network.visitors[line]
    return (
        line in bounds.unbounded
        and len(classes) > 1 == len(queues_of(network, line))
        and own.discipline in ("fcfs", "priority")
        and not (sending.overtaking or sending.rule == "round_robin" or any(own.initial))
        and not any(own.demands[c].abandonment for c in classes)
        and all(_is_poisson_stream_to(network, k.origin, line) for k in network.links if k.target == line)
        and not any(
            classes_read(network, tree) & bounds.classes_at(line) for tree in state_expressions(network)
        )
        and not any(_is_tried_at_every_step(bounds, name) for name in network.stations)
        and not any(name.startswith(f"{line}: ") for name in network.kinds)
        and all(flows_of(bounds).through[line, c] > 0 for c in classes)
    )


class Split:
    """`copies` has, for each link of the whole network, those that stand for it in the split one.

    `delays` has, for each class, the links of the arrivals who have to wait.
    """

    def __init__(self, bounds: Bounds, line: str) -> None:
        whole, flows = bounds.network, flows_of(bounds)
        self.line, self.rates = line, {c: flows.through[line, c] for c in whole.visitors[line]}
        self.shares = {c: rate / sum(self.rates.values()) for c, rate in self.rates.items()}
        self.heads = {c: f"{line}: first, {whole.classes[c]}" for c in self.rates}
        self.at_head = total(map(Name, self.heads.values()))
        self._links: list[ResolvedLink] = []
        door, gate, empty = f"{line}: entry", f"{line}: at once", Call("==", (self.at_head, Number(0.0)))
        self.copies = [
            [self._add(replace(link, origin=name)) for name in (gate, *self.heads.values())]
            if link.origin == line
            else [self._add(replace(link, target=door) if link.target == line else link)]
            for link in whole.links
        ]
        self._link(door, gate, None, empty)
        self.delays = {
            c: [self._link(door, head, c, empty), self._link(door, line, c, _ONE, becomes=min(self.rates))]
            for c, head in self.heads.items()
        }
        for c, head in self.heads.items():
            self._link(line, head, None, empty, Number(self.shares[c]), c)
        own = whole.stations[line]
        further = {gate: replace(own, capacity=0)} | dict.fromkeys(
            self.heads.values(), replace(own, capacity=1)
        )
        # The head is filled again before any other line sends.
        behind = replace(own, line=Sending("random", False, math.inf))
        self.network = replace(
            whole,
            kinds=whole.kinds | {door: "conex"} | dict.fromkeys(further, "line"),
            stations=whole.stations | {line: behind} | further,
            conexes=whole.conexes | {door: "overflow"},
            links=tuple(self._links),
            measures={},
        )

    def _add(self, link: ResolvedLink) -> int:
        self._links.append(replace(link, index=len(self._links)))
        return len(self._links) - 1

    def _link(
        self,
        origin: str,
        target: str,
        only: int | None,
        when: Expression,
        weight: Expression = _ONE,
        becomes: int | None = None,
    ) -> int:
        return self._add(ResolvedLink(0, origin, target, only, when, weight, becomes))
