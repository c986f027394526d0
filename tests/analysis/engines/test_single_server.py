"""M/G/1 and M/G/1/K against closed forms, the textbook recursion in many digits, and chains with phases."""

import json
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import macom
from macom.measures.estimates import Estimate
from tests.networks import erlang, exponential, network, poisson, queue, source, station


def fixed(value):
    return {"type": "deterministic", "value": value}


def spread(kind, mean, cv):
    return {"type": kind, "mean": mean, "cv": cv}


def pareto(shape, minimum):
    return {"type": "pareto", "shape": shape, "minimum": minimum}


def exactly(model):
    result = macom.solve(model)
    assert result.solver.method == "M/G/1" and result.exact
    return result


def by_the_textbook(terms, load, capacity):
    """The population, from the chances of 0, 1, … arrivals in a service. It cancels: use many digits."""
    left = [type(load)(1)]
    for n in range(capacity - 1):
        known = left[0] * terms[n] + sum(left[k] * terms[n + 1 - k] for k in range(1, n + 1))
        left.append((left[n] - known) / terms[0])
    scale = left[0] + load * sum(left)
    return [float(p / scale) for p in left] + [float(1 - sum(left) / scale)]


@pytest.mark.parametrize(
    ("load", "capacity"), [("0.6", 25), ("0.6", 245), ("0.001", 20), ("1", 200), ("1.2", 200), ("30", 12)]
)
def test_fixed_service_keeps_every_digit(load, capacity):
    with localcontext(prec=300):
        a = Decimal(load)
        truth = by_the_textbook([(-a).exp() * a**k / math.factorial(k) for k in range(capacity)], a, capacity)
    result = exactly(queue(float(load), fixed(1), capacity=capacity))
    error = np.abs(result.elements["q"].distribution / truth - 1).max()
    assert error < result.solver.error_estimate < 1e-11
    assert result.elements["s"].figures["call_congestion"] == approx(truth[-1], rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("load", "capacity", "loss"),
    [(0.9, 1200, 1.2731652400618e-109), (1, 1200, 4.167245450757e-4), (1.2, 5000, 1 / 6), (800, 3, 0.99875)],
)
def test_long_buffers_and_heavy_overload(load, capacity, loss):
    """The first two are from the textbook recursion in 600 digits."""
    assert exactly(queue(load, fixed(1), capacity=capacity)).network["loss"] == approx(loss, rel=1e-11, abs=0)


DENSITIES = [
    ({"type": "uniform", "low": 0.5, "high": 2}, stats.uniform(0.5, 1.5)),
    (spread("lognormal", 1, 2), stats.lognorm(math.log(5) ** 0.5, scale=5**-0.5)),
    (spread("gamma", 1, 2), stats.gamma(0.25, scale=4)),
    (spread("weibull", 1, 5**0.5), stats.weibull_min(0.5, scale=0.5)),
    ({"type": "normal", "mean": 0.5, "sd": 1}, stats.truncnorm(-0.5, math.inf, 0.5, 1)),
    (pareto(3.5, 0.7), stats.pareto(3.5, scale=0.7)),
]


@pytest.mark.parametrize(("time", "law"), DENSITIES, ids=[time["type"] for time, _ in DENSITIES])
def test_each_density_against_scipy(time, law):
    rate, load = 0.7, 0.7 * law.mean()
    terms = [
        integrate.quad(lambda x, k=k: poisson(k, rate * x) * law.pdf(x), *law.support())[0] for k in range(4)
    ]
    limited = exactly(queue(2 * rate, time, capacity=4, speed=2))
    assert limited.elements["q"].distribution == approx(by_the_textbook(terms, load, 4), rel=1e-6)

    result, wait = exactly(queue(rate, time)), rate * law.moment(2) / 2 / (1 - load)
    assert result.value("q.mean_wait") == approx(wait)
    second = 2 * wait**2 + rate * law.moment(3) / 3 / (1 - load) + 2 * wait * law.mean() + law.moment(2)
    assert result.value("mean(q * (q - 1))") == approx(rate**2 * second)

    lines = macom.solve(queue(1, time, servers=2, capacity=2, speed=2))
    assert lines.sojourn_time("q", [0.1, 0.4, 9]).tail == approx(law.sf([0.2, 0.8, 18]), rel=1e-9, abs=0)
    assert lines.sojourn_quantile("q", 0.01) == approx(law.ppf(0.01) / 2, rel=1e-9)
    assert lines.exact and result.exact


@pytest.mark.parametrize(
    "measure",
    [
        "prob(q > 400)",
        "mean(max(q - 30, 0))",
        "mean(q^3)",
        "mean(exp(q / 10))",
        "wait_tail(q, 0.3)",
        "wait_tail(q, 200)",
        "sojourn_cdf(q, 0.2)",
        "wait_quantile(q, 0.999)",
    ],
)
def test_gamma_of_whole_shape_is_erlang(measure):
    result = exactly(queue(0.7, spread("gamma", 1, 3**-0.5)))
    assert result.value(measure) == approx(
        macom.solve(queue(0.7, erlang(3, 1))).value(measure), rel=1e-8, abs=0
    )
    assert result.exact


def test_waits_for_fixed_services_follow_erlangs_formula():
    result = exactly(queue(0.4, fixed(2)))
    for t in (0, 0.3, 1, 2.5, 6):
        cdf = 0.2 * sum(
            (0.8 * (k - t)) ** k * math.exp(0.8 * (t - k)) / math.factorial(k) for k in range(int(t) + 1)
        )
        assert result.value(f"wait_cdf(q, {2 * t})") == approx(cdf, rel=1e-10)
        assert result.value(f"sojourn_tail(q, {2 * t + 2})") == approx(1 - cdf, rel=1e-9)
    assert result.value("sojourn_cdf(q, 1.999)") == 0 and result.sojourn_quantile("q", 0.1) == approx(2)


@pytest.mark.parametrize("load", [0.7, 1.5])
def test_waits_in_a_buffer_have_the_mean_that_littles_law_gives(load):
    result, times = exactly(queue(load, fixed(1), capacity=5)), np.linspace(0, 5, 501)
    tail = result.waiting_time("q", times).tail
    assert integrate.simpson(tail, x=times) == approx(result.value("q.mean_wait"), rel=1e-8)
    assert tail[399] > 0 == tail[400]


def two_classes(high, low, **fields):
    elements = {
        "a": source(0.3, **{"class": "high"}),
        "b": source(0.2, **{"class": "low"}),
        "q": station(high, classes={"low": {"service": low}}, **fields),
    }
    return network(["a>q>done", "b>q"], elements, classes={"low": {}, "high": {"priority": 1}})


def test_priorities_follow_cobham():
    result = exactly(two_classes(fixed(1), exponential(0.5), discipline="priority"))
    rest = (0.3 * 1 + 0.2 * 8) / 2
    assert result.value("q[high].mean_wait") == approx(rest / 0.7)
    assert result.value("q[low].mean_sojourn") == approx(rest / 0.7 / 0.3 + 2)
    assert result.value("prob(q == 0)") == approx(0.3) and result.exact
    whole = result.elements["q"].distribution
    assert whole @ range(len(whole)) == approx(result.value("q.mean_number"))


def test_a_long_buffer_with_priorities_is_nearly_an_endless_one():
    limited, endless = (
        exactly(two_classes(fixed(1), fixed(0.5), discipline="priority", capacity=k)) for k in (40, "inf")
    )
    for label in ("high", "low"):
        assert limited.value(f"q[{label}].mean_wait") == approx(
            endless.value(f"q[{label}].mean_wait"), rel=1e-12
        )
    assert 0 < limited.network["loss"] < 1e-20


@pytest.mark.parametrize(
    ("discipline", "measures"),
    [
        ("priority", ["wait_tail(q[high], 3)", "sojourn_tail(q[high], 3)", "q[low].mean_number"]),
        ("random", ["prob(q[low] > 3)", "mean(q[low] * q[high])", "prob(q[high] == 1 and q[low] == 0)"]),
    ],
)
def test_classes_in_an_endless_queue(discipline, measures):
    result = exactly(two_classes(spread("gamma", 0.5, 0.5**0.5), exponential(1), discipline=discipline))
    chain = macom.solve(two_classes(erlang(2, 0.5), exponential(1), discipline=discipline, capacity=30))
    assert [result.value(own) for own in measures] == approx([chain.value(own) for own in measures], rel=1e-7)
    if discipline == "random":
        found, truth = (own.elements["q"].classes["low"].distribution[:8] for own in (result, chain))
        assert found == approx(truth, rel=1e-7)
    assert result.exact


def test_an_infinite_mean_is_said_to_be_so():
    result = exactly(queue(0.8, pareto(1.5, 0.3)))
    assert result.value("q.mean_wait") == result.value("mean(q)") == math.inf
    assert "mean wait at station 'q' is infinite" in result.warnings[0]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["elements"]["q"]["mean_wait"] is None
    assert result.value("prob(q == 0)") == approx(0.28) and result.value("mean(max(q - 3, 0))") is None
    # Far out, a wait is that for one long service.
    assert result.value("wait_tail(q, 1e12)") == approx(0.8 / 0.28 * 0.3**1.5 / 0.5 * 1e-6, rel=1e-4)
    assert exactly(queue(0.8, pareto(2.5, 0.3))).value("mean(q^2)") == math.inf


def test_overload_is_refused():
    with pytest.raises(macom.NotSolved, match=r"'q' is overloaded.*load is 1,"):
        macom.solve(queue(0.5, fixed(2)))


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (queue(0.5, {"type": "samples", "values": [0.5, 1.5]}), "wait_tail(q, 1e-9)"),
        (queue(0.5, {"type": "uniform", "low": 0.5, "high": 1.5}), "wait_quantile(q, 0.8)"),
        (queue(0.5, fixed(1), discipline="random"), "wait_cdf(q, 1)"),
        (queue(0.5, fixed(1)), "mean_at(q, 2)"),
    ],
)
def test_what_has_no_formula_is_simulated_alone(model, measure):
    solver = model.solver.model_copy(update={"precision": 0.1})
    result = macom.solve(model.model_copy(update={"measures": {"m": measure}, "solver": solver}))
    assert isinstance(result.measures["m"], Estimate) and not result.exact
    assert not result.half_widths["elements"]


def test_a_list_that_is_cut_short_has_true_entries():
    result = exactly(two_classes(pareto(1.5, 0.3), fixed(1)))
    whole = result.elements["q"]
    assert whole.distribution[0] == whole.arrival_distribution[0] == approx(0.53, rel=1e-12)
    assert 1 - whole.distribution.sum() == approx(result.value("prob(q > 4095)"), rel=1e-9)
    assert "stops at 4,095 customers" in result.warnings[1]
    own = whole.classes["low"].arrival_distribution
    assert (
        own[-1] == approx(result.value(f"prob(q[low] == {len(own) - 1})"), rel=1e-8, abs=0) and result.exact
    )
