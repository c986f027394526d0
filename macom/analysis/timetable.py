"""The intervals of a result as columns, each named as a measure would write it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from macom.measures.results import IntervalResult
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.model import Model
from macom.modelworld.network.units import figure_unit, measure_units, with_unit

if TYPE_CHECKING:
    from macom.analysis.result import Result

_TELLING = ("call_congestion", "utilisation", "p_wait", "p_abandon", "mean_wait")


def _figures(interval: IntervalResult) -> Iterator[tuple[str, float | None]]:
    yield from interval.values.items()
    yield from ((name + "_" * (name in interval.values), own) for name, own in interval.measures.items())
    for name, element in interval.elements.items():
        parts = {quoted(name): element}
        if len(element.classes) > 1:
            parts |= {f"{quoted(name)}[{quoted(label)}]": own for label, own in element.classes.items()}
        for owner, part in parts.items():
            yield from ((f"{owner}.{figure}", value) for figure, value in part.figures.items())
    yield from ((f"network.{figure}", value) for figure, value in interval.network.items())


def columns_of(result: "Result") -> dict[str, list[float | None]]:
    """The scheduled values, the measures, and every figure that some interval has."""
    rows = [dict(_figures(own)) for own in result.intervals]
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return {
        name: own for name, own in columns.items() if name in result.measures or own.count(None) < len(own)
    }


def usual_columns(result: "Result") -> list[str]:
    """The names of the scheduled values, the measures, and the congestion and waits that are not all 0."""
    first, columns = result.intervals[0], columns_of(result)
    names = list(columns)[: len(first.values) + len(first.measures)]
    for name, element in first.elements.items():
        waits = any(columns.get(f"{quoted(name)}.p_wait", ()))
        figures = _TELLING[:1] if element.kind == "source" else _TELLING[1 : 5 if waits else 2]
        names += [own for figure in figures if any(columns.get(own := f"{quoted(name)}.{figure}", ()))]
    return list(dict.fromkeys([*names, "network.mean_number"]))


def headings_of_columns(result: "Result", model: Model, names: list[str]) -> list[str]:
    """With their units, if the model names one of time."""
    units = measure_units(model)
    return [
        with_unit(
            name,
            units.get(name)
            if name in result.measures
            else figure_unit(name.partition(".")[2], model.time_unit),
        )
        for name in names
    ]
