"""Takahashi's aggregation/disaggregation over levels, as in the ITC 12 paper on circuit-switched networks.

The unknowns are the probabilities bₖ within each level. Lumped, the levels form a birth-death chain, so the
ratio of two neighbours is the rate up over the rate down (equation 18). With those ratios the balance
equations become a nonlinear system in the bₖ alone, which is solved by over-relaxed Gauss-Seidel (21).
"""

import math

import numpy as np

from macom.runtime.kernels import kernel
from macom.solver.blocks import partitions
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, Job, Outcome
from macom.solver.iterative.lost_modes import require_plain_tails
from macom.solver.iterative.relaxation import iterate_relaxed


@kernel
def _sweep(
    indptr: np.ndarray,
    sources: np.ndarray,
    rates: np.ndarray,
    exit_rates: np.ndarray,
    starts: np.ndarray,
    leaving: np.ndarray,
    lumped: np.ndarray,
    b: np.ndarray,
    omega: float,
) -> None:
    """Update each level's b in turn, and with it `lumped`: its rates down and up, as `leaving` by state."""
    count = len(starts) - 1
    for level in range(count):
        first, end = starts[level], starts[level + 1]
        below = lumped[0, level] / lumped[1, level - 1] if level > 0 else 0.0
        above = lumped[1, level] / lumped[0, level + 1] if level + 1 < count else 0.0
        total = down = up = 0.0
        for i in range(first, end):
            entering = 0.0
            for k in range(np.uint32(indptr[i]), np.uint32(indptr[i + 1])):
                j = sources[k]
                entering += rates[k] * b[np.uint32(j)] * (below if j < first else above if j >= end else 1.0)
            b[i] = (1 - omega) * b[i] + omega * entering / exit_rates[i]
            size = abs(b[i]) + FLOOR
            total += size
            down += size * leaving[0, i]
            up += size * leaving[1, i]
        for i in range(first, end):
            b[i] /= total
        lumped[0, level], lumped[1, level] = down / total, up / total


@kernel
def _disaggregate(
    starts: np.ndarray, order: np.ndarray, lumped: np.ndarray, b: np.ndarray, x: np.ndarray
) -> None:
    """x = wₖ bₖ. The w carry exponents of their own, since they may fall and rise again by any factor."""
    highest = 0
    for writing in range(2):
        weight, power = 1.0, 0
        for level in range(len(starts) - 1):
            if level > 0:
                weight, shift = math.frexp(weight * lumped[1, level - 1] / lumped[0, level])
                power += shift
            highest = max(highest, power)
            if writing:
                share = math.ldexp(weight, max(power - highest, -2000))
                for i in range(starts[level], starts[level + 1]):
                    x[order[i]] = share * b[i]


def takahashi(chain: IrreducibleChain, job: Job) -> Outcome:
    """Iterate on the probabilities within the levels. Levels that a batch can skip are merged."""
    levels = partitions.tridiagonal(chain, chain.levels)
    order, starts = np.argsort(levels, kind="stable"), partitions.block_starts(levels)
    inflow, exit_rates = partitions.reordered(chain.inflow, order), chain.exit[order]
    sources = chain.rates.sources()
    jump = levels[chain.rates.indices] - levels[sources]
    leaving = np.stack(
        [np.bincount(sources, chain.rates.data * (jump == j), chain.n)[order] for j in (-1, 1)]
    )

    b = job.first_iterate(chain.n)[order]
    b /= np.repeat(np.add.reduceat(b, starts[:-1]), np.diff(starts))
    lumped = np.add.reduceat(leaving * b, starts[:-1], axis=1)

    def step(x: np.ndarray, omega: float) -> None:
        _sweep(*inflow.arrays, exit_rates, starts, leaving, lumped, b, omega)
        _disaggregate(starts, order, lumped, b, x)

    outcome = iterate_relaxed(chain, job, "takahashi", step, signed=True)
    require_plain_tails(chain, outcome.distribution, "takahashi")
    return outcome
