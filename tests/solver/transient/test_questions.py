"""Later distributions, passage times and absorption of bare chains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.linalg import expm

from macom.solver import absorption, distribution_after, mean_passage


def random_steps(seed, n=12):
    random = np.random.default_rng(seed)
    weights = random.random((n, n)) * (random.random((n, n)) < 0.2)
    weights += np.diag(weights.sum(axis=1) == 0)
    return weights / weights.sum(axis=1, keepdims=True)


def walk(n, up):
    """The gambler's ruin."""
    P = sparse.diags_array([[1 - up] * (n - 1), [up] * (n - 1)], offsets=[-1, 1]).tolil()
    P[0, 1] = P[-1, -2] = 0
    P[0, 0] = P[-1, -1] = 1
    return P.tocsr()


@pytest.mark.parametrize("seed", range(12))
def test_random_chains_against_plain_algebra(seed):
    P, start = random_steps(seed), np.arange(12) / 66
    for steps in (0, 7, 5001):
        found = distribution_after(P, start, steps=steps)
        assert_allclose(found, start @ np.linalg.matrix_power(P, steps), rtol=1e-9, atol=1e-280)
    for time in (0, 0.3, 40, 3000):
        found = distribution_after(P - np.eye(12), start, time=time)
        assert_allclose(found, start @ expm((P - np.eye(12)) * time), rtol=1e-8, atol=1e-13)
    stopped = P * (np.arange(12) > 1)[:, None]
    visits = np.linalg.matrix_power(stopped, 2**20).sum(axis=1)
    sure = np.flatnonzero(visits < 1e-20)[2:]
    means = np.where(visits < 1e-20, 0, np.inf)
    means[sure] = np.linalg.solve(np.eye(len(sure)) - P[sure][:, sure], np.ones(len(sure)))
    assert_allclose(mean_passage(P, [0, 1]), means, rtol=1e-9)
    ends, late = absorption(P), np.linalg.matrix_power(P, 2**20)
    assert_allclose(ends.chances.T, [late[:, own].sum(axis=1) for own in ends.classes], atol=1e-8)
    assert_allclose(ends.starting(start)[0], start @ ends.chances, rtol=1e-12)


@pytest.mark.parametrize("n", [101, 601])
def test_the_gamblers_ruin_keeps_its_small_chances(n):
    ends, stake = absorption(walk(n, 1 / 3)), np.arange(n)
    wins = (2.0**stake - 1) / (2.0 ** (n - 1) - 1)
    assert_allclose(ends.chances[:, 1], wins, rtol=1e-11)
    assert_allclose(ends.mean_times, 3 * (stake - (n - 1) * wins), rtol=1e-11)


def test_a_cycle_is_followed_for_any_number_of_steps():
    assert distribution_after(np.roll(np.eye(7), 1, axis=1), steps=10**17 + 1)[(10**17 + 1) % 7] == 1


def test_a_large_chain_in_time_and_far_beyond():
    n = 3000
    Q = sparse.diags_array([[-1.0] * (n - 1) + [0], [1.0] * (n - 1)], offsets=[0, 1])
    assert_allclose(distribution_after(Q, time=50)[:400], stats.poisson.pmf(range(400), 50), rtol=1e-10)
    assert distribution_after(Q, time=1e200)[-1] == 1


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({}, "give steps"),
        ({"time": 1}, "give steps"),
        ({"steps": 1.5}, "whole"),
        ({"steps": 1, "start": 2}, "no state"),
    ],
)
def test_wrong_input(asked, words):
    with pytest.raises(ValueError, match=words):
        distribution_after([[0.5, 0.5], [1, 0]], **asked)
