"""The table and the charts of several methods' runs on one model."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from macom.gui.results.tabulating.tables import Cell, Table
from macom.plots.charts import BarChart, Bars, Chart, LineChart, Series
from macom.plots.subjects.numerics import residual_chart

if TYPE_CHECKING:
    from macom.analysis.compare import Run

_COLUMNS = {
    "ω": "The relaxation factor: as given, or as the method found it",
    "Iterations": "Steps until the error estimate met the tolerance",
    "Seconds": "Time to solve, without building the chain",
    "Residual": "How far the balance equations are from holding",
    "Error estimate": "The method's own estimate of the relative error",
    "Difference": "The largest relative difference of any figure from those of the most accurate run",
    "Outcome": "Select a row to read all of it",
}


def runs_table(runs: "Sequence[Run]") -> Table:
    cells: list[list[Cell]] = []
    for run in runs:
        outcome = "failed" if run.failure else "solved" if run.used == run.method else f"by {run.used}"
        cells.append(
            [
                run.omega,
                run.iterations,
                run.seconds,
                run.residual,
                run.error_estimate,
                run.difference,
                outcome,
            ]
        )
    return Table("Method", list(_COLUMNS), [run.label for run in runs], cells, _COLUMNS, digits=3)


def _solved(runs: "Sequence[Run]") -> "list[Run]":
    return [run for run in runs if not run.failure]


def _convergence(runs: "Sequence[Run]") -> Chart | str:
    histories = {run.label: run.history for run in _solved(runs) if len(run.history) > 1}
    if not histories:
        return "No iterative method has converged."
    lengths = [len(history) for history in histories.values()]
    return residual_chart("Convergence by method", histories, log_x=max(lengths) > 20 * min(lengths))


def _seconds(runs: "Sequence[Run]") -> Chart | str:
    ranked = sorted(_solved(runs), key=lambda run: run.seconds or 0)
    if not ranked:
        return "No method has solved the model."
    seconds = np.array([run.seconds for run in ranked], dtype=float)
    log = bool(seconds[-1] > 50 * seconds[0])
    return BarChart(
        title="Time to solve" + ", on a log scale" * log,
        x_label="Seconds",
        log=log,
        categories=tuple(run.label for run in ranked),
        bars=(Bars("Seconds", seconds),),
    )


def _relaxation(runs: "Sequence[Run]") -> Chart | str:
    points: dict[str, list[tuple[float | None, int | None]]] = {}
    for run in runs:
        if run.omega_given:
            points.setdefault(run.method, []).append((run.omega, run.iterations))
    if not points:
        return "Enter several values of ω, and choose a method that takes one, such as sor."
    columns = {method: np.array(pairs, dtype=float).T for method, pairs in points.items()}
    counts = np.concatenate([iterations for _, iterations in columns.values()])
    failed = np.isnan(counts)
    return LineChart(
        title="Iterations against the relaxation factor",
        x_label="ω",
        y_label="Iterations",
        log=not failed.all() and bool(np.nanmax(counts) > 20 * np.nanmin(counts)),
        from_zero=True,
        series=tuple(
            Series(method, omega, iterations, "marked") for method, (omega, iterations) in columns.items()
        ),
        notes=("A missing point is a run that did not converge.",) * bool(failed.any()),
    )


CHARTS: "dict[str, Callable[[Sequence[Run]], Chart | str]]" = {
    "Convergence": _convergence,
    "Time": _seconds,
    "Iterations against ω": _relaxation,
}
