"""Iteration with aggregation/disaggregation steps (Krieger, Müller-Clostermann and Sczittnick 1990, IV.C).

An A/D step lumps the states with the iterate as weights, solves the lumped chain exactly and rescales each
aggregate; sweeps of SOR or JOR follow. Should that fail to cut the residual by the factor c₁, it is thrown
away for Schweitzer and Kindle's fallback: under-relaxed sweeps alone, which converge on every irreducible
chain, until the residual has fallen by c₂. So the residual falls geometrically whatever the aggregates are.
"""

from dataclasses import replace

import numpy as np

from macom.solver.blocks import partitions
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, Job, Outcome
from macom.solver.chains.rates import Rates, rates_from_moves
from macom.solver.direct.gth import band_in_order, eliminate
from macom.solver.iterative.iteration import Monitor
from macom.solver.iterative.lost_modes import require_plain_tails
from macom.solver.iterative.point import relax

_C1, _C2 = 0.99, 0.5
_SWEEPS = 5  # after each A/D step
_PATIENCE = 20  # rounds of sweeps before an A/D step is judged a failure, or is tried again in the fallback
_FALLBACK_OMEGA = 0.9
_ROUNDING = 1e-14  # a residual this small need not fall
_WEAK = 1e-2  # a transition less likely than this does not tie two states together
_MOST_PARTS = 64


def _aggregates(chain: IrreducibleChain) -> np.ndarray:
    """The levels, each split between the parts of the chain if that is nearly decomposable."""
    sources = chain.rates.sources()
    strong = chain.rates.data > _WEAK * chain.exit[sources]
    if strong.all():
        return chain.levels
    from scipy.sparse.csgraph import connected_components

    ties = rates_from_moves(chain.n, sources[strong], chain.rates.indices[strong], chain.rates.data[strong])
    count, parts = connected_components(ties.to_scipy(), directed=False)
    if count > _MOST_PARTS:
        return chain.levels
    return partitions.numbered(chain.levels.astype(np.int64) * count + parts)


class _Lumping:
    """The A/D step. The pattern of the lumped chain is worked out once."""

    def __init__(self, chain: IrreducibleChain) -> None:
        self.aggregates = _aggregates(chain)
        self.count = int(self.aggregates.max()) + 1
        sources = chain.rates.sources()
        starts, ends = self.aggregates[sources], self.aggregates[chain.rates.indices]
        across = starts != ends
        self.sources, self.rates = sources[across], chain.rates.data[across]
        self.slots = partitions.numbered(starts[across].astype(np.int64) * self.count + ends[across])
        self.pattern = rates_from_moves(self.count, starts[across], ends[across], self.rates)
        self.band = band_in_order(self.pattern)

    def rescale(self, x: np.ndarray) -> np.ndarray:
        size = np.maximum(np.abs(x), FLOOR)
        mass = np.bincount(self.aggregates, size)[self.aggregates]
        rates = np.bincount(self.slots, (size / mass)[self.sources] * self.rates)
        lumped = Rates(self.pattern.indptr, self.pattern.indices, np.maximum(rates, FLOOR))
        return np.maximum(eliminate(lumped, self.band), FLOOR)[self.aggregates] * (x / mass)


class _Iteration:
    """One run. Its iterations are sweeps, those thrown away included."""

    def __init__(self, chain: IrreducibleChain, job: Job, name: str, jacobi: bool) -> None:
        self.chain, self.job, self.name, self.jacobi = chain, job, name, jacobi
        self.omega = job.omega or (_FALLBACK_OMEGA if jacobi else 0.95)
        self.monitor = Monitor(chain, job, name, 100_000)
        self.monitor.signed = True
        self.lumping = _Lumping(chain)
        self.history: list[float] = []
        self.steps = self.failures = 0

    def _sweep_until(self, x: np.ndarray, omega: float, target: float) -> bool:
        """Improve x in place, and say whether its residual came down to the target."""
        chain, history = self.chain, self.history
        for _ in range(_PATIENCE):
            for _ in range(_SWEEPS):
                if len(history) >= self.monitor.limit:
                    raise self.monitor.failure(f"did not converge in {len(history):,} iterations", more=True)
                relax(*chain.inflow.arrays, chain.exit, x.copy() if self.jacobi else x, x, omega)
                history.append(abs(chain.residual(x)))
            if history[-1] <= max(target, _ROUNDING):
                return True
            if not history[-1] < 1e3 * target:
                break
            self.job.progress(f"Solving by {self.name}: iteration {len(history):,}", None)
        return False

    def _cycle(self, x: np.ndarray) -> np.ndarray:
        residual = abs(self.chain.residual(x))
        target, x = _C1 * residual, x.copy()
        while True:
            self.steps += 1
            trial = self.lumping.rescale(x)
            if self._sweep_until(trial, self.omega, target):
                return trial
            self.failures += 1
            target = _C2 * residual
            if self._sweep_until(x, min(self.omega, _FALLBACK_OMEGA), target):
                return x

    def run(self) -> Outcome:
        x, outcome = self.job.first_iterate(self.chain.n), None
        while outcome is None:
            with np.errstate(all="ignore"):  # a trial may diverge
                previous, x = x, self._cycle(x)
            outcome = self.monitor.judge(x, previous, self.omega)
        require_plain_tails(self.chain, outcome.distribution, self.name)
        reason = (
            f"The method {self.name} was asked for; it made {self.steps:,} A/D steps over "
            f"{self.lumping.count:,} aggregates, and fell back after {self.failures:,} of them."
        )
        sweeps = len(self.history)
        return replace(outcome, iterations=sweeps, history=self.history, method=self.name, reason=reason)


def iad(chain: IrreducibleChain, job: Job) -> Outcome:
    """SOR with A/D steps; ω is 0.95 unless given, which damps the cycles of Gauss-Seidel."""
    return _Iteration(chain, job, "iad", jacobi=False).run()


def iad_jor(chain: IrreducibleChain, job: Job) -> Outcome:
    """JOR with A/D steps; ω is 0.9 unless given."""
    return _Iteration(chain, job, "iad-jor", jacobi=True).run()
