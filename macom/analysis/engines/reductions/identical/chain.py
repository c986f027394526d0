"""The chain in which identical blocks are counted.

A state stands for all that differ from it only in the order of the blocks. Those are equally likely.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from macom.analysis.engines.engine import DoesNotApply
from macom.analysis.engines.reductions.identical.size import counted_size
from macom.analysis.engines.reductions.identical.symmetry import Group, moving
from macom.analysis.engines.reductions.likeness import likeness, terms
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import Allowance
from macom.compiler.generation.chain import Chain, StateSpace, watcher
from macom.compiler.generation.exploring import Exploration, first_states
from macom.compiler.generation.ordering import OrderingProgram, Slots, codes_of, fits_a_machine, write_codes
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Expression, names_in
from macom.modelworld.network.processes import ArrivalProcess
from macom.runtime.errors import TooLarge
from macom.runtime.memory import available_memory


def _slots_of(layout: Layout, groups: list[Group]) -> list[Slots]:
    owned: dict[str, list[int]] = {}
    for at, slot in enumerate(layout.slots[: layout.plain_slots]):
        owned.setdefault(slot.element, []).append(at)
    found = [[[at for name in block for at in owned.get(name, ())] for block in group] for group in groups]
    for rows in found:
        if len({tuple(replace(layout.slots[at], element="") for at in row) for row in rows}) > 1:
            raise DoesNotApply("the same limits are not proved for all of the identical stations")
    slots = [np.array(rows, int) for rows in found]
    if not fits_a_machine(layout, slots):
        raise DoesNotApply("the identical stations are too many, or each has too many states")
    return slots


def _drawn(codes: np.ndarray, free: list[int], place: int) -> tuple[np.ndarray, np.ndarray, Array]:
    """Each way to put one of the free blocks, which are in order, into this place: codes, origin, chance."""
    pool, others = codes[:, free], [own for own in free if own != place]
    is_first = np.ones(pool.shape, bool)
    is_first[:, 1:] = pool[:, 1:] != pool[:, :-1]
    starts = np.flatnonzero(is_first)
    if len(starts) * (4 * codes[0].nbytes + 100) > available_memory():
        raise TooLarge("The question names too many of the identical stations. Ask about fewer at a time.")
    rows, columns = np.divmod(starts, len(free))
    codes = codes[rows]
    codes[:, place] = pool[rows, columns]
    for at, other in enumerate(others):
        codes[:, other] = pool[rows, at + (at >= columns)]
    return codes, rows, np.diff(starts, append=pool.size) / len(free)


def told_apart(tree: Expression, group: Group) -> list[int]:
    """The places of all blocks but the most that the expression treats alike."""
    read, form = {node.name for node in names_in(tree)}, likeness(tree)
    unread, alike = [], list[list[int]]()
    for at, block in enumerate(group):
        if read.isdisjoint(block):
            unread.append(at)
            continue
        pairs = ((own, (group[own[0]], block)) for own in alike)
        if same := next(
            (own for own, pair in pairs if likeness(tree, moving(pair, pair[::-1])) == form), None
        ):
            same.append(at)
        else:
            alike.append([at])
    counted = max([unread, *alike], key=len)
    return [at for at in range(len(group)) if at not in counted]


@dataclass(frozen=True, eq=False)
class CountedChain(Chain):
    groups: list[Group] = field(default_factory=list)

    def _singled_out(self, places: list[list[int]]) -> tuple[StateSpace, np.ndarray, Array]:
        """The states if the blocks in these places of each group are numbered again.

        Also gives for each the state that stood for it, and its share of that one's probability.
        """
        assert isinstance(self.program, OrderingProgram)
        keys, origins, shares, counted = self.keys, np.arange(self.states), np.ones(self.states), []
        for slots, numbered in zip(self.program.groups, places, strict=True):
            free = list(range(len(slots)))
            if numbered:
                codes = codes_of(self.layout, keys, slots)
                for place in numbered:
                    codes, rows, chances = _drawn(codes, free, place)
                    keys, origins, shares = keys[rows], origins[rows], shares[rows] * chances
                    free.remove(place)
                write_codes(self.layout, keys, slots, codes)
            counted.append(slots[free])
        program = OrderingProgram(self.layout, counted) if any(places) else self.program
        return StateSpace(program, keys), origins, shares

    def naming(self, names: Iterable[str], weights: Array) -> tuple[StateSpace, Array]:
        """States, and their weights, in which these elements are themselves."""
        named = set(names)
        places = [
            [at for at, block in enumerate(group) if not named.isdisjoint(block)] for group in self.groups
        ]
        space, origins, shares = self._singled_out(places)
        return space, weights[origins] * shares

    def values(self, tree: Expression) -> np.ndarray:
        """Its mean over the states for which each one stands."""
        places, summed = [told_apart(tree, group) for group in self.groups], list(terms(tree))
        if sum(map(len, places)) > 1 and len(summed) > 1:
            return np.asarray(sum(factor * self.values(term) for factor, term in summed))
        space, origins, shares = self._singled_out(places)
        return np.bincount(origins, space.values(tree) * shares, self.states)


def _in_order(layout: Layout, keys: np.ndarray, chances: Array, slots: Slots) -> tuple[np.ndarray, Array]:
    write_codes(layout, keys, slots, np.sort(codes_of(layout, keys, slots))[:, ::-1])
    keys, same = np.unique(keys, axis=0, return_inverse=True)
    return keys, np.bincount(same.ravel(), chances).astype(float)


def _first_states(program: OrderingProgram, groups: list[Group]) -> tuple[np.ndarray, Array]:
    """The blocks' sources draw their phases here, one by one, as all their combinations are too many."""
    layout, network = program.layout, program.network
    drawn = layout.source_phase.keys() & {name for group in groups for block in group for name in block}
    undrawn, poisson = copy(layout), ArrivalProcess(np.zeros((1, 1)), np.ones((1, 1)))
    sources = {name: replace(network.sources[name], process=poisson) for name in drawn}
    undrawn.network = replace(network, sources=network.sources | sources)
    keys, chances = first_states(Program(undrawn))
    for group, slots in zip(groups, program.groups, strict=True):
        for at, block in enumerate(group):
            for name in drawn.intersection(block):
                slot, shares = layout.source_phase[name], network.sources[name].process.stationary
                phases = np.flatnonzero(shares)
                keys, chances = (
                    np.repeat(keys, len(phases), axis=0),
                    np.outer(chances, shares[phases]).ravel(),
                )
                keys[:, layout.word[slot]] += np.resize(phases, len(keys)) << layout.shift[slot]
            keys, chances = _in_order(layout, keys, chances, slots[: at + 1])
    return keys, chances


def counted_chain(
    bounds: Bounds,
    groups: list[Group],
    limits: Mapping[str, int],
    settings: Settings,
    until: Expression | None = None,
) -> CountedChain:
    """It stops where `until` holds, which must treat the blocks of each group alike."""
    layout, size = Layout(bounds, limits), counted_size(bounds, groups, limits)
    program = OrderingProgram(layout, _slots_of(layout, groups))
    exploration = Exploration(program, program.machine(), size.states, size.transitions)
    if until is not None:
        exploration.stop_where(until)
    exploration.seed(*_first_states(program, groups))
    allowance = Allowance(bounds, size, settings.max_states, layout.plain_slots, layout.plain_words)
    exploration.run(watcher(allowance, "Building the chain", size.states, settings.progress))
    order, rates, initial = exploration.sorted()
    return CountedChain(program, exploration.index.keys.take(order, axis=0), rates, initial, groups=groups)
