"""Wherever an engine for a structure says that it applies, the plain chain agrees with all that it gives.

For more models: python -m tests.properties.test_structure KIND FIRST_SEED END_SEED
"""

import random
import sys
from unittest import mock

import pytest

import macom
from macom.analysis.engines import table
from macom.analysis.engines.closed.engine import ClosedNetwork
from macom.analysis.engines.convolution import engine as convolution
from macom.analysis.engines.finite.engine import FiniteChain
from macom.analysis.engines.loss.engine import LossNetwork
from macom.analysis.engines.priorities import engine as priorities
from macom.analysis.engines.priorities.engine import Priorities
from macom.analysis.engines.truncation.engine import Truncated
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import estimate_size
from macom.modelworld.network.resolving import resolve
from tests.properties.comparing import differences, journey_questions, steady_numbers, subjects
from tests.properties.random_models import model_of
from tests.properties.structured_models import closed_network, loss_network, mixed_network, ranked_queue


def _unanswered(*_):
    raise LookupError


def by_formula(kind, model):
    """However small the model is, and with no other engine behind it. None if it does not apply."""
    with (
        mock.patch.object(table, "ENGINES", [own for own in table.ENGINES if isinstance(own, kind)]),
        mock.patch.object(convolution, "chain_is_as_small", lambda *_: False),
        mock.patch.object(priorities, "_SMALL", 0),
    ):
        try:
            result = macom.solve(model)
        except (macom.NotSolved, macom.ModelError):
            return None
    result._solution.next_engine = _unanswered
    return result


def _answers(result, questions):
    """To those of them that need no other engine."""
    answers = {}
    for question in questions:
        try:
            answers[question] = result.value(question)
        except LookupError:
            continue
    return answers


def _numbers(result, network):
    numbers = steady_numbers(result, network)
    for name in network.pools:
        seen = result.elements[name].arrival_distribution
        numbers |= {f"{name}.seen.{n}": own for n, own in enumerate(() if seen is None else seen)}
    joint = result.joint(min(network.stations), max(network.stations)).tolist()
    return numbers | {f"joint.{i}.{j}": p for i, row in enumerate(joint) for j, p in enumerate(row)}


def disagreements(result, model, negligible):
    network = resolve(model)
    with mock.patch.object(
        table, "ENGINES", [own for own in table.ENGINES if isinstance(own, FiniteChain | Truncated)]
    ):
        return _disagreements(result, macom.solve(model, tolerance=1e-9), network, negligible)


def _disagreements(result, chain, network, negligible):
    labels = [label for label, *_ in subjects(network)]
    first, middle, last = labels[0], labels[len(labels) // 2], [*labels, *network.pools][-1]
    counts = [
        f"mean({first} * {last})",
        f"prob({last} > {middle} / 2)",
        f"mean(abs({first} - 2 * {last} + 1))",
    ]
    counts += [
        f"mean(1 / {middle} if {middle} else 3)",
        f"mean(1 / {last})",
        f"mean(max({first}, {middle}, {last}))",
    ]
    times = [f"{kind}({label}, 0.8)" for label in labels for kind in ("wait_tail", "sojourn_cdf")]
    times += [f"sojourn_sd({first})", f"wait_sd({middle})"]
    times += journey_questions(network, random.Random(len(network.links)))
    times += [f"{label}.mean_return" for label in labels]
    counts.append(f"sd({first} + {last})")
    counts += [f"prob({last} > 2)", f"sd({first})", f"sd({middle})", f"prob({first} > 2)"]
    answers = _answers(result, counts + times)
    assert answers.keys() >= set(counts) or result.solver.method != "convolution"
    truth = _numbers(chain, network) | {own: chain.value(own) for own in answers}
    if result.solver.method == "M/M/c":  # it does not give every class's distribution
        left_out = [label for label, own in result.elements["q"].classes.items() if own.distribution is None]
        unknown = tuple(f"q[{own}].{kind}distribution" for own in left_out for kind in ("", "arrival_"))
        truth = {name: own for name, own in truth.items() if not name.startswith(unknown)}
    return differences(_numbers(result, network) | answers, truth, negligible)


def campaign(kind, draw, seeds, negligible=1e-13, most=1_500):
    """The number of models that the engine took, and the disagreements by seed."""
    taken, wrong = 0, {}
    for seed in seeds:
        model = model_of(draw(seed))
        if (result := by_formula(kind, model)) and estimate_size(Bounds(resolve(model))).states <= most:
            taken += 1
            wrong[seed] = disagreements(result, model, negligible)
    return taken, {seed: own for seed, own in wrong.items() if own}


KINDS = {
    "closed": (ClosedNetwork, closed_network, range(48), 1e-13),
    "mixed": (ClosedNetwork, mixed_network, range(6, 15), 1e-9),
    "priorities": (Priorities, ranked_queue, range(20, 29), 1e-9),
    "loss": (LossNetwork, loss_network, range(48), 1e-13),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_chain_agrees(kind):
    taken, wrong = campaign(*KINDS[kind])
    assert len(seeds := KINDS[kind][2]) / 4 <= taken < len(seeds)
    assert wrong == {}


if __name__ == "__main__":
    (engine, draw, _, negligible), count = KINDS[sys.argv[1]], 0
    for seed in (seeds := range(*map(int, sys.argv[2:4]))):
        try:
            taken, wrong = campaign(engine, draw, [seed], negligible)
        except Exception as error:
            print(seed, repr(error), flush=True)
            continue
        count += taken
        if wrong:
            print(seed, list(wrong[seed].items())[:3], flush=True)
    print(f"The formula was compared on {count} of {len(seeds)} models.")
