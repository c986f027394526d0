"""The engine for Poisson streams at queues with no limit, in which later customers may go first."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Task
from macom.analysis.engines.single_server.engine import SingleServer, lets_overtake
from macom.analysis.engines.traffic import flows_of, offered_work, refuse_overload
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import newest_first, queues_of, serves_at_one_rate
from macom.compiler.bounds.size import estimate_size
from macom.modelworld.expressions.syntax import Number

if TYPE_CHECKING:
    from macom.measures.solution import Solution

_SMALL = 100_000  # states of a truncated chain


def _chain_says_more(bounds: Bounds) -> bool:
    """At several servers only a chain gives each priority's distribution, so a small one is preferred."""
    network, flows, limits = bounds.network, flows_of(bounds), {}
    shared = (name for name, own in network.stations.items() if own.servers > 1)
    if not any(len(queues_of(network, name)) > 1 for name in shared):
        return False
    for name in bounds.unbounded:
        station = network.stations[name]
        assert isinstance(station.speed, Number)
        load = offered_work(bounds, flows, name) / (station.servers * station.speed.value)
        if not 0 < load < 0.999:
            return False
        limits[name] = int(station.servers + math.log(1e-10) / math.log(load))
    return estimate_size(bounds, limits).states <= _SMALL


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
