"""A checked model with its parameters put in: numbers, and expressions that read only the state.

Classes are numbered here. Tuples by class have an entry for every class of the model.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from macom.modelworld.elements import Blocking, Discipline, Rule
from macom.modelworld.expressions.ranges import Interval
from macom.modelworld.expressions.syntax import Expression, Name
from macom.modelworld.network.features import features_of
from macom.modelworld.network.processes import ArrivalProcess, Phases
from macom.modelworld.network.schedule import SCHEDULED, ResolvedSchedule
from macom.modelworld.network.tasks import Parents
from macom.modelworld.network.times import GeneralTime, Time
from macom.modelworld.problems import Problem

DEFAULT_CLASS = "default"


@dataclass(frozen=True)
class ResolvedSource:
    """A source. `batch` maps sizes to probabilities. With general `gaps`, `process` has only their rate."""

    process: ArrivalProcess
    customer_class: int
    speed: Expression
    batch: dict[int, float]
    gaps: GeneralTime | None = None

    @property
    def mean_batch(self) -> float:
        return sum(size * probability for size, probability in self.batch.items())


@dataclass(frozen=True)
class Demand:
    """What one class asks of a station. `abandonment` is the rate at which one waiting customer gives up.

    With a `general` service time, `service` is the exponential one of the same mean, for what needs only
    means. So is `abandonment` with a `patience` that is not exponential.
    """

    service: Phases | None
    abandonment: float
    holds: dict[str, int]
    general: GeneralTime | None = None
    patience: Time | None = None


@dataclass(frozen=True)
class Sending:
    """How a line sends its customers on."""

    rule: Rule
    overtaking: bool
    rank: float


@dataclass(frozen=True)
class ResolvedStation:
    """A station, or a `line`, which is one with no servers. `servers` and `capacity` are whole or infinite.

    `staff` is a number of servers that reads the state, and `servers` then the most that it can be. `bulk`
    has the least and the most customers that one server takes. With `blockable`, the `staff` are those
    servers that are not blocked, and none starts before the step's routing has shown whether it is.
    """

    servers: float
    capacity: float
    discipline: Discipline
    speed: Expression
    blocking: Blocking
    initial: tuple[int, ...]
    demands: tuple[Demand, ...]
    staff: Expression | None = None
    bulk: tuple[int, float] | None = None
    line: Sending | None = None
    blockable: bool = False

    @property
    def has_waiting(self) -> bool:
        """Whether anybody can be there who is not on a server."""
        short = self.staff is not None or self.bulk is not None or self.servers < self.capacity
        return self.discipline != "ps" and short

    @property
    def interrupts(self) -> bool:
        return self.discipline in ("preemptive", "lcfs_preemptive") and self.has_waiting

    @property
    def starts_at_once(self) -> bool:
        """Whether every arrival finds a server, or a service to interrupt."""
        usurps = self.discipline == "lcfs_preemptive" and self.staff is None and self.blocking != "hold"
        return usurps or not self.has_waiting

    @property
    def is_irregular(self) -> bool:
        """Whether its population alone does not tell how many are on servers."""
        return self.has_waiting and (self.interrupts or self.staff is not None or self.bulk is not None)

    def service(self, customer_class: int) -> Phases:
        """The service time of a class that comes here."""
        phases = self.demands[customer_class].service
        assert phases is not None
        return phases


@dataclass(frozen=True)
class ResolvedChange:
    """A mode's change between two of its states, which are numbered."""

    origin: int
    target: int
    after: Time | None
    when: Expression


@dataclass(frozen=True)
class ResolvedMode:
    states: tuple[str, ...]
    changes: tuple[ResolvedChange, ...]


@dataclass(frozen=True)
class Counting:
    """What the numbers at the stations tell of one class of a fork's customers.

    `under_way` are those who are forked and not yet joined, and `gathered` their tasks at the join. A task
    that comes there, or with no join to a sink, by a link, in a class, is the last one needed if that entry
    of `completes` holds. Each of the `branches` has some station classes, and the most tasks of one customer
    in them; inf for late tasks.
    """

    under_way: Expression
    gathered: Expression
    completes: dict[tuple[int, int], Expression]
    branches: tuple[tuple[frozenset[tuple[str, int]], float], ...]


@dataclass(frozen=True)
class ResolvedFork:
    """`tasks` and `branches` map counts to probabilities. `counting` goes by class; None if not enough."""

    tasks: dict[int, float]
    counting: dict[int, Counting] | None = None
    branches: dict[int, float] | None = None


@dataclass(frozen=True)
class ResolvedJoin:
    fork: str
    needed: int | None


@dataclass(frozen=True)
class ResolvedLink:
    """A link. `index` is its position in the model."""

    index: int
    origin: str
    target: str
    customer_class: int | None
    when: Expression
    weight: Expression
    becomes: int | None
    tasks: dict[int, float] | None = None

    def carries(self, customer_class: int) -> bool:
        return self.customer_class in (None, customer_class)

    def delivers(self, customer_class: int) -> int:
        return customer_class if self.becomes is None else self.becomes


@dataclass(frozen=True)
class Network:
    """What the compiler reads. `kinds` has every element, in the model's order."""

    parameters: dict[str, float]
    classes: tuple[str, ...]
    priorities: tuple[float, ...]
    kinds: dict[str, str]
    sources: dict[str, ResolvedSource]
    stations: dict[str, ResolvedStation]
    conexes: dict[str, Rule]
    pools: dict[str, int]
    links: tuple[ResolvedLink, ...]
    measures: dict[str, Expression] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    modes: dict[str, ResolvedMode] = field(default_factory=dict)
    forks: dict[str, ResolvedFork] = field(default_factory=dict)
    joins: dict[str, ResolvedJoin] = field(default_factory=dict)
    schedule: ResolvedSchedule | None = None

    def called(self, name: str) -> str:
        """An element as messages name it."""
        return f"{self.kinds[name]} '{name}'"

    @cached_property
    def features(self) -> dict[str, str]:
        return features_of(self)

    @cached_property
    def outgoing(self) -> dict[str, list[ResolvedLink]]:
        links: dict[str, list[ResolvedLink]] = {name: [] for name in self.kinds}
        for link in self.links:
            links[link.origin].append(link)
        return links

    @cached_property
    def lines(self) -> dict[str, Sending]:
        return {name: own.line for name, own in self.stations.items() if own.line}

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """Of the conexes and the lines."""
        return self.conexes | {name: own.rule for name, own in self.lines.items()}

    @cached_property
    def timeless(self) -> set[str]:
        """The elements that a customer passes in no time."""
        return {*self.conexes, *self.forks, *self.joins}

    @cached_property
    def join_of(self) -> dict[str, str]:
        """For each fork that has one."""
        return {own.fork: name for name, own in self.joins.items()}

    @cached_property
    def parents(self) -> Parents:
        return Parents(self)

    def tasks_on(self, link: ResolvedLink) -> dict[int, float]:
        """The counts of tasks on a fork's link, with their probabilities."""
        return link.tasks or self.forks[link.origin].tasks

    def most_tasks(self, fork: str) -> int:
        most, branches = [max(self.tasks_on(link)) for link in self.outgoing[fork]], self.forks[fork].branches
        return sum(sorted(most, reverse=True)[: max(branches) if branches else None])

    def range_of(self, name: Name) -> Interval:
        """The values that a name can have, by the element alone."""
        if self.schedule and name.name == SCHEDULED:
            values = self.schedule.values[name.customer_class or ""]
            return min(values), max(values)
        if name.name in self.stations:
            return 0.0, float(self.stations[name.name].capacity)
        return 0.0, float(self.pools.get(name.name, 1 if name.name in self.modes else math.inf))

    def expressions_of(self, name: str) -> list[Expression]:
        """All that an element reads of the state, but on its links."""
        if name in self.sources:
            return [self.sources[name].speed]
        if station := self.stations.get(name):
            return [station.speed] if station.staff is None else [station.speed, station.staff]
        if name in self.modes:
            return [change.when for change in self.modes[name].changes]
        counting = self.forks[self.joins[name].fork].counting if name in self.joins else None
        return [tree for own in (counting or {}).values() for tree in own.completes.values()]

    def rewritten(self, rewrite: Callable[[Expression], Expression]) -> "Network":
        """The same, with each expression that steers it rewritten."""

        def counting(own: Counting) -> Counting:
            return replace(own, completes={way: rewrite(tree) for way, tree in own.completes.items()})

        return replace(
            self,
            sources={name: replace(own, speed=rewrite(own.speed)) for name, own in self.sources.items()},
            stations={
                name: replace(own, speed=rewrite(own.speed), staff=own.staff and rewrite(own.staff))
                for name, own in self.stations.items()
            },
            links=tuple(
                replace(own, when=rewrite(own.when), weight=rewrite(own.weight)) for own in self.links
            ),
            modes={
                name: replace(
                    mode, changes=tuple(replace(own, when=rewrite(own.when)) for own in mode.changes)
                )
                for name, mode in self.modes.items()
            },
            forks={
                name: replace(
                    fork, counting=fork.counting and {c: counting(own) for c, own in fork.counting.items()}
                )
                for name, fork in self.forks.items()
            },
        )

    def leaving_as(self, name: str, customer_class: int) -> Collection[int]:
        """The classes in which one who came in this class may go on. Only a join changes it."""
        return (
            self.parents.joined.get((name, customer_class), ()) if name in self.joins else (customer_class,)
        )

    def departing(self, name: str) -> list[int]:
        """The classes that can take the links from an element."""
        return sorted({own for c in self.visitors[name] for own in self.leaving_as(name, c)})

    def reached_from(self, starts: list[tuple[str, int]], until: str | None = None) -> set[tuple[str, int]]:
        """The elements, each with a class, to which links lead from these, the starts included.

        No way goes on from the element `until`.
        """
        reached, pending = set(starts), list(starts)
        while pending:
            name, customer_class = pending.pop()
            for link, c in product(
                () if name == until else self.outgoing[name], self.leaving_as(name, customer_class)
            ):
                step = link.target, link.delivers(c)
                if link.carries(c) and step not in reached:
                    reached.add(step)
                    pending.append(step)
        return reached

    def onward(self, name: str, customer_class: int, until: str | None = None) -> set[tuple[str, int]]:
        """Where a customer of this class can come after leaving this element."""
        links = [link for link in self.outgoing[name] if link.carries(customer_class)]
        return self.reached_from([(link.target, link.delivers(customer_class)) for link in links], until)

    @cached_property
    def open_visits(self) -> set[tuple[str, int]]:
        """Where customers from sources can come."""
        return self.reached_from([(name, source.customer_class) for name, source in self.sources.items()])

    @cached_property
    def visitors(self) -> dict[str, list[int]]:
        """The classes that can come to each element."""
        starts = [
            (name, customer_class)
            for name, station in self.stations.items()
            for customer_class, customers in enumerate(station.initial)
            if customers
        ]
        visitors: dict[str, list[int]] = {name: [] for name in self.kinds}
        for name, customer_class in sorted(self.open_visits | self.reached_from(starts)):
            visitors[name].append(customer_class)
        return visitors
