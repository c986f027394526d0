"""Identical stations with no limit, as one station with all their servers.

Among queues that are treated alike the longest gets no more than its share of the arrivals. So all are stable
just if they are when all are long, and then they work as that one station does.
"""

from dataclasses import replace

from macom.analysis.engines.reductions.identical.symmetry import Group
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.bounds.relevance import Surroundings
from macom.modelworld.expressions.syntax import Number, names_in
from macom.modelworld.network.resolved import Network


def pooled(bounds: Bounds) -> Network:
    """The first unbounded station stands for them all."""
    network, names = bounds.network, set(bounds.unbounded)
    name = bounds.unbounded[0]
    gone, station = names - {name}, network.stations[name]
    choosers = {
        link.origin
        for link in network.links
        if link.target in names and network.conexes.get(link.origin) == "shortest"
    }
    links = [
        replace(link, target=name, weight=Number(1.0) if link.origin in choosers else link.weight)
        if link.target in names
        else link
        for link in network.links
        if link.origin not in gone
    ]
    stations = {other: own for other, own in network.stations.items() if other not in gone}
    return replace(
        network,
        kinds={other: kind for other, kind in network.kinds.items() if other not in gone},
        stations=stations | {name: replace(station, servers=station.servers * len(names))},
        conexes=network.conexes | dict.fromkeys(choosers, "random"),
        links=tuple(replace(link, index=at) for at, link in enumerate(links)),
        measures={},
    )


def against_pooling(bounds: Bounds, groups: list[Group]) -> str | None:
    """Why the stability of the unbounded stations does not follow from that of the pooled one."""
    network, names = bounds.network, set(bounds.unbounded)
    name = bounds.unbounded[0]
    group = next((own for own in groups if name in own[0]), ())
    members = {own for block in group for own in block if network.kinds[own] != "source"}
    if members != names or len(names) != len(group):
        return "the stations with no limit are not all identical, or each has further elements of its own"
    if any(node.name in names for tree in state_expressions(network) for node in names_in(tree)):
        return "a condition or a speed reads a station that has no limit"
    if not isinstance(network.stations[name].speed, Number) or bounds.refusals.blocking(name) != "lose":
        return f"the service at station '{name}' depends on other stations"
    if any(bounds.station_classes[own] < bounds.stations[name] for own in bounds.classes_at(name)):
        return f"a class circulates at station '{name}'"
    feeders = {link.origin for link in network.links if link.target in names}
    for feeder in feeders:
        if network.rules.get(feeder) == "shortest" and any(
            link.target not in names for link in network.outgoing[feeder]
        ):
            return f"{network.kinds[feeder]} '{feeder}' sends to other stations too"
    if not feeders.isdisjoint(names):
        return f"station '{name}' sends straight to its like"
    if network.stations.keys() == names and not network.modes and len(network.visitors[name]) == 1:
        return None
    trees = [
        tree for feeder in feeders for link in network.outgoing[feeder] for tree in (link.when, link.weight)
    ]
    around = Surroundings(bounds, *feeders, *(node.name for tree in trees for node in names_in(tree)))
    return f"what leaves station '{name}' affects what comes to it" if name in around.elements else None
