"""Uniformisation of a chain that only moves to lower states, as a customer does who waits its turn.

Taken from the top, each state's course over many steps follows from the courses of its sources. So the
matrix is read once for all those steps, and the arithmetic runs along them in vector registers.
"""

import numpy as np

from macom.runtime.kernels import kernel_with
from macom.runtime.threads import side_by_side, thread_count
from macom.solver.transient.walk import Uniformised, Walk, support

_STEPS = 32  # with more, the courses no longer stay in the cache
_RUN = 2**15  # states by which each thread, which takes the next steps, stays behind the one before


@kernel_with(fastmath={"contract"})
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
    """Take x, which is 0 from `top` on, a step further for each row of `sums`, from `high` down to `low`.

    `courses` is a ring with those of the last states. A constant number of steps would be unrolled.
    """
    starts, sources, chances, stay = matrix
    steps, mask, one = np.uint64(len(sums)), np.uint64(len(courses) - 1), np.uint64(1)
    entering, total = np.zeros(len(sums)), np.zeros(len(sums))
    for state in range(high - 1, low - 1, -1):
        i = np.uint64(state)
        for k in range(np.uint32(starts[i]), np.uint32(starts[i + one])):
            if sources[k] < top:
                source, chance = np.uint64(sources[k]) & mask, chances[k]
                for t in range(steps):
                    entering[t] += chance * courses[source, t]
        last, own, staying = x[i], i & mask, stay[i]
        courses[own, 0] = last
        if staying:
            for t in range(steps):
                entering[t] = last = entering[t] + staying * last
        for t in range(steps):
            mass, entering[t] = entering[t] if entering[t] > floor else 0.0, 0.0
            courses[own, t + one] = mass
            total[t] += mass
        x[i] = courses[own, steps]
        for r in range(1, len(rewards)):
            if rewards[r, i]:
                for t in range(steps):
                    sums[t, r] += rewards[r, i] * courses[own, t + one]
    for t in range(steps):
        sums[t, 0] += total[t]


class Descent(Walk):
    """The first row of rewards is 1 in every state."""

    def __init__(self, chain: Uniformised, start: np.ndarray, rewards: np.ndarray, floor: float) -> None:
        super().__init__(chain, start, rewards, floor)
        threads = min(thread_count(), 1 + chain.n // _RUN // 4)
        self._courses = np.empty((threads, 1 << chain.fall.bit_length(), _STEPS + 1))
        self._top = chain.n

    @property
    def vector(self) -> np.ndarray:
        return self._vectors[0]

    def advance(self, count: int) -> None:
        """It may go further."""
        x, threads, goal = self.vector, len(self._courses), self.steps + count
        while self.steps < goal:
            self._top = top = support(x, 0, self._top)[1]
            sums = self._further(threads * _STEPS).reshape(threads, _STEPS, -1)
            runs = [(max(high - _RUN, 0), high) for high in range(top, 0, -_RUN)]
            for stage in range(len(runs) + threads - 1 if runs else 0):
                busy = (own for own in range(threads) if 0 <= stage - own < len(runs))
                shares = [(self._courses[own], sums[own], *runs[stage - own]) for own in busy]
                side_by_side(_descend, shares, self.chain.matrix, self._rewards, x, self.floor, top)
            self.steps += threads * _STEPS
