"""Whether a parameter is a count, a probability or any real number, judged by how the model uses it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal

from macom.modelworld.base import Part, only_numbers
from macom.modelworld.expressions.syntax import COMPARISONS, Call, Expression, Name, Number, parse, walk
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError

Use = Literal["count", "probability", "real"]

_COUNTS = frozenset(
    {"servers", "capacity", "size", "phases", "initial", "holds", "batch", "priority"}
    | {"least", "most", "tasks", "needed", "rank"}
)
_PROBABILITIES = frozenset({"probabilities", "continue_", "alpha"})
_OF_STATE = frozenset({"when", "weight", "speed", "servers", "measures"})


def _expressions(value: Any, field: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield field, value
    elif isinstance(value, Part):
        for name, item in value:
            yield from _expressions(item, name)
    elif isinstance(value, dict) and field in ("batch", "tasks"):
        yield from _expressions(list(value), field)
        yield from _expressions(list(value.values()), "probabilities")
    elif isinstance(value, dict | list) and not only_numbers(value):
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
            if field in _OF_STATE:
                counts.update(_set_against_state(tree := parse(text), model))
                match tree:
                    case Call("-", (Number(1.0), Name(name))):
                        shares.add(name)
    for name, values in model.schedule.values.items() if model.schedule else ():
        for value in values if name in counts else ():
            with suppress(FieldError):
                counts |= _unrounded(parse(value)) if isinstance(value, str) else set()
    for name, value in reversed(model.parameters.items()):
        if name in counts and isinstance(value, str):
            with suppress(FieldError):
                counts |= _unrounded(parse(value))
    return {
        name: "count" if name in counts else "probability" if name in shares else "real"
        for name in model.parameters
    }
