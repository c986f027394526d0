"""What a plot shows, as plain data: it can be pickled, written as CSV, and drawn without its result."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from macom.modelworld.network.units import with_unit
from macom.modelworld.styles import PlotStyle
from macom.plots.intervals import Intervals, Numbers, columns, number_at, split

Array = NDArray[Any]
Row = tuple[object, ...]
Style = Literal["line", "marked", "dots", "dotted", "steps", "bars"]
PLAIN = PlotStyle()
OUT_OF_VIEW = "Beyond the axes"
"""How a note begins that holds only for the chart's own ranges."""


@dataclass(frozen=True, eq=False)
class Series:
    """A curve, with a gap wherever `y` is NaN. `colour` counts in the palette; by default it goes in turn.

    `intervals` are drawn as a band round a line, and as error bars on points and bars.
    """

    name: str
    x: Array
    y: Array
    style: Style = "line"
    colour: int | None = None
    in_legend: bool = True
    pinned: bool = False
    intervals: Intervals | None = None

    @classmethod
    def of(cls, name: str, x: Array, numbers: Numbers, style: Style = "line", **more: Any) -> "Series":
        """From numbers that may be simulated or None."""
        y, intervals = split(numbers)
        return cls(name, x, y, style, intervals=intervals, **more)


@dataclass(frozen=True, eq=False)
class Bars:
    """One value for each category of a bar chart; NaN where there is none."""

    name: str
    values: Array
    pinned: Array | None = None
    intervals: Intervals | None = None
    pinned_intervals: Intervals | None = None

    @classmethod
    def of(cls, name: str, numbers: Numbers) -> "Bars":
        """From numbers that may be simulated or None."""
        values, intervals = split(numbers)
        return cls(name, values, intervals=intervals)


@dataclass(frozen=True)
class Mark:
    """A word at a point; or, with only one coordinate, at a line across the plot."""

    text: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """What all charts have. `log` is the scale of the values. `cautions` stand out; `notes` do not.

    `pinned_name` is the word for whatever is laid over it for comparison. If the values are
    `never_negative`, their intervals are cut off at 0. `unit` is that of the values.

    The `style` and the units are for drawing. The table keeps the chart's own words.
    """

    title: str
    x_label: str = ""
    y_label: str = ""
    log: bool = False
    never_negative: bool = False
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    pinned_name: str = "Pinned"
    x_unit: str = ""
    unit: str = ""
    style: PlotStyle = PLAIN

    def table(self) -> list[Row]:
        """The data, under a row of headings."""
        raise NotImplementedError

    def rows(self) -> list[Row]:
        """The table, with the cautions and notes in a last column so that they travel with the data."""
        table, remarks = self.table(), (*self.cautions, *self.notes)
        if not remarks:
            return table
        blank = (None,) * len(table[0])
        return [(*(row or blank), remark) for row, remark in zip_longest(table, ("Notes", *remarks))]

    def words(self) -> list[str]:
        """All the text that is drawn."""
        own = self.style.names.values()
        return [self.title, self.x_label, self.y_label, *self.notes, *self.cautions, *own]

    def usual_labels(self) -> dict[str, str]:
        """The title and the labels that it has room for, as they are unless the style has others."""
        return {"title": self.title}

    def legend_names(self) -> list[str]:
        """The entries that its legend may have."""
        return []

    @property
    def has_ranges(self) -> bool:
        style = self.style
        return any(end is not None for end in (style.x_min, style.x_max, style.y_min, style.y_max))

    def worded(self) -> Self:
        """The chart with the words that are drawn."""
        labels: dict[str, Any] = {
            name: usual if (own := getattr(self.style, name)) is None else own
            for name, usual in self.usual_labels().items()
        }
        notes = tuple(
            note
            for note in self.notes
            if self.style.notes and not (self.has_ranges and note.startswith(OUT_OF_VIEW))
        )
        return replace(self, **labels, notes=notes, x_unit="", unit="")

    def intervals_shown(self) -> list[Intervals]:
        """Those of its own values, not of pinned ones. There are none if nothing in it is simulated."""
        return []

    def named(self, name: str, pinned: bool = True) -> str:
        """The name of a series, saying so if it is pinned."""
        return f"{name} ({self.pinned_name.lower()})" if pinned else name

    def cautioned(self, *cautions: str) -> Self:
        return replace(self, cautions=(*cautions, *self.cautions))

    def beside(self, pinned: "Chart") -> "Chart":
        """This chart with the same plot of a pinned result laid over it, if charts of this type allow."""
        return self


def _cautions_of_both(chart: Chart, pinned: Chart) -> tuple[str, ...]:
    return (*chart.cautions, *(f"{chart.pinned_name}: {caution}" for caution in pinned.cautions))


@dataclass(frozen=True, eq=False, kw_only=True)
class LineChart(Chart):
    """Curves over a common axis. `x_range` limits the view, not the data."""

    series: tuple[Series, ...]
    marks: tuple[Mark, ...] = ()
    log_x: bool = False
    from_zero: bool = False
    x_range: tuple[float, float] | None = None
    x_ticks: tuple[tuple[float, str], ...] = ()  # words in place of the numbers

    def usual_labels(self) -> dict[str, str]:
        y_label = with_unit(self.y_label, self.unit) or self.unit
        return {"title": self.title, "x_label": with_unit(self.x_label, self.x_unit), "y_label": y_label}

    def legend_names(self) -> list[str]:
        return [self.named(one.name, one.pinned) for one in self.series if one.in_legend]

    def worded(self) -> Self:
        """A lone curve that the axis would name needs no legend, whatever the axis is called now."""
        said = self.legend_names() == [self.y_label] and self.y_label not in self.style.names
        if said and not any(one.pinned for one in self.series):
            series = tuple(replace(one, in_legend=False) for one in self.series)
            return replace(super().worded(), series=series)
        return super().worded()

    def colours(self) -> list[int]:
        return [turn if one.colour is None else one.colour for turn, one in enumerate(self.series)]

    def table(self) -> list[Row]:
        found: list[list[object]] = []
        shared = None
        for one in self.series:
            if shared is None or not np.array_equal(one.x, shared[: len(one.x)]):
                shared = np.asarray(one.x)
                found.append([self.x_label, *shared.tolist()])
            found += columns(self.named(one.name, one.pinned), one.y, one.intervals)
        return list(zip_longest(*found)) or [(self.x_label,)]

    def intervals_shown(self) -> list[Intervals]:
        return [one.intervals for one in self.series if one.intervals and not one.pinned]

    def words(self) -> list[str]:
        return [*super().words(), *(one.name for one in self.series), *(mark.text for mark in self.marks)]

    def beside(self, pinned: Chart) -> Chart:
        assert isinstance(pinned, LineChart)
        colours = dict(zip((one.name for one in self.series), self.colours(), strict=True))
        unused = max(colours.values(), default=-1) + 1
        older = [
            replace(
                one,
                pinned=True,
                colour=colours.get(one.name, unused + colour),
                in_legend=one.in_legend and one.name not in colours,
            )
            for one, colour in zip(pinned.series, pinned.colours(), strict=True)
        ]
        ends = (*self.x_range, *pinned.x_range) if self.x_range and pinned.x_range else ()
        view = (min(ends), max(ends)) if ends else None
        series = (*self.series, *older)
        return replace(self, series=series, x_range=view, cautions=_cautions_of_both(self, pinned))


@dataclass(frozen=True, eq=False, kw_only=True)
class BarChart(Chart):
    """Horizontal bars, the first category on top. Values may be negative unless the scale is logarithmic."""

    categories: tuple[str, ...]
    bars: tuple[Bars, ...]

    def usual_labels(self) -> dict[str, str]:
        return {"title": self.title, "x_label": self.x_label}

    def legend_names(self) -> list[str]:
        return [one.name for one in self.bars if len(self.bars) > 1]

    def table(self) -> list[Row]:
        found: list[list[object]] = [[self.y_label or "Name", *self.categories]]
        for one in self.bars:
            found += columns(one.name, one.values, one.intervals)
            if one.pinned is not None:
                found += columns(self.named(one.name), one.pinned, one.pinned_intervals)
        return list(zip(*found, strict=True))

    def intervals_shown(self) -> list[Intervals]:
        return [one.intervals for one in self.bars if one.intervals]

    def words(self) -> list[str]:
        return [*super().words(), *self.categories, *(one.name for one in self.bars)]

    def beside(self, pinned: Chart) -> Chart:
        assert isinstance(pinned, BarChart)
        bars = []
        for one, older in zip(self.bars, pinned.bars, strict=True):
            known = {
                name: number_at(older.values, older.intervals, at)
                for at, name in enumerate(pinned.categories)
            }
            values, intervals = split(map(known.get, self.categories))
            bars.append(replace(one, pinned=values, pinned_intervals=intervals))
        return replace(self, bars=tuple(bars), cautions=_cautions_of_both(self, pinned))


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatMap(Chart):
    """`values[j, i]` at (`x[i]`, `y[j]`), blank where NaN, with a line at each level in `contours`.

    A `pattern` shows only which cells are filled, with the first row on top as in a matrix.
    The ranges limit the view, not the data. A cell that is only a bound has a mark and no colour.
    """

    x: Array
    y: Array
    values: Array
    value_label: str
    contours: tuple[float, ...] = ()
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    pattern: bool = False
    intervals: Intervals | None = None

    def usual_labels(self) -> dict[str, str]:
        scale = {} if self.pattern else {"value_label": with_unit(self.value_label, self.unit)}
        return {"title": self.title, "x_label": self.x_label, "y_label": self.y_label, **scale}

    def table(self) -> list[Row]:
        values = np.asarray(self.values)
        j, i = np.nonzero(~np.isnan(values) | (not self.pattern))
        own = self.intervals and Intervals(self.intervals.half_widths[j, i], self.intervals.below[j, i])
        x, y = np.asarray(self.x)[i].tolist(), np.asarray(self.y)[j].tolist()
        cells = columns(self.value_label, values[j, i], own)
        return list(zip([self.x_label, *x], [self.y_label, *y], *cells, strict=True))

    def intervals_shown(self) -> list[Intervals]:
        return [self.intervals] if self.intervals else []

    def words(self) -> list[str]:
        return [*super().words(), self.value_label]
