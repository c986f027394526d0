"""Guesses the answer at the next point of a sweep from those before it.

The logarithm of a probability is a smooth function of the rates, and nearly linear in their logarithms.
So a polynomial through the last few answers is often right to six digits, where the last answer alone
is right to one. The solver is not told what is being swept: the rate that changes most stands for it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import FLOOR, RESOLVED
from macom.solver.iterative.lost_modes import safe_start

_POINTS = 7
_BYTES = 2**29  # the most that past answers may hold
_SAMPLE = 512


def _sample(count: int) -> np.ndarray:
    return np.arange(_SAMPLE) * 2654435761 % count


@dataclass(eq=False)
class _Point:
    log_rates: np.ndarray
    distribution: np.ndarray

    @cached_property
    def logs(self) -> np.ndarray:
        logs, self.distribution = np.log(np.maximum(self.distribution, RESOLVED)), np.empty(0)
        return logs


def rate_profile(chain: IrreducibleChain) -> np.ndarray:
    """The logarithms of a fixed sample of the rates, by which chains of one pattern are compared."""
    return np.log(chain.rates.at(_sample(chain.rates.count)))


def note_answer(chain: IrreducibleChain, distribution: np.ndarray) -> None:
    """Keep an answer with the chain's setup."""
    point = _Point(rate_profile(chain), distribution)
    others = [p for p in chain.setup.kept.get("answers", []) if (p.log_rates != point.log_rates).any()]
    chain.setup.kept["answers"] = [point, *others][: min(_POINTS, _BYTES // distribution.nbytes)]


def _lagrange(nodes: np.ndarray) -> np.ndarray:
    """The weights that give the value at 0 of the polynomial through values at these nodes."""
    gaps = nodes[None, :] - nodes[:, None]
    np.fill_diagonal(gaps, nodes)
    return (nodes[None, :] / gaps).prod(axis=1)


def predicted(chain: IrreducibleChain) -> np.ndarray | None:
    """A guess from earlier answers, if this chain lies on a smooth path with at least two of them."""
    points = chain.setup.kept.get("answers", [])
    if len(points) < 2:
        return None
    offsets = np.array([point.log_rates for point in points]) - rate_profile(chain)
    nodes = offsets[:, np.argmax(np.abs(offsets[0]))]
    sampled = np.array([point.logs[_sample(chain.n)] for point in points])
    sampled = sampled[:, (sampled > np.log(RESOLVED) + 1).all(axis=0)]
    if nodes[0] == 0 or sampled.shape[1] == 0:
        return None

    # Raise the degree while the polynomial also predicts the other rates, and its terms keep shrinking.
    weights, last_term = np.ones(1), np.inf
    for count in range(2, len(points) + 1):
        if nodes[count - 1] == 0 or np.abs(nodes[: count - 1] - nodes[count - 1]).min() < 1e-9:
            break
        higher = _lagrange(nodes[:count])
        term = np.ptp((higher - np.append(weights, 0)) @ sampled[:count])
        off_path = np.abs(higher @ offsets[:count]).max() > 0.3 * abs(nodes[0])
        if off_path or term >= last_term or np.abs(higher).sum() > 1000:
            break
        weights, last_term = higher, term
    if len(weights) == 1:
        return None
    logs = weights[0] * points[0].logs
    for weight, point in zip(weights[1:], points[1:], strict=False):
        logs += weight * point.logs
    unresolved = np.minimum(points[0].logs, points[len(weights) - 1].logs) <= np.log(RESOLVED)
    np.copyto(logs, points[0].logs, where=unresolved)
    guess = np.exp(np.maximum(logs - logs.max(), np.log(FLOOR), out=logs), out=logs)
    return safe_start(chain, guess / guess.sum())
