"""Each reduction against the plain chain, on random models that have its structure or just miss it.

For more of them: python -m tests.properties.test_reductions KIND FIRST_SEED END_SEED
"""

import random
import sys
from unittest.mock import patch

import numpy as np
import pytest

import macom
from macom.analysis.engines import table
from macom.analysis.engines.finite import engine as finite
from macom.analysis.engines.reductions.classes.engine import ClassesAlike
from macom.analysis.engines.reductions.classes.solution import MergedSolution
from macom.analysis.engines.reductions.identical import engine as identical
from macom.analysis.engines.reductions.identical.solution import CountedSolution
from macom.analysis.engines.reductions.parts.engine import SeparateParts
from macom.analysis.engines.reductions.parts.solution import PartsSolution
from tests.properties import reducible_models
from tests.properties.comparing import differences, journey_questions, steady_numbers, subjects

KINDS = {
    "parts": (reducible_models.with_parts, SeparateParts, PartsSolution),
    "identical": (reducible_models.with_identical_stations, identical.IdenticalStations, CountedSolution),
    "classes": (reducible_models.with_classes_alike, ClassesAlike, MergedSolution),
}


def _questions(network, r):
    labels = [label for label, *_ in subjects(network)]
    a, b, c = (r.choice(labels) for _ in range(3))
    other = r.choice([c, *network.pools, *(f"{name}[up]" for name in network.modes)])
    everybody = " + ".join(network.stations)
    return [
        f"mean({a} - 2 * {b} + {other})",
        f"mean({a} * {b})",
        f"prob({a} > {b} or {other} == 1)",
        f"prob({everybody} <= 2)",
        f"prob({a} + {other} == 1)",
        f"mean(max({a}, {c} - {b}) ^ 2)",
        f"mean_at({a} + {b}, 0.7)",
        f"prob_at({a} == {c}, 1.5)",
        f"sd({a} + {b})",
        f"prob_by({a} > 1, 2)",
        f"prob_by({everybody} > 2, 2)",
        f"sojourn_sd({c})",
        f"wait_tail({a}, 0.3)",
        f"sojourn_cdf({b}, 1)",
        *journey_questions(network, r),
    ]


def _numbers(result, network, seed):
    r = random.Random(seed)
    numbers = steady_numbers(result, network) | {own: result.value(own) for own in _questions(network, r)}
    numbers |= {
        f"{name}[up].{key}": own
        for name in network.modes
        for key, own in result.elements[name].classes["up"].figures.items()
    }
    joint = result.joint(*r.choices(list(network.stations), k=2))
    return numbers | {f"joint{cell}": joint[cell] for cell in zip(*np.nonzero(joint), strict=True)}


def compared(kind, seed, most=1_500):
    """Whether it was taken, and the numbers that differ from the chain's; None for an unfit model."""
    draw, engine, solution = KINDS[kind]
    try:
        model = macom.Model.model_validate(draw(seed))
        plain = macom.solve(model, method="gth", max_states=most)
    except (macom.ModelError, macom.NotSolved):
        return None
    network = plain._solution.network
    if plain.truncations or not any(subjects(network)):
        return None
    first = sorted(table.ENGINES, key=lambda own: not isinstance(own, engine))
    with (
        patch.object(finite, "SMALL", 0),
        patch.object(identical, "LEAST_GAIN", 1),
        patch.object(table, "ENGINES", first),
    ):
        reduced = macom.solve(model, tolerance=1e-11)
        found = _numbers(reduced, network, seed)
    return isinstance(reduced._solution, solution), differences(found, _numbers(plain, network, seed))


@pytest.mark.parametrize("kind", KINDS)
def test_a_reduction_gives_what_the_chain_gives(kind):
    outcomes = {
        seed: own for seed in range(36 if kind == "identical" else 28) if (own := compared(kind, seed, 500))
    }
    assert {seed: wrong for seed, (_, wrong) in outcomes.items() if wrong} == {}
    assert sum(taken for taken, _ in outcomes.values()) >= 5
    assert not all(taken for taken, _ in outcomes.values())


if __name__ == "__main__":
    counts = [0, 0]
    for seed in range(*map(int, sys.argv[2:4])):
        try:
            outcome = compared(sys.argv[1], seed)
        except Exception as error:
            print(seed, repr(error), flush=True)
            continue
        if outcome:
            counts[outcome[0]] += 1
            if outcome[1]:
                print(seed, outcome[0], list(outcome[1].items())[:3], flush=True)
    print(f"The reduction was taken for {counts[1]} models, and not for {counts[0]}.")
