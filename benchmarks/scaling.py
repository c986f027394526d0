"""Time and memory against size on the overflow cell: `python benchmarks/scaling.py [LARGEST_K]`."""

import math
import sys

from measuring import apart, print_head, print_machine, print_row, run_macom


def main(largest=5):
    print_head(
        "k", "states", "seconds", "cycles", "GiB", "time for 10 × the states", "memory for 10 × the states"
    )
    last = None
    for k in range(1, largest + 1):
        run = apart(run_macom, "overflow-cell-2", {"k": k})
        growth = ["–", "–"]
        if last:
            decades = math.log10(run["states"] / last["states"])
            growth = [f"{(run[cost] / last[cost]) ** (1 / decades):.1f} ×" for cost in ("total", "memory")]
        sizes = f"{run['states']:,}", f"{run['total']:.2f}", str(run["cycles"]), f"{run['memory']:.2f}"
        print_row(str(k), *sizes, *growth)
        last = run
    print_machine()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
