"""What a simulation of the long run must count for the model's measures."""

from macom.compiler.bounds.populations import Bounds
from macom.compiler.machine.simulator_program import Observed
from macom.measures.evaluating import averaged_for
from macom.measures.journey_means import JourneyMeans
from macom.modelworld.expressions.syntax import Call, Name, Number, names_in, walk
from macom.modelworld.network.journeys import Journey, journey_of, only_stop
from macom.modelworld.network.resolved import Network

# With so few station classes, all their times are counted unasked, so that a plot needs no further run.
_FEW_CLASSES = 8
_MOST_JOURNEYS = 50  # further ones get runs of their own


def calls_in(network: Network) -> list[Call]:
    nodes = (node for tree in network.measures.values() for node in walk(tree))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, Call)))


def observed_for(bounds: Bounds) -> Observed:
    network, few = bounds.network, len(bounds.station_classes) <= _FEW_CLASSES and not bounds.network.schedule
    times: dict[tuple[str, bool], tuple[float, ...]] = {
        (name, waits): () for name in network.stations for waits in (True, False) if few
    }
    journeys: dict[tuple[str | None, bool], tuple[float, ...]] = {}

    def note(journey: Journey, exact: tuple[float, ...]) -> None:
        if stop := only_stop(network, journey):
            times[stop[0], False] = tuple(dict.fromkeys((*times.get((stop[0], False), ()), *exact)))
        elif journey.classes(network) and len(journeys) < _MOST_JOURNEYS:
            kind = journey.origin, journey.to_success
            journeys[kind] = tuple(dict.fromkeys((*journeys.get(kind, ()), *exact)))

    for call in calls_in(network):
        kind, _, form = call.function.partition("_")
        if kind in ("wait", "sojourn", "return") and isinstance(who := call.arguments[0], Name):
            key, time = (who.name, kind == "wait"), call.arguments[-1]
            exact = (time.value,) if isinstance(time, Number) and form != "quantile" else ()
            c = None if who.customer_class is None else network.classes.index(who.customer_class)
            if kind == "return":
                note(Journey(who.name, c, True), exact)
            elif who.name not in network.stations:
                note(Journey(None, c, form == "if_served"), exact)
            else:
                times[key] = tuple(dict.fromkeys((*times.get(key, ()), *exact)))
    for name in (own for tree in network.measures.values() for own in names_in(tree) if own.figure):
        # With forks, only the run shows whether the figures tell it. In an interval they never do.
        journey = journey_of(network, name)
        if journey and (
            network.forks or network.schedule or JourneyMeans(network, journey).figure(name.figure) is None
        ):
            note(journey, ())
    means = frozenset(tree for call in calls_in(network) for tree in averaged_for(call))
    return Observed(means, {}, times, journeys, bool(network.schedule and network.schedule.repeat))
