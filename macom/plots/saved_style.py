"""Which of a model's saved styles belongs to a plot, and the model with another one.

A style belongs to what is shown, so that the title of one station's plot never stands over another's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from macom.analysis.studies.preparing import measure_name
from macom.modelworld.editing.edits import changed
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.network.units import measure_units
from macom.modelworld.studies import SensitivityStudy, Study
from macom.modelworld.styles import PlotStyle, ResultPlot, StudyPlot
from macom.plots.charts import PLAIN, Chart, HeatMap, LineChart

VIEWS = frozenset({"log", "by_class", "quantiles", "until", "levels", "rates"})
"""The options that show the same thing in another way. They are saved with a style, and do not select it."""


def saved_plot(
    model: Model, kind: str, values: Mapping[str, Any], defaults: Mapping[str, Any]
) -> ResultPlot | None:
    """The model's plot of the same thing as these options show."""
    asked = {**defaults, **values}
    for plot in model.plots:
        own = {**defaults, **plot.options}
        if plot.kind == kind and all(own.get(name) == asked.get(name) for name in {*own, *asked} - VIEWS):
            return plot
    return None


def with_plot(model: Model, old: ResultPlot | None, new: ResultPlot) -> Model:
    """A plot is kept as long as it has a style."""
    plots = [*model.plots, new] if old is None else [new if own is old else own for own in model.plots]
    return changed(model, plots=[own for own in plots if own is not new or own.style != PLAIN])


def _in_style(chart: Chart, plot: ResultPlot | StudyPlot | None, model: Model, names: Sequence[str]) -> Chart:
    """With the unit of these measures, if they share one. An axis of time has a label that begins so."""
    timed = isinstance(chart, LineChart) and chart.x_label.split()[:1] == ["Time"] and not chart.x_ticks
    x_unit = model.time_unit.strip() * (timed and chart.x_label not in model.parameters)
    known = measure_units(model, *names)
    units = {known.get(name, "") for name in names}
    unit = units.pop() if len(units) == 1 else ""
    return replace(chart, style=plot.style if plot else PLAIN, x_unit=x_unit, unit=unit)


def dressed(chart: Chart, plot: ResultPlot | None, model: Model) -> Chart:
    """A result's chart in its style, with its units."""
    return _in_style(chart, plot, model, [name for name in chart.legend_names() if name == chart.y_label])


def _subject(model: Model, study: Study, names: Sequence[str], chart: Chart) -> StudyPlot:
    """What a study's chart shows. As expressions, its measures follow when something is renamed."""
    if isinstance(study, SensitivityStudy):
        return StudyPlot(measures=[study.measure])
    measures = [name if model.measures.get(name, name) == name else quoted(name) for name in names]
    across = chart.x_label if chart.x_label in model.parameters else None
    return StudyPlot(measures=measures, parameter=across, heat_map=isinstance(chart, HeatMap))


def _of_study(model: Model, study: Study, names: Sequence[str], chart: Chart) -> StudyPlot | None:
    def named(plot: StudyPlot) -> list[str]:
        return [measure_name(model, text) for text in plot.measures]

    shown = _subject(model, study, names, chart)
    fitting = [
        own
        for own in study.plots
        if named(own) in ([], named(shown))
        and own.parameter in (None, shown.parameter)
        and own.heat_map == shown.heat_map
    ]
    return max(fitting, key=lambda own: len(own.measures), default=None)


def dressed_for_study(chart: Chart, model: Model, study: Study, names: Sequence[str]) -> Chart:
    """A study's chart of these measures in its style, with its units."""
    return _in_style(chart, _of_study(model, study, names, chart), model, names)


def study_plots_with(
    model: Model, study: Study, names: Sequence[str], chart: Chart, style: PlotStyle
) -> list[StudyPlot]:
    """The study's plots, with this style for the chart of these measures."""
    old = _of_study(model, study, names, chart)
    new = changed(_subject(model, study, names, chart), style=style)
    return [own for own in study.plots if own is not old] + [new] * (style != PLAIN)


def overridden(style: PlotStyle, given: PlotStyle | Mapping[str, Any] | None) -> PlotStyle:
    """The style with the fields that a caller has named. Raises ValueError."""
    fields = given.model_dump(exclude_unset=True) if isinstance(given, PlotStyle) else dict(given or {})
    return PlotStyle.model_validate(style.model_dump() | fields) if fields else style
