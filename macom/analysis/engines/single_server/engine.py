"""The engine for single servers that Poisson streams feed, one alone or several side by side."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from macom.analysis.engines.disciplines import OVERTAKING
from macom.analysis.engines.engine import Engine, Task
from macom.analysis.engines.fates import against_onward_ways, against_single_offers
from macom.analysis.engines.traffic import refuse_overload
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first, queues_of
from macom.compiler.bounds.size import SizeEstimate, memory_needed
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network import features
from macom.modelworld.network.features import Support, choices

if TYPE_CHECKING:
    from macom.measures.solution import Solution

LONGEST = 300_000
"""The most populations that are worked out one by one."""
_MOST_PRIORITY_STATES = 8_000


def _states(bounds: Bounds, name: str) -> int:
    """Of the chain of what a departure leaves behind; 1 for a queue with no limit."""
    capacity, priorities = bounds.network.stations[name].capacity, len(queues_of(bounds.network, name))
    return math.comb(int(capacity) - 1 + priorities, priorities) if 0 < capacity < math.inf else 1


def lets_overtake(bounds: Bounds, name: str) -> bool:
    """Whether its discipline puts some later customers before earlier ones, as a rule."""
    station = bounds.network.stations[name]
    ranked = len(queues_of(bounds.network, name)) > 1
    return station.has_waiting and (ranked or newest_first(bounds.network, name))


class SingleServer(Engine):
    name, methods, is_formula = "the formulas of M/G/1", ("auto",), True
    support = Support(
        features.PLAIN - {features.PATIENCE}
        | OVERTAKING
        | choices("blocking", "repeat", "stall", "hold")
        | {features.GENERAL_SERVICE}
    )

    def _against_kind(self, bounds: Bounds) -> str | None:
        if features.GENERAL_SERVICE not in bounds.network.features:
            return "the model has no general service time"
        overtaking = (name for name in bounds.unbounded if lets_overtake(bounds, name))
        return next((f"customers overtake each other at station '{name}'" for name in overtaking), None)

    def _against_servers(self, bounds: Bounds, name: str) -> Iterator[str]:
        station = bounds.network.stations[name]
        if station.servers != 1 or station.discipline == "ps" or not station.capacity:
            yield f"station '{name}' does not serve one customer at a time"
        elif station.interrupts and lets_overtake(bounds, name):
            yield f"station '{name}' has a capacity, and interrupts services"

    def _faults(self, bounds: Bounds) -> Iterator[str]:
        network = bounds.network
        for name in filter(network.visitors.get, network.stations):
            yield from self._against_servers(bounds, name)
            if network.stations[name].speed == Number(0):
                yield f"station '{name}' stands still"
            if _states(bounds, name) > (
                _MOST_PRIORITY_STATES if len(queues_of(network, name)) > 1 else LONGEST
            ):
                yield f"the capacity of station '{name}' is too large"
        yield from against_onward_ways(bounds)
        yield from against_single_offers(bounds)

    def objection(self, bounds: Bounds) -> str | None:
        return self._against_kind(bounds) or next(self._faults(bounds), None)

    def obstacles(self, bounds: Bounds) -> list[str]:
        if self._against_kind(bounds):
            return []
        return self.unsupported(bounds) or list(dict.fromkeys(self._faults(bounds)))

    def cost(self, bounds: Bounds) -> SizeEstimate:
        states = {name: float(_states(bounds, name)) for name in bounds.network.stations}
        total, causes = sum(states.values()), sorted(states.items(), key=lambda pair: -pair[1])
        moves = sum(n * n / 6 if len(queues_of(bounds.network, name)) > 1 else n for name, n in causes)
        return SizeEstimate(total, moves, memory_needed(total, moves), causes, bounds.unbounded)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.single_server.solution import SingleServerSolution

        refuse_overload(task.bounds)
        return SingleServerSolution(task.bounds, task.settings)
