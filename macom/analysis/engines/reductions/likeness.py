"""When two elements, links or expressions are the same but for their names."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from macom.modelworld.expressions.syntax import Call, Expression, Name, Number

Renaming = Callable[[str], str]

_IN_ANY_ORDER = ("*", "and", "or", "min", "max")
_MIRRORED = {">": "<", ">=": "<="}
_WORDS = {"abandonment": "patience", "holds": "pools", "initial": "initial customers"}


def operands(tree: Expression, function: str) -> Iterator[Expression]:
    """Those of a run of one operator, such as a, b and c in `a * b * c`."""
    if isinstance(tree, Call) and tree.function == function:
        for argument in tree.arguments:
            yield from operands(argument, function)
    else:
        yield tree


def terms(tree: Expression, factor: float = 1.0) -> Iterator[tuple[float, Expression]]:
    """The expression as a sum: each term with its constant factor."""
    match tree:
        case Call("+" | "-" as sign, (first, second)):
            yield from terms(first, factor)
            yield from terms(second, factor if sign == "+" else -factor)
        case Call("neg", (inner,)):
            yield from terms(inner, -factor)
        case Call("*", (Number(by), inner) | (inner, Number(by))) if np.isfinite(by):
            yield from terms(inner, factor * by)
        case Call("/", (inner, Number(by))) if by:
            yield from terms(inner, factor / by)
        case _:
            yield factor, tree


def _form(tree: Expression, renamed: Renaming) -> str:
    if isinstance(tree, Number):
        return repr(tree.value)
    if isinstance(tree, Name):
        return repr(replace(tree, name=renamed(tree.name)))
    function, summed = tree.function, list(terms(tree))
    if summed[0][1] is not tree:
        function, parts = "+", sorted(f"{factor!r} {_form(term, renamed)}" for factor, term in summed)
    elif function in _IN_ANY_ORDER:
        parts = sorted(_form(own, renamed) for own in operands(tree, function))
    else:
        parts = [_form(own, renamed) for own in tree.arguments]
        if function in _MIRRORED:
            function, parts = _MIRRORED[function], parts[::-1]
        elif function in ("==", "!="):
            parts.sort()
    return f"{function}({', '.join(parts)})"


def likeness(value: Any, renamed: Renaming = str) -> Hashable:
    """The same for two values of a network only if they act alike, once the names in them are `renamed`."""
    match value:
        case Number() | Name() | Call():
            return _form(value, renamed)
        case np.ndarray():
            return value.shape, value.tobytes()
        case dict():
            return frozenset(
                (renamed(key) if isinstance(key, str) else key, own) for key, own in value.items()
            )
        case tuple():
            return tuple(likeness(own, renamed) for own in value)
        case _ if is_dataclass(value):
            return tuple(likeness(getattr(value, field.name), renamed) for field in fields(value))
    plain: Hashable = value
    return plain


def differences(first: Any, second: Any) -> list[str]:
    """The fields in which two stations, or two classes' demands, differ; in the user's words."""
    found: list[str] = []
    for field in fields(first):
        ours, theirs = getattr(first, field.name), getattr(second, field.name)
        if field.name == "demands":
            found += [word for pair in zip(ours, theirs, strict=True) for word in differences(*pair)]
        elif likeness(ours) != likeness(theirs):
            found.append(_WORDS.get(field.name, field.name))
    return list(dict.fromkeys(found))
