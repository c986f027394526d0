"""Figures of the network that rest on who is admitted: where nearly nobody is, and where some never leave."""

import pytest
from pytest import approx

import macom
from tests.networks import network, source, station

WAYS_IN = {
    "straight": ["s>q", "q>q"],
    "past a loss exit": ["s>x>q", "x>lost", "q>q"],
    "by a conex that is fed from inside": ["s>x>q", "q>x"],
    "by such a conex with a loss exit": ["s>x>q", "x>lost", "q>x"],
}


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("rate", [1e4, 1e13])
def test_a_flooded_station_that_is_also_fed_from_inside(way, rate):
    """One place, and on average two services of mean 1/3."""
    elements = {"s": source(rate), "q": station(3, capacity=1)}
    elements |= {} if way == "straight" else {"x": {"kind": "conex", "rule": "overflow"}}
    result = macom.solve(network([*WAYS_IN[way], "q>done"], elements))
    assert result.value("network.mean_sojourn") == approx(2 / 3, rel=1e-9)


def merging(links, elements):
    """Both classes end as `b` at one station with no queue, each with half a customer there."""
    streams = {f"s{c}": source(1, **{"class": c}) for c in "ab"}
    links = [("sa>q", {"becomes": "b"}), "sb>q>done", *links]
    shared = {"q": station(2, servers=12, capacity=12)}
    return network(links, streams | shared | elements, classes={"a": {}, "b": {}})


ROUND = {"r": station(capacity=2, initial={"a": 2})}
TRAP = {"t": station(capacity=1, speed=0)}


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (merging(["r>r"], ROUND), "auto"),
        (merging(["r>r"], ROUND), "simulation"),
        (merging(["q>t>done"], TRAP), "auto"),
    ],
)
def test_those_who_stay_for_good_are_not_left_out_of_their_class(model, method):
    assert macom.solve(model, method=method, precision=0.05).value("network[a].mean_number") is None


def test_another_class_may_stay_for_good():
    assert macom.solve(merging(["r>r"], ROUND)).value("network[b].mean_number") == approx(0.5, rel=1e-7)
