"""The links by which jobs leave each node."""

from itertools import pairwise

from macom.exchange.jmt.building.draft import Way, added, of, written
from macom.exchange.jmt.building.entrances import Entrances
from macom.exchange.jmt.building.forks import counts_field
from macom.exchange.jmt.building.sites import Site
from macom.exchange.jmt.reading.strategies import Forwarding, Outlet
from macom.exchange.jmt.reading.times import in_bands, rounded
from macom.modelworld.base import Value
from macom.modelworld.elements import Conex, Rule


class Wiring:
    """Fills in the draft's ways. `sources` has the elements of each of JMT's sources, by class."""

    def __init__(self, entrances: Entrances, sources: dict[str, dict[str, str]]) -> None:
        self._entrances, self._sources = entrances, sources
        self._draft, self._flows, self._sites = entrances.draft, entrances.flows, entrances.sites
        self._forks = entrances.forks

    def connect(self, site: Site) -> None:
        if site.kind == "fork":
            self._connect_fork(site)
        elif site.kind == "join":
            self._connect_join(site)
        elif site.kind == "conex":
            self._connect_conex(site)
        elif site.kind != "sink":
            for c in site.classes:
                self._connect_class(site, c)
        for c in site.service.retrials:
            self._set(site.orbit, c, [self._entrances.arrival("", site.name, c)])
        if not site.classes and site.kind != "source":
            targets = [own for own in site.node.targets if own in self._draft.elements]
            self._set(site.name, "", [{"to": target} for target in targets])

    def _set(self, element: str, c: str, ways: list[Way]) -> None:
        self._draft.ways.setdefault(element, {})[c] = ways

    def _connect_class(self, site: Site, c: str) -> None:
        element, own = self._sources.get(site.name, {}).get(c, site.name), site.service
        onward = self._ways_of_class(site, c)
        if site.queue:
            places = own.most_running if site.node.kind == "ps" else own.servers
            is_free = f"{written(added([{of(site.name): 1}, site.blocked]))} < {places}"
            if c in own.instant:
                self._set(site.queue, c, self._only_when(site, c, onward, is_free))
                return
            self._set(site.queue, c, [{"to": site.name, "when": is_free}])
        if site.pending:
            if c not in own.instant:
                self._set(element, c, [{"to": site.pending}])
            element = site.pending
        elif c in own.instant:
            self._draft.conex(f"{site.name} bypass", "random", c, onward)
            return
        if site.pending or site.kind == "line":
            onward = self._only_when(site, c, onward, site.is_unblocked if site.blocked else None)
        self._set(element, c, onward)

    def _only_when(self, site: Site, c: str, ways: list[Way], condition: str | None) -> list[Way]:
        """The one link from a line that leads these ways."""
        way = ways[0] if len(ways) == 1 else self._draft.conex(f"{site.name} routing", "random", c, ways)
        return [{"to": way["to"], "becomes": way.get("becomes"), "when": condition}]

    def _connect_conex(self, site: Site) -> None:
        classes, rule = site.classes, "random"
        if len(classes) == 1 and self._flows.switches[site.name, classes[0]].keys() == {classes[0]}:
            rule, ways = self._ways(site, classes[0], self._flows.choices[site.name, classes[0]])
            self._set(site.name, classes[0], ways)
        else:
            for c in classes:
                self._set(site.name, c, self._ways_of_class(site, c))
        self._draft.elements[site.name] = Conex.model_validate({"rule": rule, "at": site.node.at})

    def _connect_fork(self, site: Site) -> None:
        under_way = written({of(pair.fork): 1 for pair in self._forks.at(site.name)})
        for c in site.classes:
            ways = []
            for outlet in self._flows.choices[site.name, c].outlets:
                tasks = counts_field(outlet.tasks)
                ways.append(self._way(site, outlet) | {"tasks": None if tasks == 1 else tasks})
            self._set(self._forks.of[site.name, c].fork, c, ways)
            if site.queue:
                has_room = {"when": f"{under_way} < {site.node.limit('block')}"}
                self._set(site.queue, c, [self._forks.way_to(site.name, c) | has_room])

    def _connect_join(self, site: Site) -> None:
        row = self._forks.in_a_row(site.name)
        for join, following in pairwise(row):
            self._set(join, "", [{"to": following}])
        for c in site.classes:
            join = row[-1] if row else self._forks.way_to(site.name, c)["to"]
            for leaving in self._flows.switches[site.name, c]:
                self._set(join, leaving, self._leaving(site, leaving, 1))

    def _ways_of_class(self, site: Site, c: str) -> list[Way]:
        shares = self._flows.switches[site.name, c]
        return [way for leaving, share in shares.items() for way in self._leaving(site, leaving, share)]

    def _leaving(self, site: Site, c: str, share: float) -> list[Way]:
        """Ways to be taken at random, by this share of the jobs. Each class has its own turn in JMT."""
        choice = self._flows.choices[site.name, c]
        rule, ways = self._ways(site, c, choice)
        if not ways or (choice.rule == "random" and share == 1):
            return ways
        if choice.rule == "random" and (shares := choice.shares()):
            return [way | {"weight": rounded(share * own)} for way, own in zip(ways, shares, strict=True)]
        label = f"{site.name} {choice.rule.replace('_', ' ')}"
        alike = rule == choice.rule == "shortest" or len(self._flows.document.classes) == 1
        return [self._draft.conex(label if alike else f"{label} ({c})", rule, c, ways) | {"weight": share}]

    def _way(self, site: Site, outlet: Outlet) -> Way:
        return self._entrances.way(site.name, outlet.target, outlet.customer_class)

    def _weight(self, site: Site, c: str, outlet: Outlet) -> Value:
        """JMT's load is the node's jobs of the class, with the one that is leaving."""
        if outlet.bands is None:
            return outlet.weight
        present = {} if site.kind == "source" else site.present(c)
        if not present:
            return outlet.bands[max((n for n in outlet.bands if n <= 1), default=min(outlet.bands))]
        is_counted = site.pending or site.kind == "line" or (site.queue and c in site.service.instant)
        return in_bands(written(present), {n - (not is_counted): own for n, own in outlet.bands.items()})

    def _ways(self, site: Site, c: str, choice: Forwarding) -> tuple[Rule, list[Way]]:
        ways = [self._way(site, outlet) for outlet in choice.outlets]
        if choice.rule == "random":
            weights = [self._weight(site, c, outlet) for outlet in choice.outlets]
            return "random", [way | {"weight": own} for way, own in zip(ways, weights, strict=True)]
        targets = [self._sites[outlet.target] for outlet in choice.outlets]
        if choice.rule == "round_robin" or all(
            own.stays == [way["to"]]
            and not own.service.when_full
            and not self._entrances.regions.entered(site.name, (own.name, c))
            for own, way in zip(targets, ways, strict=True)
        ):
            return choice.rule, ways
        # Unlike our rule, JMT's takes a full station too, and whatever is not a station counts as empty.
        lengths = [written(own.inside()) for own in targets]
        least = f"min({', '.join(dict.fromkeys(lengths))})"
        return "random", [way | {"when": f"{n} <= {least}"} for way, n in zip(ways, lengths, strict=True)]
