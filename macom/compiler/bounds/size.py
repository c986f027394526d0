"""The states and the memory that a network will need, and the refusal of one that needs too much."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from macom.compiler.bounds.counting import log_factors
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.bounds.queues import service_places_of
from macom.modelworld.expressions.ranges import Box
from macom.modelworld.network.features import BURSTS, EXTENSIONS, PLAIN, Support, choices
from macom.runtime.errors import TooLarge
from macom.runtime.memory import available_memory

# Peak memory of building and solving with the multilevel method, from benchmarks/: the bytes for each state
# and each transition. On a grid the transitions repeat themselves, and are stored as codes.
_BYTES, _BYTES_ON_A_GRID = (190, 26), (110, 10)
_BYTES_PER_FURTHER_WORD = 32  # of a key, with the copies that growing and sorting make
_MAX_TRANSITIONS = 2**31 - 2**24
_LOOSE_TIES = Support(
    PLAIN | BURSTS | choices("blocking", "repeat", "stall", "hold") | choices("rule", "shortest")
)


@dataclass(frozen=True)
class SizeEstimate:
    """About how many states there are at most, and the bytes needed to solve them.

    `causes` has the factor by which each element multiplies the states, largest first. Stations in
    `unbounded` are counted up to their first waiting customer, so with them the figures are a floor.
    """

    states: float
    transitions: float
    memory: float
    causes: list[tuple[str, float]]
    unbounded: list[str]


def _exp(logarithm: float) -> float:
    value = math.exp(min(logarithm, 690))
    return float(round(value)) if value < 1e12 else value


def _moves_per_state(bounds: Bounds) -> float:
    network = bounds.network
    moves = sum(
        (s.process.moves > 0).sum() / s.process.order + min(max(s.batch), 2 * len(s.batch))
        for s in network.sources.values()
    )
    for name, station in network.stations.items():
        phases = sum(station.service(c).order for c in network.visitors[name])
        moves += min(phases, 2 * min(service_places_of(network, name), bounds.stations[name]))
    return float(moves + 2 * len(network.modes))


def is_grid(bounds: Bounds) -> bool:
    """Whether the elements are so loosely tied that all combinations of their states are likely."""
    network = bounds.network
    return (
        _LOOSE_TIES.covers(network.features)
        and not bounds.quotas
        and all(
            len(network.visitors[name]) < 2 and bounds.refusals.blocking(name) != "hold"
            for name in network.stations
        )
    )


def first_waiting(bounds: Bounds) -> dict[str, int]:
    """For each unbounded station, the population at which one customer waits."""
    servers = {name: bounds.network.stations[name].servers for name in bounds.unbounded}
    return {name: 1 + int(number if number < math.inf else 0) for name, number in servers.items()}


def estimate_size(bounds: Bounds, limits: Mapping[str, int] | None = None) -> SizeEstimate:
    """The size with unbounded stations cut off at `limits`."""
    return size_from(bounds, log_factors(bounds, first_waiting(bounds) if limits is None else limits))


def size_from(bounds: Bounds, factors: Mapping[str, float]) -> SizeEstimate:
    """From the logarithm of each element's factor."""
    states = _exp(sum(factors.values()))
    transitions = states * _moves_per_state(bounds)
    ranked = sorted(factors.items(), key=lambda pair: -pair[1])
    causes = [(name, _exp(factor)) for name, factor in ranked if factor > 0.4]
    memory = memory_needed(states, transitions, is_grid(bounds))
    return SizeEstimate(states, transitions, memory, causes, bounds.unbounded)


def memory_needed(states: float, transitions: float, on_a_grid: bool = False) -> float:
    per_state, per_transition = _BYTES_ON_A_GRID if on_a_grid else _BYTES
    return states * per_state + transitions * per_transition


def in_figures(number: float) -> str:
    return f"{number:,.0f}" if number < 1e10 else f"{number:.1e}" if number < 1e299 else "1e299 or more"


def in_bytes(size: float) -> str:
    if size < 2**30:
        return f"{math.ceil(size / 2**20):,} MiB"
    return f"{size / 2**30:.1f} GiB" if size < 2**37 else f"{in_figures(size / 2**30)} GiB"


class Room:
    """The memory that was free when a chain began to grow large, and the states that fit into it."""

    def __init__(self, words: int, on_a_grid: bool = False) -> None:
        self._key_bytes, self._on_a_grid = _BYTES_PER_FURTHER_WORD * (words - 1), on_a_grid

    @cached_property
    def free(self) -> int:
        return available_memory()

    def states(self, found: int, transitions: int, expanded: int) -> float:
        """How many states like those found so far would fit. While they are few it is not worth asking."""
        if found * (1 + self._key_bytes / _BYTES[0]) < 50_000 and transitions < 200_000:
            return math.inf
        each = max(transitions / max(expanded, 1), 1)
        return min(
            self.free / (memory_needed(1, each, self._on_a_grid) + self._key_bytes), _MAX_TRANSITIONS / each
        )


class Allowance:
    """Watches a chain grow, and refuses it as soon as it is clear that it will not fit.

    The estimate counts combinations, some of which may be out of reach, so it is believed only once a good
    many states have been found; more of them where conditions may be keeping the chain small.
    """

    def __init__(
        self, bounds: Bounds, estimate: SizeEstimate, max_states: int | None, slots: int, words: int
    ) -> None:
        """A state has so many slots, and its key so many words."""
        self._bounds, self._estimate, self._max_states, self._slots = bounds, estimate, max_states, slots
        self._room, network = Room(words, is_grid(bounds)), bounds.network
        anywhere = Box(lambda _: (0.0, math.inf))
        held = estimate.states < 1e11 and any(
            bounds.refusals.blocking(name) == "hold" for name in network.stations
        )
        self._doubtful = (
            held
            or not EXTENSIONS.isdisjoint(network.features)
            or any(anywhere.interval(tree)[0] <= 0 for tree in state_expressions(network))
        )

    def surely_fits(self) -> bool:
        size = self._estimate
        within = size.states <= (self._max_states or math.inf) and size.transitions < _MAX_TRANSITIONS
        return within and size.memory < self._room.free

    def check(self, states: int, transitions: int, expanded: int) -> None:
        """Raise TooLarge unless building may go on; `expanded` of the states have their transitions."""
        if self._max_states is not None and states > self._max_states:
            raise refusal(
                self._bounds,
                self._estimate,
                f"it has more than the {self._max_states:,} states allowed",
                "Raise max-states",
            )
        room = self._room.states(states, transitions, expanded)
        if room == math.inf:
            return
        short = (
            f"only about {in_figures(room)} states fit into the {in_bytes(self._room.free)} of free memory"
        )
        if states > room:
            raise refusal(self._bounds, self._estimate, short, "Use a machine with more memory")
        work = transitions * (1 + self._slots // 20)
        if work < (3e7 if self._doubtful else 5e6) or (self._doubtful and self._max_states):
            return
        if self._max_states is not None and self._estimate.states > 1.5 * self._max_states:
            raise refusal(
                self._bounds,
                self._estimate,
                f"only {self._max_states:,} states are allowed",
                "Raise max-states",
            )
        if self._estimate.states > 1.5 * room:
            other = "Set max-states to try regardless" if self._doubtful else "Use a machine with more memory"
            raise refusal(self._bounds, self._estimate, short, other)


def refusal(bounds: Bounds, estimate: SizeEstimate, cause: str, other_cure: str) -> TooLarge:
    kinds = bounds.network.kinds
    culprits = ", ".join(f"{kinds[name]} '{name}' (×{in_figures(n)})" for name, n in estimate.causes[:4])
    return TooLarge(
        f"The model is too large: {cause}. It has up to about {in_figures(estimate.states)} states and "
        f"needs about {in_bytes(estimate.memory)}, mostly because of {culprits or 'its elements'}. "
        f"{other_cure}, or shrink the model: lower capacities, fewer phases (a cv nearer to 1), or the "
        "discipline 'random' or 'ps' in place of 'fcfs' where classes share a queue."
    )
