"""The search for a plan: a whole number for each interval, each of which affects its neighbours too."""

from collections.abc import Callable, Iterable, Sequence

Plan = tuple[int, ...]

_MOST_ROUNDS = 24


class NoPlan(Exception):
    """This plan is the most generous, and misses the goal in this interval."""

    def __init__(self, plan: Plan, interval: int) -> None:
        self.plan, self.interval = plan, interval


class PlanSearch:
    """`meets(plan, interval)` is dear, and least so for a plan near the last one.

    It seeks small numbers, or `largest` ones, for which it turns their signs round.
    """

    def __init__(
        self, meets: Callable[[Plan, int], bool], low: int, high: int, largest: bool, repeats: bool
    ) -> None:
        self._meets, self._sign, self._repeats = meets, -1 if largest else 1, repeats
        self._low, self._high = sorted(self._signed((low, high)))
        self.tried: dict[Plan, dict[int, bool]] = {}

    def _signed(self, plan: Iterable[int]) -> Plan:
        return tuple(self._sign * value for value in plan)

    def _is_met(self, plan: Sequence[int], at: int) -> bool:
        verdicts = self.tried.setdefault(signed := self._signed(plan), {})
        if at not in verdicts:
            verdicts[at] = self._meets(signed, at)
        return verdicts[at]

    def _missed(self, plan: Sequence[int]) -> list[int]:
        return [at for at in range(len(plan)) if not self._is_met(plan, at)]

    def _around(self, at: int, count: int, offsets: Iterable[int]) -> list[int]:
        return [(at + own) % count for own in offsets if self._repeats or 0 <= at + own < count]

    def meeting(self, start: Sequence[int]) -> Plan:
        """One that meets the goal everywhere. All intervals are bracketed at once. Raises NoPlan."""
        low, high = self._low, self._high
        plan = [min(max(value, low), high) for value in self._signed(start)]
        under, over = [low - 1] * len(plan), [high + 1] * len(plan)
        for round_ in range(_MOST_ROUNDS):
            missed = set(self._missed(plan))
            for at, value in enumerate(plan):
                if at not in missed:
                    over[at] = value
                elif over[at] != value:
                    under[at] = value
                stride = 2**round_
                if over[at] > high:
                    plan[at] = min(value + stride, high)
                else:
                    plan[at] = (
                        max(value - stride, low) if under[at] < low else (under[at] + over[at] + 1) // 2
                    )
            if all(b - a <= 1 for a, b in zip(under, over, strict=True)):
                break
        return self._signed(self._mended([min(value, high) for value in over]))

    def _mended(self, plan: list[int]) -> list[int]:
        """Raise those that miss the goal; where they can go no higher, ever more of their neighbours."""
        misses = [0] * len(plan)
        while missed := self._missed(plan):
            raised = {}
            for at in missed:
                misses[at] += 1
                if plan[at] < self._high:
                    raised[at] = 1 + misses[at] // 3
                    continue
                if lacking := self._missed(fullest := [self._high] * len(plan)):
                    raise NoPlan(self._signed(fullest), lacking[0])
                reach = range(-misses[at], misses[at] + 1)
                raised |= dict.fromkeys(self._around(at, len(plan), reach), misses[at])
            plan = [min(value + raised.get(at, 0), self._high) for at, value in enumerate(plan)]
        return plan

    def lean(self, start: Plan) -> Plan:
        """From one that meets the goal, to one in which no single number can be lowered by 1.

        A step is judged by the intervals near it, until that has once proved too few.
        """
        plan, count, careful = list(self._signed(start)), len(start), False
        while True:
            before = list(plan)
            for at in range(count):
                judges = self._around(at, count, (0, 1, -1, 2)) + list(range(count)) * careful
                while plan[at] > self._low:
                    lower = [*plan[:at], plan[at] - 1, *plan[at + 1 :]]
                    if not all(self._is_met(lower, own) for own in judges):
                        break
                    plan = lower
            if plan == before:
                return self._signed(plan)
            if self._missed(plan):
                plan, careful = self._mended(plan), True
