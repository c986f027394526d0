"""A whole model: what a `.macom` file holds."""

from typing import Literal

from pydantic import Field, StrictBool, StrictInt

from macom.modelworld.base import Part, Point, Real, Value
from macom.modelworld.elements import Element, Link
from macom.modelworld.studies import Study
from macom.modelworld.styles import ResultPlot

FORMAT_VERSION = 1
MAX_UNIT_LENGTH = 24


class CustomerClass(Part):
    """A kind of customer. At a `priority` station the larger number is served first."""

    priority: Value = 0


class Note(Part):
    """Text on the drawing."""

    text: str
    at: Point = (0.0, 0.0)


class Schedule(Part):
    """Named numbers that change from interval to interval. `durations` is one length, or one for each.

    Without `repeat`, the last values stay. `labels` name the intervals in tables and plots.
    """

    durations: Value | list[Value]
    repeat: StrictBool = False
    values: dict[str, list[Value]] = {}
    labels: list[str] = []

    @property
    def intervals(self) -> int:
        if isinstance(self.durations, list):
            return len(self.durations)
        return max(map(len, self.values.values()), default=len(self.labels))


class Remark(Part):
    """A problem that an import has left. An error keeps the model from being solved until it is removed."""

    message: str
    element: str | None = None
    severity: Literal["error", "warning"] = "warning"


class SolverSettings(Part):
    """How the model is solved, unless the caller says otherwise."""

    method: str = "auto"
    omega: Real | None = Field(default=None, gt=0, lt=2)
    tolerance: Real = Field(default=1e-8, gt=0, lt=1)
    max_states: StrictInt | None = Field(default=None, gt=0)
    max_iterations: StrictInt | None = Field(default=None, gt=0)
    or_simulate: StrictBool = False
    precision: Real = Field(default=0.01, gt=0, lt=1)
    confidence: Real = Field(default=0.95, ge=0.5, lt=1)
    seed: StrictInt = Field(default=0, ge=0)
    max_seconds: Real = Field(default=30.0, gt=0)


class Model(Part):
    """A network with its parameters and measures. Change one with `model_copy(update=...)`.

    `time_unit` is a word for axes and tables, such as "min". It converts nothing.
    """

    macom: Literal[1] = 1
    title: str = ""
    description: str = ""
    time_unit: str = Field(default="", max_length=MAX_UNIT_LENGTH)
    parameters: dict[str, Value] = {}
    schedule: Schedule | None = None
    classes: dict[str, CustomerClass] = {}
    elements: dict[str, Element] = {}
    links: list[Link] = []
    measures: dict[str, Value] = {}
    notes: list[Note] = []
    solver: SolverSettings = Field(default_factory=SolverSettings)
    studies: list[Study] = []
    plots: list[ResultPlot] = []
    remarks: list[Remark] = []
