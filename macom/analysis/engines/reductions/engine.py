"""What the engines that hand smaller networks to the others have in common."""

from collections.abc import Callable

from macom.analysis.engines.engine import Engine
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import SizeEstimate
from macom.modelworld.network.features import Support

Costing = Callable[[Bounds], SizeEstimate | None]
"""What an exact answer for a network would need; None if there is none."""


class Reduction(Engine):
    methods, is_structural = ("auto",), True
    support: Support

    def __init__(self, cost_of: Costing) -> None:
        self.cost_of = cost_of
