"""The automatic choice: estimate the time of each method from the chain's shape, and try them in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macom.runtime.errors import NotConverged, NotSolved, OutOfIterations, TooLarge
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import Job, Outcome
from macom.solver.direct.gth import Band, narrowest_band
from macom.solver.registry import method_named

# Seconds on one core, fitted by benchmarks/choice.py. Only their ratios matter.
GTH_PER_PRODUCT, GTH_PER_ENTRY, GTH_PER_STATE = 1.9e-10, 7e-9, 6.5e-8
MULTILEVEL_FIXED, MULTILEVEL_PER_TRANSITION, MULTILEVEL_PER_STATE = 2.7e-3, 2.2e-7, 6e-7
LU_PER_CUBE, LU_PER_STATE = 5.5e-9, 1.5e-6

_WITHOUT_GRID = 2.0  # finding aggregates from the flows, and the further cycles that they need
_INSTANT = 0.008  # no more than it takes to load the kernels of another method
_STIFF = 1e6
_LONGEST_FALLBACK = 1200.0


class Choice(NamedTuple):
    """A method, why it suits the chain, and how many iterations it is given before the next is tried."""

    method: str
    why: str
    trial: int | None = None


def gth_seconds(band: Band) -> float:
    """The time expected of elimination in this band."""
    return GTH_PER_PRODUCT * band.work + GTH_PER_ENTRY * band.entries + GTH_PER_STATE * len(band.left)


def multilevel_seconds(chain: IrreducibleChain) -> float:
    """The time expected of the multilevel method, whose number of cycles hardly depends on the size."""
    sweeping = MULTILEVEL_PER_TRANSITION * chain.rates.count + MULTILEVEL_PER_STATE * chain.n
    return (MULTILEVEL_FIXED + sweeping) * (_WITHOUT_GRID if chain.structure.coordinates is None else 1)


def _lu_seconds(chain: IrreducibleChain) -> float:
    """The widest cut through the graph fills in completely, which dominates from three dimensions up."""
    return LU_PER_CUBE * float(np.bincount(chain.graph_levels).max()) ** 3 + LU_PER_STATE * chain.n


def _level_size(chain: IrreducibleChain) -> float:
    """The mean number of states at one distance from the rim, about the narrowest that a band can be."""
    coordinates = chain.structure.coordinates
    if coordinates is None:
        return chain.n / (int(chain.graph_levels.max()) + 1)
    sample = coordinates[:: chain.n // 997 + 1].astype(np.int64)
    return chain.n / (1 + int(np.ptp(sample, axis=0).sum()))


def _choices(chain: IrreducibleChain) -> Iterator[Choice]:
    """The methods worth trying, the most promising first. Later ones are weighed only if they are needed."""
    states = f"{chain.n:,} states"
    level_size = 0.0 if chain.n < 3000 else chain.setup.remember("level size", lambda: _level_size(chain))
    spread = float(chain.rates.rows.data.max()) / float(chain.rates.rows.data.min())
    stiffness = f" and rates that span {math.log10(min(spread, 1e308)):.0f} powers of ten" * (spread > _STIFF)

    # Stiff or nearly decomposable chains cost an iteration more cycles, and elimination nothing.
    rival = max(multilevel_seconds(chain) * (2 if stiffness else 0.8), _INSTANT)
    eliminated = False
    if chain.n * level_size * (GTH_PER_PRODUCT * level_size + GTH_PER_ENTRY) < rival:  # else no band can win
        band = narrowest_band(chain)
        if eliminated := gth_seconds(band) < rival:
            shape = f"{states} in a band about {band.width:,} wide{stiffness}"
            yield Choice("gth", f"with {shape}, elimination is exact and at least as quick as iterating")
    if (
        chain.structure.coordinates is None
        and not stiffness
        and chain.graph_levels.max() < math.log2(chain.n)
    ):
        why = (
            f"all {states} lie within {chain.graph_levels.max()} moves of one, so plain sweeps converge fast"
        )
        yield Choice("gauss-seidel", why, trial=60)
    basis = "the flows" if chain.structure.coordinates is None else "the coordinates"
    yield Choice(
        "multilevel",
        f"with {states}{stiffness}, the band is too wide for elimination, and aggregation along {basis} "
        "takes time in proportion to the size",
    )

    direct = [(_lu_seconds(chain), Choice("lu", "sparse elimination is the cheapest method left"))]
    if not eliminated:
        # It is worth a few times the wait, since lu may fail for the same reason as multilevel did.
        direct.append((gth_seconds(narrowest_band(chain)) / 3, Choice("gth", "elimination cannot stall")))
    yield from (choice for seconds, choice in sorted(direct) if seconds < _LONGEST_FALLBACK)
    yield Choice("sor", "it needs the least memory")


def auto(chain: IrreducibleChain, job: Job) -> Outcome:
    """Solve by the method expected to be fastest, and by the next if that one fails."""
    failures: dict[str, NotSolved] = {}
    for choice in _choices(chain):
        limits = [limit for limit in (job.max_iterations, choice.trial) if limit]
        attempt = replace(job, impatient=True, max_iterations=min(limits, default=None))
        try:
            outcome = method_named(choice.method)(chain, attempt)
        except NotSolved as failure:
            if isinstance(failure, OutOfIterations) and job.max_iterations == (attempt.max_iterations or 0):
                raise  # the caller's limit on the work holds for the whole
            failures[choice.method] = failure.with_traceback(None)
            continue
        why = f"after {' and '.join(failures)} fell short, {choice.why}" if failures else choice.why
        if failures and choice.method == "multilevel":
            why = f"after {' and '.join(failures)} fell short, aggregation is the cheapest method left"
        return replace(outcome, method=choice.method, reason=f"{why[0].upper()}{why[1:]}.")

    causes = " ".join(str(failure).rsplit(". ", 1)[0] + "." for failure in failures.values())
    kind = TooLarge if isinstance(failures["multilevel"], TooLarge) else NotConverged
    raise kind(
        f"No method solved this chain. {causes} Make the model smaller, or ask for a larger tolerance."
    )
