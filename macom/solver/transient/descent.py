"""Uniformisation of a chain that only moves to lower states, as a customer does who waits its turn.

Taken from the top, each state's course over many steps follows from the courses of its sources. So the
matrix is read once for all those steps, and the arithmetic runs along them in vector registers.
"""

import numpy as np

from macom.runtime.compiling import lanes
from macom.runtime.kernels import kernel
from macom.runtime.threads import side_by_side, thread_count
from macom.solver.transient.walk import Uniformised, Walk, support

_STEPS = 32
_RUN = 2**16  # states by which each thread, which takes the next steps, stays behind the one before
_LINE = 8  # doubles in a cache line


@kernel
def _descend(
    matrix: tuple[np.ndarray, ...],
    rewards: np.ndarray,
    x: np.ndarray,
    floor: float,
    top: int,
    courses: np.ndarray,
    sums: np.ndarray,
    low: int,
    high: int,
) -> None:
    """Take x, which is 0 from `top` on, `_STEPS` further, from `high` down to `low`.

    `courses` is a ring with those of the last states. `sums` has a row for each reward.
    """
    starts, sources, chances, stay = matrix
    mask, total = len(courses) - 1, lanes.load(sums, 0, _STEPS)
    for state in range(high - 1, low - 1, -1):
        i, after = np.uint64(state), lanes.zeros(_STEPS)
        if stay[i]:
            after = lanes.delayed(after, stay[i] * x[i])[0]
        for k in range(np.uint32(starts[i]), np.uint32(starts[i + np.uint64(1)])):
            if sources[k] < top:
                course = lanes.load(courses, (sources[k] & mask) * _STEPS, _STEPS)
                after = lanes.plus(after, chances[k], course)
        if stay[i]:
            after = lanes.accumulated(after, stay[i])
        after = lanes.above(after, floor)
        course, x[i] = lanes.delayed(after, x[i])
        lanes.store(courses, (state & mask) * _STEPS, course)
        total = lanes.plus(total, 1.0, after)
        for r in range(1, len(rewards)):
            if rewards[r, i]:
                so_far = lanes.load(sums, r * _STEPS, _STEPS)
                lanes.store(sums, r * _STEPS, lanes.plus(so_far, rewards[r, i], after))
    lanes.store(sums, 0, total)


class Descent(Walk):
    """The first row of rewards is 1 in every state."""

    def __init__(self, chain: Uniformised, start: np.ndarray, rewards: np.ndarray, floor: float) -> None:
        super().__init__(chain, start, rewards, floor)
        threads = min(thread_count(), 1 + chain.n // _RUN // 4)
        room = np.empty((threads * _STEPS << chain.fall.bit_length()) + _LINE)
        aligned = room[-(room.ctypes.data // room.itemsize) % _LINE :][: len(room) - _LINE]
        self._courses = aligned.reshape(threads, -1, _STEPS)
        self._top = chain.n

    @property
    def vector(self) -> np.ndarray:
        return self._vectors[0]

    def advance(self, count: int) -> None:
        """It may go further."""
        x, threads, goal = self.vector, len(self._courses), self.steps + count
        while self.steps < goal:
            self._top = top = support(x, 0, self._top)[1]
            sums = np.zeros((threads, len(self._rewards), _STEPS))
            runs = [(max(high - _RUN, 0), high) for high in range(top, 0, -_RUN)]
            for stage in range(len(runs) + threads - 1 if runs else 0):
                busy = (own for own in range(threads) if 0 <= stage - own < len(runs))
                shares = [(self._courses[own], sums[own], *runs[stage - own]) for own in busy]
                side_by_side(_descend, shares, self.chain.matrix, self._rewards, x, self.floor, top)
            self._further(threads * _STEPS)[:] = np.hstack(list(sums)).T
            self.steps += threads * _STEPS
