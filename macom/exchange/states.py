"""A table of states as CSV, written a block at a time."""

from collections.abc import Sequence
from functools import cache
from itertools import zip_longest
from typing import TYPE_CHECKING

from macom.exchange.spreadsheet import guarded
from macom.modelworld.files.storage import FilePath, writing
from macom.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from macom.analysis.states.table import StateTable

_BLOCK = 20_000


def _field(text: str) -> str:
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if any(sign in text for sign in ',"\r\n') else text


def write_states(
    table: "StateTable", path: FilePath, remarks: Sequence[str] = (), progress: Progress = silent
) -> None:
    """Any notes stand in a last column. Raises WriteError; the old file then stays."""
    notes = [*remarks, *(f"Where {own}" for own in table._conditions), *table.notes]
    notes, field = [table.summary, *notes] if notes else [], cache(_field)
    with writing(path) as file:
        # Without the mark, Excel takes UTF-8 for the local code page.
        headings = ",".join(map(field, [*table.columns, *["Notes"] * bool(notes)]))
        file.write(f"{headings}\r\n".encode("utf-8-sig", "replace"))
        for start in range(0, max(len(table), 1), _BLOCK):
            progress("Writing the states", start / max(len(table), 1))
            columns = zip(*table.rows(start, start + _BLOCK), strict=True)
            texts = [map(field if isinstance(own[0], str) else repr, own) for own in columns]
            lines = list(map(",".join, zip(*texts, strict=True)))
            if notes:
                blank, pairs = "," * (len(table.columns) - 1), zip_longest(lines, () if start else notes)
                lines = [f"{line or blank},{field(note or '')}" for line, note in pairs]
            file.write("".join(f"{line}\r\n" for line in lines).encode("utf-8", "replace"))
