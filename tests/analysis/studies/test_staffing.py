"""Sizing a name of the schedule."""

import itertools
import json
import pickle

import pytest

import macom
from macom.analysis.studies.dimensioning.plans import NoPlan, PlanSearch
from macom.analysis.studies.dimensioning.staffing import with_plan
from tests.analysis.engines.scheduled.desk import desk
from tests.networks import erlang_c

GOAL = "wait_cdf(q, 0.3) >= 0.8"


def day(repeat=True):
    return desk(2, [1, 9, 0, 4], [1] * 4, repeat, patience=3)


def levels(model):
    model = model.model_copy(update={"measures": {"level": "wait_cdf(q, 0.3)"}})
    return [own.measures["level"] for own in macom.solve(model).intervals]


@pytest.mark.parametrize("repeat", [True, False])
def test_the_plan_meets_the_goal_and_no_interval_can_spare_one(repeat):
    found = macom.size(day(repeat), "staff", 1, 30, GOAL)
    assert found.proved and found.exact and "not proved" in found.summary()
    assert min(filter(None, levels(found.adopted(day(repeat))))) >= 0.8
    for at, value in enumerate(found.values):
        fewer = (*found.values[:at], value - 1, *found.values[at + 1 :])
        assert value == 1 or min(filter(None, levels(with_plan(day(repeat), "staff", fewer)))) < 0.8
    plain = json.loads(json.dumps(pickle.loads(pickle.dumps(found)).to_dict()))
    assert plain["parameters"] == {"staff": found.values} and plain["total"] == 2 * sum(found.values)
    assert [row[1] for row in found.table()[1:]] == found.values
    assert len(macom.plot(found).axes) == 2


def test_long_intervals_need_what_erlang_says_even_from_an_overloaded_start():
    found = macom.size(desk(400, [2, 6], [1, 1]), "staff", 1, 20, "q.p_wait <= 0.25")
    assert found.values == [next(n for n in range(a + 1, 20) if erlang_c(n, a) <= 0.25) for a in (2, 6)]


def test_a_simulated_plan_claims_less():
    model = desk(2, [3, 9], [5, 8], True, patience=3)
    found = macom.size(model, "staff", 1, 30, GOAL, method="simulation", precision=0.15, max_seconds=0.3)
    exact = macom.size(model, "staff", 1, 30, GOAL).values
    assert not found.exact and not found.proved and "simulation" in found.summary()
    assert abs(sum(found.values) - sum(exact)) <= 3


def test_refusals():
    with pytest.raises(macom.NotSolved, match="even with staff = 5 throughout, it is missed in interval 2"):
        macom.size(day(), "staff", 1, 5, GOAL)
    with pytest.raises(macom.ModelError, match="whole numbers"):
        macom.size(day(), "staff", 0.5, 5, GOAL)
    with pytest.raises(macom.ModelError, match="follows the schedule"):
        macom.sweep(day(), {"staff": [1, 2]})


@pytest.mark.parametrize("largest", [False, True])
def test_the_search_copes_with_far_effects(largest):
    """Each interval needs enough together with the one four places before it."""
    needs, sign = [7, 3, 12, 9, 4, 8, 12, 6, 5], -1 if largest else 1

    def meets(plan, at):
        return sign * (2 * plan[at] + plan[at - 4]) >= 2 * needs[at]

    for start in (0, 5, 9):
        search = PlanSearch(meets, 0, 9 * sign, largest, True)
        plan = search.lean(search.meeting([start * sign] * 9))
        assert all(meets(plan, at) for at in range(9))
        for at in itertools.compress(range(9), plan):
            assert not all(meets((*plan[:at], plan[at] - sign, *plan[at + 1 :]), own) for own in range(9))
    with pytest.raises(NoPlan):
        PlanSearch(meets, 0, 7 * sign, largest, True).meeting([0] * 9)
