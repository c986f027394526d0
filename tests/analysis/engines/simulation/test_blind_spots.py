"""Models on which a simulation could be sure of a wrong number."""

import math

import pytest

import macom
from macom.runtime.errors import NotKnown
from tests.analysis.engines.simulation.test_simulated import fixed, renewal, simulated
from tests.networks import network, queue, source, station

pytestmark = pytest.mark.filterwarnings("error")


def holds(estimate, truth):
    assert isinstance(estimate, macom.Estimate)
    return truth < estimate if estimate.below else abs(estimate - truth) <= 1.5 * estimate.half_width


def beside_a_queue(rate, other):
    elements = {"s": source(0.5), "t": source(rate), "a": station(), "b": other}
    return network(["s>a>done", "t>b>done"], elements)


@pytest.fixture(scope="module")
def half_loaded():
    return simulated(queue(0.5), "q.mean_number", precision=0.1, max_seconds=10)  # ample on a slow machine


def test_rounds_of_fixed_times_are_cut_off_alike_in_every_replication():
    ring = network(["a>b>a"], {"a": station(fixed(1), initial=1), "b": station(fixed(2.7))})
    assert all(
        holds(own, 1 / 3.7) for own in simulated(ring, "a.throughput", "a.mean_number").measures.values()
    )


def test_sources_of_fixed_gaps_may_collide_for_ever_or_never():
    elements = {"s": renewal(fixed(1)), "t": renewal(fixed(1)), "q": station(fixed(0.005), capacity=1)}
    result = simulated(network(["s>q>done", "t>q"], elements), "q.throughput", precision=0.1)
    assert holds(result.network["loss"], 0.005) and "keep their offset" in result.warnings[0]


def test_the_bound_on_a_rate_is_no_less_than_three_in_the_run():
    model = network(["s>q>done", ("q>lost", {"weight": 2e-6})], {"s": source(1), "q": station(1000)})
    result = simulated(model, "q.throughput", precision=0.1)
    assert result.value("lost.rate").below and result.value("lost.rate") > 2.9 / result.solver.services


RARE_AND_LONG = {"type": "hyperexponential", "probabilities": [1 - 1e-9, 1e-9], "rates": [1, 1e-5]}


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        (beside_a_queue(1e-8, station(1e-8, servers="inf")), "rare or long"),
        (beside_a_queue(0, station(fixed(1e9), initial=1)), "rare or long"),
        (queue(0.5, RARE_AND_LONG), "rare or long"),
        (
            network(["s>q>done"], {"s": source(0.5, batch={"1": 1 - 1e-9, "10000": 1e-9}), "q": station()}),
            "rare or long",
        ),
        (beside_a_queue(1e-12, station(speed=0, capacity=5)), "'t' sent nobody"),
        (beside_a_queue(0, station(speed="b > 5", patience=1e12, initial=1)), "Nobody left station 'b'"),
        (queue(1e-9, 1e9), "too short for the clock"),
        (
            network(["a>b>a", ("b>done", {"weight": 1e-12})], {"a": station(initial=3), "b": station()}),
            "rare way out",
        ),
        (
            network(
                ["s>q>done"], {"s": renewal({"type": "pareto", "shape": 1.9, "minimum": 1}), "q": station()}
            ),
            "no variance",
        ),
    ],
)
def test_what_the_model_shows_to_be_missed_is_warned_of(model, warning):
    assert warning in " ".join(
        simulated(model, "network.mean_number", precision=0.1, max_seconds=0.1).warnings
    )


def test_the_bound_on_a_number_allows_for_long_stays():
    result = simulated(beside_a_queue(1e-9, station(1e-10, servers="inf")), max_seconds=0.1)
    assert holds(result.value("b.mean_number"), 10)


def test_a_long_burst_is_no_overload():
    bursts = renewal({"type": "ipp", "rate": 20, "mean_on": 1e6, "mean_off": 3e7})
    with pytest.raises(NotKnown):
        simulated(network(["s>q>done"], {"s": bursts, "q": station()}), seed=1)


def test_a_queue_that_is_still_moving_gives_no_figures():
    blocked = network(
        ["s>q>b>done"], {"s": source(0.8), "q": station(blocking="hold"), "b": station(capacity=1)}
    )
    for model in (blocked, queue(0.5, initial=40_000)):
        with pytest.raises(NotKnown, match="had not settled"):
            simulated(model, precision=0.1, max_seconds=1e-6)


def test_the_first_stretches_are_short_however_a_speed_is_written():
    engset = network(["s>q>done"], {"s": source(1e-3, speed="2000 - q"), "q": station(servers=3, capacity=3)})
    assert simulated(engset, max_seconds=1e-6).solver.services < 1e6


def test_a_run_does_not_wait_for_what_cannot_come():
    emptied = simulated(network(["a>done"], {"a": station(initial=3)}))
    assert emptied.solver.stopped == "precision" and "standstill" in emptied.warnings[0]
    silent = simulated(beside_a_queue(0, station(capacity=2)), precision=0.1)
    assert silent.solver.stopped == "precision" and str(silent.value("b.mean_number + t.offered")) == "0 ± 0"


def test_a_run_waits_for_a_rare_class_that_a_measure_names():
    elements = {"s": source(0.5), "t": source(1e-6, **{"class": "rare"}), "q": station()}
    model = network(["s>q>done", "t>q"], elements, classes={"usual": {}, "rare": {}})
    result = simulated(model, "q[rare].mean_wait", "q.mean_wait", precision=0.1, max_seconds=0.2)
    assert result.solver.stopped == "time"


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        ("q.mean_number > 0.99", 1),
        ("q.mean_number > 1.01", 0),
        ("max(q.mean_number - 0.99, 0)", 0.01),
        ("wait_quantile(q, 0.503)", 2 * math.log(0.5 / 0.497)),
        ("sojourn_quantile(q, 1e-7)", 2e-7),
        ("wait_quantile(q, 1 - prob(q > 13))", 26 * math.log(2)),
        ("mean(1e9 * (q > 29))", 1e9 / 2**30),
        ("mean_at(1e9 * (q > 7), 1)", 1e9 * math.exp(-1.5) * 0.5**8 / math.factorial(8)),
    ],
)
def test_steps_quantiles_and_scales(half_loaded, measure, truth):
    assert holds(half_loaded.value(measure), truth)


def test_a_step_or_a_quantile_that_could_go_either_way_has_a_width(half_loaded):
    number, waiting = half_loaded.value("q.mean_number"), half_loaded.value("q.p_wait")
    assert half_loaded.value(f"q.mean_number > {number + 0.8 * number.half_width}").half_width >= 1
    assert half_loaded.wait_quantile("q", 1 - waiting - 0.8 * waiting.half_width).half_width > 0
    impatient = simulated(queue(1, patience=1), "q.p_abandon", precision=0.1)
    lost = impatient.value("q.p_abandon")
    assert impatient.wait_quantile("q", 1 - lost + 0.5 * lost.half_width).half_width == math.inf
    assert str(impatient.wait_quantile("q", 0.9)) == "inf ± 0"


def test_a_mean_that_is_infinite_in_some_state_has_no_value():
    result = simulated(queue(0.5), "mean(1 / q)", "mean(log(q))", "mean(q)", precision=0.1)
    assert [own is None for own in result.measures.values()] == [True, True, False]
