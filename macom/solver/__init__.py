"""From a Markov chain to its probabilities. Knows matrices and structure, nothing of queues."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from macom.runtime.errors import NotSolved
from macom.solver.registry import METHODS

if TYPE_CHECKING:
    from macom.solver.chains.rates import Structure
    from macom.solver.steady import SteadyState, steady_state
    from macom.solver.transient.questions import absorption, distribution_after, mean_passage
    from macom.solver.unbounded import RepeatingChain, UnboundedSolution, solve_unbounded

__all__ = [
    "METHODS",
    "NotSolved",
    "RepeatingChain",
    "SteadyState",
    "Structure",
    "UnboundedSolution",
    "absorption",
    "distribution_after",
    "mean_passage",
    "solve_unbounded",
    "steady_state",
]

# These load NumPy and the kernels, which a caller who only lists the methods should not wait for.
_LATE = {"Structure": "chains.rates", "SteadyState": "steady", "steady_state": "steady"}
_LATE |= dict.fromkeys(("RepeatingChain", "UnboundedSolution", "solve_unbounded"), "unbounded")
_LATE |= dict.fromkeys(("absorption", "distribution_after", "mean_passage"), "transient.questions")


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATE[name]}"), name)
