"""What-if studies that are saved with a model. Only the question is saved, never its answer."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt

from macom.modelworld.base import Part, Value
from macom.modelworld.styles import StudyPlot


class Axis(Part):
    """The values of one parameter: those in `values`, or `count` of them from `start` to `stop`.

    They are evenly spaced, or with `log` in a constant ratio.
    """

    parameter: str
    values: list[Value] = []
    start: Value | None = None
    stop: Value | None = None
    count: StrictInt | None = None
    log: StrictBool = False


class SweepStudy(Part):
    """Solves every combination of the values in `vary`, for `measures` or else the model's own.

    `plot` is the one measure to show. `log` and `heat_map` are chosen to suit the figures if left out.
    """

    kind: Literal["sweep"] = "sweep"
    title: str = ""
    vary: list[Axis]
    measures: list[str] = []
    plot: str | None = None
    log: StrictBool | None = None
    heat_map: StrictBool | None = None
    plots: list[StudyPlot] = []


class SizingStudy(Part):
    """Finds the smallest or `largest` value of a parameter, from `low` to `high`, that meets a goal.

    If `whole` is left out, whole numbers are tried when both ends are written so.
    """

    kind: Literal["sizing"] = "sizing"
    title: str = ""
    parameter: str
    low: Value
    high: Value
    goal: str
    largest: StrictBool = False
    whole: StrictBool | None = None
    plots: list[StudyPlot] = []


class Range(Part):
    """The values of a parameter from `low` to `high`. `whole` is as in a sizing."""

    parameter: str
    low: Value
    high: Value
    whole: StrictBool | None = None


class OptimisationStudy(Part):
    """Finds where in the ranges of `vary` the objective is least, or greatest, and any goal is met.

    `max_points` is the most that are solved. If it is left out, it depends on what they cost.
    """

    kind: Literal["optimisation"] = "optimisation"
    title: str = ""
    objective: str
    maximise: StrictBool = False
    vary: list[Range]
    goal: str = ""
    max_points: StrictInt | None = None
    plots: list[StudyPlot] = []


class SensitivityStudy(Part):
    """Finds the elasticity of a measure to each real-valued parameter."""

    kind: Literal["sensitivity"] = "sensitivity"
    title: str = ""
    measure: str
    plots: list[StudyPlot] = []


Study = Annotated[
    SweepStudy | SizingStudy | OptimisationStudy | SensitivityStudy, Field(discriminator="kind")
]


def title_of(study: Study) -> str:
    """The study's title, or else one made from what it asks."""
    if study.title:
        return study.title
    if isinstance(study, SweepStudy):
        return "Sweep of " + " and ".join(axis.parameter for axis in study.vary)
    if isinstance(study, SizingStudy):
        return f"{'Largest' if study.largest else 'Smallest'} {study.parameter}"
    if isinstance(study, OptimisationStudy):
        return f"{'Greatest' if study.maximise else 'Least'} {study.objective}"
    return f"Sensitivity of {study.measure}"
