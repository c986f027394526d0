"""From results to figures, for the editor, the command line and notebooks alike."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from macom.analysis.result import Result

__all__ = ["plot"]


def plot(result: "Result", kind: str = "congestion", **options: Any) -> "Figure":
    """One plot of a result, as a matplotlib figure that shows itself in a notebook.

    The kinds are congestion, population, waiting, sojourn, transient, joint, convergence and sparsity.
    Raises ValueError if the result has no such plot, or the plot no such option.
    """
    from macom.plots.export import figure_of
    from macom.plots.kinds import chart_of

    return figure_of([chart_of(result, kind, options)])
