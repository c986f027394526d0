"""A network that was solved without some classes. They are drawn afterwards, by their shares."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import TypeVar

from macom.analysis.engines.product_form.marginals import thinned
from macom.analysis.engines.reductions.classes.drawing import mean_by_drawing
from macom.analysis.engines.reductions.classes.merging import Merger
from macom.analysis.engines.reductions.likeness import terms
from macom.analysis.engines.reductions.solution import ReducedSolution, each_are
from macom.compiler.bounds.populations import Bounds
from macom.measures.passage import Passage
from macom.measures.results import Array, ElementResult, Performance
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in
from macom.modelworld.network.journeys import Journey

T = TypeVar("T")

_BY_SHARE = ("mean_number", "mean_waiting", "busy_servers", "utilisation", "throughput")


def _thinned(distribution: Array | None, share: float) -> Array | None:
    return None if distribution is None else thinned(distribution, share)[: len(distribution)]


def _share_of(merged: ElementResult, share: float) -> ElementResult:
    figures = {
        name: own and own * share if name in _BY_SHARE else own for name, own in merged.figures.items()
    }
    return ElementResult(
        merged.kind,
        figures,
        _thinned(merged.distribution, share),
        _thinned(merged.arrival_distribution, share),
    )


class MergedSolution(ReducedSolution):
    def __init__(self, bounds: Bounds, merger: Merger, merged: Solution, tolerance: float) -> None:
        self._merger, self._merged, self._tolerance = merger, merged, tolerance
        self._figures: Performance | None = None
        labels = bounds.network.classes
        sets = [merger.members(c) for c in dict.fromkeys(merger.leaders) if merger.is_merged(c)]
        who = each_are([[labels[c] for c in own] for own in sets], "served and routed alike")
        reason = (
            f"The classes {who}. They were dropped from the state, and their figures follow from their "
            "shares."
        )
        super().__init__(bounds, [merged], reason)

    def settle_figures(self) -> None:
        super().settle_figures()
        self._figures = None

    @property
    def performance(self) -> Performance:  # type: ignore[override]
        self._figures = self._figures or self._split(self._merged.performance)
        return self._figures

    def _split(self, merged: Performance) -> Performance:
        network, merger, elements = self.network, self._merger, dict(merged.elements)
        flows = [merged.link_flows[link] * share for link, share in merger.flows]
        for name in network.stations:
            classes = dict(elements[name].classes)
            for c in filter(merger.is_merged, network.visitors[name]):
                own = elements[name].classes[network.classes[merger.leaders[c]]]
                classes[network.classes[c]] = _share_of(own, merger.shares[c])
            elements[name] = replace(elements[name], classes=classes)
        for name, own in elements.items():
            if "rate" in own.figures:
                rate = math.fsum(flows[link.index] for link in network.links if link.target == name)
                elements[name] = replace(own, figures={"rate": rate})
        return replace(merged, elements=elements, link_flows=flows)

    def figure(self, name: Name) -> float | None:
        if name.name in self.network.stations or name.name in self.network.sources:
            self._merged.figure(self._leading(name))  # it may refuse one that is too small to be known
        return super().figure(name)

    def _class_of(self, name: Name) -> int | None:
        """The class that it reads, if that was dropped."""
        if name.customer_class is None or name.name not in self.network.stations:
            return None
        c = self.network.classes.index(name.customer_class)
        return c if self._merger.is_merged(c) else None

    def _leading(self, name: Name) -> Name:
        c = self._class_of(name)
        return (
            name if c is None else replace(name, customer_class=self.network.classes[self._merger.leaders[c]])
        )

    def _reads_labels(self, tree: Expression) -> bool:
        return any(self._class_of(name) is not None for name in names_in(tree))

    def _in_the_mean(self, tree: Expression) -> Expression | None:
        """One with the same mean that reads no dropped class, if it is linear in those."""
        if not self._reads_labels(tree):
            return tree
        summed: list[Expression] = []
        for factor, term in terms(tree):
            if isinstance(term, Name) and (c := self._class_of(term)) is not None:
                factor, term = factor * self._merger.shares[c], self._leading(term)
            elif self._reads_labels(term):
                return None
            summed.append(Call("*", (Number(factor), term)))
        return reduce(lambda first, second: Call("+", (first, second)), summed)

    def _ask(self, question: Callable[[Solution], T]) -> T:
        return self.borrow(self._merged, question)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        if same := self._in_the_mean(tree):
            return self._ask(lambda other: other.expectation(same))
        found = self._ask(
            lambda other: mean_by_drawing(self.bounds, self._merger, other, tree, self._tolerance)
        )
        return found or super().expectation(tree)

    def mean_at(self, tree: Expression, time: float) -> float:
        if same := self._in_the_mean(tree):
            return self._ask(lambda other: other.mean_at(same, time))
        return self.borrow(self._successor(tree, finite_time=True), lambda other: other.mean_at(tree, time))

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        if same := self._in_the_mean(tree):
            return self._ask(lambda other: other.transient(same, times))
        return super().transient(tree, times)

    def _until(self, condition: Expression) -> Solution | None:
        return None if self._reads_labels(condition) else self._merged

    def joint(self, first: str, second: str) -> Array:
        return self._ask(lambda other: other.joint(first, second))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        if customer_class is None:
            return self.borrow_passage(self._merged, station, None, until_service)
        share = self._merger.shares[customer_class]
        passage = self.borrow_passage(
            self._merged, station, self._merger.leaders[customer_class], until_service
        )
        return replace(passage, at_once=share * passage.at_once, delayed=share * passage.delayed)

    def travel(self, journey: Journey) -> Passage:
        if (c := journey.customer_class) is None:
            return self.borrow_journey(self._merged, journey)
        merger = self._merger
        if journey.origin is None and merger.is_merged(c) and not merger.set_out_alike:
            return super().travel(journey)
        return self.borrow_journey(self._merged, journey._replace(customer_class=merger.leaders[c]))
