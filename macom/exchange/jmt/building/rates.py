"""How many jobs per unit of time come to a node, leave it or are lost there, in terms of our figures."""

from macom.exchange.jmt.building.draft import Sum, added, of, times
from macom.exchange.jmt.building.entrances import BALKED, DROPPED, Entrances
from macom.exchange.jmt.building.regions import Region
from macom.exchange.jmt.building.sites import Site
from macom.exchange.jmt.reading.routing import Visit
from macom.exchange.jmt.reading.stations import DROP

_MOST_NESTED = 50


class NotTold(Exception):
    """Our figures do not tell this."""


def _failing(passing: str, share: str) -> Sum:
    """The rate of the others, from that of those who pass and the others' share."""
    return {f"{passing} * {share} / (1 - {share})": 1}


class Rates:
    """An empty class stands for all. Any of these may raise NotTold."""

    def __init__(self, entrances: Entrances, sources: dict[str, dict[str, str]]) -> None:
        self.entrances, self.sources = entrances, sources
        self.flows, self.sites, self.forks = entrances.flows, entrances.sites, entrances.forks
        self._inflows: dict[Visit, Sum] = {}
        self._depth = 0

    def classes(self, site: Site, c: str) -> list[str]:
        """Those meant that really come."""
        return [own for own in site.classes if c in ("", own) and (site.name, own) in self.flows.parents]

    def leaving(self, site: Site, c: str) -> Sum:
        """By the class in which they leave. A fork counts jobs, not tasks."""
        if site.kind == "join":
            pairs = [pair for pair in self.forks.at(site.name) if c in ("", *pair.classes)]
            strangers = any(None in self.flows.parents[site.name, own] for own in self.classes(site, c))
            if strangers or (c and any(len(pair.classes) > 1 for pair in pairs)):
                if pairs:
                    raise NotTold
                return self._inflow(site, c)
            return {of(pair.join, "", "throughput"): 1 for pair in pairs}
        if site.kind == "conex" and c:
            shares = ((own, self.flows.switches[site.name, own].get(c)) for own in self.classes(site, ""))
            return added(times(share, self.passing(site, own)) for own, share in shares if share)
        return self.passing(site, c)

    def passing(self, site: Site, c: str) -> Sum:
        """Those who get through, by the class in which they came."""
        classes = self.classes(site, c)
        if not classes:
            return {}
        if site.pending or site.queue or site.kind == "line":
            return {of(site.pending or site.door, c, "throughput"): 1}
        if site.kind == "source":
            return {of(self.sources[site.name][own], "", "offered"): 1 for own in classes}
        if site.kind == "station":
            passers = [self._inflow(site, own) for own in classes if own in site.service.instant]
            return added([{of(site.name, c, "throughput"): 1}, *passers])
        if site.kind == "sink" and (not c or site.classes == [c] or (site.name, c) in self.entrances.sinks):
            return {
                of(self.entrances.sinks.get((site.name, own), site.name), "", "rate"): 1 for own in classes
            }
        if site.kind == "fork" and (not c or self.forks.of[site.name, c].classes == [c]):
            return {of(self.forks.of[site.name, own].fork, "", "throughput"): 1 for own in classes}
        return self._inflow(site, c)

    def _inflow(self, site: Site, c: str) -> Sum:
        return added(self._inflow_of_class((site.name, own)) for own in self.classes(site, c))

    def _inflow_of_class(self, visit: Visit) -> Sum:
        if visit not in self._inflows:
            if self._depth > _MOST_NESTED:
                raise NotTold
            self._depth += 1
            try:
                total = added(self.moving(feeder, visit) for feeder in self.flows.feeders.get(visit, ()))
            finally:
                self._depth -= 1
            for region in self.entrances.regions.listed:
                if visit in region.entries and (dropped := self.dropped_by(region, visit[1])):
                    if sum(c == visit[1] for _, c in region.entries) > 1:
                        raise NotTold
                    total = added([total, times(-1, dropped)])
            self._inflows[visit] = total
        return self._inflows[visit]

    def moving(self, feeder: Visit, visit: Visit) -> Sum:
        choice, site = self.flows.choices[feeder], self.sites[feeder[0]]
        if site.node.kind == "start":
            return {}
        if (shares := choice.shares()) is None:
            return self._from_the_other_ways(feeder, visit)
        pairs = zip(choice.outlets, shares, strict=True)
        return times(sum(share for own, share in pairs if own[:2] == visit), self.leaving(site, feeder[1]))

    def _from_the_other_ways(self, feeder: Visit, visit: Visit) -> Sum:
        """Where the state decides the way, by what the stations on all the others receive."""
        others = [own[:2] for own in self.flows.choices[feeder].outlets if own[:2] != visit]
        for other in others:
            entering = self.entrances.regions.entered(feeder[0], other)
            if (
                list(self.flows.feeders[other]) != [feeder]
                or self.sites[other[0]].kind != "station"
                or entering
            ):
                raise NotTold
        taken = added(self.arriving(self.sites[name], c) for name, c in others)
        return added([self.leaving(self.sites[feeder[0]], feeder[1]), times(-1, taken)])

    def _exits(self, name: str, c: str, cause: str) -> Sum:
        own = (exit for key, exit in self.entrances.exits.items() if key == (name, c or key[1], cause))
        return {of(exit, "", "rate"): 1 for exit in own}

    def _refused(self, site: Site, c: str) -> Sum:
        admitted = of(site.door, c, "throughput")
        if site.service.patience:
            admitted = f"{admitted} / (1 - {of(site.door, c, 'p_abandon')})"
        return _failing(admitted, of(site.door, c, "call_congestion"))

    def dropped(self, site: Site, c: str) -> Sum:
        classes = self.classes(site, c)
        total = self._exits(site.name, c, DROPPED)
        if not self.entrances.is_gated(site) and DROP in map(site.service.when_full.get, classes):
            total |= self._refused(site, c)
        for own in classes if site.kind == "fork" else ():
            if all(0 in (outlet.tasks or ()) for outlet in self.flows.choices[site.name, own].outlets):
                fork = self.forks.of[site.name, own].fork
                total |= _failing(of(fork, "", "throughput"), of(fork, "", "call_congestion"))
        return total

    def dropped_by(self, region: Region, c: str) -> Sum:
        if region.guarded:
            return self._exits(region.name, c, DROPPED)
        entries = [(name, own) for name, own in region.entries if c in ("", own) and region.held.get(own)]
        return added(self._refused(self.sites[name], c) for name in dict(entries))

    def balked(self, site: Site, c: str) -> Sum:
        return self._exits(site.name, c, BALKED)

    def reneged(self, site: Site, c: str) -> Sum:
        impatient = [own for own in self.classes(site, c) if own in site.service.patience]
        places = [(site.door, own) for own in impatient]
        places += dict.fromkeys(
            (site.outside, mark) for (_, own), mark in site.marks.items() if own in impatient
        )
        return added(_failing(of(*place, "throughput"), of(*place, "p_abandon")) for place in places)

    def lost(self, site: Site, c: str) -> Sum:
        return added(own(site, c) for own in (self.dropped, self.balked, self.reneged))

    def arriving(self, site: Site, c: str) -> Sum:
        return added([self.passing(site, c), self.lost(site, c)])
