"""The mean of an expression over several parts, from what each says alone, if they are independent."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from macom.analysis.engines.product_form.independence import mean_over
from macom.analysis.engines.reductions.likeness import operands, terms
from macom.analysis.engines.reductions.parts.figures import Assembly
from macom.compiler.bounds.intervals import linear
from macom.compiler.bounds.populations import Bounds
from macom.measures.evaluating import is_condition
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue, bind
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in

Mean = tuple[float, float]
_MOST_VALUES = 2_000


def elements_read(tree: Expression) -> set[str]:
    return {node.name for node in names_in(tree)}


def _joined(function: str, trees: list[Expression]) -> Expression:
    return reduce(lambda first, second: Call(function, (first, second)), trees)


class _Pieces:
    """An expression in which each piece that one part can answer has become a name."""

    def __init__(self, assembly: Assembly, tree: Expression) -> None:
        self._assembly = assembly
        self.names: dict[Expression, Name] = {}
        self.tree = self._named(tree)

    def are_independent(self) -> bool:
        splitting = self._assembly.splitting
        return splitting.are_independent(splitting.around(elements_read(own)) for own in self.names)

    def are_joined_by(self, function: str) -> bool:
        """Whether the expression is nothing but each piece once, joined by this operator."""
        return list(operands(self.tree, function)) == list(self.names.values())

    def _named(self, tree: Expression) -> Expression:
        if not (read := elements_read(tree)):
            return tree
        if self._assembly.holding(read):
            return self.names.setdefault(tree, Name(str(len(self.names))))
        assert isinstance(tree, Call)
        function = "+" if tree.function == "-" else tree.function
        if function == "+":
            run = [own if by == 1 else Call("*", (Number(by), own)) for by, own in terms(tree)]
        elif function in ("*", "and", "or", "min", "max"):
            run = list(operands(tree, function))
        else:
            return Call(function, tuple(map(self._named, tree.arguments)))
        by_part: dict[Solution | int, list[Expression]] = {}
        for at, own in enumerate(run):
            holding = self._assembly.holding(names) if (names := elements_read(own)) else None
            by_part.setdefault(holding or at, []).append(own)
        return _joined(function, [self._named(_joined(function, own)) for own in by_part.values()])


def _distribution(
    bounds: Bounds, tree: Expression, mean: Callable[[Expression], Mean]
) -> tuple[int, Array] | None:
    """The least value of a condition or a bounded count, and the chances of the values from there on."""
    if is_condition(tree) or (isinstance(tree, Name) and tree.name in bounds.network.modes):
        return 0, np.array([mean(Call("not", (tree,)))[0], mean(tree)[0]])
    form = linear(bounds.network, tree)
    if not form or any(factor % 1 for factor in (*form[0].values(), form[1])):
        return None
    reach = [factor * bounds.station_classes[own] for own, factor in form[0].items() if factor]
    low, high = (form[1] + sum(side(own, 0) for own in reach) for side in (min, max))
    if high - low > _MOST_VALUES:
        return None
    return int(low), np.array(
        [mean(Call("==", (tree, Number(n))))[0] for n in range(int(low), int(high) + 1)]
    )


def independent_summands(assembly: Assembly, tree: Expression) -> list[Expression]:
    """Each within one part; none if it is no such sum."""
    pieces = _Pieces(assembly, tree)
    return list(pieces.names) if pieces.are_joined_by("+") and pieces.are_independent() else []


def mean_across(
    bounds: Bounds, assembly: Assembly, tree: Expression, mean: Callable[[Expression], Mean]
) -> Mean | None:
    """None if it cannot be had this way. `mean` answers for an expression within one part."""
    pieces = _Pieces(assembly, tree)
    if not pieces.are_independent():
        return None
    if pieces.are_joined_by("*"):
        means, sizes = zip(*map(mean, pieces.names), strict=True)
        if not all(sizes):
            return 0.0, 0.0
        if math.inf in sizes and any(
            abs(own) < size * (1 - 1e-9) for own, size in zip(means, sizes, strict=True)
        ):
            raise NoValue("It is the difference of two infinite means.")
        return math.prod(means), math.prod(sizes)
    marginals, shifted = {}, dict[Name, Expression]()
    for own, name in pieces.names.items():
        if not (found := _distribution(bounds, own, mean)):
            return None
        shifted[name], marginals[name] = Call("+", (name, Number(found[0]))) if found[0] else name, found[1]
    return mean_over(bind(pieces.tree, shifted.__getitem__), marginals)
