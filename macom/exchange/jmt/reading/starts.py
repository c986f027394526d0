"""Where the jobs are at time 0."""

import math
from collections import Counter
from dataclasses import dataclass, field

from macom.exchange.jmt.reading.document import JmtModel, Node, number
from macom.exchange.jmt.reading.routing import ClassRoutes, Visit
from macom.exchange.jmt.reading.stations import takes_time
from macom.exchange.jmt.reading.what_if import WhatIf
from macom.modelworld.base import Value


@dataclass
class Start:
    """Each class's jobs at a node, and the most that they are together in the what-if analysis."""

    jobs: dict[str, Value] = field(default_factory=dict)
    most: float = 0

    def add(self, c: str, jobs: Value, most: float) -> None:
        had = self.jobs.get(c, 0)
        if isinstance(had, str) or isinstance(jobs, str):
            self.jobs[c] = f"{had} + {jobs}" if had else jobs
        else:
            self.jobs[c] = had + jobs
        self.most += most


def preloaded(document: JmtModel, what_if: WhatIf) -> dict[str, Start]:
    """The jobs of a closed class that no preload places, or whose number varies, are at its home."""
    starts: dict[str, Start] = {}
    placed: Counter[str] = Counter()
    for station in document.sim.findall("preload/stationPopulations"):
        name = station.get("stationName", "")[:250]
        for entry in station.findall("classPopulation"):
            with document.about(name):
                c, jobs = entry.get("refClass", ""), number(entry.get("population"), "population")
                if jobs and c not in what_if.populations:
                    starts.setdefault(name, Start()).add(c, jobs, jobs)
                    placed[c] += round(jobs)
    for c, own in document.classes.items():
        if c in what_if.populations or (own.closed and own.customers > placed[c]):
            rest = own.customers - placed[c]
            starts.setdefault(own.reference[:250], Start()).add(c, *what_if.populations.get(c, (rest, rest)))
        elif own.closed and own.customers < placed[c]:
            document.note(c, f"The class has {own.customers} jobs, but {placed[c]} are preloaded and used.")
    for name, start in list(starts.items()):
        node = document.nodes.get(name)
        if node is None or node.kind in ("source", "sink") or start.jobs.keys() - document.classes.keys():
            document.note(
                name, "Jobs start here, but the station or their class is missing. Add it.", "error"
            )
            del starts[name]
    return starts


def _first_station(flows: ClassRoutes, start: Visit) -> Visit | None:
    """One that the job comes to next, and from which it can return: so the long run is the same."""
    nodes, reached = flows.document.nodes, [start]
    for visit in reached:
        if takes_time(flows, nodes[visit[0]]):
            if visit == start or start in flows.reached_from([visit]):
                return visit
        elif nodes[visit[0]].kind != "fork":
            onward = ((own.target, own.customer_class) for own in flows.outlets(visit))
            reached += [own for own in dict.fromkeys(onward) if own not in reached]
    return None


def _room(document: JmtModel, name: str) -> float:
    """How many jobs are sure to fit into a station and its regions. Whatever cannot be read is told later."""
    limits = [math.inf]
    with document.about(name):
        limits += [document.nodes[name].limit(setting) for setting in ("size", "maxRunning")]
    for region in document.sim.findall("blockingRegion"):
        if any(own.get("nodeName") == name for own in region.findall("regionNode")):
            values = [
                (key, text) for entry in region for key, text in entry.attrib.items() if text.isdecimal()
            ]
            heaviest = max([1.0, *(float(text) for key, text in values if key in ("weight", "size"))])
            limits += [float(text) / heaviest for key, text in values if key.startswith("max")]
    return min(limits)


def settled(flows: ClassRoutes, starts: dict[str, Start]) -> dict[str, Start]:
    """Jobs that cannot stay where they start go on to a station, or else come from a new node."""
    document, moved = flows.document, dict[str, Start]()
    for name, start in starts.items():
        for c, jobs in start.jobs.items():
            station, arriving = _first_station(flows, (name, c)) or (name, c)
            moved.setdefault(station, Start()).add(
                arriving, jobs, start.most if isinstance(jobs, str) else jobs
            )
            if station != name:
                document.note(name, f"The jobs that start here start at '{station}', their next station.")
    everybody = sum(start.most for start in moved.values())
    in_regions = {own.get("nodeName") for own in document.sim.findall("blockingRegion/regionNode")}
    for name, start in list(moved.items()):
        node = document.nodes[name]
        fits = (everybody if name in in_regions else start.most) <= _room(document, name)
        if not (fits and takes_time(flows, node)):
            line = document.fresh_name(f"{name} start")
            document.nodes[line], moved[line] = Node(line, "start", [], {}, [name]), moved.pop(name)
            flows.follow((line, c) for c in start.jobs)
            document.note(name, f"The jobs that start here arrive at time 0, from the line '{line}'.")
    return moved
