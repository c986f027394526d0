"""A goal, taken apart into its conditions and the quantities that they compare."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from macom.analysis.studies.noise import PLAINLY, ends, is_bound, seen
from macom.analysis.studies.points import Point
from macom.measures.estimates import Estimate
from macom.measures.results import Figures
from macom.modelworld.expressions.evaluation import NoValue, apply, compute, tree_of
from macom.modelworld.expressions.syntax import (
    COMPARISONS,
    Call,
    Expression,
    Name,
    Number,
    parse,
    text_of,
    walk,
)
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError, ModelError

_LOGICAL = (*COMPARISONS, "and", "or", "not", "if")


def _constant(tree: Expression) -> float | None:
    if any(isinstance(node, Name) for node in walk(tree)):
        return None
    try:
        return compute(tree, lambda _: math.nan)
    except NoValue:
        return None


def _as_comparison(tree: Expression) -> Call:
    return tree if isinstance(tree, Call) and tree.function in COMPARISONS else Call("!=", (tree, Number(0)))


@dataclass(frozen=True)
class Side:
    """One side of a comparison: a plain number, or the measure of that name."""

    name: str
    constant: float | None

    def within(self, measures: Figures) -> float | None:
        return measures[self.name] if self.constant is None else self.constant


@dataclass(frozen=True)
class Condition:
    """One of the things that must all hold. If it is an inequality, it wants `less` below `more`."""

    name: str
    less: Side | None = None
    more: Side | None = None

    def margin(self, point: Point) -> float | None:
        """By how much it holds, or if negative fails: as the logarithm of a ratio where there is one."""
        margins = self._margins(point, 0.0)
        return margins and margins[0]

    def gain(self, first: Point, second: Point) -> float:
        """How much larger the margin is at the second point, beyond what noise can explain."""
        before, after = self._margins(first, PLAINLY), self._margins(second, PLAINLY)
        if before is None or after is None:
            return 0.0
        return max(0.0, after[0] - before[1]) + min(0.0, after[1] - before[0])

    def _margins(self, point: Point, widths: float) -> tuple[float, float] | None:
        """The least and the most, within so many half-widths."""
        if self.less is None or self.more is None:
            return None
        less, more = self.less.within(point.measures), self.more.within(point.measures)
        if less is None or more is None or math.isnan(more - less):
            return None
        plain = 0 in (self.less.constant, self.more.constant) or min(less, more) < 0
        lesser, greater = (
            [end if plain else math.log(max(end, 1e-300)) for end in ends(side, widths)]
            for side in (less, more)
        )
        return greater[0] - lesser[1], greater[1] - lesser[0]


class Goal:
    """Raises ModelError unless the text is a condition. Its parts are named as measures of the model."""

    def __init__(self, model: Model, text: str) -> None:
        self._model, self.text = model, text.strip()
        try:
            self._tree = self._unfolded(parse(text))
        except FieldError as error:
            raise ModelError(f"The goal: {error}") from None
        if not (isinstance(self._tree, Call) and self._tree.function in _LOGICAL):
            raise ModelError(f"The goal is not a condition. Compare it with a limit: {self.text} <= 0.01.")
        self.conditions = self._conditions(self._tree)
        self._logic = self._spelt_out(self._tree, frozenset())

    def _unfolded(self, tree: Expression) -> Expression:
        """A goal may be a measure that is itself a condition."""
        if isinstance(tree, Name) and tree == Name(tree.name) and tree.name in self._model.measures:
            return tree_of(self._model.measures[tree.name])
        return tree

    def _spelt_out(self, tree: Expression, within: frozenset[Expression]) -> Expression:
        """The same with every measure that is a condition put in, so that all comparisons show."""
        if tree not in within:  # the check of the model reports a circle, or a measure at fault
            with suppress(FieldError):
                own = self._unfolded(tree)
                if isinstance(own, Call) and own.function in COMPARISONS:
                    return own
                if isinstance(own, Call) and own.function in _LOGICAL:
                    parts = (self._spelt_out(part, within | {tree}) for part in own.arguments)
                    return Call(own.function, tuple(parts))
        return tree

    def _comparisons(self, tree: Expression) -> Iterator[Call]:
        if isinstance(tree, Call) and tree.function in _LOGICAL and tree.function not in COMPARISONS:
            for part in tree.arguments:
                yield from self._comparisons(part)
        else:
            yield _as_comparison(tree)

    @cached_property
    def _sides(self) -> dict[Call, list[Side]]:
        return {own: list(map(self._side, own.arguments)) for own in self._comparisons(self._logic)}

    @property
    def needs(self) -> list[str]:
        """The measures by which a point is judged."""
        compared = (side.name for sides in self._sides.values() for side in sides if side.constant is None)
        return list(dict.fromkeys([*(each.name for each in self.conditions), *compared]))

    def _side(self, tree: Expression) -> Side:
        named = isinstance(tree, Name) and tree == Name(tree.name) and tree.name in self._model.measures
        return Side(tree.name if isinstance(tree, Name) and named else text_of(tree), _constant(tree))

    def _conditions(self, tree: Expression) -> list[Condition]:
        match tree:
            case Call("and", parts):
                return [condition for part in parts for condition in self._conditions(part)]
            case Call("<" | "<=", (less, more)) | Call(">" | ">=", (more, less)):
                return [Condition(f"({text_of(tree)})", self._side(less), self._side(more))]
        return [Condition(f"({text_of(tree)})")]

    @cached_property
    def limits(self) -> dict[str, list[float]]:
        """The quantities that are compared, each with the plain numbers that it is compared with."""
        limits: dict[str, list[float]] = {}
        pending = [self._tree]
        for tree in pending:
            if isinstance(tree, Call) and tree.function in COMPARISONS:
                sides = [self._side(argument) for argument in tree.arguments]
                numbers = [side.constant for side in sides if side.constant is not None]
                for side in sides:
                    if side.constant is None:
                        limits.setdefault(side.name, []).extend(numbers)
            elif isinstance(tree, Call) and tree.function in _LOGICAL:
                pending += tree.arguments
        return limits

    def holding(self, point: Point) -> tuple[bool, ...] | None:
        """Which conditions hold; None if the point was not solved, or one of them has no value there."""
        values = [point.measures[condition.name] for condition in self.conditions]
        if point.cause or None in values:
            return None
        return tuple(bool(seen(value or 0.0)) for value in values)

    def is_met(self, point: Point) -> bool:
        return all(self.holding(point) or (False,))

    def may_be_met(self, measures: Figures) -> bool:
        """Whether a simulation that has come to these measures has not plainly missed it."""
        return True in self._truths(self._logic, measures, PLAINLY)

    def verdict(self, point: Point) -> str:
        """Whether a point meets it, in a word."""
        if self.holding(point) is None:
            return point.cause or "undefined"
        if self.is_in_doubt(point):
            return "probably" if self.is_met(point) else "probably not"
        return "yes" if self.is_met(point) else "no"

    def is_in_doubt(self, point: Point, widths: float = 1.0) -> bool:
        """Whether within so many half-widths the goal may be met, and may be missed."""
        judged = not point.exact and self.holding(point) is not None
        return judged and len(self._truths(self._logic, point.measures, widths)) > 1

    def out_of_sight(self, point: Point) -> str | None:
        """A quantity that was never seen, and whose bound is too high to decide the goal."""
        for comparison, sides in self._sides.items() if self.is_in_doubt(point) else ():
            if len(self._truths(comparison, point.measures, 1.0)) > 1:
                for side in sides:
                    if is_bound(side.within(point.measures)):
                        return side.name
        return None

    def aims(self, measures: Figures, *, thorough: bool = False) -> Iterator[float]:
        """The quantities that a simulation should yet narrow: none, once the goal is plainly met or missed.

        To be `thorough` is to narrow them all. The precision is relative to the limit, if that is larger.
        """
        if thorough or len(self._truths(self._logic, measures, PLAINLY)) > 1:
            for comparison, sides in self._sides.items():
                values = [value for side in sides if (value := side.within(measures)) is not None]
                if thorough or len(self._truths(comparison, measures, PLAINLY)) > 1:
                    enough = self._model.solver.precision * max((abs(seen(own)) for own in values), default=0)
                    yield from (
                        own for own in values if isinstance(own, Estimate) and own.half_width > enough
                    )

    def _truths(self, tree: Expression, measures: Figures, widths: float) -> set[bool]:
        """The values that a condition may have. One that is undefined may have either."""
        if isinstance(tree, Call) and tree.function in _LOGICAL and tree.function not in COMPARISONS:
            first, *others = (self._truths(part, measures, widths) for part in tree.arguments)
            return {bool(apply(tree.function, *case)) for case in product(first, *others)}
        comparison = _as_comparison(tree)
        left, right = (side.within(measures) for side in self._sides[comparison])
        if left is None or right is None:
            return {False, True}
        (a, b), (c, d) = ends(left, widths), ends(right, widths)
        cases = [(a, d), (b, c), *[(0.0, 0.0)] * (a <= d and c <= b)]
        return {bool(apply(comparison.function, *case)) for case in cases}
