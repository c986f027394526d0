"""Chains that differ only by one common factor s on some of their events, as along a sweep of the load.

Every rate and every counter is then f + s·v in each state, so the machine need not run again. It runs twice,
with a factor ε and with 1/ε, which gives f + εv and (v + εf)/ε. For ε = 2⁻²⁰⁰ these are f and v to far below
rounding, relative to f + s·v. Nothing is subtracted, so small rates keep their digits.
"""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macom.compiler.generation.exploring import blank_rows, with_entries
from macom.compiler.generation.jobs import count_by_state
from macom.compiler.generation.known_states import rates_on
from macom.compiler.machine.program import Program
from macom.modelworld.network.features import CORE, Support
from macom.runtime.kernels import kernel
from macom.runtime.threads import side_by_side
from macom.solver.chains.rates import Rates

_SUPPORT = Support(CORE)
_EPSILON = 2.0**-200
_PACES = (("moves", "rate"), ("station_classes", "abandonment"))
# Taking a chain apart costs what two or three builds do, so it waits until the changes look like a sweep.
_LEAST_CHANGES = 3
# Smaller chains are built in no time. The counters of each state take about a kilobyte.
_STATES = range(2_000, 250_000)
_MOST_COUNTERS = 2_000

Counting = Callable[[Program], np.ndarray]
"""Gives a machine that is set up to count."""


def _paces(program: Program) -> np.ndarray:
    return np.concatenate([program.tables[table][field] for table, field in _PACES])


def _with_paces(program: Program, paces: np.ndarray) -> Program:
    changed = copy.copy(program)
    changed.tables = dict(program.tables)
    for table, field in _PACES:
        rows = changed.tables[table] = program.tables[table].copy()
        rows[field], paces = paces[: len(rows)], paces[len(rows) :]
    return changed


@kernel
def _add_up(
    indptr: np.ndarray,
    places: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    share: float,
    weights: np.ndarray,
    counters: np.ndarray,
) -> None:
    for state in range(len(weights)):
        weight = weights[state]
        for at in range(np.uint32(indptr[state]), np.uint32(indptr[state + 1])):
            counters[np.uint32(places[at])] += weight * (low[at] + share * high[at])


def _by_state(machine: np.ndarray, keys: np.ndarray, size: int) -> Rates:
    """Each state's own counters, as a sparse row."""
    origin, rows = 0, blank_rows(len(keys), 64 * len(keys))
    while (origin := count_by_state(machine, keys, rows, size, origin)) < len(keys):
        rows = with_entries(rows, rows.indptr[origin], 2 * len(rows.data))
    return Rates(rows.indptr, rows.indices[: rows.indptr[-1]], rows.data[: rows.indptr[-1]])


def _alike(pattern: Rates, *others: Rates | None) -> bool:
    """Whether these have the same entries, none lost to overflow or underflow."""
    return all(
        other is not None
        and np.array_equal(other.indptr, pattern.indptr)
        and np.array_equal(other.indices, pattern.indices)
        and 1e-290 < other.data.min() <= other.data.max() < 1e290
        for other in others
    )


class CommonFactor:
    """The chains on these states whose programs differ from `base` by a factor on the `varied` events."""

    def __init__(self, base: Program, varied: np.ndarray, keys: np.ndarray, pattern: Rates) -> None:
        self.base, self.varied, self.keys, self.pattern = base, varied, keys, pattern
        self.changes = 0
        self._counts: list[Rates] | None = None

    def factor_of(self, program: Program) -> float | None:
        own, other = _paces(self.base), _paces(program)
        if len(own) != len(other) or not self.varied.any() or not own[self.varied].all():
            return None
        factor = float(other[self.varied][0]) / float(own[self.varied][0])
        if not 1e-30 < factor < 1e30:
            return None
        if not np.allclose(other, np.where(self.varied, factor * own, own), rtol=2e-15, atol=0):
            return None
        tables = _with_paces(program, own).tables
        return (
            factor if all(np.array_equal(tables[name], self.base.tables[name]) for name in tables) else None
        )

    @cached_property
    def _extremes(self) -> list[Program]:
        paces = _paces(self.base)
        return [_with_paces(self.base, paces * np.where(self.varied, s, 1)) for s in (_EPSILON, 1 / _EPSILON)]

    @cached_property
    def _rates(self) -> list[np.ndarray]:
        found = [rates_on(each, self.keys, self.pattern.count, lambda *_: None) for each in self._extremes]
        return [rates.data for rates in found if rates] if _alike(self.pattern, *found) else []

    def rates(self, factor: float) -> Rates | None:
        """None as long as running the machine is the better way."""
        if self.changes < _LEAST_CHANGES or not self._rates:
            return None
        low, high = self._rates
        return Rates(self.pattern.indptr, self.pattern.indices, low + factor * _EPSILON * high)

    def counters(
        self, factor: float, weights: np.ndarray, size: int, counting: Counting
    ) -> np.ndarray | None:
        """The tally of the states by these weights; None as for `rates`."""
        if self.changes < _LEAST_CHANGES or size > _MOST_COUNTERS or not self._rates:
            return None
        if self._counts is None:
            found = side_by_side(_by_state, [(counting(each), self.keys, size) for each in self._extremes])
            self._counts = found if _alike(found[0], *found) else []
        if not self._counts:
            return None
        (low, high), counters = self._counts, np.zeros(size)
        _add_up(low.indptr, low.indices, low.data, high.data, factor * _EPSILON, weights, counters)
        return counters


class Scaling(NamedTuple):
    """One of those chains."""

    common: CommonFactor
    factor: float


def scaling_like(
    program: Program, known: Program, scaling: Scaling | None, keys: np.ndarray, pattern: Rates
) -> Scaling | None:
    """The program as a known chain of the same layout, with a common factor; None if it is no such thing."""
    if not _SUPPORT.covers(program.network.features):
        return None
    if len(keys) not in _STATES or len(_paces(program)) != len(_paces(known)):
        return None
    earlier = [scaling.common] if scaling else []
    for common in (*earlier, CommonFactor(known, _paces(program) != _paces(known), keys, pattern)):
        if (factor := common.factor_of(program)) is not None:
            common.changes += 1
            return Scaling(common, factor)
    return None
