"""Which value a sizing tries next, given the points that it has.

It climbs a ladder of values from the low end, where models are small. It then closes in on the first
change from missing the goal to meeting it, seen from the end that is preferred. Nothing is assumed to be
monotone: between two misses it also looks if they miss different conditions, or come nearest to one.
Among simulated points it only halves, stops where noise hides the change, and finds how far the doubt goes.
"""

import math
from collections.abc import Callable, Iterator
from itertools import chain, pairwise

from macom.analysis.studies.goals import Goal
from macom.analysis.studies.points import TOO_LARGE, Point

DIGITS = 8
# Beyond the answer, a rung serves only to see whether the goal is monotone, and is not worth a large chain.
CHEAP_STATES = 20_000
_FEW_VALUES = 64
_SIMULATED_BEYOND = 2


def _to_unit(value: float, most: float) -> float:
    """Rounded to the largest power of ten that is no more than `most`."""
    return round(value, -math.floor(math.log10(most)))


def _is_out_of_sight(point: Point) -> bool:
    """Whether it was simulated to the end, and yet is not known."""
    return bool(point.cause) and not point.exact


class Search:
    """`seen` has the points by value, in the order tried. `states(value)` estimates the size of one.

    `precision` is that of a simulation.
    """

    def __init__(
        self,
        goal: Goal,
        ends: tuple[float, float],
        whole: bool,
        largest: bool,
        states: Callable[[float], float],
        precision: float,
    ) -> None:
        self.goal, (self.low, self.high), self.whole, self.largest = goal, ends, whole, largest
        self._states, self.precision = states, precision
        self.seen: dict[float, Point] = {}
        self._climbed = False

    def in_order(self) -> list[float]:
        """The values tried, the most preferred first."""
        return sorted(self.seen, reverse=self.largest)

    def is_met(self, value: float) -> bool:
        return self.goal.is_met(self.seen[value])

    def best(self) -> float | None:
        return next(filter(self.is_met, self.in_order()), None)

    def is_in_doubt(self, value: float) -> bool:
        return self.goal.is_in_doubt(self.seen[value])

    def doubtful_run(self, best: float) -> tuple[list[float], float | None, float | None]:
        """The values in doubt next to the answer, most preferred first; and those before and after them."""
        order = self.in_order()
        first = last = order.index(best)
        while first and self.is_in_doubt(order[first - 1]):
            first -= 1
        while last < len(order) and self.is_in_doubt(order[last]):
            last += 1
        return order[first:last], order[first - 1] if first else None, next(iter(order[last:]), None)

    def is_noisy(self, best: float) -> bool:
        """Whether the answer, or the miss next to it, was simulated."""
        order = self.in_order()
        return not all(self.seen[value].exact for value in order[: order.index(best) + 1][-2:])

    def neighbours(self, value: float) -> list[float]:
        """The value and those around it, within the range."""
        if self.whole:
            around = [value + step for step in range(-2, 3)]
        elif self.is_noisy(value):
            run, before, after = self.doubtful_run(value)
            around = [each for each in {value, *run, before, after} if each is not None]
        else:
            size = abs(value) or (self.high - self.low) / 10
            around = [value, *(float(f"{value + size * step:.4g}") for step in (-0.1, -0.01, 0.01, 0.1))]
        return sorted(each for each in around if self.low <= each <= self.high)

    def values(self) -> Iterator[float]:
        """The values to try. The caller puts each into `seen` before it asks for the next."""
        if not self._climbed:
            yield from self._climb()
            self._climbed = True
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
        affordable, beyond = math.inf, 0
        for value in self._ladder():
            if (
                not self.whole
                and self.low < value < self.high
                and not all(p.exact for p in self.seen.values())
            ):
                value = _to_unit(value, min(value - self.low, self.high - value) / 8)
            if affordable < math.inf and self._states(value) > affordable:
                return
            yield value
            point, best = self.seen[value], self.best()
            if _is_out_of_sight(point):
                return  # each such point takes all the time that is allowed
            if best is not None and not (self.largest and best == value):
                beyond += value != best and not point.exact
                if point.cause or beyond == _SIMULATED_BEYOND:
                    return  # further on, points cost much and tell little
                affordable = max(CHEAP_STATES, 2 * self._states(best))
            else:
                affordable, beyond = math.inf, 0
            if point.cause == TOO_LARGE and self._states(self.high) > self._states(value):
                return

    def _next(self) -> float | None:
        order, best = self.in_order(), self.best()
        wanted = order if best is None else order[: order.index(best) + 1]
        for a, b in pairwise(wanted):
            if (b == best or self._may_hide(a, b)) and (value := self._between(a, b)) is not None:
                return value
        if best is not None:
            untried = (value for value in self.neighbours(best) if value not in self.seen)
            return next(chain(untried, self._edges_of_doubt(best)), None)
        if any(map(_is_out_of_sight, self.seen.values())):
            return None
        return next((value for value in self._last_resorts(order) if value is not None), None)

    def _edges_of_doubt(self, best: float) -> Iterator[float]:
        """Values that bring the first sure ones nearer, until they are no further than the doubt is wide."""
        run, before, after = self.doubtful_run(best)
        for inner, outer in ((run[0], before), (run[-1], after)) if run else ():
            wide = outer is not None and abs(outer - inner) > 1.01 * abs(run[-1] - run[0])
            if outer is not None and wide and (value := self._coarsely_between(inner, outer)) is not None:
                yield value

    def _coarsely_between(self, a: float, b: float) -> float | None:
        """A round value, unless the two are as close as simulation can tell."""
        first, second = self.seen[a], self.seen[b]
        if self.whole:
            return self._halfway(a, b)
        if self.is_in_doubt(a) and self.is_in_doubt(b):
            return None
        # Next to an overload, or to what is not known, points are dear.
        middle = self._halfway(a, b, self.precision / (1 if first.cause or second.cause else 100))
        if middle is None or abs(a - b) < 1e-9 * (self.high - self.low):
            return None
        return _to_unit(middle, min(abs(middle - a), abs(middle - b)))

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
                    here, there = self.seen[nearest], self.seen[other]
                    in_dip = len(sides) == 2 and condition.gain(there, here) > 1e-6
                    if (other not in judged or in_dip) and here.exact:
                        yield self._halfway(nearest, other, 1e-3)
                    elif (other not in judged or in_dip) and self._halfway(nearest, other, 0.05) is not None:
                        yield self._coarsely_between(nearest, other)
        # Whole numbers are few, so the edge of what can be solved is found exactly.
        for a, b in pairwise(order) if self.whole else ():
            if (a in judged) != (b in judged):
                yield self._halfway(a, b)
        if self.whole and self.high - self.low < _FEW_VALUES:
            untried = (float(v) for v in range(int(self.low), int(self.high)) if v not in self.seen)
            yield from sorted((v for v in untried if self._states(v) <= CHEAP_STATES), reverse=self.largest)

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
        if not (self.seen[a].exact and self.seen[b].exact):
            return self._coarsely_between(a, b)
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
