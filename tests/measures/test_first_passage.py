"""The time until a condition first holds."""

import math
from fractions import Fraction

import pytest
from pytest import approx
from scipy.special import gammainc, gammaincc

import macom
from macom.modelworld.editing import renaming
from macom.plots.kinds import chart_of
from macom.plots.summary import summary_charts
from tests.networks import erlang, network, queue, source, station

FIXED = {"type": "deterministic", "value": 1}


def asking(model, *texts, **options):
    return macom.solve(model.model_copy(update={"measures": {text: text for text in texts}}), **options)


def values(model, *texts, **options):
    return list(asking(model, *texts, **options).measures.values())


def climbing(up, down, top):
    """The mean time of a birth-death chain from 0 to the top, in fractions."""
    total = step = Fraction(0)
    for n in range(top):
        step = (1 + Fraction(down(n)) * step) / Fraction(up)
        total += step
    return float(total)


@pytest.mark.parametrize(("load", "top"), [(0.5, 39), (0.5, 700), (1, 3000), (2, 1000)])
def test_a_long_mean_keeps_its_digits_under_any_load(load, top):
    result = asking(queue(load), f"time_to(q >= {top})")
    assert list(result.measures.values()) == approx([climbing(load, lambda n: 1, top)], rel=1e-12)
    assert not result.truncations and (result.network["mean_number"] is None) == (load >= 1)


def test_a_mean_beyond_the_range_of_numbers_says_so():
    result = asking(queue(0.5), "time_to(q >= 1500)")
    assert list(result.measures.values()) == [None] and "too long for a number" in result.warnings[0]


def test_small_chances_keep_their_digits_on_either_side():
    found = values(queue(1, speed=0), "prob_by(q >= 30, 0.1)", "1 - prob_by(q >= 30, 200)")
    assert found == approx([gammainc(30, 0.1), gammaincc(30, 200)], rel=1e-10, abs=0)


def test_a_rare_failure_comes_after_an_exponential_time():
    mean = climbing(1e-3, lambda n: 1, 5)
    found = values(queue(1e-3), "prob_by(q == 5, 1e9)", "prob_by(q == 5, 1e15)")
    assert found == approx([-math.expm1(-time / mean) for time in (1e9, 1e15)], rel=1e-7)


def test_a_busy_period_needs_a_chain_that_is_cut_off():
    result = asking(queue(0.9, initial=5), "time_to(q == 0)")
    assert list(result.measures.values()) == approx([50], rel=1e-8) and result.truncations


def test_an_overloaded_queue_may_never_empty():
    result = asking(queue(2, initial=3), "time_to(q == 0)", "prob_by(q == 0, inf)", "1 - prob_by(q == 0, 50)")
    assert list(result.measures.values()) == approx([math.inf, 1 / 8, 7 / 8], rel=1e-6)
    assert any("may never hold" in warning for warning in result.warnings)


def test_a_queue_that_may_run_away_beyond_a_threshold():
    result = asking(queue(1, initial=3, speed="2 if q < 40 else 0.5"), "time_to(q == 0)")
    assert list(result.measures.values()) in ([None], [math.inf])
    assert any("may never hold" in warning for warning in result.warnings)


@pytest.mark.parametrize("condition", ["q > 4", "q == 1.5", "0"])
def test_what_never_holds_takes_for_ever(condition):
    model = queue(1, capacity=4)
    assert values(model, f"time_to({condition})", f"prob_by({condition}, 9)") == [math.inf, 0]


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_what_holds_at_the_start_takes_no_time(method):
    texts = "time_to(q == 0)", "prob_by(q == 0, 0)", "time_to(1)"
    assert values(queue(0.5), *texts, method=method) == [0, 1, 0]


def test_a_batch_may_step_over_the_condition():
    model = network(["s>q>done"], {"s": source(1, batch=2), "q": station(speed=0, capacity=6)})
    assert values(model, "time_to(q == 3)", "time_to(q >= 3)") == approx([math.inf, 2])


def tandem(first, **fields):
    elements = {
        "s": source(1),
        "a": station(first, **fields),
        "b": station(erlang(2, 0.4)),
        "c": station(0.1),
    }
    return network(["s>a>b>c>done"], elements)


@pytest.mark.parametrize("first", [2, 0.8])
def test_a_queue_upstream_is_followed_and_one_downstream_is_not(first):
    texts = "time_to(b >= 3)", "prob_by(b >= 3, 0.5)", "1 - prob_by(b >= 3, 100)"
    elements = {"s": source(1), "a": station(first, capacity=1500), "b": station(erlang(2, 0.4), capacity=3)}
    truth = values(network(["s>a>b>done"], elements), *texts)
    assert values(tandem(first), *texts) == approx(truth, rel=1e-8, abs=0)


def test_what_needs_too_long_a_chain_is_refused_or_simulated():
    with pytest.raises(macom.NotSolved, match="not known"):
        asking(queue(2), "time_to(q >= 500)", max_states=100)
    (found,) = values(queue(2), "time_to(q >= 500)", max_states=100, or_simulate=True)
    assert abs(found - 499) < 2 * found.half_width


def test_a_threshold_out_of_reach_is_not_taken_for_never():
    with pytest.raises(macom.NotSolved, match="too many states"):
        asking(queue(2), "time_to(q >= 1e8)", max_states=400_000)


def test_simulated_passages_cover_the_exact_ones():
    texts, model = (
        ("time_to(q >= 6)", "prob_by(q >= 6, 4)", "1 - prob_by(q >= 6, 20)"),
        queue(1.5, erlang(2, 1)),
    )
    simulated = values(model, *texts, method="simulation", precision=0.02)
    for found, truth in zip(simulated, values(model, *texts), strict=True):
        assert abs(found - truth) < 2 * found.half_width < 0.042 * truth


def test_general_times_are_simulated():
    """Two calls of fixed length first overlap at the first gap, after the first, that is shorter."""
    result = asking(queue(1, FIXED, servers="inf"), "time_to(q == 2)", precision=0.02)
    (found,) = result.measures.values()
    assert not result.exact and abs(found - (1 + 1 / -math.expm1(-1))) < 2 * found.half_width


def test_a_simulation_sees_nothing_within_an_instant():
    model = network(["a>b>a"], {"a": station(FIXED, initial=1), "b": station(FIXED, initial=1)})
    (found,) = values(model, "prob_by(a == 0, 5)", max_seconds=0.2)
    assert found.below


def test_a_simulation_does_not_guess_what_may_never_hold():
    with pytest.raises(macom.NotSolved, match="may never hold"):
        asking(queue(0.1, FIXED), "time_to(q >= 50)", max_seconds=0.2)
    assert values(network(["q>done"], {"q": station(FIXED, initial=2)}), "time_to(q == 1.5)") == [math.inf]


def test_the_curve_and_its_plot():
    result = asking(queue(1, speed=0), "time_to(q >= 3)")
    curve = result.first_passage("q >= 3", [0, 2, math.inf])
    assert curve.cdf == approx([0, gammainc(3, 2), 1]) and curve.tail == approx([1, gammaincc(3, 2), 0])
    (chart,) = summary_charts(result)
    assert chart.title == "Time until q >= 3" and chart.marks[0].x == approx(3)
    assert chart.series[0].y == approx(gammainc(3, chart.series[0].x))
    chart = chart_of(result, "first_passage", {"condition": "q > 0; q < 0", "tail": True, "until": 2})
    assert [own.y[-1] for own in chart.series] == approx([math.exp(-2), 1]) and "never" in chart.notes[1]
    with pytest.raises(macom.ModelError, match="'p' is not"):
        chart_of(result, "first_passage", {"condition": "p > 1"})


def test_a_simulated_plot_has_its_intervals():
    chart = chart_of(macom.solve(queue(1, FIXED, capacity=3), precision=0.05), "first_passage")
    assert chart.title == "Time until q >= 3" and chart.intervals_shown()


def test_renaming_follows_into_the_condition():
    measures = {"q": "1", "m": "time_to(q > 2) + sd(q) + wait_sd(q) + q"}
    model = renaming.rename_element(queue(0.5).model_copy(update={"measures": measures}), "q", "r")
    assert model.measures["m"] == "time_to(r > 2) + sd(r) + wait_sd(r) + q"
