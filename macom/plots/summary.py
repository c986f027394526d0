"""One sheet with the main plots of a result, as `macom solve --plot` writes it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from macom.analysis.timetable import usual_columns
from macom.modelworld.files.storage import FilePath
from macom.plots.charts import Chart
from macom.plots.export import save_charts
from macom.plots.kinds import chart_of, chart_or_reason
from macom.plots.options import ROOMS, has_long_run, names_of
from macom.plots.subjects.first_passage import asked_for
from macom.plots.subjects.occupancy import has_congestion
from macom.plots.subjects.response import asked_of

if TYPE_CHECKING:
    from macom.analysis.result import Result

_MOST_PLOTS, _MOST_BY_INTERVAL = 11, 6


def summary_charts(result: "Result") -> list[Chart]:
    """The plots that the model has saved, and then the main ones that are not among them."""
    plots = result._model.plots
    saved = [chart_or_reason(result, plot.kind, plot.options) for plot in plots]
    charts = {(own.title, own.y_label, own.style.title): own for own in saved if not isinstance(own, str)}
    main = [own for own in _main_charts(result) if (own.title, own.y_label, own.style.title) not in charts]
    lost = [
        f"A saved plot ({plot.kind}) is left out: {why}"
        for plot, why in zip(plots, saved, strict=True)
        if isinstance(why, str)
    ]
    first, *others = [*charts.values(), *main]
    return [replace(first, notes=(*first.notes, *lost[:3])), *others]


def _main_charts(result: "Result") -> list[Chart]:
    """The congestion if any, then the occupancy of each station, line and pool, or of the fullest few.

    The states of any modes follow, and the response times and first passages that the measures ask about.
    """
    passages = [chart_of(result, "first_passage")] if result._solution and asked_for(result) else []
    shown = usual_columns(result)[:_MOST_BY_INTERVAL] if result.intervals else []
    in_time = [chart_of(result, "intervals", {"figure": name}) for name in shown]
    if not has_long_run(result):
        return in_time + passages or [chart_of(result, "transient")]
    names = [
        name for name in names_of(result, *ROOMS, "pool") if result.elements[name].distribution is not None
    ]
    figures = {name: result.elements[name].figures for name in names}
    load = {name: own.get("mean_number") or own.get("mean_used") or 0.0 for name, own in figures.items()}
    fullest = set(sorted(names, key=lambda name: -load[name])[:_MOST_PLOTS])
    charts = [chart_of(result, "population", {"station": name}) for name in names if name in fullest]
    if has_congestion(result) or not charts:
        charts.insert(0, chart_of(result, "congestion"))
    if len(fullest) < len(names):
        note = f"The occupancy is shown for the {_MOST_PLOTS} fullest of {len(names)} elements."
        charts[0] = replace(charts[0], notes=(*charts[0].notes, note))
    modes = [chart_of(result, "modes")] if names_of(result, "mode") else []
    timed = asked_of(result) if result._solution else []
    responses = [chart_or_reason(result, "response", {"station": name}) for name in timed]
    return in_time + charts + modes + [own for own in responses if not isinstance(own, str)] + passages


def save_summary(result: "Result", path: FilePath) -> None:
    """Write the sheet as PNG, SVG or PDF. Raises ValueError for another extension, and WriteError."""
    save_charts(summary_charts(result), path)
