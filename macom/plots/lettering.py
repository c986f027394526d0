"""Words and numbers as they are printed. Nothing here goes through matplotlib's math markup."""

import math
import re
from collections.abc import Iterable
from functools import cache

FONT = "DejaVu Sans"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# XML has no way to write these, so one of them in a name would spoil a whole SVG file.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str, most: int = 600) -> str:
    """The text on one line; if it is too long, its two ends, since names often differ at the last sign."""
    text = _UNPRINTABLE.sub(" ", text)
    if len(text) <= most:
        return text
    end = most // 3
    return f"{text[: most - end - 1]}…{text[len(text) - end :]}"


def number_text(value: float, digits: int = 3, *, scientific: bool = False) -> str:
    """A number as a paper prints it: 0.0123, 4.5×10⁻⁹, 10⁻¹², 12000."""
    if math.isnan(value):
        return "–"
    sign, size = "−" * bool(value < 0), abs(value)
    if math.isinf(size):
        return sign + "∞"
    mantissa, exponent = f"{size:.{digits - 1}e}".split("e")
    if int(exponent) in ((0,) if scientific else range(-3, 6)):
        return sign + (f"{size:.0f}" if int(exponent) >= digits - 1 else f"{size:.{digits}g}")
    factor = f"{float(mantissa):.{digits}g}×"
    return f"{sign}{factor * (factor != '1×')}10{str(int(exponent)).translate(_RAISED)}"


def families_for(words: Iterable[str]) -> list[str]:
    """The usual font, then installed ones that have the letters which it lacks."""
    families = [FONT]
    for code in sorted({ord(letter) for word in words for letter in printable(word) if letter > "\u017f"}):
        if not any(code in _letters_of(family) for family in families):
            families += _family_with(code)
    return families


@cache
def _letters_of(family: str) -> frozenset[int]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    try:
        return frozenset(get_font(findfont(FontProperties(family=[family]))).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or a font of bitmaps
        return frozenset()


@cache
def _family_with(code: int) -> tuple[str, ...]:
    from matplotlib.font_manager import fontManager

    upright = {font.name for font in fontManager.ttflist if font.style == "normal" and font.weight == 400}
    for name in sorted(upright, key=lambda name: ("Sans" not in name, name)):
        if "Last Resort" not in name and code in _letters_of(name):
            return (name,)
    return ()
