"""The joint distribution of a few sums of customers, by going through the counts that they read.

Combinations that fill the lattice alike and give the same sums are merged as they arise, so the total of
many stations costs little more than one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.convolution.lattice import Shift, probabilities
from macom.analysis.engines.engine import OutOfReach
from macom.compiler.bounds.intervals import linear
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Call, Expression, Number, names_in, walk
from macom.modelworld.network.resolved import Network

_MOST_COMBINATIONS = 12_000_000


@dataclass(frozen=True)
class Count:
    """Customers who each move on the lattice by `shift` and add `units` to the sums; weights by number."""

    shift: Shift
    units: tuple[int, ...]
    weights: Array


@dataclass(frozen=True)
class Part:
    """Counts that may have further weights by their total, which then stays below the number of those."""

    counts: list[Count]
    by_total: Array | None = None


def sums_in(network: Network, tree: Expression) -> Iterator[Expression]:
    """The largest parts of an expression that are sums of customers, in whole numbers throughout."""
    whole = not any(
        node.value % 1 if isinstance(node, Number) else isinstance(node, Call) and node.function == "/"
        for node in walk(tree)
    )
    if whole and names_in(tree) and linear(network, tree):
        yield tree
    elif isinstance(tree, Call):
        for argument in tree.arguments:
            yield from sums_in(network, argument)


def _merged(keys: np.ndarray, weights: Array) -> tuple[np.ndarray, Array]:
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], np.logaddexp.reduceat(weights[order], firsts)


def outcomes(parts: Sequence[Part], rest: Array, sums: int) -> tuple[np.ndarray, Array]:
    """The values of the sums, a row for each, and the probability of each column.

    `rest` weighs all other customers, by the room on the lattice that the parts leave them.
    """
    counts = [count for part in parts for count in part.counts]
    reach = [[own.units[at] * (len(own.weights) - 1) for own in counts] for at in range(sums)]
    lowest = [sum(min(own, 0) for own in row) for row in reach]
    totals = max((len(part.by_total) for part in parts if part.by_total is not None), default=1)
    # A combination is one number, whose digits are its sums, its place on the lattice, and the part's total.
    bases = [*(sum(map(abs, row)) + 1 for row in reach), *rest.shape, totals]
    if math.prod(bases) >= 2**62:
        raise OutOfReach
    values = np.array([math.prod(bases[at + 1 :]) for at in range(len(bases))])
    keys, weights = np.array([-sum(values[:sums] * lowest)], np.int64), np.zeros(1)
    for part in parts:
        for count in part.counts:
            room = np.full(len(keys), len(count.weights) - 1)
            for at, step in enumerate(count.shift, sums):
                if step:
                    room = np.minimum(room, (bases[at] - 1 - keys // values[at] % bases[at]) // step)
            if part.by_total is not None:
                room = np.minimum(room, len(part.by_total) - 1 - keys % totals)
            if (room + 1).sum() > _MOST_COMBINATIONS:
                raise OutOfReach
            rows = np.repeat(np.arange(len(keys)), room + 1)
            n = np.arange(len(rows)) - (np.cumsum(room + 1) - room - 1)[rows]
            each = values @ [*count.units, *count.shift, part.by_total is not None]
            keys, weights = keys[rows] + n * each, weights[rows] + count.weights[n]
            if count is part.counts[-1] and part.by_total is not None:
                keys, weights = keys - keys % totals, weights + part.by_total[keys % totals]
            if count is not counts[-1]:
                keys, weights = _merged(keys, weights)
    readings, used = np.divmod(keys // totals, rest.size)
    distinct, same = np.unique(readings, return_inverse=True)
    chances = np.bincount(same, probabilities(weights + rest.ravel()[::-1][used])).astype(float)
    return np.array(np.unravel_index(distinct, bases[:sums])) + np.array(lowest)[:, None], chances
