"""What an engine that convolves says of itself, given its plan for a network."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

from macom.analysis.engines.engine import DoesNotApply, Engine, Task
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, estimate_size, in_figures
from macom.runtime.memory import available_memory

if TYPE_CHECKING:
    from macom.measures.solution import Solution

LONGEST = 1_000_000
"""The most customers, or units of a pool, along one axis."""
_MOST_POINTS, _MOST_WORK, _QUICK = 40_000_000, 5e9, 3e7
_TABLES = 14  # that are held at once, at most
# A chain takes about as long for one state, and for one transition.
_WORK_PER_STATE, _WORK_PER_TRANSITION = 1_000, 50


class Plan(ABC):
    """How a network would be solved. Making one is quick, whatever the size; it raises DoesNotApply."""

    axes: dict[str, int]  # the factor by which each element multiplies the points of the lattice
    longest: int  # of the series that it needs
    ties: Iterable[Collection[str]]  # sets of stations that depend on each other

    @abstractmethod
    def work(self) -> float:
        """In additions of two logarithms."""

    @property
    def points(self) -> int:
        return math.prod(self.axes.values())

    def check_size(self, work: float = 0) -> None:
        points = self.points
        if (
            points > _MOST_POINTS
            or self.longest > LONGEST
            or work > _MOST_WORK
            or (points > 100_000 and 8 * _TABLES * points > available_memory())
        ):
            size = in_figures(min(max(points, self.longest), 1e299))
            raise DoesNotApply(f"its sums over {size} occupancies would take too long")

    @abstractmethod
    def solve(self, task: Task) -> "Solution": ...


def _falls_apart(ties: Iterable[Collection[str]]) -> bool:
    parts: list[set[str]] = []
    for tie in filter(None, ties):
        joined = set(tie).union(*(part for part in parts if not part.isdisjoint(tie)))
        parts = [part for part in parts if part.isdisjoint(tie)] + [joined]
    return len(parts) > 1


def chain_is_as_small(bounds: Bounds, plan: Plan) -> bool:
    return not bounds.unbounded and estimate_size(bounds).states <= 2 * max(
        [plan.points, *bounds.stations.values()]
    )


class Convolution(Engine):
    methods, is_formula, is_structural = ("auto",), True, True

    def __init__(self) -> None:
        self._planned = lru_cache(maxsize=2)(self.plan)

    @abstractmethod
    def is_of_its_kind(self, bounds: Bounds) -> bool: ...

    @abstractmethod
    def faults(self, bounds: Bounds) -> Iterable[str]:
        """All that a network of its kind, with supported features, does against the product form."""

    @abstractmethod
    def plan(self, bounds: Bounds) -> Plan:
        """For a network with no faults."""

    def _against_plan(self, bounds: Bounds) -> str | None:
        try:
            plan = self._planned(bounds)
            plan.check_size(work := plan.work())
        except DoesNotApply as cause:
            return str(cause)
        return "it has parts that are quicker apart" if work > _QUICK and _falls_apart(plan.ties) else None

    def obstacles(self, bounds: Bounds) -> list[str]:
        if not self.is_of_its_kind(bounds):
            return []
        faults = self.unsupported(bounds) or list(dict.fromkeys(self.faults(bounds)))
        return faults or list(filter(None, [self._against_plan(bounds)]))

    def objection(self, bounds: Bounds) -> str | None:
        if not self.is_of_its_kind(bounds):
            return "the model is of another kind"
        if why := next(iter(self.faults(bounds)), None) or self._against_plan(bounds):
            return why
        return "its chain is as small" if chain_is_as_small(bounds, self._planned(bounds)) else None

    def cost(self, bounds: Bounds) -> SizeEstimate:
        """The states and the transitions are those of a chain that would take as long."""
        plan = self._planned(bounds)
        causes = sorted(((name, float(n)) for name, n in plan.axes.items() if n > 1), key=lambda own: -own[1])
        states, moves = (
            float(math.ceil(plan.work() / own)) for own in (_WORK_PER_STATE, _WORK_PER_TRANSITION)
        )
        return SizeEstimate(states, moves, 8.0 * _TABLES * plan.points, causes, bounds.unbounded)

    def largest_chain(self, bounds: Bounds) -> float:
        return self._planned(bounds).points

    def solve(self, task: Task) -> "Solution":
        plan = self._planned(task.bounds)
        if plan.points > (task.settings.max_states or math.inf):
            raise DoesNotApply("it has more occupancies than the states allowed")
        return plan.solve(task)
