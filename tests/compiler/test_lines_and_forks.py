"""Corners of lines and forks, with values worked out by hand."""

import pytest
from pytest import approx

import macom
from tests.networks import erlang_b, network, source, station

METHODS = pytest.mark.parametrize("method", ["auto", "simulation"])
FORK = {"f": {"kind": "fork"}, "j": {"kind": "join", "fork": "f"}}


def line(capacity, **fields):
    return {"kind": "line", "capacity": capacity, **fields}


def assert_values(model, method, known):
    asked = model.model_copy(update={"measures": {f"m{at}": text for at, text in enumerate(known)}})
    result = macom.solve(asked, method=method, precision=0.02)
    assert {text: result.value(text) for text in known} == approx(
        known, rel=1e-9 if method == "auto" else 0.05
    )


@METHODS
def test_a_line_with_no_room_is_congested_only_while_nobody_could_pass(method):
    model = network(["s>l>q>done"], {"s": source(2), "l": line(0), "q": station(servers=3, capacity=3)})
    assert_values(model, method, dict.fromkeys(("l.time_congestion", "l.call_congestion"), erlang_b(3, 2)))


@METHODS
def test_nor_could_one_whose_tasks_would_not_fit(method):
    parts = {"s": source(1), "l": line(0), "a": station(capacity=1), "b": station(capacity=1), **FORK}
    assert_values(network(["s>l>f>a>j>done", "f>b>j"], parts), method, {"l.time_congestion": 1.5 / 2.5})


@METHODS
def test_shortest_takes_a_full_line_that_can_be_passed(method):
    parts = {
        "s": source(1),
        "x": {"kind": "conex", "rule": "shortest"},
        "l": line(0),
        "q": station(capacity=1),
    }
    assert_values(network(["s>x>l>q>done"], parts), method, {"q.throughput": 0.5, "s.call_congestion": 0.5})


def test_the_ways_of_the_first_step_may_end_in_one_state():
    model = network(["l>q>l", "l>q"], {"l": line(1, rule="random", initial=1), "q": station(2, capacity=1)})
    assert_values(model, "auto", {"q.throughput": 2, "prob_at(q == 1, 0)": 1})


def test_a_condition_sees_the_arrival_who_passes_a_full_line():
    """So it stops at one customer, and not at none."""
    links = ["s>l", ("l>q", {"when": "q < l"}), "q>done"]
    assert_values(network(links, {"s": source(1), "l": line(0), "q": station()}), "auto", {"mean(q)": 0.5})


def test_a_forked_customer_who_stays_for_good_lengthens_nobodys_sojourn():
    parts = {"s": source(1), "l": line(1, patience=2), "q": station(speed=0, capacity=1), **FORK}
    assert_values(network(["s>f>l>q>j>done"], parts), "simulation", {"network.mean_sojourn": 2})


def test_a_task_that_leaves_a_station_is_no_customer_who_returns():
    """By turns the customer goes from r straight to q, and sends a task there first."""
    parts = {"q": station(initial=1), "r": station(), "x": {"kind": "conex", "rule": "round_robin"}, **FORK}
    assert_values(network(["q>j>r>x>q", "x>f>q"], parts), "simulation", {"q.mean_return": 3})
