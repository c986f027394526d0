"""The size of a chain in which identical blocks are counted."""

import math
from collections.abc import Mapping

from macom.analysis.engines.reductions.identical.symmetry import Group
from macom.compiler.bounds.counting import log_factors
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate, first_waiting, size_from


def evened(limits: Mapping[str, int]) -> dict[str, int]:
    """Identical stations must be cut off at one limit."""
    return dict.fromkeys(limits, max(limits.values(), default=0))


def counted_size(
    bounds: Bounds, groups: list[Group], limits: Mapping[str, int] | None = None
) -> SizeEstimate:
    """n blocks of m states each have C(m + n - 1, n) states together, in place of m to the power of n."""
    factors = log_factors(bounds, first_waiting(bounds) if limits is None else limits)
    for group in groups:
        largest, n = max(group[0], key=lambda name: factors.get(name, 0.0)), len(group)
        each = sum(factors.pop(name, 0.0) for block in group for name in block) / n
        factors[largest] = sum(each + math.log1p(k * math.exp(-each)) - math.log(k + 1) for k in range(n))
    return size_from(bounds, factors)
