"""Loss networks far beyond the state limit, against sums in whole numbers and closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import macom
from tests.analysis.engines.structure.test_closed import convolved, refusal
from tests.networks import CASES, erlang, erlang_b, expected, network, source, station


def link(size, *streams, **fields):
    """Each stream has its source and the units of a call."""
    elements = {"link": {"kind": "pool", "size": size}}
    for at, (own, units) in enumerate(streams):
        elements |= {f"in{at}": own, f"r{at}": station(1, servers="inf", holds={"link": units}, **fields)}
    return network([f"in{at}>r{at}>done" for at in range(len(streams))], elements)


@pytest.mark.parametrize("name", ["multi-rate-2000-units", "three-links-six-routes"])
def test_known_answers(name):
    result = convolved(macom.load(path := CASES / "structure" / f"{name}.macom"))
    for measure, want in expected(path)["measures"].items():
        assert result.measures[measure] == approx(want["value"], rel=0, abs=want["within"])


@pytest.mark.parametrize("erlangs", [3_000, 4_000, 40_000])
def test_streams_of_one_bandwidth_are_lost_as_erlang_says(erlangs):
    """The pool is counted in bits a second, and is light, full and overloaded."""
    result = convolved(link(4_000 * 64_000 + 5, *[(source(erlangs * share), 64_000) for share in (0.2, 0.8)]))
    assert result.value("in0.call_congestion") == approx(erlang_b(4_000, erlangs), rel=1e-9, abs=0)
    assert result.value("r1.mean_number") == approx(0.8 * erlangs * (1 - erlang_b(4_000, erlangs)), rel=1e-10)
    assert result.value("link.time_congestion") == 0


def engset(size, users, units):
    """The weights of each occupancy, with each idle user calling at the rate 1/4."""
    weights = [Fraction(1)] + [Fraction(0)] * size
    for number, step in zip(users, units, strict=True):
        for _ in range(number):
            for used in range(size, step - 1, -1):
                weights[used] += weights[used - step] / 4
    return np.array([float(own / sum(weights)) for own in weights])


@pytest.mark.parametrize("one_station", [False, True])
def test_finite_sources_find_the_link_as_one_user_fewer_would_leave_it(one_station):
    users, units = {"a": 150, "b": 60, "c": 20}, {"a": 1, "b": 3, "c": 7}
    elements, links = {"link": {"kind": "pool", "size": 120}}, []
    for kind, number in users.items():
        name = "r" if one_station else f"r{kind}"
        own = elements.setdefault(name, station(erlang(2, 1), servers="inf", classes={}))
        own["classes"][kind] = {"holds": {"link": units[kind]}}
        elements[kind] = source(0.25, speed=f"{number} - {name}[{kind}]", **{"class": kind})
        links += [f"{kind}>{name}", (f"{name}>done", {"class": kind})]
    result = convolved(network(links, elements, classes={kind: {} for kind in users}))
    in_time, seen = (engset(120, [150, 60, number], [1, 3, 7]) for number in (20, 19))
    assert result.elements["link"].distribution == approx(in_time, rel=1e-11, abs=0)
    assert result.value("c.time_congestion") == approx(in_time[-7:].sum(), rel=1e-11)
    assert result.value("c.call_congestion") == approx(seen[-7:].sum(), rel=1e-11)
    if one_station:
        calls = result.elements["r"].distribution
        assert calls @ np.arange(len(calls)) == approx(result.value("r.mean_number"), rel=1e-11)


def test_stations_own_limits_beside_a_shared_one():
    result = convolved(link(300, (source(100), 1), (source(80), 1), (source(40), 3), capacity=105))
    terms = [
        np.exp([n * math.log(own) - own - math.lgamma(n + 1) for n in range(106)]) for own in (100, 80, 40)
    ]
    a, b, c = np.ix_(*[np.arange(106)] * 3)
    weights = terms[0][a] * terms[1][b] * terms[2][c] * (a + b + 3 * c <= 300)
    weights /= weights.sum()
    assert result.value("r0.call_congestion") == approx(
        (weights * ((a == 105) | (a + b + 3 * c == 300))).sum()
    )
    assert result.value("mean(r0 * r2)") == approx((weights * a * c).sum(), rel=1e-10)
    assert result.joint("r0", "r2") == approx(
        weights.sum(axis=1)[:, : result.joint("r0", "r2").shape[1]], abs=1e-15
    )


def test_a_distribution_that_would_take_long_is_left_out_and_said_to_be():
    kinds = {"a": 1, "b": 2, "c": 5}
    elements = {kind: source(0.5, speed=f"1500 - r[{kind}]", **{"class": kind}) for kind in kinds}
    elements["r"] = station(
        servers="inf", classes={kind: {"holds": {"link": n}} for kind, n in kinds.items()}
    )
    elements["link"] = {"kind": "pool", "size": 4_000}
    result = macom.solve(network(["a>r>done", "b>r", "c>r"], elements, classes={kind: {} for kind in kinds}))
    assert result.elements["r"].distribution is None and "station 'r' is left out" in result.warnings[0]
    assert result.elements["r"].classes["c"].distribution.sum() == approx(1)


@pytest.mark.parametrize(
    ("more", "links", "words"),
    [
        (
            {},
            [("in1>r1", {"when": "link < 190"})],
            "the link from 'in1' to 'r1' has a 'when' that reads the state",
        ),
        (
            {"x": {"kind": "conex", "rule": "overflow"}},
            ["in1>x>r1", "x>r0"],
            "conex 'x' lets customers overflow",
        ),
        ({"in1": source(9, batch=2)}, ["in1>r1"], "source 'in1' has batches"),
        ({"in1": source(1, speed="200 - link")}, ["in1>r1"], "the speed of source 'in1' reads more than"),
    ],
)
def test_a_refusal_names_the_near_miss(more, links, words):
    elements = {f"r{at}": station(1, servers="inf", holds={"link": at + 1}) for at in range(2)}
    elements |= {"in0": source(50), "in1": source(50), "link": {"kind": "pool", "size": 200}}
    assert f"loss networks, but {words}" in refusal(
        network(["in0>r0>done", "r1>done", *links], elements | more)
    )
