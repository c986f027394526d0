"""The engine for every network that has a schedule and, while its values hold, a Markov chain."""

from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Engine, Task
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.features import CORE, EXTENSIONS, SCHEDULE, Support

if TYPE_CHECKING:
    from macom.measures.solution import Solution


class Scheduled(Engine):
    name, support, methods = "following the schedule", Support(CORE | EXTENSIONS | {SCHEDULE}), ("auto",)
    finite_time = first_passage = True

    def objection(self, bounds: Bounds) -> str | None:
        return None if bounds.network.schedule else "the model has none"

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.scheduled.solution import ScheduledSolution

        return ScheduledSolution(task)
