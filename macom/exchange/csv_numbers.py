"""Numbers as spreadsheets write them, with either decimal sign."""

import math
import re
from collections.abc import Mapping

from macom.modelworld.problems import ModelError

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9.,][0-9.,' ]{0,400}?)(?P<power>[eE][-+]?[0-9]{1,4})?"
    r"(?: ?/ ?(?P<below>[1-9][0-9]{0,99}))?(?P<percent> ?%)?"
)
_PLAIN_SIGNS = str.maketrans("−–\xa0\u202f\u2009’", "--   '")
_SPELLINGS = {
    point: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)(?:[{point}][0-9]*)?")
    for point, group in (".,", ",.")
}


def _readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal sign that gives it one."""
    match = _NUMBER.fullmatch(cell.translate(_PLAIN_SIGNS))
    values = {}
    for point, spelling in _SPELLINGS.items():
        if match and spelling.fullmatch(match["digits"]) and match["digits"] != point:
            digits = re.sub(f"[^0-9{point}]", "", match["digits"]).replace(",", ".")
            value = float(match["sign"] + digits + (match["power"] or ""))
            values[point] = value / float(match["below"] or 1) / (100 if match["percent"] else 1)
    return values


def is_number(cell: str) -> bool:
    """Whether a cell is a number under one decimal sign or the other."""
    return bool(_readings(cell))


def values_of(lines: Mapping[str, int], point_is_usual: bool) -> dict[str, float]:
    """The value of each cell, given the line where it first stands. An empty one is 0. Raises ModelError.

    The decimal sign is the one that suits every cell. If both do and they disagree, as on `1,234`, the
    point is taken only where it is usual: in a file that separates by commas.
    """
    readings = {cell: _readings(cell) if cell else dict.fromkeys(".,", 0.0) for cell in lines}
    witnesses: dict[str, str] = {}
    for cell, values in readings.items():
        if not values or not all(map(math.isfinite, values.values())):
            raise ModelError(
                f"Line {lines[cell]} holds '{cell[:40]}', which is not a finite number. Correct it."
            )
        if len(values) == 1:
            witnesses.setdefault(next(iter(values)), cell)
    if len(witnesses) == 2:
        shown = " and ".join(f"'{cell}' on line {lines[cell]}" for cell in witnesses.values())
        raise ModelError(f"The file mixes decimal points and decimal commas: {shown}. Use one of them.")
    for cell, values in () if witnesses else readings.items():
        if values["."] != values[","] and ("," in cell or not point_is_usual):
            low, high = sorted(values.values(), key=abs)
            raise ModelError(
                f"On line {lines[cell]}, '{cell}' may mean {low:g} or {high:g}. Write it without a "
                "thousands separator, or with a fourth decimal."
            )
    point = next(iter(witnesses), ".")
    return {cell: values[point] for cell, values in readings.items()}
