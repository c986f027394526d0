"""Unbounded queues whose fate hangs on other stations or classes, beside chains that need no truncation."""

import numpy as np
import pytest

import macom
from macom.runtime.errors import NotKnown, Overloaded
from tests.analysis.engines.test_stability import (
    OVERFLOW,
    SHORTEST,
    asking,
    birth_death,
    close,
    with_capacities,
)
from tests.networks import network, queue, source, station


def assert_as_with_capacities(model, **capacities):
    found, ample = macom.solve(model), macom.solve(with_capacities(model, **capacities), tolerance=1e-10)
    for name in capacities:
        assert found.value(f"{name}.mean_number") == close(ample.value(f"{name}.mean_number"))


def beside_a_closed_class(arrivals, think, **fields):
    elements = {
        "s": arrivals,
        "q": station(discipline="ps", **fields),
        "users": station(think, servers="inf", initial={"b": 3}),
    }
    links = ["s>q", ("q>done", {"class": "a"}), ("q>users", {"class": "b"}), "users>q"]
    return network(links, elements, classes={"a": {}, "b": {}})


def test_a_closed_class_that_gathers_behind_a_crowd_slows_the_server():
    with pytest.raises(Overloaded, match=r"about 1\.2"):
        macom.solve(beside_a_closed_class(source(0.3), 1e-5, speed="1 / (1 + q[b])"))


def test_a_closed_class_that_gathers_behind_a_crowd_shuts_the_source():
    places = [(a, b) for a in range(60) for b in range(4)]
    rates = np.zeros((len(places),) * 2)
    for a, b in places:
        share = 1 / max(a + b, 1)
        moves = {(a + 1, b): 1.2 * (b < 2), (a, b + 1): 3 - b, (a - 1, b): a * share, (a, b - 1): b * share}
        for target in moves.keys() & places:
            rates[places.index((a, b)), places.index(target)] = moves[target]
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[0] = 1
    truth = np.linalg.solve(equations, np.eye(len(places))[0]) @ np.sum(places, axis=1)
    result = macom.solve(beside_a_closed_class(source(1.2, speed="q[b] < 2"), 1))
    assert result.value("q.mean_number") == close(truth)


def test_a_speed_that_reads_the_other_classes():
    elements = {
        "a": source(0.6),
        "b": source(0.7, **{"class": "b"}),
        "q": station(discipline="priority", speed="10 if q > q[b] else 1"),
    }
    model = network(["a>q>done", "b>q"], elements, classes={"a": {"priority": 1}, "b": {}})
    assert_as_with_capacities(model, q=80)


def with_workers(hiring, speed, leaving):
    elements = {
        "s": source(2),
        "t": hiring,
        "q": station(speed=speed),
        "workers": station(leaving, servers="inf"),
    }
    return network(["s>q>done", "t>workers>done"], elements)


def test_workers_who_help_only_once_they_are_many():
    model = with_workers(source(20, speed="q > 10"), "1 + (workers / 100)^6", 0.1)
    assert_as_with_capacities(model, q=90, workers=240)
    with pytest.raises(NotKnown):
        macom.solve(with_workers(source(5, speed="q > 10"), "1 + (workers / 1e6)^6", 1e-6))


def test_workers_who_are_hired_in_proportion_to_the_queue():
    assert_as_with_capacities(with_workers(source(0.2, speed="q"), "workers", 0.5), q=100, workers=50)


def test_two_queues_that_share_a_processor():
    elements = {"s": source(0.3), "t": source(0.2)} | {n: station(speed=f"{n} / max(a + b, 1)") for n in "ab"}
    assert macom.solve(network(["s>a>done", "t>b>done"], elements)).value("a.mean_number") == close(0.6)


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_retrials_that_pass_a_second_unbounded_station(unit):
    def model(erlangs):
        elements = {
            "s": source(erlangs * unit),
            "menu": station(5, servers="inf"),
            "x": OVERFLOW,
            "lines": station(unit, servers=4, capacity=4),
            "orbit": station(2, servers="inf"),
        }
        return network(["s>menu>x>lines>done", "x>orbit>menu"], elements)

    assert_as_with_capacities(model(2), menu=45, orbit=60)
    with pytest.raises(Overloaded):
        macom.solve(model(5))


def test_traffic_that_grows_faster_than_the_tail_upstream_falls():
    elements = {"s": source(0.01, speed="2^b"), "t": source(0.6), "q": station(), "b": station()}
    with pytest.raises(NotKnown, match="whether the queue at 'q' is stable"):
        macom.solve(network(["s>q>done", "t>b>done"], elements))


def test_a_far_population_at_which_nobody_leaves():
    """The queue never falls below it again, though a short chain would show a mean of 0.11."""
    with pytest.raises(NotKnown, match="5,0"):
        macom.solve(queue(0.1, speed="q != 5e6"), method="gth")


@pytest.mark.filterwarnings("error")
def test_speeds_that_leave_the_range_of_a_double():
    n, rising = np.arange(99), queue(3, speed="exp(q / 5)")
    falling = network(["s>q>done"], {"s": source(3, speed="exp(-(q + 1) / 5)"), "q": station()})
    truth = birth_death(lambda n: 3 * np.exp(-n / 5), 99) @ n
    assert [macom.solve(own).value("q.mean_number") for own in (rising, falling)] == [close(truth)] * 2


def test_a_backlog_too_long_for_a_chain_is_refused_without_building_one():
    tandem = network(["s>a>b>done"], {"s": source(2), "a": station(), "b": station(0.5)})
    with pytest.raises(NotKnown, match=r"'a' may have passed 5,\d00 customers"):
        macom.solve(asking(tandem, m="mean_at(b, 1e4)"))


def test_callbacks_that_never_crowd_the_agents_can_be_overloaded():
    elements = {
        "a": source(0.6),
        "b": source(0.6, **{"class": "b"}),
        "callbacks": station(3, speed="q == 0"),
        "q": station(discipline="priority", patience=10),
    }
    model = network(["a>q>done", "b>callbacks>q"], elements, classes={"a": {"priority": 1}, "b": {}})
    with pytest.raises(Overloaded, match="Station 'callbacks'"):
        macom.solve(model)


def test_waits_too_rare_for_a_short_chain_are_not_0():
    truth = birth_death(lambda n: 60 / max(n - 20, 1) / (min(n, 60) + max(n - 60, 0) / 20), 200)
    elements = {"s": source(60, speed="1 / max(q - 19, 1)"), "q": station(servers=60, patience=20)}
    result = macom.solve(network(["s>q>done"], elements))
    assert result.value("q.mean_waiting") == close(truth @ np.maximum(np.arange(200) - 60, 0))


def test_the_shorter_of_two_queues_whose_speeds_grow_without_end():
    speeds = {"a": "max(1, ceil(a / 16))", "b": "0.3 + abs(b - 3) / 3"}
    elements = {"s": source(0.53), "x": SHORTEST} | {n: station(speed=own) for n, own in speeds.items()}
    assert_as_with_capacities(network(["s>x>a>done", "x>b>done"], elements), a=30, b=30)


def test_the_underflow_of_a_fading_speed_is_no_threshold_to_reach():
    speeds = {"a": "sqrt(1 + a / 16)", "b": "1.3 - 0.3 * exp(-b / 18)"}
    model = network(
        ["s>a>b>done"], {"s": source(1.19)} | {n: station(speed=own) for n, own in speeds.items()}
    )
    truth = birth_death(lambda n: 1.19 / (1.3 - 0.3 * np.exp(-n / 18)), 900) @ np.arange(900)
    assert macom.solve(model, max_states=200_000).value("b.mean_number") == close(truth)
