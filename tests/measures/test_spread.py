"""Standard deviations, by every engine, against closed forms and each other."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import macom
from macom.measures.estimates import Estimate
from tests.networks import erlang, erlang_b, erlang_c, network, queue, source, station

ALL = ("sd(q)", "wait_sd(q)", "sojourn_sd(q)")
FIXED = {"type": "deterministic", "value": 1}


def values(model, texts=ALL, **options):
    result = macom.solve(model, **options)
    return [result.value(text) for text in texts]


def exactly(model, texts=ALL, **options):
    found = values(model, texts, **options)
    assert not any(isinstance(value, Estimate) for value in found)
    return found


def gamma(phases, mean):
    return {"type": "gamma", "mean": mean, "cv": phases**-0.5}


@pytest.mark.parametrize(
    ("load", "method"), [(1e-9, "auto"), (0.5, "gth"), (0.9, "auto"), (0.999999, "auto")]
)
def test_one_exponential_server(load, method):
    known = [value / (1 - load) for value in (math.sqrt(load), math.sqrt(load * (2 - load)), 1)]
    assert exactly(queue(load), method=method) == approx(known, rel=1e-8, abs=0)


def test_the_rare_wait_of_many_servers_keeps_its_digits():
    waits = erlang_c(60, 10)
    assert exactly(queue(10, servers=60), ["wait_sd(q)"]) == approx(
        [(2 * waits) ** 0.5 / 50], rel=1e-8, abs=0
    )


@pytest.mark.parametrize("phases", [1, 3])
def test_a_heavy_load_with_phases_follows_takacs(phases):
    chain, formula = (exactly(queue(0.9999, time(phases, 1))) for time in (erlang, gamma))
    assert chain == approx(formula, rel=1e-7)


def test_what_hardly_varies_does_not_cancel():
    full = queue(1e12, capacity=1000)
    assert exactly(full, ["sd(q)", "sd(1e6 + q)", "sd(7)"]) == approx([1e-6, 1e-6, 0], rel=1e-8, abs=0)
    closed = network(["a>b>a"], {"a": station(1, initial=7), "b": station(3)})
    assert exactly(closed, ["sd(a + b)"]) == [0]


def test_a_long_sum_of_stages_does_not_cancel():
    found = exactly(queue(1e15, capacity=20_000), ["sojourn_sd(q)"])
    assert found == approx([math.sqrt(20_000)], rel=1e-11)


def test_the_wait_of_one_who_gives_up_ends_then():
    """With one waiting place, half of those admitted wait, for the sooner of two exponential times."""
    assert exactly(queue(1, capacity=2, patience=0.5), ["wait_sd(q)"]) == approx([math.sqrt(0.75) / 3])


def test_overflow_traffic_has_riordans_peakedness():
    model = network(
        ["s>x>q>done", "x>rest>done"],
        {
            "s": source(20),
            "x": {"kind": "conex", "rule": "overflow"},
            "q": station(servers=25, capacity=25),
            "rest": station(servers="inf"),
        },
    )
    mean = 20 * erlang_b(25, 20)
    assert exactly(model, ["sd(rest)^2 / mean(rest)"]) == approx([1 - mean + 20 / (6 + mean)], rel=1e-8)


def test_stations_of_a_product_form_add_their_variances():
    names = [f"q{at}" for at in range(8)]
    model = network([">".join(["s", *names, "done"])], {"s": source(0.5)} | dict.fromkeys(names, station()))
    assert exactly(model, [f"sd({' + '.join(names)})", "sojourn_sd(q5)"]) == approx([4, 2], rel=1e-8)


def test_processor_sharing_follows_coffman_muntz_and_trotter():
    variance = (2 + 0.6) / (2 - 0.6) / (1 - 0.6) ** 2
    assert exactly(queue(0.6, discipline="ps"), ALL[1:]) == approx([0, math.sqrt(variance)], rel=1e-8)


@pytest.mark.parametrize(
    "fields", [{}, {"discipline": "random"}, {"capacity": 2}, {"capacity": 7}, {"capacity": 7, "speed": 0.2}]
)
@pytest.mark.parametrize("load", [1e-7, 0.7])
def test_the_formulas_of_a_single_server_agree_with_the_chain(load, fields):
    chain, formula = (exactly(queue(load, time(3, 1), **fields)) for time in (erlang, gamma))
    assert formula == approx(chain, rel=1e-8, abs=0)


@pytest.mark.parametrize("fields", [{"discipline": "priority"}, {"capacity": 5}])
def test_they_do_so_by_class(fields):
    def model(time):
        own = station(time(2, 1), classes={"b": {"service": time(1, 0.5)}}, **fields)
        elements = {"x": source(0.1, **{"class": "a"}), "y": source(0.2, **{"class": "b"}), "q": own}
        return network(["x>q", "y>q>done"], elements, classes={"a": {"priority": 2}, "b": {}})

    texts = [f"{time}_sd({who})" for time in ("wait", "sojourn") for who in ("q", "q[a]", "q[b]")]
    assert exactly(model(gamma), texts) == approx(exactly(model(erlang), texts), rel=1e-7)


def test_a_heavy_tail_has_an_infinite_spread():
    time = {"type": "pareto", "shape": 2.5, "minimum": 0.3}
    assert exactly(queue(1, time)) == [math.inf] * 3
    assert all(0 < value < 3 for value in exactly(queue(1, time, capacity=3)))


@pytest.mark.parametrize(
    ("time", "spread"),
    [(FIXED, 0), ({"type": "uniform", "low": 1000, "high": 1000.001}, 0.001 / math.sqrt(12))],
)
def test_an_insensitive_station(time, spread):
    model = queue(4 / time.get("low", 1), time, servers="inf")
    assert exactly(model) == approx([2, 0, spread], rel=1e-6, abs=0)


def test_a_passage_that_knows_only_its_distribution_is_integrated():
    solution = macom.solve(queue(2, erlang(3, 1), servers=2, capacity=9, patience=4))._solved
    for until_service in (True, False):
        passage = solution.passage("q", None, until_service)
        assert replace(passage, moments=None).deviation() == approx(passage.deviation(), rel=1e-9)


def test_simulated_spreads_cover_the_exact_ones():
    texts = (*ALL, "sd(1e9 + q)")
    model = queue(2, erlang(2, 1), servers=2, capacity=8, patience=3)
    model = model.model_copy(update={"measures": {text: text for text in texts}})
    simulated = macom.solve(model, method="simulation").measures
    for text, truth in macom.solve(model).measures.items():
        assert abs(simulated[text] - truth) < 2 * simulated[text].half_width < 0.021 * truth


def test_what_no_formula_gives_is_simulated_and_says_so():
    result = macom.solve(queue(0.5, FIXED, discipline="ps"), precision=0.05)
    assert result.exact and isinstance(result.value("sojourn_sd(q)"), Estimate)
    assert not isinstance(result.value("sd(q)"), Estimate)
