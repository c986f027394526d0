"""The figures of a network, from those of its parts.

An element's own figures come from any part that has it. But a source that feeds several parts loses customers
in each, and what they share upstream must count only once. Such a figure is the sum over the parts,
less that over what each shares with those before it. As no term exceeds the result, nothing cancels.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from macom.analysis.engines.reductions.parts.splitting import EXITS, Part, Splitting
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import fan
from macom.measures.jackknife import Replicated, combined
from macom.measures.results import ElementResult, Figures, Performance
from macom.measures.solution import Solution
from macom.modelworld.network.resolved import ResolvedLink


def derived(function: Callable[[list[float]], float], values: Sequence[float]) -> float:
    """A function of some numbers. It is an estimate if any of them is."""
    simulated = {at: own for at, own in enumerate(values) if isinstance(own, Replicated)}
    if not simulated:
        return function(list(values))
    return combined(
        lambda drawn: function([drawn.get(at, own) for at, own in enumerate(values)]),
        simulated,
        [ZeroDivisionError],
    )


def _total(values: Sequence[float]) -> float:
    return values[0] if len(values) == 1 else derived(math.fsum, values)


class Assembly:
    """The `parts` come with a simulated one last. `shared` has what each shares with those before it."""

    def __init__(
        self,
        bounds: Bounds,
        splitting: Splitting,
        parts: list[Part],
        shared: list[Part],
        solved: dict[Part, Solution],
    ) -> None:
        self.splitting, self.parts, self.solved = splitting, parts, solved
        self._network, self._refusals = bounds.network, bounds.refusals
        self._signed = [(1.0, part) for part in parts] + [(-1.0, part) for part in shared]
        self._places = {
            part: {link.index: at for at, link in enumerate(splitting.links_of(part))} for part in solved
        }

    def holding(self, names: set[str]) -> Solution | None:
        """That of the first part that has all these elements."""
        return next((self.solved[part] for part in self.parts if names <= part.elements), None)

    def _deciding(self, sender: str, place: str) -> list[tuple[float, Part]]:
        """The parts, with their signs, that tell what becomes of this sender's customers at a place."""
        network = self._network
        ways = [place, *(link.target for link in (() if place in network.stations else fan(network, place)))]
        needed = {
            name
            for name in ways
            if network.kinds[name] not in EXITS
            and not (name in network.stations and self._refusals.always_takes(name))
        }
        signed = [
            (sign, part)
            for sign, part in self._signed
            if sender in part.senders and (place in part.elements or network.kinds[place] in EXITS)
        ]
        return next(
            (
                [(1.0, part)]
                for _, part in signed
                if needed <= part.elements and needed & network.timeless <= part.senders
            ),
            signed,
        )

    def _summed(self, signed: list[tuple[float, Part]], values: list[float], most: float = math.inf) -> float:
        if len(values) == 1:
            return values[0]
        return derived(lambda own: min(max(_signed_sum(signed, own), 0.0), most), values)

    def _flow(self, link: ResolvedLink) -> float:
        signed = self._deciding(link.origin, link.target)
        flows = [
            self.solved[part].performance.link_flows[self._places[part][link.index]] for _, part in signed
        ]
        return self._summed(signed, flows)

    def _source(self, name: str, own: ElementResult) -> ElementResult:
        signed, figures = self._deciding(name, name), dict(own.figures)
        for figure in ("call_congestion", "time_congestion"):
            shares = [self.solved[part].performance.elements[name].figures[figure] for _, part in signed]
            known = [share for share in shares if share is not None]
            figures[figure] = self._summed(signed, known, 1.0) if len(known) == len(shares) else None
        return replace(own, figures=figures)

    def _elements(self, flows: list[float]) -> Iterator[tuple[str, ElementResult]]:
        inflows: dict[str, list[float]] = {name: [] for name in self._network.kinds}
        for link in self._network.links:
            inflows[link.target].append(flows[link.index])
        for name, kind in self._network.kinds.items():
            if solution := self.holding({name}):
                own = solution.performance.elements[name]
                yield name, self._source(name, own) if kind == "source" else own
            else:
                yield name, ElementResult(kind, {"rate": _total(inflows[name])})

    def _loss(self, offered: float) -> float | None:
        if not offered:
            return None
        wholes = [self.solved[part].performance.network for _, part in self._signed]
        numbers = [_number(whole[figure]) for figure in ("loss", "offered") for whole in wholes]

        def share(own: list[float]) -> float:
            lost = [loss * rate for loss, rate in zip(own, own[len(wholes) : -1], strict=False)]
            return min(max(_signed_sum(self._signed, lost) / own[-1], 0.0), 1.0)

        return derived(share, [*numbers, offered])

    def performance(self) -> Performance:
        flows = [self._flow(link) for link in self._network.links]
        elements = dict(self._elements(flows))

        def total(figure: str, *kinds: str) -> float:
            return _total([_number(own.figures[figure]) for own in elements.values() if own.kind in kinds])

        offered, present = total("offered", "source"), total("mean_number", "station", "line")
        if self._network.forks:  # the stations hold tasks, and not customers
            wholes = (self.solved[part].performance.network for _, part in self._signed)
            present = self._summed(self._signed, [_number(own["mean_number"]) for own in wholes])
        whole: Figures = {
            "offered": offered,
            "throughput": total("rate", "sink"),
            "mean_number": present,
            "loss": self._loss(offered),
        }
        return Performance(elements, whole, flows)


def _number(figure: float | None) -> float:
    return 0.0 if figure is None else figure


def _signed_sum(signed: list[tuple[float, Part]], values: list[float]) -> float:
    return math.fsum(sign * value for (sign, _), value in zip(signed, values, strict=True))
