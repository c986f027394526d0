"""A square matrix in a spreadsheet's CSV, with whatever title, labels and blank rows stand around it."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from macom.exchange.csv_numbers import is_number, matrix_of
from macom.exchange.listings import Listing
from macom.modelworld.limits import MAX_CSV_ORDER, MAX_LINE_LENGTH
from macom.modelworld.problems import ModelError

_MARGIN = 100
_TOO_LARGE = f"A CSV matrix may have {MAX_CSV_ORDER:,} rows and columns. Write a larger one as .mtx."


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """The rows that are not blank, and not comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > MAX_CSV_ORDER + _MARGIN:
                raise ModelError(_TOO_LARGE)
            cells = [cell.strip() for cell in cells]
            if any(cells) and not (cells[0].startswith("# ") and not any(map(is_number, cells))):
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise ModelError(f"Line {reader.line_num} cannot be read ({error}). Check its quotes.") from None


def _delimiter(text: str) -> str:
    """The separator under which most of the last lines with digits is numbers."""
    lines = [line for line in text[-MAX_LINE_LENGTH:].split("\n") if re.search("[0-9]", line)][-20:]
    sample = "\n".join(line[:2000] for line in lines)

    def numeric_length(delimiter: str) -> int:
        cells = [cell for row in _rows(sample, delimiter) if len(row.cells) > 1 for cell in row.cells]
        return sum(len(cell) + 1 for cell in cells if is_number(cell))

    return max(";\t,| ", key=numeric_length)


def _are_labels(cells: list[str]) -> bool:
    """Whether these are words, or the numbers of states counted from 0 or 1."""
    counting = [str(number) for number in range(len(cells) + 1)]
    words = all(cells) and 2 * sum(map(is_number, cells)) < len(cells)
    return words or (len(cells) > 1 and cells in (counting[:-1], counting[1:]))


def _columns(rows: list[_Row]) -> tuple[list[int], list[int]]:
    """The first column that holds only words, if there is one, and the columns that hold numbers."""
    words, numbers = set[int](), set[int]()
    for row in rows:
        for at, cell in enumerate(row.cells):
            if cell and at not in numbers:
                (numbers if is_number(cell) else words).add(at)
    return sorted(words - numbers)[:1], sorted(numbers)


def _is_title(row: _Row, rest: list[_Row]) -> bool:
    """Whether a first row that has a number, such as `Version,2`, is unlike the rows below it."""
    labels, numbers = _columns(rest)
    filled = list(filter(None, row.cells))
    if len(rest) < len(numbers) or all(map(is_number, filled)) or _are_labels(filled[1:]):
        return False
    return not labels or all(len(filled) < sum(map(bool, other.cells)) for other in rest[-2:])


def _body(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The header in words, if there is one, and the rows of numbers, each after its label."""
    numeric = [at for at, row in enumerate(rows) if row.has_numbers]
    if not numeric:
        raise ModelError("The file holds no numbers. Separate them by commas, semicolons or tabs.")
    last = numeric.pop()
    first = next((at for at in numeric[:5] if not _is_title(rows[at], rows[at + 1 : last + 1])), None)
    first = [*numeric[5:], last][0] if first is None else first
    labels, numbers = _columns(rows[first : last + 1])

    def cut(row: _Row, columns: list[int]) -> list[str]:
        return [row.cells[at] if at < len(row.cells) else "" for at in columns]

    head = rows[first - 1] if first else _Row(0, [])
    header = cut(head, numbers) if all(cut(head, numbers)) else list(filter(None, head.cells))
    body = [row for row in rows[first : last + 1] if row.has_numbers or row.cells != head.cells]
    return header, [_Row(row.line, cut(row, labels + numbers)) for row in body]


def _margins(body: list[_Row]) -> tuple[int, int]:
    """Whether the first row, and whether the first column, holds labels."""
    height, width = len(body), len(body[0].cells)
    for top, left in ((1, 1), (1, 0), (0, 1), (0, 0)):
        across, down = body[0].cells[left:], [row.cells[0] for row in body[top:]]
        if (
            height - top == width - left > 0
            and (not top or _are_labels(across))
            and (_are_labels(down) if left else any(map(is_number, down)))
            and not (top and left and is_number(body[0].cells[0]))
        ):
            return top, left
    width -= _are_labels([row.cells[0] for row in body]) and not is_number(body[-1].cells[0])
    raise ModelError(
        f"The numbers on lines {body[0].line} to {body[-1].line} make {height} rows and {width} columns, "
        "but a chain's matrix is square. Remove totals and notes, and write zeros out. With decimal "
        "commas, separate by semicolons."
    )


def read_csv(text: str) -> Listing:
    """The matrix in a CSV text. Columns are matched to rows by their labels, if both have them."""
    declared = re.match(r'"?sep=([^"\w\n])"?(?=\n)', text)
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text)
    most = MAX_CSV_ORDER + _MARGIN
    if text.count("\n") > 10 * most or (delimiter != " " and text.count(delimiter) > most**2):
        raise ModelError(_TOO_LARGE)
    rows, cells = [], 0
    for row in _rows(text, delimiter):
        rows.append(row)
        if len(rows) > most or (cells := cells + len(row.cells)) > most**2:
            raise ModelError(_TOO_LARGE)
    header, body = _body(rows)
    top, left = _margins(body)
    header, body = body[0].cells if top else header, body[top:]
    n = len(body)
    if n > MAX_CSV_ORDER:
        raise ModelError(_TOO_LARGE)
    lines = [row.line for row in body]
    matrix = matrix_of([row.cells[left:] for row in body], lines, point_is_usual=delimiter in ", ")
    across = header[-n:] if n <= len(header) <= n + 1 else []
    names = [row.cells[0] for row in body] if left else across
    if across and sorted(across) == sorted(set(names)):
        matrix = matrix[:, [across.index(name) for name in names]]
    rows_used, columns = np.nonzero(matrix)
    return Listing(names or range(1, n + 1), rows_used, columns, matrix[rows_used, columns], lines=lines)
