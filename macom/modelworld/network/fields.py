"""Reading single fields into numbers: what every kind of element needs in order to be resolved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from macom.modelworld import limits
from macom.modelworld.base import Value
from macom.modelworld.distributions import Distribution, Samples
from macom.modelworld.expressions.evaluation import NoParameter, count, evaluate, moderate
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.model import Model
from macom.modelworld.network.processes import probabilities
from macom.modelworld.network.resolved import DEFAULT_CLASS
from macom.modelworld.network.schedule import ResolvedSchedule, follows_the_schedule
from macom.modelworld.network.times import GeneralTime, Time, time_of
from macom.modelworld.problems import FieldError, ModelError, Problem, suggestion

ONE = Number(1.0)
_WHERE_SCHEDULED = (
    "and so can stand only in a Poisson rate, a number of servers, a speed, a weight or a condition. For a "
    "time that changes, give it a mean of 1 and divide the speed by the name."
)


class FieldReader(ABC):
    """Reads field after field. A faulty one is noted and stands in with a harmless value."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.problems: list[Problem] = []
        self.owner = Problem("")
        self.parameters: dict[str, float] = {}
        self.schedule: ResolvedSchedule | None = None
        self.classes = tuple(model.classes) or (DEFAULT_CLASS,)
        self.kinds: dict[str, str] = {name: element.kind for name, element in model.elements.items()}
        self.squared_phases = self.samples = self.mode_states = self.changes = 0

    @abstractmethod
    def state_expression(self, value: Value) -> Expression:
        """A value that may read the state. Raises FieldError."""

    @contextmanager
    def field(self, field: str) -> Iterator[None]:
        try:
            yield
        except FieldError as error:
            if isinstance(error, NoParameter) and self.schedule and error.name in self.schedule.values:
                error.args = (f"'{error.name}' follows the schedule, {_WHERE_SCHEDULED}",)
            path = f"{field}.{error.field}" if error.field else field
            self.problems.append(replace(self.owner, message=str(error), field=path))
        if len(self.problems) > limits.MAX_PROBLEMS or self.squared_phases > limits.MAX_SQUARED_PHASES:
            raise ModelError(self.problems)

    def pay_for(self, phases: int) -> None:
        """Count a distribution against the memory that all of them may take."""
        self.squared_phases += phases**2
        if self.squared_phases > limits.MAX_SQUARED_PHASES:
            raise FieldError("With this one, the model's distributions have too many phases. Use fewer.")

    def time(self, written: Distribution) -> Time:
        """A distribution in numbers, counted against the limits on all of them. Raises FieldError."""
        self.samples += len(written.values) if isinstance(written, Samples) else 0
        if isinstance(written, Samples) and self.samples > limits.MAX_SAMPLES:
            most = f"{limits.MAX_SAMPLES:,}"
            raise FieldError(f"With these, the model has over {most} samples. Use fewer.", "values")
        time = time_of(written, self.parameters)
        self.pay_for(0 if isinstance(time, GeneralTime) else time.order)
        return time

    def class_number(self, name: str | None, field: str) -> int | None:
        if name is None:
            return None
        with self.field(field):
            if name not in self.classes:
                cure = suggestion(name, self.model.classes) or " Add it to the model's classes."
                raise FieldError(f"There is no class '{name}'.{cure}")
            return self.classes.index(name)
        return None

    def count(self, value: Value, field: str, least: int = 0) -> int:
        with self.field(field):
            return count(value, self.parameters, least)
        return least

    def count_or_infinity(self, value: Value, field: str, least: int) -> float:
        with self.field(field):
            endless = evaluate(value, self.parameters) == math.inf
            return math.inf if endless else count(value, self.parameters, least)
        return math.inf

    def counts(
        self, written: Value | dict[str, Value], field: str, least: int, most: int
    ) -> dict[int, float]:
        """A count, or counts with their chances, as the probability of each."""
        with self.field(field):
            table = written if isinstance(written, dict) else {written: 1}
            sizes = [count(size, self.parameters, least, most) for size in table]
            shares, found = (
                probabilities(list(table.values()), self.parameters, len(sizes)),
                dict[int, float](),
            )
            for size, share in sorted(zip(sizes, shares.tolist(), strict=True)):
                if share:
                    found[size] = found.get(size, 0) + share
            return found
        return {1: 1.0}

    def condition(self, value: Value | None, field: str) -> Expression:
        with self.field(field):
            return ONE if value is None else self.state_expression(value)
        return ONE

    def in_every_interval(self, tree: Expression, check: Callable[[float], object]) -> None:
        """Check an expression that reads only the schedule. Raises FieldError."""
        if self.schedule and follows_the_schedule(tree):
            values = self.schedule.course_of(tree)
            for at in range(1, self.schedule.count + 1):
                try:
                    check(next(values))
                except FieldError as error:
                    raise FieldError(f"In interval {at}: {error}") from None

    def factor(self, value: Value, field: str) -> Expression:
        with self.field(field):
            tree = self.state_expression(value)
            if isinstance(tree, Number):
                moderate(tree.value, {}, or_zero=True)
            self.in_every_interval(tree, lambda value: moderate(value, {}, or_zero=True))
            return tree
        return ONE
