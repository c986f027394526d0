"""Time and memory against size: `python benchmarks/scaling.py [MOST_STATES]`. The largest needs 13 GiB."""

import sys

from measuring import apart, compile_kernels, memory_speed, print_head, print_machine, print_row, run_macom

FAMILIES = {
    "three-in-line-99": ("c", {45: 97_336, 99: 1_000_000, 214: 9_938_375, 463: 99_897_344}),
    "overflow-cell-2": ("k", {2: 377_775, 4: 5_435_325, 6: 26_533_675}),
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
        *memory,
        "share of the memory's speed",
    )
    for name, (parameter, sizes) in FAMILIES.items():
        for size in (size for size, states in sizes.items() if states <= most):
            run = apart(run_macom, name, {parameter: size})
            print_row(
                f"{name.rsplit('-', 1)[0]}, {parameter} = {size}",
                *(f"{run['states']:,}", f"{run['total']:.2f}", str(run["cycles"]), f"{run['cores']:.1f}"),
                *(f"{run['memory']:.2f}", f"{run['bytes']:.0f}", f"{run['estimate']:.0f}"),
                f"{run['read'] / speed / run['total']:.0%}",
            )
    print(f"\nThe memory is read at {speed / 1e9:.0f} GB/s.")
    print_machine()


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
