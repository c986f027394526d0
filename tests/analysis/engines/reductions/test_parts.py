"""Parts that cannot affect each other."""

import math

import numpy as np
import pytest

import macom
from macom.analysis.estimating import forecast
from macom.measures.estimates import Estimate
from tests.networks import erlang_b, network, source, station

FIXED = {"type": "deterministic", "value": 1}


def cells(count=8, **top):
    """Each has 20 lines, and 10 more to overflow to."""
    elements, links = {"s": source(20 * count)}, []
    for n in range(count):
        elements[f"x{n}"] = {"kind": "conex", "rule": "overflow"}
        elements |= {f"a{n}": station(servers=20, capacity=20), f"b{n}": station(servers=10, capacity=10)}
        links += [f"s>x{n}>a{n}>done", f"x{n}>b{n}>done"]
    return network(links, elements, **top)


def carried(lines, erlangs=20):
    weights = np.cumprod([1, *(erlangs / np.arange(1, lines + 1))])
    return weights / weights.sum()


def test_a_split_poisson_stream_is_independent_streams():
    result, one = macom.solve(cells()), carried(30)
    assert "falls into 8 parts" in result.solver.reason
    assert result.states is None and result.exact
    for figure in ("s.call_congestion", "s.time_congestion", "network.loss"):
        assert result.value(figure) == pytest.approx(erlang_b(30, 20), rel=1e-10)
    everybody, total = " + ".join(f"a{n} + b{n}" for n in range(8)), np.ones(1)
    for _ in range(8):
        total = np.convolve(total, one)
    assert result.value(f"prob({everybody} > 235)") == pytest.approx(total[236:].sum(), rel=1e-8)
    variance = one @ np.arange(31) ** 2 - (one @ np.arange(31)) ** 2
    assert result.value(f"sd({everybody})") == pytest.approx(math.sqrt(8 * variance))
    assert result.joint("a0", "a7") == pytest.approx(np.outer(carried(20), carried(20)))
    assert result.value(f"mean_at({everybody}, 0.01)") == pytest.approx(-160 * math.expm1(-0.01))


def bursty(**top):
    arrivals = {"type": "ipp", "rate": 9, "mean_on": 1, "mean_off": 2}
    elements = {f"q{n}": station(1 + n / 10, capacity=30) for n in range(6)}
    links = [f"s>{name}>done" for name in elements]
    return network(links, elements | {"s": {"kind": "source", "arrivals": arrivals}}, **top)


def test_a_measure_over_two_parts_that_share_a_bursty_source_needs_both():
    model, measure = bursty(), "prob(q0 > 3 and q1 > 3)"
    pair = {name: model.elements[name] for name in ("s", "q0", "q1")}
    alone = macom.solve(network(["s>q0>done", "s>q1>done", ("s>done", {"weight": 4})], pair))
    result = macom.solve(model)
    assert result.value(measure) == pytest.approx(alone.value(measure), rel=1e-7)
    assert result.value(measure) > 1.1 * result.value("prob(q0 > 3) * prob(q1 > 3)")


def test_a_measure_over_all_parts_is_refused_or_simulated_alone():
    model = bursty(measures={"most": f"mean(max({', '.join(f'q{n}' for n in range(6))}))"})
    with pytest.raises(macom.NotSolved, match="'most' is out of reach"):
        macom.solve(model, max_states=5_000)
    result = macom.solve(model, max_states=5_000, or_simulate=True, precision=0.2)
    assert isinstance(result.measures["most"], Estimate) and result.half_widths["elements"] == {}


def test_queues_with_no_limit_get_their_own_engines_and_verdicts():
    def model(rate):
        elements = {f"q{n}": station(patience=1) for n in range(5)} | {"plain": station(rate)}
        return network([f"s>{name}>done" for name in elements], elements | {"s": source(12)})

    result = macom.solve(model(3))
    assert result.value("q3.mean_number") == pytest.approx(2, rel=1e-7)  # as if there were servers for all
    assert result.value("plain.mean_number") == pytest.approx(2)
    assert result.value("network.loss") == pytest.approx(5 * (1 + math.exp(-2)) / 12, rel=1e-7)
    assert len(result.truncations) == 5
    with pytest.raises(macom.NotSolved, match="'plain' is overloaded"):
        macom.solve(model(2))


def _is_near(estimate, truth):
    return isinstance(estimate, Estimate) and abs(estimate - truth) <= 2 * estimate.half_width


def test_only_the_part_with_no_exact_answer_is_simulated():
    elements = {
        "s": source(3),
        "lines": station(servers=3, capacity=3),
        "desk": station(FIXED, servers=2, capacity=3),
    }
    measures = {
        "exact": "lines.call_congestion",
        "both": "exact + desk.mean_number",
        "sum": "mean(lines + desk)",
    }
    model = network(["s>lines>done", "s>desk>done"], elements, measures=measures)
    assert forecast(model).partly
    interim = []
    result = macom.solve(model, precision=0.03, on_estimate=interim.append)
    whole = macom.solve(model, method="simulation", precision=0.01)
    assert "The figures of 'lines' are exact" in result.solver.reason and not result.exact
    assert result.measures["exact"] == pytest.approx(erlang_b(3, 1.5), rel=1e-12)
    assert set(result.half_widths["elements"]) == {"s", "desk", "done"}
    assert set(result.half_widths["measures"]) == {"both", "sum"}
    assert [bool(own) for own in result.half_widths["link_flows"]] == [False, False, True, True]
    for figure in ("network.loss", "network.mean_number", "s.call_congestion", "done.rate", "both", "sum"):
        assert _is_near(result.value(figure), whole.value(figure))
    assert all(own.elements.keys() == result.elements.keys() for own in interim)


def test_the_stations_upstream_of_a_simulated_one_are_exact():
    elements = {"s": source(0.5), "first": station(FIXED), "second": station(FIXED | {"value": 0.5})}
    result = macom.solve(network(["s>first>second>done"], elements), precision=0.05)
    assert result.value("first.mean_wait") == pytest.approx(0.5, rel=1e-12)
    assert "first" not in result.half_widths["elements"]
    assert _is_near(result.value("second.mean_number"), 0.25)


def test_a_part_that_is_too_large_is_refused_or_simulated():
    elements = {name: station(capacity=30) for name in "abc"} | {
        "lines": station(servers=2, capacity=2),
        "s": source(1),
    }
    model = network(["s>a>b>c>done", "s>lines>done"], elements)
    with pytest.raises(macom.NotSolved, match="about 29,791 states"):
        macom.solve(model, max_states=1_000)
    result = macom.solve(model, max_states=1_000, or_simulate=True, precision=0.1)
    assert "There is no exact answer. The model is too large" in result.solver.reason
    assert {"a", "b", "c", "lines"} & result.half_widths["elements"].keys() == {"c"}
    assert _is_near(result.value("c.mean_number"), 1)


def test_a_fault_in_a_part_names_the_link_of_the_model():
    model = cells()
    links = list(model.links)
    links[-1] = links[-1].model_copy(update={"weight": "3 - b7"})
    with pytest.raises(macom.ModelError) as error:
        macom.solve(model.model_copy(update={"links": links}))
    assert error.value.problems[0].link == len(links) - 1


def test_the_refusal_names_what_ties_the_parts():
    links = [(f"s>q{n}", {"when": "q0 + q1 + q2 + q3 < 999"} if n == 0 else {}) for n in range(4)]
    elements = {f"q{n}": station(1 + n, capacity=30) for n in range(4)} | {"s": source(1)}
    model = network([*links, *(f"q{n}>done" for n in range(4))], elements)
    with pytest.raises(macom.NotSolved, match="parts apart, but the link from 's' to 'q0' reads the state"):
        macom.solve(model, max_states=100)
    with pytest.raises(macom.NotSolved, match="parts apart: use the method auto"):
        macom.solve(cells(), method="gth", max_states=100)


def test_infinite_means_of_different_parts():
    heavy = station({"type": "pareto", "shape": 1.5, "minimum": 0.1})
    stations = {"a": heavy, "b": heavy, "c": station(2, capacity=1), "d": station(2, capacity=0)}
    result = macom.solve(network([f"s>{name}>done" for name in stations], stations | {"s": source(4)}))
    questions = ["mean(a + c)", "mean(a - b)", "mean(0 * a + c)", "mean(a * d)", "mean(a * (c - 0.5))"]
    assert [result.value(own) for own in questions] == [float("inf"), None, pytest.approx(1 / 3), 0, None]
