"""Random finite networks, simulated and solved, agree. As a module, it takes a range of seeds."""

import sys
from collections import Counter

import numpy as np
import pytest

import macom
from tests.properties import comparing
from tests.properties.random_models import model_of, random_model


def distances(seed):
    """For each figure and measure, how many half-widths its estimate lies from the chain's value."""
    data, reference = random_model(seed)
    network = reference.network
    first = next(iter(network.stations))
    texts = [*comparing.passage_measures(reference), f"mean({first}^2)", f"prob({first} == 1)"]
    texts += comparing.transient_measures(network)[-2:]
    texts += [f"sojourn_quantile({first}, 0.6)"] * bool(reference.flow("admitted", first))
    model = model_of(data)
    exact = macom.solve(model.model_copy(update={"measures": {text: text for text in texts}}))
    # Short runs, as the goal is the number at one station alone; the rest is asked afterwards.
    simulated = macom.solve(model, method="simulation", precision=0.1, seed=seed, max_seconds=2)
    found = comparing.steady_numbers(simulated, network) | {text: simulated.value(text) for text in texts}
    truth = comparing.steady_numbers(exact, network) | exact.measures
    away = comparing.distances(found, truth)
    for name, own in simulated.elements.items():
        for kind in ("distribution", "arrival_distribution"):
            shares, values = getattr(own, kind), getattr(exact.elements[name], kind)
            if shares is not None and values is not None:
                gaps = np.abs(shares - np.pad(values, (0, len(shares)))[: len(shares)])
                away[f"{name}.{kind}"] = float(
                    np.mean(np.where(gaps < 1e-9, 0, gaps / (shares.half_widths + 1e-300)))
                )
    return away


@pytest.mark.parametrize("seeds", [range(6), range(6, 12), (12, 13, 14, 15, 88, 116)], ids=str)
def test_the_chains_values_lie_in_the_intervals(seeds):
    away = {(seed, name): distance for seed in seeds for name, distance in distances(seed).items()}
    assert len(away) > 300 and np.mean([distance <= 1 for distance in away.values()]) > 0.88
    assert not {name: distance for name, distance in away.items() if distance > 2.6}


if __name__ == "__main__":
    tally = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            away = distances(seed)
        except macom.NotSolved as error:
            print(seed, error)
            continue
        tally.update(
            [
                "networks",
                *("within" if distance <= 1 else "outside" for distance in away.values() if distance),
            ]
        )
        if far := {name: round(distance, 1) for name, distance in away.items() if distance > 2.6}:
            print(seed, far, flush=True)
    print(dict(tally))
