"""Which value a sizing tries next, given the points that it has.

It climbs a ladder of values from the low end, where models are small. It then closes in on the first
change from missing the goal to meeting it, seen from the end that is preferred. Nothing is assumed to be
monotone: between two misses it also looks if they miss different conditions, or come nearest to one.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from macom.analysis.studies.goals import Goal
from macom.analysis.studies.points import TOO_LARGE, Point

DIGITS = 8
# Beyond the answer, a rung serves only to see whether the goal is monotone, and is not worth a large chain.
_CHEAP_STATES = 20_000
_FEW_VALUES = 64


class Search:
    """`seen` has the points by value, in the order tried. `states(value)` estimates the size of one."""

    def __init__(
        self,
        goal: Goal,
        ends: tuple[float, float],
        whole: bool,
        largest: bool,
        states: Callable[[float], float],
    ) -> None:
        self.goal, (self.low, self.high), self.whole, self.largest = goal, ends, whole, largest
        self._states = states
        self.seen: dict[float, Point] = {}

    def in_order(self) -> list[float]:
        """The values tried, the most preferred first."""
        return sorted(self.seen, reverse=self.largest)

    def is_met(self, value: float) -> bool:
        return self.goal.is_met(self.seen[value])

    def best(self) -> float | None:
        return next(filter(self.is_met, self.in_order()), None)

    def neighbours(self, value: float) -> list[float]:
        """The value and those around it, within the range."""
        if self.whole:
            around = [value + step for step in range(-2, 3)]
        else:
            size = abs(value) or (self.high - self.low) / 10
            around = [value, *(float(f"{value + size * step:.4g}") for step in (-0.1, -0.01, 0.01, 0.1))]
        return sorted(each for each in around if self.low <= each <= self.high)

    def values(self) -> Iterator[float]:
        """The values to try. The caller puts each into `seen` before it asks for the next."""
        yield from self._climb()
        while (value := self._next()) is not None:
            yield value

    def _rounded(self, value: float) -> float:
        return float(round(value)) if self.whole else float(f"{value:.{DIGITS}g}")

    def _ladder(self) -> list[float]:
        span = self.high - self.low
        doubling = [2.0**k for k in range(int(span).bit_length())] if self.whole else [span / 512, span / 64]
        inner = (self.low + step for step in (*doubling, *(span * k / 8 for k in range(1, 8))))
        return sorted(
            {self.low, self.high, *(v for v in map(self._rounded, inner) if self.low < v < self.high)}
        )

    def _climb(self) -> Iterator[float]:
        affordable = math.inf
        for value in self._ladder():
            if affordable < math.inf and self._states(value) > affordable:
                return
            yield value
            point, best = self.seen[value], self.best()
            if best is not None and not (self.largest and best == value):
                if point.cause:
                    return  # further on, failures cost much and tell nothing
                affordable = max(_CHEAP_STATES, 2 * self._states(best))
            else:
                affordable = math.inf
            if point.cause == TOO_LARGE and self._states(self.high) > self._states(value):
                return

    def _next(self) -> float | None:
        order, best = self.in_order(), self.best()
        wanted = order if best is None else order[: order.index(best) + 1]
        for a, b in pairwise(wanted):
            if (b == best or self._may_hide(a, b)) and (value := self._between(a, b)) is not None:
                return value
        if best is not None:
            return next((value for value in self.neighbours(best) if value not in self.seen), None)
        return next((value for value in self._last_resorts(order) if value is not None), None)

    def _may_hide(self, a: float, b: float) -> bool:
        """Whether each condition holds at one of two values, so that all may hold between them."""
        first, second = self.goal.holding(self.seen[a]), self.goal.holding(self.seen[b])
        return bool(first and second and all(x or y for x, y in zip(first, second, strict=True)))

    def _last_resorts(self, order: list[float]) -> Iterator[float | None]:
        """Where else to look before saying that no value will do."""
        judged = {value: holding for value in order if (holding := self.goal.holding(self.seen[value]))}
        for number, condition in enumerate(self.goal.conditions):
            margins = {v: m for v in judged if (m := condition.margin(self.seen[v])) is not None}
            if not judged or any(holding[number] for holding in judged.values()):
                continue
            # Around the nearest miss only: close to an overload, points are dear.
            for nearest in [max(margins, key=margins.__getitem__)] if margins else judged:
                at = order.index(nearest)
                sides = [v for v in order[max(at - 1, 0) : at + 2] if v != nearest]
                for other in sorted(sides, key=lambda v: -abs(v - nearest)):
                    in_dip = len(sides) == 2 and margins.get(other, 0) < margins.get(nearest, 0) - 1e-6
                    if other not in judged or in_dip:
                        yield self._halfway(nearest, other, 1e-3)
        # Whole numbers are few, so the edge of what can be solved is found exactly.
        for a, b in pairwise(order) if self.whole else ():
            if (a in judged) != (b in judged):
                yield self._halfway(a, b)
        if self.whole and self.high - self.low < _FEW_VALUES:
            untried = (float(v) for v in range(int(self.low), int(self.high)) if v not in self.seen)
            yield from sorted((v for v in untried if self._states(v) <= _CHEAP_STATES), reverse=self.largest)

    def _halfway(self, a: float, b: float, closest: float = 0.0) -> float | None:
        a, b = sorted((a, b))
        span = self.high - self.low
        floor = 0 if self.whole else max(closest * max(abs(a), abs(b), 1e-6 * span), 1e-15 * span)
        # Across orders of magnitude, it is those that are halved.
        least = b / 64 if a == 0 and not self.whole else a
        middle = self._rounded(math.sqrt(least) * math.sqrt(b) if 0 < 8 * least < b else (a + b) / 2)
        return middle if a < middle < b and b - a > floor else None

    def _between(self, a: float, b: float) -> float | None:
        """By the secant rule, safeguarded by halving as in Brent's method."""
        middle, guess = self._halfway(a, b), self._secant(a)
        if middle is None or guess is None or not min(a, b) <= guess <= max(a, b):
            return middle
        step = 1 if self.whole else 10.0 ** (math.floor(math.log10(abs(guess) or 1)) + 1 - DIGITS)
        guess = self._rounded(min(max(guess, min(a, b) + step), max(a, b) - step))
        return guess if min(a, b) < guess < max(a, b) else middle

    def _secant(self, missed: float) -> float | None:
        """Where the last two points put the limit of a condition that is missed, if the steps shrink."""
        holding = self.goal.holding(self.seen[missed])
        if holding is None or len(self.seen) < 3:
            return None
        *_, oldest, older, newer = self.seen
        condition = self.goal.conditions[holding.index(False)]
        first, second = condition.margin(self.seen[older]), condition.margin(self.seen[newer])
        if first is None or second is None or first == second:
            return None
        if min(older, newer) > 0:
            # Losses and delays go much like powers of a parameter.
            power = second / (second - first)
            guess = newer * math.exp(min(power * math.log(older / newer), 100))
        else:
            guess = newer - second * (newer - older) / (second - first)
        return guess if abs(guess - newer) < abs(older - oldest) / 2 else None
