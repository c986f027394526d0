"""The values through which a parameter's slider runs, judged by how the model uses the parameter."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from macom.gui.dialogs.entry import rounded
from macom.modelworld.base import Part, Value
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError
from macom.modelworld.syntax import COMPARISONS, Call, Expression, Name, Number, parse, walk

Use = Literal["count", "probability", "real"]

_COUNTS = frozenset({"servers", "capacity", "size", "phases", "initial", "holds", "batch", "priority"})
_PROBABILITIES = frozenset({"probabilities", "continue_", "alpha"})
_OF_STATE = frozenset({"when", "weight", "speed", "measures"})


class Scale(NamedTuple):
    """The values `step` × `first` to `step` × `last`."""

    first: int
    last: int
    step: float

    def value(self, position: int) -> Value:
        return rounded(position * self.step, 15 if self.step >= 1 else 12)


def _expressions(value: Any, field: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield field, value
    elif isinstance(value, Part):
        for name, item in value:
            yield from _expressions(item, name)
    elif isinstance(value, dict) and field == "batch":
        yield from _expressions(list(value), field)
        yield from _expressions(list(value.values()), "probabilities")
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _expressions(item, field)


def _unrounded(tree: Expression) -> set[str]:
    """The names whose fractions would carry through to the result."""
    if isinstance(tree, Name):
        return {tree.name}
    if not isinstance(tree, Call) or tree.function in ("floor", "ceil", *COMPARISONS):
        return set()
    return set().union(*map(_unrounded, tree.arguments))


def _set_against_state(tree: Expression, model: Model) -> Iterator[str]:
    """Names compared with, added to or taken from a number of customers: thresholds, and finite sources."""
    for node in walk(tree):
        if isinstance(node, Call) and node.function in ("+", "-", "min", "max", *COMPARISONS):
            names = [each for each in node.arguments if isinstance(each, Name) and each.figure is None]
            if any(name.name in model.elements for name in names):
                yield from _unrounded(Call("+", node.arguments))


def uses(model: Model) -> dict[str, Use]:
    """How each parameter is used, directly or through later parameters."""
    counts: set[str] = set()
    shares: set[str] = set()
    parts = [model.elements, model.links, model.classes, model.measures]
    for field, text in _expressions(parts, "measures"):
        with suppress(FieldError):
            if field in _COUNTS:
                counts |= _unrounded(parse(text))
            elif field in _PROBABILITIES:
                shares |= _unrounded(parse(text))
            elif field in _OF_STATE:
                counts.update(_set_against_state(tree := parse(text), model))
                match tree:
                    case Call("-", (Number(1.0), Name(name))):
                        shares.add(name)
    for name, value in reversed(model.parameters.items()):
        if name in counts and isinstance(value, str):
            with suppress(FieldError):
                counts |= _unrounded(parse(value))
    return {
        name: "count" if name in counts else "probability" if name in shares else "real"
        for name in model.parameters
    }


def scale_around(value: float, use: Use) -> Scale:
    """Round values from one step above 0, which few fields take, to at least twice this one."""
    if use == "count" and value == int(value) and 0 <= value <= 1e9:
        step = 10 ** max(0, len(str(int(value))) - 4)
        return Scale(0 if value < step else 1, max(10, 2 * int(value) // step), step)
    if use == "probability" and 0.01 <= (value or 1) <= 1:
        return Scale(0, 100, 0.01)
    size = min(max(abs(value), 1e-290), 1e290) if value else 0.5
    decade = 10.0 ** math.floor(math.log10(2 * size))
    last, step = next(
        (n, s)
        for n, s in ((100, 0.01), (200, 0.01), (250, 0.02), (200, 0.05))
        if n * s * decade >= 1.999 * size or s == 0.05
    )
    return Scale(-last if value < 0 else 0 if value < step * decade else 1, last, step * decade)
