"""Journeys, transients, forecasts and refusals, for models whose whole chain is out of reach."""

import math

import pytest
from pytest import approx

import macom
from macom.analysis.estimating import forecast
from macom.modelworld.network.journeys import Journey
from tests.analysis.engines.structure.test_closed import convolved, mean, refusal, ring
from tests.networks import erlang, erlang_b, network, queue, source, station

TWO = {"a": {}, "b": {}}
FEEDS = {"sa": source(0.5, **{"class": "a"}), "sb": source(0.4, **{"class": "b"})}


@pytest.mark.parametrize("service", [mean(0.01), {"type": "deterministic", "value": 0.01}])
def test_the_way_back_by_class_where_classes_change(service):
    """Who leaves in class a passes the disk, and then shares the processor with the others in class b."""
    elements = {
        "t": station(mean(5), servers="inf", initial=300),
        "disk": station(mean(0.03)),
        "cpu": station(service, discipline="ps"),
    }
    links = [("t>disk", {"class": "a"}), ("t>cpu", {"class": "b"}), ("disk>cpu", {"becomes": "b"})]
    links += [("cpu>t", {"becomes": "a"}), "cpu>t", "cpu>cpu"]
    result = macom.solve(network(links, elements, classes=TWO))
    disk, cpu = (result.value(f"{name}.mean_sojourn") for name in ("disk", "cpu"))
    found = [result.elements["t"].classes[kind].figures["mean_return"] for kind in "ab"]
    assert result.exact and found == approx([disk + 1.5 * cpu, 1.5 * cpu], rel=1e-11)


def test_the_way_through_an_open_network_by_the_class_of_entry():
    names = [f"q{n}" for n in range(8)]
    links = ["sa>first", ("first>q0", {"becomes": "b"}), ">".join(["sb", *names, "done"]), "q7>lost", "q7>q0"]
    elements = FEEDS | {"first": station(1)} | {name: station(2.35) for name in names}
    result = macom.solve(network(links, elements, classes=TWO))
    # Each of the eight is passed 1.5 times, in a time of 1.
    expected = {"offered": 0.5, "throughput": 0.25, "loss": 0.5, "mean_sojourn": 14, "mean_number": 7}
    assert result.classes["a"] == approx(expected) and result.classes["b"]["mean_sojourn"] == approx(12)


def test_the_response_time_of_a_ring_has_its_distribution():
    result = convolved(ring(150, 5, 0.02, 0.03, 0.025, 0.015, 0.01))
    way = result._solution.journey(Journey("t", None, True))
    assert way.mean() == approx(result.value("t.mean_return"), rel=1e-10)
    small = ring(9, 1, 0.2, 0.3, 0.1)
    assert convolved(small, max_states=100).return_time("t", [0.5, 9]).tail == approx(
        macom.solve(small).return_time("t", [0.5, 9]).tail, rel=1e-8
    )


def test_a_class_that_is_nearly_always_refused_keeps_its_time():
    demands = {"a": {"holds": {"link": 1}}, "b": {"holds": {"link": 32}, "service": mean(2)}}
    elements = FEEDS | {"link": {"kind": "pool", "size": 2_000}, "q": station(servers="inf", classes=demands)}
    elements["sa"] = source(6_000, **{"class": "a"})
    result = convolved(network(["sa>q>done", "sb>q"], elements, classes=TWO))
    served = result.value("q[b].throughput")
    assert served < 1e-14 and result.classes["b"]["throughput"] == approx(served, rel=1e-12, abs=0)
    assert result.classes["b"]["mean_sojourn"] == approx(2, rel=1e-12)


def test_trunk_groups_that_a_formula_solves_are_followed_in_time_each_alone():
    groups = {f"g{n}": station(1 + n, servers=25 + n, capacity=25 + n) for n in range(8)}
    result = convolved(network([f"s>{name}>done" for name in groups], groups | {"s": source(200)}))
    alone = macom.solve(queue(25, 1, servers=25, capacity=25))
    for question in ("mean_at({}, 1)", "time_to({} > 20)"):
        assert result.value(question.format("g0")) == approx(alone.value(question.format("q")))
    carried = [1 - erlang_b(25 + n, 25 / (1 + n)) for n in range(8)]
    tail = sum(own * math.exp(-1 - n) for n, own in enumerate(carried)) / sum(carried)
    assert result.value("sojourn_tail(network, 1)") == approx(tail, rel=1e-10)


@pytest.mark.parametrize("capacity", [40, "inf"])
def test_classes_that_are_alike_are_dropped_for_what_a_formula_cannot_say(capacity):
    stations = {"q": station(1, capacity=capacity), "r": station(1.1, capacity=capacity)}
    both = macom.solve(network(["sa>q>r>done", "sb>q"], FEEDS | stations, classes=TWO))
    one = macom.solve(network(["s>q>r>done"], stations | {"s": source(0.9)}))
    for question in ("mean_at(r, 20)", "time_to(r > 20)", "sojourn_tail(network{}, 10)", "network{}.loss"):
        assert both.value(question.format("[b]")) == approx(one.value(question.format("")))


def test_the_time_through_parts_and_through_identical_stations():
    rows = {f"{name}{n}": station(erlang(2, 1 / (1 + n)), capacity=9) for name in "ab" for n in range(4)}
    result = macom.solve(network([f"s>a{n}>b{n}>done" for n in range(4)], rows | {"s": source(4)}))
    admitted = late = 0
    for n in range(4):
        alone = macom.solve(network(["s>a>b>done"], {"s": source(1), "a": rows[f"a{n}"], "b": rows[f"b{n}"]}))
        admitted += alone.value("a.throughput")
        late += alone.value("a.throughput * sojourn_tail(network, 3)")
    assert result.value("sojourn_tail(network, 3)") == approx(late / admitted)
    farm = {f"q{n}": station(capacity=4) for n in range(14)} | {"x": {"kind": "conex", "rule": "shortest"}}
    result = macom.solve(network(["s>x", *(f"x>q{n}>done" for n in range(14))], farm | {"s": source(12)}))
    assert result.value("sojourn_sd(network)") == approx(result.value("sojourn_sd(q3)"))


def test_a_source_that_stands_still_has_its_time_congestion():
    off = source(0, **{"class": "b"})
    elements = {"t": station(1, servers="inf", initial=6), "q": station(2, capacity=6), "r": station(3)}
    links = ["r>t>q", "off>q", ("q>r", {"class": "a"}), ("q>done", {"class": "b"})]
    model = network(links, elements | {"off": off}, classes=TWO)
    assert "station 'q' has no room for all who may come" in refusal(model, 10)
    fixed = station({"type": "deterministic", "value": 1}, capacity=3)
    idle = FEEDS | {"sb": off, "q": fixed}
    result = macom.solve(network(["sa>q>done", "sb>q"], idle, classes=TWO))
    assert result.value("sb.time_congestion") == approx(result.value("q.time_congestion"))


def row(**changed):
    stations = {f"q{n}": station(2) for n in range(30)} | changed
    return network([">".join(["s", *stations, "done"])], {"s": source(1)} | stations)


def test_an_open_network_is_forecast_by_its_formula():
    outlook = forecast(row())
    assert (outlook.way, outlook.too_large, outlook.size.states) == ("formula", False, 30)


def test_refusals_name_more_near_misses():
    assert "by the product form, but station 'q3' has a capacity" in refusal(row(q3=station(2, capacity=50)))
    stations = {name: station(70) for name in "abc"} | {"s": source(0.2, speed="300 - a - b - c")}
    assert "the users of source 's' are not drawn as the initial" in refusal(
        network(["s>a>b>c>done"], stations)
    )
    ranked = FEEDS | {"q": station(discipline="priority", capacity=500)}
    model = network(["sa>q>done", "sb>q"], ranked, classes={"a": {"priority": 1}, "b": {}})
    assert "Or by the formulas for priorities, but station 'q' has a capacity" in refusal(model)
