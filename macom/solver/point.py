"""Point iterations (Krieger, Müller-Clostermann and Sczittnick 1990, IV.A; Radev 2005, 4)."""

import numpy as np

from macom.solver.chain import Chain
from macom.solver.iteration import iterate
from macom.solver.job import Job, Outcome
from macom.solver.kernels import kernel


@kernel
def relax(
    starts: np.ndarray,
    sources: np.ndarray,
    rates: np.ndarray,
    exit_rates: np.ndarray,
    old: np.ndarray,
    x: np.ndarray,
    omega: float,
) -> None:
    """Move each x[i] the share ω of the way to balance with the flows from `old`.

    With `old` a copy of x this is a JOR step, and with x itself an SOR sweep.
    """
    for i in range(len(x)):
        entering = 0.0
        for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
            entering += rates[k] * old[np.uint32(sources[k])]
        x[i] = (1 - omega) * x[i] + omega / exit_rates[i] * entering


def sor(chain: Chain, job: Job) -> Outcome:
    omega = job.omega or 1.0
    return iterate(
        chain, job, "sor", lambda x: relax(*chain.inflow.arrays, chain.exit, x, x, omega), omega=omega
    )
