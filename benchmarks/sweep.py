"""A 50-point load sweep of the overflow cell, beside 50 separate solves in one process on the same cores."""

import statistics
import time

import numpy as np
from measuring import print_head, print_machine, print_row

import macom
from macom.bundled import bundled

LOADS = np.linspace(0.5, 1.5, 50)
ROUNDS = 5


def main():
    model = macom.load(bundled("examples") / "overflow-cell.macom")
    macom.sweep(model, {"load": LOADS[:3]})  # compiles the kernels
    ways = {
        "50 separate solves": lambda: [macom.solve(model, {"load": load}).measures for load in LOADS],
        "sweep": lambda: [point.measures for point in macom.sweep(model, {"load": LOADS}).points],
        "sweep, jobs=1": lambda: [p.measures for p in macom.sweep(model, {"load": LOADS}, jobs=1).points],
    }
    seconds, figures = {name: [] for name in ways}, {}
    for _ in range(ROUNDS):
        for name, way in ways.items():
            began = time.perf_counter()
            figures[name] = np.array([list(measures.values()) for measures in way()])
            seconds[name].append(time.perf_counter() - began)
    separate = next(iter(ways))
    print_head("", f"median of {ROUNDS}", "share", "least to most", "largest relative difference")
    for name in ways:
        shares = np.divide(seconds[name], seconds[separate])
        difference = np.abs(figures[name] / figures[separate] - 1).max()
        spread = f"{shares.min():.2f} to {shares.max():.2f}"
        print_row(
            name,
            f"{statistics.median(seconds[name]):.2f} s",
            f"{np.median(shares):.2f}",
            spread,
            f"{difference:.0e}",
        )
    print_machine()


if __name__ == "__main__":
    main()
