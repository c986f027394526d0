"""The chains from the finest to the coarsest, and the cycle through them.

A cycle is a list of steps. Those on the chains that are too small for threads are many and short, so one
kernel takes them. For it these chains are numbered one after the other, as the blocks of one matrix.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.progress import Tick
from macom.runtime.threads import threads_for
from macom.solver.chains.job import FLOOR
from macom.solver.chains.rates import Rates, Rows
from macom.solver.direct.gth import eliminate, eliminate_at_once
from macom.solver.multilevel.level import Level, Swept, sweep
from macom.solver.multilevel.merging import Coarse, Merge, restrict, scale, to_factors
from macom.solver.multilevel.planning import Plan

SMOOTH, RESTRICT, CORRECT, ELIMINATE = range(4)


def _steps(plan: Plan, depth: int) -> Iterator[tuple[int, int]]:
    """Those that correct a level by the next, each with the finest level that it works on."""
    yield RESTRICT, depth
    if depth + 1 == len(plan.merges):
        yield ELIMINATE, depth + 1
    else:
        for _ in range(plan.visits[depth]):
            if not plan.scheme.on_grid:  # on a grid, by measurement, it does not pay
                yield SMOOTH, depth + 1
            yield from _steps(plan, depth + 1)
            yield SMOOTH, depth + 1  # only once: a more exact coarse answer makes over-correction unstable
    yield CORRECT, depth


@kernel
def _take_steps(
    steps: np.ndarray,
    rows: Rows,
    level: Swept,
    mass: np.ndarray,
    parent: np.ndarray,
    slot: np.ndarray,
    firsts: np.ndarray,
    boosts: np.ndarray,
    coarsest: Rows,
    band: tuple[np.ndarray, ...],
) -> int:
    """Gives the number taken: it stops at an elimination that leaves the range of a double."""
    x, nothing, once = level.x, level.x[:0], min(len(steps), 1)  # a plain 1 would compile `sweep` anew
    for at in range(len(steps)):
        step, depth = steps[at, 0], steps[at, 1]
        first, stop, end = firsts[depth], firsts[depth + 1], firsts[min(depth + 2, len(firsts) - 1)]
        if step == SMOOTH:
            sweep(level, rows, nothing, once, nothing, nothing, first, stop)
        elif step == RESTRICT:
            restrict(rows, x, parent, slot, rows, level.exit, x, mass, stop, end, first, stop)
        elif step == CORRECT:
            to_factors(x[stop:end], mass[stop:end], boosts[depth])
            scale(x, parent, x, first, stop)
        elif not eliminate_at_once(coarsest, band, x[first:stop], FLOOR):
            return at
    return len(steps)


class _Bottom:
    """The small chains. `top` is the first of them, as its finer chain sees it."""

    def __init__(self, fine: Level, merges: list[Merge], plan: Plan) -> None:
        firsts = np.cumsum([0, *(len(own.splits) for own in merges)])
        entries = np.cumsum([0, *(len(own.indices) for own in merges)])
        data, vectors = room = np.empty(entries[-1]), np.zeros((4, firsts[-1]))

        def joined(field: str, shifts: np.ndarray, kind: type, skipped: int = 0) -> np.ndarray:
            parts = [
                getattr(own, field) + shift for own, shift in zip(merges[skipped:], shifts, strict=False)
            ]
            return np.concatenate([np.zeros(0, kind), *parts], dtype=kind, casting="unsafe")

        ends = [own.indptr[1:] + shift for own, shift in zip(merges, entries, strict=False)]
        rows = Rows(np.concatenate([[0], *ends]).astype(np.int32), joined("indices", firsts, np.int32), data)
        swept = Swept(joined("splits", entries, np.uint32), *vectors[:3])
        slots = np.result_type(np.uint8, *(own.slot for own in merges[1:])).type
        merged = joined("parent", firsts[1:], np.uint32, 1), joined("slot", 0 * firsts, slots, 1)
        boosts = np.array([*plan.boosts[len(plan.boosts) - len(merges) + 1 :], 0.0])
        self.top, self._band = Coarse(fine, merges[0], room), plan.band
        self._coarsest, self._x = (
            Rates(merges[-1].indptr, merges[-1].indices, data[entries[-2] :]),
            swept.x[firsts[-2] :],
        )
        self._state: Any = (
            rows,
            swept,
            vectors[3],
            *merged,
            firsts,
            boosts,
            self._coarsest.rows,
            plan.band.arrays,
        )

    def take(self, steps: np.ndarray) -> None:
        while (taken := _take_steps(steps, *self._state)) < len(steps):
            np.maximum(eliminate(self._coarsest, self._band), FLOOR, out=self._x)
            steps = steps[taken + 1 :]


class Hierarchy:
    """A plan, with room for its numbers."""

    def __init__(self, finest: Level, plan: Plan, tick: Tick) -> None:
        self.plan, self._finest, self._tick = plan, finest, tick
        self._coarse: list[Coarse] = []
        fine = finest
        for merged in plan.merges[:-1]:
            if threads_for(len(merged.indices)) == 1 and len(merged.indices) < 10**6:
                break
            self._coarse.append(fine := Coarse(fine, merged))
        self._bottom = _Bottom(fine, plan.merges[len(self._coarse) :], plan)
        self._coarse.append(self._bottom.top)
        top = len(self._coarse)
        self._steps: list[tuple[int, int] | np.ndarray] = []
        for small, run in groupby(_steps(plan, 0), lambda step: step[1] >= top):
            steps = list(run)
            self._steps += [np.array(steps) - (0, top)] if small else steps

    def cycle(self, old: np.ndarray, sweeps: int) -> float:
        """Sweep the finest chain so often, and correct it. Gives the residual of `old`, a copy of x."""
        residual = self._finest.smooth(sweeps, old)
        for step in self._steps:
            self._tick()
            if isinstance(step, np.ndarray):
                self._bottom.take(step)
            elif step[0] == SMOOTH:
                self._coarse[step[1] - 1].smooth()
            elif step[0] == RESTRICT:
                self._coarse[step[1]].restrict()
            else:
                self._coarse[step[1]].correct(self.plan.boosts[step[1]])
        return residual
