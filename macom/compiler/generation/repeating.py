"""Chains that repeat from some level on: one unbounded station, whose population is the level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.repetition import DoesNotRepeat, jumps, repeats_from
from macom.compiler.generation.chain import Chain, StateSpace, build_chain
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.modelworld.limits import MAX_COUNT
from macom.runtime.progress import Progress
from macom.solver.unbounded.block import Block


@dataclass(frozen=True, eq=False)
class Levels:
    """The first part of such a chain. From the population `first` on, every level has the same phases.

    One step changes the population by at most `down` and `up`.
    """

    station: str
    chain: Chain
    first: int
    down: int
    up: int

    @cached_property
    def _starts(self) -> list[int]:
        levels = self.first + np.arange(self.down + self.up + 2)
        return np.searchsorted(self.chain.population(self.station), levels).tolist()

    @property
    def boundary(self) -> int:
        """The number of states below the first repeating level."""
        return self._starts[0]

    @property
    def phases(self) -> int:
        return self._starts[1] - self._starts[0]

    def keys(self, levels: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """The keys of these phases at these levels, which count from the first that repeats."""
        layout, keys = self.chain.layout, self.chain.keys[self.boundary + phases]
        for slot in layout.growing_with(self.station):
            keys[:, layout.word[slot]] += levels.astype(np.int64) << layout.shift[slot]
        return keys

    def _keys_of(self, count: int) -> np.ndarray:
        return self.keys(*np.divmod(np.arange(count * self.phases), self.phases))

    def are_alike(self) -> bool:
        found = self.chain.keys[self.boundary : self._starts[-1]]
        return self.phases > 0 and np.array_equal(found, self._keys_of(len(self._starts) - 1))

    @cached_property
    def endless(self) -> Program:
        """The program that never cuts the station off."""
        return self._program(MAX_COUNT)

    def _program(self, limit: int) -> Program:
        return Program(Layout(self.chain.layout.bounds, {self.station: limit}, roomy=True))

    def unrolled(self, count: int, cut_off: bool = False) -> StateSpace:
        """The boundary and so many levels. If `cut_off`, no more than one step leads beyond them."""
        program = self._program(self.first + count + self.up) if cut_off else self.endless
        return StateSpace(program, np.concatenate([self.chain.keys[: self.boundary], self._keys_of(count)]))

    def blocks(self) -> tuple[Block, list[Block], list[Block], dict[int, Block]]:
        """The rates within the boundary, from it to each level, back, and by the jump between levels."""
        rates, boundary, phases = self.chain.rates, self.boundary, self.phases

        def from_level(k: int) -> dict[int, Block]:
            """The moves out of a level, by the level that they reach. The boundary is level -1."""
            first, end = (0, boundary) if k < 0 else self._starts[k : k + 2]
            moves = slice(rates.indptr[first], rates.indptr[end])
            rows = np.repeat(np.arange(end - first), np.diff(rates.indptr[first : end + 1]))
            targets = rates.indices[moves].astype(np.int64)
            reached = np.maximum((targets - boundary) // phases, -1)
            columns = np.where(reached < 0, targets, (targets - boundary) % phases)
            everything = Block(rows, columns, rates.data[moves], (end - first, phases))
            blocks = {j: everything.only(reached == j) for j in range(-1, max(k + 1, 0) + self.up)}
            return blocks | {-1: replace(blocks[-1], shape=(end - first, boundary))}

        low, middle = from_level(-1), from_level(self.down)
        return (
            low[-1],
            [low[k] for k in range(self.up)],
            [from_level(k)[-1] for k in range(self.down)],
            {k - self.down: block for k, block in middle.items() if len(block.rates) or k == self.down},
        )


def levels_of(bounds: Bounds, max_states: int | None, progress: Progress) -> Levels:
    """Build enough of the chain to know all of it. Raises DoesNotRepeat."""
    network, settled, name = bounds.network, repeats_from(bounds), bounds.unbounded[0]
    down, up = jumps(bounds)
    # Some phases may be reached only by coming down from higher up.
    for margin in (1, 8 + 2 * (down - 1) + 2 * int(min(network.stations[name].servers, 32))):
        limit = settled + 2 * down + up + margin
        chain = build_chain(bounds, {name: limit}, max_states=max_states, roomy=True, progress=progress)
        levels = Levels(name, chain, settled + down, down, up)
        if levels.are_alike():
            return levels
    raise DoesNotRepeat(f"the other elements' states differ from level to level of station '{name}'")
