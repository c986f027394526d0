"""The mean of an expression that reads dropped classes, by drawing them from the populations."""

import math

import numpy as np

from macom.analysis.engines.reductions.classes.merging import Merger
from macom.analysis.engines.state_expressions import values_of
from macom.compiler.bounds.populations import Bounds
from macom.measures.estimates import half_widths_of
from macom.measures.evaluating import is_condition
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in

_MOST_CASES = 8_000_000
_TRIES = 4


def _binomial(trials: np.ndarray, chance: float) -> tuple[np.ndarray, np.ndarray, Array]:
    """Every number of successes in each of these numbers of trials: its row, the number, its probability."""
    rows = np.repeat(np.arange(len(trials)), trials + 1)
    n, k = trials[rows], np.arange(len(rows)) - np.repeat(np.cumsum(trials + 1) - trials - 1, trials + 1)
    if chance >= 1:
        return rows, k, (k == n).astype(float)
    factorials = np.array([math.lgamma(own + 1) for own in range(trials.max() + 1)])
    ways = factorials[n] - factorials[k] - factorials[n - k]
    return rows, k, np.exp(ways + k * math.log(chance) + (n - k) * math.log1p(-chance))


def _counts(bounds: Bounds, merger: Merger, tree: Expression) -> dict[Name, list[Name]] | None:
    """For each count of the merged network that it needs, the names that are drawn from that one."""
    network, found = bounds.network, dict[Name, list[Name]]()
    for name in dict.fromkeys(names_in(tree)):
        if name.name not in network.stations:
            return None
        c = network.classes.index(name.customer_class) if name.customer_class else None
        if c not in (None, *network.visitors[name.name]):
            return None
        if c is None or len(merger.network.visitors[name.name]) == 1:
            count = Name(name.name)
        else:
            count = Name(name.name, network.classes[merger.leaders[c]])
        found.setdefault(count, []).extend([name] * (c is not None))
    return found


def _spread(merged: Solution, counts: list[Name]) -> Array | None:
    """Their joint distribution, if it can be had."""
    if len(counts) == 1:
        element = merged.performance.elements[counts[0].name]
        return element.classes.get(counts[0].customer_class or "", element).distribution
    plain = len(counts) == 2 and not any(count.customer_class for count in counts)
    return merged.joint(counts[0].name, counts[1].name) if plain else None


def _mean(
    merger: Merger, tree: Expression, counts: dict[Name, list[Name]], spread: Array
) -> tuple[float, float] | None:
    cases = np.nonzero(spread)
    weights, totals = spread[cases], dict(zip(counts, cases, strict=True))
    drawn: dict[Name, np.ndarray] = {}  # apart, as a leader's name means only its own customers here
    for count, names in counts.items():
        classes = [merger.network.classes.index(name.customer_class or "") for name in names]
        left, undrawn = totals[count], merger.members(merger.leaders[classes[0]]) if classes else []
        for name, c in zip(names, classes, strict=True):
            if left.sum() + len(left) > _MOST_CASES:
                return None
            rows, number, chances = _binomial(
                left, merger.shares[c] / sum(merger.shares[own] for own in undrawn)
            )
            totals, drawn = ({key: own[rows] for key, own in table.items()} for table in (totals, drawn))
            weights, left, drawn[name] = weights[rows] * chances, left[rows] - number, number
            undrawn.remove(c)
    known: dict[Expression, Array] = {name: own.astype(float) for name, own in (totals | drawn).items()}
    values = np.where(weights > 0, values_of(tree, known), 0)
    return (float(values @ weights), float(np.abs(values) @ weights)) if np.isfinite(values).all() else None


def mean_by_drawing(
    bounds: Bounds, merger: Merger, merged: Solution, tree: Expression, tolerance: float
) -> tuple[float, float] | None:
    """The means of the expression and of its size; None if they cannot be had this way.

    Of unbounded stations only a probability can: what lies beyond their distribution adds at most its weight.
    """
    if not (counts := _counts(bounds, merger, tree)):
        return None
    endless = [at for at, count in enumerate(counts) if count.name in bounds.unbounded]
    if endless and not is_condition(tree):
        return None
    merged.settle_figures()
    for _ in range(_TRIES):
        spread = _spread(merged, list(counts))
        if spread is None or half_widths_of(spread) is not None:
            return None
        if not (found := _mean(merger, tree, counts, spread)) or not endless:
            return found
        # Asking for this weight also makes a truncated chain longer.
        beyond = [Call(">=", (list(counts)[at], Number(spread.shape[at] - 1))) for at in endless]
        if sum(merged.expectation(own)[0] for own in beyond) <= tolerance * found[0] / 10:
            return found
    return None
