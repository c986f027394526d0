"""Counted chains that are followed from the start: over a finite time, or until a condition holds."""

from dataclasses import replace
from typing import Any

from macom.analysis.engines.reductions.identical.chain import counted_chain
from macom.analysis.engines.reductions.identical.size import counted_size, evened
from macom.analysis.engines.reductions.identical.symmetry import Group
from macom.analysis.engines.truncation.first_passage import StoppedSolution
from macom.analysis.engines.truncation.limits import Budget, Limits
from macom.analysis.engines.truncation.projection import ProjectedSolution
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.chain import Chain
from macom.modelworld.expressions.syntax import Expression


class ProjectedCounting(ProjectedSolution):
    def __init__(self, bounds: Bounds, groups: list[Group], settings: Settings) -> None:
        self._groups = groups
        super().__init__(bounds, settings)

    def _chain_within(self, limits: Limits) -> Chain:
        return counted_chain(
            self._bounds, self._groups, evened(limits), replace(self._settings, progress=self.tell)
        )

    def _budget(self) -> Budget:
        return Budget(
            self._chain,
            self._settings.max_states,
            lambda limits: counted_size(self._bounds, self._groups, evened(limits)),
        )


class StoppedCounting(StoppedSolution):
    """For conditions that treat the blocks of each of these groups alike."""

    def __init__(self, bounds: Bounds, groups: list[Group], settings: Settings) -> None:
        self._groups = groups
        super().__init__(bounds, settings)

    def _stopped(self, condition: Expression, limits: Limits, most: int | None = None) -> Any:
        return super()._stopped(condition, evened(limits), most)

    def _chain_within(self, limits: Limits, most: int | None, until: Expression) -> Chain:
        return counted_chain(
            self._bounds, self._groups, limits, replace(self._settings, max_states=most), until
        )
