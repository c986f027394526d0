import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from macom.solver.transient import Absorption
from tests.solver.transient.chains import chain, countdown, side_by_side, switches, unit


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_both_ends_of_an_erlang_time_keep_their_digits(scale):
    times = np.array([0, 1e-20, 0.01, 1, 5, 30, 130, 250, 1e12, np.inf])
    remaining, succeeded, failed = Absorption(*countdown(10, 2 * scale), 0.3 * unit(10, 9)).at(times / scale)
    assert_allclose(remaining, 0.3 * stats.gamma.sf(2 * times, 10), rtol=1e-11)
    assert_allclose(succeeded, 0.3 * stats.gamma.cdf(2 * times, 10), rtol=1e-11)
    assert not failed.any()


def test_the_wait_in_a_long_queue_is_exponential_far_into_the_tail():
    start = 0.1 * 0.9 ** np.arange(25_000)
    times = np.array([0.5, 100, 300, 2300])
    remaining, succeeded, _ = Absorption(*countdown(25_000, 1), start).at(times)
    assert_allclose(remaining, np.exp(-0.1 * times), rtol=1e-10)
    assert_allclose(succeeded, -np.expm1(-0.1 * times), rtol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_random_chains_with_dead_ends_agree_with_the_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    rates = chain(25, (*random.integers(25, size=(2, 40)), random.lognormal(0, 2, 40)))
    exits = random.random((25, 2)) * (random.random((25, 2)) < 0.15)
    start, times = 0.8 * random.dirichlet(np.ones(25)), [0.02, 1, 40, 3000]
    whole = np.zeros((27, 27))
    whole[:25] = np.hstack([rates.to_scipy().toarray() - np.diag(exits.sum(axis=1)), exits])
    rows = np.array([start @ linalg.expm(whole * t)[:25] for t in times])
    expected = [rows[:, :25].sum(axis=1), rows[:, 25], rows[:, 26]]
    assert_allclose(Absorption(rates, exits, start).at(times), expected, rtol=1e-8, atol=1e-13)


@pytest.mark.parametrize("slow", [1e-3, 1e-12])
def test_slow_exits_from_a_fast_chain(slow):
    stages, exits = countdown(3, slow)
    rates = side_by_side(stages, switches(9, 1, 2))
    exits = np.repeat(exits + np.array([0, 1e-9 * slow]), 10, axis=0)
    times = np.array([1e-4, 1, 40, 240, np.inf])
    remaining, succeeded, failed = Absorption(rates, exits, unit(30, 20)).at(times / slow)
    assert_allclose(remaining, stats.gamma.sf(times, 3) * np.exp(-1e-9 * times), rtol=1e-10)
    assert_allclose(succeeded, stats.gamma.cdf(times * (1 + 1e-9), 3) / (1 + 1e-9) ** 3, rtol=1e-10)
    assert_allclose(failed[-1], 3e-9, rtol=1e-8)


def test_mass_that_never_gets_out_remains():
    rates = chain(3, (0, 1, 1e-20), (1, 2, 1), (2, 1, 1))
    absorption = Absorption(rates, np.array([[3.0, 1], [0, 0], [0, 0]]), np.array([0.5, 0, 0]))
    assert_allclose(absorption.at([1e12, np.inf]), np.outer([1e-20, 3, 1], [1 / 8, 1 / 8]), rtol=1e-12)


@pytest.mark.parametrize(("n", "mass"), [(0, 0), (2, 0), (2, 0.2)])
def test_chains_without_exits(n, mass):
    found = Absorption(chain(n), np.zeros((n, 2)), np.full(n, mass)).at([0, 1, 1e9, np.inf])
    assert_allclose(found, np.outer([n * mass, 0, 0], np.ones(4)))


def test_a_second_question_reuses_the_steps():
    reports = []
    absorption = Absorption(*countdown(2000, 1), unit(2000, 1999), progress=lambda *r: reports.append(r))
    absorption.at([2200])
    first = len(reports)
    assert_allclose(absorption.at([2000])[0], stats.gamma.sf(2000, 2000), rtol=1e-11)
    assert len(reports) == first > 0
