"""Stiff chains beyond the reach of dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from macom.solver.transient import Absorption, Transient, curve
from macom.solver.transient.erlangisation import Erlangisation
from macom.solver.transient.resolvent import Resolvent
from tests.solver.transient.chains import chain, chance_on, countdown, side_by_side, switches, unit


@pytest.fixture(autouse=True)
def short_first_walk(monkeypatch):
    monkeypatch.setattr(curve, "_FIRST_SECONDS", 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_resolvent_solves_its_linear_system(seed):
    random = np.random.default_rng(seed)
    rates = chain(60, (*random.integers(60, size=(2, 150)), random.lognormal(0, 1, 150)))
    resolvent, start, x = Resolvent(rates), random.random(60), np.empty(60)
    x[resolvent.places] = start
    resolvent.stepper(0.7)(x)
    expected = np.linalg.solve(np.eye(60) - 0.7 * rates.to_scipy().toarray().T, start)
    assert_allclose(x[resolvent.places], expected, rtol=1e-12)


@pytest.mark.parametrize(("slow", "scale"), [(1e-10, 1), (1e-18, 1e-60)])
def test_a_slow_environment_around_a_large_fast_chain(slow, scale):
    rates = side_by_side(switches(3, slow * scale, 2 * slow * scale), switches(400, scale, 3 * scale))
    slow_on, fast_on = np.divmod(np.arange(rates.n), 401)
    times = np.array([1e-3, 0.77, 1.3, 5]) / slow
    found = Transient(rates, unit(rates.n), [slow_on == 3, -fast_on]).at(times / scale)
    assert_allclose(found[:, 0], chance_on(slow, 2 * slow, times) ** 3, rtol=1e-7)
    assert_allclose(found[:, 1], -100, rtol=1e-7)


def test_a_slow_exit_keeps_the_digits_of_its_far_tail():
    stages, exits = countdown(3, 1e-10)
    rates = side_by_side(stages, switches(499, 1, 2))
    times = np.array([1e-4, 1, 35, 240, 1e9, np.inf])
    absorption = Absorption(rates, np.repeat(exits, 500, axis=0), unit(1500, 1000))
    remaining, succeeded, failed = absorption.at(times * 1e10)
    assert_allclose(remaining, stats.gamma.sf(times, 3), rtol=1e-7)
    assert_allclose(succeeded, stats.gamma.cdf(times, 3), rtol=1e-7)
    assert not failed.any()


def test_an_oscillation_is_followed_or_refused_but_never_smoothed_away():
    k, times = np.arange(200), np.array([30.0, 200, 1000, 5000, 20_000, 60_000, 1e9])
    ring = chain(200, (k, (k + 1) % 200, 1))
    found = Erlangisation(ring, unit(200), np.array([k < 100], float), 1, lambda *_: None).at(times)[:, 0]
    modes = np.fft.fft(np.exp(times[:, None] * (np.exp(2j * np.pi * k / 200) - 1))).real / 200
    answered = ~np.isnan(found)
    assert answered[[0, -1]].all()
    assert_allclose(found[answered], modes[answered, :100].sum(axis=1), rtol=1e-6)
