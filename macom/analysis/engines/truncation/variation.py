"""By what factor a network's speeds, weights and conditions can change while one station class grows."""

import math
from collections.abc import Mapping

from macom.analysis.engines.tails import box_of
from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.expressions.ranges import Box, Interval
from macom.modelworld.expressions.syntax import Call, Expression, Name, walk

Hull = dict[Expression, Interval]
"""The values that each part of the expressions takes over a run of populations."""

# A factor that has moved this far from its first value is no longer followed closely: it rules, or is idle.
_FAR = 1e9


def _ratio(interval: Interval) -> float:
    low, high = interval
    return 1.0 if low == high else high / low if low > 0 else low / high if high < 0 else math.inf


class Variation:
    """`evaluations` counts the work. `far` says whether some factor is no longer followed closely."""

    def __init__(
        self,
        bounds: Bounds,
        trees: list[Expression],
        own: StationClass,
        limits: Mapping[str, int],
        first: int,
    ) -> None:
        self._bounds, self._own, self._limits = bounds, own, limits
        nodes = {node for tree in trees for node in walk(tree)}
        self._reading = {node for node in nodes if own in classes_read(bounds.network, node)}
        self.trees = [tree for tree in trees if tree in self._reading]
        self.evaluations, self.far = 0, False
        start = self.hull(first, first)
        self._usual = {tree: start[tree][1] for tree in self.trees}

    def hull(self, low: float, high: float) -> Hull:
        self.evaluations += 1
        others = box_of(self._bounds, self._limits).range_of
        box = Box(lambda name: (low, high) if name in self._reading else others(name))
        for tree in self.trees:
            box.interval(tree)
        return box.intervals

    def factor(self, hull: Hull) -> float:
        """At most by this much does any rate, or any ratio of rates, change within the hull."""
        product = 1.0
        for tree in self.trees:
            own, usual = self._factor(tree, hull), self._usual[tree]
            if (
                own > 1
                and usual < math.inf
                and (hull[tree][1] < usual / _FAR or hull[tree][0] > usual * _FAR > 0)
            ):
                own, self.far = 1.0, True
            product *= own
        return product

    def is_constant(self, low: float, high: float) -> bool:
        hull = self.hull(low, high)
        return all(self._factor(tree, hull) == 1 for tree in self.trees)

    def run(self, first: int, most: int, allowed: float, budget: int) -> tuple[int, float]:
        """The last population, up to `most`, within which the factor is allowed; and that factor."""
        if self.is_constant(first, most):
            return most, 1.0
        hull, last, step, factor = self.hull(first, first), first, 1 + first // 16, 1.0
        # Intervals overstate by about their width, so the run is put together from short pieces.
        while last < most and step and self.evaluations < budget:
            end = min(last + step, most)
            piece = self.hull(last + 1, end)
            wider = {
                node: (min(low, piece[node][0]), max(high, piece[node][1]))
                for node, (low, high) in hull.items()
            }
            if (trial := self.factor(wider)) <= allowed:
                hull, last, step, factor = wider, end, 2 * step, trial
            else:
                step //= 4 if step > 3 else 2
                # Only a jump is worth finding exactly.
                step *= factor == 1 or 4 * step > last - first
            if self.far:
                most = min(most, max(last, 2 * first))
        return last, factor

    def _factor(self, node: Expression, hull: Hull) -> float:
        """Other counts are free but stay as they are, so only what this one changes is a change."""
        if node not in self._reading:
            return 1.0
        whole = _ratio(hull[node])
        if isinstance(node, Name) or whole == 1:
            return whole
        assert isinstance(node, Call)
        parts = [self._factor(part, hull) for part in node.arguments]
        by_parts = 1.0 if max(parts) == 1 else math.inf
        if node.function in ("*", "/"):
            by_parts = math.prod(parts)
        elif node.function in ("+", "min", "max", "sqrt") and all(
            hull[part][0] >= 0 for part in node.arguments
        ):
            by_parts = max(parts)
        elif node.function == "if" and parts[0] == 1:
            low, high = hull[node.arguments[0]]
            by_parts = parts[2] if low == high == 0 else parts[1] if low > 0 else max(parts)
        return min(whole, by_parts)
