"""How a chain that is not irreducible ends, in the model's own words."""

import numpy as np

from macom.compiler.generation.chain import StateSpace
from macom.compiler.generation.tallying import Tally, tally
from macom.measures.counts import counts_of
from macom.measures.finite import ChainSolution
from macom.solver.chains.classes import reachable

_MOST_TOLD = 4


def _ending(space: StateSpace, weights: np.ndarray, counted: Tally) -> tuple[bool, str]:
    """Whether customers are stuck in this closed class, and a description of it."""
    network, state = space.program.network, space.describe(int(weights.argmax()))
    stuck = {
        name: None
        for (name, _), traffic in counts_of(counted).traffic.items()
        if traffic.present > 0 and traffic.completions == 0 == traffic.abandonments
    }
    if not stuck:
        return False, f"a course on which, most often, {state}"
    causes = {network.stations[name].blocking for name in stuck} - {"lose"}
    cause = f"under the blocking '{min(causes)}'" if causes else "as their service never comes or never ends"
    if stuck.keys() <= set(network.lines):
        cause = "as no link would take them"
    names = " and ".join(f"'{name}'" for name in stuck)
    return True, f"a deadlock, in which customers never leave {names} {cause}: {state}"


def deadlock(space: StateSpace, weights: np.ndarray, counted: Tally) -> list[str]:
    """A warning, if some station's customers never leave it in the long run."""
    stuck, words = _ending(space, weights, counted)
    return [f"The model ends in {words}. The figures describe that end."] if stuck else []


def endings(solution: ChainSolution) -> list[str]:
    """Warnings of a deadlock, and of a long run that depends on chance."""
    chain, steady = solution.chain, solution.steady
    classes = sorted(steady.closed_classes, key=lambda closed: -closed.probability)
    if len(classes) == 1:
        # In an irreducible chain a throughput of 0 can also be one too small for a double.
        if classes[0].size == chain.states > 1 and not steady.distribution.all():
            return []
        return deadlock(chain, steady.distribution, solution.tally)
    told = []
    for closed in classes[:_MOST_TOLD]:
        weights = steady.distribution * reachable(chain.rates, np.array([closed.state]))
        if weights.any():
            words = _ending(chain, weights, tally(chain, weights))[1]
            told.append(f"With probability {closed.probability:.6g} the model ends in {words}.")
    return told
