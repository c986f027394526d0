"""A schedule in numbers: its intervals, and the value that each of its names has in them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from macom.modelworld.expressions.evaluation import bind, compute
from macom.modelworld.expressions.syntax import Expression, Name, Number, names_in

SCHEDULED = "\0"
"""A resolved expression reads a scheduled value as this name with the value's own in brackets, since a source
or a sink may be called the same."""


def scheduled(name: str) -> Name:
    return Name(SCHEDULED, name)


def follows_the_schedule(tree: Expression) -> bool:
    """Whether it reads the schedule, and nothing else."""
    return {node.name for node in names_in(tree)} == {SCHEDULED}


def put_in(tree: Expression, values: Mapping[str, float]) -> Expression:
    """The expression while the schedule has these values."""
    return bind(
        tree, lambda name: Number(values[name.customer_class or ""]) if name.name == SCHEDULED else name
    )


@dataclass(frozen=True)
class ResolvedSchedule:
    """Intervals are numbered from 0. Counting goes on past the last: round again, or with the last values."""

    durations: tuple[float, ...]
    repeat: bool
    values: dict[str, tuple[float, ...]]
    labels: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(self.durations)

    @cached_property
    def starts(self) -> tuple[float, ...]:
        """Of each interval, and then the end of the last."""
        return tuple(accumulate(self.durations, initial=0.0))

    @property
    def period(self) -> float:
        return self.starts[-1]

    def label(self, interval: int) -> str:
        return (self.labels and self.labels[interval]) or str(interval + 1)

    def place_of(self, interval: int) -> int:
        return interval % self.count if self.repeat else min(interval, self.count - 1)

    def values_in(self, interval: int) -> dict[str, float]:
        return {name: own[self.place_of(interval)] for name, own in self.values.items()}

    def course_of(self, tree: Expression) -> Iterator[float]:
        """The value in each interval of an expression that reads nothing else. Raises NoValue."""
        for interval in range(self.count):
            yield compute(put_in(tree, self.values_in(interval)), lambda _: math.nan)

    def mean_of(self, tree: Expression) -> float:
        """Over all the intervals, by their lengths."""
        pairs = zip(self.course_of(tree), self.durations, strict=True)
        return math.fsum(value * duration for value, duration in pairs) / self.period
