"""The limits, ticks and tick labels of an axis."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter, ScalarFormatter

from macom.plots.charts import Array
from macom.plots.lettering import number_text

Limits = tuple[float, float]
_FAR = 1e300


def drawable(values: Array, log: bool) -> Array:
    """The values, with NaN for those that have no place on the scale."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values) & ((values > 1e-300) | (not log)), values, np.nan)


def extent(values: Array, log: bool, *, from_zero: bool = False, margin: float = 0.05) -> tuple[float, float]:
    """Limits that hold all these values, with a margin that is a share of their span."""
    values = drawable(values, log)
    if np.isnan(values).all():
        return (1e-3, 1.0) if log else (0.0, 1.0)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if log:
        low, high = math.log10(low), math.log10(high)
        room = min(margin * (high - low), 4.0) if high - low > 1e-6 else 0.5
        return 10 ** (low - room), 10 ** min(high + room, 308)
    if from_zero:
        low, high = min(low, 0.0), max(high, 0.0)
    # A curve that is flat but for rounding is drawn flat.
    room = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
    return low if from_zero and low == 0 else low - room, high + room


def chosen_limits(limits: Limits, low: float | None, high: float | None, log: bool) -> Limits:
    """The limits with the ends that the user has set, in the same direction. A log scale has no end at 0."""
    least, most = sorted(limits)
    low, high = (
        None if end is None or (log and end < 1e-300) else min(max(end, -_FAR), _FAR) for end in (low, high)
    )
    ends = (least if low is None else low, most if high is None else high)
    if ends[1] - ends[0] <= 1e-12 * abs(ends[0]) + 1e-305:  # one end lies past all the data
        end, span = ends[0] if low is not None else ends[1], most - least
        step = max(span, 0.1 * abs(end))
        before, after = (end / 10, end * 10) if log else (end - step, end + step)
        ends = (end, after) if low is not None else (before, end)
    return ends if limits[0] <= limits[1] else ends[::-1]


def set_ticks(axis: Axis, limits: tuple[float, float], log: bool, most: int, *, whole: bool = False) -> None:
    """Give an axis about `most` ticks at round values."""
    low, high = sorted(limits)
    most = max(most, 2)
    scientific = log and (low < 1e-3 or high > 1e5)
    plain = FuncFormatter(lambda value, _: number_text(value, 10, scientific=scientific))
    if log and high > 4 * low:
        major, minor = _log_ticks(low, high, most)
        axis.set_major_locator(FixedLocator(major))
        axis.set_minor_locator(FixedLocator(minor))
        axis.set_major_formatter(plain)
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 - whole))
        axis.set_minor_locator(FixedLocator([]))
        aligned = ScalarFormatter(useOffset=False, useMathText=False)
        aligned.set_scientific(False)
        axis.set_major_formatter(aligned if 1e-3 < max(abs(low), abs(high)) < 1e6 else plain)
    axis.set_minor_formatter(NullFormatter())


def _log_ticks(low: float, high: float, most: int) -> tuple[list[float], list[float]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    decades = math.log10(high) - math.log10(low)
    stride = next((step for step in (1, 2, 3, 5, 10, 20, 50) if decades <= step * most), 100)

    def at(multiples: range | tuple[int, ...]) -> list[float]:
        ticks = (float(f"{k}e{power}") for power in powers if power % stride == 0 for k in multiples)
        return [tick for tick in ticks if low <= tick <= high]

    return at((1, 2, 5) if decades < 2 else (1,)), at(range(2, 10)) if decades < 4 else []


def is_whole(values: Array) -> bool:
    return bool(np.issubdtype(np.asarray(values).dtype, np.integer) or np.all(np.mod(values, 1) == 0))
