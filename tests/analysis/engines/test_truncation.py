"""Unbounded models that have to be cut off, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

import macom
from macom.runtime.errors import Overloaded, TooLarge
from tests.networks import erlang, exponential, network, poisson, queue, source, station

OVERFLOW = {"kind": "conex", "rule": "overflow"}


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def two_classes(discipline, rate):
    slow = {"b": {"service": exponential(1)}}
    elements = {
        "a": source(rate),
        "b": source(rate, **{"class": "b"}),
        "q": station(2, discipline=discipline, classes=slow),
    }
    return network(["a>q>done", "b>q"], elements, classes={"a": {"priority": 1}, "b": {}})


def retrial(rate, retry=0.5):
    elements = {
        "s": source(rate),
        "x": OVERFLOW,
        "q": station(capacity=1),
        "orbit": station(retry, servers="inf"),
    }
    return network(["s>x>q>done", "x>orbit>x"], elements)


def test_impatience_at_the_service_rate_gives_a_poisson_population():
    result = macom.solve(queue(30, servers=5, patience=1))
    assert result.value("q.mean_number") == close(30)
    assert result.value("prob(q == 150)") == close(poisson(150, 30))
    assert result.value("q.call_congestion") == result.value("q.time_congestion") == 0
    assert result.value("s.call_congestion") == 0
    (cut,) = result.truncations
    assert cut.station == "q" and 0 < cut.edge_probability < 1e-8
    assert any("truncated" in warning and "'q'" in warning for warning in result.warnings)


def test_cobham_priorities():
    result = macom.solve(two_classes("priority", 0.5), method="lu")
    residual = 0.5 / 4 + 0.5
    assert result.value("q[a].mean_wait") == close(residual / 0.75)
    assert result.value("q[b].mean_wait") == close(residual / (0.75 * 0.25))
    assert result.value("network.loss") == 0


def test_classical_retrial_queue():
    assert macom.solve(retrial(0.8)).value("orbit.mean_number") == close(0.8 * (0.8 + 0.8 / 0.5) / 0.2)


def test_infinite_servers_in_time():
    result = macom.solve(queue(50, servers="inf"))
    assert result.value("mean_at(q, 0.5)") == close(50 * (1 - math.exp(-0.5)))
    assert result.value("prob_at(q == 100, 2)") == close(poisson(100, 50 * (1 - math.exp(-2))))


def test_the_first_of_two_queues_follows_pollaczek_khinchine():
    model = network(["s>a>b>done"], {"s": source(0.7), "a": station(erlang(2, 1)), "b": station(1)})
    result = macom.solve(model)
    assert result.value("a.mean_wait") == close(0.7 * 1.5 / 0.6)
    assert {cut.station for cut in result.truncations} == {"a", "b"}


def test_a_coarse_answer_says_how_coarse_and_is_that_good():
    result = macom.solve(two_classes("priority", 0.6), method="lu", max_states=6000)
    error = abs(result.value("q[b].mean_wait") / (0.75 / (0.7 * 0.1)) - 1)
    assert 1e-8 < error <= result.solver.error_estimate < 1e-2
    assert any("only to a relative error" in warning for warning in result.warnings)


def test_an_answer_out_of_reach_is_refused():
    with pytest.raises(TooLarge, match="still moving"):
        macom.solve(two_classes("priority", 0.66), method="lu", max_states=600)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (two_classes("fcfs", 2 / 3), "'q' is overloaded.*load is 1,"),
        (network(["s>a>b>done"], {"s": source(2), "b": station(1), "a": station(1.6)}), "'a'.*load is 1.25"),
        (
            network(["s>a>b>a"], {"s": source(1), "a": station(servers="inf"), "b": station(9)}),
            "cannot leave",
        ),
        (retrial(1.5), "'orbit'.*about 1.5"),
        (retrial(1), "'orbit' is overloaded"),
        (queue(0.5, speed="1 / (1 + q / 1000)"), "'q' is overloaded"),
        (
            network(
                ["s>x>a>done", "x>b>done"],
                {"s": source(2), "x": {"kind": "conex", "rule": "shortest"}, "a": station(), "b": station()},
            ),
            "overloaded",
        ),
    ],
)
def test_overload(model, words):
    with pytest.raises(Overloaded, match=words):
        macom.solve(model)


def test_a_server_that_speeds_up_slowly_is_not_overloaded():
    weights = [1.0]
    for n in range(1, 3000):
        weights.append(weights[-1] * 1.3 / (1 + n / 1000))
    mean = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    assert macom.solve(queue(1.3, speed="1 + q / 1000")).value("q.mean_number") == close(mean)


@pytest.mark.parametrize(
    ("links", "speed", "states"),
    [
        ([("s>a", {"when": "a + b < 300"}), "a>b>done"], 1, 301 * 302 // 2),
        (["s>a>b>done"], "1.2 - 0.1 * a - 0.1 * b", 13 * 14 // 2),
        ([("s>a", {"when": "a != 4"}), ("a>b", {"when": "b < a"}), "b>done"], 1, 20),
    ],
)
def test_a_station_that_is_bounded_anyway_stays_finite(links, speed, states):
    result = macom.solve(network(links, {"s": source(5, speed=speed), "a": station(), "b": station()}))
    assert (result.states, result.truncations) == (states, [])


def test_the_wait_of_the_lower_class_has_cobhams_mean():
    curve = macom.solve(two_classes("priority", 0.4), method="lu").waiting_time(
        "q", np.linspace(0, 80, 801), customer_class="b"
    )
    assert simpson(curve.tail, x=curve.times) == pytest.approx(0.5 / (0.8 * 0.4), rel=1e-5)
