"""A chain as the solver takes it: its transition rates, and what is known of its shape."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Rows(NamedTuple):
    """A sparse matrix in compressed rows, as a kernel takes it."""

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray


class CodedRows(NamedTuple):
    """Entry k of row i lies in column `i + offsets[codes[k]]`, and is `data[codes[k]]`."""

    indptr: np.ndarray
    codes: np.ndarray
    offsets: np.ndarray
    data: np.ndarray


AnyRows = Rows | CodedRows
"""A kernel that reads its entries through `moves.py` serves both."""


class Rates:
    """The off-diagonal part of a generator, in compressed rows. It is trusted, and never copied or changed.

    State i moves to `indices[k]` at the rate `data[k]`, for k from `indptr[i]` up to `indptr[i + 1]`.
    Both index arrays are int32 and the rates are positive float64. A row names each target once, in
    any order, and never itself.
    """

    known_irreducible = False

    def __init__(self, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> None:
        self.indptr, self.indices, self.data = indptr, indices, data

    @property
    def rows(self) -> AnyRows:
        """As they are stored. Its `data` has each rate that occurs, though not always once for each move."""
        return Rows(*self.arrays)

    @property
    def count(self) -> int:
        """The number of transitions."""
        return int(self.indptr[-1])

    def at(self, positions: np.ndarray) -> np.ndarray:
        """`data[positions]`."""
        return self.data[positions]

    def with_values_of(self, other: "Rates") -> "Rates":
        """The other, which has the same pattern, sharing with these what it can."""
        rows, others = self.rows, other.rows
        both_plain = isinstance(rows, Rows) and isinstance(others, Rows)
        return Rates(self.indptr, self.indices, other.data) if both_plain else other

    def scaled(self, power: int) -> "Rates":
        """With each rate multiplied by a power of two."""
        return Rates(self.indptr, self.indices, np.ldexp(self.data, power))

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.indptr) - 1

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The three arrays, in the order that kernels take them."""
        return self.indptr, self.indices, self.data

    def sources(self) -> np.ndarray:
        """The state that each transition leaves."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.indptr))

    def to_scipy(self) -> Any:
        """The whole generator, diagonal included, as a `scipy.sparse.csr_array` of its own."""
        from scipy import sparse

        moves = sparse.csr_array((self.data, self.indices, self.indptr), shape=(self.n, self.n), copy=True)
        moves.sort_indices()
        return sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))


def rates_from_moves(n: int, sources: np.ndarray, targets: np.ndarray, rates: np.ndarray) -> Rates:
    """Rates from a list of moves. Repeated moves add up; loops and moves of rate 0 are dropped."""
    real = (sources != targets) & (rates > 0)
    pairs, slot = np.unique(sources[real].astype(np.int64) * n + targets[real], return_inverse=True)
    return Rates(
        np.searchsorted(pairs, np.arange(n + 1, dtype=np.int64) * n).astype(np.int32),
        (pairs % n).astype(np.int32),
        np.bincount(slot, rates[real], len(pairs)).astype(np.float64),
    )


@dataclass(frozen=True, eq=False)
class Structure:
    """What the maker of a chain knows of its shape. It affects the speed of a method, never the answer.

    `coordinates` has a row of small whole numbers for each state (populations, counts by phase), such
    that a transition changes them little. `levels` has one for each state, such as the total population.
    """

    coordinates: np.ndarray | None = None
    levels: np.ndarray | None = None

    def of(self, states: np.ndarray) -> "Structure":
        """The structure of some of the states."""
        return Structure(
            *(None if part is None else part[states] for part in (self.coordinates, self.levels))
        )
