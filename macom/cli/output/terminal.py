"""What the commands print: results on standard output, all else on standard error."""

import json
import shutil
import sys
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from macom.runtime.progress import COMPILING, Progress

_PATIENCE = 0.5  # seconds of work before progress is shown
_USUAL_WIDTH = 100


def printable(text: str) -> str:
    """The text with control characters spelt out, so that no name can steer the terminal."""
    return "".join(
        ascii(sign)[1:-1]
        if unicodedata.category(sign) in ("Cc", "Cs") or "\u202a" <= sign <= "\u202e"
        else sign
        for sign in text
    )


def say(text: str = "") -> None:
    print(printable(text))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        complain(f"warning: {warning}")


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


def shown(cell: object) -> str:
    if cell is None:
        return "-"
    return f"{cell:.6g}" if isinstance(cell, float) and not _is_simulated(cell) else printable(str(cell))


def _is_simulated(cell: object) -> bool:
    return hasattr(cell, "half_width")  # not by its class, which would load NumPy for every command


def _aligned(cells: Sequence[object]) -> list[str]:
    """A column's texts, with the signs of its estimates one under another."""
    texts = [shown(cell) for cell in cells]
    halves = [text.partition("±")[2] * _is_simulated(cell) for cell, text in zip(cells, texts, strict=True)]
    longest = max(map(len, halves), default=0)
    return [text + " " * (longest - len(half)) * bool(half) for text, half in zip(texts, halves, strict=True)]


def _folded(widths: list[int], keys: int) -> list[list[int]]:
    """The columns in runs that fit the terminal, each after the first `keys` of them."""
    room, runs = shutil.get_terminal_size((_USUAL_WIDTH, 0)).columns, [list(range(keys))]
    for at in range(keys, len(widths)):
        if len(runs[-1]) > keys and sum(widths[own] + 2 for own in runs[-1]) + widths[at] > room:
            runs.append(list(range(keys)))
        runs[-1].append(at)
    return runs


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], keys: int = 1) -> None:
    """Text to the left, numbers to the right, a dash for None. It is never cut to the terminal's width.

    Estimates are wide, so a table of them goes on below, with its first `keys` columns repeated.
    """
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    columns = [[printable(title), *_aligned([row[at] for row in rows])] for at, title in enumerate(header)]
    runs = [list(range(len(header)))]
    if any(_is_simulated(cell) for row in rows for cell in row):
        runs = _folded([max(map(len, column)) for column in columns], keys)
    for run in runs:
        table = Table(box=None, pad_edge=False)
        for at in run:
            words = any(isinstance(row[at], str) for row in rows)
            width = max(map(cell_len, columns[at]))
            # Padded here, as a right-justified cell would lose the spaces at its end.
            columns[at] = [text if words else " " * (width - cell_len(text)) + text for text in columns[at]]
            table.add_column(Text(columns[at][0]), no_wrap=True)
        for texts in zip(*(columns[at][1:] for at in run), strict=True):
            table.add_row(*map(Text, texts))
        if run is not runs[0]:
            say()
        Console(width=100_000).print(table)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A progress callback that draws a bar on a terminal. Compilation is told of anywhere, once."""
    began, bar, told = time.monotonic(), None, False
    with ExitStack() as stack:

        def progress(doing: str, share: float | None) -> None:
            nonlocal bar, told
            if doing == COMPILING and not told:
                told = True
                complain(f"{COMPILING}...")
            if not sys.stderr.isatty() or time.monotonic() - began < _PATIENCE:
                return
            if bar is None:
                bar = stack.enter_context(_progress_bar())
                bar.add_task("")
            bar.tasks[0].total = None if share is None else 1
            bar.update(bar.task_ids[0], description=printable(doing), completed=share or 0)

        yield progress


def _progress_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
    return progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
