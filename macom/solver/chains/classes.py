"""Chains that are not irreducible: their closed classes, and the chance of ending in each."""

from collections.abc import Callable

import numpy as np

from macom.runtime.memory import require_memory
from macom.runtime.threads import side_by_side, threads_for
from macom.solver.chains import graph
from macom.solver.chains.rates import Rates, rates_from_moves

_SWEEPS = 8


def components(rates: Rates) -> tuple[int, np.ndarray]:
    """The number of strongly connected components, and each state's."""
    label = np.full(rates.n, -1, np.int32)
    return graph.strong_components(
        rates.indptr, rates.indices, label, np.zeros((5, rates.n), np.int32)
    ), label


def is_plainly_irreducible(rates: Rates) -> bool:
    """True if a few sweeps show that the first state reaches all, and all reach it."""
    if not rates.known_irreducible:
        marks = np.zeros((2, rates.n), np.uint8)
        marks[:, 0] = 1
        sweeps = [(own, bool(along), _SWEEPS) for along, own in enumerate(marks)]
        rates.known_irreducible = all(
            side_by_side(graph.spread, sweeps, rates.rows)
            if threads_for(rates.count) > 1
            else (graph.spread(rates.rows, *own) for own in sweeps)
        )
    return rates.known_irreducible


def closed_classes(rates: Rates) -> list[np.ndarray] | None:
    """The states of each class that is never left, by first state. None if the chain is irreducible."""
    if is_plainly_irreducible(rates):
        return None
    require_memory(40 * rates.count + 40 * rates.n, "Finding the closed classes", "a smaller model")
    count, label = components(rates)
    if count == 1:
        return None
    origin = label[rates.sources()]
    closed = np.ones(count, bool)
    closed[origin[origin != label[rates.indices]]] = False
    states = np.flatnonzero(closed[label])
    states = states[np.argsort(label[states], kind="stable")]
    return sorted(np.split(states, np.flatnonzero(np.diff(label[states])) + 1), key=lambda found: found[0])


def restricted(rates: Rates, states: np.ndarray) -> Rates:
    """The chain on a set of states that is never left."""
    first = rates.indptr[states]
    counts = rates.indptr[states + 1] - first
    indptr = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    picked = np.repeat(first - indptr[:-1], counts) + np.arange(indptr[-1], dtype=np.int32)
    renumbered = np.empty(rates.n, np.int32)
    renumbered[states] = np.arange(len(states))
    return Rates(indptr, renumbered[rates.indices[picked]], rates.data[picked])


def reachable(rates: Rates, seeds: np.ndarray) -> np.ndarray:
    """Whether each state can be reached from one of the seeds."""
    return graph.search(rates, rates, seeds)[0] >= 0


def absorption(
    rates: Rates, classes: list[np.ndarray], initial: np.ndarray, solve: Callable[[Rates], np.ndarray]
) -> np.ndarray:
    """The chance of ending in each of the closed classes, all of which `initial` can reach.

    Let the chain start afresh whenever it enters one. That makes it irreducible, and the stationary
    flows into the classes are in the ratio of the chances. So every method applies, free of the
    subtractions of the usual linear system.
    """
    passing = reachable(rates, np.flatnonzero(initial))
    node = np.zeros(rates.n, np.int64)
    for states in classes:
        passing[states] = False
    restart = int(passing.sum())
    node[passing] = np.arange(restart)
    for k, states in enumerate(classes):
        node[states] = restart + 1 + k
    outcome = node[initial > 0]
    if restart == 0:
        return np.bincount(outcome - 1, initial[initial > 0], len(classes))

    sources = rates.sources()
    moves = passing[sources]
    origin, target, rate = node[sources[moves]], node[rates.indices[moves]], rates.data[moves]
    origin = np.concatenate([origin, np.full(len(outcome), restart)])
    target = np.concatenate([target, outcome])
    rate = np.concatenate([rate, rate.max() * initial[initial > 0]])
    x = solve(rates_from_moves(restart + 1, origin, np.minimum(target, restart), rate))
    ending = target > restart
    flows = np.bincount(target[ending] - restart - 1, x[origin[ending]] * rate[ending], len(classes))
    return flows / flows.sum() if flows.sum() > 0 else flows


def among(rates: Rates, kept: np.ndarray) -> tuple[Rates, np.ndarray]:
    """The moves among some states, and each one's rate of going to the others."""
    number, n = np.cumsum(kept) - 1, int(kept.sum())
    sources = rates.sources()
    inner, outward = kept[sources] & kept[rates.indices], kept[sources] & ~kept[rates.indices]
    indptr = np.searchsorted(number[sources[inner]], np.arange(n + 1)).astype(np.int32)
    moves = Rates(indptr, number[rates.indices[inner]].astype(np.int32), rates.data[inner])
    return moves, np.bincount(number[sources[outward]], rates.data[outward], n).astype(float)
