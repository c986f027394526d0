"""Textbook linear algebra on small chains."""

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import expm_multiply


class TooBig(Exception):
    """More states than the caller wants to wait for."""


def explore(starts, successors, most):
    """The states that can be reached, and the sparse rates between them."""
    states = list(starts)
    number = {state: at for at, state in enumerate(states)}
    rows, columns, values = [], [], []
    for at, state in enumerate(states):
        for rate, target in successors(state):
            if target not in number:
                number[target] = len(states)
                states.append(target)
            if target != state:
                rows.append(at)
                columns.append(number[target])
                values.append(rate)
        if len(states) > most:
            raise TooBig
    return states, sparse.csr_array((values, (rows, columns)), shape=(len(states),) * 2, dtype=float)


def generator(rates):
    return sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))


def gth(rates):
    """Grassmann, Taksar and Heyman's elimination, on a dense matrix that it destroys."""
    for k in range(len(rates) - 1, 0, -1):
        rows, columns = np.flatnonzero(rates[:k, k]), np.flatnonzero(rates[k, :k])
        rates[rows, k] /= rates[k, columns].sum()
        rates[np.ix_(rows, columns)] += np.outer(rates[rows, k], rates[k, columns])
    x = np.ones(len(rates))
    for k in range(1, len(rates)):
        x[k] = x[:k] @ rates[:k, k]
        x[: k + 1] /= x[: k + 1].sum()
    return x


def limit(rates, start):
    """The distribution in the long run, and the number of closed classes."""
    count, label = connected_components(rates, connection="strong")
    dense = rates.toarray()
    closed = [c for c in range(count) if not dense[np.ix_(label == c, label != c)].any()]
    passing, ending = ~np.isin(label, closed), start.copy()
    leaving = np.diag(dense.sum(axis=1)) - dense
    ending += np.linalg.solve(leaving[np.ix_(passing, passing)].T, start[passing]) @ dense[passing]
    x = np.zeros(len(start))
    for c in closed:
        inside = label == c
        x[inside] = ending[inside].sum() * gth(dense[np.ix_(inside, inside)])
    return x, len(closed)


def after(matrix, start, time):
    """start · exp(matrix · time)."""
    if len(start) < 60:
        return start @ expm(matrix.toarray() * time)
    return expm_multiply(matrix.T * time, start)
