"""What is wrong with a model, said so that the user can mend it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

REMARKS = "remarks"
"""The field of the problems that a model itself lists."""


@dataclass(frozen=True)
class Problem:
    """One fault or doubt. `element` is an element's name and `link` a position in the model's links.

    With neither, `field` starts at the top of the file, as in `parameters.load`.
    """

    message: str
    element: str | None = None
    link: int | None = None
    field: str | None = None
    severity: Literal["error", "warning"] = "error"
    place: str = ""

    def __str__(self) -> str:
        where = ", ".join(
            part for part in (self.place or self.element, self.field) if part and part != REMARKS
        )
        return f"{where}: {self.message}" if where else self.message


class ModelError(ValueError):
    """The input is wrong. `problems` lists every fault that was found."""

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        self.problems = [Problem(problems)] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class FieldError(ValueError):
    """A value is wrong. `field` is the path to it, below whatever the caller was reading."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else a few to choose from."""
    names = list(known)
    folded = {name[:60].casefold(): name for name in names[:500]}
    for near in difflib.get_close_matches(word[:60].casefold(), folded, n=1):
        return f" Did you mean '{folded[near]}'?"
    return f" Choose from: {', '.join(names)}." if 0 < len(names) <= 12 else ""


def either(words: Iterable[str]) -> str:
    """Such as "station, conex or sink"."""
    *most, last = words
    return f"{', '.join(most)} or {last}" if most else last
