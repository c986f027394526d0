"""Identical stations with no limit: counted chains, all cut off at one limit that grows."""

import math

import numpy as np

from macom.analysis.engines.engine import DoesNotApply, Task
from macom.analysis.engines.reductions.identical.pooling import pooled
from macom.analysis.engines.reductions.identical.size import counted_size, evened
from macom.analysis.engines.reductions.identical.solution import solve_counted
from macom.analysis.engines.reductions.identical.symmetry import Group, Symmetry
from macom.analysis.engines.truncation.drift import Drift, edge_of
from macom.analysis.engines.truncation.limits import CHEAP_STATES, Budget, Limits
from macom.analysis.engines.truncation.solution import TruncatedSolution
from macom.analysis.engines.truncation.stability import Stability
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.measures.finite import ChainSolution
from macom.runtime.errors import NotKnown

# With patience, or servers for all, the tail falls ever faster, and the chain shows how fast it does so far.
_NO_LOAD = 1e-30


class TruncatedCounting(TruncatedSolution):
    """The pooled station says whether they are stable, and how fast their tails can fall at most."""

    def __init__(self, task: Task, symmetry: Symmetry, groups: list[Group]) -> None:
        bounds, self._symmetry, self._groups = task.bounds, symmetry, groups
        name, count = bounds.unbounded[0], len(bounds.unbounded)
        self._station = station = bounds.network.stations[name]
        together = task.solve_other(Bounds(pooled(bounds)), None)
        self._busy = (together.performance.elements[name].figures["busy_servers"] or 0.0) / count
        patient = not station.has_waiting or not all(
            station.demands[c].abandonment for c in bounds.network.visitors[name]
        )
        # One of them gains a customer only if all do, if the shortest is chosen.
        load = max((self._busy / station.servers) ** count * patient, _NO_LOAD)
        self._drift = Drift(np.zeros(1), np.array([min(load, 1 - 1e-9)]), 0.0, False)
        super().__init__(bounds, task.settings, "they have no limit")

    def _size(self, limits: Limits) -> SizeEstimate:
        return counted_size(self._bounds, self._groups, evened(limits))

    def _begin(self) -> None:
        network = self.network
        busy = min(self._station.servers, self._busy + 4 * math.sqrt(self._busy) + 1)
        initial = sum(sum(own.initial) for own in network.stations.values())
        base = max(int(busy), initial) + max(max(own.batch) for own in network.sources.values()) - 1
        for extra in (16, 12, 8, 5, 3, 2):
            limits = dict.fromkeys(self._bounds.unbounded, base + extra)
            if self._size(limits).states <= CHEAP_STATES / 4:
                break
        self._stability = Stability(limits, self.tell)
        self._stability.drifts = dict.fromkeys(limits, self._drift)
        self._solve(limits, None)

    def _solve(self, limits: Limits, near: ChainSolution | None) -> None:
        self._coarse = (near, self._edges) if near else None
        try:
            fine = solve_counted(
                self._bounds, self._symmetry, self._groups, evened(limits), self._settings, None
            )
        except DoesNotApply as cause:
            if near is None:
                raise
            raise NotKnown(
                f"The figures are not known: in a longer chain, {cause}. Give the stations capacities."
            ) from None
        self._fine = fine
        self._seconds += fine.report.build_seconds, fine.report.solve_seconds
        self._budget = Budget(fine.chain, self._settings.max_states, self._size)
        self._edges = {name: edge_of(fine, name, self._drift) for name in limits}
        self._publish()

    def _where(self) -> str:
        edge = next(iter(self._edges.values()))
        return (
            f"each of the {len(self._edges):,} stations at {edge.limit:,} customers (probability "
            f"{edge.probability:.1e} at the edge)"
        )
