"""The elements that stand for each of JMT's nodes, and who blocks whom.

Jobs beyond a node's capacity wait in a line `outside` it. Under BAS blocking, each one there blocks a server
of the node that it came from. What has no servers passes on one job at a time, and keeps the others.
"""

import math
from dataclasses import dataclass, field

from macom.exchange.jmt.building.draft import Draft, Sum, added, of, written
from macom.exchange.jmt.reading.document import Node
from macom.exchange.jmt.reading.routing import ClassRoutes
from macom.exchange.jmt.reading.stations import BLOCK, WAIT, Service, ServiceReader, takes_time

# Each blocked server lets a node be one fuller, and takes a state of a mode.
_MOST_SURPLUS = 20


@dataclass
class Site:
    """`kind` is that of the element with the node's own name. The other names are empty if there is none."""

    node: Node
    classes: list[str]
    kind: str
    service: Service = field(default_factory=Service)
    outside: str = ""
    marks: dict[tuple[str, str], str] = field(default_factory=dict)  # by origin and class, the class outside
    queue: str = ""  # a line in front of the servers, or of a fork with a limit
    pending: str = ""  # a line of the jobs that a source or a delay cannot yet pass on
    orbit: str = ""
    surplus: str = ""  # a mode that counts the jobs which it has been given beyond its capacity
    blocked: Sum = field(default_factory=dict)  # the jobs that it has sent, and that wait outside elsewhere

    @property
    def name(self) -> str:
        return self.node.name

    @property
    def door(self) -> str:
        """The element that admits."""
        return self.queue or self.name

    @property
    def outlets(self) -> float:
        """How many jobs it can have sent on before it is wholly blocked."""
        return self.service.servers if self.node.kind == "queue" else 1

    @property
    def stays(self) -> list[str]:
        """The elements inside it in which jobs spend time."""
        own = self.name if self.kind in ("station", "line") else ""
        return [name for name in (self.queue, own, self.pending) if name]

    def inside(self, c: str = "", figure: str = "") -> Sum:
        return {of(name, c, figure): 1 for name in self.stays}

    def waiting_outside(self, c: str = "", figure: str = "") -> Sum:
        marks = [mark for (_, own), mark in self.marks.items() if own == c] if c else [""]
        return {of(self.outside, mark, figure): 1 for mark in marks if self.outside}

    def present(self, c: str = "", figure: str = "") -> Sum:
        return self.inside(c, figure) | self.waiting_outside(c, figure)

    @property
    def is_unblocked(self) -> str:
        """The condition on which it can send another job."""
        return f"{written(self.blocked)} < {self.outlets}"


class Sites(dict[str, Site]):
    """By the nodes' names. `regions` has the members of each, and `population` bounds the closed classes."""

    def __init__(self, draft: Draft, flows: ClassRoutes, regions: list[set[str]], population: float) -> None:
        super().__init__()
        self._draft, self._flows, self.regions = draft, flows, regions
        document = flows.document
        sources = [visit for visit in flows.parents if document.nodes[visit[0]].kind in ("source", "fork")]
        self._unbounded, self._population = {name for name, _ in flows.reached_from(sources)}, population
        for node in document.nodes.values():
            kind = {"start": "line"}.get(node.kind, node.kind)
            kind = kind if kind in ("source", "sink", "fork", "join", "line") else "conex"
            self[node.name] = Site(node, flows.visitors(node.name), kind)
        waiting = [site for site in self.values() if self._can_hold_jobs(site)]
        for site in waiting:  # it grows by the routers that turn out to be blocked
            self._read(site)
            waiting += self._let_wait_outside(site)
        for site in self.values():
            self._complete(site)

    def _can_hold_jobs(self, site: Site) -> bool:
        if takes_time(self._flows, site.node):
            site.kind = "station"
        elif site.kind == "fork":
            with self._flows.document.about(site.name):
                if site.node.limit("block") < math.inf:
                    site.queue = self._draft.name(f"{site.name} queue")
        return site.kind == "station" or bool(site.queue)

    def _read(self, site: Site) -> None:
        population = math.inf if site.name in self._unbounded else self._population
        site.service = own = ServiceReader(self._flows, site.node, population).read()
        if own.retrials:
            site.orbit = self._draft.name(f"{site.name} orbit")
        queueing = site.node.kind == "queue" and own.servers < math.inf
        if own.most_running < math.inf or (own.instant and queueing):
            site.queue = self._draft.name(f"{site.name} queue")
        if (own.instant or site.queue) and site.kind == "station" and (own.when_full or own.speed != 1):
            message = (
                "Some jobs take no time here or wait to share the server, and its capacity is finite or its "
                "rate depends on the load. Together these have no counterpart. Change either."
            )
            self._flows.document.note(site.name, message, "error")
        if site.node.kind != "ps" and site.queue and "preemptive" in own.discipline:
            message = "Preemption beside jobs that take no time has no counterpart. Give them a time."
            self._flows.document.note(site.name, message, "error")

    def blocks(self, site: Site, origin: str, c: str) -> bool:
        """Whether a job from there that waits outside this site blocks its origin."""
        node = self[origin].node
        entering = any(site.name in members and origin not in members for members in self.regions)
        can_be = node.kind in ("queue", "delay", "source", "router", "logger")
        return site.service.when_full.get(c) == BLOCK and can_be and origin != site.name and not entering

    def _let_wait_outside(self, site: Site) -> list[Site]:
        """Gives the timeless nodes that must now keep jobs."""
        classes = [c for c, rule in site.service.when_full.items() if rule in (BLOCK, WAIT)]
        coming = [(origin, c) for c in classes for origin in self._flows.origins((site.name, c))]
        if not coming:
            return []
        site.outside, newly_blocked = self._draft.name(f"{site.name} outside"), []
        for origin, c in coming:
            site.marks[origin, c] = c
            if not self.blocks(site, origin, c):
                continue
            if all(other == origin and self.blocks(site, other, own) for other, own in coming):
                term = of(site.outside)
            else:
                if any(other != origin and own == c for other, own in coming):
                    site.marks[origin, c] = self._draft.marked(c, f"from {origin}")
                term = of(site.outside, site.marks[origin, c])
            self[origin].blocked[term] = 1
            if self[origin].kind == "conex":
                self[origin].kind = "line"
                newly_blocked.append(self[origin])
        return newly_blocked

    def _complete(self, site: Site) -> None:
        document, own = self._flows.document, site.service
        if site.node.kind == "queue" and own.servers == math.inf:
            site.blocked = {}
        if site.blocked and site.node.kind in ("source", "delay") and site.kind != "line":
            site.pending = self._draft.name(f"{site.name} pending")
        if site.kind == "conex" and site.node.kind not in ("router", "switch"):
            what = "The logger logs nothing," if site.node.kind == "logger" else "Its service takes no time,"
            document.note(site.name, f"{what} so it became a conex.")
        if not site.outside:
            return
        if site.blocked and not site.pending and site.outlets <= min(_MOST_SURPLUS, own.capacity):
            site.surplus = self._draft.name(f"{site.name} surplus")
        elif site.blocked or (site.node.kind == "queue" and own.capacity < own.servers):
            document.note(site.name, "Jobs outside it enter when there is room. JMT waits for a free server.")
        if own.patience:
            message = "Jobs outside it enter when there is room, with new patience. JMT waits for a service."
            document.note(site.name, message)
        if own.discipline not in ("fcfs", "ps") and len(site.classes) > 1:
            message = (
                "A free server chooses before the next job from outside has entered. In JMT it is after."
            )
            document.note(site.name, message)

    def room_outside(self, site: Site) -> float:
        """The most that can wait outside, if that is known."""
        if not all(self.blocks(site, *coming) for coming in site.marks):
            return math.inf
        return sum(self[origin].outlets for origin in {origin for origin, _ in site.marks})

    def queue_length(self, site: Site) -> str:
        """What a job that may balk sees: those who wait."""
        waiting = site.waiting_outside()
        if site.queue or site.kind == "line":
            waiting[of(site.door)] = 1
        elif site.node.kind == "queue" and site.service.servers < math.inf:
            occupying = written(added([site.inside(), site.blocked]))
            waiting[f"max({occupying} - {site.service.servers}, 0)"] = 1
        return written(waiting)
