"""Mean times and chances until a chain is left, by each of the three methods."""

import numpy as np
import pytest

from macom.solver.chains.rates import rates_from_moves
from macom.solver.transient import fundamental
from macom.solver.transient.fundamental import Fundamental


@pytest.fixture(params=["dense", "sparse", "iterative"], autouse=True)
def method(request, monkeypatch):
    if request.param != "dense":
        monkeypatch.setattr(fundamental, "_MOST_DENSE", 0)
    if request.param == "iterative":
        monkeypatch.setattr(fundamental, "_MOST_SECONDS", 0)


@pytest.mark.parametrize("seed", range(3))
def test_against_a_plain_inverse(seed):
    random, n = np.random.default_rng(seed), 60
    moves = random.random((n, n)) * (random.random((n, n)) < 0.05) + np.eye(n, k=-1)
    np.fill_diagonal(moves, 0)
    exits, start = np.eye(n)[0] + (random.random(n) < 0.1), random.dirichlet(np.ones(n))
    plain = np.linalg.inv(np.diag(moves.sum(axis=1) + exits) - moves)
    found = Fundamental(rates_from_moves(n, *np.nonzero(moves), moves[moves > 0]), exits)
    np.testing.assert_allclose(found.occupation(start), start @ plain, rtol=1e-8)
    np.testing.assert_allclose(found.expected(start), plain @ start, rtol=1e-8)
    mean, square = start @ plain.sum(axis=1), 2 * start @ plain @ plain.sum(axis=1)
    np.testing.assert_allclose(found.moments(start), [mean, square - mean**2], rtol=1e-7)


def test_a_climb_against_the_drift_keeps_its_digits():
    n, lower = 100, np.arange(99)
    rates = rates_from_moves(
        n, np.append(lower, lower + 1), np.append(lower + 1, lower), np.repeat([1.0, 2], 99)
    )
    steps = 2.0 ** np.arange(1, n + 1) - 1
    found = Fundamental(rates, np.eye(n)[-1]).expected(np.ones(n))
    np.testing.assert_allclose(found, np.cumsum(steps[::-1])[::-1], rtol=1e-9)
