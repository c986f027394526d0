"""The engine that counts identical stations in each of their states, and does not number them."""

from collections import Counter
from functools import lru_cache
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import Engine, Task
from macom.analysis.engines.reductions.identical.pooling import against_pooling
from macom.analysis.engines.reductions.identical.size import counted_size
from macom.analysis.engines.reductions.identical.symmetry import Group, Symmetry
from macom.analysis.engines.reductions.likeness import differences, likeness
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import fan, rule_of
from macom.compiler.bounds.size import SizeEstimate, estimate_size
from macom.modelworld.expressions.syntax import names_in
from macom.modelworld.network.features import CORE, EXTENSIONS, Support, choices
from macom.modelworld.network.resolved import Network

if TYPE_CHECKING:
    from macom.measures.solution import Solution

LEAST_GAIN = 3  # two stations alone halve the states, which is not worth a chain that is not the model's
_MANY = 4


def _named_by_the_held(bounds: Bounds) -> set[str]:
    """The list of held customers says where each is and what it waits for, so those stay numbered."""
    network = bounds.network
    holders = [name for name in network.stations if bounds.refusals.blocking(name) == "hold"]
    links = (link for name in holders for link in fan(network, name))
    return {*holders, *(link.target for link in links if rule_of(network, link.origin) != "shortest")}


def _at_once(network: Network, name: str) -> set[str]:
    """What a mode reads for the changes that take no time."""
    changes = network.modes[name].changes if name in network.modes else ()
    return {node.name for own in changes if own.after is None for node in names_in(own.when)}


def _can_be_counted(network: Network, group: Group) -> bool:
    """Changes that take no time are made in the order of the modes, so those must not see each other's.

    The figures of a line, and of a station that may keep a customer for ever, need a numbered one.
    """
    block, everybody = set(group[0]), {name for own in group for name in own}
    modes = block & network.modes.keys()
    ordered = any(own.after is None for name in modes for own in network.modes[name].changes)
    if ordered and (
        any(_at_once(network, name) & network.modes.keys() - block for name in modes)
        or any(_at_once(network, name) & modes for name in network.modes.keys() - everybody)
    ):
        return False
    stations = [network.stations[name] for name in block & network.stations.keys()]
    return not any(own.line or own.is_irregular or own.discipline.startswith("lcfs") for own in stations)


@lru_cache(maxsize=8)
def _groups_of(bounds: Bounds) -> tuple[Symmetry, list[Group]]:
    """Those that have states, and can be counted."""
    network, symmetry, numbered = bounds.network, Symmetry(bounds.network), _named_by_the_held(bounds)
    with_states = {name for name, _ in bounds.station_classes} | network.modes.keys()
    with_states |= {name for name, source in network.sources.items() if source.process.order > 1}
    return symmetry, [
        group
        for group in symmetry.groups
        if not with_states.isdisjoint(group[0])
        and numbered.isdisjoint(group[0])
        and _can_be_counted(network, group)
    ]


class IdenticalStations(Engine):
    name, support, methods = (
        "counting the identical stations",
        Support(CORE | EXTENSIONS - choices("kind", "fork", "join")),
        ("auto",),
    )
    is_structural = True

    def objection(self, bounds: Bounds) -> str | None:
        if not (groups := _groups_of(bounds)[1]):
            return "no stations are identical and treated alike"
        if bounds.unbounded:
            return against_pooling(bounds, groups) or (
                "too few stations are identical" if len(bounds.unbounded) < 3 else None
            )
        gains = LEAST_GAIN * self.cost(bounds).states <= estimate_size(bounds).states
        return None if gains else "too few stations are identical"

    def cost(self, bounds: Bounds) -> SizeEstimate:
        return counted_size(bounds, _groups_of(bounds)[1])

    def obstacles(self, bounds: Bounds) -> list[str]:
        """For the sender that has the most stations to choose from."""
        network = bounds.network
        choices = {
            sender: list(dict.fromkeys(link.target for link in links if link.target in network.stations))
            for sender, links in network.outgoing.items()
        }
        sender = max(choices, key=lambda name: len(choices[name]))
        if len(names := choices[sender]) < _MANY:
            return []
        usual = Counter(likeness(network.stations[name]) for name in names).most_common(1)[0][0]
        like = next(name for name in names if likeness(network.stations[name]) == usual)
        found = [
            f"station '{name}' differs from '{like}' in its {field}"
            for name in names
            for field in differences(network.stations[name], network.stations[like])
        ]
        links = [link for link in network.outgoing[sender] if link.target in names]
        if (rule := rule_of(network, sender)) in ("overflow", "round_robin"):
            found.append(
                f"{network.kinds[sender]} '{sender}' has the rule '{rule}', and not 'shortest' or 'random'"
            )
        elif len({likeness(link.weight, network.kinds.__getitem__) for link in links}) > 1:
            found.append(f"the links from '{sender}' differ in their weights")
        if not _named_by_the_held(bounds).isdisjoint(names):
            found.append("the blocking 'hold' tells them apart")
        why = self.support.objection(network.features)
        if not found and bounds.unbounded and not why:
            why = against_pooling(bounds, _groups_of(bounds)[1])
        return [*found, *filter(None, [why])]

    def solve(self, task: Task) -> "Solution":
        from macom.analysis.engines.reductions.identical.solution import CountedSolution, solve_counted

        symmetry, groups = _groups_of(task.bounds)
        counted: Solution
        if task.bounds.unbounded:
            from macom.analysis.engines.reductions.identical.unbounded import TruncatedCounting

            counted = TruncatedCounting(task, symmetry, groups)
        else:
            near = task.near.inner[0] if isinstance(task.near, CountedSolution) else None
            counted = solve_counted(task.bounds, symmetry, groups, {}, task.settings, near)
        return CountedSolution(task.bounds, groups, counted, task.settings)
