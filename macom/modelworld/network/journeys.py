"""A customer's way through the network or back to a station, and the means that follow by Little's law."""

from collections.abc import Iterator
from typing import NamedTuple

from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.tasks import Place

WHOLE = "network"
RETURN_FIGURE = "mean_return"


class Journey(NamedTuple):
    """From admission until the customer is gone or, with an `origin`, from leaving there until it is back.

    The class is that in which it enters or leaves. With `to_success`, whoever is lost is under way for ever,
    as is always so for one who never comes back.
    """

    origin: str | None
    customer_class: int | None
    to_success: bool = False

    def classes(self, network: Network) -> list[int]:
        """Those in which it can begin. A task has no way back."""
        if self.origin is None:
            classes = sorted({own.customer_class for own in network.sources.values()})
        else:
            classes = [
                c for c in network.visitors[self.origin] if None in _parents(network, (self.origin, c))
            ]
        return [c for c in classes if self.customer_class in (None, c)]

    def places(self, network: Network) -> set[Place]:
        """Where the customer or its tasks can come on the way, and then the origin too."""
        if self.origin is None:
            starts = [(name, own.customer_class) for name, own in network.sources.items()]
            return network.reached_from([own for own in starts if own[1] in self.classes(network)])
        starts = [(self.origin, c) for c in self.classes(network)]
        return {place for start in starts for place in network.onward(*start, until=self.origin)}


def _parents(network: Network, place: Place) -> set[Place | None]:
    return network.parents.at[place] if network.forks else {None}


def journey_of(network: Network, name: Name) -> Journey | None:
    """The one that a figure is of, if it is not among those that every engine gives."""
    c = (
        None
        if name.customer_class is None or name.name in network.modes
        else network.classes.index(name.customer_class)
    )
    if name.figure == RETURN_FIGURE:
        return Journey(name.name, c, True)
    if name.name == WHOLE and WHOLE not in network.kinds and (c is not None or name.figure == "mean_sojourn"):
        return Journey(None, c, name.figure in ("throughput", "loss"))
    return None


def always_returns(network: Network, journey: Journey) -> bool:
    """Whether it is a round of a closed network, from no part of which the way back is cut off."""
    starts = [(journey.origin or "", c) for c in journey.classes(network)]
    stops = [
        place
        for place in journey.places(network)
        if place[0] in network.stations and None in _parents(network, place)
    ]
    return (
        bool(starts)
        and network.open_visits.isdisjoint(starts)
        and all(
            any(name == journey.origin for name, _ in network.onward(*place)) for place in (*starts, *stops)
        )
    )


def is_kept_apart(network: Network, journey: Journey) -> bool:
    """Whether the customers at its places are all on it, so that the figures of these places tell of it."""
    if journey.origin and any(
        len(_parents(network, (journey.origin, c))) > 1 for c in journey.classes(network)
    ):
        return False  # its throughput counts tasks too
    own = journey.places(network)
    own = {
        place
        for place in own
        if (place[0] in network.stations and place[0] != journey.origin) or place[0] in network.forks
    }
    for name, c in own:
        parents = _parents(network, (name, c))
        whole_fork = name not in network.forks or all(
            (name, k) in own and _parents(network, (name, k)) == {None} for k in network.visitors[name]
        )
        if None in parents and not (len(parents) == 1 and whole_fork):
            return False
    if journey.customer_class is None:
        return True
    others = (c for c in Journey(journey.origin, None).classes(network) if c != journey.customer_class)
    return all(own.isdisjoint(Journey(journey.origin, c).places(network)) for c in others)


def stops_of(network: Network, journey: Journey) -> Iterator[Place]:
    """The stations and the outermost forks at which the customer itself spends its time."""
    for name, c in sorted(journey.places(network)):
        if (
            name != journey.origin
            and (name in network.stations or name in network.forks)
            and None in _parents(network, (name, c))
        ):
            yield name, c


def first_steps(network: Network, journey: Journey) -> set[Place]:
    """Where it can come up to its first station or line."""
    origin, classes, found = journey.origin, journey.classes(network), set[Place]()
    pending = [
        (name, c)
        for name in (network.sources if origin is None else [origin])
        for c in network.visitors[name]
        if c in classes
    ]
    while pending:
        name, c = pending.pop()
        new = {(link.target, link.delivers(c)) for link in network.outgoing[name] if link.carries(c)} - found
        found |= new
        pending += [place for place in new if place[0] not in network.stations]
    return found


def may_stop_nowhere(network: Network, journey: Journey) -> bool:
    """Whether some way leads to its end past every station and line."""
    names = {name for name, _ in first_steps(network, journey)}
    if journey.origin is not None:
        return journey.origin in names
    return any(network.kinds[name] == "sink" for name in names)


def single_stops(network: Network, journey: Journey) -> list[tuple[str, int | None]]:
    """The stations, each with a class or all, if the whole of the journey is a stay at one of them."""
    places, origin = journey.places(network), journey.origin
    stations = network.stations.keys() - {origin}
    stops = sorted(place for place in places if place[0] in stations)
    if not stops or network.forks or not is_kept_apart(network, journey):
        return []
    if any(name in stations for stop in stops for name, _ in network.onward(*stop, origin)):
        return []
    is_all = always_returns(network, journey) if origin is not None else not journey.to_success
    if not is_all or may_stop_nowhere(network, journey):
        return []
    whole = {name for name, _ in stops if all((name, c) in places for c in network.visitors[name])}
    return list(dict.fromkeys((name, None if name in whole else c) for name, c in stops))


def only_stop(network: Network, journey: Journey) -> tuple[str, int | None] | None:
    """The one of those, if there is just one."""
    stops = single_stops(network, journey)
    return stops[0] if len(stops) == 1 else None
