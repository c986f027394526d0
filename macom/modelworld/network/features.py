"""Which features a network uses, and which of them a shortcut has been taught.

A shortcut is whatever gives an answer, or part of one, without running every step of the model. Each declares
the features that it takes into account, and any other rules it out. Features are read off the resolved
elements' fields, so a new kind, field or discipline is a feature before anybody has thought of naming it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from macom.modelworld.expressions.syntax import Call, Name, Number
from macom.modelworld.network.processes import ArrivalProcess, Phases
from macom.modelworld.network.times import GeneralTime

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

BATCHES, ARRIVAL_PHASES, SERVICE_PHASES = "batches", "phases of arrival", "phases of service"
CAPACITY, INFINITE_SERVERS, PATIENCE = "a capacity", "infinite servers", "patience"
HOLDING, INITIAL, CLASS_SWITCH = "units of a pool", "initial customers", "a change of class"
GENERAL_SERVICE, GENERAL_GAPS = "a general service time", "general gaps between arrivals"
GENERAL_PATIENCE = "a patience that is not exponential"
GENERAL_CHANGE, UNCOUNTED_TASKS = "a change after a general time", "tasks that may overtake others or be lost"
BULK, STAFF = "bulk service", "a number of servers that reads the state"
SCHEDULE = "a schedule"


def choices(field: str, *values: str) -> set[str]:
    """The features that these values of a field are."""
    return {f"the {field} '{value}'" for value in values}


def reading_the_state(*field_names: str) -> set[str]:
    return {f"a '{field}' that reads the state" for field in field_names}


PLAIN = frozenset(
    choices("kind", "source", "station", "conex", "sink", "loss")
    | choices("discipline", "fcfs", "random", "priority", "ps")
    | choices("blocking", "lose")
    | choices("rule", "random", "overflow")
    | {CAPACITY, INFINITE_SERVERS, PATIENCE, INITIAL, SERVICE_PHASES, CLASS_SWITCH}
)
TIES = frozenset(
    choices("kind", "pool")
    | choices("blocking", "repeat", "stall", "hold")
    | choices("rule", "shortest", "round_robin")
    | {HOLDING}
)
BURSTS = frozenset({BATCHES, ARRIVAL_PHASES})
STATE_DEPENDENCE = frozenset(reading_the_state("speed", "when", "weight"))
CORE = PLAIN | TIES | BURSTS | STATE_DEPENDENCE
"""These sets are closed. A new feature is added to each shortcut that has been taught it, never here."""
GENERAL_TIMES = frozenset({GENERAL_SERVICE, GENERAL_GAPS, GENERAL_PATIENCE})
EXTENSIONS = frozenset(
    choices("kind", "line", "mode", "fork", "join")
    | choices("discipline", "lcfs", "lcfs_preemptive", "preemptive")
    | {BULK, STAFF}
)
"""What only the extended machine can run."""
NO_CHAIN = GENERAL_TIMES | {GENERAL_CHANGE, UNCOUNTED_TASKS}
"""With these a network has no Markov chain."""


def _features_of_field(field: str, value: Any, default: Any) -> set[str]:
    match field, value:
        case "customer_class" | "index" | "origin" | "target", _:
            return set()
        case "staff" | "bulk", _:
            return set() if value is None else {STAFF if field == "staff" else BULK}
        case "schedule", _:
            return set() if value is None else {SCHEDULE}
        case "line" | "tasks" | "needed" | "fork" | "states", _:
            return set()  # part of what a line, a fork, a join or a mode is
        case "blockable" | "branches", _:
            return set()  # these come only with STAFF and with UNCOUNTED_TASKS
        case "changes", tuple():
            return {feature for change in value for feature in _features(change)}
        case "after", _:
            return {GENERAL_CHANGE} if isinstance(value, GeneralTime) else set()
        case "counting", _:
            return {UNCOUNTED_TASKS} if value is None else set()
        case _, str():
            return choices(field, value)
        case _, Name() | Call():
            return reading_the_state(field)
        case "speed" | "when" | "weight", Number():
            return set()
        case "demands", tuple():
            return {feature for own in {id(own): own for own in value}.values() for feature in _features(own)}
        case "servers", int() | float():
            feature, used = INFINITE_SERVERS, value == math.inf
        case "capacity", int() | float():
            feature, used = CAPACITY, value < math.inf
        case "service", Phases() | None:
            feature, used = SERVICE_PHASES, value is not None and value.order > 1
        case "process", ArrivalProcess():
            feature, used = ARRIVAL_PHASES, value.order > 1
        case "batch", dict():
            feature, used = BATCHES, max(value) > 1
        case "initial", tuple():
            feature, used = INITIAL, any(value)
        case "abandonment", float():
            feature, used = PATIENCE, value > 0
        case "holds", dict():
            feature, used = HOLDING, bool(value)
        case "general" | "gaps" | "patience", _:
            names = {"general": GENERAL_SERVICE, "gaps": GENERAL_GAPS, "patience": GENERAL_PATIENCE}
            feature, used = names[field], value is not None
        case "becomes", int() | None:
            feature, used = CLASS_SWITCH, value is not None
        case _:
            feature, used = f"this kind of '{field}'", value != default
    return {feature} if used else set()


def _features(part: "DataclassInstance", but: tuple[str, ...] = ()) -> Iterator[str]:
    for field in fields(part):
        if field.name not in but:
            default = field.default_factory() if callable(field.default_factory) else field.default
            yield from _features_of_field(field.name, getattr(part, field.name), default)


_READ_BELOW = ("kinds", "sources", "stations", "conexes", "pools", "links", "modes", "forks", "joins")
_NO_FEATURES = ("parameters", "classes", "priorities", "measures", "warnings")


def features_of(network: Any) -> dict[str, str]:
    """Each feature that a network uses, with the first place that does."""
    found = dict.fromkeys(_features(network, but=_READ_BELOW + _NO_FEATURES), "the model")
    for name, kind in network.kinds.items():
        own = choices("kind", kind)
        for table in (network.sources, network.stations, network.modes, network.forks, network.joins):
            own.update(_features(table[name]) if name in table else ())
        if name in network.rules:
            own |= choices("rule", network.rules[name])
        found = dict.fromkeys(sorted(own), f"{kind} '{name}'") | found
    for link in network.links:
        for feature in _features(link):
            found.setdefault(feature, f"the link from '{link.origin}' to '{link.target}'")
    return found


@dataclass(frozen=True)
class Support:
    """The features that a shortcut takes into account: it handles each, or checks for it by itself."""

    features: frozenset[str]

    def objection(self, used: dict[str, str]) -> str | None:
        """Why a network with these features rules the shortcut out, as a clause; None if it does not."""
        unknown = (
            f"{place} has {feature}" for feature, place in used.items() if feature not in self.features
        )
        return next(unknown, None)

    def covers(self, used: dict[str, str]) -> bool:
        return used.keys() <= self.features


def why_no_chain(used: dict[str, str]) -> str | None:
    """As a clause; None if a network with these features has a Markov chain."""
    return Support(frozenset(used) - NO_CHAIN).objection(used)


def way_to_a_chain(used: dict[str, str]) -> str:
    """What the user could do about `why_no_chain`, as an order."""
    return (
        "Give each branch of the fork one server, in order of arrival, and room for all its tasks"
        if UNCOUNTED_TASKS in used
        else "Fit phases to that time"
    )
