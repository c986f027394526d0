"""Simulated numbers. Each carries its confidence interval wherever it goes, so it cannot pass for exact."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Estimate(float):
    """A simulated number, and the `half_width` of its confidence interval. Arithmetic gives a plain float.

    If it is `below`, the event was never seen, and the number is no estimate but the bound that it lies
    below.
    """

    half_width: float
    below: bool

    def __new__(cls, value: float, half_width: float, below: bool = False) -> "Estimate":
        estimate = super().__new__(cls, value)
        estimate.half_width, estimate.below = float(half_width), bool(below)
        return estimate

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimate, (float(self), self.half_width, self.below)

    def __repr__(self) -> str:
        return self.text()

    __str__ = __repr__

    def rounded(self) -> tuple[str, str]:
        """The number with the digits that it has, and the half-width with two."""
        value, half = float(self), self.half_width
        if self.below or not (0 < half < math.inf and math.isfinite(value)):
            return f"{value:.2g}" if self.below or half else f"{value:.6g}", f"{half:.2g}"
        last = math.floor(math.log10(float(f"{half:.1e}"))) - 1
        if not 1e-3 <= max(abs(value), half) < 1e7 or last < -9:
            digits = math.floor(math.log10(max(abs(value), half))) - last
            return f"{value:.{min(digits, 15)}e}", f"{half:.1e}"
        return f"{round(value, -last):.{max(-last, 0)}f}", f"{round(half, -last):.{max(-last, 0)}f}"

    def text(self) -> str:
        """As in "4.44 ± 0.021", or "below 3e-07"."""
        value, half = self.rounded()
        return f"below {value}" if self.below else f"{value} ± {half}"


class Estimates(np.ndarray):
    """Simulated numbers in an array, with `half_widths` of the same shape. A part or a copy has none.

    An entry that is 0 was never seen, and lies below its half-width.
    """

    half_widths: NDArray[np.float64] | None = None

    def __new__(cls, values: Any, half_widths: Any) -> "Estimates":
        estimates = np.asarray(values, float).view(cls)
        estimates.half_widths = np.asarray(half_widths, float)
        return estimates

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> Any:
        plain = np.asarray(self)
        return plain.__reduce__() if self.half_widths is None else (Estimates, (plain, self.half_widths))


def half_widths_of(array: Any) -> NDArray[np.float64] | None:
    """None if the array is exact."""
    return getattr(array, "half_widths", None)


def as_array(numbers: Sequence[float]) -> NDArray[np.float64]:
    """`Estimates` if they were simulated, in which one that was never seen is 0."""
    if not any(isinstance(own, Estimate) for own in numbers):
        return np.array(numbers, float)
    values = [0.0 if getattr(own, "below", False) else own for own in numbers]
    return Estimates(values, [getattr(own, "half_width", 0.0) for own in numbers])
