"""The engine that lets exponential times of the same means stand in for general ones, where that is exact."""

from dataclasses import replace
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Costing, DoesNotApply, Engine, Task
from macom.analysis.engines.insensitive.proof import FIXED_ROUTING, POOLS, why_sensitive
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.network import features
from macom.modelworld.network.features import Support
from macom.modelworld.network.resolved import Demand, Network
from macom.modelworld.network.times import exponential
from macom.runtime.errors import NotSolved, Overloaded

if TYPE_CHECKING:
    from macom.measures.solution import Solution


def stand_in(network: Network) -> Network:
    """The network with exponential service times, and nobody impatient."""

    def plain(demand: Demand) -> Demand:
        return Demand(demand.service and exponential(demand.service.mean), 0.0, demand.holds)

    stations = {
        name: replace(station, demands=tuple(map(plain, station.demands)))
        for name, station in network.stations.items()
    }
    return replace(network, stations=stations)


class Insensitive(Engine):
    name, methods, is_formula = "insensitivity", ("auto",), True
    support = Support(FIXED_ROUTING | POOLS | {features.GENERAL_SERVICE, features.GENERAL_PATIENCE})

    def __init__(self, cost_of: Costing = lambda _: None) -> None:
        self._cost_of = cost_of

    def objection(self, bounds: Bounds) -> str | None:
        if not features.why_no_chain(bounds.network.features):
            return "the model has no general time"
        return why_sensitive(bounds)

    def cost(self, bounds: Bounds) -> SizeEstimate:
        plain = Bounds(stand_in(bounds.network))
        return self._cost_of(plain) or super().cost(plain)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.insensitive.solution import InsensitiveSolution

        near = task.near.stand_in if isinstance(task.near, InsensitiveSolution) else None
        try:
            solved = task.solve_other(Bounds(stand_in(task.bounds.network)), near)
            solved.settle_figures()
        except Overloaded:
            raise
        except NotSolved:
            raise DoesNotApply("even with exponential times it is too large to solve exactly") from None
        return InsensitiveSolution(task.bounds, solved)
