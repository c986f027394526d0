"""Unbounded queues with the further elements, beside capacities. As a module, it takes a range of seeds."""

import sys
from collections import Counter

import macom
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotKnown, Overloaded, TooLarge
from tests.properties import comparing
from tests.properties.extended_models import open_extended_model
from tests.properties.random_models import model_of
from tests.properties.test_unbounded import with_capacity

MOST_STATES = 30_000


def capped(data, names, capacity):
    """The result, and the chance that some queue is in the upper half of its capacity."""
    result = macom.solve(with_capacity(data, names, capacity), max_states=MOST_STATES)
    return result, result.value(f"prob(max({', '.join(names)}, 0) > {capacity / 2})")


def outcome_of(data, names):
    try:
        (_, before), (ample, high) = (capped(data, names, capacity) for capacity in (30, 60))
    except (TooLarge, ModelError):
        return "no capacity to compare with"
    try:
        result = macom.solve(model_of(data), max_states=MOST_STATES)
    except Overloaded as error:
        assert high > 0.7 * before > 0, f"It is stable, but: {error}"
        return "overloaded"
    except (NotKnown, TooLarge):
        return "not known"
    assert high < 0.8 * before or before == 0, "It is overloaded, but has figures."
    if high > 1e-6:
        return "stable, figures unchecked"
    network = resolve(model_of(data))
    times = [f"{function}({names[0]}, 1.5)" for function in ("wait_cdf", "sojourn_tail")]
    times = [*times, "sojourn_cdf(network, 2)"] * bool(ample.elements[names[0]].figures["throughput"])
    found, expected = (
        comparing.steady_numbers(own, network) | {measure: own.value(measure) for measure in times}
        for own in (result, ample)
    )
    negligible = max(1e-8, 10 * result.solver.error_estimate)
    assert not (wrong := comparing.differences(found, expected, negligible)), list(wrong.items())[:3]
    return "right"


def test_against_ample_capacities():
    outcomes = Counter(outcome_of(*open_extended_model(seed)) for seed in range(14, 21))
    assert outcomes["right"] + outcomes["overloaded"] >= 6


if __name__ == "__main__":
    tally = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            tally[outcome_of(*open_extended_model(seed))] += 1
        except Exception as error:
            tally["WRONG"] += 1
            print(seed, repr(error)[:300], flush=True)
    print(dict(tally))
