"""Random networks whose answers follow from a product form, whatever the service distributions."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import macom
from tests.properties.random_models import model_of


def service(random, mean):
    return {"type": "fit", "mean": mean, "cv": float(random.choice([0.75, 2]))}


def bcmp_station(random, means):
    """A station of one of Baskett, Chandy, Muntz and Palacios's kinds, with its servers and its means."""
    servers = int(random.integers(1, 3))
    discipline = str(random.choice(["fcfs", "random", "ps", "delay"]))
    if discipline in ("fcfs", "random"):
        fields = {"discipline": discipline, "service": {"type": "exponential", "mean": means[0]}}
        return {"servers": servers, **fields}, servers, [means[0]] * 2
    classes = {kind: {"service": service(random, mean)} for kind, mean in zip("ab", means, strict=True)}
    if discipline == "ps":
        return {"servers": servers, "discipline": "ps", "classes": classes}, servers, means
    return {"servers": "inf", "classes": classes}, math.inf, means


def shares(total):
    return [split for split in itertools.product(range(total + 1), repeat=3) if sum(split) == total]


@pytest.mark.parametrize("seed", range(8))
def test_closed_networks_of_two_classes(seed):
    random = np.random.default_rng(seed)
    stations, servers, means = zip(
        *(bcmp_station(random, m) for m in random.uniform(0.3, 2, (3, 2)).tolist()), strict=True
    )
    routing = random.dirichlet(np.ones(3), (2, 3))
    elements = {f"s{i}": {"kind": "station", **station} for i, station in enumerate(stations)}
    elements["s0"]["initial"] = {"a": 3, "b": 2}
    links = [
        {"from": f"s{i}", "to": f"s{j}", "class": "ab"[kind], "weight": float(weight)}
        for (kind, i, j), weight in np.ndenumerate(routing)
    ]
    result = macom.solve(model_of({"classes": {"a": {}, "b": {}}, "elements": elements, "links": links}))

    loads = np.linalg.matrix_power(routing, 4096)[:, 0].T * np.array(means)
    expected = np.zeros((3, 6))
    for a, b in itertools.product(shares(3), shares(2)):
        weight = 1.0
        for i in range(3):
            n = a[i] + b[i]
            weight *= math.comb(n, a[i]) * loads[i, 0] ** a[i] * loads[i, 1] ** b[i]
            weight /= math.prod(min(k, servers[i]) for k in range(1, n + 1))
        expected[range(3), np.add(a, b)] += weight
    found = [result.elements[name].distribution for name in elements]
    assert_allclose(found, expected / expected[0].sum(), rtol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_loss_networks_with_fixed_routes(seed):
    """Kelly's product form: independent Poisson numbers of calls, cut off by the pools."""
    random = np.random.default_rng(seed)
    sizes, units = random.integers(3, 6, 3), random.integers(0, 3, (3, 3)) + np.eye(3, dtype=int)
    rates, means = random.uniform(0.01, 2, (2, 3))
    elements = {f"p{j}": {"kind": "pool", "size": int(size)} for j, size in enumerate(sizes)}
    elements["out"], links = {"kind": "sink"}, []
    for i in range(3):
        holds = {f"p{j}": int(number) for j, number in enumerate(units[i]) if number}
        elements[f"in{i}"] = {"kind": "source", "arrivals": {"type": "poisson", "rate": float(rates[i])}}
        elements[f"s{i}"] = {"kind": "station", "servers": "inf", "holds": holds}
        elements[f"s{i}"]["service"] = service(random, float(means[i]))
        links += [{"from": f"in{i}", "to": f"s{i}"}, {"from": f"s{i}", "to": "out"}]
    result = macom.solve(model_of({"elements": elements, "links": links}))

    calls = np.array([n for n in itertools.product(range(6), repeat=3) if (n @ units <= sizes).all()])
    weights = ((rates * means) ** calls / np.vectorize(math.factorial)(calls)).prod(axis=1)
    for i in range(3):
        blocking = weights[(calls @ units + units[i] > sizes).any(axis=1)].sum() / weights.sum()
        figures = result.elements[f"in{i}"].figures
        assert_allclose([figures["call_congestion"], figures["time_congestion"]], blocking, rtol=1e-7)
