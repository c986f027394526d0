"""The engine for every network whose stations are bounded."""

from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Engine, Task
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.features import why_no_chain
from macom.solver.registry import METHODS

if TYPE_CHECKING:
    from macom.measures.solution import Solution

SMALL = 20_000
"""Up to so many states the whole chain is solved, whatever its structure."""


class FiniteChain(Engine):
    name, support, methods, finite_time = "a finite chain", None, METHODS, True

    def objection(self, bounds: Bounds) -> str | None:
        if bounds.network.schedule:
            return "the model has a schedule"
        return (
            f"{bounds.network.called(bounds.unbounded[0])} has no limit"
            if bounds.unbounded
            else why_no_chain(bounds.network.features)
        )

    def is_quick(self, bounds: Bounds, max_states: float) -> bool:
        return self.cost(bounds).states <= min(SMALL, max_states)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.finite.solving import solve_finite
        from macom.measures.finite import ChainSolution

        near = task.near if isinstance(task.near, ChainSolution) else None
        return solve_finite(task.bounds, task.settings, near=near)
