"""The proof that nobody on a journey can go round some stations for ever."""

from collections.abc import Iterator

from macom.compiler.bounds.refusals import Refusals, open_links, rule_of
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.tasks import Place


def _sure_steps(network: Network, refusals: Refusals, name: str, came_as: int) -> Iterator[Place]:
    """Where a customer who leaves here has a chance to come next, in every state."""
    closed = not network.sources and not network.forks
    customers = sum(sum(own.initial) for own in network.stations.values()) if closed else float("inf")
    for c in network.leaving_as(name, came_as):
        links, rule = open_links(network, name, c), rule_of(network, name)
        first = [own for own in network.outgoing[name] if own.carries(c) and own.when != Number(0)][:1]
        for link in (
            links if rule == "random" else [own for own in first if own in links and rule == "overflow"]
        ):
            station = network.stations.get(link.target)
            roomy = (
                station and station.capacity >= customers and not any(own.holds for own in station.demands)
            )
            if roomy or link.target in network.conexes or refusals.always_takes(link.target):
                yield link.target, link.delivers(c)


def all_get_through(network: Network, journey: Journey) -> bool:
    """Whether from each place all ways lead nearer to the end, or one that is sure to be taken at times."""
    places = {own for own in journey.places(network) if own[0] != journey.origin}
    after = {
        (name, came_as): {
            (link.target, link.delivers(c))
            for c in network.leaving_as(name, came_as)
            for link in network.outgoing[name]
            if link.carries(c)
        }
        for name, came_as in places
    }
    refusals = Refusals(network)
    sure = {place: set(_sure_steps(network, refusals, *place)) for place in places}
    # Peel off, from the end, the places from which a customer is bound to get through.
    while free := {own for own in places if places.isdisjoint(after[own]) or sure[own] - places}:
        places -= free
    return not places
