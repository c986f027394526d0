"""One unbounded queue, against closed forms and against a very long finite one."""

import math

import numpy as np
import pytest

import macom
from macom.runtime.errors import NotApplicable, Overloaded
from tests.networks import erlang, erlang_c, network, queue, source, station

MMPP = {"type": "mmpp", "Q": [[-0.5, 0.5], [2, -2]], "rates": [0.3, 0.9]}


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.999])
def test_mm1(load):
    result = macom.solve(queue(load))
    assert result.states is None and not result.truncations
    assert result.value("q.mean_number") == close(load / (1 - load))
    assert result.value("mean(q^2)") == close(load * (1 + load) / (1 - load) ** 2)
    assert result.value("prob(q >= 100)") == close(load**100)
    assert result.value("mean(q * (q > 50))") == close(load**51 * (51 + load / (1 - load)))
    assert result.value("1 - wait_cdf(q, 40)") == close(load * math.exp(-40 * (1 - load)))
    assert result.value("sojourn_quantile(q, 0.9)") == close(math.log(10) / (1 - load))
    q = result.elements["q"]
    assert q.distribution[:8] == close((1 - load) * load ** np.arange(8))
    assert q.arrival_distribution == close(q.distribution)


def test_a_far_tail_of_the_wait_keeps_its_digits():
    times = np.array([0, 1, 100, 600])
    assert macom.solve(queue(0.5)).waiting_time("q", times).tail == close(0.5 * np.exp(-0.5 * times))


def test_erlang_c_with_many_servers():
    assert macom.solve(queue(1900, servers=2000)).value("q.p_wait") == close(erlang_c(2000, 1900))


def test_pollaczek_khinchine():
    result = macom.solve(queue(0.8, {"type": "fit", "mean": 1, "cv": 3}))
    assert result.value("q.mean_wait") == close(0.8 * (1 + 9) / (2 * 0.2))


def test_a_mean_that_does_not_exist_is_not_given():
    assert macom.solve(queue(0.5)).value("mean(3^q)") is None


def repeating_networks(capacity):
    q = {"capacity": capacity}
    batches = {"kind": "source", "arrivals": MMPP, "batch": {"1": 0.5, "3": 0.5}}
    yield network(
        ["s>q>done"], {"s": batches, "q": station(erlang(2, 0.8), servers=2, discipline="random", **q)}
    )
    yield network(["s>q>done"], {"s": batches, "q": station(1, servers=2, discipline="ps", **q)})
    yield network(["s>q>done"], {"s": source(1), "q": station(1, speed="3 if q > 5 else 0.5", **q)})
    yield network(
        ["s>q>next>done"],
        {"s": source(0.4), "q": station(1, servers=2, blocking="hold", **q), "next": station(capacity=2)},
    )
    yield network(
        ["s>first>q>done", ("q>first", {"weight": 0.3})],
        {"s": source(0.5), "first": station(2, capacity=3), "q": station(erlang(2, 0.7), **q)},
    )
    yield network(
        ["s>x>small>done", "x>q>done"],
        {
            "s": source(1),
            "x": {"kind": "conex", "rule": "shortest"},
            "small": station(capacity=3),
            "q": station(1.5, **q),
        },
    )


@pytest.mark.parametrize("pair", list(zip(repeating_networks("inf"), repeating_networks(150), strict=True)))
def test_agrees_with_a_long_finite_queue(pair):
    endless, long = map(macom.solve, pair)
    assert endless.solver.method in ("qbd", "csr")
    assert endless.link_flows == pytest.approx(long.link_flows, rel=1e-9)
    for name, element in endless.elements.items():
        found, expected = (
            {figure: value for figure, value in own.figures.items() if value is not None}
            for own in (element, long.elements[name])
        )
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-13)
        if element.kind == "station":
            for kind in ("distribution", "arrival_distribution"):
                assert getattr(element, kind)[:25] == close(getattr(long.elements[name], kind)[:25])
            assert endless.sojourn_time(name, [0.5, 20]).tail == close(
                long.sojourn_time(name, [0.5, 20]).tail
            )
    assert endless.value("mean_at(q, 7)") == close(long.value("mean_at(q, 7)"))


@pytest.mark.parametrize(
    ("model", "load"), [(queue(1), "1,"), (queue(0.3, 0.1, servers=3), "1,"), (queue(5, 2), "2.5")]
)
def test_overload_names_the_station_and_its_load(model, load):
    with pytest.raises(Overloaded, match=f"'q' is overloaded.*load is {load}"):
        macom.solve(model)


def test_a_repeating_method_says_why_it_does_not_apply():
    with pytest.raises(NotApplicable, match="impatient"):
        macom.solve(queue(1, patience=1), method="qbd")
    with pytest.raises(NotApplicable, match="finite"):
        macom.solve(queue(1, capacity=3), method="csr")


def test_the_wait_near_a_load_of_one():
    result, times = macom.solve(queue(0.9999)), np.array([0, 10, 1e4, 1e6, np.inf])
    assert result.waiting_time("q", times).tail == close(0.9999 * np.exp(-1e-4 * times))
    assert result.wait_quantile("q", 0.99) == close(1e4 * math.log(99.99))


def test_a_faint_slow_burst_is_not_extrapolated_away():
    bursts = {"type": "mmpp", "Q": [[-1e-16, 1e-16], [1e-4, -1e-4]], "rates": [0.9, 0.99]}
    models = [
        network(["s>q>done"], {"s": {"kind": "source", "arrivals": bursts}, "q": station(capacity=k)})
        for k in ("inf", 4000)
    ]
    endless, long = (macom.solve(model).waiting_time("q", [1500]).tail for model in models)
    assert endless == close(long, rel=1e-7)


def test_a_deadlock_beside_the_queue_is_told():
    held = station(capacity=1, blocking="hold", initial=1)
    result = macom.solve(
        network(["s>q>done", "a>b>a"], {"s": source(0.5), "q": station(), "a": held, "b": held})
    )
    assert result.value("q.mean_number") == close(1)
    assert any("deadlock" in warning and "'a' and 'b'" in warning for warning in result.warnings)


def test_closed_classes_beside_the_queue_are_weighted_and_told():
    elements = {"s": source(0.5), "q": station(speed="1 + fast"), "start": station(initial=1)}
    links = ["s>q>done", ("start>fast", {"weight": 3}), "start>slow", "fast>fast", "slow>slow"]
    result = macom.solve(network(links, elements | {"fast": station(), "slow": station()}))
    assert result.value("q.mean_number") == close(0.75 / 3 + 0.25)
    assert any("closed classes" in warning for warning in result.warnings)
