"""What the commands ask of the editor, which they do not import. `macom/__main__.py` supplies it."""

from collections.abc import Callable
from typing import NamedTuple


class Reporting(NamedTuple):
    """`check` raises for a path that would fail after a long solve. `write` is `macom.report`."""

    check: Callable[[str], object]
    write: Callable[..., None]


class Editor(NamedTuple):
    """`reporting` loads its code, and so is called only for a report."""

    open: Callable[[str | None], int]
    reporting: Callable[[], Reporting] | None
