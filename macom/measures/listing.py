"""The states of a chain whose probabilities are known."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from macom.compiler.generation.chain import Chain


@dataclass(frozen=True, eq=False)
class Listing:
    """`probabilities` has an entry for each state of the chain.

    Of an infinite chain it is a first part, which reaches further than the `known` states. Only those have
    their true probabilities and transitions. `beyond` is the probability of all others.
    """

    chain: "Chain"
    probabilities: np.ndarray
    known: np.ndarray | None = None
    beyond: float = 0.0
    notes: tuple[str, ...] = ()
