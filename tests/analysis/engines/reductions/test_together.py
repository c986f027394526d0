"""The reductions with each other, with the other engines, and in the studies."""

import pytest

import macom
from macom.bundled import bundled
from tests.analysis.test_cases import assert_right
from tests.networks import CASES, erlang_b, network, source, station


def example(name):
    return macom.load(bundled("examples") / f"{name}.macom")


@pytest.mark.parametrize(
    "name", ["bursty-source-split", "classes-served-alike", "eight-separate-cells", "shortest-of-many"]
)
def test_known_answers(name):
    assert_right(CASES / "structure" / f"{name}.macom")


def test_a_part_has_its_classes_dropped_and_its_stations_counted_beside_a_formula():
    servers = {f"q{n}": station(capacity=4) for n in range(9)} | {"x": {"kind": "conex", "rule": "shortest"}}
    links = [f"x>q{n}>done" for n in range(9)]
    sources = {"a": source(6, **{"class": "a"}), "b": source(2, **{"class": "b"})}
    closed = {name: station(initial=100) for name in "uvw"}
    model = network([*links, "a>x", "b>x", "u>v>w>u"], servers | sources | closed, classes={"a": {}, "b": {}})
    result, one = macom.solve(model), macom.solve(network([*links, "s>x"], servers | {"s": source(8)}))
    assert all(words in result.solver.reason for words in ("2 parts", "dropped from the state", "counted"))
    assert result.value("u.throughput") == pytest.approx(300 / 302)
    assert result.value("q4[b].mean_number") == pytest.approx(one.value("q0.mean_number / 4"))
    assert result.value("prob(q1[a] == 0 and u == 0)") == pytest.approx(
        one.value("mean(0.25 ^ q1)") * 2 / 302
    )


def test_general_times_have_a_stand_in_that_is_reduced_and_can_still_be_counted():
    fixed = {"type": "deterministic", "value": 1}
    groups = {name: station(fixed, servers=30, capacity=30) for name in "abc"}
    result = macom.solve(network([f"s>{name}>done" for name in groups], groups | {"s": source(60)}))
    assert result.value("network.loss") == pytest.approx(erlang_b(30, 20))
    assert "states=None" in repr(result) and result.states == 31**3
    with pytest.raises(macom.NotSolved, match="has no generator"):
        result.generator()


def test_a_sweep_and_a_sizing_pass_from_the_whole_chain_to_the_reduced_one():
    farm = example("server-farm")
    points = macom.sweep(farm, {"places": [1, 2], "load": [0.8, 0.9]}, ["loss"], jobs=1).points
    assert points[1].measures["loss"] == pytest.approx(erlang_b(10, 9))
    assert points[3].measures["loss"] == pytest.approx(
        macom.solve(farm, {"places": 2}, "multilevel").measures["loss"]
    )

    def blocking(spare):
        return sum(erlangs * erlang_b(24 + spare, erlangs) for erlangs in (30, 20, 28, 22)) / 100

    found = macom.size(example("separate-cells"), "spare", 0, 40, "blocking <= 0.001")
    assert blocking(int(found.value)) <= 0.001 < blocking(int(found.value) - 1)


def test_methods_are_compared_as_far_as_they_reach():
    auto, other = macom.compare(example("server-farm"), max_states=10_000).runs
    assert auto.failure is None and "Only auto does without the whole chain" in other.failure


@pytest.mark.parametrize("kind", ["population", "sojourn", "transient", "joint", "first_passage"])
@pytest.mark.parametrize("name", ["eight-separate-cells", "classes-served-alike"])
def test_plots(name, kind):
    result = macom.solve(macom.load(CASES / "structure" / f"{name}.macom"))
    assert macom.plot(result, kind).axes[0].has_data()
