"""Finds the errors that small steps and a small residual both hide.

A metastable set of states is one that the chain rarely leaves: a phase of a slow source, or one of two modes.
An iteration moves probability between them so slowly that it seems to have converged with the wrong
amount in each. But the flows into and out of any set must balance, and measured against the flow
across its own border the imbalance is the relative error of the set's probability.

They are found by joining each state to the target of its largest flow, then each cluster so formed
to the target of its largest, and so on, as in Borůvka's algorithm. Such a set closes up before it joins
anything outside, so each is one of the clusters.
"""

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.progress import Tick
from macom.runtime.threads import side_by_side
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import RESOLVED
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows
from macom.solver.iterative.lost_modes import FAINT, FAR

_STANDS_OUT = 1e-8  # the share of a set's probability that lies at its border


@kernel
def _border_flows(
    rows: AnyRows,
    x: np.ndarray,
    first: np.ndarray,
    cluster: np.ndarray,
    border: np.ndarray,
    flows: np.ndarray,
) -> int:
    """Sum up each cluster from the states in `border`, shorten that, and return its length.

    State i lies in `cluster[first[i]]`. A row of `flows` has the flow in, the flow out, the largest flow out,
    the cluster that this leads to, and the probability.
    """
    kept = 0
    for at in range(len(border)):
        i = np.uint32(border[at])
        own = np.uint32(cluster[np.uint32(first[i])])
        leaving = 0.0
        flows[own, 4] += x[i]
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            other = np.uint32(cluster[np.uint32(first[target_of(rows, i, k)])])
            if other != own:
                flow = x[i] * rate_of(rows, k) + 1e-307
                leaving += flow
                flows[other, 0] += flow
                if flow > flows[own, 2]:
                    flows[own, 2], flows[own, 3] = flow, other
        if leaving > 0:
            flows[own, 1] += leaving
            border[kept] = i
            kept += 1
    return kept


@kernel
def _join(successor: np.ndarray, joined: np.ndarray) -> int:
    """Number the connected parts of the graph i → successor[i], and count them. `joined` comes as −1."""
    count = 0
    for first in range(len(successor)):
        i = first
        while joined[i] == -1:
            joined[i] = -2
            i = successor[i]
        part = joined[i]
        if part == -2:
            part = count
            count += 1
        i = first
        while joined[i] == -2:
            joined[i] = part
            i = successor[i]
    return count


@kernel
def _single_states(
    rows: AnyRows,
    exit_rates: np.ndarray,
    x: np.ndarray,
    successor: np.ndarray,
    entering: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Find each state's fastest move, and turn the flow that enters it into its relative imbalance."""
    for i in range(np.uint32(first), np.uint32(stop)):
        fastest = 0.0
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            if rate_of(rows, k) > fastest:
                fastest, successor[i] = rate_of(rows, k), target_of(rows, i, k)
        entering[i] = abs(entering[i] / exit_rates[i] / x[i] - 1.0)


@kernel
def _raise(own: np.ndarray, worst: np.ndarray, cluster: np.ndarray, first: int, stop: int) -> None:
    for i in range(np.uint32(first), np.uint32(stop)):
        own[i] = np.maximum(own[i], worst[np.uint32(cluster[i])])


@kernel
def _highest(x: np.ndarray, first: np.ndarray, cluster: np.ndarray, wanted: int) -> int:
    best = -1
    for i in range(len(x)):
        if cluster[first[i]] == wanted and (best < 0 or x[i] > x[best]):
            best = i
    return best


def _joined(successor: np.ndarray) -> tuple[int, np.ndarray]:
    joined = np.full(len(successor), -1, np.int32)
    return _join(successor, joined), joined


def metastable_errors(chain: IrreducibleChain, x: np.ndarray, peaks: set[int], tick: Tick) -> np.ndarray:
    """For each state, the largest relative imbalance of itself or a cluster that holds it.

    It is infinite if two sets hold probability but the flows between them lie below the range of a
    double, since nothing then ties the one to the other. `peaks` gets the top of each set that stands out
    far out in a tail.
    """
    rows, own, successor = chain.rates.rows, chain.entering(x), np.zeros(chain.n, np.int32)
    tick()
    side_by_side(_single_states, chain.shares, rows, chain.exit, x, successor, own)
    tick()
    count, first = _joined(successor)
    del successor
    # Each thread sums into a table of its own, which pays only where that is short.
    shares = chain.shares if 20 * count < chain.n else [(0, chain.n)]
    borders = [np.arange(*share, dtype=np.int32) for share in shares]
    cluster, worst, mass = np.arange(count, dtype=np.int32), np.zeros(count), None
    least_flow, slowest = RESOLVED * chain.exit.max(), rows.data.min()
    while count > 1:
        tick()
        flows = np.zeros((len(borders), count, 5))
        kept = side_by_side(_border_flows, list(zip(borders, flows, strict=True)), rows, x, first, cluster)
        borders = [border[:length] for border, length in zip(borders, kept, strict=True)]
        entering, leaving = flows[:, :, :2].sum(axis=0).T
        mass = flows[:, :, 4].sum(axis=0) if mass is None else mass
        successor = flows[flows[:, :, 2].argmax(axis=0), np.arange(count), 3].astype(np.int32)
        crossing = np.maximum(entering, leaving)
        unseen = crossing < least_flow
        apart = np.flatnonzero((crossing < np.minimum(_STANDS_OUT * slowest * mass, FAR)) & (mass < 0.5))
        peaks.update(_highest(x, first, cluster, int(one)) for one in apart[np.argsort(mass[apart])[-4:]])
        cut_off = np.flatnonzero(unseen & (mass > FAINT))
        if (mass[cut_off] < 0.9).any():
            return np.full(chain.n, np.inf)
        successor[cut_off] = cut_off  # the bulk waits for the rest to close up, and perhaps be cut off too
        worst = np.maximum(worst, np.where(unseen, 0.0, np.abs(entering - leaving) / leaving)[cluster])
        count, joined = _joined(successor)
        cluster, mass = joined[cluster], np.bincount(joined, mass, count)
    side_by_side(_raise, chain.shares, own, worst, first)
    return own
