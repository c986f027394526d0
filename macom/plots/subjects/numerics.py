"""Plots of the solving itself: convergence, and the shape of the generator."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from macom.analysis.settings import SIMULATION
from macom.plots.charts import HeatMap, LineChart, Series
from macom.plots.options import NoSuchPlot

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_CELLS = 200
_ROWS_AT_ONCE = 1 << 18


def residual_chart(title: str, histories: Mapping[str, Sequence[float]], log_x: bool = False) -> LineChart:
    """The residual after each iteration, for one or several methods."""
    series = tuple(
        Series(name, np.arange(1, len(each) + 1), np.array(each), "marked" if len(each) <= 40 else "line")
        for name, each in histories.items()
    )
    return LineChart(
        title=title, x_label="Iteration", y_label="Residual", log=True, log_x=log_x, series=series
    )


def convergence(result: "Result") -> LineChart:
    report = result.solver
    if report.method == SIMULATION:
        raise NoSuchPlot(f"This result was simulated, so there are no iterations to show. {report.reason}")
    if len(report.history) < 2:
        raise NoSuchPlot(
            f"The method {report.method} gave the answer directly, so there are no iterations to show. "
            "Choose an iterative method, such as sor, in the solver settings."
        )
    return residual_chart("Convergence of the solver", {report.method: report.history})


def sparsity(result: "Result") -> HeatMap:
    if result.solver.method == SIMULATION:
        raise NoSuchPlot(f"This result was simulated, so it has no generator to show. {result.solver.reason}")
    generator = result.generator()
    states = generator.shape[0]
    block = -(-states // _MOST_CELLS)
    cells = -(-states // block)
    counts = np.zeros(cells * cells)
    for first in range(0, states, _ROWS_AT_ONCE):
        starts = generator.indptr[first : first + _ROWS_AT_ONCE + 1]
        rows = np.repeat(np.arange(first, first + len(starts) - 1) // block, np.diff(starts))
        entries = slice(starts[0], starts[-1])
        places = rows * cells + generator.indices[entries] // block
        counts += np.bincount(places[generator.data[entries] != 0], minlength=len(counts))
    note = f"{states:,} states, {int(counts.sum()):,} nonzero entries with the diagonal."
    if result.states is None:
        note = f"The chain is infinite. These are its first {note}"
    if block > 1:
        note += f" A cell is filled if any of its {block:,} × {block:,} entries is nonzero."
    firsts = block * np.arange(cells) + 1
    return HeatMap(
        title="Sparsity pattern of the generator",
        x_label="To state",
        y_label="From state",
        value_label="Nonzero entries",
        x=firsts,
        y=firsts,
        values=np.where(counts > 0, counts, np.nan).reshape(cells, cells),
        pattern=True,
        notes=(note,),
    )
