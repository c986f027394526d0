"""The time through the network and the time until a customer is back, by every engine."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import macom
from macom.compiler.generation import travelling
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.resolving import resolve
from tests.networks import erlang, network, queue, source, station
from tests.properties.random_models import model_of, random_model


def journeys(resolved):
    """Each with how a measure names it."""
    for origin in (None, *resolved.stations):
        for c in (None, *Journey(origin, None).classes(resolved)):
            name = (origin or "network") + ("" if c is None else f"[{resolved.classes[c]}]")
            if Journey(origin, c).classes(resolved):
                yield Journey(origin, c, origin is not None), name


def figures_of(result, journey, resolved):
    label = None if journey.customer_class is None else resolved.classes[journey.customer_class]
    if journey.origin is None:
        return result.classes.get(label, result.network)
    own = result.elements[journey.origin]
    return own.classes.get(label, own).figures


def check_the_means(model):
    """The figures come by Little's law, and the distributions from following one customer."""
    resolved, result, checked = resolve(model), macom.solve(model), 0
    for journey, name in journeys(resolved):
        figures, solution = figures_of(result, journey, resolved), result._solution
        mean = figures["mean_return" if journey.origin else "mean_sojourn"]
        if mean is not None:
            assert solution.travel(journey).mean() == approx(mean, rel=1e-6), name
            assert solution.journey(journey).mean() == approx(mean, rel=1e-6), name
            checked += 1
        if journey.origin is None and mean is not None and figures["loss"] is not None:
            lost = solution.travel(journey._replace(to_success=True))
            admitted = lost.at_once + lost.delayed
            assert figures["offered"] * (1 - figures["loss"]) == approx(
                admitted * lost.share_within(math.inf)
            ), name
    whole = result.network
    if len(resolved.classes) > 1 and whole["mean_sojourn"] is not None:
        for figure in ("offered", "throughput"):
            parts = [result.value(f"network[{label}].{figure}") or 0 for label in resolved.classes]
            joinless = resolved.forks.keys() - resolved.join_of.keys()
            assert joinless or sum(parts) == approx(whole[figure], rel=1e-6)
    return checked


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_on_random_networks_the_mean_of_each_distribution_is_its_figure(first):
    assert sum(check_the_means(model_of(random_model(seed)[0])) for seed in range(first, first + 20)) > 25


@pytest.mark.parametrize("seed", [120, 190, 364])
def test_those_who_are_stuck_or_go_round_for_ever_lengthen_nobodys_journey(seed):
    check_the_means(model := model_of(random_model(seed)[0]))
    assert macom.solve(model).network["mean_number"] > 0


def test_littles_law_holds_for_the_whole_network():
    stations = {"a": station(2, capacity=3, patience=2), "b": station(erlang(2, 0.4), capacity=2)}
    model = network(["s>a>b>done", "b>a"], {"s": source(1.5), **stations})
    result = macom.solve(model)
    admitted = 1.5 * (1 - result.elements["s"].figures["call_congestion"])
    assert result.network["mean_number"] == approx(admitted * result.network["mean_sojourn"])


def tandem(capacity, last=None, **top):
    stations = {"a": station(2, capacity=capacity), "b": station(3, capacity=capacity, **(last or {}))}
    return network(["s>a>b>done"], {"s": source(1), **stations}, **top)


@pytest.mark.parametrize("method", ["auto", "gth"])
def test_a_tandem_takes_two_exponential_times(method):
    result = macom.solve(tandem("inf"), method=method)
    assert result.value("sojourn_tail(network, 10)") == approx(2 * math.exp(-10) - math.exp(-20), rel=1e-7)
    assert result.value("sojourn_sd(network)") == approx(math.sqrt(1.25), rel=1e-7)
    assert result.sojourn_time("network", [0, 1]).cdf == approx([0, (1 - math.exp(-1)) ** 2])
    assert result.sojourn_quantile("network", 0.25) == approx(math.log(2))


def test_ten_in_a_row_need_no_chain():
    names = [f"q{n}" for n in range(10)]
    model = network(
        [">".join(["s", *names, "done"])], {"s": source(1)} | {name: station(2) for name in names}
    )
    result = macom.solve(model)
    assert result.value("sojourn_tail(network, 15)") == approx(
        sum(math.exp(-15) * 15**k / math.factorial(k) for k in range(10)), rel=1e-9
    )
    assert result.exact and not result.truncations


def test_the_formula_for_paths_is_the_chain_and_stands_back_where_one_can_be_overtaken():
    def model(links, capacity="inf", **middle):
        stations = {
            "a": station(9, servers=2),
            "b": station(15, **middle),
            "c": station(erlang(2, 0.05), servers="inf"),
        }
        return network(
            links, {"s": source(0.8)} | {name: own | {"capacity": capacity} for name, own in stations.items()}
        )

    row = ["s>a>b>c>done", "b>lost"]
    for links, middle, by_formula in (
        (row, {}, True),
        ([*row, "a>c"], {}, False),
        (row, {"servers": 2}, False),
    ):
        result, capped = (
            macom.solve(model(links, **middle)),
            macom.solve(model(links, 7, **middle), method="multilevel"),
        )
        assert result.value("sojourn_tail(network, 0.3)") == approx(
            capped.value("sojourn_tail(network, 0.3)"), rel=1e-6
        )
        assert (not result._solution.truncations) == by_formula


def test_forgetting_those_behind_changes_nothing(monkeypatch):
    models = [model_of(random_model(seed)[0]) for seed in range(60, 120)]
    models += [tandem(3), tandem(2, {"servers": 2, "patience": 1}), tandem(3, {"discipline": "ps"})]
    compared = 0
    for model in models:
        result, resolved = macom.solve(model), resolve(model)
        bounds = result._solution.chain.layout.bounds
        for journey, _ in journeys(resolved):
            if (
                travelling._branches(bounds, journey.origin)
                and (short := result._solution.travel(journey)).exists()
            ):
                with monkeypatch.context() as patch:
                    patch.setattr(travelling, "_branches", lambda *_: {})
                    whole = result._solution.travel(journey)
                assert short.distribution([0.4, 3]).tail == approx(
                    whole.distribution([0.4, 3]).tail, rel=1e-8
                )
                compared += 1
    assert compared >= 6


def test_the_response_time_of_a_machine_repair_model():
    stations = {"users": station(0.2, servers="inf", initial=6), "cpu": station(1)}
    result = macom.solve(network(["users>cpu>users"], stations))
    # By the arrival theorem, a user finds the network of five.
    found = np.array([0.2**n / math.factorial(5 - n) for n in range(6)])
    stages = np.eye(6, k=-1) - np.eye(6)
    assert result.value("return_tail(users, 4)") == approx(found @ expm(4 * stages).sum(axis=1) / found.sum())
    assert result.elements["users"].figures["mean_return"] == approx(found @ np.arange(1, 7) / found.sum())
    assert result.return_time("cpu", [3]).tail == approx([math.exp(-0.6)])
    assert result.return_quantile("cpu", 0.5) == approx(5 * math.log(2))


def test_who_never_comes_back_is_under_way_for_ever():
    model = network(
        ["s>a>done", "a>b>a"],
        {
            "s": source(0.1),
            "a": station(1, servers="inf", capacity=9),
            "b": station(2, servers="inf", capacity=9),
        },
    )
    result = macom.solve(model)
    assert result.value("return_cdf(a, 1)") == approx(0.5 * (1 - math.exp(-2)), rel=1e-9)
    assert result.value("return_quantile(a, 0.6)") == math.inf
    assert result.elements["a"].figures["mean_return"] is result.value("a.mean_return") is None


def test_a_class_is_that_in_which_a_customer_enters():
    elements = {"sa": source(1, **{"class": "a"}), "sb": source(2, **{"class": "b"})}
    elements |= {
        "first": station(2, servers="inf", capacity=25),
        "second": station(4, servers="inf", capacity=25),
    }
    links = [
        "sa>first",
        ("first>second", {"becomes": "b"}),
        "sb>second",
        "second>done",
        ("second>lost", {"weight": 3}),
    ]
    result = macom.solve(network(links, elements, classes={"a": {}, "b": {}}), method="multilevel")
    assert result.classes["a"]["offered"] == approx(1) and result.classes["a"]["mean_sojourn"] is None
    for figure, value in {
        "mean_sojourn": 0.75,
        "mean_number": 0.75,
        "throughput": 0.25,
        "loss": 0.75,
    }.items():
        assert result.value(f"network[a].{figure}") == approx(value)
    assert result.value("sojourn_cdf(network[b], 1)") == approx(1 - math.exp(-4))
    assert result.to_dict()["classes"]["b"]["offered"] == approx(2)


def test_the_only_station_has_the_time_of_the_network():
    result = macom.solve(queue(0.5, {"type": "deterministic", "value": 1}))
    assert result.network["mean_sojourn"] == approx(1.5)
    assert result.value("sojourn_cdf(network, 1.5)") == approx(0.5 * math.exp(0.25)) and result.exact


def test_a_station_named_network_keeps_its_measures():
    model = network(["s>network>b>done"], {"s": source(1), "network": station(2), "b": station(3)})
    result = macom.solve(model)
    assert result.value("network.mean_sojourn") == approx(1) and result.network["mean_sojourn"] == approx(1.5)
    assert result.value("sojourn_tail(network, 1)") == approx(math.exp(-1))


FORK = {"f": {"kind": "fork"}, "j": {"kind": "join", "fork": "f"}}
SHIFT = {
    "kind": "mode",
    "states": ["on", "off"],
    "changes": [
        {"from": "on", "to": "off", "after": erlang(2, 3)},
        {"from": "off", "to": "on", "after": erlang(1, 1)},
    ],
}
TWO = {"hi": {"priority": 1}, "lo": {}}
EXTENDED = {
    "fork": network(
        ["s>f>a>j>c>done", "f>b>j"],
        {
            "s": source(1),
            "a": station(2, capacity=3),
            "b": station(erlang(2, 0.5), capacity=2),
            "c": station(2, capacity=1),
            **FORK,
        },
    ),
    "quorum": network(
        ["s>f>a>j>done", "f>b>j"],
        {
            "s": source(1),
            "a": station(2, capacity=3),
            "b": station(1, capacity=2),
            **FORK,
            "j": FORK["j"] | {"needed": 1},
        },
    ),
    "no join": network(
        ["s>f>a>done", "f>b>done"],
        {"s": source(1), "a": station(2, capacity=3), "b": station(1, capacity=2), "f": FORK["f"]},
    ),
    "closed fork": network(
        ["t>f>a>j>t", "f>b>j"],
        {"t": station(1, servers="inf", initial=3), "a": station(2), "b": station(3), **FORK},
    ),
    "line": network(
        ["s>l>a>done", "l>b>l"],
        {
            "s": source(1, batch=2),
            "l": {"kind": "line", "capacity": 2, "patience": 2, "discipline": "lcfs"},
            "a": station(2, capacity=1),
            "b": station(1, capacity=1),
        },
    ),
    "bulk": network(
        ["s>a>b>done"],
        {
            "s": source(2),
            "a": station(1, capacity=4, bulk={"least": 2, "most": 3}, blocking="hold"),
            "b": station(2, capacity=2, servers="2 * m[on]"),
            "m": SHIFT,
        },
    ),
    "preemption": network(
        ["s>a", ("a>b", {"class": "lo", "becomes": "hi"}), "b>a", ("a>done", {"class": "hi"})],
        {
            "s": source(0.6, **{"class": "lo"}),
            "a": station(erlang(2, 1), capacity=3, servers=2, discipline="preemptive"),
            "b": station(2, capacity=1),
        },
        classes=TWO,
    ),
}


@pytest.mark.parametrize("name", EXTENDED)
def test_a_customer_is_followed_through_lines_forks_groups_and_interruptions(name):
    assert check_the_means(EXTENDED[name])


def distances(model, seed):
    """In half-widths, from the simulated journeys to those of the chain."""
    resolved, texts = resolve(model), []
    for journey, name in journeys(resolved):
        if journey.origin is None:
            texts += [f"sojourn_tail({name}, 1.1)", f"sojourn_sd({name})"]
            texts += [f"{name}.{figure}" for figure in ("mean_sojourn", "loss", "throughput")]
        else:
            texts += [f"return_cdf({name}, 1.1)", f"{name}.mean_return"]
    asked = model.model_copy(update={"measures": {text: text for text in texts}})
    exact = {
        text: value for text, value in macom.solve(asked).measures.items() if value and 1e-3 < value < 1e3
    }
    asked = model.model_copy(update={"measures": {text: text for text in exact}})
    found = macom.solve(asked, method="simulation", precision=0.1, seed=seed, max_seconds=0.5).measures
    return {text: abs(found[text] - value) / (found[text].half_width + 1e-9) for text, value in exact.items()}


def test_simulated_journeys_agree_with_the_chains():
    models = {**EXTENDED, **{seed: model_of(random_model(seed)[0]) for seed in range(8)}}
    away = {(name, text): far for name, model in models.items() for text, far in distances(model, 1).items()}
    assert len(away) > 80 and np.mean([far <= 1 for far in away.values()]) > 0.88
    assert not {key: far for key, far in away.items() if far > 2.6}
