"""An irreducible chain, with the views of it that methods share. Each is worked out when first asked for."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from macom.runtime.kernels import kernel_with
from macom.runtime.threads import ranges, side_by_side, threads_for
from macom.solver.chains import graph
from macom.solver.chains.coding import same_pattern
from macom.solver.chains.rates import Rates, Structure

T = TypeVar("T")


@kernel_with(fastmath={"reassoc"})
def _imbalance(
    x: np.ndarray, exit: np.ndarray, entering: np.ndarray, first: int, stop: int
) -> tuple[float, float]:
    imbalance = flow = 0.0
    for i in range(np.uint32(first), np.uint32(stop)):
        imbalance += abs(entering[i] - x[i] * exit[i])
        flow += abs(x[i] * exit[i])
    return imbalance, flow


class Setup:
    """Work that depends only on where the transitions are, kept for chains that differ only in rates."""

    def __init__(self, rates: Rates | None = None) -> None:
        self._rates = rates
        self.kept: dict[Hashable, Any] = {}

    def fits(self, rates: Rates) -> bool:
        """Whether these rates have the very pattern that the work was done for."""
        return self._rates is not None and (rates is self._rates or same_pattern(self._rates, rates))

    def remember(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, which is done once. Nobody may change the result afterwards."""
        if key not in self.kept:
            self.kept[key] = work()
        return self.kept[key]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Setup, ()  # larger than the chain, and cheaper to redo than to send to another process


class IrreducibleChain:
    """An irreducible chain of at least two states. Its stationary vector solves x·exit = x·rates."""

    def __init__(self, rates: Rates, structure: Structure | None = None, setup: Setup | None = None) -> None:
        self.rates = rates
        self.n = rates.n
        self.structure = structure or Structure()
        self.setup = setup or Setup(rates)

    @cached_property
    def _exits_and_reach(self) -> tuple[np.ndarray, int]:
        return graph.exits_and_reach(self.rates)

    @property
    def exit(self) -> np.ndarray:
        """The total rate out of each state: the diagonal of −Q."""
        return self._exits_and_reach[0]

    @property
    def reach(self) -> int:
        """The greatest distance between the numbers of two neighbours."""
        return self._exits_and_reach[1]

    @cached_property
    def shares(self) -> list[tuple[int, int]]:
        """A run of states for each thread."""
        return ranges(self.n, threads_for(self.rates.count))

    @cached_property
    def inflow(self) -> Rates:
        """The transposed rates."""
        return graph.by_target(self.rates)

    def _search_from_rim(self) -> tuple[np.ndarray, np.ndarray]:
        near = graph.search(self.rates, self.inflow, np.zeros(1, np.int32))
        far = graph.search(self.rates, self.inflow, near[1][-1:])
        return far if far[0].max() > near[0].max() else near

    @property
    def graph_levels(self) -> np.ndarray:
        """Each state's distance from one on the rim of the graph. Sorted by it, Q is block tridiagonal."""
        return self.setup.remember("search", self._search_from_rim)[0]

    @property
    def graph_order(self) -> np.ndarray:
        """The states in breadth-first order from the rim, which keeps the band narrow (Cuthill and McKee)."""
        return self.setup.remember("search", self._search_from_rim)[1]

    @cached_property
    def levels(self) -> np.ndarray:
        """Each state's level, numbered from 0 without gaps: the given ones if they vary, else the graph's.

        A transition may skip given levels.
        """
        given = self.structure.levels
        if given is None or given.min() == given.max():
            return self.graph_levels
        return np.unique(given, return_inverse=True)[1].astype(np.int32)

    def entering(self, x: np.ndarray) -> np.ndarray:
        """The probability flow into each state."""
        flows, reach, rows = np.zeros(self.n), self.reach, self.rates.rows

        def into(first: int, stop: int) -> None:
            origin = max(first - reach, 0)
            graph.push_flows(rows, x[origin : stop + reach], origin, flows, first, stop)

        side_by_side(into, graph.shares_of(self.rates, reach, 2))
        return flows

    def residual(self, x: np.ndarray) -> float:
        """‖xQ‖₁ as a share of the total flow, which does not depend on the unit of time."""
        sums = side_by_side(_imbalance, self.shares, x, self.exit, self.entering(x))
        imbalance, flow = np.sum(sums, axis=0)
        return float(imbalance / flow)
