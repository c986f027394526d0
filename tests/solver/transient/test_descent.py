"""Many steps at a time against Erlang's distribution, and against one step at a time."""

import numpy as np
import pytest
from scipy import stats

from macom.solver.chains.rates import rates_from_moves
from macom.solver.transient import Absorption, descent, walk


@pytest.fixture(autouse=True)
def small_runs(monkeypatch):
    monkeypatch.setattr(walk, "_LEAST_DESCENT", 0)
    monkeypatch.setattr(descent, "_RUN", 50)


def test_a_row_of_equal_stages_takes_an_erlang_time():
    n, times = 700, np.array([100.0, 233, 400])
    exits = np.zeros((n, 2))
    exits[0, 0] = 3
    stages = Absorption(
        rates_from_moves(n, np.arange(1, n), np.arange(n - 1), np.full(n - 1, 3.0)), exits, np.eye(n)[-1]
    )
    remaining, done, _ = stages.at(times)
    assert stages._walk is descent.Descent
    assert remaining == pytest.approx(stats.gamma.sf(3 * times, n), rel=1e-10, abs=0)
    assert done == pytest.approx(stats.gamma.cdf(3 * times, n), rel=1e-10, abs=0)


@pytest.mark.parametrize("threads", [1, 3])
def test_unequal_rates_and_two_exits(threads, monkeypatch):
    monkeypatch.setenv("MACOM_THREADS", str(threads))
    n, draw, times = 900, np.random.default_rng(threads), [0.01, 3, 30, 200]
    sources = np.tile(np.arange(n), 3)
    rates = rates_from_moves(
        n, sources, np.maximum(sources - draw.integers(1, 32, 3 * n), 0), draw.random(3 * n)
    )
    exits, start = draw.random((n, 2)) * (draw.random((n, 2)) < 0.02), draw.dirichlet(np.ones(n))
    exits[0] = 1
    found = Absorption(rates, exits, start)
    monkeypatch.setattr(walk, "_LEAST_DESCENT", n + 1)
    plain = Absorption(rates, exits, start)
    assert (found._walk, plain._walk) == (descent.Descent, walk.Walk)
    assert np.array(found.at(times)) == pytest.approx(np.array(plain.at(times)), rel=1e-11, abs=0)


@pytest.mark.parametrize(("sources", "targets"), [([2, 1, 0], [1, 0, 2]), ([2], [1])])
def test_a_move_up_or_a_state_that_is_never_left_rules_it_out(sources, targets):
    rates = rates_from_moves(3, np.array(sources), np.array(targets), np.ones(len(sources)))
    assert not walk.Uniformised(rates, np.array([1.0, 0, 0])).descends
