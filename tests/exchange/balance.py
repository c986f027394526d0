"""Small chains, written out by hand, as truth for converted models."""

import numpy as np
from scipy import linalg


def mean_by_balance(moves, start, figure):
    """A stationary mean of the chain whose `moves(state)` lists rates with next states."""
    states, rates = [start], {}
    for state in states:
        for rate, following in moves(state):
            states += [following] * (following not in states)
            rates[state, following] = rates.get((state, following), 0) + rate
    matrix = np.array([[rates.get((a, b), 0) for b in states] for a in states], float)
    weights = linalg.null_space((matrix - np.diag(matrix.sum(axis=1))).T)[:, 0]
    return sum(weight * figure(state) for weight, state in zip(weights, states, strict=True)) / weights.sum()


def birth_death_mean(ratios):
    weights = np.cumprod([1, *ratios])
    return weights @ np.arange(len(weights)) / weights.sum()
