"""How a station's waiting room is arranged."""

from macom.modelworld.network.resolved import Network


def queues_of(network: Network, name: str) -> list[list[int]]:
    """The classes that come to a station, in sets that wait together; an earlier set is served first."""
    classes = network.visitors[name]
    if network.stations[name].discipline not in ("priority", "preemptive"):
        return [classes] if classes else []
    ranks = sorted({network.priorities[c] for c in classes}, reverse=True)
    return [[c for c in classes if network.priorities[c] == rank] for rank in ranks]


def service_places_of(network: Network, name: str) -> float:
    """The most customers who are in service at once while others wait."""
    station = network.stations[name]
    if station.line:
        return 0
    return station.servers * (station.bulk[1] if station.bulk else 1) if station.has_waiting else float("inf")


def keeps_order(network: Network, name: str) -> bool:
    """Whether those who wait together are served in their order of arrival, or in its reverse."""
    return network.stations[name].discipline != "random"


def serves_at_one_rate(network: Network, name: str) -> bool:
    """Whether every class that comes to a station has the same exponential service."""
    services = [network.stations[name].service(c) for c in network.visitors[name]]
    return all(own.order == 1 and own.exits[0] == services[0].exits[0] for own in services)


def newest_first(network: Network, name: str) -> bool:
    return network.stations[name].discipline in ("lcfs", "lcfs_preemptive")


def can_be_interrupted(network: Network, name: str, queue: int) -> bool:
    """Whether those of this queue, by its number in `queues_of`, can be."""
    station = network.stations[name]
    return station.interrupts and (queue > 0 or newest_first(network, name))
