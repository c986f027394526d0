"""What a way of solving a network must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, estimate_size
from macom.modelworld.network.features import Support
from macom.modelworld.network.resolved import Network

if TYPE_CHECKING:
    from macom.measures.solution import Solution

Costing = Callable[[Bounds], SizeEstimate | None]
"""What an exact answer for a network would need; None if there is none."""


class DoesNotApply(Exception):
    """An engine finds, while solving, that it does not apply. The message is a clause that says why."""


class OutOfReach(Exception):
    """A formula has no exact answer to a question, which is then for the next engine."""


@dataclass(frozen=True)
class Task:
    """A network to solve.

    `near` is the solution of a similar one. `objections` has, by name, why earlier engines did not apply.
    `solve_part` solves another network through its chain, for a formula that needs one. `solve_other` takes
    any exact engine for it; it is given the solution of a similar network, and maybe a lower `max_states`.
    `simulate` is None where only an exact answer will do. It is told the `refusal` that led to it, if any.
    """

    bounds: Bounds
    settings: Settings
    near: "Solution | None"
    objections: Mapping[str, str]
    solve_part: Callable[[Network], "Solution"]
    solve_other: Callable[..., "Solution"]
    simulate: Callable[[Bounds, Settings, str], "Solution"] | None = None
    refusal: str = ""


class Engine(ABC):
    """Only `solve` may import kernels, since the editor asks the rest in its window's process."""

    name: str  # as in "qbd needs a chain that repeats"
    support: Support | None  # None for an engine that runs every step of the model, whatever its features
    methods: Collection[str]  # those values of --method that it takes
    long_run = True  # it gives the steady state
    finite_time = False  # it gives transients
    first_passage = False  # it gives the time until a condition holds
    is_formula = False  # it builds no chain of the network itself
    is_structural = False  # it stands before the chain, and gives way to the first other engine that is quick

    @abstractmethod
    def objection(self, bounds: Bounds) -> str | None:
        """Why it does not apply, as a clause in the user's words; None if it may."""

    def cost(self, bounds: Bounds) -> SizeEstimate:
        """The states and the memory that it would need."""
        return estimate_size(bounds)

    def largest_chain(self, bounds: Bounds) -> float:
        """The states that count against max-states."""
        return self.cost(bounds).states

    def simulates(self, bounds: Bounds) -> bool:
        """Whether it would give estimates, for some figures at least."""
        return False

    def is_quick(self, bounds: Bounds, max_states: float) -> bool:
        """Whether it needs so little for this network that no structural engine should take its place."""
        return self.is_formula

    def unsupported(self, bounds: Bounds) -> list[str]:
        """A clause for each feature of the network that it does not take into account."""
        used = bounds.network.features.items()
        return [why for own in used if self.support and (why := self.support.objection(dict([own])))]

    def obstacles(self, bounds: Bounds) -> list[str]:
        """All that keeps it from a network of its kind, as clauses; none for a network of another kind.

        The refusal of a model as too large quotes the engine that has the fewest.
        """
        return []

    @abstractmethod
    def solve(self, task: Task) -> "Solution":
        """Raises DoesNotApply to leave the task to the next engine, and NotSolved if none could do it."""
