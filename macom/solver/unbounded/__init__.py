"""Infinite chains whose rows repeat: the GI/G/1-type, (g, h)-banded processes.

After Á. Szlávik, "A non-inverse general matrix analytical solution method".
"""

from macom.solver.unbounded.chain import RepeatingChain
from macom.solver.unbounded.solution import UnboundedSolution
from macom.solver.unbounded.solve import UNBOUNDED_METHODS, solve_unbounded

__all__ = ["UNBOUNDED_METHODS", "RepeatingChain", "UnboundedSolution", "solve_unbounded"]
