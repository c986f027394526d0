"""The chain that a structural engine has spared, for whoever asks for it all the same."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import estimate_size
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.modelworld.network.resolved import Network
from macom.runtime.errors import NotSolved, TooLarge
from macom.runtime.memory import available_memory

if TYPE_CHECKING:
    from macom.compiler.generation.chain import Chain
    from macom.measures.solution import Solution


@dataclass(frozen=True)
class WholeChain:
    """It is built for each question and not kept, as it may take most of the memory."""

    bounds: Bounds
    settings: Settings
    solve: Callable[[Network], "Solution"]
    stands_in: bool = False  # for a network with general times, which has its counts but no generator

    def _build(self) -> "Chain":
        from macom.compiler.generation.chain import build_chain

        return build_chain(self.bounds, max_states=self.settings.max_states)

    def counts(self, most: float) -> tuple[int | None, int | None]:
        """Its states and transitions, if it is finite, fits, and has at most about so many states."""
        if not self.bounds.unbounded and not why_no_chain(self.bounds.network.features):
            size = estimate_size(self.bounds)
            if size.states <= most and size.memory <= available_memory():
                with suppress(TooLarge):
                    chain = self._build()
                    return chain.states, chain.transitions
        return None, None

    def generator(self) -> Any:
        if why := why_no_chain(self.bounds.network.features):
            raise NotSolved(
                f"There is no generator, as {why}. {way_to_a_chain(self.bounds.network.features)} to get one."
            )
        if self.stands_in:
            raise NotSolved("A network with general times has no generator. Fit phases to them to get one.")
        if self.bounds.unbounded:
            return self.solve(self.bounds.network).generator()
        return self._build().rates.to_scipy()
