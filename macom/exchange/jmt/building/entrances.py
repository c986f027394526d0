"""How a job comes to a node: through its region's limits, its balking and its drop rule."""

from macom.exchange.jmt.building.draft import Draft, Way, added, of, written
from macom.exchange.jmt.building.forks import Forks
from macom.exchange.jmt.building.regions import Region, Regions
from macom.exchange.jmt.building.sites import Site, Sites
from macom.exchange.jmt.reading.routing import ClassRoutes, Visit
from macom.exchange.jmt.reading.stations import DROP, RETRY
from macom.exchange.jmt.reading.times import in_bands

DROPPED, BALKED = "dropped", "balked"


class Entrances:
    """`exits` has the loss exits for each node or region, class and cause. `sinks` are those by class."""

    def __init__(
        self, draft: Draft, flows: ClassRoutes, sites: Sites, forks: Forks, regions: Regions
    ) -> None:
        self.draft, self.flows, self.sites, self.forks, self.regions = draft, flows, sites, forks, regions
        self.exits: dict[tuple[str, str, str], str] = {}
        self.sinks: dict[Visit, str] = {}
        self._choosy = self._find_choosy()
        for region in regions.listed:
            region.guarded = bool(region.sizes) and self._needs_a_guard(region)

    def _find_choosy(self) -> set[str]:
        """The nodes whose jobs would not just be lost if refused: a line keeps them, and a fork loses all."""
        sites = self.sites
        found = [s.name for s in sites.values() if s.kind in ("fork", "line") or s.pending or s.queue]
        found += [n for own in self.regions.listed if own.line for n, _ in own.entries if not sites[n].stays]
        for name in found:
            found += [n for n in sites[name].node.targets if n not in found and not sites[n].stays]
        return set(found)

    def _needs_a_guard(self, region: Region) -> bool:
        """Whether a refusal for want of a pool's units would be anything but the region's drop."""
        sites = [self.sites[name] for name in region.members]
        simple = all(site.stays in ([], [site.name]) and site.kind in ("station", "conex") for site in sites)
        return (
            bool(region.line)
            or not simple
            or any(own.service.when_full or own.service.balking or own.service.instant for own in sites)
            or any(self.sites[name].kind != "station" for name, _ in region.entries)
            or any(not self._choosy.isdisjoint(self.flows.origins(visit)) for visit in region.entries)
        )

    def is_gated(self, site: Site) -> bool:
        """Whether those whom it drops go to a loss exit. Otherwise they are lost by being refused."""
        origins = {origin for c in site.classes for origin in self.flows.origins((site.name, c))}
        queued = any(region.line and site.name in region.members for region in self.regions.listed)
        return bool(site.surplus or site.orbit or queued or origins & self._choosy)

    def _exit(self, name: str, c: str, cause: str) -> Way:
        label = f"{name} {cause}" + f" ({c})" * (len(self.flows.document.classes) > 1)
        self.exits[name, c, cause] = self.draft.loss(label)
        return {"to": self.exits[name, c, cause]}

    def way(self, origin: str, target: str, c: str) -> Way:
        """The link by which a job from one node comes to another, in this class."""
        entered = self.regions.entered(origin, (target, c))
        guarded = [own for own in entered if own.guarded]
        if not guarded:
            return self.arrival(origin, target, c)
        region, onward = guarded[0], self.arrival("", target, c)
        if len(entered) > 1:
            message = "Jobs enter several regions here. That has a counterpart only if they just drop."
            self.flows.document.note(target, message, "error")
        onward = onward | {"when": self.regions.has_room(region, c)}
        if c not in region.queueing:
            ways = [onward, self._exit(region.name, c, DROPPED)]
            return self.draft.conex(f"{region.name} gate at {target}", "overflow", c, ways)
        self.draft.ways.setdefault(region.line, {})[region.entries[target, c]] = [onward]
        return {"to": region.line, "becomes": region.entries[target, c]}

    def arrival(self, origin: str, target: str, c: str) -> Way:
        site = self.sites[target]
        mark = site.marks.get((origin, c), c)
        # A job that a node sends to itself finds its own place.
        returning = origin == target and not site.outside and site.service.when_full.get(c) == DROP
        way = self.door(site, c) if returning else self._admission(site, c, mark)
        if c not in site.service.balking:
            return way
        chance = in_bands(self.sites.queue_length(site), site.service.balking[c])
        ways = [way | {"weight": f"1 - ({chance})"}, self._exit(target, c, BALKED) | {"weight": chance}]
        return self.draft.conex(f"{target} balking", "random", mark, ways)

    def door(self, site: Site, c: str) -> Way:
        if site.kind in ("fork", "join") and not site.queue:
            return self.forks.way_to(site.name, c)
        if c in site.service.instant and not site.queue:
            return {"to": site.pending or self.draft.name(f"{site.name} bypass"), "becomes": c}
        return {"to": self.sinks.get((site.name, c), site.door), "becomes": c}

    def _admission(self, site: Site, c: str, mark: str) -> Way:
        rule, door = site.service.when_full.get(c), self.door(site, c)
        if rule is None or (rule == DROP and not self.is_gated(site)):
            return door
        if rule == DROP:
            otherwise = self._exit(site.name, c, DROPPED)
        elif rule == RETRY:
            otherwise = {"to": site.orbit, "becomes": c}
        elif not site.outside:
            return door  # nobody comes
        else:
            otherwise = {"to": site.outside, "becomes": mark}
            self.draft.ways.setdefault(site.outside, {})[mark] = [door | self._release(site)]
            if not site.surplus:
                return otherwise
        if site.surplus:
            door = door | {"when": f"{written(site.present())} < {site.service.capacity}"}
        return self.draft.conex(f"{site.name} gate", "overflow", mark, [door, otherwise])

    def _release(self, site: Site) -> Way:
        """JMT lets one in from outside whenever a server becomes free, whether or not there is room."""
        if not site.surplus:
            return {}
        surplus = {of(site.surplus, str(n)): n for n in range(1, int(site.outlets) + 1)}
        level = written(added([site.inside(), site.blocked]))
        return {"when": f"{level} < {site.service.capacity} + {written(surplus)}"}
