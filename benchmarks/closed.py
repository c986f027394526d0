"""A closed network of 1,000 users and thirteen stations, beside LINE's approximate and exact mean values.

With --exact it also runs LINE's exact mean value analysis, which takes a good while.
"""

import json
import sys
import time
from pathlib import Path

from measuring import apart, fastest, line_solver, print_head, print_machine, print_row

MODEL = Path(__file__).resolve().parents[1] / "tests" / "cases" / "structure" / "closed-1000-users.macom"
ELEMENTS = json.loads(MODEL.read_text())["elements"]
THROUGHPUT = json.loads(MODEL.with_suffix(".expected.json").read_text())["measures"]["m1"]["value"]


def timed(solve):
    """In processor time: both solvers use one core, and other work on the machine then matters little."""

    def once():
        began = time.process_time()
        throughput, number = solve()
        return {"total": time.process_time() - began, "throughput": throughput, "number": number}

    return fastest(once, seconds=30, most=5)  # the first run includes the imports


def run_macom(report):
    """The whole of `macom.solve`, with every distribution."""
    import macom

    model = macom.load(MODEL)

    def solve():
        result = macom.solve(model)
        return result.value("think.throughput"), result.value("s11.mean_number")

    report(timed(solve))


def run_line(report, method):
    """Its solver alone, on a network that is built anew so that nothing is remembered."""
    line = line_solver()

    def network():
        model, nodes = line.Network("users"), []
        for name, element in ELEMENTS.items():
            if element["servers"] == "inf":
                nodes.append(line.Delay(model, name))
            else:
                nodes.append(line.Queue(model, name, line.SchedStrategy.FCFS))
                nodes[-1].set_number_of_servers(element["servers"])
        users = line.ClosedClass(model, "users", ELEMENTS["think"]["initial"], nodes[0])
        for node, element in zip(nodes, ELEMENTS.values(), strict=True):
            node.set_service(users, line.Exp(1 / element["service"]["mean"]))
        model.link(line.Network.serial_routing(*nodes))
        return model

    models = [network() for _ in range(5)]

    def solve():
        solver = line.SolverMVA(models.pop(), method=method)
        return float(solver.getAvgTput().ravel()[0]), float(solver.getAvgQLen().ravel()[-1])

    report(timed(solve))


def main():
    runs = {"MACOM": (run_macom,), "LINE, by default": (run_line, "default")}
    runs |= {"LINE, exact": (run_line, "exact")} if "--exact" in sys.argv else {}
    found = {name: apart(*run) for name, run in runs.items()}
    print_head(
        "solver", "seconds", "times MACOM's", "error of the throughput", "mean number at the last station"
    )
    for name, own in found.items():
        ratio, error = own["total"] / found["MACOM"]["total"], abs(own["throughput"] / THROUGHPUT - 1)
        print_row(name, f"{own['total']:.3f}", f"{ratio:.1f}", f"{error:.0e}", f"{own['number']:.4f}")
    print_machine()


if __name__ == "__main__":
    main()
