"""The meaning of expressions: parameters are put in, and whatever is then constant is worked out."""

import math
import operator
from collections.abc import Callable, Mapping

from macom.modelworld.base import Value
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, parse
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.problems import FieldError, suggestion

_OPERATORS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "if": lambda condition, a, b: a if condition else b,
    "not": operator.not_,
    "neg": operator.neg,
}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "abs": abs,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "floor": lambda x: x // 1 if math.isfinite(x) else x,
    "ceil": lambda x: -(-x // 1) if math.isfinite(x) else x,
}


class NoValue(FieldError):
    """Well-formed arithmetic that has no result, such as a division by zero."""


class NoParameter(FieldError):
    """This `name` stands where only a parameter can."""

    def __init__(self, message: str, name: str) -> None:
        super().__init__(message)
        self.name = name


def apply(function: str, *values: float) -> float:
    """One operator or function on numbers. Raises NoValue."""
    try:
        result = float((_OPERATORS.get(function) or FUNCTIONS[function])(*values))
    except ZeroDivisionError:
        raise NoValue("The expression divides by zero. Change the divisor.") from None
    except (OverflowError, ValueError):
        result = math.nan
    if math.isnan(result):
        shown = " and ".join(f"{value:g}" for value in values)
        raise NoValue(f"'{function}' has no finite value for {shown}. Change the expression.")
    return result


def tree_of(value: Value) -> Expression:
    """The tree of a field's value."""
    if isinstance(value, str):
        return parse(value)
    try:
        number = float(value)
    except OverflowError:
        raise FieldError("The number is too large.") from None
    except TypeError:
        raise FieldError("Give a number, or an expression as text.") from None
    if math.isnan(number):
        raise FieldError("The value is not a number.")
    return Number(number)


def check_call(call: Call) -> None:
    """Raise FieldError unless this is an operator or a known function, rightly called."""
    if call.function in _OPERATORS:
        return
    if call.function not in FUNCTIONS:
        raise FieldError(
            f"There is no function '{call.function}' here.{suggestion(call.function, FUNCTIONS)}"
        )
    if call.function not in ("min", "max") and len(call.arguments) != 1:
        raise FieldError(f"{call.function}() takes one argument. Write decimals with a point.")


def decided(function: str, first: float) -> int | None:
    """Which argument of `if`, `and` or `or` gives the result, if the first settles that."""
    if function == "if":
        return 1 if first else 2
    return 0 if (function == "and" and not first) or (function == "or" and first) else None


def bind(tree: Expression, look_up: Callable[[Name], Expression]) -> Expression:
    """The tree with each name replaced by what `look_up` gives, and constant parts folded."""
    if isinstance(tree, Number):
        return tree
    if isinstance(tree, Name):
        return look_up(tree)
    check_call(tree)
    arguments = tuple(bind(argument, look_up) for argument in tree.arguments)
    first = arguments[0]
    if isinstance(first, Number) and (chosen := decided(tree.function, first.value)) is not None:
        return arguments[chosen] if chosen else Number(float(bool(first.value)))
    values = [argument.value for argument in arguments if isinstance(argument, Number)]
    if len(values) == len(arguments):
        try:
            return Number(apply(tree.function, *values))
        except NoValue:
            pass  # it may lie in a branch that is never taken
    return Call(tree.function, arguments)


def compute(tree: Expression, leaf: Callable[[Name | Call], float]) -> float:
    """The value of a tree; `leaf` gives that of names and of functions unknown here."""
    if isinstance(tree, Number):
        return tree.value
    if isinstance(tree, Name) or not (tree.function in _OPERATORS or tree.function in FUNCTIONS):
        return leaf(tree)
    first = compute(tree.arguments[0], leaf)
    chosen = decided(tree.function, first)
    if chosen is not None:
        return compute(tree.arguments[chosen], leaf) if chosen else float(bool(first))
    return apply(tree.function, first, *[compute(argument, leaf) for argument in tree.arguments[1:]])


def evaluate(value: Value, parameters: Mapping[str, float]) -> float:
    """The number that a field stands for. Raises FieldError."""

    def look_up(name: Name) -> Expression:
        if name.name not in parameters or name.customer_class or name.figure:
            cure = suggestion(name.name, parameters) or " Add it to the parameters, or enter a number."
            message = f"'{name.name}' is not a parameter, and only parameters can be used here.{cure}"
            raise NoParameter(message, name.name)
        return Number(parameters[name.name])

    return compute(bind(tree_of(value), look_up), lambda _: math.nan)


def positive(value: Value, parameters: Mapping[str, float], *, or_zero: bool = False) -> float:
    """A finite number above 0, or from 0 on."""
    number = evaluate(value, parameters)
    if not 0 <= number < math.inf or (number == 0 and not or_zero):
        raise FieldError(
            f"It is {number:g}. Enter a finite number {'of 0 or more' if or_zero else 'above 0'}."
        )
    return number


def moderate(value: Value, parameters: Mapping[str, float], *, or_zero: bool = False) -> float:
    """A rate, time or factor that can be inverted, and multiplied by another, without overflow."""
    number = positive(value, parameters, or_zero=or_zero)
    if number and not 1e-150 <= number <= 1e150:
        raise FieldError(f"It is {number:g}. Choose units that keep it within 1e-150 to 1e150.")
    return number


def count(value: Value, parameters: Mapping[str, float], least: int = 0, most: int = MAX_COUNT) -> int:
    """A whole number within limits."""
    number = evaluate(value, parameters)
    if not least - 1e-9 <= number <= most + 1e-9:
        raise FieldError(f"It is {number:g}. Enter a whole number from {least} to {most:,}.")
    if abs(number - round(number)) > 1e-9:
        raise FieldError(f"It is {number:.12g}. Enter a whole number, or round it with floor() or ceil().")
    return round(number)
