"""JMT's distributions keep their moments."""

import math

import pytest
from scipy import stats

import macom
from macom.modelworld.network.processes import phases_of, process_of
from tests.exchange.jsimg import (
    single,
    time,
)


@pytest.mark.parametrize(
    ("written", "mean", "second_moment"),
    [
        (time("Erlang", alpha=0.8, r=4), 5, 25 * 1.25),
        (time("HyperExp", p=0.2, lambda1=0.1, lambda2=0.4), 4, 50),
        (time("CoxianDistr", lambda0=2, lambda1=1, phi0=0.75), 0.75, 1.25),
        (time("PhaseType", alpha=[[0.5, 0.5]], T=[[-1, 0.6], [0.6, -1]]), 2.5, 12.5),
    ],
)
def test_markovian_times_are_exact(convert, written, mean, second_moment):
    model, warnings = convert(single(written))
    phases = phases_of(model.elements["q"].service, {})
    assert (phases.mean, phases.mean**2 * (1 + phases.cv**2), warnings) == (
        pytest.approx(mean),
        pytest.approx(second_moment),
        [],
    )


@pytest.mark.parametrize(
    "written",
    [
        time("MMPP2", lambda0=4, lambda1=8, sigma0=1, sigma1=3),
        time("MAP", D0=[[-5, 1], [3, -11]], D1=[[4, 0], [0, 8]]),
    ],
)
def test_correlated_arrivals(convert, written):
    assert process_of(
        convert(single(arrivals=written)).model.elements["in"].arrivals, {}
    ).rate == pytest.approx(5)


@pytest.mark.parametrize(
    ("name", "parameters", "truth"),
    [
        ("GammaDistr", {"alpha": 2.5, "beta": 0.5}, stats.gamma(2.5, scale=0.5)),
        ("GammaDistr", {"alpha": 4, "beta": 0.5}, stats.gamma(4, scale=0.5)),
        ("Lognormal", {"mu": -0.8, "sigma": 1.2}, stats.lognorm(1.2, scale=math.exp(-0.8))),
        ("Normal", {"mean": 2, "standardDeviation": 1}, stats.truncnorm(-2, math.inf, loc=2)),
        ("Pareto", {"alpha": 3, "k": 2}, stats.pareto(3, scale=2)),
        ("Uniform", {"min": 1, "max": 4}, stats.uniform(1, 3)),
        ("Weibull", {"alpha": 0.4, "r": 0.6}, stats.weibull_min(0.6, scale=0.4)),
    ],
)
def test_general_times_stay_what_they_are(convert, name, parameters, truth):
    """An infinite-server station's sojourn time is its service time."""
    model, warnings = convert(single(time(name, **parameters), section="Delay"))
    result, median = macom.solve(model), truth.median()
    found = [result.value(text) for text in ("q.mean_sojourn", "sojourn_sd(q)", f"sojourn_cdf(q, {median})")]
    assert (found, warnings) == (pytest.approx([truth.mean(), truth.std(), 0.5]), [])


def test_a_fixed_time_gives_the_wait_of_pollaczek_and_khinchine(convert):
    result = macom.solve(convert(single(time("DeterministicDistr", t=0.25))).model)
    assert result.value("q.mean_wait") == pytest.approx(0.125)


def test_what_is_too_large_to_solve_may_be_simulated(convert):
    assert convert(single(time("Erlang", alpha=0.8, r=4)))[0].solver.or_simulate
