"""From results to figures, for the editor, the command line and notebooks alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from macom.analysis.result import Result
    from macom.analysis.studies.findings import Findings
    from macom.modelworld.styles import PlotStyle

__all__ = ["plot"]


def plot(
    result: "Result | Findings",
    kind: str = "congestion",
    *,
    style: "PlotStyle | Mapping[str, Any] | None" = None,
    **options: Any,
) -> "Figure":
    """One plot of a result, as a matplotlib figure that shows itself in a notebook.

    The kinds are congestion, population, modes, intervals, waiting, sojourn, response, transient,
    first_passage, joint, diagram, convergence and sparsity. A study has one kind, with the options
    `measures`, `log` and `heat_map`. The style is the one that the model has saved for the plot, but for the
    fields in `style`.

    Raises ValueError if the result has no such plot, or the plot no such option.
    """
    from dataclasses import replace

    from macom.analysis.result import Result
    from macom.plots.export import figure_of
    from macom.plots.kinds import chart_of
    from macom.plots.saved_style import overridden

    if not isinstance(result, Result):
        from macom.plots.subjects.studies import study_charts

        if kind != "congestion":
            raise ValueError(f"A study has only one kind of plot. To choose, write measures={kind!r}.")
        charts = study_charts(result, **options)
    else:
        charts = [chart_of(result, kind, options)]
    return figure_of([replace(chart, style=overridden(chart.style, style)) for chart in charts])
