"""What the plots show, against closed forms."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import macom
from macom.plots import plot
from macom.plots.kinds import KINDS, chart_of, chart_or_reason
from macom.plots.lettering import number_text
from macom.plots.summary import save_summary, summary_charts
from tests.plots.models import erlang_b, erlang_distribution, model_of, queue, source, station, two_groups

CASES = Path(__file__).parents[1] / "cases"


def close(values):
    return pytest.approx(values, rel=1e-6, abs=0)


@pytest.fixture(scope="module")
def groups():
    return macom.solve(two_groups())


@pytest.fixture(scope="module")
def mm1():
    """With this capacity it differs from the unbounded queue by 2⁻⁸⁰."""
    return macom.solve(queue(0.5, capacity=80))


def test_congestion_is_erlangs_loss_formula(groups):
    chart = chart_of(groups, "congestion")
    assert chart.categories == ("to a", "to b", "a", "b")
    for bars in chart.bars:
        assert bars.values == close([erlang_b(1, 3), erlang_b(4, 5)] * 2)


def test_finite_sources_see_the_system_with_one_source_less():
    elements = {
        "idle": source(0.5, speed="6 - group"),
        "group": station(servers=3, capacity=3),
        "done": {"kind": "sink"},
    }
    result = macom.solve(model_of(elements, [("idle", "group"), ("group", "done")]))
    curves = {one.name: one.y for one in chart_of(result, "population").series}
    bars = {one.name: one.values[0] for one in chart_of(result, "congestion").bars}
    for curve, bar, sources in (
        ("Over time", "Time congestion", 6),
        ("As arrivals see it", "Call congestion", 5),
    ):
        engset = np.array([math.comb(sources, n) * 0.5**n for n in range(4)])
        assert curves[curve] == close(engset / engset.sum())
        assert bars[bar] == close(engset[-1] / engset.sum())


def test_an_empty_tail_is_left_out_of_view_but_not_out_of_the_data(mm1):
    chart = chart_of(mm1, "population")
    assert chart.x_range[1] < 20
    assert chart.notes == (
        f"Beyond the axes: probability {number_text(0.5 ** math.ceil(chart.x_range[1]), 2)}.",
    )
    assert chart.table()[-1][:2] == (80, close(0.5**81))


@pytest.mark.parametrize(
    ("kind", "options", "scale"),
    [("waiting", {}, 0.5), ("waiting", {"given_wait": True}, 1), ("sojourn", {}, 1)],
)
def test_times_in_the_mm1_queue_are_exponential(mm1, kind, options, scale):
    curve, dots = chart_of(
        mm1, kind, {**options, "tail": True, "quantiles": "0,9 0.99", "until": "20 / load"}
    ).series
    assert curve.x[-1] == 40
    assert curve.y == close(scale * np.exp(-0.5 * curve.x))
    assert dots.x == close([2 * math.log(scale / p) for p in (0.1, 0.01)])
    curve = chart_of(mm1, kind, {**options, "quantiles": [0.5]}).series[0]
    assert curve.y == pytest.approx(1 - scale * np.exp(-0.5 * curve.x), abs=1e-8)


def test_each_class_gets_a_curve_whose_area_is_its_mean_wait():
    result = macom.solve(macom.load(CASES / "waiting" / "two-class-priority.macom"))
    name, element = next((name, own) for name, own in result.elements.items() if own.kind == "station")
    curves = chart_of(
        result, "waiting", {"station": name, "by_class": True, "tail": True, "quantiles": ""}
    ).series
    assert [curve.name for curve in curves] == list(element.classes)
    for curve in curves:
        mean = element.classes[curve.name].figures["mean_wait"]
        assert np.trapezoid(curve.y, curve.x) == pytest.approx(mean, rel=0.02)


def test_the_transient_of_one_trunk_rises_to_its_steady_state():
    result = macom.solve(queue(2, "one; trunk", capacity=1))
    for expression in ("", "`one; trunk` >= 1;"):
        curve, limit = chart_of(result, "transient", {"expression": expression}).series
        assert curve.y == pytest.approx(2 / 3 * (1 - np.exp(-3 * curve.x)), abs=1e-8)
        assert limit.y == close([2 / 3] * 2)


def test_independent_groups_have_a_product_as_joint_occupancy(groups):
    chart = chart_of(groups, "joint")
    assert (chart.x_label, len(chart.x)) == ("Customers in a", 4)
    assert chart.values == close(np.outer(erlang_distribution(4, 5), erlang_distribution(1, 3)))


def test_a_vast_joint_occupancy_is_summed_into_cells_and_loses_no_probability():
    elements = {
        "calls": source(1),
        "a": station(capacity=1199),
        "b": station(capacity=1),
        "done": {"kind": "sink"},
    }
    chart = chart_of(macom.solve(model_of(elements, [("calls", "a"), ("a", "b"), ("b", "done")])), "joint")
    assert chart.values.sum(axis=0) == close([1 / 400] * 400)


def test_the_generator_of_a_queue_is_tridiagonal(mm1):
    assert {abs(to - origin) for to, origin, _ in chart_of(mm1, "sparsity").table()[1:]} == {0, 1}
    coarse = chart_of(macom.solve(queue(1, capacity=999)), "sparsity")
    assert coarse.values.shape == (200, 200)
    assert np.nansum(coarse.values) == 3 * 1000 - 2


def test_convergence_ends_at_a_small_residual_and_a_direct_method_says_why_it_has_none():
    (curve,) = chart_of(macom.solve(two_groups(), method="gauss-seidel"), "convergence").series
    assert curve.y[-1] < 1e-8 < curve.y[0]
    assert "directly" in chart_or_reason(macom.solve(two_groups(), method="gth"), "convergence", {})


def test_every_plot_of_a_truncated_model_says_so_also_in_its_data():
    elements = {
        "calls": source(2),
        "a": station(patience=2),
        "b": station(0.3, capacity=2, speed="power[on]"),
        "power": {"kind": "mode", "states": ["on"]},
        "done": {"kind": "sink"},
    }
    result = macom.solve(
        model_of(elements, [("calls", "a"), ("a", "b"), ("b", "done")]), method="gauss-seidel"
    )
    (cut,) = result.truncations
    for chart in (
        *(chart_of(result, kind) for kind in KINDS.keys() - {"intervals"}),
        *summary_charts(result),
    ):
        assert not chart.cautions
        assert "Truncated, within the tolerance of 1e-08." in [row[-1] for row in chart.rows()]
    result.truncations = [replace(cut, edge_probability=1e-6)]
    assert f"Truncated: a at {cut.limit} customers" in chart_of(result, "population").cautions[0]
    assert any(number_text(1e-6, 2) in text.get_text() for text in plot(result).texts)


def test_a_pinned_result_is_laid_over_with_the_parameters_that_differ():
    before, now = (macom.solve(queue(load, servers=4, capacity=4)) for load in (2, 3))
    chart = chart_or_reason(now, "population", {}, before)
    assert next(one.y for one in chart.series if one.pinned) == close(erlang_distribution(2, 4))
    assert chart.notes == ("Pinned: load = 2 (now 3)",)
    other = chart_or_reason(now, "population", {"station": "queue"}, macom.solve(two_groups()))
    assert other.cautions == ("The pinned result has no such plot.",)


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("wating", {}, "Did you mean 'waiting'"),
        ("population", {"stations": "a"}, "Did you mean 'station'"),
        ("population", {"station": "c"}, "Choose from: a, b"),
        ("waiting", {}, "Nobody waits at 'a'"),
        ("sojourn", {"quantiles": "95"}, "between 0 and 1"),
        ("sojourn", {"until": -1}, "above 0"),
        ("joint", {"second": "a"}, "two different"),
        ("transient", {"expression": "nowhere"}, "nowhere"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(groups, kind, options, words):
    with pytest.raises(ValueError, match=words):
        plot(groups, kind, **options)


def test_the_summary_has_the_congestion_and_every_station(groups, tmp_path):
    save_summary(groups, tmp_path / "summary.svg")
    text = (tmp_path / "summary.svg").read_text(encoding="utf-8")
    assert all(words in text for words in ("Congestion", "Occupancy of a", "Occupancy of b"))
