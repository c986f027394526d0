"""Each reduction beside the whole chain of the same model, at a size that the whole chain can still reach."""

import json
import time
from pathlib import Path

from measuring import print_head, print_machine, print_row

import macom

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases" / "structure"
CAPACITIES = {"bursty-source-split": 6, "shortest-of-many": 2, "classes-served-alike": 9}


def shrunk(name, capacity):
    data = json.loads((CASES / f"{name}.macom").read_text())
    for element in data["elements"].values():
        if element["kind"] == "station":
            element["capacity"] = capacity
    return macom.Model.model_validate(data)


def timed(model, method):
    began = time.perf_counter()
    result = macom.solve(model, method=method)
    return time.perf_counter() - began, result


def main():
    print_machine()
    print_head(
        "model", "states", "reduced to", "whole chain, s", "reduced, s", "ratio", "relative difference"
    )
    for name, capacity in CAPACITIES.items():
        model = shrunk(name, capacity)
        macom.solve(shrunk(name, 1), method="multilevel")  # compiles the kernels
        (slow, whole), (quick, reduced) = (
            timed(model, "multilevel"),
            min((timed(model, "auto") for _ in range(3)), key=lambda run: run[0]),
        )
        apart = max(abs(reduced.measures[key] / value - 1) for key, value in whole.measures.items())
        sizes = f"{whole.states:,}", f"{macom.estimate(model).states:,.0f}"
        print_row(name, *sizes, f"{slow:.2f}", f"{quick:.3f}", f"{slow / quick:.0f}", f"{apart:.0e}")


if __name__ == "__main__":
    main()
