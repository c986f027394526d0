"""A result in a few characters, to stand over an element."""

import math
from dataclasses import dataclass
from typing import Literal

from macom.measures.estimates import Estimate
from macom.modelworld.expressions.wording import figure_text

Level = Literal["plain", "good", "warning", "error"]
HIGH_CONGESTION, CRITICAL_CONGESTION = 0.01, 0.05


@dataclass(frozen=True)
class Reading:
    """The badge over an element, a word and a number; the `losses` above it; and its tooltip's figures."""

    text: str
    level: Level = "plain"
    busy: float = 0
    waiting: float = 0
    bottleneck: bool = False
    details: tuple[str, ...] = ()
    losses: tuple["Reading", ...] = ()


def scaled(value: float, factor: float) -> float:
    """The product, which is an estimate if the value is."""
    if isinstance(value, Estimate):
        return Estimate(value * factor, value.half_width * factor, value.below)
    return value * factor


def long_text(value: float) -> str:
    """An estimate has its half-width, unless the model leaves no doubt about it."""
    return value.text() if isinstance(value, Estimate) and value.half_width else f"{value:.6g}"


def short_text(value: float) -> str:
    """Three digits at most. An estimate's half-width is rounded up to the last of them."""
    if not isinstance(value, Estimate) or not value.half_width:
        return figure_text(value)
    size = max(abs(value), value.half_width)
    if value.below or not 1e-4 <= size < 1e7:
        return value.text()
    last = max(math.floor(math.log10(value.half_width)), min(math.floor(math.log10(size)) - 2, 0))
    half, places = math.ceil(value.half_width / 10.0**last - 1e-9) * 10.0**last, max(-last, 0)
    return f"{round(value, -last):.{places}f} ± {half:.{places}f}"


def share_text(value: float) -> str:
    if isinstance(value, Estimate):
        tiny = 0 < max(value, value.half_width) < 1e-4
        return short_text(value) if tiny else f"{short_text(scaled(value, 100))}%"
    if 0 < value < 1e-4:
        return figure_text(value)
    # 99.97% must not read as 100%.
    return ">99.9%" if 0.9995 <= value < 1 else f"{100 * value:.3g}%"


def level(value: float, high: float, critical: float) -> Level:
    return "error" if value >= critical else "warning" if value >= high else "good"


def plain_reading(word: str, value: float | None) -> Reading | None:
    """A figure that is neither good nor bad."""
    return None if value is None else Reading(f"{word} {short_text(value)}")


def loss_reading(word: str, share: float | None, roughly: bool = False) -> Reading | None:
    """`roughly` marks a share that is worked out from simulated figures, and so has no interval."""
    if share is None:
        return None
    text = f"≈{share_text(float(f'{share:.2g}'))}" if roughly else share_text(share)
    return Reading(f"{word} {text}", level(share, HIGH_CONGESTION, CRITICAL_CONGESTION))
