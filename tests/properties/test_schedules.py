"""Random networks under a schedule: a constant one changes nothing, and chain and simulation agree.

As a module, it takes a range of seeds.
"""

import copy
import random
import sys

import numpy as np
import pytest

import macom
from macom.compiler.bounds.populations import Bounds
from tests.properties import comparing
from tests.properties.extended_models import extended_model
from tests.properties.random_models import model_of, random_model

DURATIONS = [0.7, 1.9, 0.4]


def drawn(seed):
    return (extended_model if seed % 2 else random_model)(seed // 2)


def with_schedule(data, seed, paces, extras, repeat=True):
    """Every speed follows `pace`, and some stations get `extra` servers."""
    data, chance = copy.deepcopy(data), random.Random(seed)
    for name, own in data["elements"].items():
        if own["kind"] == "source" or (own["kind"] == "station" and chance.random() < 0.3):
            own["speed"] = f"({own.get('speed', 1)}) * pace"
        if own["kind"] == "station" and own.get("servers") != "inf" and chance.random() < 0.6:
            own["servers"] = f"({own.get('servers', 1)}) + extra"
        data["elements"][name] = own
    schedule = {"durations": DURATIONS, "repeat": repeat, "values": {"pace": paces, "extra": extras}}
    return model_of(data | {"schedule": schedule})


def numbers(result, network):
    found = comparing.steady_numbers(result, network) if hasattr(result, "link_flows") else {}
    for name, element in result.elements.items():
        for label, own in {"": element, **element.classes}.items():
            found |= {f"{name}[{label}].{figure}": value for figure, value in own.figures.items()}
    return {name: own for name, own in (found | result.measures).items() if not name.endswith("mean_return")}


def measured(model, reference):
    texts = list(comparing.passage_measures(reference))[:6]
    return model.model_copy(update={"measures": {text: text for text in texts}})


def changes_by_a_constant_schedule(seed):
    data, reference = drawn(seed)
    plain = macom.solve(measured(model_of(data), reference))
    steady, network = getattr(plain._solution, "steady", None), plain._solution.network
    if steady is None or len(steady.closed_classes) > 1:
        return {}
    # A boundary is one more try for those who are held, which matters if their route is drawn.
    holders = [name for name, own in data["elements"].items() if own.get("blocking") == "hold"]
    if any(map(Bounds(network).refusals.may_find_no_station, holders)):
        return {}
    result = macom.solve(measured(with_schedule(data, seed, [1] * 3, [0] * 3), reference))
    truth, wrong = numbers(plain, reference.network), {}
    for at, own in enumerate([result, result.intervals[1]]):
        for name, value in numbers(own, reference.network).items():
            if value is None and at and name.endswith(("mean_stay", "mean_span")):
                continue
            expected = truth.get(name, 0)
            if value != (expected if expected is None else pytest.approx(expected, rel=1e-7, abs=1e-12)):
                wrong[at, name] = value, truth.get(name)
    return wrong


def distances(seed):
    data, reference = drawn(seed)
    model = measured(with_schedule(data, seed, [1, 2.5, 0.3], [0, 2, 1], repeat=seed % 3 > 0), reference)
    exact = macom.solve(model)
    simulated = macom.solve(model, method="simulation", precision=0.1, seed=seed, max_seconds=2)
    pairs = enumerate(zip(simulated.intervals, exact.intervals, strict=True))
    found = {
        at: comparing.distances(*(numbers(own, reference.network) for own in pair)) for at, pair in pairs
    }
    return {(seed, at, name): distance for at, own in found.items() for name, distance in own.items()}


@pytest.mark.parametrize("seed", range(6))
def test_a_constant_schedule_changes_nothing(seed):
    assert not changes_by_a_constant_schedule(seed)


def test_the_exact_intervals_lie_in_the_simulated_ones():
    away = {name: distance for seed in range(6) for name, distance in distances(seed).items()}
    assert len(away) > 300 and np.mean([distance <= 1 for distance in away.values()]) > 0.88
    assert not {name: distance for name, distance in away.items() if distance > 2.6}


if __name__ == "__main__":
    within = []
    for seed in range(*map(int, sys.argv[1:])):
        try:
            wrong, away = changes_by_a_constant_schedule(seed), distances(seed)
        except (macom.NotSolved, macom.ModelError) as error:
            print(seed, error, flush=True)
            continue
        within += [distance <= 1 for distance in away.values() if distance]
        if (far := {name: round(distance, 1) for name, distance in away.items() if distance > 2.6}) or wrong:
            print(seed, wrong, far, flush=True)
    print(len(within), "figures;", np.mean(within), "within")
