"""Copy and paste. A fragment is a model of its own, so it travels as the text of a file."""

from collections.abc import Collection

from macom.modelworld.base import Point
from macom.modelworld.editing import edits, ties
from macom.modelworld.editing.edits import changed, fresh_name
from macom.modelworld.editing.renaming import rename_elements, uses_class, uses_parameter, uses_scheduled
from macom.modelworld.editing.schedules import joined_schedules
from macom.modelworld.model import Model


def extract(model: Model, names: Collection[str], notes: Collection[int] = ()) -> Model:
    """These elements and notes, the links among them, and the names and classes that they need."""
    fragment = Model(
        elements={name: element for name, element in model.elements.items() if name in names},
        links=[link for link in model.links if link.from_ in names and link.to in names],
        notes=[note for index, note in enumerate(model.notes) if index in notes],
        remarks=[own for own in model.remarks if own.element in names],
    )
    used = {name for name in model.classes if uses_class(fragment, name)}
    if used:
        used.add(next(iter(model.classes)))  # the default of whatever names no class
    fragment = changed(fragment, classes={name: c for name, c in model.classes.items() if name in used})
    if model.schedule:
        whole = changed(fragment, schedule=model.schedule)
        values = {name: own for name, own in model.schedule.values.items() if uses_scheduled(whole, name)}
        fragment = changed(fragment, schedule=changed(model.schedule, values=values) if values else None)
    # Backwards, as a parameter may need earlier ones.
    for name, value in reversed(model.parameters.items()):
        with_it = changed(fragment, parameters={name: value, **fragment.parameters})
        if uses_parameter(with_it, name):
            fragment = with_it
    return fragment


def paste(model: Model, fragment: Model, shift: Point) -> tuple[Model, list[str]]:
    """The model with the fragment added, and the names that its elements were given.

    The copies' expressions speak of the copies. Parameters and classes that the model has keep their values.
    """
    present = edits.names_in_use(model)
    taken = present | edits.names_in_use(fragment)
    names = {}
    for name in fragment.elements:
        if name in model.elements or (name in present and name not in fragment.parameters):
            names[name] = fresh_name(name, taken)
            taken.add(names[name])
    fragment = rename_elements(fragment, names)
    fragment = edits.shifted(fragment, fragment.elements, range(len(fragment.notes)), shift)
    elements = fragment.elements
    joined = changed(
        model,
        parameters={**model.parameters, **fragment.parameters, **model.parameters},
        schedule=joined_schedules(model.schedule, fragment.schedule),
        classes={**model.classes, **fragment.classes, **model.classes},
        elements={**model.elements, **elements},
        links=[*model.links, *fragment.links],
        notes=[*model.notes, *fragment.notes],
        remarks=[*model.remarks, *fragment.remarks],
    )
    dangling = [
        (name, pool)
        for name, element in elements.items()
        for pool in ties.held_pools(element)
        if pool not in joined.elements
    ]
    # A join that comes without its fork keeps it only if that is here, and has no other.
    forks, claimed = ties.forks_of_joins(joined), ties.forks_of_joins(model).values()
    joined = ties.with_forks(
        joined, {name: "" for name in elements if name not in forks or forks[name] in claimed}
    )
    return ties.with_obvious_forks(edits.delete(joined, holds=dangling)), list(elements)
