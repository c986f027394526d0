"""Runs a measurement in a process of its own, so that it can be capped and its memory read."""

import multiprocessing
import os
import platform
import resource
import sys
import time
import urllib.request
from pathlib import Path

LARGE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "large"


def peak_gib():
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def fastest(run, seconds=3.0, most=5):
    """The quickest of a few runs, each of which returns a dict with its "total" time."""
    began, runs = time.perf_counter(), [run()]
    while len(runs) < most and time.perf_counter() - began < seconds:
        runs.append(run())
    return min(runs, key=lambda found: found["total"])


def _child(pipe, work, arguments):
    work(pipe.send, *arguments)


def apart(work, *arguments, cap=None):
    """The merged dicts that `work(report, *arguments)` reports. It is stopped `cap` seconds after one."""
    context = multiprocessing.get_context("spawn")
    mine, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(theirs, work, arguments))
    process.start()
    theirs.close()
    found = {}
    try:
        while mine.poll(cap if found else None):
            found |= mine.recv()
        process.kill()
    except EOFError:
        process.join()
        if process.exitcode:
            raise SystemExit(f"{work.__name__}{arguments} failed with exit code {process.exitcode}") from None
    process.join()
    return found


def run_macom(report, name, parameters=None):
    """Build, solve and take every figure of a large test model, with the kernels compiled beforehand."""
    import macom

    model = macom.load(LARGE / f"{name}.macom")
    small = {key: 1 if key == "k" else 4 for key in model.parameters}
    macom.solve(model, parameters=small, method="multilevel")

    def once():
        began = time.perf_counter()
        result = macom.solve(model, parameters=parameters)
        total = time.perf_counter() - began
        tandem = name.startswith("qvbs")
        return {
            "total": total,
            "states": result.states,
            "build": result.solver.build_seconds,
            "solve": result.solver.solve_seconds,
            "cycles": result.solver.iterations,
            "value": result.elements["second"].figures["utilisation"] if tandem else result.measures["m1"],
            "memory": peak_gib(),
        }

    first = once()
    best = min(first, fastest(once), key=lambda found: found["total"]) if first["total"] < 20 else first
    report(best | {"memory": first["memory"]})


def line_solver():
    """LINE's package, silent. Some of its solvers download what they lack, which is forbidden here."""

    def refuse(*_arguments, **_named):
        raise OSError("The benchmark downloads nothing.")

    urllib.request.urlopen = urllib.request.urlretrieve = refuse
    import line_solver as line

    line.GlobalConstants.set_verbose(line.VerboseLevel.SILENT)
    return line


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells):
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))


def print_machine():
    print(f"\n{platform.machine()}, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
