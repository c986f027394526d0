"""Schedules, against closed forms and matrix exponentials."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import macom
from macom.runtime.errors import NotApplicable, Overloaded, TooLarge
from tests.analysis.engines.scheduled.desk import Desk, desk
from tests.networks import erlang_b, erlang_c, network, poisson, source, station

DAY = [1.5, 0.5, 2], [1, 5, 2], [1, 4, 2]


def scheduled(durations, rates, repeat=True, measures=(), service=1, **fields):
    schedule = {"durations": durations, "repeat": repeat, "values": {"rate": rates}}
    elements = {"s": source("rate"), "q": station(service, **fields)}
    return network(["s>q>done"], elements, schedule=schedule, measures={text: text for text in measures})


@pytest.mark.parametrize("repeat", [True, False])
def test_each_interval_agrees_with_matrix_exponentials(repeat):
    measures = "wait_cdf(q, 0.3)", "wait_tail(q, 0.9)", "prob(q > staff)"
    result = macom.solve(desk(*DAY, repeat, measures, capacity=7, patience=2))
    truth = Desk(*DAY, repeat, 7, 2)
    assert result.exact and [own.start for own in result.intervals] == [0, 1.5, 2]
    for i, own in enumerate(result.intervals):
        figures, gone = own.elements["q"].figures, truth.fates(i, 3)
        assert figures["mean_number"] == approx(truth.mean(i, lambda b, w: b + w), rel=1e-9)
        assert figures["throughput"] == approx(truth.mean(i, lambda b, w: b), rel=1e-9)
        assert figures["call_congestion"] == approx(truth.mean(i, lambda b, w: b + w == 7), rel=1e-9)
        served, late, crowded = own.measures.values()
        assert (served, 1 - late) == approx([truth.fates(i, wait)[0] for wait in (0.3, 0.9)], rel=1e-8)
        assert crowded == approx(truth.mean(i, lambda b, w, i=i: b + w > DAY[2][i]), rel=1e-9)
        assert gone[1] < figures["p_abandon"] < 1 - gone[0]
        assert figures["mean_wait"] == approx(2 * figures["p_abandon"], rel=1e-9)


def test_the_cohorts_of_a_period_add_up_to_littles_law():
    result = macom.solve(desk(*DAY, measures=["sojourn_cdf(q, 1)"], patience=2, speed="1 + staff / 4"))
    whole, parts = result.elements["q"].figures, [own.elements["q"].figures for own in result.intervals]
    calls = np.multiply(*DAY[:2])
    for time, number in (("mean_wait", "mean_waiting"), ("mean_sojourn", "mean_number")):
        assert calls @ [own[time] for own in parts] == approx(whole[number] * 4, rel=1e-9)
        assert whole[time] == approx(whole[number] * 4 / calls.sum(), rel=1e-9)
    assert result.network["mean_sojourn"] == approx(whole["mean_sojourn"], rel=1e-9)
    assert result.network["throughput"] == approx(calls.sum() / 4 * (1 - whole["p_abandon"]), rel=1e-9)


def test_infinite_servers_hold_a_poisson_number():
    lengths, rates = [1, 2, 0.5], [10, 0, 40]
    model = scheduled(lengths, rates, measures=["prob(q == 0)"], servers="inf")
    result, mean, starts = macom.solve(model), 0.0, []
    for length, rate in list(zip(lengths, rates, strict=True)) * 30:
        starts.append(mean)
        mean = rate + (mean - rate) * math.exp(-length)
    for own, start, length, rate in zip(result.intervals, starts[-3:], lengths, rates, strict=True):
        average = rate + (start - rate) * -math.expm1(-length) / length
        assert own.elements["q"].figures["mean_number"] == approx(average, rel=1e-9)
    assert result.intervals[1].elements["q"].figures["mean_sojourn"] is None
    assert result.value("mean_at(q, 3.5)") == approx(starts[3], rel=1e-9)
    assert result.value("prob_at(q == 40, 1)") == approx(poisson(40, starts[1]), rel=1e-7)
    assert result.value("mean_at(q, 3.5e9 + 1)") == approx(starts[-2], rel=1e-6)
    assert (result.value("mean_at(rate, 3)"), result.value("rate")) == approx((40, 30 / 3.5))
    assert result.truncations[0].edge_probability < 1e-20


@pytest.mark.parametrize("length", [1, 30, 1e7], ids=["short", "usual", "stiff"])
def test_a_constant_schedule_is_the_steady_state(length):
    measures = "wait_tail(q, 0.5)", "wait_quantile(q, 0.9)", "wait_sd(q)"
    result, waits = macom.solve(desk(length, [2.5] * 2, [3] * 2, measures=measures)), erlang_c(3, 2.5)
    expected = waits * math.exp(-0.25), 2 * math.log(10 * waits), 2 * math.sqrt(waits * (2 - waits))
    for own in (result, result.intervals[1]):
        assert tuple(own.measures.values()) == approx(expected, rel=1e-7)
        assert own.elements["q"].figures["mean_wait"] == approx(2 * waits, rel=1e-7)


def test_a_tiny_congestion_keeps_its_digits():
    result = macom.solve(scheduled(5, [1, 1], servers=40, capacity=40))
    assert result.elements["s"].figures["call_congestion"] == approx(erlang_b(40, 1), rel=1e-8, abs=0)


def test_the_last_values_stay():
    result = macom.solve(desk(2, [9, 2.5], [1, 3], repeat=False, measures=["q.p_wait", "staff"]))
    assert result.measures == approx({"q.p_wait": erlang_c(3, 2.5), "staff": 3}, rel=1e-8)
    assert [own.measures["staff"] for own in result.intervals] == [1, 3]


def test_what_the_schedule_leaves_behind_stays_too():
    model = desk(1, [2, 0], [0, 0], repeat=False, capacity=60)
    result = macom.solve(model)
    assert result.network["mean_number"] == approx(2, rel=1e-9)
    assert result.intervals[0].elements["q"].figures["mean_wait"] == math.inf


def test_an_overloaded_end_leaves_the_intervals():
    result = macom.solve(scheduled(1, [1, 2], repeat=False, measures=["q.mean_number", "wait_cdf(q, 1)"]))
    assert set(result.measures.values()) == {None} and "overloaded" in result.warnings[0]
    assert 0 < result.intervals[0].measures["q.mean_number"] < result.intervals[1].measures["q.mean_number"]


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_overload_is_judged_over_the_period(method):
    with pytest.raises(Overloaded, match=r"over the period at least 1\.25"):
        macom.solve(scheduled([1, 3], [3.5, 0.5]), method=method)
    assert macom.solve(scheduled([1, 3], [2, 0.2]), method=method, precision=0.05).network[
        "throughput"
    ] == approx(0.65, rel=0.05)


def test_those_sent_home_add_to_the_capacity():
    """One server starts a service in each period at least, though it is there for only a hundredth."""
    assert macom.solve(desk([0.1, 9.9], [0.05] * 2, [1, 0])).network["throughput"] == approx(0.05, rel=1e-8)


def test_overload_that_the_equations_do_not_show():
    elements = {"s": source("rate"), "l": {"kind": "line"}, "q": station(1, capacity=1)}
    model = network(
        ["s>l>q>done"], elements, schedule={"durations": 20, "repeat": True, "values": {"rate": [3, 1]}}
    )
    with pytest.raises(Overloaded, match=r"Line 'l' is overloaded over the period.* about 40 customers"):
        macom.solve(model)


@pytest.mark.parametrize("repeat", [True, False])
@pytest.mark.parametrize("top", [3, 30])
def test_first_passages(repeat, top):
    lengths, rates = [1, 2], [0.9, 0.3]
    result = macom.solve(scheduled(lengths, rates, repeat, capacity=top))
    if top == 30 and not repeat:
        # The start is forgotten long before, so it is that of the last rate alone.
        mean = sum(sum(0.3**-k for k in range(1, n + 2)) for n in range(top))
        assert result.value("time_to(q == 30)") == approx(mean, rel=1e-8)
        assert result.value(f"prob_not_by(q == 30, {mean})") == approx(math.exp(-1), rel=1e-8)
    inside = [np.diag([rate] * (top - 1), 1) + np.diag([1.0] * (top - 1), -1) for rate in rates]
    inside = [own - np.diag(rate + (np.arange(top) > 0)) for own, rate in zip(inside, rates, strict=True)]
    steps = [expm(own * length) for own, length in zip(inside, lengths, strict=True)]
    if top == 30:
        assert 0 < result.value("prob_by(q == 30, 3)") < poisson(30, 1.5) * 1.1
        return
    spent = [
        np.linalg.solve(own, step - np.eye(top)).sum(axis=1) for own, step in zip(inside, steps, strict=True)
    ]
    if repeat:
        mean = np.linalg.solve(np.eye(top) - steps[0] @ steps[1], spent[0] + steps[0] @ spent[1])[0]
    else:
        mean = spent[0][0] + steps[0][0] @ np.linalg.solve(-inside[1], np.ones(top))
    assert result.value("time_to(q == 3)") == approx(mean, rel=1e-9)
    left = (steps[0] @ steps[1] @ expm(inside[not repeat] * 0.5))[0].sum()
    assert result.value("prob_by(q == 3, 3.5)") == approx(1 - left, rel=1e-9)
    assert result.value("time_to(rate < 0.5)") == approx(1, rel=1e-12)


@pytest.mark.parametrize("repeat", [True, False])
def test_the_simulated_intervals_hold_the_exact_values(repeat):
    measures = "wait_cdf(q, 0.3)", "mean(q^2)", "sojourn_quantile(network, 0.7)", "mean_at(q, 1.7)"
    model = desk(*DAY, repeat, measures, capacity=7, patience=2)
    exact, simulated = macom.solve(model), macom.solve(model, method="simulation", precision=0.02)
    pairs = []
    for truth, own in zip([exact, *exact.intervals], [simulated, *simulated.intervals], strict=True):
        pairs += zip(truth.measures.values(), own.measures.values(), strict=True)
        pairs += zip(truth.elements["q"].figures.values(), own.elements["q"].figures.values(), strict=True)
    away = [abs(a - b) / b.half_width for a, b in pairs if a is not None]
    assert len(away) == 60 and max(away) < 2 and np.mean(np.less(away, 1)) > 0.8
    plain = pickle.loads(pickle.dumps(simulated)).to_dict()
    assert not plain["exact"] and plain["half_widths"]["intervals"][2]["elements"]["q"]["mean_wait"] > 0


def test_the_schedule_turns_first_at_an_instant():
    """The first customer's service ends as its server goes home, so the second waits until the next day."""
    fixed = station({"type": "deterministic", "value": 1}, servers="staff", initial=2)
    schedule = {"durations": [1, 4], "repeat": True, "values": {"staff": [1, 0]}}
    result = macom.solve(network(["q>q"], {"q": fixed}, schedule=schedule))
    assert float(result.elements["q"].figures["throughput"]) == approx(0.2, rel=1e-9)
    assert [own.elements["q"].figures["throughput"].point for own in result.intervals] == approx([0, 0.25])


def test_general_times_are_simulated():
    """With infinite servers and a fixed service, those present are the arrivals of the last time unit."""
    result = macom.solve(scheduled(2, [10, 2], service={"type": "deterministic", "value": 1}, servers="inf"))
    for own, expected in zip(result.intervals, (8, 4), strict=True):
        found = own.elements["q"].figures["mean_number"]
        assert abs(found - expected) < 2 * found.half_width < 0.4


def two_skills():
    def line(name):
        return {"kind": "line", "patience": 2, "rank": int(name == "sales")}

    def team(name):
        return station(0.25, servers=f"{name}_staff")

    skills = "sales", "support"
    elements = {name: source(f"{name}_calls", **{"class": name}) for name in skills}
    elements |= {f"{name}_line": line(name) for name in skills} | {
        f"{n}_team": team(n) for n in (*skills, "both")
    }
    links = [f"{name}>{name}_line" for name in skills] + [f"{name}_team>done" for name in (*skills, "both")]
    links += [(f"{a}_line>{b}_team", {"when": f"{b}_team < {b}_staff"}) for a in skills for b in (a, "both")]
    values = {f"{name}_calls": [3, 9, 5] for name in skills} | {
        f"{n}_staff": [9, 26, 15] for n in (*skills, "both")
    }
    schedule = {"durations": 60, "repeat": True, "values": values}
    return network(links, elements, schedule=schedule, classes={name: {} for name in skills})


def test_a_large_model_is_refused_at_once_or_simulated():
    with pytest.raises(TooLarge, match="or-simulate"):
        macom.solve(two_skills())
    result = macom.solve(two_skills(), or_simulate=True, precision=0.05)
    offered = [own.network["offered"] for own in result.intervals]
    assert not result.exact and offered == approx([6, 18, 10], rel=0.03)


def test_what_needs_one_chain_says_so():
    model = scheduled(1, [1, 2], capacity=3)
    for ask in (lambda: macom.solve(model, method="gth"), lambda: macom.analysis.solving.build(model)):
        with pytest.raises(NotApplicable, match="schedule"):
            ask()
    with pytest.raises(macom.NotSolved, match="schedule"):
        macom.solve(model).generator()
    with pytest.raises(NotApplicable, match="schedule"):
        macom.solve(model).state_table()


def test_simulated_times_are_withheld_where_customers_never_leave():
    """Those who are served do so within the first interval, and would pass for all."""
    elements = {"s": source("calls"), "q": station(servers="staff", capacity=2)}
    schedule = {"durations": 2, "repeat": False, "values": {"calls": [1, 1], "staff": [1, 0]}}
    model = network(["s>q>done"], elements, schedule=schedule)
    model = model.model_copy(update={"measures": {"late": "wait_tail(q, 1)"}})
    result = macom.solve(model, method="simulation", max_seconds=1)
    first = result.intervals[0]
    assert first.elements["q"].figures["mean_sojourn"] is first.network["mean_sojourn"] is None
    assert first.measures["late"] is None and first.elements["q"].figures["mean_number"] > 0
    assert any("still in station 'q'" in warning for warning in result.warnings)


def test_giving_up_is_not_counted_again_in_an_interval_that_admits_nobody():
    """Nobody is served at `q`. In the second interval, all pass it by."""
    elements = {"s": source(1), "q": station(servers="0 * open", patience=1)}
    links = [("s>q", {"when": "open"}), ("s>done", {"when": "not open"}), "q>done"]
    model = network(links, elements, schedule={"durations": 1, "repeat": True, "values": {"open": [1, 0]}})
    assert [own.network["loss"] for own in macom.solve(model).intervals] == approx([1, 0])
