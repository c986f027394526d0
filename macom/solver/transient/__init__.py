"""Probabilities over time: expected rewards after a start, and the time until a chain is left."""

from macom.solver.transient.absorption import Absorption
from macom.solver.transient.rewards import Transient

__all__ = ["Absorption", "Transient"]
