"""From the description of a parameter's range to its values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real

from macom.modelworld.base import Value
from macom.modelworld.editing.parameter_types import uses
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import check, parameter_values
from macom.modelworld.problems import FieldError, ModelError, suggestion
from macom.modelworld.studies import Axis

MAX_POINTS = 100_000
_USUAL_COUNT = 21


def number_text(number: float) -> str:
    return f"{number:.12g}"


def written(value: object) -> Value:
    """A value as a model file holds it. Text that is a number becomes one, and a whole one stays whole."""
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return written(kind(value))
            except (ValueError, OverflowError):
                continue
        return value.strip()
    if not isinstance(value, Real):
        raise ModelError(f"{value!r} is not a number. Give a number, or an expression as text.")
    if isinstance(value, Integral):
        return int(value)
    return float(value) if math.isfinite(value) else str(float(value))


def listed(text: str) -> list[str]:
    """The parts of a text between those commas that are not within brackets or back-quotes."""
    parts, depth, quoted = [""], 0, False
    for sign in text:
        quoted ^= sign == "`"
        depth += 0 if quoted else (sign == "(") - (sign == ")")
        if sign == "," and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += sign
    return [part.strip() for part in parts if part.strip()]


def axis_from(parameter: str, values: str | Iterable[object]) -> Axis:
    """An axis from numbers, or from text such as `1:10:19`, `0.01:1:9:log`, `1:10` or `1,2,5`."""
    if not isinstance(values, str):
        if not isinstance(values, Iterable):
            raise ModelError(f"Give the values of '{parameter}' as a list, or as text such as \"1:10:19\".")
        return Axis(parameter=parameter, values=[written(value) for value in values])
    if ":" not in values:
        return axis_from(parameter, listed(values))
    parts = [written(part) for part in values.split(":")]
    log = parts[-1] == "log"
    match parts[:-1] if log else parts:
        case [start, stop]:
            return Axis(parameter=parameter, start=start, stop=stop, log=log)
        case [start, stop, int(count)]:
            return Axis(parameter=parameter, start=start, stop=stop, count=count, log=log)
    raise ModelError(
        f"'{values}' is not a range for '{parameter}'. Write start:stop:count, as in 1:10:19, where count "
        "is the number of points; add :log for a constant ratio."
    )


def require_parameter(model: Model, name: str) -> None:
    if model.schedule and name in model.schedule.values and name not in model.parameters:
        raise ModelError(f"'{name}' follows the schedule. Size it, or vary a parameter that multiplies it.")
    if name not in model.parameters:
        cure = suggestion(name, model.parameters) or " Add it to the model first."
        raise ModelError(f"The model has no parameter '{name}'.{cure}")


def number_for(model: Model, parameter: str, value: Value) -> float:
    """What a value or an end of a range comes to, with the model's own parameters."""
    try:
        return evaluate(value, parameter_values(model) if isinstance(value, str) else {})
    except FieldError as error:
        raise ModelError(f"The value '{value}' for '{parameter}': {error}") from None


def refuses_fractions(model: Model, parameter: str, fractions: list[float]) -> bool:
    """Whether the model needs a whole number where it gets one of these. The first few are tried."""
    problems = (problem for each in fractions[:8] for problem in check(model, {parameter: each}))
    return uses(model)[parameter] == "count" and any("whole number" in own.message for own in problems)


def must_be_whole(model: Model, parameter: str) -> bool:
    """Whether the model refuses a fraction for this parameter, as it does for a number of servers."""
    value = parameter_values(model)[parameter]
    return refuses_fractions(model, parameter, [(value if math.isfinite(value) else 0) + 1 / math.pi])


@dataclass(frozen=True)
class Span:
    """The range within which a parameter is searched."""

    low: float
    high: float
    whole: bool

    @property
    def _in_ratio(self) -> bool:
        return 0 < 50 * self.low < self.high

    def at(self, share: float) -> float:
        """The value that lies so far along it. Across orders of magnitude, it is those that count."""
        if self._in_ratio:
            return math.exp((1 - share) * math.log(self.low) + share * math.log(self.high))
        return self.low + share * (self.high - self.low)

    def share(self, value: float) -> float:
        scale = math.log if self._in_ratio else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


def span_of(model: Model, name: str, first: Value, last: Value, whole: bool | None) -> Span:
    """If `whole` is None, the numbers are whole if both ends are written so. Raises ModelError."""
    require_parameter(model, name)
    low, high = sorted(number_for(model, name, end) for end in (first, last))
    if not math.isfinite(high - low):
        raise ModelError(f"The range of '{name}' has no end. Give two finite numbers.")
    whole = isinstance(first, int) and isinstance(last, int) if whole is None else whole
    if whole := whole or must_be_whole(model, name):
        low, high = float(math.ceil(low)), float(math.floor(high))
        if low > high:
            raise ModelError(f"The range of '{name}' holds no whole number. Widen it.")
    return Span(low, high, whole)


def values_of(model: Model, axis: Axis) -> list[float]:
    """The values in the order given, without repeats. Raises ModelError."""
    name = axis.parameter
    require_parameter(model, name)
    if axis.values and (axis.start, axis.stop, axis.count) != (None, None, None):
        raise ModelError(f"'{name}' has both a list of values and a range. Keep one of them.")
    if axis.values:
        return list(dict.fromkeys(number_for(model, name, value) for value in axis.values))
    if axis.start is None or axis.stop is None:
        raise ModelError(f"'{name}' has no values. Give a list, or a start and a stop.")
    start, stop = number_for(model, name, axis.start), number_for(model, name, axis.stop)
    if not math.isfinite(stop - start):
        raise ModelError(f"The range of '{name}' has no end. Give finite numbers, or list the values.")
    count = axis.count
    if count is None:
        in_steps = isinstance(axis.start, int) and isinstance(axis.stop, int) and not axis.log
        count = abs(round(stop - start)) + 1 if in_steps else _USUAL_COUNT
    if not 1 + (start != stop) <= count <= MAX_POINTS:
        raise ModelError(f"The range of '{name}' has {count:,} points. Ask for 2 to {MAX_POINTS:,}.")
    return _in_whole_steps(model, name, _spaced(name, start, stop, count, axis.log))


def _in_whole_steps(model: Model, name: str, values: list[float]) -> list[float]:
    """The nearest whole numbers within the range, if the model refuses the fractions."""
    fractions = [value for value in values if abs(value - round(value)) > 1e-9]
    if not refuses_fractions(model, name, fractions):
        return values
    low, high = math.ceil(min(values)), math.floor(max(values))
    if low > high:
        raise ModelError(f"The range of '{name}' holds no whole number. Widen it.")
    return list(dict.fromkeys(float(min(max(round(value), low), high)) for value in values))


def _spaced(name: str, start: float, stop: float, count: int, log: bool) -> list[float]:
    if start == stop:
        return [start]
    if not log:
        # In exact decimals, so that 0.1 to 0.5 passes through 0.3 itself.
        first, step = Fraction(repr(start)), (Fraction(repr(stop)) - Fraction(repr(start))) / (count - 1)
        return list(dict.fromkeys(float(first + at * step) for at in range(count)))
    if min(start, stop) <= 0:
        raise ModelError(f"A logarithmic range of '{name}' must lie above 0. Raise its lower end.")
    low, high = math.log(start), math.log(stop)
    inner = (math.exp(low + (high - low) * at / (count - 1)) for at in range(1, count - 1))
    return list(dict.fromkeys([start, *(float(f"{value:.12g}") for value in inner), stop]))
