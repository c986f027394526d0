"""Finding all states from the first ones, with the rates between them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from macom.compiler.describing import describe
from macom.compiler.hashing import is_direct, table_for
from macom.compiler.machine import BAD_VALUE
from macom.compiler.program import Program
from macom.compiler.scanning import FOUND, NEXT, WRITTEN, scan
from macom.modelworld.problems import ModelError
from macom.solver.errors import TooLarge
from macom.solver.kernels import kernel
from macom.solver.rates import Rates

Watcher = Callable[[int, int, int], None]
"""Told the states found, the transitions written and the states expanded. It stops the work by raising."""

NO_NUMBERS = np.zeros(0)
_FIRST_STRIDE, _LONGEST_STRIDE = 2_000, 200_000


def grown(array: np.ndarray, used: int, length: int, zeroed: bool = False) -> np.ndarray:
    larger = (np.zeros if zeroed else np.empty)((length, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


@kernel
def _renumber(
    order: np.ndarray,
    rank: np.ndarray,
    old: tuple[np.ndarray, np.ndarray, np.ndarray],
    new: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (indptr, indices, data), (new_indptr, new_indices, new_data) = old, new
    for state in range(len(order)):
        rank[order[state]] = state
    written = 0
    for state in range(len(order)):
        new_indptr[state] = written
        for at in range(indptr[order[state]], indptr[order[state] + 1]):
            new_indices[written], new_data[written] = rank[indices[at]], data[at]
            written += 1
    new_indptr[len(order)] = written


class Exploration:
    """A growing set of states. First `seed` it, then `run` it, then take its `sorted` chain."""

    def __init__(self, program: Program, machine: np.ndarray, states: float, transitions: float) -> None:
        """The expected numbers of states and transitions only size the first arrays."""
        self.program, self.machine = program, machine
        room = int(min(states, 2**24)) + 256
        words, tagged = int(machine["words"][0]), machine["tagged_group"][0] >= 0
        room = min(room, 2**25 // words)
        bits = program.layout.plain_bits
        self.direct = not tagged and is_direct(bits, room)
        self.keys = np.empty((room, words), np.int64)
        self.table = table_for(self.keys[:0], room, bits if self.direct else None)
        self.indptr = np.zeros(room + 1, np.int32)
        self.indices = np.empty(int(min(transitions, 2**27)) + 1024, np.int32)
        self.data = np.empty(len(self.indices))
        self.exits = np.zeros((room if tagged else 0, 2))
        self.cursor = np.zeros(3, np.int64)
        self.seeds = NO_NUMBERS

    def seed(
        self, machine: np.ndarray, origins: np.ndarray, weights: np.ndarray, watch: Watcher
    ) -> np.ndarray:
        """Take the outcomes of a starting or entering machine as first states, with their weights.

        Gives what went straight to the two exits.
        """
        self._scan(machine, origins, np.require(weights, float, ["C", "W"]), watch)
        self.seeds = self.data[: self.cursor[FOUND]].copy()
        self.cursor[NEXT] = 0
        at_once = self.exits[:1].sum(axis=0)
        self.exits[:1] = 0
        return at_once

    def run(self, watch: Watcher) -> None:
        self._scan(self.machine, None, NO_NUMBERS, watch)

    def rates(self) -> Rates:
        """The rates in the order in which the states were found."""
        _, found, written = self.cursor.tolist()
        return Rates(self.indptr[: found + 1], self.indices[:written], self.data[:written])

    def sorted(self) -> tuple[np.ndarray, Rates, np.ndarray, np.ndarray]:
        """The keys in order, and in that order the rates, the weights of the seeds and the exits."""
        _, found, written = self.cursor.tolist()
        keys = self.keys[:found]
        if self.direct:
            order = self.table[self.table > 0] - 1
        else:
            order = (np.lexsort(keys.T[::-1]) if keys.shape[1] > 1 else keys[:, 0].argsort()).astype(np.int32)
        self.table = self.table[:0].copy()
        rank = np.empty(found, np.int32)
        rates = Rates(np.empty(found + 1, np.int32), np.empty(written, np.int32), np.empty(written))
        _renumber(order, rank, self.rates().arrays, rates.arrays)
        seeds = np.zeros(found)
        seeds[rank[: len(self.seeds)]] = self.seeds
        return keys.take(order, axis=0), rates, seeds, self.exits[order] if len(self.exits) else self.exits

    def _scan(
        self, machine: np.ndarray, origins: np.ndarray | None, weights: np.ndarray, watch: Watcher
    ) -> None:
        cursor, stride = self.cursor, _FIRST_STRIDE
        while cursor[NEXT] < (cursor[FOUND] if origins is None else len(origins)):
            stop = cursor[NEXT] + stride if origins is None else min(cursor[NEXT] + stride, len(origins))
            rows = self.keys if origins is None else origins
            tables = self.keys, self.table, self.direct, self.indptr, self.indices, self.data, self.exits
            complete = scan(machine, rows, weights, stop, cursor, NO_NUMBERS, *tables)
            if machine["fault"][0]:
                raise self._fault(machine, rows[cursor[NEXT]])
            watch(int(cursor[FOUND]), int(cursor[WRITTEN]), int(cursor[NEXT]))
            if not complete:
                self._grow(int(machine["outcome_count"][0]), seeding=origins is not None)
            # Strides are kept to about a tenth of a second, so that a cancel is soon noticed.
            each = 1 + cursor[WRITTEN] // max(cursor[NEXT], 1) * len(self.program.layout.slots) // 100
            stride = min(2 * stride, max(_LONGEST_STRIDE // each, 100))

    def _grow(self, outcomes: int, seeding: bool) -> None:
        _, found, written = self.cursor.tolist()
        if found + outcomes > len(self.keys):
            room = 2 * (found + outcomes)
            self.keys = grown(self.keys, found, room)
            self.indptr = grown(self.indptr, found + 1, room + 1)
            if len(self.exits):
                self.exits = grown(self.exits, found + 1, room, zeroed=True)
            if not self.direct:
                self.table = table_for(self.keys[:found], room, None)
        used = found if seeding else written
        if used + outcomes > len(self.data):
            room = min(2 * (used + outcomes), 2**31 - 1)
            self.indices, self.data = grown(self.indices, used, room), grown(self.data, used, room)

    def _fault(self, machine: np.ndarray, key: np.ndarray) -> Exception:
        state = describe(self.program.layout, key)
        if machine["fault"][0] != BAD_VALUE:
            return TooLarge(
                f"The model is too large: from the state in which {state}, one step has millions of "
                "outcomes. Use smaller batches, fewer initial customers or fewer conexes in a row."
            )
        value = float(machine["fault_value"][0])
        what = "has no value (a division by zero?)" if math.isnan(value) else f"is {value:g}"
        cure = "Keep it finite and at 0 or more, for instance with max(0, ...) or with if ... else."
        owner = self.program.formula_owners[int(machine["fault_at"][0])]
        return ModelError(
            [replace(owner, message=f"It {what} in a step from the state in which {state}. {cure}")]
        )
