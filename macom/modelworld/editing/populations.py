"""Edits that make a loop of stations a closed network."""

from collections.abc import Collection

from macom.modelworld.editing.edits import changed, fresh_name, names_in_use, new_element, with_element
from macom.modelworld.elements import Line, Station
from macom.modelworld.expressions.wording import number_in
from macom.modelworld.model import Model
from macom.modelworld.network.loops import closed_loops
from macom.modelworld.network.resolving import parameter_values

_USUAL_POPULATION = 10


def with_population(model: Model, name: str) -> Model:
    """Customers start at this station or line. Their number is a new parameter."""
    room = model.elements[name]
    assert isinstance(room, Station | Line)
    size = int(min(number_in(room.capacity, parameter_values(model)) or 1, _USUAL_POPULATION))
    parameter = fresh_name("population", {*names_in_use(model), *model.measures})
    model = changed(model, parameters=model.parameters | {parameter: size})
    return with_element(model, name, changed(room, initial=parameter))


def losing_nobody(before: Model, after: Model, new: Collection[str]) -> tuple[Model, list[str]]:
    """Lift the usual capacity of those `new` stations and lines that an edit has brought into a closed loop.

    A full one would lose a customer for good. Also gives their names.
    """
    inside = {name for loop in closed_loops(before) for name in loop}
    lifted = []
    for name in (name for loop in closed_loops(after) for name in loop if name in new and name not in inside):
        own, usual = after.elements[name], new_element(after.elements[name].kind)
        if (
            isinstance(own, Station | Line)
            and isinstance(usual, Station | Line)
            and own.capacity == usual.capacity
        ):
            after = with_element(after, name, changed(own, capacity="inf"))
            lifted.append(name)
    return after, lifted
