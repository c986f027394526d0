"""The Gauss-Seidel sweeps of `level`, for a block of states at once.

A block gathers its inflow in vector registers. Only what comes from the two states before is passed on one
by one. Blocks and pieces jut out of the chain, so x has room at both ends, and state i is at BLOCK + i.
"""

from typing import Any

import numpy as np

from macom.runtime.compiling import lanes
from macom.runtime.kernels import kernel, kernel_with
from macom.runtime.subroutines import inlined
from macom.runtime.threads import side_by_side
from macom.solver.chains.job import FLOOR
from macom.solver.chains.rates import Rates
from macom.solver.multilevel.level import Level, Swept
from macom.solver.multilevel.stencil import BLOCK, DIAGONALS, NEAR, Stencil


@inlined
def _rates(stencil: Stencil, code: int) -> Any:
    return lanes.load(stencil.rates, code * BLOCK, BLOCK)


@inlined
def _with_piece(entering: Any, stencil: Stencil, code: int, x: np.ndarray, first: int) -> Any:
    sources = lanes.load(x, BLOCK + first + stencil.offsets[np.uint64(code)], BLOCK)
    return lanes.plus(entering, _rates(stencil, code), sources)


@kernel_with(fastmath={"contract"})
def _one_way(
    stencil: Stencil, exit_rates: np.ndarray, x: np.ndarray, old: np.ndarray, low: int, high: int, step: int
) -> tuple[float, float]:
    """Balance the blocks from `low` up to `high`, in the direction of `step`, which is a constant."""
    n, codes, last_exits = len(exit_rates), stencil.codes, np.ones(BLOCK)
    for lane in range(n % BLOCK):
        last_exits[lane] = exit_rates[n - n % BLOCK + lane]
    behind, ahead = (0, 2) if step > 0 else (2, 0)
    start = BLOCK * (1 + low) if step > 0 else BLOCK * (1 + high) - 1
    before, earlier, imbalance, flow = x[start - step], x[start - 2 * step], 0.0, 0.0
    for done in range(high - low):
        block = np.uint64(low + done if step > 0 else high - 1 - done)
        first, entering = np.int64(block) * BLOCK, lanes.zeros(BLOCK)
        for place in range(ahead, ahead + 2):
            entering = _with_piece(entering, stencil, codes[block, place], x, first)
        for place in range(len(NEAR), DIAGONALS):
            if not codes[block, place]:
                break
            entering = _with_piece(entering, stencil, codes[block, place], x, first)
        exits = (
            lanes.load(exit_rates, first, BLOCK) if first + BLOCK <= n else lanes.load(last_exits, 0, BLOCK)
        )
        stay = lanes.reciprocal(exits)
        own = lanes.plus(FLOOR, entering, stay)
        by_one = lanes.times(_rates(stencil, codes[block, behind]), stay)
        by_two = lanes.times(_rates(stencil, codes[block, behind + 1]), stay)
        for turn in range(BLOCK):
            lane = turn if step > 0 else BLOCK - 1 - turn
            rest = lanes.entry(by_two, lane) * earlier + lanes.entry(own, lane)
            before, earlier = lanes.entry(by_one, lane) * before + rest, before
            x[np.uint64(BLOCK + first + lane)] = before
        if len(old):
            for i in range(np.uint64(first), np.uint64(min(first + BLOCK, n))):
                now = x[np.uint64(BLOCK) + i]
                imbalance += abs(now - old[i]) * exit_rates[i]
                flow += now * exit_rates[i]
    return imbalance, flow


@kernel
def _sweep_blocks(
    stencil: Stencil, exit_rates: np.ndarray, x: np.ndarray, old: np.ndarray, times: int, low: int, high: int
) -> tuple[float, float]:
    met = 0.0, 0.0
    for done in range(times):
        found = _one_way(stencil, exit_rates, x, old[: 0 if done else len(old)], low, high, 1)
        _one_way(stencil, exit_rates, x, old[:0], low, high, -1)
        met = met if done else found
    return met


class StencilLevel(Level):
    """Its x is a copy of the given one."""

    sweeps = 4

    def __init__(self, rates: Rates, reach: int, exit: np.ndarray, x: np.ndarray, stencil: Stencil) -> None:
        self._stencil, self._padded, unused = stencil, np.pad(x, (BLOCK, 2 * BLOCK)), np.empty(0)
        super().__init__(rates, reach, Swept(unused, exit, self._padded[BLOCK:][: len(x)], unused))
        # A block reads x itself. So that no other thread is changing its sources, gaps are left to the seams.
        self._runs = [(a + (reach + 2 * BLOCK) * (a > 0), b) for a, b in self._runs]

    def _sweep(self, runs: list[tuple[int, int]], times: int, old: np.ndarray) -> list[tuple[float, float]]:
        blocks = [(a // BLOCK, -(-b // BLOCK)) for a, b in runs]
        return side_by_side(_sweep_blocks, blocks, self._stencil, self.exit, self._padded, old, times)
