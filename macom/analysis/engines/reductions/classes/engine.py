"""The engine that drops from the state the classes that are served and routed alike."""

from functools import lru_cache
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Task
from macom.analysis.engines.reductions.classes.merging import Labels
from macom.analysis.engines.reductions.engine import Reduction
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.network.features import CORE, EXTENSIONS, Support, choices

if TYPE_CHECKING:
    from macom.measures.solution import Solution


@lru_cache(maxsize=8)
def _merged(bounds: Bounds) -> tuple[Labels, Bounds | None]:
    labels = Labels(bounds.network)
    return labels, Bounds(labels.merger.network) if labels.merger else None


class ClassesAlike(Reduction):
    name, support = "dropping the classes", Support(CORE | EXTENSIONS - choices("kind", "fork", "join"))

    def objection(self, bounds: Bounds) -> str | None:
        merged = _merged(bounds)[1] if len(bounds.network.classes) > 1 else None
        if merged is None or len(merged.station_classes) == len(bounds.station_classes):
            return "no two classes are served and routed alike"
        return None

    def cost(self, bounds: Bounds) -> SizeEstimate:
        merged = _merged(bounds)[1]
        assert merged
        return self.cost_of(merged) or super().cost(merged)

    def obstacles(self, bounds: Bounds) -> list[str]:
        """For the classes of the station with the longest queue of several."""
        network = bounds.network
        shared = [
            name
            for name in network.stations
            if len(network.visitors[name]) > 1 and not bounds.nobody_waits(name)
        ]
        if not shared or not self.support.covers(network.features):
            return []
        first, *others = network.visitors[max(shared, key=bounds.stations.__getitem__)]
        return list(dict.fromkeys(why for c in others for why in _merged(bounds)[0].differences(first, c)))

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.reductions.classes.solution import MergedSolution

        labels, merged = _merged(task.bounds)
        assert labels.merger and merged
        near = task.near.inner[0] if isinstance(task.near, MergedSolution) else None
        return MergedSolution(
            task.bounds, labels.merger, task.solve_other(merged, near), task.settings.tolerance
        )
