"""Sweeps by blocks against Gauss-Seidel in a dense matrix, and the chains that they leave to the rows."""

import numpy as np
import pytest

from macom.runtime import threads
from macom.solver import steady_state
from macom.solver.chains import coding, graph
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.rates import Rates, rates_from_moves
from macom.solver.multilevel import method, stencil
from macom.solver.multilevel.stencil_level import StencilLevel
from tests.solver import gallery


@pytest.fixture(autouse=True)
def small_chains_count_as_large(monkeypatch):
    monkeypatch.setattr(stencil, "_LEAST_TRANSITIONS", 0)
    monkeypatch.setattr(coding, "LEAST_CODED", 0)


def banded(n, steps, seed=0, period=3, decades=6):
    """A move by each step, at rates that repeat. Only those by 1 are sure to be there."""
    random, states, moves = np.random.default_rng(seed), np.arange(n), []
    for step in (1, -1, *steps):
        rate = 10 ** random.uniform(-decades, decades, period) * (
            random.random(period) < (0.7 if moves[1:] else 1)
        )
        real = (states + step >= 0) & (states + step < n) & (rate[states % period] > 0)
        moves.append((states[real], states[real] + step, rate[states[real] % period]))
    return rates_from_moves(n, *map(np.concatenate, zip(*moves, strict=True)))


def finest(rates, seed=0):
    return method._finest(IrreducibleChain(rates), 10 ** np.random.default_rng(seed).uniform(-30, 0, rates.n))


@pytest.mark.parametrize("seed", range(24))
def test_the_sweeps_are_gauss_seidel(seed, monkeypatch):
    monkeypatch.setattr(stencil, "_RUN", 1 + seed)
    random = np.random.default_rng(seed)
    steps = random.choice([2, 8, 9, 15, 16, 17, 23], seed % 7) * random.choice([-1, 1], seed % 7)
    rates = banded(200 + seed, steps, seed)
    level, dense = finest(coding.compact(rates) if seed % 2 else rates, seed), rates.to_scipy().toarray()
    np.fill_diagonal(dense, 0)
    exits, old, x, states = dense.sum(axis=1), level.x.copy(), level.x.copy(), list(range(rates.n))
    for way, order in enumerate([states, states[::-1]] * 2):
        for i in order:
            x[i] = x @ dense[:, i] / exits[i]
        if way == 0:
            residual = np.abs(x - old) @ exits / (x @ exits)
    assert isinstance(level, StencilLevel)
    assert level.smooth(2, old) == pytest.approx(residual, rel=1e-11)
    assert level.x == pytest.approx(x, rel=1e-12, abs=0)


def falling_rows(rates):
    order = np.lexsort((-rates.indices, rates.sources()))
    return Rates(rates.indptr, rates.indices[order], rates.data[order])


@pytest.mark.parametrize(
    "rates",
    [
        banded(800, [5]),
        banded(800, range(8, 30)),
        banded(800, [400, 401]),
        banded(800, [9], period=800, decades=0.5),
        falling_rows(banded(800, [9])),
    ],
    ids=["a short step", "many diagonals", "wide", "no repeats", "unsorted"],
)
def test_other_chains_are_swept_by_rows(rates):
    assert not isinstance(finest(rates), StencilLevel)
    found = steady_state(rates, "multilevel").distribution
    assert gallery.relative_error(found, steady_state(rates, "gth").distribution) < 1e-8


@pytest.mark.parametrize("by_blocks", [True, False])
def test_threads_cost_no_cycles_and_give_the_same_in_every_run(by_blocks, monkeypatch):
    monkeypatch.setattr(stencil, "_LEAST_TRANSITIONS", 0 if by_blocks else np.inf)
    rates, structure = gallery.in_line(33)
    monkeypatch.setenv("MACOM_THREADS", "1")
    alone = steady_state(rates, "multilevel", structure=structure)
    monkeypatch.setenv("MACOM_THREADS", "4")
    monkeypatch.setattr(graph, "threads_for", lambda _: threads.thread_count())
    assert len(finest(rates)._runs) == 4
    first, second = (steady_state(rates, "multilevel", structure=structure) for _ in range(2))
    assert np.array_equal(first.distribution, second.distribution)
    assert first.iterations <= alone.iterations + 1
    assert gallery.relative_error(first.distribution, alone.distribution) < 2e-8
