"""What JMT's queues, servers and delays do with the classes that come to them."""

import math
from dataclasses import dataclass, field
from typing import Any

from macom.exchange.jmt.reading import times
from macom.exchange.jmt.reading.document import (
    STATION_KINDS,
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
from macom.exchange.jmt.reading.routing import ClassRoutes
from macom.modelworld.base import Value
from macom.modelworld.distributions import Distribution, Exponential
from macom.modelworld.elements import Discipline

DROP, BLOCK, WAIT, RETRY = "drop", "BAS blocking", "waiting queue", "retrial"

_UNDERSTOOD = {
    *("size", "dropStrategies", "retrialDistributions", "get", "QueuePutStrategy", "Impatience"),
    *("maxJobs", "maxRunning", "numberOfVisits", "service", "PSStrategy", "serviceWeights", "matrix"),
    *("classParallelism", "serverNames", "serversPerServerType", "serverCompatibilities", "schedulingPolicy"),
    *("RoutingStrategy", "PSPriorityUsed", "PreemptiveStrategy", "classSoftDeadlines", "softDeadlines"),
    *("jobsPerLink", "block", "isSimplifiedFork", "ForkStrategy", "JoinStrategy"),
}
_DISCIPLINES: dict[str, Discipline] = {
    "TailStrategy": "fcfs",
    "FCFSPRStrategy": "fcfs",
    "RandStrategy": "random",
    "HeadStrategy": "lcfs",
    "LCFSPRStrategy": "lcfs_preemptive",
    "TailStrategyPriority": "priority",
    "FCFSPRStrategyPriority": "preemptive",
}
_BY_MEAN = ("SEPTStrategy", "LEPTStrategy")
_NON_PREEMPTIVE = (*(f"{name}Strategy" for name in ("Tail", "Rand", "Head", "SJF", "LJF")), *_BY_MEAN)
_SECTIONS = {
    **dict.fromkeys(
        ("Storage", "Firing"), "Petri-net places and transitions have no counterpart. Remove them."
    ),
    "Semaphore": "A semaphore has no counterpart. Remove it.",
    "Join": "A scaler has no counterpart. Replace it by a join and a fork.",
}


@dataclass
class Service:
    """A node's room and servers. `when_full` says what becomes of each class, if the node can be full."""

    servers: float = 1
    capacity: float = math.inf
    most_running: float = math.inf  # under processor sharing
    discipline: Discipline = "fcfs"
    speed: Value = 1
    times: dict[str, Distribution] = field(default_factory=dict)
    instant: list[str] = field(default_factory=list)  # the classes that take no time
    patience: dict[str, Value | Distribution] = field(default_factory=dict)
    balking: dict[str, dict[float, Value]] = field(default_factory=dict)  # the chance, from each length on
    when_full: dict[str, str] = field(default_factory=dict)
    retrials: dict[str, Distribution] = field(default_factory=dict)


def check_node(flows: ClassRoutes, node: Node) -> None:
    """Refuse a kind of node, or a setting, that the conversion would otherwise pass over."""
    for c in flows.visitors(node.name) if node.kind in STATION_KINDS else ():
        if tail(flows.document.setting(node, "service", c)).startswith("Disabled"):
            message = f"Class '{c}' comes here, though its service is disabled. As in JMT, it takes no time."
            flows.document.note(node.name, message)
    if not node.kind:
        unknown = (
            f"A node made of {', '.join(node.sections)[:99] or 'nothing'} has no counterpart. Replace it."
        )
        raise Refusal(next((_SECTIONS[name] for name in node.sections if name in _SECTIONS), unknown))
    for name, setting in node.settings.items():
        values = ((value.text or "").strip() for value in setting.iter("value"))
        if name not in _UNDERSTOOD and any(value not in ("", "null", "false") for value in values):
            raise Refusal(f"Its setting '{name[:60]}' has no counterpart. Switch it off.")


def takes_time(flows: ClassRoutes, node: Node) -> bool:
    """Whether it is a station, and not one whose service time is zero for all who come."""
    strategies = [flows.document.setting(node, "service", c) for c in flows.visitors(node.name)]
    return node.kind in STATION_KINDS and not (strategies and all(map(times.is_zero, strategies)))


class ServiceReader:
    """Reads a node in which jobs can stay. It never has more than `population` of them."""

    def __init__(self, flows: ClassRoutes, node: Node, population: float) -> None:
        self.document, self.node, self.population = flows.document, node, population
        self.classes = flows.visitors(node.name)
        self.has_time = takes_time(flows, node)
        self.own = Service()

    def setting(self, name: str) -> dict[str, Any]:
        entries = self.document.by_class(self.node.settings.get(name))
        return {c: entries[c] for c in self.classes if c in entries}

    def read(self) -> Service:
        self.own.times = dict.fromkeys(self.classes, times.STAND_IN) if self.has_time else {}
        steps = (self.sizes, self.server_types, self.service, self.discipline, self.full, self.impatience)
        for step in steps if self.node.kind else ():
            with self.document.about(self.node.name):
                step()
        return self.own

    @property
    def _are_equals(self) -> bool:
        return len({self.document.classes[c].priority for c in self.classes}) <= 1

    def sizes(self) -> None:
        self.own.capacity = self.node.limit("size")
        self.own.servers = math.inf if self.node.kind == "delay" else self.node.limit("maxJobs", 1)

    def server_types(self) -> None:
        settings = self.node.settings
        compatible = settings.get("serverCompatibilities")
        allowed = [] if compatible is None else [value.text for value in compatible.iter("value")]
        if any(number(text_of(own), "parallelism") != 1 for own in self.setting("classParallelism").values()):
            raise Refusal("A job takes several servers at once. Let it take one.")
        if len(parts(settings.get("serverNames"))) > 1 or "false" in allowed:
            raise Refusal("Its servers are of several types. Make a station of each type.")

    def service(self) -> None:
        strategies, speeds = self.setting("service"), set()
        for c in self.classes if self.has_time else ():
            kind, speed = tail(strategies.get(c)), "1"
            if times.is_zero(strategies.get(c)):
                self.own.instant.append(c)
                del self.own.times[c]
                continue
            with self.document.about(self.node.name):
                if kind == "LoadDependentStrategy":
                    speed = times.load_dependent_speed(strategies[c], self.node.name)
                elif not kind:
                    raise Refusal(f"Class '{c}' comes here, but has no service time. Give it one.")
                else:
                    self.own.times[c] = times.time(strategies[c])
            speeds.add(speed)
        if len(speeds) > 1:
            raise Refusal("Its classes depend on the load in different ways. Make them alike.")
        if speeds - {"1"}:
            self.own.speed = speeds.pop()
            message = "follows the population at every moment. JMT fixes it as each service starts."
            self.document.note(self.node.name, f"The load-dependent service rate {message}")

    def discipline(self) -> None:
        if self.node.kind == "delay" and self.has_time:
            return
        if self.node.kind == "ps":
            self.processor_sharing()
            return
        if (get := tail(self.node.settings.get("get"))) not in ("FCFSstrategy", ""):
            raise Refusal(f"The discipline '{get[:60]}' has no counterpart. Choose FCFS, LCFS, random or PS.")
        names = {tail(strategy) for strategy in self.setting("QueuePutStrategy").values()} or {"TailStrategy"}
        if self._are_equals:
            names = {name.removesuffix("Priority") for name in names}
        if len(self.classes) == 1 and names <= {*_BY_MEAN}:
            return
        rules = {text_of(rule) for rule in self.setting("dropStrategies").values()}
        room = min(self.own.capacity, self.population) if rules <= {DROP, RETRY} else self.population
        if len(names) == 1 and names <= _DISCIPLINES.keys():
            self.own.discipline = _DISCIPLINES[names.pop()]
        elif room > self.own.servers or not all(name.startswith(_NON_PREEMPTIVE) for name in names):
            shown = " with ".join(sorted(name[:60].replace("Head", "LCFS") for name in names)[:5])
            raise Refusal(
                f"The discipline {shown.replace('Strategy', ' ').replace('Tail', 'FCFS').strip()} has no "
                "counterpart. Choose FCFS (with or without priorities), LCFS, random or PS, for all classes."
            )

    def processor_sharing(self) -> None:
        self.own.discipline = "ps"
        kinds = {tail(strategy) for strategy in self.setting("PSStrategy").values()}
        kinds = {kind.removesuffix("Priority") for kind in kinds} if self._are_equals else kinds
        weights = {number(text_of(weight), "weight") for weight in self.setting("serviceWeights").values()}
        alike = {"EPSStrategy"} | ({"DPSStrategy"} if len(weights) <= 1 else set())
        by_priority = flag(self.node.settings.get("PSPriorityUsed")) and not self._are_equals
        if by_priority or (len(self.classes) > 1 and not kinds <= alike) or any("QB" in own for own in kinds):
            raise Refusal("Processor sharing with weights or priorities has no counterpart. Choose plain PS.")
        if (most := self.node.limit("maxRunning")) < min(self.own.capacity, self.population):
            puts = {tail(strategy) for strategy in self.setting("QueuePutStrategy").values()}
            if puts - {"TailStrategy"}:
                raise Refusal("Only under FCFS can it serve a limited number at once. Lift that limit.")
            self.own.most_running = most

    def full(self) -> None:
        """What becomes of a job that finds the node full."""
        if self.own.capacity >= self.population:
            return
        written, retrials = self.setting("dropStrategies"), self.setting("retrialDistributions")
        for c in self.classes:
            self.own.when_full[c], rule = DROP, (text_of(written.get(c)) or DROP).strip()
            if rule not in (DROP, BLOCK, WAIT, RETRY):
                raise Refusal(f"The drop rule '{rule[:60]}' has no counterpart. Choose another.")
            if rule == RETRY:
                if c not in retrials:
                    raise Refusal(f"Class '{c}' retries, but has no retrial time. Give it one.")
                self.own.retrials[c] = times.time(retrials[c])
            self.own.when_full[c] = rule
            if rule == DROP and self.document.classes[c].closed:
                message = "It drops jobs of a closed class when full, so their number may dwindle."
                self.document.note(self.node.name, message)

    def impatience(self) -> None:
        for c, impatience in self.setting("Impatience").items():
            if not parts(impatience) or self.node.kind == "delay":
                continue
            if tail(impatience) == "Balking":
                self.balking(c, impatience)
            elif tail(impatience) == "Reneging" and self.node.kind != "ps":
                time = times.time(impatience)
                self.own.patience[c] = f"1 / {time.rate}" if isinstance(time, Exponential) else time
            else:
                what = "Reneging under PS" if tail(impatience) == "Reneging" else tail(impatience)[:60]
                raise Refusal(f"{what} has no counterpart. Switch it off, or choose reneging from a queue.")

    def balking(self, c: str, setting: Any) -> None:
        lowest = min(self.document.classes[other].priority for other in self.classes)
        if flag(part(setting, "priorityActivated")) and self.document.classes[c].priority > lowest:
            raise Refusal("Balking that counts only jobs of a high priority has no counterpart. Count all.")
        chances: dict[float, Value] = {0: 0}  # nobody balks at an empty queue
        for band in sorted(rows(parts(setting)[0]), key=lambda band: number_in(band, "from")):
            chances[max(number_in(band, "from"), 1)] = min(max(number_in(band, "function"), 0), 1)
        if any(chances.values()):
            self.own.balking[c] = chances
