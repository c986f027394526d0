"""Closed loops: linked elements among which customers go round, with no source and no exit."""

from macom.modelworld.elements import Line, Station
from macom.modelworld.model import Model

NO_POPULATION = (
    "It lies on a closed loop that has no customers. Give it a population: the customers here at the start."
)


def closed_loops(model: Model) -> list[list[str]]:
    """The elements of each, in the model's order."""
    parts = {name: {name} for name in model.elements}
    links = [link for link in model.links if link.from_ in parts and link.to in parts]
    for link in links:
        small, large = sorted((parts[link.from_], parts[link.to]), key=len)
        if small is not large:
            large |= small
            parts.update(dict.fromkeys(small, large))
    # What is left when dead ends are taken away, again and again, leads round and round.
    going_on, size = set(parts), -1
    while size != len(going_on):
        size, going_on = len(going_on), {link.from_ for link in links if link.to in going_on}
    return [
        [name for name in model.elements if name in part]
        for part in {id(parts[name]): parts[name] for name in model.elements if name in going_on}.values()
        if not any(model.elements[name].kind in ("source", "sink", "loss") for name in part)
    ]


def home_of(model: Model, loop: list[str]) -> str | None:
    """Where its population had best start: at the first station with unlimited room."""
    rooms = {name: own for name in loop if isinstance(own := model.elements[name], Station | Line)}
    return min(
        rooms, key=lambda name: (rooms[name].capacity != "inf", rooms[name].kind == "line"), default=None
    )
