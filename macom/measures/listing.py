"""The states of a chain whose probabilities are known."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from macom.measures.results import Array

if TYPE_CHECKING:
    from macom.compiler.generation.chain import Chain


@dataclass(frozen=True, eq=False)
class Listing:
    """`probabilities` has an entry for each state of the chain.

    Of an infinite chain it is a first part, which reaches further than the `known` states. Only those have
    their true probabilities and transitions. `beyond` is the probability of all others.
    """

    chain: "Chain"
    probabilities: Array
    known: Array | None = None
    beyond: float = 0.0
    notes: tuple[str, ...] = ()
