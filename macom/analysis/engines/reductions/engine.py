"""What the engines that hand smaller networks to the others have in common."""

from macom.analysis.engines.engine import Costing, Engine
from macom.modelworld.network.features import Support


class Reduction(Engine):
    methods, is_structural = ("auto",), True
    support: Support

    def __init__(self, cost_of: Costing) -> None:
        self.cost_of = cost_of
