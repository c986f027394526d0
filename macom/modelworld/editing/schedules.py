"""Edits of a schedule. Each keeps an entry for every interval in every column."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.renaming import rename_scheduled
from macom.modelworld.model import Model, Schedule

T = TypeVar("T")


def _filled(entries: Sequence[T], count: int, blank: T) -> list[T]:
    return [*entries[:count], *[entries[-1] if entries else blank] * (count - len(entries))]


def durations_of(schedule: Schedule) -> list[Value]:
    own = schedule.durations
    return own if isinstance(own, list) else [own] * schedule.intervals


def resized(schedule: Schedule, count: int) -> Schedule:
    """New intervals repeat the last one."""
    labels = schedule.labels and [*schedule.labels[:count], *[""] * (count - len(schedule.labels))]
    return changed(
        schedule,
        durations=_filled(durations_of(schedule), count, 1),
        values={name: _filled(own, count, 0) for name, own in schedule.values.items()},
        labels=labels,
    )


def without_rows(schedule: Schedule, rows: range) -> Schedule:
    def rest(entries: list[T]) -> list[T]:
        return [own for at, own in enumerate(entries) if at not in rows]

    values = {name: rest(own) for name, own in schedule.values.items()}
    return changed(
        schedule, durations=rest(durations_of(schedule)), values=values, labels=rest(schedule.labels)
    )


def tidied(schedule: Schedule) -> Schedule | None:
    """As a file holds it: equal lengths once, and no empty labels. Without values there is no schedule."""
    durations = durations_of(schedule)
    lengths = durations[0] if len(set(map(repr, durations))) == 1 else durations
    labels = schedule.labels if any(schedule.labels) else []
    return changed(schedule, durations=lengths, labels=labels) if schedule.values else None


def with_schedule(model: Model, schedule: Schedule | None, renamed: Mapping[str, str]) -> Model:
    """`renamed` has the new names of old values, which expressions follow. Raises FieldError."""
    # By way of other names, since two may have been exchanged.
    moves = {old: new for old, new in renamed.items() if old != new}
    for at, old in enumerate(moves):
        model = rename_scheduled(model, old, f"\1{at}")
    if model.schedule:
        values = {name: own for name, own in model.schedule.values.items() if name not in moves.values()}
        model = changed(model, schedule=changed(model.schedule, values=values))
    for at, new in enumerate(moves.values()):
        model = rename_scheduled(model, f"\1{at}", new)
    return changed(model, schedule=schedule)


def joined_schedules(own: Schedule | None, other: Schedule | None) -> Schedule | None:
    """The other's values are added if they have the same intervals. Those that there are already stay."""
    if own is None or other is None or durations_of(own) != durations_of(other):
        return own or other
    return changed(own, values={**own.values, **other.values, **own.values})
