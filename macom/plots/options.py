"""What can be chosen about a plot. The editor makes its controls from these."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from macom.analysis.result import Result


class NoSuchPlot(ValueError):
    """The result has nothing to show in this plot, or with these options. The message says why."""


@dataclass(frozen=True)
class Option:
    """A choice among `choices` (value: words); without those a switch or a text, as its default is."""

    name: str
    label: str
    default: Any
    choices: dict[Any, str] | None = None
    tip: str = ""
    placeholder: str = ""
    letters: int = 5


ROOMS = ("station", "line")
"""The kinds that hold customers. Plots call them all stations."""
LOG = Option("log", "Log scale", False, tip="Show small probabilities on a logarithmic scale")


def names_of(result: "Result", *kinds: str) -> list[str]:
    return [name for kind in kinds for name, element in result.elements.items() if element.kind == kind]


def classes_of(result: "Result") -> list[str]:
    return list(
        dict.fromkeys(name for room in names_of(result, *ROOMS) for name in result.elements[room].classes)
    )


def station_option(
    names: list[str], default: str | None = None, name: str = "station", label: str = ""
) -> Option:
    if not names:
        raise NoSuchPlot("This plot needs a station or a line, and the model has none.")
    return Option(name, label, default or names[0], {each: each for each in names}, tip="The element to show")


def by_class_option(result: "Result") -> Option:
    """The switch for classes; its only choice is off if the model has fewer than two."""
    choices = None if len(classes_of(result)) > 1 else {False: "All classes"}
    return Option("by_class", "By class", False, choices, tip="Show each class of customers on its own")


def has_long_run(result: "Result") -> bool:
    return result.network["mean_number"] is not None
