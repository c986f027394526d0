"""A first iterate: each coordinate as a birth-death process of its own, at its mean rates up and down.

From the uniform distribution, a tail that falls by hundreds of powers of ten takes a dozen cycles to form.
"""

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.threads import side_by_side
from macom.solver.chains.job import LEAST_GUESS
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows
from macom.solver.multilevel.level import Level

_DRAWS_PER_VALUE, _LEAST_DRAWS = 16, 4000
_RUN = 2**15


@kernel
def _mean_rates(rows: AnyRows, coordinates: np.ndarray, draws: int, sums: np.ndarray) -> None:
    """By coordinate and value, over a sample: the drift down, the drift up, and the states."""
    n = len(coordinates)
    for draw in range(draws):
        i = draw if draws == n else draw * 2654435761 % n
        for c in range(coordinates.shape[1]):
            sums[2, c, coordinates[i, c]] += 1
        for k in range(rows.indptr[i], rows.indptr[i + 1]):
            j = target_of(rows, i, k)
            for c in range(coordinates.shape[1]):
                step = coordinates[j, c] - coordinates[i, c]
                if step:
                    sums[int(step > 0), c, coordinates[i, c]] += abs(step) * rate_of(rows, k)


def guess(level: Level, coordinates: np.ndarray) -> None:
    """Overwrite the level's iterate, unless the coordinates do not lend themselves."""
    values = int(coordinates.max()) + 1
    if coordinates.min() < 0 or values * coordinates.shape[1] > 4 * level.n:
        return
    sums = np.zeros((3, coordinates.shape[1], values))
    _mean_rates(level.rows, coordinates, min(max(_DRAWS_PER_VALUE * values, _LEAST_DRAWS), level.n), sums)
    down, up = sums[:2] / np.maximum(sums[2], 1)
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.log(up[:, :-1] / down[:, 1:]), posinf=0, neginf=0)
    logs = np.column_stack([np.zeros(len(steps)), steps.cumsum(axis=1)])
    x = level.x

    def add_up(start: int, end: int) -> float:
        for first in range(start, end, _RUN):
            run = slice(first, min(first + _RUN, end))
            x[run] = sum(own.take(column) for own, column in zip(logs, coordinates[run].T, strict=True))
        return float(x[start:end].max())

    def exponentiate(highest: float, first: int, stop: int) -> None:
        part = x[first:stop]
        np.exp(np.maximum(np.subtract(part, highest, out=part), np.log(LEAST_GUESS), out=part), out=part)

    side_by_side(exponentiate, level.shares, max(side_by_side(add_up, level.shares)))
