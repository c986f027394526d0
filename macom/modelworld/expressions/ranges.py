"""What values an expression can take, by interval arithmetic."""

import math
from collections.abc import Callable
from itertools import product

from macom.modelworld.expressions.evaluation import NoValue, apply
from macom.modelworld.expressions.syntax import COMPARISONS, Call, Expression, Name, names_in

Interval = tuple[float, float]

ANY: Interval = (-math.inf, math.inf)
TRUE, FALSE, EITHER = (1.0, 1.0), (0.0, 0.0), (0.0, 1.0)


def truth_of(interval: Interval) -> Interval:
    low, high = interval
    return TRUE if low > 0 or high < 0 else FALSE if low == high == 0 else EITHER


def _negation(truth: Interval) -> Interval:
    return 1 - truth[1], 1 - truth[0]


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def compared(sign: str, difference: Interval) -> Interval:
    if sign in ("==", "!="):
        return truth_of(difference) if sign == "!=" else _negation(truth_of(difference))
    verdicts = [apply(sign, end, 0) for end in difference]
    return min(verdicts), max(verdicts)


def _or_infinite(function: Callable[..., float], *numbers: float) -> float:
    try:
        return function(*numbers)
    except OverflowError:
        return -math.inf if numbers[0] < 0 and numbers[-1] % 2 else math.inf


def _combined(function: str, parts: list[Interval]) -> Interval:
    a, b = parts[0], parts[-1]
    match function:
        case "+":
            return a[0] + b[0], a[1] + b[1]
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "neg":
            return -a[1], -a[0]
        case "*":
            return _product(a, b)
        case "/" if b[0] > 0 or b[1] < 0:
            return _product(a, (1 / b[1], 1 / b[0]))
        case "not":
            return _negation(truth_of(a))
        case "and" | "or":
            return _combined("min" if function == "and" else "max", [truth_of(a), truth_of(b)])
        case "if":
            branches = [parts[1]] * (truth_of(a) != FALSE) + [b] * (truth_of(a) != TRUE)
            return min(low for low, _ in branches), max(high for _, high in branches)
        case "abs":
            return max(a[0], -a[1], 0), max(-a[0], a[1])
        case "exp":
            return _or_infinite(math.exp, a[0]), _or_infinite(math.exp, a[1])
        case "min" | "max" | "floor" | "ceil" | "sqrt" | "log":
            return apply(function, *(low for low, _ in parts)), apply(function, *(high for _, high in parts))
        case "^" if (
            a[0] > 0
            or (a[0] == 0 and b[0] >= 0)
            or (b[0] == b[1] and b[0] % 1 == 0 and (b[0] > 0 or a[1] < 0))
        ):
            bases = (*a, 0.0) if a[0] < 0 < a[1] else a
            corners = [_or_infinite(math.pow, x, y) for x in bases for y in b]
            return min(corners), max(corners)
    return ANY


def of_call(function: str, parts: list[Interval]) -> Interval:
    try:
        if function in COMPARISONS:
            return compared(function, of_call("-", parts))
        low, high = _combined(function, parts)
    except NoValue:
        return ANY
    return ANY if math.isnan(low) or math.isnan(high) else (low, high)


class Box:
    """The states in which each name lies in its range. `intervals` keeps those that have been worked out."""

    def __init__(self, range_of: Callable[[Name], Interval]) -> None:
        self.range_of = range_of
        self.intervals: dict[Expression, Interval] = {}

    def interval(self, tree: Expression) -> Interval:
        """Limits on the expression's value. They are safe, though not always the narrowest."""
        if isinstance(tree, Call):
            found = of_call(tree.function, [self.interval(part) for part in tree.arguments])
        else:
            found = self.range_of(tree) if isinstance(tree, Name) else (tree.value, tree.value)
        self.intervals[tree] = found
        return found

    def largest(self, tree: Expression) -> float:
        """A limit on the expression's size."""
        low, high = self.interval(tree)
        if (size := max(-low, high)) < math.inf:
            return size
        # Intervals cannot see that a condition guards a division, so the corners must tell.
        names = list(dict.fromkeys(names_in(tree)))
        ranges = [{low, min(low + 1, high), high} for low, high in map(self.range_of, names)]
        corners = (
            {name: (n, n) for name, n in zip(names, corner, strict=True)}
            for corner in (product(*ranges) if len(names) < 7 else ())
        )
        values = (Box(corner.__getitem__).interval(tree) for corner in corners)
        return max((abs(low) for low, high in values if low == high), default=math.inf)
