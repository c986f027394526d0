"""Set MACOM up if need be, and run its tests. Arguments are those of pytest."""

import os
import sys

import environment

if __name__ == "__main__":
    environment.prepare(tests=True)
    environment.provide_qt_libraries(os.environ.setdefault("QT_QPA_PLATFORM", "offscreen"))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.chdir(environment.ROOT)
    everything = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
    environment.run("-m", "pytest", *(sys.argv[1:] or everything))
