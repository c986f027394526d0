"""Time and memory against size: `python benchmarks/scaling.py [MOST_STATES]`. The largest needs 14 GiB."""

import math
import sys

from measuring import apart, compile_kernels, memory_speed, print_head, print_machine, print_row, run_macom

FAMILIES = {
    "three-in-line-99": ("c", {45: 97_336, 99: 1e6, 214: 9.9e6, 463: 99.9e6}),
    "overflow-cell-2": ("k", {2: 377_775, 4: 5.4e6, 6: 26.6e6}),
}


def main(most=1e8):
    compile_kernels()
    speed = memory_speed()
    memory = "GiB", "bytes a state", "estimated"
    print_head(
        "model",
        "states",
        "seconds",
        "cycles",
        "cores",
        "time for 10 × the states",
        *memory,
        "share of the memory's speed",
    )
    for name, (parameter, sizes) in FAMILIES.items():
        last = None
        for size in (size for size, states in sizes.items() if states <= most):
            run, growth = apart(run_macom, name, {parameter: size}), "–"
            if last:
                decades = math.log10(run["states"] / last["states"])
                growth = f"{(run['total'] / last['total']) ** (1 / decades):.1f} ×"
            print_row(
                f"{name.rsplit('-', 1)[0]}, {parameter} = {size}",
                *(
                    f"{run['states']:,}",
                    f"{run['total']:.2f}",
                    str(run["cycles"]),
                    f"{run['cores']:.1f}",
                    growth,
                ),
                *(f"{run['memory']:.2f}", f"{run['bytes']:.0f}", f"{run['estimate']:.0f}"),
                f"{run['read'] / speed / run['total']:.0%}",
            )
            last = run
    print(f"\nThe memory is read at {speed / 1e9:.0f} GB/s.")
    print_machine()


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
