"""Queue lengths of 16 on-off sources on 5, 6 and 7 servers: Figure 2 of Szlávik's paper.

In each slot the servers take up to S customers and every source that is on brings one. The level is the
queue length, and the phase the number of sources that are on. Usage: python szlavik_figure_2.py [OUT.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binom

from macom.solver import RepeatingChain, solve_unbounded

SOURCES = 16
ON_TO_OFF = 0.5
OFF_TO_ON = 0.2


def on_off_queue(servers):
    """The chain of (queue length, sources on). Its boundary is the empty queue; level k has k + 1 waiting."""
    on = np.arange(SOURCES + 1)
    switching = np.array(
        [np.convolve(binom.pmf(on, n, 1 - ON_TO_OFF), binom.pmf(on, SOURCES - n, OFF_TO_ON))[on] for n in on]
    )
    change = (on - servers)[:, None]
    return RepeatingChain(
        boundary=switching * (change <= 0),
        entries=[switching * (change == k + 1) for k in range(SOURCES - servers)],
        exits=[switching * (change < -k) for k in range(servers)],
        blocks={jump: switching * (change == jump) for jump in range(-servers, SOURCES - servers + 1)},
    )


def main(path="szlavik_figure_2.png"):
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for servers in (5, 6, 7):
        solution = solve_unbounded(on_off_queue(servers))
        lengths = np.r_[solution.boundary.sum(), solution.levels(30).sum(axis=1)]
        mean = (solution.moment() + solution.tail()).sum()
        print(f"S = {servers}: P(empty) {lengths[0]:.4f}, mean length {mean:.4f}")
        axes.semilogy(lengths, marker="o", markersize=3, label=f"S = {servers}")
    axes.set(xlabel="Queue length", ylabel="Probability", title="Steady-state queue length distribution")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    main(*sys.argv[1:2])
