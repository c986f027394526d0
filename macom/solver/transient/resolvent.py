"""The distribution after an exponential time, x (I − γQ)⁻¹, by sparse elimination without subtraction.

Each pivot is the sum of the rates that remain, as in Grassmann's algorithm, so no stiffness costs digits.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from macom.runtime.kernels import kernel
from macom.solver.chains.rates import Rates, rates_from_moves

_MOST_ENTRIES = 30_000_000
_HUB = 500  # neighbours; the search for a minimum degree is quadratic in them


@kernel
def _pattern(indptr: np.ndarray, indices: np.ndarray, cursor: np.ndarray, later: np.ndarray) -> bool:
    """For each state, the later ones that it is joined to when it is eliminated (Liu's elimination tree).

    They are only counted, in `cursor`, if `later` is empty. Returns whether they are few enough.
    """
    n = len(cursor)
    parent, seen = np.full(n, -1, np.int32), np.full(n, -1, np.int32)
    entries = 0
    for i in range(n):
        seen[i] = i
        for at in range(indptr[i], indptr[i + 1]):
            k = indices[at]
            while k < i and seen[k] != i:
                if len(later):
                    later[cursor[k]] = i
                cursor[k] += 1
                entries += 1
                seen[k] = i
                if parent[k] < 0:
                    parent[k] = i
                k = parent[k]
        if entries > _MOST_ENTRIES:
            return False
    return True


@kernel
def _factor(
    starts: np.ndarray, later: np.ndarray, up: np.ndarray, down: np.ndarray, pivot: np.ndarray
) -> None:
    """Eliminate in place. `up` has the rates to later states, `down` those back, and `pivot` the slack.

    Afterwards `up` holds chances of jumping, and `pivot` the total rate of leaving each state.
    """
    n = len(pivot)
    leak, row, column = np.empty(n), np.zeros(n), np.zeros(n)
    head, link, place = np.full(n, -1, np.int32), np.empty(n, np.int32), starts[:-1].copy()
    for i in range(n):
        slack, k = pivot[i], head[i]
        while k >= 0:  # over the earlier states that are joined to i
            following, own = link[k], place[k]
            to_k, to_i = down[own], up[own]
            slack += to_k * leak[k]
            for at in range(np.uint32(own + 1), np.uint32(starts[k + 1])):
                j = np.uint32(later[at])
                row[j] += to_k * up[at]
                column[j] += down[at] * to_i
            place[k] += 1
            if own + 1 < starts[k + 1]:
                link[k], head[later[own + 1]] = head[later[own + 1]], k
            k = following
        total = slack
        for at in range(starts[i], starts[i + 1]):
            up[at] += row[later[at]]
            down[at] += column[later[at]]
            row[later[at]] = column[later[at]] = 0.0
            total += up[at]
        for at in range(starts[i], starts[i + 1]):
            up[at] /= total
        pivot[i], leak[i] = total, slack / total
        if starts[i] < starts[i + 1]:
            link[i], head[later[starts[i]]] = head[later[starts[i]]], i


@kernel
def _solve(
    starts: np.ndarray, later: np.ndarray, up: np.ndarray, down: np.ndarray, pivot: np.ndarray, x: np.ndarray
) -> None:
    for i in range(len(x)):
        mass = x[i]
        for at in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
            x[np.uint32(later[at])] += mass * up[at]
    for i in range(len(x) - 1, -1, -1):
        mass = x[i]
        for at in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
            mass += x[np.uint32(later[at])] * down[at]
        x[i] = mass / pivot[i]


def _places(rates: Rates) -> np.ndarray:
    """Each state's place in a minimum-degree order. SuperLU gives one only along with some factorisation."""
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    graph = sparse.csc_array((np.ones(len(rates.data)), rates.indices, rates.indptr), (rates.n, rates.n))
    graph = graph + graph.T
    hub = np.diff(graph.indptr) > _HUB
    plain, places = np.flatnonzero(~hub), np.empty(rates.n, np.int64)
    places[hub] = np.arange(len(plain), rates.n)
    if len(plain):
        matrix = sparse.csc_array(graph[plain][:, plain] + 1e6 * sparse.eye_array(len(plain)))
        places[plain] = spilu(matrix, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0).perm_c
    return places


class Resolvent:
    """The pattern of one chain's factors. Vectors are in its own order: state i stands at `places[i]`."""

    def __init__(self, rates: Rates) -> None:
        self.places, self._rates, n = _places(rates), rates, rates.n
        origin, target = self.places[rates.sources()], self.places[rates.indices]
        first, second = np.minimum(origin, target), np.maximum(origin, target)
        graph, counts = rates_from_moves(n, second, first, rates.data), np.zeros(n, np.int64)
        self.solve_seconds = self.factor_seconds = np.inf
        if not _pattern(graph.indptr, graph.indices, counts, np.zeros(0, np.int32)):
            return
        self._starts = np.append(0, np.cumsum(counts))
        self._later = np.empty(self._starts[-1], np.int32)
        _pattern(graph.indptr, graph.indices, self._starts[:-1].copy(), self._later)
        self._slots = np.searchsorted(np.repeat(np.arange(n) * n, counts) + self._later, first * n + second)
        self._upward = origin < target
        self.solve_seconds = 2e-9 * (len(self._later) + 5 * n)
        self.factor_seconds = 1e-9 * float(counts @ counts)

    def _factored(self, scale: float, pivot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        up, down = np.zeros((2, len(self._later)))
        up[self._slots[self._upward]] = self._rates.data[self._upward] * scale
        down[self._slots[~self._upward]] = self._rates.data[~self._upward] * scale
        _factor(self._starts, self._later, up, down, pivot)
        return up, down, pivot

    def products(self, exits: np.ndarray) -> tuple[Callable[[np.ndarray], np.ndarray], ...]:
        """x (−Q)⁻¹ and (−Q)⁻¹ x for the chain that is left at these rates, in the states' usual order."""
        order = np.argsort(self.places)
        up, down, pivot = self._factored(1.0, exits[order])

        def product(vector: np.ndarray, transposed: bool = False) -> np.ndarray:
            x, factors = vector[order].astype(float), (up, down)
            if transposed:
                pivots = np.repeat(pivot, np.diff(self._starts))
                factors = down / pivots, up * pivots
            _solve(self._starts, self._later, *factors, pivot, x)
            return x[self.places]

        return product, partial(product, transposed=True)

    def stepper(self, mean: float) -> Callable[[np.ndarray], None]:
        """A function that moves a distribution on, in place, by an exponential time with this mean."""
        up, down, pivot = self._factored(mean, np.ones(self._rates.n))

        def step(x: np.ndarray) -> None:
            _solve(self._starts, self._later, up, down, pivot, x)
            x[x < 1e-300] = 0

        return step
