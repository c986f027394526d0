"""Closed and mixed networks far beyond the state limit, against mean value analysis and closed forms."""

import math
from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from pytest import approx

import macom
from tests.networks import CASES, erlang, erlang_b, expected, exponential, network, source, station


def mean(time):
    return exponential(1 / time)


def ring(users, think, *times, **fields):
    """Users think at `t`, and then pass the stations `s0`, `s1`, …"""
    queues = {f"s{at}": station(mean(time), **fields) for at, time in enumerate(times)}
    return network(
        [">".join(["t", *queues, "t"])], {"t": station(mean(think), servers="inf", initial=users), **queues}
    )


def convolved(model, **options):
    result = macom.solve(model, **options)
    assert result.solver.method == "convolution" and result.exact and not result.warnings
    return result


def refusal(model, max_states=300):
    with pytest.raises(macom.NotSolved) as refused:
        macom.solve(model, max_states=max_states)
    return str(refused.value)


@pytest.mark.parametrize(
    "name", ["central-server-44", "closed-150-users", "closed-1000-users", "mixed-network"]
)
def test_known_answers(name):
    result = convolved(macom.load(path := CASES / "structure" / f"{name}.macom"))
    for measure, want in expected(path)["measures"].items():
        assert result.measures[measure] == approx(want["value"], rel=0, abs=want["within"])


@pytest.mark.parametrize("users", [3_000, 20_000])
def test_thousands_of_users_follow_mean_value_analysis(users):
    times, numbers = np.array([0.9, 1.0, 1.0, 0.2]), np.zeros(4)
    for n in range(1, users + 1):
        stays = times * (1 + numbers)
        numbers = (rate := n / (10_000 + stays.sum())) * stays
    result = convolved(ring(users, 10_000, *times.tolist()))
    assert [result.value(f"s{at}.mean_sojourn") for at in range(4)] == approx(stays, rel=1e-10)
    assert result.value("t.throughput") == approx(rate, rel=1e-10)
    assert result.solver.error_estimate < 1e-9


def test_three_chains_follow_mean_value_analysis():
    users, thinks = (30, 20, 12), np.array([10.0, 20, 5])
    times = np.array([[0.1, 0.4, 0.05], [0.2, 0.1, 0.3]])
    numbers = {(0, 0, 0): np.zeros(2)}
    for n in list(product(*(range(own + 1) for own in users)))[1:]:
        seen = [numbers.get(tuple(np.subtract(n, step)), np.zeros(2)) for step in np.eye(3, dtype=int)]
        stays = times * (1 + np.transpose(seen))
        numbers[n] = stays @ (n / (thinks + stays.sum(axis=0)))

    def by_class(row):
        return {kind: {"service": erlang(2, time)} for kind, time in zip("abc", row.tolist(), strict=True)}

    elements = {f"s{at}": station(discipline="ps", classes=by_class(row)) for at, row in enumerate(times)}
    elements["t"] = station(
        servers="inf", classes=by_class(thinks), initial=dict(zip("abc", users, strict=True))
    )
    result = convolved(network(["t>s0>s1>t"], elements, classes={kind: {} for kind in "abc"}))
    found = [[result.value(f"s{at}[{kind}].mean_sojourn") for kind in "abc"] for at in range(2)]
    assert np.array(found) == approx(stays, rel=1e-11)
    assert result.value("prob(s0 + s1 > 9)") == approx(result.value("prob(t < 53)"), rel=1e-11)


def test_many_servers_keep_the_digits_of_far_tails():
    """Here the marginal probabilities of mean value analysis cancel."""
    with localcontext(prec=60):
        own = [Decimal(1)]
        for n in range(1, 801):
            own.append(own[-1] / min(n, 25))
        think = [Decimal(40) ** n / math.factorial(n) for n in range(801)]
        rest = [sum(own[k] * think[n - k] for k in range(n + 1)) for n in range(801)]
        terms = [own[n] * rest[800 - n] for n in range(801)]
        truth = [float(term / sum(terms)) for term in terms[:700:50]]
    result = convolved(ring(800, 40, 1, 1, servers=25))
    assert result.elements["s1"].distribution[:700:50] == approx(truth, rel=1e-10, abs=0)
    assert truth[-1] < 1e-200


def test_a_server_of_many_users_is_idle_as_erlang_says():
    """The thinkers are a loss system, and a second delay only shares them out."""
    elements = {
        "t": station(erlang(3, 600), servers=5_000, capacity=5_000, initial=1_000),
        "u": station(mean(300), servers="inf"),
        "s": station(1),
    }
    result = convolved(network(["t>u>s>t"], elements))
    assert result.value("prob(s == 0)") == approx(erlang_b(1_000, 900), rel=1e-10)
    assert result.value("u.mean_number") == approx(300 * (1 - erlang_b(1_000, 900)), rel=1e-11)
    assert result.value("sojourn_tail(u, 300)") == approx(math.exp(-1))


def test_a_wait_is_that_for_those_whom_an_arrival_finds():
    result, fewer = (convolved(ring(users, 100, 0.3, 0.4, 0.35)) for users in (200, 199))
    found = fewer.elements["s1"].distribution
    assert result.elements["s1"].arrival_distribution[:200] == approx(found, rel=1e-10, abs=0)
    ends = np.cumsum([math.exp(k * math.log(25) - 25 - math.lgamma(k + 1)) for k in range(200)])
    assert result.value("wait_tail(s1, 10)") == approx(found[1:] @ ends[:-1], rel=1e-9)
    assert result.value("sojourn_tail(s1, 10)") == approx(found @ ends, rel=1e-9)


def test_open_customers_beside_closed_ones_have_a_negative_binomial_number():
    elements = {
        "in": source(0.8, **{"class": "open"}),
        "t": station(1e-3, servers="inf", initial=400),
        "s": station(discipline="ps"),
    }
    links = ["in>s", "t>s", ("s>t", {"class": "closed"}), ("s>done", {"class": "open"})]
    result = convolved(network(links, elements, classes={"closed": {}, "open": {}}))
    closed = result.elements["s"].classes["closed"].distribution
    assert result.value("t.throughput") == approx(0.2 * (1 - erlang_b(400, 200)), rel=1e-11)
    terms = [
        chance * math.exp(math.log(math.comb(k + 3_000, k)) + 3_000 * math.log(0.8) + (k + 1) * math.log(0.2))
        for k, chance in enumerate(closed)
    ]
    assert result.value("prob(s[open] == 3000)") == approx(math.fsum(terms), rel=1e-9, abs=0)
    with pytest.raises(macom.NotSolved, match="'s' is overloaded"):
        macom.solve(
            network(
                links, elements | {"in": source(1, **{"class": "open"})}, classes={"closed": {}, "open": {}}
            )
        )


def test_open_stations_whose_speeds_follow_their_own_population():
    names = [f"s{at}" for at in range(6)]
    elements = {name: station(1, speed=f"min({name}, 3)") for name in names}
    result = convolved(network([">".join(["in", *names, "done"])], elements | {"in": source(2)}))
    assert result.value("s5.mean_number") == approx(2 + 8 / 9)


def test_general_times_need_only_their_means():
    model = ring(500, 100, 0.1, 0.15, 0.18, discipline="ps")
    fixed = model.elements["s0"].model_copy(update={"service": macom.Deterministic(value=0.1)})
    result = macom.solve(model.model_copy(update={"elements": model.elements | {"s0": fixed}}))
    assert result.exact and result.value("s0.mean_number") == approx(convolved(model).value("s0.mean_number"))


def test_what_no_formula_gives_goes_to_the_chain_alone():
    model = ring(210, 50, 0.1, 0.2)
    result, chain = convolved(model), macom.solve(model, method="lu")
    assert result.value("mean_at(s1, 0.3)") == approx(chain.value("mean_at(s1, 0.3)"))
    assert result.states == chain.states == math.comb(212, 2)


def test_small_networks_keep_their_chain():
    assert macom.solve(ring(20, 5, 0.1, 0.2)).solver.method != "convolution"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"service": erlang(2, 0.1)}, "station 's0' has a queue, and does not serve everybody at one"),
        ({"capacity": 99, "blocking": "repeat"}, "station 's0' has no room for all who may come"),
        ({"speed": "1 + s1"}, "the speed of station 's0' reads more than its own population"),
        ({"patience": 5}, "customers give up at station 's0'"),
    ],
)
def test_a_refusal_names_the_near_miss(fields, words):
    elements = {"t": station(0.1, servers="inf", initial=100), "s0": station(10) | fields, "s1": station(9)}
    assert f"closed networks, but {words}" in refusal(network(["t>s0>s1>t"], elements))


def test_classes_that_cannot_overtake_have_no_product_form():
    def single_servers(**last):
        elements = {"a": station(1, initial={"x": 12, "y": 12}), "b": station(2), "c": station(3, **last)}
        return network(["a>b>c>a"], elements, classes={"x": {}, "y": {}})

    assert "the classes may keep their order" in refusal(single_servers())
    assert convolved(single_servers(servers=2), max_states=300).value("a[x].throughput") == approx(
        0.5, rel=1e-5
    )


def test_too_many_chains_are_refused_at_once():
    kinds = {f"c{at}": {} for at in range(8)}
    think = {kind: {"service": mean(at + 1)} for at, kind in enumerate(kinds)}
    elements = {"t": station(servers="inf", classes=think, initial=dict.fromkeys(kinds, 50)), "s": station(9)}
    assert "occupancies would take too long" in refusal(network(["t>s>t"], elements, classes=kinds))


def test_it_can_be_cancelled():
    def cancel(doing, _share):
        if doing == "Summing over the occupancies":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        macom.solve(ring(5_000, 100, 0.1, 0.2), progress=cancel)
