"""The proof that counting tasks is enough to match them with their siblings, so that there is a chain.

It is enough in two cases. If no task can overtake or be lost, the n tasks on a branch are those of the latest
customers. And if only one customer can be forked at a time, all tasks are its own. Either way the join needs
no state: what it holds follows from the numbers at the stations.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.resolved import Counting, Network, ResolvedLink
from macom.modelworld.network.tasks import Place
from macom.modelworld.network.vocabulary import MEASURE_FUNCTIONS

# Beyond these, the expressions would be too long for the machine.
_MOST_BRANCHES, _MOST_PLACES, _MOST_NESTED = 12, 100, 4


class _NotEnough(Exception):
    """Counting is not shown to be enough."""


def _require(condition: object) -> None:
    if not condition:
        raise _NotEnough


def total(terms: Iterable[Expression]) -> Expression:
    listed = list(terms)
    return reduce(lambda a, b: Call("+", (a, b)), listed) if listed else Number(0)


def _times(factor: float, tree: Expression) -> Expression:
    return tree if factor == 1 else Call("*", (Number(factor), tree))


def _in_units(rounding: str, tree: Expression, unit: int) -> Expression:
    return tree if unit == 1 else Call(rounding, (Call("/", (tree, Number(unit))),))


def _largest(trees: list[Expression]) -> Expression:
    return trees[0] if len(trees) == 1 else Call("max", tuple(trees))


@dataclass
class _Stretch:
    """Some places, the `tasks` that a customer sends there, and the `ends` by which they reach the join."""

    tasks: int
    places: list[Place]
    ends: list[tuple[int, int]]


class _Prover:
    def __init__(self, network: Network) -> None:
        self._network, self._parents = network, network.parents
        self._nested: list[Place] = []
        self._proved: dict[Place, Counting] = {}

    def counting(self, forked: Place) -> Counting:
        if forked not in self._proved:
            self._proved[forked] = self._prove(forked)
        return self._proved[forked]

    def _prove(self, forked: Place) -> Counting:
        _require(forked not in self._nested and len(self._nested) < _MOST_NESTED)
        self._nested.append(forked)
        try:
            return self._in_order(forked)
        except _NotEnough:
            return self._alone(forked)
        finally:
            self._nested.pop()

    def _in_order(self, forked: Place) -> Counting:
        network = self._network
        branches = [self._branch(forked, link, tasks) for link, tasks in self._task_links(forked)]
        visited = [own for branch in branches for own in (*branch.places, *branch.ends)]
        _require(len(set(visited)) == len(visited) <= _MOST_PLACES and 0 < len(branches) <= _MOST_BRANCHES)
        spare = self._spare(forked, sum(branch.tasks for branch in branches))
        present = [self._present(branch.places) for branch in branches]
        customers = [_in_units("ceil", n, own.tasks) for n, own in zip(present, branches, strict=True)]
        if spare:
            # In a closed network, late tasks may pile up with no source to weigh them against.
            _require(all(branch.tasks == 1 for branch in branches) and forked in network.open_visits)
            longer = (total(Call(">=", (other, n)) for other in present) for n in present)
            customers = [
                Call("*", (n, Call(">", (own, Number(spare)))))
                for n, own in zip(present, longer, strict=True)
            ]
        under_way, completes = _largest(customers), dict[tuple[int, int], Expression]()
        for n, branch in zip(present, branches, strict=True):
            later = _in_units("floor", n, branch.tasks)
            outstanding = total(
                Call(">", (other, _times(own.tasks, later)))
                for other, own in zip(present, branches, strict=True)
                if own is not branch or own.tasks > 1
            )
            completes |= dict.fromkeys(branch.ends, Call("==", (outstanding, Number(spare))))
        gathered = total(
            Call("max", (Call("-", (_times(own.tasks, under_way), n)), Number(0)))
            for n, own in zip(present, branches, strict=True)
        )
        bounded = not spare and forked[0] in network.join_of
        return Counting(under_way, gathered, completes, self._stations(branches, bounded))

    def _alone(self, forked: Place) -> Counting:
        network = self._network
        _require(self._parents.at[forked] == {None} and forked not in network.open_visits)
        starts = (
            (name, c, n) for name, own in network.stations.items() for c, n in enumerate(own.initial) if n
        )
        _require(sum(n for name, c, n in starts if forked in network.reached_from([(name, c)])) == 1)
        links = self._task_links(forked)
        whole = _Stretch(sum(tasks for _, tasks in links), [], [])
        _require(links and forked[0] in network.join_of and not self._spare(forked, whole.tasks))
        pending, seen = [(link, forked[1], forked[0]) for link, _ in links], set()
        while pending:
            step = pending.pop()
            if (way := (step[0].index, *step[1:])) not in seen:
                seen.add(way)
                pending += self._steps_after(forked, whole, *step)
        whole.places = list(dict.fromkeys(whole.places))
        _require(len(whole.places) <= _MOST_PLACES)
        present = self._present(whole.places)
        under_way = Call(">", (present, Number(0)))
        gathered = Call("-", (_times(whole.tasks, under_way), present))
        completes = dict.fromkeys(whole.ends, Call("==", (present, Number(0))))
        return Counting(under_way, gathered, dict(completes), self._stations([whole], True))

    def _task_links(self, forked: Place) -> list[tuple[ResolvedLink, int]]:
        links = [(link, self._network.tasks_on(link)) for link in self._open_links(*forked)]
        _require(all(len(tasks) == 1 for _, tasks in links) and not self._network.forks[forked[0]].branches)
        return [(link, max(tasks)) for link, tasks in links if max(tasks)]

    def _open_links(self, name: str, c: int) -> list[ResolvedLink]:
        network = self._network
        links = [link for link in network.outgoing[name] if link.carries(c)]
        weighted = network.rules.get(name, "random") == "random" and name not in network.forks
        factors = [(link.when, link.weight if weighted else Number(1)) for link in links]
        _require(all(isinstance(tree, Number) for own in factors for tree in own))
        return [link for link, own in zip(links, factors, strict=True) if Number(0) not in own]

    def _spare(self, forked: Place, tasks: int) -> int:
        """How many of a customer's tasks it does not wait for."""
        join = self._network.join_of.get(forked[0])
        needed = (join and self._network.joins[join].needed) or tasks
        _require(needed <= tasks)
        return tasks - needed

    def _branch(self, forked: Place, link: ResolvedLink, tasks: int) -> _Stretch:
        branch, steps = _Stretch(tasks, [], []), [(link, forked[1], forked[0])]
        while steps := self._steps_after(forked, branch, *steps[0]):
            _require(len(steps) == 1 and len(set(branch.places)) == len(branch.places))
        _require(all(self._keeps_order(name) for name, _ in branch.places))
        return branch

    def _steps_after(
        self, forked: Place, stretch: _Stretch, link: ResolvedLink, c: int, sender: str
    ) -> list[tuple[ResolvedLink, int, str]]:
        """Note where a task comes by this link, having last stayed at `sender`. Gives the links after it."""
        network, name, c = self._network, link.target, link.delivers(c)
        join = network.join_of.get(forked[0])
        if name == join or (not join and network.kinds[name] == "sink"):
            # A task that is on its way from a fork or a line is not counted where it is.
            _require(sender not in network.forks and sender not in network.lines)
            _require(self._parents.by_link[link.index, c] == {forked})
            stretch.ends.append((link.index, c))
            return []
        if name not in network.conexes:
            _require(name in network.stations or name in network.join_of)
            _require(self._parents.at[name, c] == {forked})
            _require(self._outlasts_a_refusal(sender) or self._always_takes(name, c))
            if station := network.stations.get(name):
                _require(not station.bulk and not (station.has_waiting and station.demands[c].abandonment))
            stretch.places.append((name, c))
            sender = name = network.join_of.get(name, name)
        links = self._open_links(name, c)
        _require(links)
        return [(own, c, sender) for own in links]

    def _outlasts_a_refusal(self, sender: str) -> bool:
        """A fork refuses the whole customer, and a line keeps its own."""
        station = self._network.stations.get(sender)
        return sender in self._network.forks or bool(station and (station.line or station.blocking != "lose"))

    def _always_takes(self, name: str, c: int) -> bool:
        network = self._network
        if station := network.stations.get(name):
            return station.capacity >= self._most_present and not station.demands[c].holds
        links = self._open_links(name, c)
        return bool(links) and all(self._always_takes(own.target, own.delivers(c)) for own in links)

    @cached_property
    def _most_present(self) -> float:
        """Of customers and tasks in the whole network. Each fork is passed once, or else has no proof."""
        network = self._network
        late = any(join.needed for join in network.joins.values())
        if network.sources or late or network.forks.keys() - network.join_of.keys():
            return math.inf
        customers = sum(sum(own.initial) for own in network.stations.values())
        return min(
            customers * math.prod(max(network.most_tasks(name), 1) for name in network.forks), MAX_COUNT + 1
        )

    def _keeps_order(self, name: str) -> bool:
        """Among the customers of one class. A nested fork has a proof of its own."""
        station = self._network.stations.get(name)
        if station is None or (station.capacity <= 1 and not station.line):
            return True
        return station.servers <= 1 and station.discipline in ("fcfs", "priority", "preemptive")

    def _present(self, places: list[Place]) -> Expression:
        network = self._network

        def number(name: str, c: int) -> Expression:
            if name in network.forks:
                return self.counting((name, c)).under_way
            return Name(name, network.classes[c] if len(network.visitors[name]) > 1 else None)

        return total(number(*place) for place in places)

    def _stations(
        self, stretches: list[_Stretch], bounded: bool
    ) -> tuple[tuple[frozenset[Place], float], ...]:
        def groups(own: _Stretch) -> Iterator[tuple[frozenset[Place], float]]:
            most = own.tasks if bounded else math.inf
            yield frozenset(place for place in own.places if place[0] in self._network.stations), most
            for place in own.places:
                if place[0] in self._network.forks:
                    yield from ((inner, most * tasks) for inner, tasks in self.counting(place).branches)

        return tuple(group for own in stretches for group in groups(own) if group[0])


def with_counting(network: Network) -> Network:
    """The network with each fork's `counting`, and with what expressions read of forks spelled out."""
    prover, forks = _Prover(network), dict(network.forks)
    for name, fork in network.forks.items():
        try:
            forks[name] = replace(
                fork, counting={c: prover.counting((name, c)) for c in network.visitors[name]}
            )
        except _NotEnough:
            continue
    network = replace(network, forks=forks)
    definitions = definitions_of(network)

    def spelled_out(tree: Expression) -> Expression:
        if isinstance(tree, Call):
            return Call(tree.function, tuple(map(spelled_out, tree.arguments)))
        return definitions.get(tree.name, tree) if isinstance(tree, Name) and not tree.figure else tree

    def in_measure(tree: Expression) -> Expression:
        """Outside these functions, a bare name is that of an earlier measure."""
        if not isinstance(tree, Call):
            return tree
        reads_state = MEASURE_FUNCTIONS.get(tree.function, ("",))[0] in ("expression", "condition")
        first = (spelled_out if reads_state else in_measure)(tree.arguments[0])
        return Call(tree.function, (first, *map(in_measure, tree.arguments[1:])))

    measures = {name: in_measure(tree) for name, tree in network.measures.items()}
    return replace(network.rewritten(spelled_out), measures=measures)


def definitions_of(network: Network) -> dict[str, Expression]:
    """What each fork's name stands for, if the numbers at the stations tell that of all."""
    counted = {name: own.counting for name, own in network.forks.items() if own.counting is not None}
    if len(counted) < len(network.forks):
        return {}
    return {name: total(own.under_way for own in counting.values()) for name, counting in counted.items()}
