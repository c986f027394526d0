"""The sources, stations, lines and sinks of each site."""

import math
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from macom.exchange.jmt.building.draft import added, of, written
from macom.exchange.jmt.building.entrances import Entrances
from macom.exchange.jmt.building.sites import Site
from macom.exchange.jmt.reading import times
from macom.exchange.jmt.reading.document import JmtModel, Node, parts
from macom.exchange.jmt.reading.starts import Start
from macom.exchange.jmt.reading.what_if import WhatIf
from macom.modelworld.base import Point, Value
from macom.modelworld.distributions import Arrivals
from macom.modelworld.elements import Change, Conex, Line, Mode, Sink, Source, Station

_SPACING = 130


def streams_of(document: JmtModel, node: Node) -> dict[str, Element]:
    """The classes that a source makes, each with its strategy."""
    strategies = document.by_class(node.settings.get("service")) if node.kind == "source" else {}
    return {c: strategy for c, strategy in strategies.items() if parts(strategy)}


def _count(value: float) -> Value:
    return "inf" if value == math.inf else value


def _by_class(classes: list[str], **tables: Mapping[str, Any]) -> dict[str, Any]:
    """For each field, one value if the classes agree, and else one for each."""
    fields: dict[str, Any] = {"classes": {}}
    for key, table in tables.items():
        values = {c: table[c] for c in classes if table.get(c)}
        if values and all(values.get(c) == values.get(classes[0]) for c in classes):
            fields[key] = values[classes[0]]
        else:
            for c, value in values.items():
                fields["classes"].setdefault(c, {})[key] = value
    return fields


def _below(site: Site, place: int) -> Point | None:
    return site.node.at and (site.node.at[0], site.node.at[1] + _SPACING * place)


class Elements:
    """Adds them to the draft. `sources` has the names of each source's elements, by class."""

    def __init__(self, entrances: Entrances, what_if: WhatIf, starts: dict[str, Start]) -> None:
        self._entrances, self._what_if, self._starts = entrances, what_if, starts
        self._draft, self._flows, self._sites = entrances.draft, entrances.flows, entrances.sites
        self.sources: dict[str, dict[str, str]] = {}

    def add(self, site: Site) -> None:
        elements, own = self._draft.elements, site.service
        if site.kind == "source":
            self._add_sources(site)
        elif site.kind == "sink":
            self._add_sinks(site)
        elif site.kind == "station":
            elements[site.name] = self._station(site)
        elif site.kind == "line":
            elements[site.name] = self._line(site, initial=self._initial(site), at=site.node.at)
        elif site.kind == "conex":
            elements[site.name] = Conex()
        if site.queue:
            elements[site.queue] = self._line(site)
        if site.pending:
            elements[site.pending] = Line(capacity=len(site.classes) if site.kind == "source" else "inf")
        if site.outside:
            patience = {mark: own.patience.get(c) for (_, c), mark in site.marks.items()}
            fields = _by_class(list(patience), patience=patience)
            elements[site.outside] = Line(capacity=_count(self._sites.room_outside(site)), **fields)
        if site.orbit:
            fields = _by_class(list(own.retrials), service=own.retrials, holds=self._holds(site))
            elements[site.orbit] = Station(servers="inf", **fields)
        if site.surplus:
            elements[site.surplus] = self._surplus(site)

    def _add_sources(self, site: Site) -> None:
        """One for each class, since ours make one class each."""
        document = self._flows.document
        streams = streams_of(document, site.node)
        for place, (c, strategy) in enumerate(streams.items()):
            name = site.name if len(streams) == 1 else self._draft.name(f"{site.name} ({c})")
            arrivals: Arrivals = times.STAND_IN
            with document.about(site.name):
                arrivals = self._what_if.arrivals(times.arrivals(strategy), c)
            speed = f"{of(site.pending, c * (len(streams) > 1))} == 0" if site.pending else 1
            source = Source(arrivals=arrivals, class_=c, speed=speed, at=_below(site, place))
            self._draft.elements[name], self.sources.setdefault(site.name, {})[c] = source, name
        if not streams:
            document.note(site.name, "The source makes no jobs, and was left out.")

    def _add_sinks(self, site: Site) -> None:
        """One for each class, if an index tells classes apart there and the stations' figures do not."""
        flows = self._flows
        by_class = [own for own in flows.document.indices if own.job_class]
        feeders = [own for c in site.classes for own in flows.feeders.get((site.name, c), ())]
        known = not flows.is_switching and all(
            self._sites[own[0]].kind != "conex" and flows.choices[own].shares() for own in feeders
        )
        if len(site.classes) > 1 and any(
            own.node == site.name or not (own.node or known) for own in by_class
        ):
            for place, c in enumerate(site.classes):
                name = self._entrances.sinks[site.name, c] = self._draft.name(f"{site.name} ({c})")
                self._draft.elements[name] = Sink(at=_below(site, place))
        else:
            self._draft.elements[site.name] = Sink(at=site.node.at)

    def _initial(self, site: Site) -> Any:
        return self._starts[site.name].jobs if site.name in self._starts else 0

    def _holds(self, site: Site) -> dict[str, Any]:
        return {c: self._entrances.regions.holdings.get((site.name, c)) for c in site.classes}

    def _capacity(self, site: Site) -> Value:
        own = site.service
        return _count(own.capacity + (site.outlets if site.surplus else 0) if own.when_full else math.inf)

    def _line(self, site: Site, **more: Any) -> Line:
        own = site.service
        discipline = {"ps": "fcfs", "preemptive": "priority", "lcfs_preemptive": "lcfs"}.get(own.discipline)
        fields = {"capacity": self._capacity(site), "discipline": discipline or own.discipline}
        return Line.model_validate(fields | _by_class(site.classes, patience=own.patience) | more)

    def _station(self, site: Site) -> Station:
        own = site.service
        services = {c: self._what_if.service(time, site.name, c) for c, time in own.times.items()}
        patience = {} if site.queue else own.patience
        fields = _by_class(list(services), service=services, patience=patience, holds=self._holds(site))
        fields |= {"servers": _count(own.servers), "speed": own.speed, "at": site.node.at}
        if not site.queue or site.node.kind == "ps":
            fields["discipline"] = own.discipline
        if site.blocked and not site.pending:
            fields["blocked_servers"] = written(site.blocked)
        if not services:
            fields["service"] = times.STAND_IN  # nobody comes
        capacity = "inf" if site.queue else self._capacity(site)
        return Station.model_validate(fields | {"capacity": capacity, "initial": self._initial(site)})

    def _surplus(self, site: Site) -> Mode:
        """The jobs and blocked servers beyond the capacity. It falls only if none waits outside."""
        level, changes = written(added([site.inside(), site.blocked])), []
        for n in range(int(site.outlets)):
            limit = site.service.capacity + n
            changes.append(Change(from_=str(n), to=str(n + 1), when=f"{level} > {limit}"))
            lower = f"{level} <= {limit} and {of(site.outside)} == 0"
            changes.append(Change(from_=str(n + 1), to=str(n), when=lower))
        return Mode(states=[str(n) for n in range(int(site.outlets) + 1)], changes=changes)
