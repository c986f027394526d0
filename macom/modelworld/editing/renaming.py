"""Giving a new name to an element, parameter, class or measure, wherever the model uses the old one.

Names of different sorts may coincide: `lost` can be a loss exit and the measure `lost.rate` at once. So each
use is read as the checks would read it, and only those that mean the renamed thing are rewritten.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, Literal

from macom.modelworld.base import Part, only_numbers
from macom.modelworld.editing.plot_names import renamed_in_plots, rewritten_options
from macom.modelworld.elements import Change, Mode
from macom.modelworld.expressions import syntax
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import READABLE
from macom.modelworld.network.vocabulary import states_of
from macom.modelworld.problems import FieldError
from macom.modelworld.styles import PlotStyle, ResultPlot

_Scope = Literal["constant", "state", "measure"]
_Rewrite = Callable[[str, _Scope], str]

# Text in these fields is not an expression.
_WORDS = frozenset(
    {"kind", "type", "discipline", "blocking", "rule", "class_", "becomes", "from_", "to", "title", "method"}
    | {"description", "notes", "solver", "parameter", "at", "via", "states", "fork"}
    | {"time_unit", "style", "labels", "element", "message", "severity"}
)
_SCOPES: dict[str, _Scope] = {
    **dict.fromkeys(("when", "weight", "speed", "servers", "blocked_servers", "rate"), "state"),
    **dict.fromkeys(("measures", "studies"), "measure"),
}
_MARK = "\0"
_BEFORE_STATION = re.compile(r"\b(wait|sojourn|return)_\w+\s*\(\s*$")
_STATE_FUNCTION = re.compile(r"\b(mean|mean_at|prob|prob_at|sd|time_to|prob_by|prob_not_by)\s*$")


def _rewritten(value: Any, rewrite: _Rewrite, scope: _Scope = "constant") -> Any:
    if isinstance(value, str):
        return rewrite(value, scope)
    if isinstance(value, ResultPlot):
        return rewritten_options(value, lambda text: rewrite(text, "state"))
    if isinstance(value, Part):
        fields = {
            name: _rewritten(item, rewrite, _SCOPES.get(name, scope))
            for name, item in value
            if name not in _WORDS
        }
        for name in ("batch", "tasks", "branches"):
            if isinstance(fields.get(name), dict):
                fields[name] = {rewrite(size, scope): share for size, share in fields[name].items()}
        unchanged = all(item == getattr(value, name) for name, item in fields.items())
        return value if unchanged else value.model_copy(update=fields)
    if isinstance(value, dict):
        return {key: _rewritten(item, rewrite, scope) for key, item in value.items()}
    if isinstance(value, list | tuple) and not only_numbers(value):
        return type(value)(_rewritten(item, rewrite, scope) for item in value)
    return value


def _reads_state(before: str) -> bool:
    """Whether the text so far has opened the first argument of `mean`, `prob` or their kin."""
    opened: list[bool] = []
    plain = re.sub("`[^`]*`", "_", before)
    for sign in re.finditer("[(),]", plain):
        if sign.group() == "(":
            opened.append(bool(_STATE_FUNCTION.search(plain[max(0, sign.start() - 40) : sign.start()])))
        elif opened and sign.group() == ",":
            opened[-1] = False
        elif opened:
            opened.pop()
    return any(opened)


def _scheduled(model: Model) -> Collection[str]:
    return model.schedule.values if model.schedule else ()


def _sort(model: Model, name: str, scope: _Scope, before: str, after: str) -> str:
    """What a name means between these two pieces of an expression."""
    if scope == "constant":
        return "parameter"
    if after.lstrip().startswith((".", "[")) or _BEFORE_STATION.search(before):
        return "element"
    if name in model.parameters:
        return "parameter"
    if scope == "measure" and name in model.measures and not _reads_state(before):
        return "measure"
    return "scheduled" if name in _scheduled(model) else "element"


def _rename_in_expressions(model: Model, sort: str, names: Mapping[str, str]) -> Model:
    def rewrite(text: str, scope: _Scope) -> str:
        if _MARK in text:
            return text
        for old, new in names.items():
            if old in text or "`" in old:
                text, *pieces = syntax.rename(text, old, _MARK).split(syntax.quoted(_MARK))
                for piece in pieces:
                    text += (
                        syntax.quoted(new if _sort(model, old, scope, text, piece) == sort else old) + piece
                    )
        return text

    return _rewritten(model, rewrite)


def _rekeyed(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(key, key): value for key, value in table.items()}


def _relabelled(value: Any, fields: Collection[str], names: Mapping[str, str]) -> Any:
    """Change names in these fields, at any depth: as their value, or as a key of it."""
    if isinstance(value, list) and not only_numbers(value):
        return [_relabelled(item, fields, names) for item in value]
    if isinstance(value, dict):
        return {key: _relabelled(item, fields, names) for key, item in value.items()}
    if not isinstance(value, Part) or isinstance(value, Change | PlotStyle):  # a change's ends are states
        return value
    update = {}
    for name, item in value:
        fresh = _relabelled(item, fields, names)
        if name in fields and isinstance(fresh, dict):
            fresh = _rekeyed(fresh, names)
        elif name in fields and isinstance(fresh, str) and name in _WORDS:
            fresh = names.get(fresh, fresh)
        if fresh != item:
            update[name] = fresh
    return value.model_copy(update=update) if update else value


def _require_free(new: str, taken: Mapping[str, Collection[str]]) -> None:
    if not new.strip():
        raise FieldError("The name is empty. Enter one.")
    for what, names in taken.items():
        if new in names:
            raise FieldError(f"'{new}' is already the name of {what}. Choose another.")


def _readable(model: Model) -> list[str]:
    return [name for name, element in model.elements.items() if element.kind in READABLE]


def rename_element(model: Model, old: str, new: str) -> Model:
    """Rename an element in links, holds and expressions. Raises FieldError if the name is not free."""
    if new == old:
        return model
    parameters = model.parameters if old in _readable(model) else ()
    _require_free(new, {"a scheduled value": _scheduled(model) if old in _readable(model) else ()})
    _require_free(
        new, {"an element": model.elements, "a parameter": parameters, "the whole network": ["network"]}
    )
    return rename_elements(model, {old: new})


def rename_elements(model: Model, names: Mapping[str, str]) -> Model:
    """Rename several elements in one pass. The new names must all be free."""
    model = renamed_in_plots(_rename_in_expressions(model, "element", names), "element", names)
    return _relabelled(model, ("elements", "from_", "to", "holds", "fork", "element"), names)


def rename_parameter(model: Model, old: str, new: str) -> Model:
    """Rename a parameter in expressions and studies. Raises FieldError if the name is not free."""
    if new == old:
        return model
    taken = {"a parameter": model.parameters, "an element": _readable(model), "a measure": model.measures}
    _require_free(new, {**taken, "a scheduled value": _scheduled(model)})
    return rename_parameters(model, {old: new})


def rename_parameters(model: Model, names: Mapping[str, str]) -> Model:
    """Rename several parameters in one pass. The new names must all be free."""
    model = renamed_in_plots(_rename_in_expressions(model, "parameter", names), "parameter", names)
    return _relabelled(model, ("parameters", "parameter"), names)


def rename_scheduled(model: Model, old: str, new: str) -> Model:
    """Rename a scheduled value in expressions and studies. Raises FieldError if the name is not free."""
    if new == old or model.schedule is None:
        return model
    taken = {"a parameter": model.parameters, "an element": _readable(model), "a measure": model.measures}
    _require_free(new, {**taken, "a scheduled value": _scheduled(model)})
    schedule = model.schedule.model_copy(update={"values": _rekeyed(model.schedule.values, {old: new})})
    model = _relabelled(_rename_in_expressions(model, "scheduled", {old: new}), ("parameter",), {old: new})
    return model.model_copy(update={"schedule": schedule})


def rename_measure(model: Model, old: str, new: str) -> Model:
    """Rename a measure in later measures and in studies. Raises FieldError if the name is not free."""
    if new == old:
        return model
    taken = {"a measure": model.measures, "a parameter": model.parameters}
    _require_free(new, {**taken, "a scheduled value": _scheduled(model)})
    model = renamed_in_plots(_rename_in_expressions(model, "measure", {old: new}), "measure", {old: new})
    return model.model_copy(update={"measures": _rekeyed(model.measures, {old: new})})


def rename_class(model: Model, old: str, new: str) -> Model:
    """Rename a class in sources, stations, links and expressions. Raises FieldError if it is not free."""
    if new == old:
        return model
    _require_free(new, {"a class": model.classes})
    modes = states_of(model)
    model = _rewritten(
        model,
        lambda text, _: syntax.rename(text, old, new, customer_class=True, of=lambda own: own not in modes),
    )
    return _relabelled(
        renamed_in_plots(model, "class", {old: new}), ("classes", "class_", "becomes", "initial"), {old: new}
    )


def rename_state(model: Model, mode: str, old: str, new: str) -> Model:
    """Rename a mode's state in its changes and in expressions. Raises FieldError if the name is not free."""
    if new == old:
        return model
    _require_free(new, {"a state": states_of(model)[mode]})
    model = _rewritten(
        model, lambda text, _: syntax.rename(text, old, new, customer_class=True, of=mode.__eq__)
    )
    own, names = model.elements[mode], {old: new}
    assert isinstance(own, Mode)
    changes = [
        change.model_copy(
            update={"from_": names.get(change.from_, change.from_), "to": names.get(change.to, change.to)}
        )
        for change in own.changes
    ]
    own = own.model_copy(
        update={"states": [names.get(state, state) for state in own.states], "changes": changes}
    )
    return renamed_in_plots(model, "state", names).model_copy(
        update={"elements": {**model.elements, mode: own}}
    )


def uses_parameter(model: Model, name: str) -> bool:
    """Whether any expression reads this parameter."""
    return _rename_in_expressions(model, "parameter", {name: name + "_"}) is not model


def uses_scheduled(model: Model, name: str) -> bool:
    return _rename_in_expressions(model, "scheduled", {name: name + "_"}) is not model


def uses_class(model: Model, name: str) -> bool:
    """Whether any element, link or expression names this class."""
    bare = model.model_copy(update={"classes": {}, "plots": []})
    return rename_class(bare, name, name + "_") is not bare
