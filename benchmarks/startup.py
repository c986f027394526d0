"""`macom solve` on small models, start to finish, beside a Python that only imports numba."""

import os
import subprocess
import sys
import tempfile
import time

from measuring import LARGE, fastest, print_head, print_machine, print_row


def seconds(folder, *arguments):
    """The first run and the best of the later ones. Kernels are kept in the folder."""
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    variables |= {"NUMBA_CACHE_DIR": folder}

    def once():
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=variables)
        return {"total": time.perf_counter() - began}

    return once()["total"], fastest(once)["total"]


def main():
    print_head("model", "first solve, s", "later, s", "import numba, s", "ratio")
    for name in ("core/mmck", "core/mutual-overflow", "waiting/erlang-a", "unbounded/erlang-c"):
        with tempfile.TemporaryDirectory() as folder:
            first, later = seconds(folder, "-m", "macom", "solve", LARGE.parent / f"{name}.macom")
            floor = seconds(folder, "-c", "import numba")[1]
        print_row(
            name.partition("/")[2], f"{first:.1f}", f"{later:.2f}", f"{floor:.2f}", f"{later / floor:.1f}"
        )
    print_machine()


if __name__ == "__main__":
    main()
