"""Priority queues with no limit, against closed forms and transforms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import ive

import macom
from tests.networks import CASES, erlang, erlang_c, expected, exponential, network, source, station

BY_RANK = ["priority", "preemptive"]


def ranked(rates, services, discipline="priority", **fields):
    """The classes `c0`, `c1`, … at the station `q`, the first going first."""
    kinds = [f"c{at}" for at in range(len(rates))]
    elements = {f"in{at}": source(rate, **{"class": kinds[at]}) for at, rate in enumerate(rates)}
    own = {kind: {"service": time} for kind, time in zip(kinds, services, strict=True)}
    elements["q"] = station(discipline=discipline, classes=own, **fields)
    links = [*(f"in{at}>q" for at in range(len(rates))), "q>done"]
    return network(links, elements, classes={kind: {"priority": -at} for at, kind in enumerate(kinds)})


def by_formula(model):
    result = macom.solve(model)
    assert result.solver.method in ("M/G/1", "M/M/c") and not result.warnings
    result._solution.next_engine = None
    return result


def gamma(shape, mean):
    return {"type": "gamma", "mean": mean, "cv": shape**-0.5}


@pytest.mark.parametrize(
    "name",
    [
        "structure/priority-classes",
        "structure/priority-100-servers",
        "elements/preemptive-priority",
        "elements/last-come-first-served",
    ],
)
def test_known_answers(name):
    result = by_formula(macom.load(path := CASES / f"{name}.macom"))
    for measure, want in expected(path)["measures"].items():
        assert result.measures[measure] == approx(want["value"], rel=0, abs=want["within"])


def delayed_by_busy_periods(t, first, arrivals, service):
    """The tail of the time in which M/M/1 works off a geometric number of services, of mean 1 / `first`."""

    def density(x):
        n, rate = np.arange(1, 3_000), 2 * math.sqrt(arrivals * service)
        weights = math.log(first) + (n - 1) * math.log1p(-first) + n / 2 * math.log(service / arrivals)
        with np.errstate(divide="ignore"):
            return np.exp(weights + np.log(n / x * ive(n, rate * x)) + (rate - arrivals - service) * x).sum()

    return quad(
        density, t, 12 * t + 20_000 / service, epsabs=0, epsrel=1e-11, points=[2 * t, 4 * t], limit=200
    )[0]


@pytest.mark.parametrize("time", [0.05, 3])
def test_the_lower_priority_at_a_hundred_servers_waits_for_busy_periods(time):
    result = by_formula(ranked([30, 65], [exponential(1)] * 2, servers=100))
    tail = erlang_c(100, 95) * delayed_by_busy_periods(time, 0.05, 30, 100)
    assert result.value(f"wait_tail(q[c1], {time})") == approx(tail, rel=1e-8, abs=0)
    assert result.value("prob(q >= 150)") == approx(erlang_c(100, 95) * 0.95**50)


@pytest.mark.parametrize("discipline", [*BY_RANK, "lcfs"])
def test_general_times_agree_with_their_phases(discipline):
    """The two go different ways: by extrapolation and quadrature, and by stages."""
    rates, times = [0.2, 0.1, 0.25], [(1, 1), (2, 2), (3, 1.2)]
    general, phases = (
        by_formula(ranked(rates, [kind(*own) for own in times], discipline)) for kind in (gamma, erlang)
    )
    for measure in (
        "wait_tail(q[c1], 4)",
        "sojourn_tail(q[c2], 30)",
        "sojourn_cdf(q, 2)",
        "prob(q > 25)",
        "sd(q[c2])",
    ):
        assert general.value(measure) == approx(phases.value(measure), rel=1e-8, abs=0), measure


@pytest.mark.parametrize("discipline", BY_RANK)
def test_the_distributions_have_the_moments_of_the_formulas(discipline):
    """The lower priorities come so often that the population's series have a root to be removed."""
    services = [erlang(2, 6), {"type": "deterministic", "value": 3}, gamma(0.7, 0.5), exponential(2)]
    result = by_formula(ranked([0.03, 0.05, 0.5, 0.5], services, discipline))
    whole = result.elements["q"].distribution
    assert whole.sum() == approx(1, abs=1e-12) and whole[-1] < 1e-12
    assert whole @ np.arange(len(whole)) == approx(result.value("q.mean_number"), rel=1e-10)
    # Those of a class who are left behind came during a sojourn.
    stay = (result.value("sojourn_sd(q[c2])") ** 2 + result.value("q[c2].mean_sojourn") ** 2) / 4
    assert result.value("mean(q[c2] * (q[c2] - 1))") == approx(stay, rel=1e-9)


@pytest.mark.parametrize("discipline", BY_RANK)
def test_the_population_is_that_of_a_long_buffer(discipline):
    given = [0.05, 0.8], [erlang(2, 3), erlang(2, 0.25)], discipline
    endless, limited = by_formula(ranked(*given)), macom.solve(ranked(*given, capacity=90), method="lu")
    found, truth = (own.elements["q"].distribution[:30] for own in (endless, limited))
    assert found == approx(truth, rel=1e-8, abs=0)


def test_under_lcfs_preemptive_a_sojourn_is_a_busy_period():
    result = by_formula(ranked([0.5, 0.3], [exponential(1)] * 2, "lcfs_preemptive"))
    assert result.value("sojourn_tail(q[c1], 40)") == approx(
        delayed_by_busy_periods(40, 1 - 1e-16, 0.8, 1), rel=1e-8
    )
    assert result.value("sojourn_sd(q)") == approx(math.sqrt(1.8 / 0.2**3))
    assert result.value("q.p_wait") == result.value("q.mean_waiting") == result.value("wait_tail(q, 0)") == 0
    assert result.value("prob(q[c1] > 30)") == approx(0.6**31)


def test_under_lcfs_many_servers_keep_erlangs_mean_and_lengthen_the_tail():
    result = by_formula(ranked([45], [exponential(1)], "lcfs", servers=50))
    assert result.value("q.mean_wait") == approx(erlang_c(50, 45) / 5)
    assert result.value("wait_tail(q, 2)") == approx(
        erlang_c(50, 45) * delayed_by_busy_periods(2, 1 - 1e-16, 45, 50)
    )


def test_a_network_of_stacks_has_a_product_form_if_each_has_one_server():
    def row(servers):
        stacks = {
            name: station(gamma(2, 0.6), discipline="lcfs_preemptive", servers=servers) for name in "ab"
        }
        return macom.solve(network(["in>a>b>done"], stacks | {"in": source(1)}), precision=0.2)

    result = row(1)
    assert result.exact and result.value("prob(a + b == 3)") == approx(4 * 0.4**2 * 0.6**3)
    assert (result.value("b.mean_sojourn"), result.value("b.mean_wait")) == approx((1.5, 0))
    assert not row(2).exact


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_the_unit_of_time_does_not_matter(unit):
    def figures(unit):
        times = [erlang(2, 3 * unit), erlang(1, unit / 4)]
        result = by_formula(ranked([0.05 / unit, 0.8 / unit], times, "preemptive"))
        return [result.value(own) for own in ("prob(q > 90)", "sd(q[c1])", f"wait_tail(q[c1], {50 * unit})")]

    assert figures(unit) == approx(figures(1), rel=1e-9, abs=0)


def test_an_infinite_mean_gets_no_value_from_the_listed_terms():
    result = by_formula(ranked([0.3, 0.3], [exponential(1)] * 2, "preemptive"))
    assert result.value("mean(1.2 ^ q[c0])") == approx(0.7 / (1 - 0.36))
    assert result.value("mean(2.2 ^ q[c1])") is None


def test_a_list_that_is_cut_short_says_so():
    result = macom.solve(ranked([0.3, 0.349], [exponential(1), erlang(2, 2)]))
    assert result.value("q[c1].mean_wait") == approx((0.3 + 0.349 * 3) / 0.7 / 0.002)
    assert any("class 'c1' at station 'q' stops at" in warning for warning in result.warnings)


def test_a_few_servers_keep_the_chain_that_gives_each_class_its_distribution():
    result = macom.solve(ranked([0.4, 0.6], [exponential(1)] * 2, servers=2))
    assert result.truncations and result.elements["q"].classes["c1"].distribution is not None


def test_an_overload_is_refused():
    with pytest.raises(macom.NotSolved, match=r"'q' is overloaded.*1\.05"):
        macom.solve(ranked([40, 65], [exponential(1)] * 2, servers=100))


def test_a_refusal_names_the_near_miss():
    with pytest.raises(macom.NotSolved, match="priorities, but station 'q' has several servers, and not one"):
        macom.solve(ranked([30, 30], [exponential(1), exponential(0.5)], servers=100), max_states=1_000)
