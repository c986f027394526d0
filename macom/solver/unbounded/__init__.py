"""Infinite chains whose rows repeat: the GI/G/1-type, (g, h)-banded processes.

After Á. Szlávik, "A non-inverse general matrix analytical solution method".
"""

from macom.solver.unbounded.chain import RepeatingChain
from macom.solver.unbounded.solution import UnboundedSolution
from macom.solver.unbounded.solve import solve_unbounded

__all__ = ["RepeatingChain", "UnboundedSolution", "solve_unbounded"]
