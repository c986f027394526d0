"""The things that a user draws."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from macom.modelworld.base import Part, Point, Value
from macom.modelworld.distributions import Arrivals, Distribution

Discipline = Literal["fcfs", "random", "priority", "ps", "lcfs", "lcfs_preemptive", "preemptive"]
LineDiscipline = Literal["fcfs", "lcfs", "random", "priority"]
Blocking = Literal["lose", "repeat", "stall", "hold"]
Rule = Literal["random", "overflow", "shortest", "round_robin"]
ORDERED_RULES = ("overflow", "round_robin")
"""These go by the order of the links, and use no weights."""


class Source(Part):
    """Brings customers into the network."""

    kind: Literal["source"] = "source"
    arrivals: Arrivals
    class_: str | None = Field(default=None, validation_alias="class", serialization_alias="class")
    speed: Value = 1
    batch: Value | dict[str, Value] = 1
    at: Point | None = None


class ClassService(Part):
    """How a station treats one class, where that differs from the rest."""

    service: Distribution | None = None
    patience: Value | Distribution | None = None
    holds: dict[str, Value] | None = None


class Bulk(Part):
    """A free server starts once `least` customers are waiting, and takes up to `most`."""

    least: Value = 1
    most: Value


class Station(Part):
    """Servers with waiting places."""

    kind: Literal["station"] = "station"
    service: Distribution | None = None
    servers: Value = 1
    capacity: Value = "inf"
    discipline: Discipline = "fcfs"
    speed: Value = 1
    patience: Value | Distribution | None = None
    holds: dict[str, Value] = {}
    blocking: Blocking = "lose"
    initial: Value | dict[str, Value] = 0
    classes: dict[str, ClassService] = {}
    at: Point | None = None
    bulk: Bulk | None = None
    blocked_servers: Value | None = None


class ClassPatience(Part):
    """How long one class waits in a line, where that differs from the rest."""

    patience: Value | Distribution | None = None


class Line(Part):
    """A waiting room with no servers. A customer stays until one of its links would take it."""

    kind: Literal["line"] = "line"
    capacity: Value = "inf"
    discipline: LineDiscipline = "fcfs"
    rule: Rule = "overflow"
    overtaking: StrictBool = False
    rank: Value = 0
    patience: Value | Distribution | None = None
    initial: Value | dict[str, Value] = 0
    classes: dict[str, ClassPatience] = {}
    at: Point | None = None


class Change(Part):
    """A mode's way from one state to another: `after` a time in which `when` holds, or as soon as it does."""

    from_: str = Field(validation_alias="from", serialization_alias="from")
    to: str
    after: Distribution | None = None
    when: Value | None = None


class Mode(Part):
    """A small state machine, which starts in its first state. Expressions read it as `mode[state]`."""

    kind: Literal["mode"] = "mode"
    states: list[str]
    changes: list[Change] = []
    at: Point | None = None


class Fork(Part):
    """Replaces a customer by tasks, so many down each open link, or down so many `branches` at random."""

    kind: Literal["fork"] = "fork"
    tasks: Value | dict[str, Value] = 1
    at: Point | None = None
    branches: Value | dict[str, Value] | None = None


class Join(Part):
    """Keeps the tasks of a fork's customer until all have come, or `needed` of them."""

    kind: Literal["join"] = "join"
    fork: str
    needed: Value | None = None
    at: Point | None = None


class Conex(Part):
    """Chooses among its open links, in no time."""

    kind: Literal["conex"] = "conex"
    rule: Rule = "random"
    at: Point | None = None


class Pool(Part):
    """A resource whose units customers hold while they stay at a station."""

    kind: Literal["pool"] = "pool"
    size: Value
    at: Point | None = None


class Sink(Part):
    """Takes the customers who are done."""

    kind: Literal["sink"] = "sink"
    at: Point | None = None


class Loss(Part):
    """Takes customers, and counts them as lost."""

    kind: Literal["loss"] = "loss"
    at: Point | None = None


Element = Annotated[
    Source | Station | Line | Conex | Fork | Join | Pool | Mode | Sink | Loss, Field(discriminator="kind")
]


def rule_of(element: Element | None) -> Rule:
    """How an element chooses among its open links."""
    rule: Rule = getattr(element, "rule", None) or "random"
    return rule


class Link(Part):
    """A way from one element to another. `via` holds the points through which it is drawn.

    On a link from a fork, `tasks` takes the place of the fork's own.
    """

    from_: str = Field(validation_alias="from", serialization_alias="from")
    to: str
    class_: str | None = Field(default=None, validation_alias="class", serialization_alias="class")
    when: Value | None = None
    weight: Value = 1
    becomes: str | None = None
    via: list[Point] = []
    tasks: Value | dict[str, Value] | None = None
