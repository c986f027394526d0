"""Which points an optimisation tries.

It scans a lattice, ever finer, and descends from its best point. If all parameters are whole numbers, it then
solves every point that the objective's formula cannot rule out, provided that they are few enough. Only
that proves an optimum: nothing is assumed to be convex or monotone.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice, product

import numpy as np

from macom.analysis.studies.axes import Span
from macom.analysis.studies.dimensioning.search import CHEAP_STATES, DIGITS
from macom.analysis.studies.goals import Goal
from macom.analysis.studies.optimising.outlook import Outlook, Ranges, Values
from macom.analysis.studies.points import Point

Rank = tuple[int, float]
"""Lower is better: a point that meets the goal, by its cost; one that misses it, by how far; the rest."""

MEETS, MISSES, FAILS = range(3)
_USUAL_POINTS = 2_000
_SIMULATED_WEIGHT, _HEAVIEST, _STATES_PER_POINT = 20, 10, 2_000
_LARGEST_LATTICE, _MOST_DIVISIONS = 250, 32
_ROUGH, _FINE, _NOISY = 1e-4, 1e-9, 1e-2  # the last steps, as shares of a range


class _Spent(Exception):
    """No more points may be solved."""


class Search:
    """`seen` has the points in the order tried. `cost(point)` is to be small, and None if it has no value."""

    def __init__(
        self,
        spans: Sequence[Span],
        goal: Goal,
        outlook: Outlook,
        cost: Callable[[Point], float | None],
        states: Callable[[Values], float],
        most_points: int | None,
    ) -> None:
        self.spans, self._goal, self._outlook, self._cost, self._states = spans, goal, outlook, cost, states
        self._whole = [at for at, span in enumerate(spans) if span.whole]
        self._real = [at for at, span in enumerate(spans) if not span.whole and span.low < span.high]
        self._by_count, self._allowed, self._used = bool(most_points), most_points or _USUAL_POINTS, 0.0
        self.seen: dict[Values, Point] = {}
        self.best: Values | None = None
        self.is_exhaustive = self.is_cut_short = False

    @property
    def is_discrete(self) -> bool:
        return not self._real

    @property
    def least(self) -> float | None:
        return None if self.best is None else self._cost(self.seen[self.best])

    def rank(self, point: Point) -> Rank:
        holding, cost = self._goal.holding(point), self._cost(point)
        if holding is None or cost is None:
            return FAILS, 0.0
        if all(holding):
            return MEETS, cost
        missed = (own for own, holds in zip(self._goal.conditions, holding, strict=True) if not holds)
        return MISSES, sum(abs(own.margin(point) or 1.0) for own in missed)

    def add(self, values: Values, point: Point) -> None:
        self.seen[values] = point
        # Unless a number of points was asked for, dear ones count as several.
        weight = (
            min(1 + (point.states or 0) / _STATES_PER_POINT, _HEAVIEST) if point.exact else _SIMULATED_WEIGHT
        )
        self._used += 1 if self._by_count else weight
        if (rank := self.rank(point))[0] == MEETS and (self.least is None or rank[1] < self.least):
            self.best = values

    def may_beat_the_best(self, values: Values) -> bool:
        return self._outlook.may_beat([(value, value) for value in values], self.least)

    def run(self, solve: Callable[[Values], object]) -> None:
        """`solve` must `add` its point."""
        self._solve = solve
        try:
            self._scan()
            if self.seen:
                self._descend(min(self.seen, key=self._rank_at))
            if self.is_discrete:
                self._exhaust()
            elif self.best:
                self._refined(self.best, _FINE)
        except _Spent:
            self.is_cut_short = True
        finally:
            del self._solve  # the findings are pickled

    def neighbours(self, values: Values) -> list[Values]:
        """One step from a point in each parameter; two, if there is only one."""
        found = []
        for at, span in enumerate(self.spans):
            size = 1.0 if span.whole else (abs(values[at]) or (span.high - span.low) / 10) / 100
            far = (2 if span.whole else 10) * (len(self.spans) == 1)
            for steps in filter(None, (-far, -1, 1, far)):
                value = values[at] + steps * size
                value = value if span.whole else float(f"{value:.4g}")
                found += [(*values[:at], value, *values[at + 1 :])] * (span.low <= value <= span.high)
        return found

    def _rank_at(self, values: Values) -> Rank:
        if values not in self.seen:
            if self._used >= self._allowed:
                raise _Spent
            self._solve(values)
        return self.rank(self.seen[values])

    def _value(self, at: int, share: float) -> float:
        span = self.spans[at]
        value = span.at(min(max(share, 0.0), 1.0))
        value = float(round(value)) if span.whole else float(f"{value:.{DIGITS}g}")
        return min(max(value, span.low), span.high)

    def _lattice(self, around: Values, free: Sequence[int], divisions: int) -> list[Values]:
        """Its points, the most promising first."""
        axes = [[value] for value in around]
        for at in free:
            axes[at] = sorted({self._value(at, step / divisions) for step in range(divisions + 1)})
        if math.prod(map(len, axes)) > _LARGEST_LATTICE:
            # Too many for a grid: a diagonal stands for it.
            ends = (
                [axis[step * (len(axis) - 1) // divisions] for axis in axes] for step in range(divisions + 1)
            )
            points = list(dict.fromkeys(map(tuple, ends)))
        else:
            points = list(product(*axes))
        costs = {own: self._outlook.least_cost([(value, value) for value in own]) for own in points}
        return sorted((own for own in points if costs[own] is not None), key=lambda own: costs[own] or 0.0)

    def _scan(self) -> None:
        corner, divisions = tuple(span.low for span in self.spans), 2
        while divisions <= _MOST_DIVISIONS:
            for values in self._lattice(corner, range(len(corner)), divisions):
                if self._used > self._allowed / (4 if self.best else 2):
                    return
                if values not in self.seen and self.may_beat_the_best(values) and self._is_affordable(values):
                    self._rank_at(values)
            divisions *= 2

    def _is_affordable(self, values: Values) -> bool:
        """A mere look is not worth a chain that is much larger than the best point's."""
        states = self._states(values) if self.best else 0
        return states <= CHEAP_STATES or states <= 4 * self._states(self.best or values)

    def _moves(self, steps: dict[int, float]) -> Iterator[dict[int, float]]:
        """Along each whole parameter, and along two at once, which can follow the edge of a goal."""
        yield from ({at: sign * step} for at, step in steps.items() for sign in (-1, 1))
        last = self.is_discrete and max(steps.values(), default=0) == 1
        for ratio in ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2)) if last else ((1, 1),):
            for pair, signs in product(combinations(steps, 2), product((-1, 1), repeat=2)):
                yield {at: s * n * steps[at] for at, s, n in zip(pair, signs, ratio, strict=True)}

    def _descend(self, here: Values) -> None:
        """By a pattern search over the whole numbers, with the real ones refined at each."""
        here = self._refined(here, _ROUGH)
        steps = {
            at: max(abs(here[at]) // 4, (self.spans[at].high - self.spans[at].low) // 256, 1)
            for at in self._whole
        }
        visited = {tuple(here[at] for at in self._whole)}
        while True:
            for move in self._moves(steps):
                there = tuple(value + move.get(at, 0) for at, value in enumerate(here))
                key, ranges = tuple(there[at] for at in self._whole), self._ranges(there)
                within = all(self.spans[at].low <= there[at] <= self.spans[at].high for at in move)
                if within and key not in visited and self._outlook.may_beat(ranges, self.least):
                    visited.add(key)
                    if self._rank_at(there := self._refined(there, _ROUGH)) < self._rank_at(here):
                        here = there
                        break
            else:
                if max(steps.values(), default=1) == 1:
                    return
                steps = {at: max(step // 2, 1) for at, step in steps.items()}

    def _ranges(self, values: Values) -> Ranges:
        return [(v, v) if s.whole else (s.low, s.high) for v, s in zip(values, self.spans, strict=True)]

    def _with_shares(self, values: Values, shares: dict[int, float]) -> Values:
        return tuple(self._value(at, shares[at]) if at in shares else v for at, v in enumerate(values))

    def _refined(self, here: Values, finest: float) -> Values:
        """The best real values that can be found from here, with the whole numbers as they are."""
        if self.is_discrete:
            return here
        if self._rank_at(here)[0] == FAILS:
            here = min([here, *self._lattice(here, self._real, 4)], key=self._rank_at)
        if self._rank_at(here)[0] == FAILS:
            return here
        step = 1 / 32 if finest == _ROUGH else 2 * _ROUGH
        if len(self._real) > 1 and self.seen[here].exact:
            here, step = self._by_models(here, finest), 16 * finest
        while step > (finest if self.seen[here].exact else _NOISY):
            for at, sign in product(self._real, (-1, 1)):
                there = self._with_shares(here, {at: self.spans[at].share(here[at]) + sign * step})
                if self._rank_at(there) < self._rank_at(here):
                    here, step = there, min(2 * step, 1 / 32) if len(self._real) > 1 else step
                    break
            else:
                step /= 2
        return here

    def _by_models(self, here: Values, finest: float) -> Values:
        """Steps along single parameters stall at the edge of a goal. COBYQA's quadratic models follow it."""
        from scipy.optimize import NonlinearConstraint, minimize

        tried, scale = [here], abs(self._cost(self.seen[here]) or 1.0)
        conditions = [own for own in self._goal.conditions if own.less]

        def point_at(shares: np.ndarray) -> Point:
            tried.append(self._with_shares(here, dict(zip(self._real, shares.tolist(), strict=True))))
            self._rank_at(tried[-1])
            return self.seen[tried[-1]]

        def cost(shares: np.ndarray) -> float:
            return 1e3 if (own := self._cost(point_at(shares))) is None else min(own / scale, 1e3)

        def margins(shares: np.ndarray) -> list[float]:
            found = (own.margin(point_at(shares)) for own in conditions)
            return [-10.0 if margin is None else min(max(margin, -1e3), 1e3) for margin in found]

        finest = max(finest, 1e-7)
        with warnings.catch_warnings(action="ignore"), suppress(np.linalg.LinAlgError):
            minimize(
                cost,
                [self.spans[at].share(here[at]) for at in self._real],
                method="COBYQA",
                bounds=[(0, 1)] * len(self._real),
                # A little room, so that it ends on the side that meets the goal.
                constraints=[NonlinearConstraint(margins, 3 * finest, np.inf)] if conditions else [],
                options={
                    "initial_tr_radius": 0.02,
                    "final_tr_radius": finest,
                    "maxfev": 100 * len(self._real),
                },
            )
        return min(tried, key=self._rank_at)

    def _exhaust(self) -> None:
        left = (
            int((self._allowed - self._used) * len(self.seen) / self._used) if self._used else self._allowed
        )
        contenders = self._outlook.contenders([(span.low, span.high) for span in self.spans], self.least)
        untried = list(islice((own for own in contenders if own not in self.seen), max(left, 0) + 1))
        complete = None not in untried and len(untried) <= max(left, 0)
        if complete or not self.best:
            costs = {own: self._outlook.least_cost([(v, v) for v in own]) or 0.0 for own in untried if own}
            for values in sorted(costs, key=costs.__getitem__):
                if self.may_beat_the_best(values):
                    self._rank_at(values)
        self.is_exhaustive = complete
