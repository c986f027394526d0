"""The engine for one unbounded station, from some population of which on the chain repeats."""

import time
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import DoesNotApply, Engine, Task
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first
from macom.compiler.bounds.repetition import DoesNotRepeat, repeats_from
from macom.modelworld.network.features import CORE, EXTENSIONS, Support
from macom.solver.registry import UNBOUNDED_METHODS

if TYPE_CHECKING:
    from macom.measures.solution import Solution

# The repeating methods are dense in the phases of a level; past this a truncated sparse chain is quicker.
_MOST_PHASES = 1_200
_SMALL = 500  # states before any queue forms


class RepeatingLevels(Engine):
    name, support, methods = "a chain that repeats", Support(CORE | EXTENSIONS), ("auto", *UNBOUNDED_METHODS)

    def objection(self, bounds: Bounds) -> str | None:
        try:
            repeats_from(bounds)
        except DoesNotRepeat as why:
            return str(why)
        return None

    def is_quick(self, bounds: Bounds, max_states: float) -> bool:
        return self.cost(bounds).states <= min(_SMALL, max_states)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.repeating.solution import RepeatingSolution
        from macom.compiler.generation.repeating import levels_of

        settings, began = task.settings, time.perf_counter()
        try:
            levels = levels_of(task.bounds, settings.max_states, settings.progress)
        except DoesNotRepeat as why:
            raise DoesNotApply(why) from None
        if settings.method == "auto" and levels.phases > _MOST_PHASES:
            raise DoesNotApply(
                f"each level of {task.bounds.network.called(levels.station)} has {levels.phases:,} phases"
            )
        solution, network = (
            RepeatingSolution(levels, settings, time.perf_counter() - began),
            task.bounds.network,
        )
        for name, c in task.bounds.station_classes:
            # Little's law would count their time too.
            if newest_first(network, name) and not solution.comes_to_empty([(name, c)]):
                raise DoesNotApply(f"the earliest customers at {network.called(name)} may stay for good")
        return solution
