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


def _read_an_array(report):
    import numpy as np

    from macom.runtime.threads import side_by_side, thread_count

    parts = [(part,) for part in np.array_split(np.ones(2**27, np.int64), thread_count())]

    def once():
        began = time.perf_counter()
        side_by_side(np.max, parts)
        return {"total": time.perf_counter() - began}

    report(fastest(once))


def memory_speed():
    """The bytes a second that all cores together read from an array far larger than the caches."""
    return 2**30 / apart(_read_an_array)["total"]


def _bytes_read(result):
    """What the multilevel cycles read, if nothing stayed in a cache from one pass to the next."""
    from macom.solver.chains.graph import exits_and_reach
    from macom.solver.multilevel.stencil import stencil_of
    from macom.solver.multilevel.stencil_level import Level, StencilLevel

    solution = result._solution
    rates, plan = solution.chain.rates, solution.steady.setup.kept["plan"]
    stored = rates.rows[1].nbytes + (0 if hasattr(rates.rows, "codes") else rates.data.nbytes)
    if stencil := stencil_of(rates, exits_and_reach(rates)[1], lambda: None):
        each = 2 * StencilLevel.sweeps * (24 * rates.n + stencil.codes.nbytes)
    else:  # a pass prepares the sweeps, and each reads half of the transitions
        each = (24 + 2 * Level.sweeps * 32) * rates.n + (Level.sweeps + 0.5) * stored
    each += (16 + 12 + 68) * rates.n + stored + rates.count  # restriction, correction and mixing
    repeats = 1
    for merged, visits in zip(plan.merges, plan.visits, strict=True):
        repeats *= visits
        states, entries = len(merged.splits), len(merged.indices)
        each += repeats * ((24 + 2 * 32 + 16 + 12 + 24) * states + (18 + 21) * entries)
    return each * result.solver.iterations


def fastest(run, seconds=8.0, most=250):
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
    """Build the whole chain of a large test model, solve it and take every figure."""
    import macom
    from macom.compiler.bounds.size import estimate_size

    model = macom.load(LARGE / f"{name}.macom")
    macom.solve(model, dict.fromkeys(model.parameters, 1 if "k" in model.parameters else 4), "multilevel")
    idle = peak_gib()

    def once():
        began, used = time.perf_counter(), time.process_time()
        result = macom.solve(model, parameters, "multilevel")
        total = time.perf_counter() - began
        tandem = name.startswith("qvbs")
        memory = peak_gib()
        return {
            "total": total,
            "cores": (time.process_time() - used) / total,
            "states": result.states,
            "build": result.solver.build_seconds,
            "solve": result.solver.solve_seconds,
            "cycles": result.solver.iterations,
            "value": result.elements["second"].figures["utilisation"] if tandem else result.measures["m1"],
            "memory": memory,
            "bytes": (memory - idle) * 2**30 / result.states,
            "estimate": estimate_size(result._solution.chain.layout.bounds).memory / result.states,
            "read": _bytes_read(result),
        }

    first = once()
    best = min(first, fastest(once), key=lambda found: found["total"]) if first["total"] < 20 else first
    report(best | {key: first[key] for key in ("memory", "bytes")})


def compile_kernels():
    """In a process of its own, as compiling takes memory too."""
    apart(run_macom, "overflow-cell-2")
    apart(run_macom, "qvbs-tandem-127")
    apart(run_macom, "mmpp-ph-10-100")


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
