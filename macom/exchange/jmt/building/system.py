"""JMT's indices of the whole system.

A job completes when it reaches a sink or, in a closed class, its reference station. A lost one never does.
"""

from collections.abc import Collection
from functools import cached_property

from macom.exchange.jmt.building.draft import Sum, added, of, times, written
from macom.exchange.jmt.building.rates import NotTold, Rates
from macom.exchange.jmt.reading.routing import Visit


def ratio(over: Sum, under: Sum) -> str:
    return f"{written(over, True)} / {written(under, True)}" if over else "0"


def weighted_mean(values: dict[str, str]) -> str:
    """Of values by their weights."""
    if len(values) == 1:
        return next(iter(values.values()))
    return ratio({f"{weight} * {value}": 1 for weight, value in values.items()}, dict.fromkeys(values, 1))


class System:
    """An empty class stands for all."""

    def __init__(self, rates: Rates) -> None:
        self._rates, self._flows, self._sites = rates, rates.flows, rates.sites
        self._regions, self._classes = rates.entrances.regions, rates.flows.document.classes
        self._visits = list(self._flows.parents)

    def _are_jobs(self, visit: Visit) -> bool:
        """Rather than tasks."""
        parents = self._flows.parents[visit]
        if None in parents and len(parents) > 1:
            raise NotTold
        return None in parents

    def _ends(self, visits: Collection[Visit]) -> list[Visit]:
        return [
            (name, c)
            for name, c in self._visits
            if (name, c) in visits
            and (
                self._sites[name].kind == "sink"
                or (self._classes[c].closed and self._classes[c].reference == name)
            )
            and self._are_jobs((name, c))
        ]

    @cached_property
    def _chains(self) -> list[set[Visit]]:
        """The sets of visits between which no job moves. Classes that meet at a sink stay apart."""
        chains: dict[Visit, set[Visit]] = {visit: {visit} for visit in self._visits}
        for visit in self._visits:
            for outlet in self._flows.outlets(visit):
                own, other = chains[visit], chains[outlet.target, outlet.customer_class]
                if own is not other:
                    own |= other
                    chains.update(dict.fromkeys(other, own))
        return list({id(own): own for own in chains.values()}.values())

    def chain_of(self, visits: Collection[Visit]) -> set[Visit]:
        return {visit for chain in self._chains if not chain.isdisjoint(visits) for visit in chain}

    def _of_class(self, c: str) -> set[Visit]:
        return {visit for visit in self._visits if c in ("", visit[1])}

    def completing(self, visits: Collection[Visit]) -> Sum:
        ends, terms = self._ends(visits), []
        at_sinks = {visit for visit in self._visits if self._sites[visit[0]].kind == "sink"}
        if at_sinks and at_sinks <= set(ends) and "network" not in self._sites:
            terms.append({"network.throughput": 1.0})
            ends = [visit for visit in ends if visit not in at_sinks]
        for name, c in ends:
            site = self._sites[name]
            terms.append(self._rates.arriving(site, "" if site.classes == [c] else c))
        return added(terms)

    def throughput(self, c: str) -> Sum:
        return self.completing(self._of_class(c))

    def _population(self, visits: Collection[Visit]) -> Sum:
        """A job that a blocked source has not yet sent is not in the system."""
        sites = self._sites
        if len(visits) == len(self._visits) and "network" not in sites:
            pending = (own.inside("", "mean_number") for own in sites.values() if own.kind == "source")
            return {"network.mean_number": 1} | times(-1, added(pending))
        jobs = [own for own in self._visits if own in visits and self._are_jobs(own)]
        jobs = [own for own in jobs if sites[own[0]].kind != "source"]
        terms = [self._regions.inside(own, "mean_number") for own in jobs]
        terms += [region.waiting(jobs, "mean_number") for region in self._regions.listed]
        return dict.fromkeys(added(terms), 1)

    def number(self, c: str) -> Sum:
        return self._population(self._of_class(c))

    def _loses_on_the_way(self, visits: set[Visit]) -> bool:
        """Whether a job that has spent time in the system can be lost."""
        sites, rates = self._sites, self._rates
        stays = [own for own in visits if sites[own[0]].stays and sites[own[0]].kind != "source"]
        stays += [own for own in visits if sites[own[0]].kind == "fork"]
        later = self._flows.reached_from(stays)
        queued = [
            own for region in self._regions.listed if region.line for own in region.entries if own in visits
        ]
        later |= {*queued, *self._flows.reached_from(queued)}
        limited = [
            (region, c) for region in self._regions.listed for name, c in region.entries if (name, c) in later
        ]
        return (
            any(rates.lost(sites[name], c) for name, c in later)
            or any(rates.reneged(sites[name], c) for name, c in visits)
            or any(rates.dropped_by(region, c) for region, c in limited)
            or any(self._may_not_be_joined(own) for own in visits if sites[own[0]].kind == "fork")
        )

    def _may_not_be_joined(self, forked: Visit) -> bool:
        choice, needed = self._flows.choices[forked], self._rates.forks.of[forked].needed
        fewest = (
            min(choice.branches) if choice.branches else sum(min(own.tasks or [0]) for own in choice.outlets)
        )
        strays = (own for own, parents in self._flows.parents.items() if forked in parents)
        return fewest < (needed or 0) or any(self._sites[name].kind == "sink" for name, _ in strays)

    def time_until(self, ends: list[Visit]) -> str:
        """The mean time of the jobs that complete at these."""
        if not ends:
            raise NotTold
        visits, sites = self.chain_of(ends), self._sites
        sources = [own for own in self._visits if own in visits and sites[own[0]].kind == "source"]
        opened = self.chain_of(sources)
        are_all = set(self._ends(visits)) == set(ends)
        if are_all and not self._loses_on_the_way(opened):
            return ratio(self._population(visits), self.completing(ends))
        leaving = [own for own in ends if own in opened]
        returning = [own for own in ends if own not in opened]
        if (
            any(sites[name].pending for name, _ in sources)
            or any(sites[name].kind != "sink" for name, _ in self._ends(opened))
            or set(self._ends(visits - opened)) != set(returning)
        ):
            raise NotTold
        means = {
            written(self.completing(own), True): time for own, time in self._times_to_sinks(leaving, sources)
        }
        if returning:
            rate = self.completing(returning)
            means[written(rate, True)] = ratio(self._population(visits - opened), rate)
        return weighted_mean(means)

    def _times_to_sinks(self, ends: list[Visit], sources: list[Visit]) -> list[tuple[list[Visit], str]]:
        entering = {c for _, c in sources}
        others = {
            c for name, c in self._visits if self._sites[name].kind == "source" and (name, c) not in sources
        }
        if set(self._ends(self.chain_of(sources))) == set(ends) and "network" not in self._sites:
            if not others:
                return [(ends, "sojourn_if_served(network)")]
            if len(entering) == 1 and not entering & others:
                return [(ends, f"sojourn_if_served({of('network', min(entering))})")]
        sinks: dict[str, list[Visit]] = {}
        for visit in (own for own in self._visits if self._sites[own[0]].kind == "sink"):
            sinks.setdefault(self._rates.entrances.sinks.get(visit, visit[0]), []).append(visit)
        sinks = {name: own for name, own in sinks.items() if not set(own).isdisjoint(ends)}
        if any(not set(own) <= set(ends) for own in sinks.values()):
            raise NotTold
        return [(own, f"sojourn_if_served({of(name)})") for name, own in sinks.items()]

    def response_time(self, c: str) -> str:
        return self.time_until(self._ends(self._of_class(c)))

    def time_to_sink(self, sink: str, c: str) -> str:
        return self.time_until([own for own in self._ends(self._of_class(c)) if own[0] == sink])

    def index(self, kind: str, c: str) -> str:
        rates, sites = self._rates, self._sites.values()
        match kind.removeprefix("System "):
            case "Number of Customers" | "Customer Number":
                return written(self.number(c))
            case "Throughput":
                return written(self.throughput(c))
            case "Response Time":
                return self.response_time(c)
            case "Power":  # JMT divides by the response time of all classes
                return f"{written(self.throughput(c), True)} / ({self.response_time('')})"
            case "Drop Rate":
                return written(self._dropped_by_nodes(c) | self._dropped_by_regions(c))
            case "Reneging Rate":
                return written(added(rates.reneged(site, c) for site in sites))
            case "Balking Rate":
                return written(added(rates.balked(site, c) for site in sites))
            case "Retrial Rate":
                return written({of(site.orbit, c, "throughput"): 1 for site in sites if site.orbit})
        raise NotTold

    def _drops_count(self, visits: list[Visit]) -> bool:
        """JMT's system does not count the tasks that are dropped."""
        jobs = {self._are_jobs(visit) for visit in visits if visit in self._flows.parents}
        if len(jobs) > 1:
            raise NotTold
        return True in jobs

    def _dropped_by_nodes(self, c: str) -> Sum:
        return added(
            dropped
            for site in self._sites.values()
            if (dropped := self._rates.dropped(site, c))
            and self._drops_count([(site.name, own) for own in self._rates.classes(site, c)])
        )

    def _dropped_by_regions(self, c: str) -> Sum:
        return added(
            dropped
            for region in self._regions.listed
            if (dropped := self._rates.dropped_by(region, c))
            and self._drops_count([own for own in region.entries if c in ("", own[1])])
        )
