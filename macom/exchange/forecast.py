"""A forecast, from a spreadsheet or a text file: a row for each interval, and a column for each name."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from warnings import warn

from macom.exchange.tables.clock import SECONDS_IN
from macom.exchange.tables.columns import DATES, DURATIONS, NUMBERS, Column, columns_of, table_in
from macom.exchange.tables.reading import NoNumbers, sheets_of
from macom.exchange.tables.rows import SavedTable, TableRow
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import fresh_name
from macom.modelworld.expressions.syntax import KEYWORDS
from macom.modelworld.files.storage import FilePath
from macom.modelworld.limits import MAX_INTERVALS
from macom.modelworld.model import Schedule
from macom.modelworld.problems import ModelError, either

_LENGTHS = re.compile(r"(duration|length)s?(_.*)?")
_COUNTERS = re.compile(r"|no|nr|n|index|(interval|period|slot|hour|half_hour|time|start|minute)s?(_.*)?")
_UNITS = {"ms": "milliseconds", "s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "d": "days"}


@dataclass(frozen=True)
class Forecast:
    """`seconds` is the length of the intervals by the clock, if the table has even times of day.

    Unless it is `headed`, the names of the values are made up.
    """

    values: dict[str, list[Value]]
    labels: list[str]
    durations: list[Value]
    seconds: float | None
    headed: bool
    notes: list[str]

    @property
    def intervals(self) -> int:
        return len(next(iter(self.values.values())))

    def duration_in(self, unit: str) -> Value | None:
        """The length by the clock, in a unit such as "min" or "hours"; None if either is unknown."""
        word = unit.strip().lower()
        seconds = SECONDS_IN.get(_UNITS.get(word) or word.removesuffix("s") + "s")
        return _plain(self.seconds / seconds) if self.seconds and seconds else None


def _plain(number: float) -> Value:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _name_of(column: Column) -> str:
    """One that needs no back-quotes; empty if the column has no heading."""
    if re.fullmatch(r"Column [0-9]+", column.name):
        return ""
    name = re.sub(r"\W+", "_", column.name.lower()).strip("_")
    return name + "_" * (name in KEYWORDS)


def _upright(table: SavedTable) -> SavedTable:
    """A table with a column for each interval is turned."""
    width = max((len(row.cells) for row in table.rows), default=0)
    if width < 12 or len(table.rows) > width / 2:
        return table
    rows = [row for row in table.rows if len(row.cells) > 2]
    return replace(table, rows=[TableRow(at + 1, [row.at(at) for row in rows]) for at in range(width)])


def _seconds_between(column: Column) -> float | None:
    """Raises ModelError if the times are even but for a row or two, which are then missing or doubled."""
    ways = [way for way in column.ways if way == "h:mm"] or column.ways
    for way in ways:
        times, lines, _ = column.values(way)
        steps = [round(b - a) % 86400 or round(b - a) for a, b in pairwise(times.tolist())]
        usual = max(set(steps), key=steps.count, default=0)
        odd = [at + 1 for at, step in enumerate(steps) if step != usual]
        if not odd and usual > 0:
            return float(usual)
        if way == ways[-1] and odd and 2 * len(odd) < len(steps):
            line = int(lines[odd[0]])
            raise ModelError(
                f"'{column.cells[column.lines.index(line)]}' on line {line} is not {usual / 60:g} minutes "
                "after the row before, as the others are. Add what is missing, or a column headed 'Length'."
            )
    return None


def _labels(table: SavedTable, lines: list[int], numeric: set[int]) -> list[str]:
    """The cells that stand before the first column of values, such as "Mon 08:00"."""
    rows = {row.line: row for row in table.rows}
    labels = [" ".join(filter(None, rows[line].cut(range(min(numeric) - 1)))) for line in lines]
    if all(re.search(r"[0-9]:[0-9]{2}:00$", label) for label in labels):
        labels = [label.removesuffix(":00") for label in labels]
    return labels if any(labels) and labels != [str(n + 1) for n in range(len(lines))] else []


def forecast_in(table: SavedTable) -> Forecast:
    """Raises ModelError, also for a gap: it would shift the later intervals."""
    table = _upright(table)
    columns = columns_of(table)
    numeric = [own for own in columns if own.notation is NUMBERS]
    if not numeric:
        raise NoNumbers("No column holds numbers. Give a row for each interval, with its calls or its staff.")
    read = {own.position: own.values() for own in numeric}
    first = read[numeric[0].position].numbers.tolist()
    counts_on = (
        len(first) > 1 and len({round(b - a, 9) for a, b in pairwise(first)}) == 1 and first[1] > first[0]
    )
    if len(numeric) > 1 and counts_on and _COUNTERS.fullmatch(_name_of(numeric[0])):
        numeric = numeric[1:]
    held = {line for own in numeric for line in read[own.position].lines.tolist()}
    lines = [line for line in numeric[0].lines if min(held) <= line <= max(held)]
    clocks = [
        own for own in columns if own.notation in (DURATIONS, DATES) and own.position < numeric[0].position
    ]
    timed = {line for own in clocks if own.ways for line in own.values(own.ways[0]).lines.tolist()}
    # A lone column has no other cell by which an empty one could be told from a blank line.
    is_lone = all(len(row.cells) == 1 for row in table.rows) and len(lines) > (lines[-1] - lines[0] + 2) / 2
    lines = list(range(lines[0], lines[-1] + 1)) if is_lone else sorted({*lines, *timed})
    if len(lines) > MAX_INTERVALS:
        raise ModelError(f"It has {len(lines):,} rows. A schedule holds {MAX_INTERVALS:,} intervals.")
    values, durations = dict[str, list[Value]](), list[Value]()
    for own in numeric:
        for line in sorted(set(lines) - set(read[own.position].lines.tolist()))[:1]:
            raise ModelError(f"Line {line} has no number under '{own.name}'. Enter one, or 0.")
        numbers = [_plain(number) for number in read[own.position].numbers.tolist()]
        if _LENGTHS.fullmatch(name := _name_of(own)) and len(numeric) > 1 and not durations:
            durations = numbers
        else:
            values[fresh_name(name or "calls", values)] = numbers
    notes = [*map(str, table.warnings), *(note for own in numeric for note in read[own.position].notes)]
    others = [
        own.name for own in columns if own.notation is not NUMBERS and own.position > numeric[0].position
    ]
    notes += [f"Left out, as it holds no plain numbers: '{name}'." for name in others]
    return Forecast(
        values,
        _labels(table, lines, {own.position for own in numeric}),
        durations,
        None if durations or not clocks else _seconds_between(clocks[-1]),
        any(map(_name_of, numeric)),
        list(dict.fromkeys(notes)),
    )


def read_forecast(path: FilePath, sheet: str | None = None) -> Forecast:
    """Of a workbook, the sheet that is named, or the only one with numbers. Raises ModelError."""
    found, fault = {}, NoNumbers("The workbook has no sheet in view. Check that it is the right one.")
    for name, read in sheets_of(path, table_in, sheet).items():
        try:
            found[name] = forecast_in(read())
        except NoNumbers as error:
            fault = error
    if len(found) > 1:
        raise ModelError(f"The sheet may be {either(map(repr, found))}. Name one, or copy its cells.")
    if not found:
        raise fault
    return found.popitem()[1]


def read_schedule(
    path: FilePath,
    durations: Value | None = None,
    *,
    unit: str = "",
    repeat: bool = False,
    sheet: str | None = None,
) -> Schedule:
    """A schedule from a table with a row for each interval. Raises ModelError, and warns of what it omits.

    The headings name the values, and the cells before them label the intervals. Their length is `durations`,
    or that in a column so headed, or else the step of the times of day, in the model's `unit`, such as "min".
    """
    forecast = read_forecast(path, sheet)
    lengths = durations if durations is not None else forecast.durations or forecast.duration_in(unit)
    if lengths is None:
        raise ModelError(
            "The length of the intervals is not known. Give durations, or times of day and a unit."
        )
    for note in forecast.notes:
        warn(note, stacklevel=2)
    return Schedule(durations=lengths, repeat=repeat, values=forecast.values, labels=forecast.labels)
