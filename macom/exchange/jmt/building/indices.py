"""JMT's performance indices as named measures. An empty class stands for all."""

from macom.exchange.jmt.building.draft import Sum, added, of, times, written
from macom.exchange.jmt.building.rates import NotTold, Rates
from macom.exchange.jmt.building.regions import Region
from macom.exchange.jmt.building.sites import Site
from macom.exchange.jmt.building.system import System, ratio, weighted_mean
from macom.exchange.jmt.reading.document import Index
from macom.exchange.jmt.reading.routing import Visit
from macom.modelworld.base import Value
from macom.modelworld.limits import MAX_EXPRESSION_LENGTH, MAX_OPERATION_DEPTH
from macom.modelworld.problems import Problem

_UNITS = {
    **dict.fromkeys(("FCR Capacity", "FCR Total Weight"), "classWeight"),
    **dict.fromkeys(("FCR Memory", "FCR Memory Occupation"), "classSize"),
}


class Indices:
    def __init__(self, rates: Rates) -> None:
        self._rates, self._system, self._document = rates, System(rates), rates.flows.document
        self._regions, self._forks = rates.entrances.regions, rates.forks

    def measures(self) -> dict[str, Value]:
        """A warning names those that our figures do not tell."""
        measures: dict[str, Value] = {}
        left_out: dict[str, None] = {}
        for index in dict.fromkeys(self._document.indices):
            try:
                text = self._text(index)
                if len(text) > MAX_EXPRESSION_LENGTH or text.count(" + ") > MAX_OPERATION_DEPTH - 10:
                    raise NotTold
                measures[index.label] = text
            except NotTold:
                left_out[index.label[:80]] = None
        if left_out:
            message = f"These performance indices were left out: {', '.join(list(left_out)[:30])}."
            self._document.problems.append(Problem(message, severity="warning"))
        return measures

    def _text(self, index: Index) -> str:
        kind, c, site = index.kind, index.job_class, self._rates.sites.get(index.node)
        if c and c not in self._document.classes:
            raise NotTold
        if not index.node:
            return self._system.index(kind, c * (len(self._document.classes) > 1))
        regions = [own for own in self._regions.listed if own.name == index.node]
        if regions and (index.of_region or site is None):
            return self._of_region(regions[0], kind, c)
        if site is None:
            raise NotTold
        return self._of_node(site, kind, c)

    def _number(self, site: Site, c: str) -> Sum:
        if site.kind == "join":
            pairs = [
                pair for pair in self._forks.at(site.name) if not c or self._joins_only(site, pair.join, c)
            ]
            return {of(pair.join, "", "mean_waiting"): 1 for pair in pairs}
        return {} if site.kind == "source" else site.present(c, "mean_number")

    def _joins_only(self, site: Site, join: str, c: str) -> bool:
        """Whether the tasks at this join are of the class. They must not be mixed."""
        parents = self._rates.flows.parents
        classes = {
            own
            for own in self._rates.classes(site, "")
            if any(parent and self._forks.of[parent].join == join for parent in parents[site.name, own])
        }
        if c in classes and len(classes) > 1:
            raise NotTold
        return c in classes

    def _response_time(self, site: Site, c: str) -> str:
        """Of those who are served."""
        if site.stays == [site.name] and not site.outside and not site.service.instant:
            impatient = self._rates.reneged(site, c)
            return f"sojourn_if_served({of(site.name, c)})" if impatient else of(site.name, c, "mean_sojourn")
        if not self._rates.reneged(site, c):
            number = self._number(site, c)
            return ratio(number, number and self._rates.passing(site, c))
        if site.outside:
            raise NotTold
        later = {of(name, c, "mean_number"): 1.0 for name in site.stays[1:]}
        return f"wait_if_served({of(site.door, c)}) + {ratio(later, self._rates.passing(site, c))}"

    def _queue_time(self, site: Site, c: str) -> str:
        """Without the time outside a full station."""
        if site.kind == "source" or not site.stays or (site.node.kind == "delay" and site.kind == "station"):
            return "0"
        interrupting = "preemptive" in site.service.discipline
        if interrupting:
            self._document.note(site.name, "Its queue time is all of a job's time there that is not service.")
        if self._rates.reneged(site, c):
            if interrupting or site.outside:
                raise NotTold
            return f"wait_if_served({of(site.door, c)})"
        if site.kind == "station" and (site.node.kind == "ps" or interrupting):
            idle = site.inside(c, "mean_number") | {of(site.name, c, "busy_servers"): -1}
            return ratio(idle, self._rates.passing(site, c))
        return of(site.door, c, "mean_wait")

    def _residence_time(self, visits: list[Visit], number: Sum, c: str) -> str:
        """The time over all visits, for each job that completes."""
        chain = self._system.chain_of(visits) if c else self._rates.flows.parents.keys()
        return ratio(number, number and self._system.completing(chain))

    def _of_node(self, site: Site, kind: str, c: str) -> str:
        rates, serves = self._rates, site.kind == "station"
        match kind:
            case "Number of Customers" | "Queue Length":
                return written(self._number(site, c))
            case "Queue Time":
                return self._queue_time(site, c)
            case "Response Time":
                return self._response_time(site, c)
            case "Residence Time":
                number = self._number(site, c)
                if reneged := rates.reneged(site, c):  # JMT counts their visits, but not their times
                    visits = written(added([rates.passing(site, c), reneged]), True)
                    number = {f"{visits} * ({self._response_time(site, c)})": 1}
                return self._residence_time([(site.name, own) for own in rates.classes(site, c)], number, c)
            case "Utilization" | "Effective Utilization" if site.kind != "join":
                if serves and site.service.servers == float("inf"):
                    return written(site.inside(c, "mean_number"))
                return of(site.name, c, "utilisation") if serves else "0"
            case "Number of Busy Servers":
                return of(site.name, c, "busy_servers") if serves else "0"
            case "Throughput" | "Throughput per Sink":
                return written(rates.leaving(site, c))
            case "Response Time per Sink":
                return self._system.time_to_sink(site.name, c)
            case "Arrival Rate":
                return written(rates.arriving(site, c))
            case "Drop Rate":
                return written(rates.dropped(site, c))
            case "Reneging Rate":
                return written(rates.reneged(site, c))
            case "Balking Rate":
                return written(rates.balked(site, c))
            case "Retrial Rate":
                return of(site.orbit, c, "throughput") if site.orbit else "0"
            case "Retrial Orbit Size":
                return of(site.orbit, c, "mean_number") if site.orbit else "0"
            case "Retrial Orbit Residence Time":
                return ratio(
                    {of(site.orbit, c, "mean_number"): 1} if site.orbit else {}, rates.passing(site, c)
                )
            case "Fork Join Number of Customers" | "Fork Join Response Time" if site.kind == "fork":
                return self._of_fork(site, kind, c)
        raise NotTold

    def _of_fork(self, site: Site, kind: str, c: str) -> str:
        pairs = [pair for pair in self._forks.at(site.name) if c in ("", *pair.classes)]
        if kind == "Fork Join Number of Customers":
            return written(
                site.inside(c, "mean_number") | {of(own.fork, "", "mean_number"): 1 for own in pairs}
            )
        if not pairs or not all(pair.join for pair in pairs):
            raise NotTold
        span = weighted_mean({of(own.join, "", "throughput"): of(own.join, "", "mean_span") for own in pairs})
        return f"wait_if_served({of(site.queue, c)}) + {span}" if site.queue else span

    def _admitted(self, region: Region, entries: list[Visit]) -> Sum:
        rates, terms = self._rates, [region.waiting(entries, "throughput")]
        for visit in (own for own in entries if own[1] not in region.queueing):
            if region.members.isdisjoint(rates.flows.origins(visit)):
                terms.append(rates.arriving(rates.sites[visit[0]], visit[1]))
            elif rates.dropped_by(region, visit[1]):
                raise NotTold
            else:
                outside = (own for own in rates.flows.feeders[visit] if own[0] not in region.members)
                terms += [rates.moving(feeder, visit) for feeder in outside]
        return added(terms)

    def _of_region(self, region: Region, kind: str, c: str) -> str:
        """Its jobs are those inside it and those who wait for it."""
        rates = self._rates
        visits = [own for own in region.visits if c in ("", own[1]) and own in rates.flows.parents]
        entries = [own for own in visits if own in region.entries]
        inside = {own: self._regions.inside(own, "mean_number") for own in visits}
        waiting = region.waiting(entries, "mean_number")
        number = dict.fromkeys(added([waiting, *inside.values()]), 1.0)
        if kind in _UNITS:
            return written(added(times(region.units.get((_UNITS[kind], v[1]), 1), inside[v]) for v in visits))
        switching = any(o.customer_class != v[1] for v in region.visits for o in rates.flows.outlets(v))
        is_plain = not (c and switching) and not any(
            rates.lost(rates.sites[name], own) for name, own in visits
        )
        match kind:
            case "Number of Customers" | "Queue Length":
                return written(number)
            case "Queue Time":
                return ratio(waiting, waiting and self._admitted(region, entries))
            case "Response Time" if is_plain:
                return ratio(number, self._admitted(region, entries))
            case "Residence Time" if is_plain:
                return self._residence_time(visits, number, c)
            case "Throughput":
                return written(self._admitted(region, entries))
            case "Arrival Rate":
                return written(self._admitted(region, entries) | rates.dropped_by(region, c))
            case "Drop Rate":
                return written(rates.dropped_by(region, c))
        raise NotTold
