"""Least cost, against closed forms and a plain sweep."""

import math
import pickle
from itertools import product

import pytest
from pytest import approx
from scipy.optimize import brentq

import macom
from macom.modelworld.editing import renaming
from macom.modelworld.editing.edits import changed
from macom.modelworld.studies import OptimisationStudy, Range
from macom.plots.subjects.studies import study_charts
from tests.networks import erlang_b, erlang_c, network, queue, source, station

COST = "9 * n + 18 * q.mean_number"


def tills(service=30, **fields):
    return changed(queue(66, service, servers="n", **fields), parameters={"n": 3})


def groups():
    elements = {
        "x": source(6),
        "y": source(3),
        "p": station(servers="a", capacity="a"),
        "q": station(servers="b", capacity="b"),
    }
    return network(["x>p>done", "y>q>done"], elements, parameters={"a": 1, "b": 1, "dear": "5 * b"})


def loss(a, b):
    return (6 * erlang_b(a, 6) + 3 * erlang_b(b, 3)) / 9


def speeds():
    elements = {"s": source(1), "p": station("u"), "q": station("v")}
    return network(["s>p>q>done"], elements, parameters={"u": 2, "v": 2})


def test_the_formula_rules_out_most_of_a_wide_range():
    found = macom.optimise(tills(), COST, {"n": (1, 1_000_000)})
    assert found.answer == {"n": 4} and found.proved and len(found.points) < 15 and not found.warnings
    assert found.value == approx(36 + 18 * (2.2 + erlang_c(4, 2.2) * 2.2 / 1.8))
    assert "proved the least" in found.summary() and pickle.loads(pickle.dumps(found)).value == found.value


@pytest.mark.parametrize("limit", [0.2, 0.01])
def test_two_counts_under_a_goal(limit):
    found = macom.optimise(groups(), "3 * a + dear", {"a": (1, 40), "b": (1, 40)}, f"network.loss <= {limit}")
    least = min(3 * a + 5 * b for a, b in product(range(1, 41), repeat=2) if loss(a, b) <= limit)
    assert found.value == least and found.proved and loss(*found.answer.values()) <= limit


def test_the_most_for_a_budget():
    found = macom.optimise(
        groups(), "network.throughput", {"a": (0, 99), "b": (0, 99)}, "a + b <= 9", maximise=True
    )
    a = min(range(10), key=lambda a: loss(a, 9 - a))
    assert found.answer == {"a": a, "b": 9 - a} and found.proved and len(found.points) < 60


def test_a_narrow_dip_is_found_before_anything_is_called_proved():
    objective = "q.mean_number - (5 if n == 37 else 0)"
    assert macom.optimise(tills(), objective, {"n": (1, 60)}).answer == {"n": 37}
    found = macom.optimise(tills(), objective, {"n": (1, 60)}, max_points=20)
    assert not found.proved and "not proved" in found.summary() and "max-points" in found.warnings[0]


def test_a_real_parameter_is_never_proved():
    model = changed(queue(1, "u"), parameters={"u": 2})
    found = macom.optimise(model, "u + 4 * q.mean_number", {"u": (0.1, 50.0)})
    assert found.answer["u"] == approx(3, rel=1e-6) and not found.proved and not found.warnings
    found = macom.optimise(model, "u", {"u": (0.1, 50.0)}, "q.mean_sojourn <= 0.3")
    assert found.value == approx(1 + 1 / 0.3, rel=1e-7) and found.measures["q.mean_sojourn"] <= 0.3


def test_kleinrocks_capacities_lie_on_the_edge_of_the_goal():
    ranges = dict.fromkeys("uv", (0.5, 20.0))
    found = macom.optimise(speeds(), "u + 4 * v", ranges, "network.mean_number <= 1")
    assert found.value == approx(14, rel=1e-6) and found.answer == approx({"u": 4, "v": 2.5}, rel=1e-3)


def test_a_count_and_a_rate_together():
    model = changed(queue(4, "u", servers="n", capacity="n"), parameters={"u": 1, "n": 1})
    found = macom.optimise(model, "n + 3 * u", {"n": (1, 30), "u": (0.1, 20.0)}, "s.call_congestion <= 0.01")
    costs = {n: n + 3 * brentq(lambda u, n=n: erlang_b(n, 4 / u) - 0.01, 0.01, 1e3) for n in range(1, 31)}
    assert found.answer["n"] == min(costs, key=costs.get) and found.value == approx(min(costs.values()))


def test_a_point_that_fails_leaves_it_unproved():
    model = changed(queue(5, servers="n", capacity="n"), parameters={"n": 1})
    found = macom.optimise(model, "s.call_congestion", {"n": (1, 12)}, max_states=10, method="gth")
    assert found.answer == {"n": 9} and not found.proved and "too large" in found.warnings[0]


def test_no_answer_says_why():
    with pytest.raises(macom.NotSolved, match=r"No point within the ranges has a value.*overloaded"):
        macom.optimise(tills(), COST, {"n": (1, 2)})
    with pytest.raises(macom.NotSolved, match=r"The nearest is n = 5, where q\.p_wait is 0\.08"):
        macom.optimise(tills(), COST, {"n": (1, 5)}, "q.p_wait < 1e-9")
    with pytest.raises(macom.NotSolved, match="cannot be met"):
        macom.optimise(tills(), COST, {"n": (1, 5)}, "n > 7")


@pytest.mark.parametrize(
    ("objective", "vary", "goal", "words"),
    [
        ("q.nonsense", {"n": (1, 5)}, "", "The objective"),
        ("", {"n": (1, 5)}, "", "The objective"),
        (COST, {}, "", "varies nothing"),
        (COST, {"n": 4}, "", "two ends"),
        (COST, {"m": (1, 5)}, "", "no parameter 'm'"),
        (COST, {"n": (1, math.inf)}, "", "no end"),
        (COST, {"n": (1, 5)}, "q.p_wait", "not a condition"),
    ],
)
def test_bad_input_is_named(objective, vary, goal, words):
    with pytest.raises(macom.ModelError, match=words):
        macom.optimise(tills(), objective, vary, goal)


def test_simulated_points_prove_nothing_and_name_their_rivals():
    options = {"method": "simulation", "precision": 0.02}
    plain = macom.optimise(tills(), COST, {"n": (3, 40)}, **options)
    assert plain.answer == {"n": 4} and not (plain.proved or plain.exact or plain.in_doubt)
    assert "±" in plain.summary() and plain.to_dict()["half_widths"]["measures"][COST] > 0
    close = macom.optimise(tills(), "0.01 * n + q.mean_number", {"n": (6, 8)}, **options)
    assert close.in_doubt and close.rivals and "≈" in close.summary() and "noise" in close.warnings[0]
    assert study_charts(close)[0].intervals_shown()


def test_a_saved_one_follows_renaming_and_is_plotted(tmp_path):
    study = OptimisationStudy(
        objective=COST, vary=[Range(parameter="n", low=1, high=9)], goal="q.p_wait < 0.1"
    )
    model = renaming.rename_parameter(changed(tills(), studies=[study]), "n", "tills")
    macom.save(renaming.rename_element(model, "q", "shop"), tmp_path / "shop.macom")
    found = macom.run_study(macom.load(tmp_path / "shop.macom"), 1)
    assert found.answer == {"tills": 5} and found.title == "Least 9 * tills + 18 * shop.mean_number"
    cost, goal = study_charts(found)
    assert [own.name for own in cost.series[1:]] == ["meets the goal", "misses the goal", "tills = 5"]
    assert goal.y_label == "shop.p_wait" and goal.marks[0].y == 0.1
