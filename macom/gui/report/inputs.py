"""All that a model's author has entered, in words. It is read off the fields, whatever they are."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from macom.modelworld.base import Part
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.model import Model, Schedule
from macom.modelworld.problems import FieldError

Rows = list[list[str]]
_UNSAID = frozenset({"kind", "at", "via", "title", "plot", "plots"})
_MOST_LISTED = 100


def number_text(value: float) -> str:
    return f"{value:.12g}".replace("inf", "∞")


def _value(value: Any, parameters: Mapping[str, float], inner: bool) -> str:
    if isinstance(value, Part):
        kind, fields = getattr(value, "type", ""), settings_of(value, parameters, ", ", "type")
        return f"{kind} ({fields})".strip() if fields else kind
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_value(own, parameters, True)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        if len(value) > _MOST_LISTED:
            return f"{len(value):,} entries, as in the model's file"
        listed = ", ".join(_value(own, parameters, True) for own in value)
        return f"[{listed}]" if inner or not isinstance(value[0], Part) else listed
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | int):
        return number_text(value)
    with suppress(FieldError):
        if value != (number := f"{evaluate(value, parameters):.6g}"):
            return f"{value} = {number.replace('inf', '∞')}"
    return "∞" if value == "inf" else str(value)


def settings_of(part: Part, parameters: Mapping[str, float], between: str = "; ", *unsaid: str) -> str:
    """Its fields that have a value. An expression is followed by its number, if it has one."""
    words = []
    for name, value in part:
        if name in _UNSAID or name in unsaid or value is None or value is False or value in ("", [], {}):
            continue
        is_name = name in (
            "class_",
            "becomes",
            "from_",
            "to",
            "parameter",
            "states",
            "fork",
            "discipline",
            "blocking",
            "rule",
        )
        text = _value(value, {} if is_name else parameters, False)
        words.append(f"{name.rstrip('_').replace('_', ' ')}{':' * (between == '; ')} {text}")
    return between.join(words)


def _schedule(schedule: Schedule, parameters: Mapping[str, float]) -> Rows:
    count, lengths = schedule.intervals, schedule.durations
    columns = [lengths if isinstance(lengths, list) else [lengths] * count, *schedule.values.values()]
    rows = zip(schedule.labels or map(str, range(1, count + 1)), *columns, strict=False)
    return [
        ["Interval", "Duration", *schedule.values],
        *([label, *(_value(own, parameters, False) for own in values)] for label, *values in rows),
        ["then", "repeats" if schedule.repeat else "stays", *[""] * len(schedule.values)],
    ]


def input_tables(model: Model, parameters: Mapping[str, float]) -> dict[str, Rows]:
    """By title, each under a row of headings."""

    def written(name: str) -> str:
        value, text = model.parameters[name], number_text(parameters[name])
        return value if isinstance(value, str) and value.strip() not in (text, "inf") else ""

    def of_link(link: Any) -> str:
        return settings_of(link, parameters, "; ", "from_", "to", *["weight"] * (link.weight == 1))

    tables = {
        "Parameters": [
            ["Parameter", "Value", "Defined as"],
            *([name, number_text(parameters[name]), written(name)] for name in model.parameters),
        ],
        "Schedule": _schedule(model.schedule, parameters) if model.schedule else [],
        "Classes": [
            ["Class", "Settings"],
            *([name, settings_of(own, parameters)] for name, own in model.classes.items()),
        ],
        "Elements": [
            ["Element", "Kind", "Settings"],
            *([name, own.kind, settings_of(own, parameters)] for name, own in model.elements.items()),
        ],
        "Links": [
            ["From", "To", "Settings"],
            *([link.from_, link.to, of_link(link)] for link in model.links),
        ],
        "Measures": [
            ["Measure", "Defined as"],
            *([name, str(text)] for name, text in model.measures.items()),
        ],
    }
    filled = {
        title: [own for own in zip(*rows, strict=True) if any(own[1:])] for title, rows in tables.items()
    }
    return {title: [list(row) for row in zip(*own, strict=True)] for title, own in filled.items() if own}
