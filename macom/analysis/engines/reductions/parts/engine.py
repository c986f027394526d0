"""The engines that solve a network part by part."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Costing, Task
from macom.analysis.engines.reductions.engine import Reduction
from macom.analysis.engines.reductions.parts.splitting import Splitting
from macom.analysis.engines.simulation.engine import Simulation
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, estimate_size
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import CORE, EXTENSIONS, NO_CHAIN, Support, why_no_chain
from macom.modelworld.network.resolved import Network
from macom.runtime.memory import available_memory

if TYPE_CHECKING:
    from macom.measures.solution import Solution

_MOST_TIES_TRIED = 30
_ONE = Number(1.0)

_splitting_of = lru_cache(maxsize=8)(Splitting)


@lru_cache(maxsize=8)
def _costs_of_parts(bounds: Bounds, cost_of: Costing) -> list[SizeEstimate | None]:
    splitting = _splitting_of(bounds)
    return [cost_of(splitting.bounds_of(part)) for part in splitting.parts]


def _loosened(bounds: Bounds) -> Iterator[tuple[str, Network]]:
    """Each thing that may tie parts together, as a clause, and the network without it."""
    network = bounds.network
    for name, station in network.stations.items():
        changes: dict[str, dict[str, object]] = {}
        if bounds.refusals.blocking(name) != "lose":
            changes[f"station '{name}' has the blocking '{station.blocking}'"] = {"blocking": "lose"}
        if not isinstance(station.speed, Number):
            changes[f"the speed of station '{name}' reads the state"] = {"speed": _ONE}
        for clause, change in changes.items():
            yield clause, replace(network, stations=network.stations | {name: replace(station, **change)})  # type: ignore[arg-type]
    for name, source in network.sources.items():
        if not isinstance(source.speed, Number):
            sources = network.sources | {name: replace(source, speed=_ONE)}
            yield f"the speed of source '{name}' reads the state", replace(network, sources=sources)
    for at, link in enumerate(network.links):
        if not (isinstance(link.when, Number) and isinstance(link.weight, Number)):
            links = (*network.links[:at], replace(link, when=_ONE, weight=_ONE), *network.links[at + 1 :])
            yield (
                f"the link from '{link.origin}' to '{link.target}' reads the state",
                replace(network, links=links),
            )
    for pool in network.pools:
        stations = {
            name: replace(
                station,
                demands=tuple(
                    replace(own, holds={key: units for key, units in own.holds.items() if key != pool})
                    for own in station.demands
                ),
            )
            for name, station in network.stations.items()
        }
        yield f"the stations share the pool '{pool}'", replace(network, stations=stations)


class SeparateParts(Reduction):
    name, support = "solving the parts apart", Support(CORE | EXTENSIONS | NO_CHAIN)

    def _costs(self, bounds: Bounds) -> list[SizeEstimate | None]:
        return _costs_of_parts(bounds, self.cost_of)

    def objection(self, bounds: Bounds) -> str | None:
        splitting = _splitting_of(bounds)
        if len(splitting.parts) < 2:
            return "some element depends on all the others"
        costs = self._costs(bounds)
        busy = [
            cost for part, cost in zip(splitting.parts, costs, strict=True) if splitting.stations_of(part)
        ]
        if not any(busy):
            return "no part has an exact answer"
        if bounds.unbounded or why_no_chain(bounds.network.features):
            gains = len(busy) > 1
        else:
            gains = 2 * self.cost(bounds).states <= estimate_size(bounds).states
        return None if gains else "one part is most of the model"

    def cost(self, bounds: Bounds) -> SizeEstimate:
        """That of the exact parts together."""
        costs = sorted(filter(None, self._costs(bounds)), key=lambda own: -own.states)
        return SizeEstimate(
            sum(own.states for own in costs),
            sum(own.transitions for own in costs),
            sum(own.memory for own in costs),
            costs[0].causes,
            list(dict.fromkeys(name for own in costs for name in own.unbounded)),
        )

    def largest_chain(self, bounds: Bounds) -> float:
        return max(own.states for own in self._costs(bounds) if own)

    def simulates(self, bounds: Bounds) -> bool:
        return None in self._costs(bounds)

    def has_an_answer_for_some(self, bounds: Bounds, max_states: int | None) -> bool:
        splitting = _splitting_of(bounds)
        return any(
            cost
            and splitting.stations_of(part)
            and cost.states <= (max_states or math.inf)
            and cost.memory <= available_memory()
            for part, cost in zip(splitting.parts, self._costs(bounds), strict=True)
        )

    def obstacles(self, bounds: Bounds) -> list[str]:
        if self.support.covers(bounds.network.features) and self.objection(bounds):
            for _, (clause, network) in zip(range(_MOST_TIES_TRIED), _loosened(bounds), strict=False):
                loose = Bounds(network)
                splits = loose.unbounded == bounds.unbounded and not self.objection(loose)
                if splits and self.cost(loose).memory <= available_memory():
                    return [clause]
        return []

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.reductions.parts.solving import solve_apart

        splitting = _splitting_of(task.bounds)
        states = [cost.states if cost else math.inf for cost in self._costs(task.bounds)]
        # The largest first, so that a refusal comes early.
        order = sorted(range(len(states)), key=lambda at: -states[at])
        return solve_apart(task, splitting, [splitting.parts[at] for at in order], self.cost_of)


class UpstreamOfSimulation(Reduction):
    """For a network that must be simulated as a whole, though its first stations need not be."""

    name, is_structural = "solving what lies upstream", False
    support = SeparateParts.support

    def objection(self, bounds: Bounds) -> str | None:
        return None if why_no_chain(bounds.network.features) else "the model has a Markov chain"

    def simulates(self, bounds: Bounds) -> bool:
        return True

    def cost(self, bounds: Bounds) -> SizeEstimate:
        return Simulation().cost(bounds)

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.reductions.parts.solving import solve_upstream

        return solve_upstream(task, _splitting_of(task.bounds), self.cost_of)
