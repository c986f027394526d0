"""The time for ten times the states: `python benchmarks/growth.py [MOST_STATES]`. The largest needs 16 GiB.

A shared machine's speed drifts. So each solve pauses now and then, for a whole solve of the size before it.
"""

import math
import statistics
import sys
import time
from itertools import pairwise

from measuring import LARGE, print_head, print_machine, print_row
from scaling import FAMILIES

import macom
from macom.runtime.progress import silent


def seconds(model, parameters, progress=silent):
    began = time.perf_counter()
    macom.solve(model, parameters, "multilevel", progress=progress)
    return time.perf_counter() - began


def beside(model, smaller, larger):
    """The time of the larger without its pauses, and the mean time of the smaller."""
    pauses, due = [], 0.0

    def pause(doing, _share):
        nonlocal due
        if doing.startswith("Solving") and time.perf_counter() > due:  # at other times threads work ahead
            pauses.append(seconds(model, smaller))
            due = time.perf_counter() + 2 * pauses[-1]

    return seconds(model, larger, pause) - sum(pauses), statistics.mean(pauses)


def main(most=1e8):
    print_head("model", "seconds", "the size before, s", "time for 10 × the states")
    for name, (parameter, sizes) in FAMILIES.items():
        model = macom.load(LARGE / f"{name}.macom")
        for size in list(sizes)[:2]:
            seconds(model, {parameter: size})  # compiles the kernels, if need be
        for smaller, larger in pairwise(size for size, states in sizes.items() if states <= most):
            own, before = beside(model, {parameter: smaller}, {parameter: larger})
            growth = (own / before) ** (1 / math.log10(sizes[larger] / sizes[smaller]))
            title = f"{name.rsplit('-', 1)[0]}, {parameter} = {larger}"
            print_row(title, f"{own:.2f}", f"{before:.2f}", f"{growth:.1f} ×")
    print_machine()


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
