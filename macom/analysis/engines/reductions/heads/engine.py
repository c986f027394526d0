"""The engine that keeps the class of only the first customer in an unbounded line."""

from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Task
from macom.analysis.engines.reductions.engine import Reduction
from macom.analysis.engines.reductions.heads.splitting import Split, can_be_split
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.network.features import CORE, EXTENSIONS, Support, choices

if TYPE_CHECKING:
    from macom.measures.solution import Solution


def _lines(bounds: Bounds) -> list[str]:
    return [name for name in bounds.network.lines if can_be_split(bounds, name)]


class HeadOfLine(Reduction):
    name = "drawing the classes at the head of a line"
    support = Support(CORE | EXTENSIONS - choices("kind", "fork", "join"))

    def objection(self, bounds: Bounds) -> str | None:
        return None if _lines(bounds) else "no unbounded line has only Poisson streams in their order"

    def cost(self, bounds: Bounds) -> SizeEstimate:
        split = Bounds(Split(bounds, _lines(bounds)[0]).network)
        return self.cost_of(split) or super().cost(split)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.reductions.heads.solution import SplitSolution

        split = Split(task.bounds, _lines(task.bounds)[0])
        return SplitSolution(task.bounds, split, task.solve_other(Bounds(split.network), None))
