"""A network's Markov chain, and how it is built."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import Allowance, SizeEstimate, estimate_size
from macom.compiler.generation.common_factor import Scaling, scaling_like
from macom.compiler.generation.exploring import Exploration, Watcher, first_states
from macom.compiler.generation.known_states import all_combinations, rates_on
from macom.compiler.machine import describing
from macom.compiler.machine.formulas import run
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.registers import load
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.runtime.errors import NotApplicable
from macom.runtime.kernels import kernel
from macom.runtime.progress import Progress, silent
from macom.runtime.threads import ranges, side_by_side, threads_for
from macom.solver.chains.classes import is_plainly_irreducible, reachable
from macom.solver.chains.coding import compact, same_pattern
from macom.solver.chains.rates import Rates, Structure

_WORTH_GUESSING = 20_000
_RUN = 2**15  # states at a time, so that what is made on the way stays in the cache


@kernel
def _evaluate(machine: np.ndarray, keys: np.ndarray, start: int, end: int, values: np.ndarray) -> None:
    m = machine[0]
    for state in range(len(keys)):
        load(m, keys, state)
        values[state] = run(m, start, end)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Some states of a network, a row of `keys` for each."""

    program: Program
    keys: np.ndarray

    @property
    def layout(self) -> Layout:
        return self.program.layout

    @property
    def states(self) -> int:
        return len(self.keys)

    def only(self, states: np.ndarray) -> "StateSpace":
        return StateSpace(self.program, self.keys[states])

    def column(self, slot: int) -> np.ndarray:
        return describing.column(self.layout, self.keys, slot)

    def population(self, station: str) -> np.ndarray:
        return self.column(self.layout.population[station])

    def values(self, tree: Expression) -> np.ndarray:
        """A state expression in every state; NaN where it has no value."""
        values = np.empty(self.states)

        def share(first: int, stop: int) -> None:
            machine = self.program.machine()
            code = self.program.load_expression(machine, tree)
            _evaluate(machine, self.keys[first:stop], *code, values[first:stop])

        side_by_side(share, ranges(self.states, threads_for(5 * self.states)))
        return values

    def describe(self, state: int) -> str:
        return describing.describe(self.layout, self.keys[state])

    def variables(self) -> tuple[list[str], np.ndarray]:
        """The names of the counts that make up a state, and a row of them for each state."""
        return describing.variables(self.layout, self.keys)


@dataclass(frozen=True, eq=False)
class Chain(StateSpace):
    """The reachable states in the order of their keys, their rates, and their distribution at time 0."""

    rates: Rates
    initial: np.ndarray
    scaling: Scaling | None = None

    @property
    def transitions(self) -> int:
        return self.rates.count

    @cached_property
    def structure(self) -> Structure:
        layout = self.layout
        axes: dict[object, list[tuple[int, int]]] = {}
        for at, slot in enumerate(layout.slots[: layout.plain_slots]):
            if slot.role == "in_phase" and layout.network.stations[slot.element].servers == 1 == slot.most:
                # One server's phase is one coordinate, however many phases there are.
                terms = axes.setdefault(slot.element, [])
                terms.append((at, len(terms)))
            elif slot.most and slot.role in (
                "population",
                "number",
                "waiting",
                "blocked",
                "in_phase",
                "phase",
                "turn",
                "state",
                "clock",
                "busy",
                "interrupted",
            ):
                axes[at] = [(at, 1)]
        wide = max((slot.most for slot in layout.slots), default=0) >= 2**15
        coordinates = np.zeros((self.states, max(len(axes), 1)), np.int32 if wide else np.int16)
        populations = sum(1 for most in layout.most.values() if most)
        # The total of a closed network never changes, but that of its widest station does.
        summed = populations if layout.network.sources else 1
        levels = np.zeros(self.states, np.int16 if sum(layout.most.values()) < 2**15 else np.int32)

        def share(start: int, end: int) -> None:
            for first in range(start, end, _RUN):
                run = slice(first, min(first + _RUN, end))
                for axis, terms in enumerate(axes.values()):
                    own = sum(describing.column(layout, self.keys[run], at) * factor for at, factor in terms)
                    coordinates[run, axis] = own
                    if axis < summed:
                        levels[run] = levels[run] + own

        side_by_side(share, ranges(self.states, threads_for(self.states)))
        return Structure(coordinates, levels)


def watcher(allowance: Allowance, doing: str, expected: float, progress: Progress) -> Watcher:
    """Checks the size and reports progress between the strides of an exploration."""

    def watch(states: int, transitions: int, expanded: int) -> None:
        allowance.check(states, transitions, expanded)
        progress(f"{doing}: {states:,} states", min(expanded / expected, 1.0) if expected else None)

    return watch


def _chain_on(
    program: Program, keys: np.ndarray, transitions: float, watch: Watcher, progress: Progress
) -> Chain | None:
    """The chain on these states, unless it starts elsewhere or leaves them."""
    (first, chances), initial = first_states(program), np.zeros(len(keys))
    places = np.minimum(np.searchsorted(_as_rows(keys), _as_rows(first)), len(keys) - 1)
    if not np.array_equal(keys[places], first):
        return None
    initial[places] = chances
    rates = rates_on(program, keys, transitions, watch)
    return Chain(program, keys, compact(rates, progress), initial) if rates else None


def _as_rows(keys: np.ndarray) -> np.ndarray:
    return keys[:, 0] if keys.shape[1] == 1 else keys.view([("", np.int64)] * keys.shape[1])[:, 0]


def _with_new_rates(program: Program, watch: Watcher, known: Chain, progress: Progress) -> Chain | None:
    """The chain on the known states, if it has the very same transitions: a rate of 0 may remove some."""
    if program.layout.slots != known.layout.slots:
        return None
    old = known.rates
    scaling = scaling_like(program, known.program, known.scaling, known.keys, old)
    if scaling and (rates := scaling.common.rates(scaling.factor)):
        watch(known.states, known.transitions, known.states)
        chain = Chain(program, known.keys, rates, known.initial, scaling)
    else:
        found = _chain_on(program, known.keys, known.transitions, watch, progress)
        if found is None or not np.array_equal(found.initial > 0, known.initial > 0):
            return None
        if not same_pattern(old, found.rates):
            return None
        chain = replace(found, rates=old.with_values_of(found.rates), scaling=scaling)
    chain.__dict__["structure"] = known.structure
    return chain


def _on_all_combinations(
    program: Program, size: SizeEstimate, watch: Watcher, progress: Progress
) -> Chain | None:
    keys = all_combinations(program.layout)
    chain = None if keys is None else _chain_on(program, keys, size.transitions, watch, progress)
    if chain is None or is_plainly_irreducible(chain.rates):
        return chain
    return chain if reachable(chain.rates, np.flatnonzero(chain.initial)).all() else None


def build_chain(
    bounds: Bounds,
    limits: Mapping[str, int] | None = None,
    *,
    max_states: int | None = None,
    known: Chain | None = None,
    roomy: bool = False,
    until: Expression | None = None,
    progress: Progress = silent,
) -> Chain:
    """The chain of a network whose unbounded stations are cut off at `limits`.

    `known` is the chain of a similar network, whose states are reused if they still fit. The states in
    which `until` holds are never left, and what lies beyond them is not explored.
    """
    if why := why_no_chain(bounds.network.features):
        raise NotApplicable(
            f"The model has no Markov chain, as {why}. "
            f"{way_to_a_chain(bounds.network.features)}, or simulate."
        )
    if bounds.network.schedule:
        raise NotApplicable(
            "The model has no one Markov chain, as its rates follow a schedule. Put parameters in its place."
        )
    size = estimate_size(bounds, limits or {})
    program = Program(Layout(bounds, limits or {}, roomy))
    allowance = Allowance(bounds, size, max_states, program.layout.plain_slots, program.layout.plain_words)
    watch = watcher(allowance, "Building the chain", size.states, progress)
    if known and (chain := _with_new_rates(program, watch, known, progress)):
        return chain
    guessing = until is None and size.states > _WORTH_GUESSING and allowance.surely_fits()
    if guessing and (chain := _on_all_combinations(program, size, watch, progress)):
        return chain
    exploration = Exploration(program, program.machine(), size.states, size.transitions)
    if until is not None:
        exploration.stop_where(until)
    exploration.seed(*first_states(program))
    watch(exploration.found, 0, 0)
    exploration.run(watch)
    order, rates, initial = exploration.sorted()
    keys = exploration.index.keys.take(order, axis=0)
    del exploration, order
    return Chain(program, keys, compact(rates, progress), initial)
