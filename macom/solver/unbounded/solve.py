"""Test the drift, choose a method, and vouch for its answer."""

from typing import Any

import numpy as np

from macom.runtime.errors import NotApplicable, NotConverged, Overloaded, TooLarge
from macom.runtime.memory import require_memory
from macom.runtime.progress import Progress, silent
from macom.solver.registry import UNBOUNDED_METHODS
from macom.solver.unbounded.band import EPSILON, Band, Censored
from macom.solver.unbounded.boundary import probabilities, residual
from macom.solver.unbounded.censoring import censor
from macom.solver.unbounded.chain import RepeatingChain
from macom.solver.unbounded.reduction import reduce_cyclically
from macom.solver.unbounded.sojourn import sum_sojourns
from macom.solver.unbounded.solution import UnboundedSolution

_MAX_ITERATIONS = {"csr": 100_000, "fs": 500_000, "qbd": 100}
_CRITICAL = 1 - 1e-13  # a load above this is 1 but for rounding
_ALWAYS_ACCEPTED = 1e-8
_CALL = 2e5  # what a call into NumPy costs, in floating-point operations


class _OverloadedChain(Overloaded):
    """`Overloaded`, with the chain's load."""

    load: float


def solve_unbounded(
    chain: RepeatingChain,
    method: str = "auto",
    *,
    tolerance: float = 1e-8,
    max_iterations: int | None = None,
    initial: Any = None,
    progress: Progress = silent,
) -> UnboundedSolution:
    """The steady state of an infinite chain, by `csr`, `fs` or `qbd`; `auto` takes the cheapest.

    Each method finds the chain as it is seen when the levels above are censored, to the last digits. The
    boundary is then a finite chain, solved to `tolerance`, and the levels follow by a recursion.
    `initial` is a distribution over the boundary at time 0, needed if there are several closed classes.

    Raises `Overloaded`, whose `load` is that of the chain, unless the load is below 1. Raises `NotConverged`
    if the estimated error exceeds both `tolerance` and 1e-8.
    """
    if method != "auto" and method not in UNBOUNDED_METHODS:
        raise NotApplicable(f"{method} cannot solve an unbounded chain. Use auto, csr, fs or qbd.")
    if not 0 < tolerance < 1:
        raise ValueError(f"The tolerance must lie between 0 and 1, not {tolerance}.")
    if max_iterations is not None and max_iterations < 1:
        raise ValueError(f"max_iterations must be at least 1, not {max_iterations}.")
    if chain.load >= _CRITICAL:
        error = _OverloadedChain(
            f"The chain has no steady state: its load is {chain.load:.6g}, and must be below 1."
        )
        error.load = chain.load
        raise error

    _check_memory(chain, "csr" if method == "auto" else method)
    # The methods run on the jump chain: it is the same in discrete and continuous time, and in any unit.
    jumps = np.zeros((chain.down + 1 + chain.up, chain.phases, chain.phases))
    for jump, block in chain.blocks.items():
        jumps[chain.down + jump] = block.dense() / chain.outflow[:, None]
    band = Band(jumps, chain.down)
    if method == "auto":
        method, reason, found = _choose(chain, band, max_iterations, progress)
    else:
        reason, found = "It was asked for.", _run(method, chain, band, max_iterations, progress)

    censored = Band(found.band.blocks * chain.outflow[:, None], chain.down)
    boundary, levels, finite = probabilities(chain, censored, tolerance, initial, progress)
    imbalance = residual(chain, boundary, levels)
    estimate = finite.error_estimate + imbalance + (found.error + 4 * EPSILON) * levels.sensitivity()
    if not estimate <= max(tolerance, _ALWAYS_ACCEPTED):
        cure = "Loosen the tolerance" if method == "qbd" else "Use qbd, loosen the tolerance"
        raise NotConverged(
            f"At a load of {chain.load:.13g} the queue gets so long that rounding leaves a relative error of "
            f"about {estimate:.0e}, above the tolerance of {tolerance:g}. {cure} or lower the load."
        )
    return UnboundedSolution(
        boundary,
        chain.load,
        method,
        reason,
        found.iterations,
        imbalance,
        estimate,
        found.history,
        finite.warnings,
        levels,
    )


def _run(method: str, chain: RepeatingChain, band: Band, limit: int | None, progress: Progress) -> Censored:
    limit = limit or _MAX_ITERATIONS[method]
    if method == "csr":
        return censor(band, limit, progress)
    if method == "fs":
        return sum_sojourns(band, chain.load, limit, progress)
    return reduce_cyclically(band, limit, progress)


def _choose(
    chain: RepeatingChain, band: Band, limit: int | None, progress: Progress
) -> tuple[str, str, Censored]:
    """qbd, unless its enlarged blocks make it dearer than the iterations of csr. fs is never the cheapest."""
    g, h, m = chain.down, chain.up, chain.phases
    size = max(g, h) * m
    shape = f"The chain repeats in levels of {m:,} {'phase' if m == 1 else 'phases'}"
    if size > m:
        shape += f", with jumps of up to {g:,} down and {h:,} up"
    reduction = 8 * (5 * size**3 + (20 + size // 3) * _CALL)
    affordable = int(reduction / (2 * (g * h + g + 1) * m**3 + (15 + 2 * h + m // 3) * _CALL))
    fits = _fits(_bytes_needed(chain, "qbd"))
    if fits and affordable < 60:
        reason = f"{shape}, and cyclic reduction takes only a few steps at any load."
        return "qbd", reason, _run("qbd", chain, band, limit, progress)
    try:
        budget = min(affordable, limit or affordable) if fits else limit
        reason = f"{shape}, and censoring avoids enlarging the blocks to {size:,} phases."
        return "csr", reason, _run("csr", chain, band, budget, progress)
    except NotConverged:
        if not fits:
            raise
    reason = f"{shape}; censoring was converging too slowly, so the blocks were enlarged."
    return "qbd", reason, _run("qbd", chain, band, limit, progress)


def _bytes_needed(chain: RepeatingChain, method: str) -> int:
    g, h = chain.down, chain.up
    working = {"csr": 0, "fs": 3 * 128 * g * max(g, h), "qbd": 9 * max(g, h) ** 2}[method]
    return 8 * chain.phases**2 * (6 * (g + h + 1) + working)


def _fits(needed: int) -> bool:
    try:
        require_memory(needed, "qbd")
    except TooLarge:
        return False
    return True


def _check_memory(chain: RepeatingChain, method: str) -> None:
    instead = "csr" if _fits(_bytes_needed(chain, "csr")) else "fewer phases, or a finite capacity"
    require_memory(_bytes_needed(chain, method), method, instead)
