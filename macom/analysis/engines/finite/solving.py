"""Solving a network through one finite chain."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from macom.analysis.engines.finite.deadlocks import endings
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.chain import Chain, build_chain
from macom.compiler.generation.tallying import tally
from macom.measures.counts import watched
from macom.measures.evaluating import averaged_for
from macom.measures.finite import ChainSolution
from macom.measures.results import SolverReport
from macom.modelworld.expressions.syntax import Call, walk
from macom.runtime.progress import CHECKING, Progress
from macom.solver.steady import steady_state


class _Watch:
    """The reported figures as linear functions of a distribution, for the solver's error estimate."""

    def __init__(self, chain: Chain, progress: Progress) -> None:
        self._chain, self._progress = chain, progress
        nodes = (node for tree in chain.program.network.measures.values() for node in walk(tree))
        self._averaged = {tree for node in nodes if isinstance(node, Call) for tree in averaged_for(node)}

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        sizes = (np.nan_to_num(np.abs(self._chain.values(tree)), posinf=0) for tree in self._averaged)
        counted = tally(self._chain, vector, progress=lambda *_: self._progress(CHECKING, None))
        return np.append(watched(counted), [size @ vector for size in sizes])


def report_of(answer: Any, build_seconds: float, solve_seconds: float) -> SolverReport:
    """The report on a solver's answer, for a finite chain or a repeating one."""
    return SolverReport(
        answer.method,
        answer.reason,
        int(answer.iterations),
        float(answer.residual),
        float(answer.error_estimate),
        build_seconds,
        solve_seconds,
        tuple(map(float, answer.history)),
    )


def solve_chain(
    chain: Chain,
    settings: Settings,
    build_seconds: float = 0.0,
    start: np.ndarray | None = None,
    setup: Any = None,
) -> ChainSolution:
    began = time.perf_counter()
    steady = steady_state(
        chain.rates,
        settings.method,
        omega=settings.omega,
        tolerance=settings.tolerance,
        max_iterations=settings.max_iterations,
        structure=chain.structure,
        initial=chain.initial,
        start=start,
        watch=_Watch(chain, settings.progress),
        setup=setup,
        progress=settings.progress,
    )
    report = report_of(steady, build_seconds, time.perf_counter() - began)
    settings.progress("Working out the figures", None)
    solution = ChainSolution(
        chain, steady, tally(chain, steady.distribution, progress=settings.progress), report
    )
    solution.progress = settings.progress
    solution.warnings += [*steady.warnings, *endings(solution)]
    return solution


def solve_finite(
    bounds: Bounds,
    settings: Settings,
    limits: Mapping[str, int] | None = None,
    near: ChainSolution | None = None,
) -> ChainSolution:
    """Build and solve. `near` is the solution of a similar network, from which as much as fits is reused."""
    began = time.perf_counter()
    known = near.chain if near else None
    chain = build_chain(
        bounds, limits, max_states=settings.max_states, known=known, progress=settings.progress
    )
    built = time.perf_counter() - began
    if near is None:
        return solve_chain(chain, settings, built)
    if chain.keys is near.chain.keys:
        return solve_chain(chain, settings, built, near.steady.distribution, near.steady.setup)
    return solve_chain(chain, settings, built, _carried_over(near, chain) if limits else None)


def _carried_over(near: ChainSolution, chain: Chain) -> np.ndarray | None:
    """A guess for a chain with higher limits: old states keep their probabilities, and new ones fall off."""
    old, new = near.chain.layout, chain.layout
    places = {(s.element, s.role, s.detail): at for at, s in enumerate(old.slots[: old.plain_slots])}
    if old.plain_words > 1 or chain.states < 2_000 or old.limits.keys() != new.limits.keys():
        return None
    keys, fall = np.zeros(chain.states, np.int64), np.zeros(chain.states)
    for at, slot in enumerate(new.slots[: new.plain_slots]):
        place = places.get((slot.element, slot.role, slot.detail))
        if place is None:
            continue
        values = chain.column(at)
        keys += np.minimum(values, old.slots[place].most) << old.shift[place]
        if slot.role == "population" and slot.element in old.limits:
            edge = near.tally.in_time(place)[-3:-1]
            ratio = np.clip(edge[-1] / edge[0], 0.01, 1) if len(edge) and edge[0] > 0 else 0.5
            fall += np.log(ratio) * np.maximum(values - old.slots[place].most, 0)
    nearest = np.minimum(np.searchsorted(near.chain.keys[:, 0], keys), near.chain.states - 1)
    guess: np.ndarray = near.steady.distribution[nearest] * np.exp(fall)
    return guess if guess.any() else None
