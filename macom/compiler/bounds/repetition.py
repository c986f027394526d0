"""Whether a network's chain repeats from some level on."""

import math
from collections.abc import Iterator

from macom.compiler.bounds.populations import Bounds, least_number, state_expressions
from macom.compiler.bounds.queues import service_places_of
from macom.compiler.bounds.refusals import fan
from macom.modelworld.network.resolved import Network, ResolvedLink


class DoesNotRepeat(Exception):
    """The message is a clause that says why."""


def _ways_out(network: Network, line: str) -> Iterator[ResolvedLink]:
    """The links that a customer from this line can take within the step, through other lines too."""
    seen, pending = {line}, [line]
    while pending:
        for link in fan(network, pending.pop()):
            yield link
            if link.target in network.lines and link.target not in seen:
                seen.add(link.target)
                pending.append(link.target)


def jumps(bounds: Bounds) -> tuple[int, int]:
    """How far down and up the one unbounded station's population can go within a step."""
    network, name = bounds.network, bounds.unbounded[0]
    own = network.stations[name]
    # Each held customer can follow within the same step, and so can those of a line or a group.
    following = sum(
        bounds.stations[other]
        if station.line
        else min(service_places_of(network, other), bounds.stations[other])
        for other, station in network.stations.items()
        if bounds.refusals.blocking(other) == "hold" or (other != name and (station.line or station.bulk))
    )
    leaving = own.bulk[1] if own.bulk else 1
    if own.line:
        leaving += sum(
            bounds.stations[other]
            for other in {link.target for link in _ways_out(network, name)} & network.stations.keys()
        )
    tasks = math.prod(max(network.most_tasks(fork), 1) for fork in network.forks)
    coming = (
        max(max(source.batch) for source in network.sources.values())
        + following
        + (leaving if own.bulk else 0)
    )
    held = (
        following
        if own.line or any(bounds.refusals.blocking(other) == "hold" for other in network.stations)
        else 0
    )
    return int(leaving + held), int(coming * tasks)


def repeats_from(bounds: Bounds) -> int:
    """The population from which on the one unbounded station works, and is treated, always the same."""
    if len(bounds.unbounded) != 1:
        raise DoesNotRepeat(
            f"{len(bounds.unbounded)} queues are unbounded" if bounds.unbounded else "this model is finite"
        )
    network, name = bounds.network, bounds.unbounded[0]
    station = network.stations[name]
    if len(network.visitors[name]) > 1:
        raise DoesNotRepeat(f"several classes share {network.called(name)}")
    demand = station.demands[network.visitors[name][0]]
    if station.servers == math.inf:
        raise DoesNotRepeat(f"station '{name}' has infinitely many servers")
    if station.bulk and station.bulk[1] == math.inf:
        raise DoesNotRepeat(f"station '{name}' serves any number together")
    if station.discipline == "lcfs_preemptive" and not (
        station.starts_at_once and station.service(network.visitors[name][0]).order == 1
    ):
        raise DoesNotRepeat(f"each interrupted customer at station '{name}' has a stage of its own")
    if station.line and any(
        link.target not in network.stations.keys() | network.conexes.keys() or link.target == name
        for link in _ways_out(network, name)
    ):
        raise DoesNotRepeat(f"line '{name}' may send any number at once")
    if network.forks and any(network.parents.at[name, network.visitors[name][0]]):
        raise DoesNotRepeat(f"{network.called(name)} gets the tasks of a fork")
    if station.has_waiting and demand.abandonment:
        raise DoesNotRepeat(f"customers at {network.called(name)} are impatient")
    if station.discipline == "ps" and demand.service and demand.service.order > 1:
        raise DoesNotRepeat(f"each customer at the processor-sharing station '{name}' has a phase")
    if station.discipline == "ps" and bounds.refusals.blocking(name) == "hold":
        raise DoesNotRepeat(f"any number of customers can be held at station '{name}'")
    trees, region = state_expressions(network), bounds.classes_at(name)
    least = least_number(lambda n: all(map(bounds.crowded(region, n).ignores_region, trees)))
    if least is None or least > 1_000_000:
        raise DoesNotRepeat(f"a speed, weight or condition keeps changing as {network.called(name)} fills")
    rivals = [
        bounds.stations[link.target] + 1
        for conex, rule in network.rules.items()
        if rule == "shortest" and any(link.target == name for link in network.outgoing[conex])
        for link in network.outgoing[conex]
        if link.target != name
    ]
    # With so many, a free server always finds a whole group.
    enough = service_places_of(network, name) + station.bulk[1] if station.bulk else station.servers
    return int(max(least, enough, sum(station.initial), *rivals))
