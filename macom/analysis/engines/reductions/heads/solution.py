"""The figures of a line, put together from those of its head and of the customers behind."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from macom.analysis.engines.product_form.marginals import thinned
from macom.analysis.engines.reductions.heads.splitting import Split
from macom.analysis.engines.reductions.likeness import terms
from macom.analysis.engines.reductions.solution import ReducedSolution
from macom.compiler.bounds.populations import Bounds
from macom.measures.passage import Passage
from macom.measures.results import Array, ElementResult, Performance
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.matching import total
from macom.modelworld.network.tasks import Place
from macom.runtime.errors import NotKnown


def _filled(like: ElementResult, rate: float, delayed: float, number: float, spread: Array) -> ElementResult:
    """Poisson arrivals find what is there over time."""
    figures = dict.fromkeys(("time_congestion", "call_congestion", "p_abandon"), 0.0)
    figures |= dict.fromkeys(("mean_number", "mean_waiting"), number)
    figures |= dict.fromkeys(("mean_wait", "mean_sojourn"), number / rate)
    figures |= {"throughput": rate, "p_wait": min(delayed / rate, 1.0)}
    return ElementResult(like.kind, like.figures | figures, spread, spread.copy())


class SplitSolution(ReducedSolution):
    def __init__(self, bounds: Bounds, split: Split, inner: Solution) -> None:
        self._split, self._inner = split, inner
        self._figures: Performance | None = None
        reason = (
            f"The classes in line '{split.line}' stand in an order of pure chance, so only that of its first "
            "customer was kept in the state."
        )
        super().__init__(bounds, [inner], reason)

    def settle_figures(self) -> None:
        super().settle_figures()
        self._figures = None

    @property
    def performance(self) -> Performance:  # type: ignore[override]
        if self._figures is None:
            line, inner = self._line(), self._inner.performance
            elements = {name: inner.elements[name] for name in self.network.kinds} | {self._split.line: line}
            flows = [math.fsum(inner.link_flows[at] for at in own) for own in self._split.copies]
            self._figures = replace(inner, elements=elements, link_flows=flows)
        return self._figures

    def _line(self) -> ElementResult:
        split, solution = self._split, self._inner
        empty = solution.expectation(Call("==", (split.at_head, Number(0.0))))[0]
        # For each class at the head, the probabilities of the numbers behind it.
        joints = {c: solution.joint(split.line, head)[:, 1:].sum(axis=1) for c, head in split.heads.items()}
        inner = solution.performance
        behind, numbers, delays = inner.elements[split.line], [], []
        classes = dict(behind.classes)
        for c, head in split.heads.items():
            share, label = split.shares[c], self.network.classes[c]
            spread = np.append(0.0, thinned(joints[c], share))
            others = thinned(np.sum([own for k, own in joints.items() if k != c], axis=0), share)
            spread += np.append(others, 0.0)
            spread[0] += empty
            first, rest = (own.figures["mean_number"] or 0.0 for own in (inner.elements[head], behind))
            numbers.append(first + share * rest)
            delays.append(math.fsum(inner.link_flows[at] for at in split.delays[c]))
            classes[label] = _filled(
                behind, split.rates[c], delays[-1], numbers[-1], np.trim_zeros(spread, "b")
            )
        assert behind.distribution is not None
        spread = np.concatenate([[empty, sum(own[0] for own in joints.values())], behind.distribution[1:]])
        return replace(
            _filled(behind, sum(split.rates.values()), sum(delays), sum(numbers), spread), classes=classes
        )

    def figure(self, name: Name) -> float | None:
        if name.name != self._split.line:
            return self._inner.figure(name)  # it may refuse one that is too small to be known
        return super().figure(name)

    def _spelled_out(self, tree: Expression) -> Expression:
        """With a class's number in the line replaced by its mean, given the state."""
        split = self._split
        if isinstance(tree, Call):
            return Call(tree.function, tuple(map(self._spelled_out, tree.arguments)))
        if not isinstance(tree, Name) or tree.name != split.line:
            return tree
        if tree.customer_class is None:
            return total([split.at_head, tree])
        if (c := self.network.classes.index(tree.customer_class)) not in split.heads:
            return Number(0.0)
        return total([Name(split.heads[c]), Call("*", (Number(split.shares[c]), Name(split.line)))])

    def expectation(self, tree: Expression) -> tuple[float, float]:
        inside = (name for _, term in terms(tree) if not isinstance(term, Name) for name in names_in(term))
        if any(name.name == self._split.line and name.customer_class for name in inside):
            raise self._not_known("an expression that is not linear in the number of one class")
        return self.borrow(self._inner, lambda other: other.expectation(self._spelled_out(tree)))

    def joint(self, first: str, second: str) -> Array:
        if self._split.line in (first, second):
            raise self._not_known("a joint distribution")
        return self.borrow(self._inner, lambda other: other.joint(first, second))

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        if station == self._split.line:
            raise self._not_known("the distribution of a wait")
        return self.borrow_passage(self._inner, station, customer_class, until_service)

    def travel(self, journey: Journey) -> Passage:
        if journey.origin == self._split.line or (
            journey.origin is None and journey.customer_class is not None
        ):
            raise self._not_known("the distribution of this time")
        return self._borrowed_passage(self._inner, lambda: self._inner.journey(journey))

    def comes_to_empty(self, places: Collection[Place]) -> bool:
        heads = [(head, c) for c, head in self._split.heads.items()]
        return self._inner.comes_to_empty([*heads, *(own for own in places if own[0] != self._split.line)])

    def _not_known(self, what: str) -> NotKnown:
        return NotKnown(
            f"Several classes share the unlimited line '{self._split.line}', so {what} is not known exactly. "
            "Give the line a capacity."
        )
