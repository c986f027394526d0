"""How a model's plots are to look. Nothing here bears on a result."""

from typing import Literal, Self

from pydantic import Field, StrictBool, StrictInt, StrictStr, model_validator

from macom.modelworld.base import Part, Real

Legend = Literal["above", "below", "right", "upper left", "upper right", "lower left", "lower right", "none"]
LEAST_SIZE, MOST_SIZE = 40, 600


class PlotStyle(Part):
    """What is left out is chosen to suit the figures. An empty title or label is not drawn.

    `x` is the horizontal axis, and `value_label` that of a heat map's colours. `names` has other words for
    entries of the legend. `width` and `height` are those of an exported picture, in millimetres. Without
    `notes` a plot still has its cautions, such as that it was simulated.
    """

    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    value_label: str | None = None
    x_min: Real | None = None
    x_max: Real | None = None
    y_min: Real | None = None
    y_max: Real | None = None
    legend: Legend = "above"
    names: dict[str, str] = {}
    width: Real | None = Field(default=None, ge=LEAST_SIZE, le=MOST_SIZE)
    height: Real | None = Field(default=None, ge=LEAST_SIZE, le=MOST_SIZE)
    black_and_white: StrictBool = False
    notes: StrictBool = True

    @model_validator(mode="after")
    def _rising(self) -> Self:
        for axis, low, high in (("x", self.x_min, self.x_max), ("y", self.y_min, self.y_max)):
            if low is not None and high is not None and low >= high:
                raise ValueError(f"{axis}_min is {low:g} and {axis}_max is {high:g}. Make the first smaller.")
        return self


class ResultPlot(Part):
    """One plot of the model's result, by the kind and options that `macom.plot` takes, with its style."""

    kind: str
    options: dict[str, StrictBool | StrictInt | Real | StrictStr | None] = {}
    style: PlotStyle = Field(default_factory=PlotStyle)


class StudyPlot(Part):
    """The style of a study's plot of these measures, as curves or as a heat map.

    It holds only while `parameter` runs across the plot. What is left out may be any.
    """

    measures: list[str] = []
    parameter: str | None = None
    heat_map: StrictBool = False
    style: PlotStyle = Field(default_factory=PlotStyle)
