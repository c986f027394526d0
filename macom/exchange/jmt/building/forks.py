"""JMT's forks and joins. Ours come in pairs, so one of JMT's may become several."""

from dataclasses import dataclass, field
from typing import Any

from macom.exchange.jmt.building.draft import Draft, Way
from macom.exchange.jmt.building.sites import Sites
from macom.exchange.jmt.reading.document import Refusal, number_in, tail
from macom.exchange.jmt.reading.routing import ClassRoutes, Visit
from macom.exchange.jmt.reading.strategies import Counts, Forwarding, counts_by_class
from macom.exchange.jmt.reading.times import rounded
from macom.modelworld.elements import Conex, Fork, Join

_SPACING = 110


@dataclass
class Pair:
    """A fork of ours for some classes, with its join. `at` is JMT's join, if there is one."""

    node: str
    at: str
    needed: float | None
    branches: Counts | None
    classes: list[str] = field(default_factory=list, compare=False)
    fork: str = field(default="", compare=False)
    join: str = field(default="", compare=False)


def counts_field(counts: Counts | None) -> Any:
    if counts is None or len(counts) == 1:
        return counts and max(counts)
    return {str(count): rounded(chance) for count, chance in sorted(counts.items())}


class Forks:
    """With `apart`, each class gets a pair of its own, so that the pair's figures are those of the class."""

    def __init__(self, draft: Draft, flows: ClassRoutes, sites: Sites, apart: bool) -> None:
        self._draft, self._flows, self._sites = draft, flows, sites
        self.pairs: list[Pair] = []
        self.of: dict[Visit, Pair] = {}
        for site in sites.values():
            for c in site.classes if site.kind == "fork" else ():
                pair = Pair(site.name, "", None, self._branches(flows.choices[site.name, c]))
                with flows.document.about(site.name):
                    self._find_join(pair, c)
                if apart or pair not in self.pairs:
                    self.pairs.append(pair)
                self.of[site.name, c] = pair = pair if apart else self.pairs[self.pairs.index(pair)]
                pair.classes.append(c)
        for site in sites.values():
            if site.kind in ("fork", "join"):
                self._add_elements(site.name)

    def _branches(self, choice: Forwarding) -> Counts | None:
        """JMT takes the links in random order. That matters only where their tasks can meet at once."""
        met = [place for own in choice.outlets for place in self._met_at_once(own.target, own.customer_class)]
        return choice.branches or ({len(choice.outlets): 1.0} if len(set(met)) < len(met) else None)

    def _met_at_once(self, name: str, c: str) -> set[str | int]:
        """The nodes and regions that a task may come to in no time."""
        visits, sites = [(name, c)], self._sites
        for visit in visits:
            if sites[visit[0]].kind in ("conex", "fork", "line"):
                onward = ((own.target, own.customer_class) for own in self._flows.outlets(visit))
                visits += [own for own in dict.fromkeys(onward) if own not in visits]
        names = {name for name, _ in visits if sites[name].kind not in ("join", "sink")}
        return {*names, *(at for at, members in enumerate(sites.regions) if members & names)}

    def _find_join(self, pair: Pair, c: str) -> None:
        arriving = self._flows.joins.get((pair.node, c), {})
        if not arriving:
            if (pair.node, c) in self._flows.parents:
                message = "A job leaves with its last task. In JMT it stays in the system for ever."
                self._flows.document.note(pair.node, f"No join takes its tasks of class '{c}'. {message}")
            return
        pair.at = next(iter(arriving))[0]
        if any(name != pair.at for name, _ in arriving):
            raise Refusal(f"The tasks of one job of class '{c}' can go to several joins. Lead them to one.")
        strategy = self._flows.document.setting(self._sites[pair.at].node, "JoinStrategy", c)
        if strategy is None or tail(strategy) == "NormalJoin":
            return
        if tail(strategy) == "PartialJoin":
            pair.needed = number_in(strategy, "numRequired")
        elif tail(strategy) == "GuardJoin":
            pair.needed = self._guarded(counts_by_class(strategy), (pair.node, c))
        else:
            raise Refusal(f"The strategy of its join '{pair.at}' has no counterpart. Choose a standard join.")

    def _guarded(self, required: dict[str, float], forked: Visit) -> float | None:
        """How many tasks are needed, or None for all."""
        flows = self._flows
        if required.keys() == {c for _, c in flows.joins[forked]} and len(required) == 1:
            return max(required.values())
        made: dict[str, float] = {}
        for outlet in flows.choices[forked].outlets:
            made[outlet.customer_class] = made.get(outlet.customer_class, 0) + max(outlet.tasks or [0])
        fixed = all(len(outlet.tasks or ()) == 1 for outlet in flows.choices[forked].outlets)
        ways = [
            own
            for own, parents in flows.parents.items()
            if forked in parents and own not in flows.joins[forked]
        ]
        unchanged = all(outlet.customer_class == own[1] for own in ways for outlet in flows.outlets(own))
        if not (made == required and fixed and unchanged):
            raise Refusal(
                "Its join waits for so many tasks of each class. That has a counterpart only if they are of "
                "one class, or are all the tasks. Choose a standard or a quorum join."
            )
        return None

    def at(self, name: str) -> list[Pair]:
        """Those of one of JMT's forks or joins."""
        return [pair for pair in self.pairs if name in (pair.node, pair.at)]

    def _add_elements(self, name: str) -> None:
        draft, pairs, centre = self._draft, self.at(name), self._sites[name].node.at
        if not pairs:
            draft.elements[name] = Conex(at=centre)
        for place, pair in enumerate(pairs):
            at = centre and (centre[0], centre[1] + _SPACING * place)
            if name == pair.node:
                pair.fork = name if len(pairs) == 1 else draft.name(f"{name} ({pair.classes[0]})")
                draft.elements[pair.fork] = Fork(branches=counts_field(pair.branches), at=at)
                continue
            siblings = self.at(pair.node)
            fork = pair.node if len(siblings) == 1 else draft.name(f"{pair.node} ({pair.classes[0]})")
            whose = pair.classes[0] if pairs == siblings else fork
            pair.join = name if len(pairs) == 1 else draft.name(f"{name} ({whose})")
            draft.elements[pair.join] = Join(fork=fork, needed=pair.needed, at=at)

    def in_a_row(self, join: str) -> list[str]:
        """Our joins for one of JMT's, if classes do not tell which a task needs: it then passes them all.

        That of an outer fork comes first, so that what an inner one makes whole goes on as it does in JMT.
        """
        flows = self._flows
        parents = [flows.parents.get((join, c), set()) for c in self._sites[join].classes]
        if len(self.at(join)) < 2 or all(
            len({own and self.of[own].join for own in some}) == 1 for some in parents
        ):
            return []
        return [pair.join for pair in sorted(self.at(join), key=self._depth)]

    def _depth(self, pair: Pair) -> int:
        """How many forks may lie around it."""
        outer, parents = [(pair.node, c) for c in pair.classes], self._flows.parents
        for visit in outer:
            outer += [own for own in parents.get(visit, ()) if own and own not in outer]
        return len(outer) - len(pair.classes)

    def way_to(self, name: str, c: str) -> Way:
        """To the element at which this class comes to one of JMT's forks or joins."""
        if (name, c) in self.of:
            name = self.of[name, c].fork
        elif pairs := self.at(name):
            own = [self.of[parent].join for parent in self._flows.parents.get((name, c), ()) if parent]
            name = (self.in_a_row(name) or own or [pairs[0].join])[0] or pairs[0].fork
        return {"to": name, "becomes": c}
