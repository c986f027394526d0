"""Mean times over those who are served, and servers that stay blocked."""

import pytest

import macom
from tests.networks import network, queue, source, station


def assert_known(model, known, method):
    result = macom.solve(model.model_copy(update={"measures": {text: text for text in known}}), method=method)
    for text, truth in known.items():
        found = result.measures[text]
        assert abs(found - truth) <= 2 * getattr(found, "half_width", 1e-8) < 0.05 * truth, text


def served_wait(rate, patience, capacity):
    """At one server of rate 1. With n ahead, a stage lasts 1 / (1 + n / patience) for who survives it."""
    weight, surviving, wait, served, waited = 1.0, 1.0, 0.0, 0.0, 0.0
    for n in range(capacity):
        served, waited = served + weight * surviving, waited + weight * surviving * wait
        weight *= rate / (1 + n / patience)
        surviving *= (1 + n / patience) / (1 + (n + 1) / patience)
        wait += 1 / (1 + (n + 1) / patience)
    return waited / served


@pytest.mark.parametrize(("capacity", "method"), [(4, "auto"), ("inf", "auto"), (4, "simulation")])
def test_those_who_give_up_are_left_out(capacity, method):
    wait = served_wait(2, 3, 100 if capacity == "inf" else capacity)
    known = {
        "wait_if_served(q)": wait,
        "sojourn_if_served(q)": wait + 1,
        "sojourn_if_served(network)": wait + 1,
    }
    assert_known(queue(2, capacity=capacity, patience=3), known, method)


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_by_sink(method):
    """After an M/M/1 queue, a third are done, a third are lost after a long time, and a third go on."""
    elements = {"s": source(1), "q": station(2), "long": station(0.5), "short": station(4 / 3)}
    model = network(["s>q>done", "q>long>lost", "q>short>side"], elements | {"side": {"kind": "sink"}})
    known = {"sojourn_if_served(network)": 1.5, "sojourn_if_served(side)": 2, "sojourn_if_served(done)": 1}
    assert_known(model, known, method)


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_a_server_stays_blocked_while_its_customer_waits_in_a_line(method):
    """Three circulate, so 0, 1 or 2 have passed `a`, each as likely. The third waits, and is not begun."""
    elements = {
        "a": station(initial=3, blocked_servers="gap"),
        "gap": {"kind": "line"},
        "b": station(capacity=1),
    }
    known = {"a.utilisation": 2 / 3, "a.mean_waiting": 4 / 3, "gap.mean_number": 1 / 3}
    assert_known(network(["a>gap>b>a"], elements), known, method)


def test_unlimited_servers_cannot_be_blocked():
    with pytest.raises(macom.ModelError, match="blocked_servers: Only a fixed, finite number"):
        macom.solve(queue(1, servers="inf", blocked_servers="q"))


def test_a_fork_draws_its_branches_evenly():
    elements = {"s": source(1), "f": {"kind": "fork", "branches": {"1": 0.5, "2": 0.5}}}
    elements |= {name: station(servers="inf") for name in "abc"} | {"j": {"kind": "join", "fork": "f"}}
    model = network(["s>f>a>j>done", "f>b>j", "f>c>j"], elements)
    assert_known(model, {f"{name}.throughput": 0.5 for name in "abc"} | {"j.mean_span": 1.25}, "auto")
