"""Reading a model's schedule, and the checks of what follows it."""

import math
from collections.abc import Callable, Iterator

from macom.modelworld import limits
from macom.modelworld.base import Value
from macom.modelworld.expressions.evaluation import evaluate, moderate
from macom.modelworld.expressions.syntax import Expression, names_in
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds import READABLE
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.schedule import SCHEDULED, ResolvedSchedule
from macom.modelworld.problems import FieldError, Problem


def _numbers(written: list[Value], read: Callable[[Value], float]) -> tuple[float, ...]:
    found = []
    for at, value in enumerate(written, 1):
        try:
            found.append(read(value))
        except FieldError as error:
            raise FieldError(f"Interval {at}: {error}") from None
    return tuple(found)


def _require_one_each(entries: int, intervals: int) -> None:
    if entries != intervals:
        raise FieldError(f"It has {entries} entries for {intervals} intervals. Give one for each.")


def name_fault(model: Model, name: str) -> str:
    """Why a scheduled value cannot have this name, if it cannot."""
    element = model.elements.get(name)
    if not name.strip():
        return "The name is empty. Enter one."
    if name in model.parameters or (element and element.kind in READABLE):
        other = "parameter" if name in model.parameters or not element else element.kind
        return f"'{name}' is also the name of a {other}. Rename one of them."
    return ""


def read_schedule(fields: FieldReader) -> ResolvedSchedule | None:
    """A faulty part stands in as ones, so that what reads it is not blamed as well."""
    if (written := fields.model.schedule) is None:
        return None

    def finite(value: Value) -> float:
        if not math.isfinite(number := evaluate(value, fields.parameters)):
            raise FieldError(f"It is {number:g}. Enter a finite number.")
        return number

    intervals = written.intervals if 1 <= written.intervals <= limits.MAX_INTERVALS else 1
    durations = ones = (1.0,) * intervals
    values = dict.fromkeys(written.values, ones)
    if intervals != written.intervals or intervals * len(values) > limits.MAX_SCHEDULED_VALUES:
        with fields.field("schedule"):
            raise FieldError(
                f"It has {written.intervals:,} intervals and {len(values):,} names. Give from 1 to "
                f"{limits.MAX_INTERVALS:,} intervals, and {limits.MAX_SCHEDULED_VALUES:,} values at most."
            )
        return ResolvedSchedule((1.0,), written.repeat, dict.fromkeys(values, (1.0,)))
    with fields.field("schedule.durations"):
        if isinstance(written.durations, list):
            durations = _numbers(written.durations, lambda value: moderate(value, fields.parameters))
        else:
            durations = (moderate(written.durations, fields.parameters),) * intervals
    for name, own in written.values.items():
        with fields.field(f"schedule.values.{name}"):
            if fault := name_fault(fields.model, name):
                raise FieldError(fault)
            _require_one_each(len(own), intervals)
            values[name] = _numbers(own, finite)
    with fields.field("schedule.labels"):
        _require_one_each(len(written.labels) or intervals, intervals)
    return ResolvedSchedule(durations, written.repeat, values, tuple(written.labels))


def unread_values(network: Network) -> Iterator[Problem]:
    trees: list[Expression] = [tree for name in network.kinds for tree in network.expressions_of(name)]
    trees += [*network.measures.values(), *(tree for own in network.links for tree in (own.when, own.weight))]
    read = {node.customer_class for tree in trees for node in names_in(tree) if node.name == SCHEDULED}
    for name in network.schedule.values if network.schedule else ():
        if name not in read:
            message = "Nothing reads it. Write its name in a Poisson rate, a number of servers or a speed."
            yield Problem(message, field=f"schedule.values.{name}", severity="warning")
