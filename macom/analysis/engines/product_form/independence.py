"""The mean of an expression over independent counts, without the grid of all their combinations.

Where the arguments of an operator read different counts, their distributions combine pairwise and equal
values merge. So the chance that ten stations hold over 50 customers in all takes nine small convolutions.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.product_form.marginals import LONGEST_DISTRIBUTION
from macom.analysis.engines.state_expressions import values_of
from macom.analysis.engines.tails import NOTHING, mean_with_tails, tail_of
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Call, Expression, Name, names_in

_LARGEST_GRID, _LONGEST_CONVOLUTION = 8_000_000, 2e10

Spread = tuple[Array, Array]
"""Values, and the probability of each."""


def _names(tree: Expression) -> list[Name]:
    return list(dict.fromkeys(names_in(tree)))


def _sum(sign: str, first: Spread, second: Spread) -> Spread | None:
    """The sum or difference of two runs of whole numbers, by convolution."""
    if sign == "-":
        second = -second[0][::-1], second[1][::-1]
    if len(first[0]) * len(second[0]) > _LONGEST_CONVOLUTION or any(
        (np.diff(values) != 1).any() for values, _ in (first, second)
    ):
        return None
    weights = np.convolve(first[1], second[1])
    return first[0][0] + second[0][0] + np.arange(len(weights)), weights


def _spread(tree: Expression, marginals: Mapping[Name, Array]) -> Spread:
    if isinstance(tree, Name):
        return np.arange(len(marginals[tree]), dtype=float), marginals[tree]
    parts: list[Expression] = [a for a in getattr(tree, "arguments", ()) if _names(a)]
    if sum(len(_names(part)) for part in parts) > len(_names(tree)):
        parts = list(_names(tree))
    spreads = [_spread(part, marginals) for part in parts]
    if (
        isinstance(tree, Call)
        and tree.function in ("+", "-")
        and tuple(parts) == tree.arguments
        and (whole := _sum(tree.function, *spreads))
    ):
        return whole
    if math.prod(len(values) for values, _ in spreads) > _LARGEST_GRID:
        raise OutOfReach
    values = values_of(tree, dict(zip(parts, np.ix_(*(own for own, _ in spreads)), strict=True)))
    if not np.isfinite(values).all():
        raise OutOfReach  # whether that matters is for the chain's own evaluation to say
    weights = reduce(np.multiply, np.ix_(*(own for _, own in spreads)), np.array(1.0))
    distinct, same = np.unique(values, return_inverse=True)
    return distinct, np.bincount(same.ravel(), weights.ravel()).astype(float)


def mean_over(tree: Expression, marginals: Mapping[Name, Array]) -> tuple[float, float] | None:
    """The means of the expression and of its size, if the counts have just these distributions; or None."""
    try:
        values, weights = _spread(tree, marginals)
    except OutOfReach:
        return None
    return float(values @ weights), float(np.abs(values) @ weights)


def independent_mean(
    bounds: Bounds, tree: Expression, marginal: Callable[[Name], Array]
) -> tuple[float, float] | None:
    """The means of the expression and of its absolute value; None if they cannot be had this way.

    `marginal(name)` is a count's distribution, as far as doubles reach. No two names may read one station.
    """
    marginals = {name: marginal(name) for name in _names(tree)}
    if any(own[-1] > NOTHING and len(own) >= LONGEST_DISTRIBUTION for own in marginals.values()):
        return None
    tails = [tail_of(name.name, own) for name, own in marginals.items()]

    def mean_within(limits: dict[str, int]) -> tuple[float, float]:
        values, weights = _spread(tree, {name: own[: limits[name.name]] for name, own in marginals.items()})
        return float(values @ weights), float(np.abs(values) @ weights)

    try:
        return mean_with_tails(bounds, tree, tails, mean_within, 1e-11)
    except OutOfReach:
        return None
