"""Places on the drawing for the elements that the conversion has added."""

from statistics import fmean

from macom.modelworld.base import Point
from macom.modelworld.model import Model

_WIDTH, _HEIGHT = 75, 80  # that an element needs with its caption, in JMT's units
_MOST_ELEMENTS = 300  # beyond these, they are left to the editor


def _clear_spot(wanted: Point, taken: list[Point]) -> Point:
    """The nearest above or below."""
    x, y = wanted
    near = [own[1] for own in taken if abs(own[0] - x) < _WIDTH]
    levels = (y, *(own + side * _HEIGHT for own in near for side in (1, -1)))
    free = (level for level in levels if all(abs(level - own) > _HEIGHT - 1 for own in near))
    return x, min(free, key=lambda level: abs(level - y), default=y)


def with_places(model: Model) -> Model:
    """Each goes between those that it links, if they have places."""
    places = {name: own.at for name, own in model.elements.items() if own.at}
    if len(model.elements) > _MOST_ELEMENTS:
        return model
    elements = dict(model.elements)
    for needs_both_sides in (True, True, False, False):
        for name in [name for name in elements if name not in places]:
            before = [places[link.from_] for link in model.links if link.to == name and link.from_ in places]
            after = [places[link.to] for link in model.links if link.from_ == name and link.to in places]
            centres = [tuple(map(fmean, zip(*side, strict=True))) for side in (before, after) if side]
            if len(centres) > needs_both_sides:
                x, y = map(fmean, zip(*centres, strict=True))
                x += _WIDTH * (bool(before) - bool(after))
                places[name] = _clear_spot((x, y), list(places.values()))
                elements[name] = elements[name].model_copy(update={"at": places[name]})
    return model.model_copy(update={"elements": elements})
