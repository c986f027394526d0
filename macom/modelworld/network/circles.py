"""Elements that take no time must not feed each other in a circle."""

import graphlib
from collections.abc import Iterator

from macom.modelworld.limits import MAX_CONEX_DEPTH
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import TIMELESS
from macom.modelworld.network.kinds.kind import about
from macom.modelworld.problems import Problem


def _feeders(model: Model) -> dict[str, list[str]]:
    feeders: dict[str, list[str]] = {name: [] for name, e in model.elements.items() if e.kind in TIMELESS}
    for link in model.links:
        if link.from_ in feeders and link.to in feeders:
            feeders[link.to].append(link.from_)
    return feeders


def _called(model: Model, names: list[str]) -> str:
    return (
        "Conexes"
        if all(model.elements[name].kind == "conex" for name in names)
        else "Conexes, forks and joins"
    )


def closing_fault(model: Model, origin: str, target: str) -> str:
    """Why no link may be added, if it would close such a circle."""
    feeders = _feeders(model)
    reached, size = {origin} & feeders.keys(), 0
    while size < len(reached):
        size = len(reached)
        reached |= {feeder for name in reached for feeder in feeders[name]}
    if target not in reached:
        return ""
    return f"{_called(model, list(reached))} cannot feed each other in a circle. Put a station into it."


def circle_problems(model: Model) -> Iterator[Problem]:
    feeders, depth = _feeders(model), dict[str, int]()
    try:
        for name in graphlib.TopologicalSorter(feeders).static_order():
            depth[name] = 1 + max((depth[feeder] for feeder in feeders[name]), default=0)
            if depth[name] == MAX_CONEX_DEPTH + 1:
                yield about(model, name, f"Over {MAX_CONEX_DEPTH} conexes stand in a row. Merge some.")
    except graphlib.CycleError as error:
        circle = error.args[1]
        message = f"feed each other in a circle ({' → '.join(circle)}). Put a station into it."
        yield about(model, circle[0], f"{_called(model, circle)} {message}")
