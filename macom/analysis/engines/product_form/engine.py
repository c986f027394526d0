"""The engines for open networks through which Poisson streams pass by fixed chances."""

import math
from typing import TYPE_CHECKING

from macom.analysis.engines.disciplines import OVERTAKING, is_symmetric
from macom.analysis.engines.engine import Engine, Task
from macom.analysis.engines.insensitive.proof import against_stations
from macom.analysis.engines.traffic import flows_of, refuse_overload
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import keeps_order, queues_of, serves_at_one_rate
from macom.compiler.bounds.size import SizeEstimate, memory_needed
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import PLAIN, TIES, Support

if TYPE_CHECKING:
    from macom.measures.solution import Solution


def _against_poisson_flows(bounds: Bounds) -> str | None:
    network = bounds.network
    for name, rule in network.conexes.items():
        if rule == "round_robin" and network.visitors[name]:
            return f"conex '{name}' sends in turn"
    for name, station in network.stations.items():
        if station.speed == Number(0):
            return f"station '{name}' stands still"
    flows = flows_of(bounds)
    if not flows.exact:
        return "customers can be refused, give up, or are routed by the state"
    for name, c in bounds.station_classes:
        if not 0 < flows.through[name, c] < math.inf:
            return f"not all customers at station '{name}' come from a source and leave again"
    return None


class _Formula(Engine):
    support, methods, is_formula = Support(PLAIN | TIES), ("auto",), True


class ProductForm(_Formula):
    name, support = "the product form", Support(PLAIN | TIES | OVERTAKING)

    def objection(self, bounds: Bounds) -> str | None:
        network = bounds.network
        for name in network.stations:
            if not is_symmetric(bounds, name):
                if not serves_at_one_rate(network, name):
                    return f"station '{name}' does not serve everybody at one exponential rate"
                if len(queues_of(network, name)) > 1:
                    return f"station '{name}' has priorities"
        return _against_poisson_flows(bounds)

    def obstacles(self, bounds: Bounds) -> list[str]:
        network = bounds.network
        used = list(filter(network.visitors.get, network.stations))
        if (
            len(used) < 2
            or not bounds.unbounded
            or not network.open_visits.issuperset(bounds.station_classes)
        ):
            return []
        limited = (
            f"station '{name}' has a capacity" for name in used if network.stations[name].capacity < math.inf
        )
        faults = self.unsupported(bounds) or [*against_stations(bounds), *limited]
        return faults or list(filter(None, [self.objection(bounds)]))

    def cost(self, bounds: Bounds) -> SizeEstimate:
        """A station class takes about as long as a state does."""
        states = float(len(bounds.station_classes))
        return SizeEstimate(states, states, memory_needed(states, states), [], bounds.unbounded)

    def largest_chain(self, bounds: Bounds) -> float:
        return 0.0

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.product_form.solution import ProductFormSolution

        refuse_overload(task.bounds)
        return ProductFormSolution(task.bounds, task.solve_part)


class SharedQueue(_Formula):
    name = "merging the classes"

    def objection(self, bounds: Bounds) -> str | None:
        network, names = bounds.network, {station for station, _ in bounds.station_classes}
        if len(names) != 1 or len(network.visitors[name := names.pop()]) < 2:
            return "the model is not one station that several classes share"
        if (
            not (network.stations[name].has_waiting and keeps_order(network, name))
            or len(queues_of(network, name)) > 1
        ):
            return f"station '{name}' does not serve in the order of arrival"
        if any(place == name for c in network.visitors[name] for place, _ in network.onward(name, c)):
            return f"customers return to station '{name}'"
        return _against_poisson_flows(bounds)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.product_form.shared_queue import SharedQueueSolution

        refuse_overload(task.bounds)
        return SharedQueueSolution(task.bounds, task.solve_part)
