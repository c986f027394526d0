"""Where the customers of a journey go, if fixed chances route them and a formula gives the figures.

Telling customers apart by how they set out only splits their classes, which keeps a product form. So a stay
has the mean of its station class, whoever makes it.
"""

import math

import numpy as np

from macom.analysis.engines.fates import Fate, Routing
from macom.analysis.engines.traffic import through_places
from macom.measures.journey_means import Ways
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.tasks import Place


def fixed_ways(solution: Solution, journey: Journey) -> Ways:
    """Only those who come straight from a source may be refused by a station."""
    network, classes = solution.network, journey.classes(solution.network)

    def figure(place: Place, name: str) -> float:
        return solution.figure(Name(place[0], network.classes[place[1]], name)) or 0.0

    stations = network.stations.keys() - {journey.origin}
    places = sorted(own for own in journey.places(network) if own[0] in stations)
    refused = {place: figure(place, "call_congestion") for place in places}
    routing, start = Routing(network, {place: (1 - own, own) for place, own in refused.items()}), Fate()
    if journey.origin is None:
        origins = [(name, own.customer_class) for name, own in network.sources.items()]
    else:
        origins = [(journey.origin, c) for c in classes]
    for origin in (own for own in origins if own[1] in classes):
        start.add(
            routing.leaving(*origin), figure(origin, "offered" if journey.origin is None else "throughput")
        )

    number, fates = {own: at for at, own in enumerate(places)}, [routing.leaving(*own) for own in places]
    moves, leaving = np.zeros((len(places),) * 2), np.array([own.left + own.refused for own in fates])
    for at, fate in enumerate(fates):
        for step, chance in fate.offers.items():
            if step in number:
                moves[at, number[step]] = chance
            else:
                leaving[at] += chance
    entering = np.array([start.offers.get(own, 0.0) * (1 - refused[own]) for own in places])
    visits = through_places(moves, leaving, entering).tolist()
    ends = [(1.0, start), *zip(visits, fates, strict=True)]
    done = math.fsum(
        rate * flow
        for rate, fate in ends
        for link, flow in fate.links.items()
        if network.kinds[network.links[link].target] == "sink"
    )
    lost = math.fsum(rate * (fate.refused + fate.sent_to_loss) for rate, fate in ends)
    return Ways(dict(zip(places, visits, strict=True)), done, lost)
