"""`macom solve` on small models, start to finish, beside a Python that only imports numba."""

import subprocess
import sys
import time

from measuring import LARGE, fastest, print_head, print_machine, print_row


def seconds(*arguments):
    def once():
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return {"total": time.perf_counter() - began}

    once()  # compiles the kernels, if need be
    return fastest(once)["total"]


def main():
    floor = seconds("-c", "import numba")
    print_head("model", "macom solve, s", "import numba, s", "ratio")
    for name in ("core/mmck", "core/mutual-overflow", "waiting/erlang-a", "unbounded/erlang-c"):
        ours = seconds("-m", "macom", "solve", LARGE.parent / f"{name}.macom")
        print_row(name.partition("/")[2], f"{ours:.2f}", f"{floor:.2f}", f"{ours / floor:.1f}")
    print_machine()


if __name__ == "__main__":
    main()
