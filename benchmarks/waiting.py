"""A 200-point waiting-time curve beside the steady state that it starts from."""

import time

from measuring import LARGE, print_head, print_machine, print_row

import macom


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def main():
    print_head("model", "states", "steady state, s", "curve, s", "ratio")
    for name in ("mmpp-ph-10-100", "mmpp-ph-20-200"):
        model = macom.load(LARGE / f"{name}.macom")
        macom.solve(model, {"n": 10}, "multilevel").waiting_time("q")
        result, steady = timed(macom.solve, model)
        _, curve = timed(result.waiting_time, "q")
        print_row(name, f"{result.states:,}", f"{steady:.2f}", f"{curve:.2f}", f"{curve / steady:.2f}")
    print_machine()


if __name__ == "__main__":
    main()
