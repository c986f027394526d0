"""Products of generating functions, as tables over a lattice of occupancies.

A table holds logarithms, as a normalising constant outgrows a double at a few hundred customers. Only
positive terms are ever added, so the smallest probability has as many digits as the largest.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from macom.measures.results import Array

Shift = tuple[int, ...]
CALL = 1_000
"""Work is counted in additions of two logarithms. A pass over a table costs so many, however small it is."""


def log(values: Array | float) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def log_factorials(top: int) -> Array:
    return np.fromiter(map(math.lgamma, range(1, top + 2)), float)


def weights_from(ratios: Array) -> Array:
    """The logarithms of terms, from those of each one's ratio to the last. The largest is 0, for accuracy."""
    mode = int(np.append(0, np.cumsum(ratios)).argmax())
    return np.concatenate([-np.cumsum(ratios[:mode][::-1])[::-1], [0], np.cumsum(ratios[mode:])])


def probabilities(weights: Array) -> Array:
    """From logarithms in proportion; all 0 if the weights are."""
    if (largest := weights.max(initial=-math.inf)) == -math.inf:
        return np.zeros(weights.shape)
    terms = np.exp(weights - largest, np.zeros(weights.shape), where=weights > largest - 700)
    return terms / terms.sum()


def along(values: Array, axis: int, axes: int) -> Array:
    """Shaped to lie along one axis of a table."""
    return values.reshape([-1 if own == axis else 1 for own in range(axes)])


def marginal(table: Array, axis: int) -> Array:
    return np.asarray(table.sum(axis=tuple(own for own in range(table.ndim) if own != axis)))


def unit(axis: int, axes: int) -> Shift:
    return tuple(int(own == axis) for own in range(axes))


def add(total: Array, term: Array) -> None:
    """In place. On a large table this is twice as fast as `logaddexp`, which is not vectorised."""
    if total.size < 2_000:
        np.logaddexp(total, term, out=total)
        return
    gap = np.minimum(total, term)
    np.maximum(total, term, out=total)
    with np.errstate(invalid="ignore"):
        gap -= total
    total += np.log1p(np.exp(np.fmax(gap, -60, out=gap), out=gap), out=gap)


def _from(shift: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(start, None) for start in shift)


def _short_of(shift: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(None, -end or None) for end in shift)


@dataclass(frozen=True)
class Factor:
    """The series Σ w(k) A^k of k customers, each of whom takes one of the `steps` on the lattice.

    A step has the logarithm of its share in A. With a `ratio`, the weights go on by it for ever, and each
    step must be one unit along an axis of its own.
    """

    steps: dict[Shift, float]
    weights: Array
    ratio: float = -math.inf


def work_of(shape: Shift, steps: Sequence[Shift], terms: int, endless: bool = False) -> float:
    """Of multiplying a table by a factor."""
    points = math.prod(shape)
    # A single step leaves less of the table to each term.
    share = (
        1.0 if len(steps) > 1 else 1 - max(terms * s / n for s, n in zip(steps[0], shape, strict=True)) / 2
    )
    levels = sorted(shape[step.index(1)] for step in steps)[:-1] if endless else []
    passes = (terms - 1 + 2 * endless) * len(steps)
    return passes * (points * max(share, 0.5) + CALL) + 3 * CALL * len(steps) * sum(levels)


def _geometric(table: Array, loads: dict[int, float]) -> Array:
    """The table H with H(n) = table(n) + Σ load H(n less one along the load's axis)."""
    *outer, inner = sorted(loads, key=table.shape.__getitem__)
    order = [*outer, *(own for own in range(table.ndim) if own not in loads), inner]
    sizes = [table.shape[axis] for axis in outer]
    slope = loads[inner] * np.arange(table.shape[inner])
    turned = np.ascontiguousarray(table.transpose(order)) - slope
    rows = turned.reshape(math.prod(sizes), -1, len(slope))
    # Rows with as many customers on the outer axes do not depend on each other.
    counts = np.indices(sizes).reshape(len(sizes), len(rows))
    levels = counts.sum(axis=0)
    for own in np.split(np.argsort(levels, kind="stable"), np.cumsum(np.bincount(levels))[:-1]):
        level = rows[own]
        for at, axis in enumerate(outer):
            some = counts[at, own] > 0
            before = rows[np.where(some, own - math.prod(sizes[at + 1 :]), own)]
            add(level, before + np.where(some, loads[axis], -math.inf)[:, None, None])
        rows[own] = np.logaddexp.accumulate(level, axis=-1)
    return np.asarray((turned + slope).transpose(np.argsort(order)))


def times(table: Array, factor: Factor, tell: Callable[[], None] = lambda: None) -> Array:
    """The product, as far as the table reaches. `tell` is called often, and may cancel the work."""
    least = np.min(list(factor.steps), axis=0)
    steps = [((shift - least).tolist(), share) for shift, share in factor.steps.items()]
    total, power = np.full(table.shape, -math.inf), table
    for k, weight in enumerate(factor.weights):
        if k % 64 == 0 or table.size > 100_000:
            tell()
        if k:
            before = power[_short_of(least)]
            power = np.full(before.shape, -math.inf) if len(steps) > 1 else before + steps[0][1]
            for shift, share in steps if len(steps) > 1 else ():
                add(power[_from(shift)], before[_short_of(shift)] + share)
        term = power + weight
        if k == len(factor.weights) - 1 and factor.ratio > -math.inf and term.size:
            term = _geometric(term, {s.index(1): share + factor.ratio for s, share in factor.steps.items()})
        if k:
            add(total[_from(k * least)], term)
        else:
            total = term
    return total


def product(table: Array, factors: Sequence[Factor], tell: Callable[[], None]) -> Array:
    for factor in factors:
        table = times(table, factor, tell)
    return table


def complements(table: Array, factors: Sequence[Factor], tell: Callable[[], None]) -> Iterator[Array]:
    """For each factor in turn, the table times all the others. Dividing the one out again would cancel."""
    if len(factors) < 2:
        yield from [table] * len(factors)
        return
    # Halves of equal work, so that a costly factor is used seldom.
    work = np.cumsum([len(factor.weights) * len(factor.steps) for factor in factors])
    middle = 1 + int(np.abs(work[:-1] - work[-1] / 2).argmin())
    first, second = factors[:middle], factors[middle:]
    yield from complements(product(table, second, tell), first, tell)
    yield from complements(product(table, first, tell), second, tell)


def work_of_complements(works: Sequence[float]) -> float:
    total = sum(works)
    return sum(own * math.log2(total / own) for own in works if own) + total / 2 * (len(works) > 1)


def poisson_products(shape: Shift, shifts: Sequence[Shift], loads: Array, tell: Callable[[], None]) -> Array:
    """The product of Poisson streams, by the recursion of Kaufman and Roberts along one axis after another.

    `loads` has a row of logarithms for each stream, and a column for each product, as the table's last axis.
    """
    table = np.full((*shape, loads.shape[1]), -math.inf)
    table[(0,) * len(shape)] = 0
    for axis in reversed(range(len(shape))):
        face = table[(0,) * axis]
        streams = [
            (shift[axis], _from(shift[axis + 1 :]), _short_of(shift[axis + 1 :]), own + math.log(shift[axis]))
            for shift, own in zip(shifts, loads, strict=True)
            if shift[axis] and not any(shift[:axis])
        ]
        for used in range(1, shape[axis]):
            if used % 64 == 0 or face[0].size > 100_000:
                tell()
            for units, to, before, load in streams:
                if units <= used:
                    add(face[used][to], face[used - units][before] + load)
            face[used] -= math.log(used)
    return table
