"""A what-if analysis as a parameter, on which some of the model's numbers depend, and a sweep of it."""

import math
from typing import Any, TypeVar

from macom.exchange.jmt.reading.document import JmtModel, Refusal, number
from macom.exchange.jmt.reading.times import rounded
from macom.modelworld.base import Part, Value
from macom.modelworld.distributions import MAP, MMPP, Exponential, General, Poisson
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.network.processes import process_of
from macom.modelworld.network.times import time_of
from macom.modelworld.problems import FieldError, Problem
from macom.modelworld.studies import Axis, Study, SweepStudy

T = TypeVar("T", bound=Part)
_RATES, _TIMES = ("rate", "rates", "T", "Q", "D0", "D1"), ("mean", "value", "low", "high", "sd", "minimum")
_MOST_STEPS = 1000
_ARRIVALS, _SERVICE, _CUSTOMERS, _MIX = (
    "arrival rates",
    "service times",
    "number of customers",
    "population mix",
)


def _stretched(time: T, factor: str) -> T:
    """The same shape, so many times as long."""

    def by(value: Any, sign: str) -> Any:
        if isinstance(value, list):
            return [by(entry, sign) for entry in value]
        return value and f"{value} {sign} ({factor})"

    return time.model_copy(
        update={key: by(own, "/" if key in _RATES else "*") for key, own in time if key in _RATES + _TIMES}
    )


def _mean(time: Any) -> float:
    general = isinstance(time, General)
    return time_of(time, {}).mean if general else 1 / process_of(time, {}).rate


class WhatIf:
    """Each of the model's times is passed through this, which puts the parameter in where it belongs."""

    def __init__(self, document: JmtModel) -> None:
        self.document = document
        self.parameters: dict[str, Value] = {}
        self.populations: dict[str, tuple[str, float]] = {}  # of classes: an expression, and its most
        self._axis: Axis | None = None
        study = document.root.find("jmodel/parametric[@enabled='true']")
        self._fields = {own.get("name"): own.get("value", "") for own in (() if study is None else study)}
        self._kind, self._class = self._fields.get("Type", "").lower(), self._fields.get("Class", "")
        self._single = self._fields.get("Is single class") != "false"
        try:
            self._to = number(self._fields.get("To"), "To")
            self._steps = min(max(int(number(self._fields.get("Steps"), "Steps")), 2), _MOST_STEPS)
            self._from = number(self._fields["From"], "From") if "From" in self._fields else None
        except Refusal:
            self._kind = ""
        closed = {c: own.customers for c, own in document.classes.items() if own.closed}
        if self._kind == _CUSTOMERS and 0 <= self._to < 1e9:
            self._vary_population({c: n for c, n in closed.items() if c == self._class or not self._single})
        elif self._kind == _MIX and len(closed) == 2 and self._class in closed:
            self._vary_mix(closed)

    def _add(self, wanted: str, value: float, **values: Any) -> str:
        if self._axis is None:
            name = self.document.fresh_name(wanted)
            self.parameters[name], self._axis = value, Axis(parameter=name, **values)
        return quoted(self._axis.parameter)

    def _add_range(self, wanted: str, value: float) -> str:
        start = value if self._from is None else self._from
        return self._add(wanted, value, start=start, stop=self._to, count=self._steps)

    def _vary_population(self, jobs: dict[str, float]) -> None:
        """Several classes keep their proportions, so only some totals are possible."""
        total = int(sum(jobs.values()))
        if not jobs or not (total or len(jobs) == 1):
            return
        unit = total // (math.gcd(*map(int, jobs.values())) or 1) if len(jobs) > 1 else 1
        count = max(int(self._to - total) // max(unit, 1), 0)
        values = sorted({total + unit * (count * step // (self._steps - 1)) for step in range(self._steps)})
        name = self._add("customers", total, values=values)
        for c, n in jobs.items():
            if n or len(jobs) == 1:
                self.populations[c] = name if n == total else f"{name} * {n} / {total}", values[-1]

    def _vary_mix(self, jobs: dict[str, float]) -> None:
        total, (other,) = sum(jobs.values()), jobs.keys() - {self._class}
        first, last = (min(max(share, 0), 1) * total for share in (self._from or 0, self._to))
        steps = (math.floor((last - first) * step / (self._steps - 1) + 0.5) for step in range(self._steps))
        values = list(dict.fromkeys(math.floor(first + 0.5) + step for step in steps))
        name = self._add("customers", jobs[self._class], values=values)
        self.populations = {self._class: (name, total), other: (f"{total} - {name}", total)}

    def _varied(self, time: T, c: str, of_rate: bool) -> T:
        if not self._single:
            percent = self._add_range("arrival_percent" if of_rate else "service_percent", 100)
            return _stretched(time, f"100 / {percent}" if of_rate else f"{percent} / 100")
        if c != self._class or self._axis is not None:
            return time
        try:
            mean = _mean(time)
            value = rounded(1 / mean if of_rate else mean)
        except (FieldError, ArithmeticError, Refusal):
            return time
        name = self._add_range("arrival_rate" if of_rate else "service_time", value)
        if type(time) in (Poisson, Exponential):
            return time.model_copy(update={"rate": name if of_rate else f"1 / {name}"})
        return _stretched(time, f"{value} / {name}" if of_rate else f"{name} / {value}")

    def arrivals(self, arrivals: T, c: str) -> T:
        has_mean = not isinstance(arrivals, MAP | MMPP)
        return self._varied(arrivals, c, True) if self._kind == _ARRIVALS and has_mean else arrivals

    def service(self, time: T, node: str, c: str) -> T:
        meant = self._kind == _SERVICE and node == self._fields.get("Station")
        return self._varied(time, c, False) if meant else time

    def studies(self) -> list[Study]:
        """To be asked for last."""
        if self._axis is not None:
            return [SweepStudy(title="What-if analysis", vary=[self._axis])]
        if self._fields:
            what = self._fields.get("Type", "")[:60]
            message = (
                f"The what-if analysis of '{what}' was left out. Give the model a parameter, and sweep it."
            )
            self.document.problems.append(Problem(message, severity="warning"))
        return []
