"""A chain until it first enters one of some sets of states."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from macom.solver.chains.classes import among, reachable
from macom.solver.chains.graph import by_target
from macom.solver.chains.rates import Rates, Structure
from macom.solver.transient.fundamental import Fundamental


class Hitting:
    """`ends` has, for each state, the number of the set that it belongs to, or −1.

    The states in no set are `passing` if they lead to one, and else `trapped`. The `options` are those of
    `Fundamental`.
    """

    def __init__(
        self, rates: Rates, ends: np.ndarray, structure: Structure | None = None, **options: Any
    ) -> None:
        self._rates, self._ends, self._structure, self._options = rates, ends, structure, options
        self._free, sources = ends < 0, rates.sources()
        self._inner = among(rates, self._free)[0]
        entering = self._free[sources] & ~self._free[rates.indices]
        self._entries = sources[entering], ends[rates.indices[entering]], rates.data[entering]
        self.passing = self._leading_to(self._entries[0])
        self.trapped = self._free & ~self.passing

    def _leading_to(self, states: np.ndarray) -> np.ndarray:
        """The states from which one of these can be reached before any set is."""
        found, number = np.zeros(self._rates.n, bool), np.cumsum(self._free) - 1
        if len(states):
            found[self._free] = reachable(by_target(self._inner), number[np.unique(states)])
        return found

    @cached_property
    def fundamental(self) -> Fundamental:
        """Of the passing states."""
        structure = self._structure.of(np.flatnonzero(self.passing)) if self._structure else None
        return Fundamental(*among(self._rates, self.passing), structure=structure, **self._options)

    def rates_into(self, sets: Sequence[int]) -> np.ndarray:
        """A row for each of these sets, with every state's rate of entering it."""
        sources, entered, rates = self._entries
        n = self._rates.n
        return np.array([np.bincount(sources, rates * (entered == k), n) for k in sets], float)

    def from_start(self, start: np.ndarray, sets: int) -> tuple[float, np.ndarray, float]:
        """The mean time spent passing, the chance of entering each set first, and that of being trapped."""
        rates, spent = self._rates, np.zeros(self._rates.n)
        spent[self.passing] = self.fundamental.occupation(start[self.passing])
        flows = start + np.bincount(rates.indices, spent[rates.sources()] * rates.data, rates.n)
        chances = np.bincount(self._ends[~self._free], flows[~self._free], sets).astype(float)
        return float(spent.sum()), np.minimum(chances, 1), min(float(flows[self.trapped].sum()), 1.0)

    def mean_times(self) -> np.ndarray:
        """From each state, until any set is entered; inf where that may never happen."""
        times, unsure = np.zeros(self._rates.n), self._leading_to(np.flatnonzero(self.trapped))
        # A state that is sure to arrive passes only through others that are.
        times[self.passing] = self.fundamental.expected(1.0 * ~unsure[self.passing])
        times[unsure] = np.inf
        return times

    def chances(self, sets: int) -> np.ndarray:
        """At [i, k], the chance of entering set k first from state i."""
        chances = (self._ends[:, None] == np.arange(sets)).astype(float)
        for k in range(sets):
            chances[self.passing, k] = self.fundamental.expected(self.rates_into([k])[0, self.passing])
        return np.minimum(chances, 1)
