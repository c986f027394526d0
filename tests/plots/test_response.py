"""The plots of response times and of modes, against closed forms."""

import numpy as np
import pytest

import macom
from macom.plots.kinds import chart_of, chart_or_reason
from macom.plots.summary import summary_charts
from tests.networks import exponential, network, source, station


def two_ways(**top):
    """`long` passes two infinite-server stations of rate 1, and `short` only one of rate 2."""
    elements = {
        "s": source(1, **{"class": "long"}),
        "t": source(3, **{"class": "short"}),
        "a": station(1, servers="inf"),
        "b": station(1, servers="inf"),
        "c": station(2, servers="inf"),
    }
    return network(["s>a>b>done", "t>c>done"], elements, classes={"long": {}, "short": {}}, **top)


TAILS = {"long": lambda t: (1 + t) * np.exp(-t), "short": lambda t: np.exp(-2 * t)}


def test_the_time_through_the_network_by_class_and_of_all():
    result, options = macom.solve(two_ways()), {"tail": True, "until": 6, "quantiles": ""}
    chart = chart_of(result, "response", {"by_class": True, **options})
    assert [curve.name for curve in chart.series] == list(TAILS) and "Mean: long 2, short 0.5" in chart.notes
    for curve in chart.series:
        assert curve.y == pytest.approx(TAILS[curve.name](curve.x), rel=1e-6)
    (curve,) = chart_of(result, "response", options).series
    assert curve.y == pytest.approx((TAILS["long"](curve.x) + 3 * TAILS["short"](curve.x)) / 4, rel=1e-6)


def test_simulated_curves_lie_in_their_bands():
    result = macom.solve(two_ways(), method="simulation", precision=0.05, confidence=0.999)
    chart = chart_of(result, "response", {"by_class": True, "tail": True, "until": 3, "quantiles": ""})
    assert "Simulated, with 99.9% confidence intervals." in chart.cautions
    for curve in chart.series:
        halves = curve.intervals.half_widths[1:]
        assert (abs(curve.y - TAILS[curve.name](curve.x))[1:] <= halves).all() and halves.max() < 0.1


def test_a_closed_network_is_timed_from_where_its_users_think():
    elements = {"cpu": station(2), "think": station(1, servers="inf", initial=2)}
    result = macom.solve(network(["think>cpu>think"], elements, measures={"slow": "return_tail(think, 1)"}))
    chart = chart_of(result, "response", {"tail": True, "until": 5})
    curve = chart.series[0]
    # An arrival finds the other user at the processor with the chance 1/3.
    assert chart.title == "Time until back at think"
    assert curve.y == pytest.approx((1 + 2 * curve.x / 3) * np.exp(-2 * curve.x), rel=1e-6)
    assert summary_charts(result)[-1].title == chart.title
    assert "cannot be 'network'" in chart_or_reason(result, "response", {"station": "network"})


def test_an_element_called_network_is_not_passed_off_as_the_whole():
    elements = {"s": source(1), "network": station(2, capacity=2), "b": station(2, capacity=2)}
    assert "Rename it" in chart_or_reason(
        macom.solve(network(["s>network>b>done"], elements)), "response", {}
    )


def test_the_shares_of_a_mode_and_its_way_to_them():
    changes = [
        {"from": "up", "to": "down", "after": exponential(1)},
        {"from": "down", "to": "up", "after": exponential(3)},
    ]
    elements = {"s": source(1), "q": station(capacity=1, speed="m[up]")}
    elements["m"] = {"kind": "mode", "states": ["up", "down"], "changes": changes}
    result = macom.solve(network(["s>q>done"], elements))
    assert chart_of(result, "modes").bars[0].values == pytest.approx([0.75, 0.25])
    down = chart_of(result, "transient", {"mode": "m"}).series[1]
    assert down.y == pytest.approx((1 - np.exp(-4 * down.x)) / 4, abs=1e-8)


def test_a_steep_rise_before_a_long_tail_has_points_of_its_own():
    elements = {"s": source(0.9), "q": station(1, discipline="lcfs")}
    curve, dots = chart_of(macom.solve(network(["s>q>done"], elements)), "waiting").series
    assert np.interp(dots.x, curve.x, curve.y) == pytest.approx(dots.y, abs=0.005)
