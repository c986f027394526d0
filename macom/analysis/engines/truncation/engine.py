"""The engines for any unbounded network: for the long run, for a finite time, and for a first passage."""

from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Engine, Task
from macom.analysis.engines.repeating.engine import RepeatingLevels
from macom.analysis.engines.traffic import refuse_overload
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.features import CORE, EXTENSIONS, Support, why_no_chain
from macom.solver.registry import METHODS

if TYPE_CHECKING:
    from macom.measures.solution import Solution


class Truncated(Engine):
    name, support, methods = "truncation", Support(CORE | EXTENSIONS), METHODS

    def objection(self, bounds: Bounds) -> str | None:
        return None if bounds.unbounded else "this model is finite"

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.truncation.solution import TruncatedSolution

        refuse_overload(task.bounds)
        why = task.objections.get(RepeatingLevels.name, "the chain is infinite")
        return TruncatedSolution(task.bounds, task.settings, why)


class Projected(Truncated):
    name, long_run, finite_time = "finite state projection", False, True

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.truncation.projection import ProjectedSolution

        return ProjectedSolution(task.bounds, task.settings)


class Stopped(Engine):
    name, support, methods, long_run, first_passage = "a chain that stops", None, METHODS, False, True

    def objection(self, bounds: Bounds) -> str | None:
        features = bounds.network.features
        restricted = bounds.unbounded or bounds.network.schedule
        return why_no_chain(features) or (Projected.support.objection(features) if restricted else None)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.truncation.first_passage import StoppedSolution

        return StoppedSolution(task.bounds, task.settings)
