"""Edits of a model. Each gives a new model, and shares with the old one whatever did not change."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from macom.modelworld.base import Part, Point
from macom.modelworld.editing.renaming import rename_class as rename_class
from macom.modelworld.editing.renaming import rename_element as rename_element
from macom.modelworld.editing.renaming import rename_measure as rename_measure
from macom.modelworld.editing.renaming import rename_parameter as rename_parameter
from macom.modelworld.editing.ties import forks_of_joins, held_pools, with_forks, with_obvious_forks
from macom.modelworld.elements import ClassService, Element, Link, Station
from macom.modelworld.expressions.syntax import KEYWORDS
from macom.modelworld.model import Model
from macom.modelworld.network.circles import closing_fault
from macom.modelworld.network.kinds import KINDS, RECEIVERS, SENDERS

_P = TypeVar("_P", bound=Part)


def changed(part: _P, **fields: Any) -> _P:
    """The part with these fields changed."""
    return part.model_copy(update=fields)


def same(a: Model, b: Model) -> bool:
    """Equality that also minds the order of names: the first class is the default, for one."""
    tables = ("parameters", "classes", "elements", "measures")
    return a is b or (a == b and all(list(getattr(a, t)) == list(getattr(b, t)) for t in tables))


def meaning(model: Model) -> Model:
    """The model without what has no bearing on its results. Compare two with `same`."""
    elements = {name: changed(element, at=None) for name, element in model.elements.items()}
    links = [changed(link, via=[]) if link.via else link for link in model.links]
    words = {"title": "", "description": "", "time_unit": ""}
    return changed(model, **words, notes=[], studies=[], plots=[], elements=elements, links=links)


def new_element(kind: str, at: Point | None = None) -> Element:
    """An element whose values make a small, solvable model as soon as it is linked."""
    return changed(KINDS[kind].new(), at=at)


def fresh_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted` if it is free, else the same with the next free number at its end."""
    name, stem = wanted, wanted.rstrip("0123456789")
    digits = wanted[len(stem) :]
    number = int(digits) if 0 < len(digits) < 10 else 1
    while name in taken:
        number += 1
        name = f"{stem}{number}"
    return name


def parameter_name(model: Model, owner: str, field: str, taken: Collection[str] = ()) -> str:
    """A free name for a parameter that is made from a field, such as `agents_servers`."""
    stem = re.sub(r"\W+", "_", f"{owner[:30]} {field}").strip("_")
    stem = stem if stem.isidentifier() else re.sub(r"[^\w]", "", f"p_{stem}", flags=re.ASCII)
    return fresh_name(stem, {*model.parameters, *model.elements, *model.measures, *KEYWORDS, *taken})


def names_in_use(model: Model) -> set[str]:
    """The names that a new element had better not have."""
    return {*model.elements, *model.parameters, *(model.schedule.values if model.schedule else ()), "network"}


def with_element(model: Model, name: str, element: Element) -> Model:
    """Add an element, or replace the one of that name."""
    return changed(model, elements={**model.elements, name: element})


def added(model: Model, name: str, element: Element) -> Model:
    """Add an element. A join and a fork that lack each other are paired."""
    model = with_element(model, name, element)
    return with_obvious_forks(model) if element.kind in ("fork", "join") else model


def with_link(model: Model, index: int, link: Link) -> Model:
    """Replace a link; one past the last is added."""
    return changed(model, links=[*model.links[:index], link, *model.links[index + 1 :]])


def placed(model: Model, places: Mapping[str, Point]) -> Model:
    """Put elements somewhere else."""
    moved = {name: changed(model.elements[name], at=at) for name, at in places.items()}
    return changed(model, elements={**model.elements, **moved})


def shifted(model: Model, names: Collection[str], notes: Collection[int], shift: Point) -> Model:
    """Move elements and notes together, with the bends of the links among them."""

    def moved(point: Point) -> Point:
        return point[0] + shift[0], point[1] + shift[1]

    names = set(names)
    links = [
        changed(link, via=[moved(point) for point in link.via])
        if link.via and {link.from_, link.to} <= names
        else link
        for link in model.links
    ]
    written = [
        changed(note, at=moved(note.at)) if index in notes else note for index, note in enumerate(model.notes)
    ]
    places = {name: moved(at) for name in names if (at := model.elements[name].at)}
    return changed(placed(model, places), links=links, notes=written)


def obstacle(model: Model, origin: str, target: str) -> str:
    """Why no link can lead from one to the other, nor one hold the other as its pool; empty if it can."""
    a, b = model.elements[origin], model.elements[target]
    if {a.kind, b.kind} == {"station", "pool"}:
        held = target in held_pools(a) or origin in held_pools(b)
        return "The station holds this pool already. Set the units in its dialog." if held else ""
    if "pool" in (a.kind, b.kind):
        return "Only a station can hold a pool."
    if "mode" in (a.kind, b.kind):
        return f"A mode has no links. {KINDS['mode'].instead_of_links}"
    if a.kind not in SENDERS or b.kind not in RECEIVERS:
        return f"No link can lead from a {a.kind} to a {b.kind}."
    if KINDS[a.kind].target_fault(a, b):
        return f"A {a.kind} that chooses the shortest queue leads to stations and lines only."
    return closing_fault(model, origin, target)


def can_connect(model: Model, origin: str, target: str) -> bool:
    return not obstacle(model, origin, target)


def connect(model: Model, origin: str, target: str) -> Model:
    """Add a link, or let a station hold one unit of a pool."""
    for name, pool in ((origin, target), (target, origin)):
        station = model.elements[name]
        if isinstance(station, Station) and model.elements[pool].kind == "pool":
            return with_element(model, name, _with_holds(station, lambda holds, p=pool: {**holds, p: 1}))
    return with_obvious_forks(with_link(model, len(model.links), Link(from_=origin, to=target)))


def splice(model: Model, index: int, name: str) -> Model:
    """Put an element into a link. The first half keeps the link's settings and its turn among the others."""
    link = model.links[index]
    return connect(with_link(model, index, changed(link, to=name, via=[])), name, link.to)


def reorder_link(model: Model, index: int, step: int) -> tuple[Model, int]:
    """Let a link be tried earlier (-1) or later (1) than its neighbour. Also gives its new position."""
    siblings = [at for at, link in enumerate(model.links) if link.from_ == model.links[index].from_]
    other = siblings[min(max(siblings.index(index) + step, 0), len(siblings) - 1)]
    links = list(model.links)
    links[index], links[other] = links[other], links[index]
    return changed(model, links=links), other


def _with_holds(station: Station, change: Callable[..., dict[str, Any]]) -> Station:
    classes: dict[str, ClassService] = {
        name: own if own.holds is None else changed(own, holds=change(own.holds))
        for name, own in station.classes.items()
    }
    return changed(station, holds=change(station.holds), classes=classes)


def delete(
    model: Model,
    names: Collection[str] = (),
    links: Collection[int] = (),
    holds: Iterable[tuple[str, str]] = (),
    notes: Collection[int] = (),
) -> Model:
    """Remove elements with their links and holds, further links, (station, pool) holds, and notes.

    A join loses its fork. Expressions that name a removed element stay, and the checks point to them.
    """
    released = set(holds)
    model = with_forks(model, {join: "" for join, fork in forks_of_joins(model).items() if fork in names})
    elements = {name: element for name, element in model.elements.items() if name not in names}
    for name, element in elements.items():
        gone = {pool for pool in held_pools(element) if pool in names or (name, pool) in released}
        if gone and isinstance(element, Station):
            elements[name] = _with_holds(
                element, lambda holds, gone=gone: {p: n for p, n in holds.items() if p not in gone}
            )
    kept = [
        link
        for index, link in enumerate(model.links)
        if index not in links and link.from_ not in names and link.to not in names
    ]
    written = [note for index, note in enumerate(model.notes) if index not in notes]
    remarks = [own for own in model.remarks if own.element not in names]
    return changed(model, elements=elements, links=kept, notes=written, remarks=remarks)
