"""What a report needs computed: its plots and studies. Nothing here imports Qt."""

import copy
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from macom.analysis.studies.findings import Findings, Means
from macom.analysis.studies.interface import planned
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import Study, title_of
from macom.plots.charts import Chart
from macom.plots.kinds import KINDS, chart_or_reason
from macom.plots.subjects.studies import study_charts
from macom.plots.summary import summary_charts
from macom.runtime.errors import NotSolved
from macom.runtime.progress import COMPILING, Progress

if TYPE_CHECKING:
    from macom.analysis.result import Result

FORMATS = {".pdf": "PDF document", ".html": "Web page"}
SECONDS_FOR_A_PLOT = 6.0


@dataclass(frozen=True)
class Picture:
    """A plot as SVG for a web page, or as PNG for pages. Its size is in points."""

    title: str
    data: bytes
    width: float
    height: float


@dataclass(frozen=True)
class StudyPart:
    """A study has no findings if it was not run, or could not start."""

    study: Study
    findings: Findings | None = None
    pictures: Sequence[Picture] = ()
    failure: str = ""


@dataclass(frozen=True)
class Contents:
    """`slow` has the titles of plots that were given up."""

    model: Model
    result: "Result"
    pictures: Sequence[Picture]
    slow: Sequence[str]
    studies: Sequence[StudyPart] = field(default_factory=list)


class _TooSlow(BaseException):
    pass


def _picture(chart: Chart, suffix: str) -> Picture:
    from macom.plots.export import figure_of, picture, size_of

    if (
        chart.style.title == ""
    ):  # it is left to a paper's caption, but here nothing else tells the plots apart
        chart = replace(chart, style=changed(chart.style, title=None))
    data = picture(figure_of([chart]), "svg" if suffix == ".html" else "png")
    return Picture(chart.style.title or chart.title, data, *size_of(chart))


def _impatient(progress: Progress) -> Progress:
    end = time.process_time() + SECONDS_FOR_A_PLOT

    def report(doing: str, share: float | None) -> None:
        nonlocal end
        end = math.inf if doing == COMPILING else end
        if time.process_time() > end:
            raise _TooSlow
        progress(doing, share)

    return report


def _charts(result: "Result", progress: Progress, slow: list[str]) -> Iterator[Chart]:
    """The saved and the main plots, and then one of each further kind that can be had quickly."""
    with result.reporting_to(progress):
        main = summary_charts(result)
    yield from main
    titles, saved = {chart.title for chart in main}, {plot.kind for plot in result._model.plots}
    for name, kind in KINDS.items():
        if (result._counts()["states"] or math.inf) <= kind.reported_up_to and name not in saved:
            try:
                with result.reporting_to(_impatient(progress)):
                    chart = chart_or_reason(result, name, {})
            except _TooSlow:
                slow.append(kind.title)
                continue
            if not isinstance(chart, str) and chart.title not in titles:
                yield chart


def result_contents(result: "Result", model: Model, suffix: str, progress: Progress) -> Contents:
    """`model` is the one that was solved, with its drawing, words and styles."""
    result._model, slow, pictures = model, list[str](), []
    for chart in _charts(result, progress, slow):
        progress("Drawing the plots", None)
        pictures.append(_picture(chart, suffix))
    return Contents(model, result, pictures, slow)


def study_part(
    model: Model, study: Study, found: Findings | None, suffix: str, means: Means, **settings: Any
) -> StudyPart:
    """The study is run, unless it has been. One that fails does not cost the report."""
    failure = ""
    if found is None:
        try:
            found = planned(model, study, **settings)
            found.run(means)
        except (ModelError, NotSolved) as error:
            failure = str(error)
    if found is None or not found.points:
        return StudyPart(study, failure=failure)
    found = copy.copy(found)
    found.title, found.study = title_of(study), study
    found.model = changed(found.model, time_unit=model.time_unit)
    means.progress("Drawing the plots", None)
    charts = study_charts(found) if any(not point.cause for point in found.points) else []
    return StudyPart(study, found, [_picture(chart, suffix) for chart in charts], failure)
