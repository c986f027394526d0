"""What a simulation of the long run must count for the model's measures."""

from macom.compiler.bounds.populations import Bounds
from macom.compiler.machine.simulator_program import Observed
from macom.measures.evaluating import averaged_for
from macom.modelworld.expressions.syntax import Call, Name, Number, walk
from macom.modelworld.network.resolved import Network

# With so few station classes, all their times are counted unasked, so that a plot needs no further run.
_FEW_CLASSES = 8


def calls_in(network: Network) -> list[Call]:
    nodes = (node for tree in network.measures.values() for node in walk(tree))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, Call)))


def observed_for(bounds: Bounds) -> Observed:
    network, few = bounds.network, len(bounds.station_classes) <= _FEW_CLASSES
    times: dict[tuple[str, bool], tuple[float, ...]] = {
        (name, waits): () for name in network.stations for waits in (True, False) if few
    }
    for call in calls_in(network):
        kind, _, form = call.function.partition("_")
        if kind in ("wait", "sojourn") and isinstance(who := call.arguments[0], Name):
            key, time = (who.name, kind == "wait"), call.arguments[-1]
            exact = (time.value,) if isinstance(time, Number) and form != "quantile" else ()
            times[key] = tuple(dict.fromkeys((*times.get(key, ()), *exact)))
    return Observed(frozenset(tree for call in calls_in(network) for tree in averaged_for(call)), {}, times)
