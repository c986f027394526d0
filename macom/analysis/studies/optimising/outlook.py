"""What an objective can be within some ranges of the parameters, as far as its formula alone tells.

No figure is negative, and no share is above 1. So `9 * tills + 18 * q.mean_number` is at least `9 * tills`,
and once a cost of 80 has been found, nine tills or more need not be solved.
"""

import math
from collections.abc import Iterator, Sequence

from macom.modelworld.expressions.evaluation import tree_of
from macom.modelworld.expressions.ranges import Box, Interval
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.model import Model
from macom.modelworld.network.vocabulary import MEASURE_FUNCTIONS

Ranges = Sequence[Interval]
Values = tuple[float, ...]

_AMOUNT, _SHARE = Name("", None, "amount"), Name("", None, "share")
_SHARES = ("call_congestion", "time_congestion", "p_wait", "p_abandon")
_MOST_BOXES = 50_000


class Outlook:
    """The `cost` is to be small: it is the objective, or its negative."""

    def __init__(self, model: Model, varied: Sequence[str], cost: Expression, goal: Expression) -> None:
        self._model, self._varied = model, varied
        self._unfolded: dict[tuple[str, bool], Expression] = {}
        self._cost, self._goal = self._plain(cost), self._plain(goal)

    def _plain(self, tree: Expression, in_state: bool = False) -> Expression:
        """The tree with no names but those of the varied parameters, `_AMOUNT` and `_SHARE`."""
        if isinstance(tree, Number):
            return tree
        if isinstance(tree, Call):
            if tree.function not in MEASURE_FUNCTIONS:
                return Call(tree.function, tuple(self._plain(own, in_state) for own in tree.arguments))
            if tree.function in ("mean", "mean_at"):
                return self._plain(tree.arguments[0], in_state=True)
            is_share = tree.function.startswith("prob") or tree.function.endswith(("_cdf", "_tail"))
            return _SHARE if is_share else _AMOUNT
        if tree != Name(tree.name):
            return _SHARE if tree.figure in _SHARES else _AMOUNT
        if tree.name in self._varied:
            return tree
        known = self._model.parameters if in_state else self._model.measures | self._model.parameters
        if tree.name not in known:
            return _AMOUNT
        if (key := (tree.name, in_state)) not in self._unfolded:
            self._unfolded[key] = self._plain(tree_of(known[tree.name]), in_state)
        return self._unfolded[key]

    def least_cost(self, ranges: Ranges) -> float | None:
        """None if the goal cannot be met there."""
        known: dict[Name, Interval] = {_AMOUNT: (0.0, math.inf), _SHARE: (0.0, 1.0)}
        box = Box((known | dict(zip(map(Name, self._varied), ranges, strict=True))).__getitem__)
        return None if box.interval(self._goal) == (0, 0) else box.interval(self._cost)[0]

    def may_beat(self, ranges: Ranges, cost: float | None) -> bool:
        """Whether a point within the ranges may meet the goal for less; with no cost, for any."""
        least = self.least_cost(ranges)
        return least is not None and (cost is None or least < cost)

    def contenders(self, ranges: Ranges, cost: float | None) -> Iterator[Values | None]:
        """The whole numbers that may beat this cost. A last None means that there may be many more."""
        pending = [list(ranges)]
        for _ in range(_MOST_BOXES):
            if not pending:
                return
            if not self.may_beat(box := pending.pop(), cost):
                continue
            at = max(range(len(box)), key=lambda at: box[at][1] - box[at][0])
            (low, high), middle = box[at], float(math.floor(sum(box[at]) / 2))
            if low == high:
                yield tuple(value for value, _ in box)
            else:
                pending += [[*box[:at], half, *box[at + 1 :]] for half in ((middle + 1, high), (low, middle))]
        yield None
