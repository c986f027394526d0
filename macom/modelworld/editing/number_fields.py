"""The numbers of a model that are not parameters yet, and making them so for a study."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from macom.modelworld.base import Part, Value
from macom.modelworld.editing.edits import changed, parameter_name
from macom.modelworld.elements import ORDERED_RULES, Station, rule_of
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.expressions.wording import Parameters, counted, number_in
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values

Path = tuple[str | int, ...]

_PASSED_OVER = ("at", "via", "values")
_IDLE_AT_ZERO = ("initial", "rank")
_SHARES = ("probabilities", "alpha", "batch", "tasks")  # a list or table of these adds up to 1
_DIAGONALS = {"Q": "Q", "T": "T", "D0": "D0", "D1": "D0"}  # the matrix whose diagonal balances a row
_LONGEST_LIST = 8


@dataclass(frozen=True)
class NumberField:
    """`follower` is the path of a field that must move with it, and its expression, with {} for this one."""

    owner: str
    label: str
    path: Path
    value: Value
    follower: tuple[Path, str] | None = None


def _at(value: Any, path: Path) -> Any:
    for step in path:
        value = getattr(value, str(step)) if isinstance(value, Part) else value[step]
    return value


def _put(whole: Any, path: Path, value: Value) -> Any:
    if not path:
        return value
    inner = _put(_at(whole, path[:1]), path[1:], value)
    if isinstance(whole, Part):
        return changed(whole, **{str(path[0]): inner})
    copied = whole.copy()
    copied[path[0]] = inner
    return copied


def _takes_numbers(annotation: Any) -> bool:
    return annotation is float or any(map(_takes_numbers, get_args(annotation)))


def _leaves(value: Any, path: Path, numeric: bool = False) -> Iterator[tuple[Path, Value]]:
    if isinstance(value, Part):
        for name, item in value:
            if name not in _PASSED_OVER and not (name in _IDLE_AT_ZERO and item == 0):
                takes = _takes_numbers(type(value).model_fields[name].annotation)
                yield from _leaves(item, (*path, name), takes)
    elif isinstance(value, dict) or (isinstance(value, list) and len(value) <= _LONGEST_LIST):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*path, key), numeric)
    elif numeric and isinstance(value, int | float | str):
        yield path, value


def _balanced(model: Model, field: NumberField, parameters: Parameters) -> NumberField | None:
    """Shares must still add up to 1, and a generator's rows to 0. None if this entry cannot move."""
    *above, key = field.path
    if len(field.path) > 4 and above[-2] in _DIAGONALS and isinstance(row := above[-1], int):
        other: Path = (*above[:-2], _DIAGONALS[str(above[-2])], row, row)
        if other == field.path or field.value == 0:
            return None
    elif len(above) > 2 and above[-1] in _SHARES and not isinstance(table := _at(model, tuple(above)), Part):
        keys = [own for own in (table if isinstance(table, dict) else range(len(table))) if own != key]
        if not keys:
            return None
        other = (*above, max(keys, key=lambda own: number_in(table[own], parameters) or 0))
    else:
        return field
    try:
        return replace(field, follower=(other, f"{_term(_at(model, other))} + {_term(field.value)} - {{}}"))
    except IndexError:
        return None


def _term(value: Value) -> str:
    return f"({value})" if isinstance(value, str) else repr(value)


def _with_its_places(station: Station, field: NumberField, parameters: Parameters) -> NumberField:
    """Whoever adds servers does not mean to take them from the waiting places."""
    capacity = (*field.path[:-1], "capacity")
    if station.capacity == station.servers != "inf":
        return replace(field, label="servers and capacity", follower=(capacity, "{}"))
    servers, fixed = number_in(station.servers, parameters) or math.inf, station.capacity
    if isinstance(fixed, str) or fixed < servers or station.bulk or station.discipline == "ps":
        return field
    places = round(fixed - servers)
    label = f"servers, keeping {counted(places, {}, 'waiting place')}"
    return replace(field, label=label, follower=(capacity, f"{{}} + {places}"))


def _all_fields(model: Model) -> Iterator[NumberField]:
    def fields(owner: str, part: Part, path: Path) -> Iterator[NumberField]:
        for own, value in _leaves(part, ()):
            words = (str(step + 1) if isinstance(step, int) else step.rstrip("_") for step in own)
            label = " ".join(word for word in words if word != "classes").replace("arrivals", "arrival")
            yield NumberField(owner, label, (*path, *own), value)

    for name, element in model.elements.items():
        yield from fields(name, element, ("elements", name))
    origins = [link.from_ for link in model.links]
    for index, link in enumerate(model.links):
        drawn = origins.count(link.from_) > 1 and rule_of(model.elements.get(link.from_)) not in ORDERED_RULES
        own = fields(f"{link.from_} → {link.to}", link, ("links", index))
        yield from (field for field in own if drawn or field.label != "weight")
    for name, customers in model.classes.items() if len(model.classes) > 1 else ():
        yield from fields(name, customers, ("classes", name))


_last: list[tuple[Model, dict[str, NumberField]]] = []


def number_fields(model: Model) -> Mapping[str, NumberField]:
    """Each under the name that its parameter would get."""
    if _last and _last[0][0] is model:
        return _last[0][1]
    parameters, found = parameter_values(model), dict[str, NumberField]()
    written = set(map(quoted, model.parameters))
    for field in _all_fields(model):
        if str(field.value).strip() in written or number_in(field.value, parameters) is None:
            continue
        name = parameter_name(model, field.owner, field.label.removeprefix("arrival "), found)
        if field.path[2:] == ("servers",):
            found[name] = _with_its_places(_at(model, field.path[:2]), field, parameters)
        elif balanced := _balanced(model, field, parameters):
            found[name] = balanced
    _last[:] = [(model, found)]
    return found


def with_fields(model: Model, *texts: str) -> Model:
    """The model in which the fields that these names or expressions mention have become parameters.

    It means the same as before.
    """
    words = set(re.findall(r"\w+", " ".join(texts)))
    wanted = {name: field for name, field in number_fields(model).items() if name in words}
    for name, field in wanted.items():
        if field.follower:
            path, expression = field.follower
            follows = expression.replace("{}", name)
            # Several entries of a row may lean on the same one.
            if sum(other.follower is not None and other.follower[0] == path for other in wanted.values()) > 1:
                follows = f"{_at(model, path)} + {_term(field.value)} - {name}"
            model = _put(model, path, follows)
    for name, field in wanted.items():
        model = changed(_put(model, field.path, name), parameters=model.parameters | {name: field.value})
    return model
