"""The comparisons of methods in three papers, repeated. Usage: python methods_in_the_papers.py [OUT.png]

Prints Table IV of Krieger, Müller-Clostermann and Sczittnick (1990) and Tables 5.1 and 5.2 of Radev, Denchev
and Rashkova (2005), and draws Figure 3 of the ITC 12 paper on circuit-switched networks (1988).
"""

import itertools
import sys
from pathlib import Path

from matplotlib.figure import Figure

import macom

HERE = Path(__file__).parent
ACCURACY = 1e-6


def sweeps(run):
    """The iterations until the residual is below 1e-6, which is near the papers' rules for stopping."""
    return next((k for k, residual in enumerate(run.history, start=1) if residual < ACCURACY), None)


def table_iv():
    """The runs on the loss system with mutual overflow, by label."""
    model = macom.load(HERE / "mutual-overflow.macom")
    rows = [(["sor", "iad"], [1.0, 1.2, 1.3, 1.4, None]), (["jor", "iad-jor", "jacobi", "gth", "lu"], [0.9])]
    comparisons = [
        macom.compare(model, None, methods, omegas=omegas, tolerance=ACCURACY) for methods, omegas in rows
    ]
    return {run.label: run for comparison in comparisons for run in comparison.runs}


def figure_3(omegas=(1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.65, 1.7, 1.75, 1.8)):
    """For each method, the iterations on the overflow cell by ω."""
    model = macom.load(HERE / "overflow-cell.macom")
    methods = ["sor", "takahashi"]
    runs = macom.compare(model, None, methods, omegas=omegas, tolerance=ACCURACY, max_iterations=1000).runs
    return {method: {run.omega: sweeps(run) for run in runs if run.method == method} for method in methods}


def state_probabilities(file, stations, customers, method, **settings):
    """The probability of each way to spread the customers of a closed network over three stations."""
    result = macom.solve(macom.load(HERE / file), method=method, **settings)
    joint = result.joint(*stations)
    places = itertools.product(range(customers + 1), repeat=2)
    return {(i, j, customers - i - j): joint[i, j] for i, j in places if i + j <= customers}


def table_5_1(method="lu"):
    return state_probabilities("closed-cycle.macom", ("node_1", "node_2"), 4, method)


def table_5_2(method):
    return state_probabilities("central-server.macom", ("processor", "disk_1"), 2, method, tolerance=ACCURACY)


def main(path="itc12_figure_3.png"):
    print(f"Table IV\n{'':18}{'residual 1e-6':>14}{'error 1e-6':>12}{'ms':>7}")
    for label, run in table_iv().items():
        print(f"{label:18}", end="")
        print(run.failure or f"{sweeps(run) or '-':>14}{run.iterations or '-':>12}{1000 * run.seconds:7.0f}")

    print("\nTable 5.1: Gaussian elimination")
    for state, probability in table_5_1().items():
        print(state, f"{probability:.9f}")
    print("\nTable 5.2: exact, and the errors of power and jor")
    power, jor = table_5_2("power"), table_5_2("jor")
    for state, exact in table_5_2("gth").items():
        print(state, f"{exact:.10f} {power[state] - exact:9.1e} {jor[state] - exact:9.1e}")

    print("\nFigure 3: iterations by ω")
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for method, counts in figure_3().items():
        print(f"{method:10}", *(f"{omega:g}: {count or '-'}," for omega, count in counts.items()))
        axes.plot(
            list(counts), [count or float("nan") for count in counts.values()], marker="o", label=method
        )
    axes.set(xlabel="Relaxation ω", ylabel="Iterations to a residual of 1e-6", title="Overflow cell")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    main(*sys.argv[1:2])
