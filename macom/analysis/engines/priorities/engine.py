"""The engine for Poisson streams at queues with no limit, in which later customers may go first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Task
from macom.analysis.engines.fates import constant
from macom.analysis.engines.single_server.engine import SingleServer, lets_overtake
from macom.analysis.engines.traffic import flows_of, offered_work, refuse_overload
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first, queues_of, serves_at_one_rate
from macom.compiler.bounds.size import SizeEstimate, estimate_size

if TYPE_CHECKING:
    from macom.measures.solution import Solution

_SMALL = 100_000  # states of a truncated chain


def _reach(bounds: Bounds, rest: float) -> dict[str, int]:
    """For each queue with no limit, about the population beyond which this probability lies."""
    flows, reach = flows_of(bounds), {}
    for name in bounds.unbounded:
        station = bounds.network.stations[name]
        load = offered_work(bounds, flows, name) / (station.servers * constant(station.speed))
        reach[name] = int(station.servers + math.log(rest) / math.log(min(max(load, 1e-9), 0.9999)))
    return reach


def _chain_says_more(bounds: Bounds) -> bool:
    """At several servers only a chain gives each priority's distribution, so a small one is preferred."""
    network = bounds.network
    shared = any(
        own.servers > 1 and len(queues_of(network, name)) > 1 for name, own in network.stations.items()
    )
    return shared and estimate_size(bounds, _reach(bounds, 1e-10)).states <= _SMALL


class Priorities(SingleServer):
    name, is_structural = "the formulas for priorities", True

    def _against_kind(self, bounds: Bounds) -> str | None:
        network = bounds.network
        if any(lets_overtake(bounds, name) and not newest_first(network, name) for name in bounds.unbounded):
            return None
        return "no queue without a limit has priorities"

    def _against_servers(self, bounds: Bounds, name: str) -> Iterator[str]:
        network, station = bounds.network, bounds.network.stations[name]
        if name not in bounds.unbounded or not station.has_waiting:
            yield from super()._against_servers(bounds, name)
        elif station.servers > 1 and (
            not serves_at_one_rate(network, name)
            or any(station.demands[c].general for c in network.visitors[name])
        ):
            yield f"station '{name}' has several servers, and not one exponential rate for everybody"

    def objection(self, bounds: Bounds) -> str | None:
        return super().objection(bounds) or ("the model is small" if _chain_says_more(bounds) else None)

    def obstacles(self, bounds: Bounds) -> list[str]:
        if found := super().obstacles(bounds):
            return found
        network = bounds.network
        limited = [
            name
            for name, own in network.stations.items()
            if own.capacity < math.inf and own.has_waiting and len(queues_of(network, name)) > 1
        ]
        if not (limited and network.sources and self.is_structural):
            return []
        lifted = {name: replace(network.stations[name], capacity=math.inf) for name in limited}
        others = super().obstacles(Bounds(replace(network, stations=network.stations | lifted)))
        return [*(f"station '{name}' has a capacity" for name in limited), *others]

    def cost(self, bounds: Bounds) -> SizeEstimate:
        """That of a chain that takes as long as the distributions at single servers do."""
        network, size = bounds.network, super().cost(bounds)
        states = sum(
            10.0 * min(reach, 2_000) * (len(queues_of(network, name)) - 1)
            for name, reach in _reach(bounds, 1e-16).items()
            if network.stations[name].servers == 1
        )
        return replace(size, states=size.states + states, transitions=size.transitions + 20 * states)

    def largest_chain(self, bounds: Bounds) -> float:
        return super().cost(bounds).states

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.priorities.solution import PrioritySolution

        refuse_overload(task.bounds)
        return PrioritySolution(task.bounds, task.settings)


class LastComeFirst(Priorities):
    """It stands before the chain that repeats, whose waits under these disciplines take a truncated one."""

    name, is_structural = "the formulas of busy periods", False

    def _against_kind(self, bounds: Bounds) -> str | None:
        if any(
            newest_first(bounds.network, name) and lets_overtake(bounds, name) for name in bounds.unbounded
        ):
            return None
        return "no queue without a limit serves the last arrival first"
