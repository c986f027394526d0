"""What expressions read of the bounded classes behind a crowd, which a saturated chain leaves out."""

from itertools import product

from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.saturated import Crowd, held_up
from macom.compiler.machine.layout import Layout
from macom.modelworld.expressions.syntax import Expression, Number, names_in


def _gathers(bounds: Bounds, own: StationClass, crowd: Crowd) -> bool:
    """Whether all of a closed class come here sooner or later, whatever the state."""
    network = bounds.network
    places = next((q.units for q in bounds.closed_chains() if q.always_met and own in q.units), {})
    senders = {name for name, _ in network.reached_from([own])}
    links = [link for name in senders for link in network.outgoing[name]]
    trees = [tree for name, _ in places if name != own[0] for tree in network.expressions_of(name)]
    trees += [tree for link in links for tree in (link.when, link.weight)]
    return (
        sum(name in crowd.served for name, _ in places) == 1
        and not any(network.stations[name].bulk for name, _ in places)
        and all(isinstance(tree, Number) and tree.value > 0 for tree in trees)
        and all(
            network.rules.get(name, "random") == "random" and name not in network.forks for name in senders
        )
        and all(own in network.reached_from([place]) for place in places)
    )


def with_held_up(layout: Layout, crowd: Crowd, trees: list[Expression]) -> list[Crowd]:
    """The crowd with each such class that these expressions read: all of it, and none if that may be."""
    bounds = layout.bounds
    names = {node for tree in trees for node in names_in(tree) if node.customer_class}
    read = {own for name in names for own in classes_read(bounds.network, name)}
    choices = [
        [(own, bounds.station_classes[own]), *([] if _gathers(bounds, own, crowd) else [(own, 0.0)])]
        for own in held_up(layout, crowd)
        if own in read
    ]
    return [Crowd({**crowd.numbers, **dict(numbers)}, crowd.served) for numbers in product(*choices)]
