"""Every plot of a simulated result shows its intervals, and says what they are."""

import numpy as np
import pytest

import macom
from macom.modelworld.editing.edits import changed
from macom.plots.export import figure_of
from macom.plots.kinds import chart_of, chart_or_reason
from macom.plots.summary import summary_charts
from tests.plots.models import erlang_distribution, queue, two_groups

LINE = "Simulated, with 99% confidence intervals."
QUICK = {"method": "simulation", "precision": 0.1, "confidence": 0.99}


@pytest.fixture(scope="module")
def result():
    model = two_groups(trunks=(3, 30), loads=(1, 1))
    waiting_room = changed(model.elements["a"], capacity=6)
    return macom.solve(changed(model, elements=model.elements | {"a": waiting_room}), **QUICK)


@pytest.mark.parametrize(
    "kind", ["congestion", "population", "waiting", "sojourn", "response", "transient", "joint"]
)
def test_each_plot_has_intervals_and_says_so(result, kind):
    chart = chart_of(result, kind)
    assert LINE in chart.cautions
    assert any(heading.endswith("half-width") for heading in chart.table()[0])
    assert LINE in [text.get_text() for text in figure_of([chart]).texts]


def test_the_summary_sheet_says_so_under_each_plot(result):
    assert [LINE in chart.cautions for chart in summary_charts(result)] == [True] * 3


def test_the_error_bars_of_an_occupancy_hold_erlangs_distribution_and_stop_at_zero(result):
    chart = chart_of(result, "population", {"station": "b"})
    series = chart.series[0]
    assert (abs(series.y - erlang_distribution(1, 30)[: len(series.y)]) <= series.intervals.half_widths).all()
    assert figure_of([chart]).axes[0].get_ylim()[0] == 0


def test_what_was_never_seen_is_a_bound_and_not_zero(result):
    congestion = chart_of(result, "congestion")
    at = congestion.categories.index("b")
    assert congestion.bars[1].intervals.below[at] and congestion.bars[1].values[at] > 0
    tail = chart_of(result, "sojourn", {"tail": True, "until": 100}).series[0]
    assert tail.intervals.below[-1] and (tail.y > 0).all()
    joint = chart_of(result, "joint")
    assert joint.intervals.below.any() and (joint.values > 0).all()


@pytest.mark.parametrize("kind", ["convergence", "sparsity"])
def test_plots_of_a_chain_say_why_there_is_none(result, kind):
    assert "This result was simulated" in chart_or_reason(result, kind, {})


def test_one_simulated_plot_of_an_exact_result_says_so():
    model = queue(service={"type": "deterministic", "value": 1})
    exact = macom.solve(model, precision=0.1, confidence=0.99)
    assert exact.exact and not chart_of(exact, "population").cautions
    chart = chart_of(exact, "transient", {"until": 5})
    assert LINE in chart.cautions
    curve, level = chart.series
    assert curve.intervals is not None and level.intervals is None
    assert np.allclose(level.y, 0.75)  # Pollaczek and Khinchine
