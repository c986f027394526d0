"""Finding all states from the first ones, with the rates between them."""

from collections.abc import Callable

import numpy as np

from macom.compiler.generation import jobs
from macom.compiler.machine.describing import fault_of
from macom.compiler.machine.hashing import Index, entry_of, index_of, is_direct
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import enlarged
from macom.modelworld.expressions.syntax import Expression
from macom.runtime.kernels import kernel
from macom.solver.chains.rates import Rates, Rows

Watcher = Callable[[int, int, int], None]
"""Told the states found, the transitions written and the states expanded. It stops the work by raising."""

_FIRST_STRIDE, _LONGEST_STRIDE = 2_000, 200_000


def grown(array: np.ndarray, used: int, length: int) -> np.ndarray:
    larger = np.zeros((length, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


def blank_rows(rows: int, entries: int) -> Rows:
    return Rows(np.zeros(rows + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))


def with_entries(rows: Rows, used: int, entries: int) -> Rows:
    return Rows(rows.indptr, grown(rows.indices, used, entries), grown(rows.data, used, entries))


def recovered(program: Program, machine: np.ndarray, key: np.ndarray) -> np.ndarray:
    """A machine that can go on after a fault in the state with this key. Raises if there is none."""
    if (large := enlarged(machine)) is None:
        raise fault_of(program, machine, key)
    return large


def first_states(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """The keys of the states at time 0, and their probabilities."""
    machine, words = program.machine(), program.layout.plain_words
    jobs.find_start(machine)
    while machine["fault"][0]:
        machine = recovered(program, machine, np.zeros(words, np.int64))
        machine["key"][0, :words] = machine["slots"]["value"][0] = 0
        jobs.find_start(machine)
    count = machine["outcome_count"][0]
    keys = machine["outcome_keys"][0, : count * words].reshape(count, words)
    if not program.layout.extended:
        return keys.copy(), machine["outcome_rates"][0, :count].copy()
    # Several ways through the first step's end may lead to the same state.
    keys, same = np.unique(keys, axis=0, return_inverse=True)
    return keys, np.bincount(same.ravel(), machine["outcome_rates"][0, :count]).astype(float)


@kernel
def _renumber(order: np.ndarray, rank: np.ndarray, old: Rows, new: Rows) -> None:
    """The targets rise along each new row."""
    for state in range(len(order)):
        rank[order[state]] = state
    written = 0
    for state in range(len(order)):
        for at in range(old.indptr[order[state]], old.indptr[order[state] + 1]):
            target, place = rank[old.indices[at]], written
            while place > new.indptr[state] and new.indices[place - 1] > target:
                new.indices[place], new.data[place] = new.indices[place - 1], new.data[place - 1]
                place -= 1
            new.indices[place], new.data[place] = target, old.data[at]
            written += 1
        new.indptr[state + 1] = written


@kernel
def _number_keys(index: Index, words: np.ndarray, numbers: np.ndarray, found: int) -> int:
    width = index.keys.shape[1]
    for at in range(len(numbers)):
        entry = entry_of(index, words, at * width)
        if not index.table[entry]:
            for word in range(width):
                index.keys[found, word] = words[at * width + word]
            found += 1
            index.table[entry] = found
        numbers[at] = index.table[entry] - 1
    return found


class Exploration:
    """A growing set of states. `seed` it, `run` it, and take its `sorted` chain."""

    def __init__(self, program: Program, machine: np.ndarray, states: float, transitions: float) -> None:
        """The expected numbers of states and transitions only size the first arrays."""
        self.program, self.machine = program, machine
        words, bits = int(machine["words"][0]), program.layout.plain_bits
        room = min(int(min(states, 2**22)) + 256, 2**25 // words)
        self._direct_bits = bits if machine["tagged_class"][0] < 0 and is_direct(bits, room) else None
        self.index = index_of(np.empty((room, words), np.int64), 0, self._direct_bits)
        self.rows = blank_rows(room, int(min(transitions, 2**25)) + 1024)
        self.seeds = np.zeros(0)
        self.found = self.expanded = 0
        self._until = 0, 0

    def stop_where(self, condition: Expression) -> None:
        """No state is left in which this holds, or has no value."""
        self._until = self.program.load_expression(self.machine, condition)

    def seed(self, keys: np.ndarray, weights: np.ndarray) -> None:
        self._make_room(len(keys))
        self.index.keys[: len(keys)] = keys
        self.found, self.seeds = len(keys), weights
        self.index = index_of(self.index.keys, self.found, self._direct_bits)

    def number(self, keys: np.ndarray) -> np.ndarray:
        """The numbers of these states. Those that are new join the set."""
        self._make_room(len(keys))
        numbers = np.empty(len(keys), np.int64)
        self.found = _number_keys(self.index, keys.reshape(-1), numbers, self.found)
        return numbers

    def run(self, watch: Watcher, most: int = 2**62) -> None:
        """Expand all states, or the first so many."""
        stride = _FIRST_STRIDE
        while self.expanded < min(self.found, most):
            stop = min(self.expanded + stride, most)
            self.expanded, self.found = self._expand(stop)
            if self.machine["fault"][0]:
                self.machine = recovered(self.program, self.machine, self.index.keys[self.expanded])
            watch(self.found, self._written, self.expanded)
            if self.expanded < min(stop, self.found):
                self._make_room(int(self.machine["outcome_count"][0]))
            # Strides are kept to about a tenth of a second, so that a cancel is soon noticed.
            each = 1 + self._written // max(self.expanded, 1) * len(self.program.layout.slots) // 100
            stride = min(2 * stride, max(_LONGEST_STRIDE // each, 100))

    def sorted(self) -> tuple[np.ndarray, Rates, np.ndarray]:
        """The order of the states by their keys, and in that order the rates and the seeds' weights."""
        keys, table = self.index.keys[: self.found], self.index.table
        if self.index.direct:
            order = table[table > 0] - 1
        else:
            order = (np.lexsort(keys.T[::-1]) if keys.shape[1] > 1 else keys[:, 0].argsort()).astype(np.int32)
        self.index = self.index._replace(table=(table := table[:0].copy()))
        rank, rows = np.empty(self.found, np.int32), blank_rows(self.found, self._written)
        _renumber(order, rank, self.rows, rows)
        seeds = np.zeros(self.found)
        seeds[rank[: len(self.seeds)]] = self.seeds
        return order, Rates(*rows), seeds

    @property
    def _written(self) -> int:
        return int(self.rows.indptr[self.expanded])

    def _expand(self, stop: int) -> tuple[int, int]:
        return jobs.explore(self.machine, self.index, self.rows, self.expanded, stop, self.found, self._until)

    def _make_room(self, outcomes: int) -> None:
        if self.found + outcomes > len(self.index.keys):
            room = 2 * (self.found + outcomes)
            self.index = index_of(grown(self.index.keys, self.found, room), self.found, self._direct_bits)
            self.rows = self.rows._replace(indptr=grown(self.rows.indptr, self.expanded + 1, room + 1))
        if self._written + outcomes > len(self.rows.data):
            self.rows = with_entries(self.rows, self._written, min(2 * (self._written + outcomes), 2**31 - 1))


class TaggedExploration(Exploration):
    """The states of a tagged customer, seeded by its admissions."""

    def __init__(self, program: Program, machine: np.ndarray, states: float, transitions: float) -> None:
        super().__init__(program, machine, states, transitions)
        self.exits = np.zeros((len(self.index.keys), 2))

    def admit(
        self, entering: np.ndarray, keys: np.ndarray, weights: np.ndarray, watch: Watcher
    ) -> np.ndarray:
        """Tag the admissions in these weighted states. Gives the rates of the two exits taken at once."""
        weights, at_once, origin = np.require(weights, float, ["C", "W"]), np.zeros((1, 2)), 0
        while origin < len(keys):
            if len(self.seeds) < len(self.index.keys):
                self.seeds = grown(self.seeds, self.found, len(self.index.keys))
            stop = min(origin + _LONGEST_STRIDE, len(keys))
            origin, self.found = jobs.tag_admissions(
                entering, keys, weights, self.index, self.seeds, at_once, origin, stop, self.found
            )
            if entering["fault"][0]:
                entering = recovered(self.program, entering, keys[origin])
            watch(self.found, 0, origin)
            if origin < stop:
                self._make_room(int(entering["outcome_count"][0]))
        self.seeds = self.seeds[: self.found]
        return at_once.reshape(2)

    def _expand(self, stop: int) -> tuple[int, int]:
        if len(self.exits) < len(self.index.keys):
            self.exits = grown(self.exits, self.expanded, len(self.index.keys))
        return jobs.explore_tagged(
            self.machine, self.index, self.rows, self.exits, self.expanded, stop, self.found
        )
