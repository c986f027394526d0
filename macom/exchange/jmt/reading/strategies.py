"""How one node sends on one class: JMT's routing and fork strategies."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from macom.exchange.jmt.reading.document import (
    JmtModel,
    Node,
    Refusal,
    flag,
    number,
    number_in,
    part,
    parts,
    rows,
    tail,
    text_of,
)
from macom.exchange.jmt.reading.times import rounded
from macom.modelworld.elements import Rule

Counts = dict[float, float]
"""Counts with their chances."""
_LONGEST_ROUND = 200


class Outlet(NamedTuple):
    """`bands` has a weight that depends on the load, from each load on. `tasks` are those of a fork."""

    target: str
    customer_class: str
    weight: float = 1
    bands: dict[float, float] | None = None
    tasks: Counts | None = None


@dataclass(frozen=True)
class Forwarding:
    """A fork has the rule `random`, and uses all its outlets, or so many `branches` of them."""

    rule: Rule
    outlets: tuple[Outlet, ...]
    branches: Counts | None = None

    def shares(self) -> list[float] | None:
        """How many take each outlet for one who comes, unless that depends on the state."""
        if len(self.outlets) > 1 and (self.rule == "shortest" or any(own.bands for own in self.outlets)):
            return None
        if any(own.tasks for own in self.outlets):
            used = _mean(self.branches) / len(self.outlets) if self.branches else 1
            return [used * _mean(own.tasks or {}) for own in self.outlets]
        return [own.weight / sum(each.weight for each in self.outlets) for own in self.outlets]


def _mean(counts: Counts) -> float:
    return sum(count * chance for count, chance in counts.items())


def _chances(entries: Iterable[Element], key: str) -> list[tuple[str, float, Element]]:
    """The names in a table of probabilities, each with its probability and its entry."""
    listed = [(text_of(part(entry, key)) or "", number_in(entry, "probability"), entry) for entry in entries]
    if any(not 0 <= share < 1e9 for _, share, _ in listed):
        raise Refusal("One of its probabilities is out of range. Enter numbers from 0 to 1.")
    return [entry for entry in listed if entry[1]]


def _counts(entries: Iterable[Element], key: str) -> Counts:
    counts: Counts = {}
    for text, chance, _ in _chances(entries, key):
        count = number(text, key)
        counts[count] = counts.get(count, 0) + chance
    if not counts:
        raise Refusal(f"The probabilities of its '{key}' are all 0. Make them add up to 1.")
    return {count: chance / sum(counts.values()) for count, chance in counts.items()}


class StrategyReader:
    """Of one class at one node."""

    def __init__(self, document: JmtModel, node: Node, job_class: str) -> None:
        self.document, self.node, self.job_class = document, node, job_class
        closed = document.classes[job_class].closed
        self.targets = [t for t in node.targets if not (closed and document.nodes[t].kind == "sink")]
        self.evenly = tuple(Outlet(target, job_class) for target in self.targets)

    def known_class(self, name: str) -> str:
        if name not in self.document.classes:
            raise Refusal(f"It switches to '{name[:60]}', which is no class. Correct its routing.")
        return name

    def routing(self) -> Forwarding:
        strategy = self.document.setting(self.node, "RoutingStrategy", self.job_class)
        kind, choices = tail(strategy), len(self.targets)
        if not self.node.targets or strategy is None:
            return Forwarding("random", self.evenly)
        if kind.startswith("Disabled") or not choices:
            raise Refusal(f"Class '{self.job_class}' comes here, but has no way on. Give it a routing.")
        if kind in ("EmpiricalStrategy", "ClassSwitchRoutingStrategy"):
            return Forwarding("random", self._by_probability(rows(strategy)))
        if kind == "ClassSwitchStrategy":
            return Forwarding("random", self._switching_of_2021(text_of(part(strategy, "outPaths")) or ""))
        if kind == "RandomStrategy" or (choices == 1 and "ClassSwitch" not in kind):
            return Forwarding("random", self.evenly)
        if kind == "LoadDependentRoutingStrategy":
            return Forwarding("random", self._by_load(rows(strategy)))
        if kind == "RoundRobinStrategy":
            return Forwarding("round_robin", self.evenly)
        if kind == "WeightedRoundRobinStrategy":
            return Forwarding("round_robin", self._in_weighted_turns(rows(strategy)))
        sees_all = kind == "PowerOfKRoutingStrategy" and number_in(strategy, "k") >= len(self.node.targets)
        if kind == "ShortestQueueLengthRoutingStrategy" or sees_all:
            return Forwarding("shortest", self.evenly)
        raise Refusal(
            f"The routing '{strategy.get('name', kind)[:60]}' of class '{self.job_class}' has no "
            "counterpart. Choose random, probabilities, round robin or the shortest queue."
        )

    def _by_probability(self, entries: list[Element]) -> tuple[Outlet, ...]:
        outlets, chosen = [], _chances(entries, "stationName")
        for target, share, entry in chosen:
            becoming = [(self.known_class(c), chance) for c, chance, _ in _chances(rows(entry), "className")]
            for c, chance in (becoming or [(self.job_class, 1)]) * (target in self.targets):
                outlets.append(Outlet(target, c, share * chance))
        if not chosen:
            return self.evenly
        total = sum(outlet.weight for outlet in outlets)
        whose = f"The routing probabilities of class '{self.job_class}', over the ways open to it,"
        if not total:
            raise Refusal(f"{whose} add up to 0. Make it 1.")
        if abs(total - 1) > 1e-6:
            self.document.note(self.node.name, f"{whose} add up to {total:.6g}. They were scaled to 1.")
        return tuple(outlets)

    def _switching_of_2021(self, text: str) -> tuple[Outlet, ...]:
        """A target is drawn evenly. The table at its position has the chances of the classes, by number."""
        classes, outlets = dict(enumerate(self.document.classes, 1)), []
        try:
            tables = list(json.loads(text).values())[: len(self.targets)]
            for target, table in zip(self.targets, tables, strict=True):
                chances = {classes[int(key)]: number(str(share), "outPaths") for key, share in table.items()}
                if min(chances.values(), default=0) < 0 or (rest := 1 - sum(chances.values())) < -1e-6:
                    raise ValueError
                chances[self.job_class] = chances.get(self.job_class, 0) + rest * (rest > 1e-9)
                outlets += [Outlet(target, c, share / len(tables)) for c, share in chances.items() if share]
        except (ValueError, AttributeError, KeyError, RecursionError):
            raise Refusal("Its class-switch routing cannot be read. Enter it again in JMT.") from None
        return tuple(outlets)

    def _by_load(self, ranges: list[Element]) -> tuple[Outlet, ...]:
        if not ranges:
            raise Refusal("Its load-dependent routing has no ranges. Add one.")
        bands: dict[str, dict[float, float]] = {target: {} for target in self.targets}
        for band in ranges:
            outlets = self._by_probability(rows(band))
            for target in self.targets:
                weight = sum(own.weight for own in outlets if own.target == target)
                bands[target][number_in(band, "from")] = rounded(weight / sum(own.weight for own in outlets))
        return tuple(Outlet(t, self.job_class, bands=own) for t, own in bands.items() if any(own.values()))

    def _in_weighted_turns(self, entries: list[Element]) -> tuple[Outlet, ...]:
        """In each pass, those whose weight reaches a level that falls from the largest."""
        weights = {text_of(part(entry, "stationName")): int(number_in(entry, "weight")) for entry in entries}
        own = [max(weights.get(outlet.target, 0), 0) for outlet in self.evenly]
        if not 0 < sum(own) <= _LONGEST_ROUND * (step := math.gcd(*own)):
            raise Refusal(f"Its round robin must have from 1 to {_LONGEST_ROUND} turns. Change the weights.")
        levels = range(max(own), 0, -step)
        return tuple(o for level in levels for o, w in zip(self.evenly, own, strict=True) if w >= level)

    def forking(self) -> Forwarding:
        node, c = self.node, self.job_class
        strategy = self.document.setting(node, "ForkStrategy", c)
        if strategy is None or flag(node.settings.get("isSimplifiedFork")):
            tasks = {number(text_of(node.settings.get("jobsPerLink")), "jobsPerLink"): 1.0}
            return Forwarding("random", tuple(Outlet(target, c, tasks=tasks) for target in node.targets))
        if tail(strategy) == "CombFork":
            branches = _counts(rows(strategy), "Number of Branches")
            outlets = tuple(Outlet(target, c, tasks={1: 1.0}) for target in node.targets)
            return Forwarding("random", outlets, None if min(branches) >= len(outlets) else branches)
        if tail(strategy) == "ProbabilitiesFork":
            found = [outlet for path in rows(strategy) for outlet in self._tasks_by_chance(path)]
        elif tail(strategy) in ("ClassSwitchFork", "MultiBranchClassSwitchFork"):
            found = [outlet for path in rows(strategy) for outlet in self._tasks_by_class(path)]
        else:
            raise Refusal(f"The fork strategy '{tail(strategy)[:60]}' has no counterpart. Choose another.")
        outlets = tuple(own for own in found if own.target in node.targets and any(own.tasks or ()))
        if not outlets:
            raise Refusal(f"It makes no tasks of class '{c}'. Give that class some.")
        targets = [own.target for own in outlets]
        if any(targets.count(own.target) > 1 and max(own.tasks or [0]) > 1 for own in outlets):
            message = "Tasks of several classes take a link class by class, in random order. JMT mixes them."
            self.document.note(node.name, message)
        return Forwarding("random", outlets)

    def _tasks_by_chance(self, path: Element) -> Iterable[Outlet]:
        for target, chance, _ in _chances(parts(path)[:1], "stationName"):
            counts = _counts([entry for array in parts(path)[1:] for entry in parts(array)], "numbers")
            tasks = {count: chance * share for count, share in counts.items()}
            if chance < 1:
                tasks[0] = tasks.get(0, 0) + 1 - chance
            yield Outlet(target, self.job_class, tasks=tasks)

    def _tasks_by_class(self, path: Element) -> Iterable[Outlet]:
        for c, count in counts_by_class(path).items():
            yield Outlet(text_of(part(path, "stationName")) or "", self.known_class(c), tasks={count: 1.0})


def counts_by_class(parameter: Element) -> dict[str, float]:
    """Those above 0, from the arrays `Classes` and `Numbers`."""
    pairs = zip(parts(part(parameter, "Classes")), parts(part(parameter, "Numbers")), strict=False)
    return {text_of(c) or "": count for c, own in pairs if (count := number(text_of(own), "Numbers"))}
