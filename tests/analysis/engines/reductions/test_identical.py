"""Identical stations, counted and not numbered."""

import math

import pytest

import macom
from macom.analysis.engines.reductions.identical.engine import IdenticalStations
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.resolving import resolve
from tests.networks import erlang, erlang_b, network, source, station
from tests.properties.comparing import differences, steady_numbers


def shortest(count, load, rule="shortest", links=(), others=None, **fields):
    elements = {f"q{n}": station(**fields) for n in range(count)}
    elements |= {"s": source(count * load), "x": {"kind": "conex", "rule": rule}}
    return network(
        ["s>x", *(f"x>q{n}>done" for n in range(count)), *links], elements | (others or {}), classes={"a": {}}
    )


def test_single_lines_behind_a_shortest_conex_are_one_trunk_group():
    model = shortest(80, 0.5, capacity=1)
    result = macom.solve(model)
    assert "which leaves 81 states" in result.solver.reason and macom.estimate(model).states == 81
    assert result.value("s.call_congestion") == pytest.approx(erlang_b(80, 40), rel=1e-9)
    busy = 40 * (1 - erlang_b(80, 40))
    pairs = 40 * busy - 40 * 80 * erlang_b(80, 40)  # the mean of n(n - 1)
    assert result.value("q7.mean_number") == pytest.approx(busy / 80)
    assert result.value("prob(q3 and q70)") == pytest.approx(pairs / (80 * 79))
    assert result.value("mean(q3 - q4)") == pytest.approx(0, abs=1e-15)
    everybody = " + ".join(f"q{n}" for n in range(80))
    assert result.value(f"time_to({everybody} == 2)") == pytest.approx(1 / 40 + (1 + 1 / 40) / 40)


def test_identical_bursty_sources_are_counted():
    arrivals = {"type": "ipp", "rate": 0.1, "mean_on": 1, "mean_off": 3}
    elements = {f"s{n}": {"kind": "source", "arrivals": arrivals} for n in range(40)}
    model = network([*(f"{name}>q" for name in elements), "q>done"], elements | {"q": station(capacity=9)})
    moves = [[(40 - n) / 3 * (m == n + 1) + n * (m == n - 1) for m in range(41)] for n in range(41)]
    rates = [[own - sum(row) * (m == n) for m, own in enumerate(row)] for n, row in enumerate(moves)]
    merged = {
        "kind": "source",
        "arrivals": {"type": "mmpp", "Q": rates, "rates": [n / 10 for n in range(41)]},
    }
    truth = macom.solve(network(["s>q>done"], {"s": merged, "q": station(capacity=9)}))
    result = macom.solve(model)
    assert result.value("s9.call_congestion") == pytest.approx(truth.value("s.call_congestion"))
    assert result.value("mean_at(q, 0.5)") == pytest.approx(truth.value("mean_at(q, 0.5)"))


BURSTS = {"kind": "source", "arrivals": {"type": "ipp", "rate": 1.5, "mean_on": 1, "mean_off": 3}}


@pytest.mark.parametrize(
    "model",
    [
        shortest(3, 0.4),
        shortest(3, 0.1, service=erlang(2, 1), others={"s": source(0.15, batch=2)}),
        shortest(3, 0.2, discipline="ps", links=[(f"q{n}>x", {"weight": 0.3}) for n in range(3)]),
        shortest(3, 1.2, patience=0.7),
        shortest(3, 0.2, others={"t": BURSTS}, links=[f"t>q{n}" for n in range(3)], patience=2),
    ],
)
def test_queues_with_no_limit_come_out_as_from_the_numbered_chain(model):
    measures = [
        "prob(q1 > q0)",
        "sojourn_tail(q2, 2)",
        "mean_at(q0, 2)",
        "time_to(q1 > 1)",
        "mean_at(q0, inf)",
    ]
    counted, numbered = macom.solve(model), macom.solve(model, method="multilevel")
    assert "counted and not numbered" in counted.solver.reason
    found, truth = (
        steady_numbers(own, resolve(model)) | {measure: own.value(measure) for measure in measures}
        for own in (counted, numbered)
    )
    assert differences(found, truth, negligible=1e-8) == {}


def test_queues_with_no_limit_are_overloaded_together():
    with pytest.raises(macom.NotSolved, match=r"'q0' is overloaded.*its load is 1\.01,"):
        macom.solve(shortest(9, 1.01))


def test_servers_for_all_leave_a_poisson_total():
    result = macom.solve(shortest(4, 0.5, servers="inf"))
    assert result.value("prob(q0 + q1 + q2 + q3 == 5)") == pytest.approx(math.exp(-2) * 2**5 / 120, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "why"),
    [
        (shortest(4, 0.5, "overflow", capacity=9), "no stations are identical"),
        (shortest(4, 0.5, "round_robin", capacity=9), "no stations are identical"),
        (shortest(2, 0.5, capacity=999), "too few"),
        (shortest(4, 0.5, others={"s": source(2, speed="1 / (1 + q0 + q1 + q2 + q3)")}), "reads a station"),
        (shortest(4, 0.5, links=["x>r>done"], others={"r": station(3, capacity=5)}), "to other stations too"),
        (
            shortest(
                4, 0.5, links=["r>x", *(f"q{n}>r" for n in range(4))], others={"r": station(capacity=5)}
            ),
            "what leaves",
        ),
    ],
)
def test_what_rules_it_out(model, why):
    assert why in IdenticalStations().objection(Bounds(resolve(model)))


def test_the_refusal_names_the_station_that_differs():
    odd = {"q5": station(1.1, capacity=6), "q6": station(capacity=7)}
    with pytest.raises(macom.NotSolved, match="but conex 'x' has the rule 'overflow', and not 'shortest'"):
        macom.solve(shortest(12, 0.9, "overflow", capacity=6), max_states=1_000)
    with pytest.raises(
        macom.NotSolved, match="'q5' differs from 'q0' in its service, and station 'q6' differs"
    ):
        macom.solve(shortest(12, 0.9, capacity=6, others=odd), max_states=20_000)
