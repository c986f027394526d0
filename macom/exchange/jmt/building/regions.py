"""JMT's finite capacity regions: a pool for each limit, and a line for the jobs that wait to enter."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from macom.exchange.jmt.building.draft import Draft, Sum, added, of, times, written
from macom.exchange.jmt.building.forks import Forks
from macom.exchange.jmt.building.sites import Sites
from macom.exchange.jmt.reading.document import JmtModel, Refusal, number
from macom.exchange.jmt.reading.routing import ClassRoutes, Visit
from macom.modelworld.elements import Line, Pool
from macom.modelworld.limits import MAX_ELEMENTS, MAX_JSIMG_REGIONS, MAX_LINKS
from macom.modelworld.problems import ModelError

# Each kind of limit: its attribute, the end of the pool's name, and the tag that gives a class's units.
_LIMITS = {
    "globalConstraint": ("maxJobs", "", "classWeight"),
    "globalMemoryConstraint": ("maxMemory", " memory", "classSize"),
    "classConstraint": ("maxJobsPerClass", "", "classWeight"),
    "classMemoryConstraint": ("maxMemoryPerClass", " memory", "classSize"),
}
_UNITS = {"classWeight": "weight", "classSize": "size"}


@dataclass
class Region:
    """Unless it is `guarded` by conditions at its entries, its stations refuse by their pools alone."""

    name: str
    written: Element
    members: set[str]
    visits: list[Visit] = field(default_factory=list)
    entries: dict[Visit, str] = field(default_factory=dict)  # with the class in which jobs wait for each
    units: dict[tuple[str, str], float] = field(default_factory=dict)  # by tag and class
    sizes: dict[str, float] = field(default_factory=dict)
    held: dict[str, dict[str, float]] = field(default_factory=dict)  # by class and pool
    queueing: set[str] = field(default_factory=set)
    line: str = ""
    guarded: bool = False

    def waiting(self, entries: list[Visit], figure: str) -> Sum:
        """Of those in the line who want these entries."""
        own = [
            self.entries[visit] for visit in entries if visit[1] in self.queueing and visit in self.entries
        ]
        if own and len(own) == sum(c in self.queueing for _, c in self.entries):
            return {of(self.line, "", figure): 1}
        return {of(self.line, mark, figure): 1 for mark in own}


def regions_in(document: JmtModel) -> list[Region]:
    found = document.sim.findall("blockingRegion")
    if len(found) > MAX_JSIMG_REGIONS:
        raise ModelError(f"The file has {len(found):,} regions. Keep it to {MAX_JSIMG_REGIONS}.")
    return [
        Region(
            own.get("name", "Region")[:200], own, {n.get("nodeName", "") for n in own.findall("regionNode")}
        )
        for own in found
    ]


class Regions:
    """Makes the pools and lines, and says who holds what."""

    def __init__(
        self, draft: Draft, flows: ClassRoutes, sites: Sites, forks: Forks, listed: list[Region]
    ) -> None:
        self._draft, self._flows, self._sites, self._forks = draft, flows, sites, forks
        self.listed, self._size = listed, 0
        self.holdings: dict[Visit, dict[str, float]] = {}
        for region in listed:
            with flows.document.about(region.name):
                self._add(region)

    def entered(self, origin: str, visit: Visit) -> list[Region]:
        """Those that limit this move."""
        return [
            own
            for own in self.listed
            if origin not in own.members and visit in own.entries and own.held.get(visit[1])
        ]

    def _add(self, region: Region) -> None:
        flows, members = self._flows, region.members
        for unknown in members - self._sites.keys():
            raise Refusal(f"It includes '{unknown[:60]}', which is no node. Remove that from the region.")
        inside = [site for name, site in self._sites.items() if name in members]
        for site in (own for own in inside if own.kind in ("source", "sink", "fork", "join")):
            raise Refusal(f"It includes the {site.kind} '{site.name}'. Move that out of the region.")
        region.visits = [(site.name, c) for site in inside for c in site.classes]
        region.entries = {own: own[1] for own in region.visits if not members.issuperset(flows.origins(own))}
        self._add_pools(region)
        if not region.sizes:
            return
        self._check_moves(region)
        rules = region.written.findall("dropRules")
        drops = {rule.get("jobClass") for rule in rules if rule.get("dropThisClass") == "true"}
        region.queueing = {c for _, c in region.entries if region.held[c] and c not in drops}
        if region.queueing:
            self._add_line(region)
        for visit in region.visits:
            self.holdings.setdefault(visit, {}).update(region.held[visit[1]])
            self._size += len(region.held[visit[1]])
            if self._size > 5 * MAX_LINKS:
                raise ModelError("The regions set too many limits on too many stations. Remove some.")

    def _add_pools(self, region: Region) -> None:
        classes, found = list(dict.fromkeys(c for _, c in region.visits)), []
        region.units = {
            (tag, entry.get("jobClass", "")): number(entry.get(key), key)
            for tag, key in _UNITS.items()
            for entry in region.written.findall(tag)
        }
        for entry in region.written:
            if entry.tag in _LIMITS:
                key, ending, tag = _LIMITS[entry.tag]
                size, only = number(entry.get(key), key), entry.get("jobClass")
                if size >= 0 and only in (None, *classes):
                    label = f"{region.name} ({only}){ending}" if only else region.name + ending
                    needs = {c: region.units.get((tag, c), 1) for c in ([only] if only else classes)}
                    found.append((label, size, needs))
            elif any(key.startswith("max") and limit.strip() != "-1" for key, limit in entry.attrib.items()):
                raise Refusal(f"Its limit '{entry.tag[:60]}' has no counterpart. Set it to unlimited.")
        if len(self._draft.elements) + len(found) > MAX_ELEMENTS:
            raise ModelError(f"The regions set over {MAX_ELEMENTS:,} limits. Remove some.")
        region.held = {c: {} for c in classes}
        for label, size, needs in found:
            pool = self._flows.document.fresh_name(label if len(found) > 1 else region.name)
            self._draft.elements[pool], region.sizes[pool] = Pool(size=size), size
            for c, need in needs.items():
                region.held[c][pool] = need

    def _check_moves(self, region: Region) -> None:
        """JMT counts a job as it enters a region, and a pool counts it at each station: both must agree."""
        flows, members = self._flows, region.members
        for name, c in region.visits:
            for own in flows.outlets((name, c)):
                if own.target in members and region.held.get(own.customer_class) != region.held[c]:
                    raise Refusal(f"At '{name}', jobs switch to a class with other limits. Switch outside.")

    def _add_line(self, region: Region) -> None:
        draft, classes = self._draft, self._flows.document.classes
        region.line = draft.name(f"{region.name} queue")
        for name, c in region.entries:
            if c in region.queueing and sum(own == c for _, own in region.entries) > 1:
                region.entries[name, c] = draft.marked(c, f"for {name}")
        unequal = any(region.held[c] != region.held[min(region.queueing)] for c in region.queueing)
        ranked = len({classes[c].priority for c in region.queueing}) > 1
        draft.elements[region.line] = Line(discipline="priority" if ranked else "fcfs", overtaking=unequal)
        if any(len({own[pool] for own in region.held.values() if pool in own}) > 1 for pool in region.sizes):
            message = "When a job leaves it, all who then fit come in. JMT lets in at most one."
            self._flows.document.note(region.name, message)

    def inside(self, visit: Visit, figure: str = "", stations: bool = True) -> Sum:
        """The jobs that are making a visit. A fork's are there until they are joined."""
        site, c = self._sites[visit[0]], visit[1] if len(self._draft.classes) > 1 else ""
        terms = site.present(c, figure)
        if site.orbit:
            terms[of(site.orbit, c, figure)] = 1
        if site.kind == "fork":
            terms[of(self._forks.of[visit].fork, "", figure)] = 1
        if not stations:
            holders = [
                of(name, c, figure) for name in (site.orbit, site.name * (site.kind == "station")) if name
            ]
            terms = {term: 1 for term in terms if term not in holders}
        return terms

    def has_room(self, region: Region, c: str) -> str:
        """The condition on which a job may enter. Only stations hold pools, so the rest are counted here."""
        conditions = []
        for pool, need in region.held[c].items():
            others = (
                times(region.held[own[1]].get(pool, 0), self.inside(own, stations=False))
                for own in region.visits
            )
            conditions.append(f"{written(added([{of(pool): 1}, *others]))} <= {region.sizes[pool] - need}")
        return " and ".join(conditions)
