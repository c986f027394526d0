"""How fast crowded stations fill and empty: the flows in the steady state of their saturated chain."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macom.analysis.engines.truncation.held_up import with_held_up
from macom.analysis.engines.truncation.limits import Limits
from macom.compiler.bounds.intervals import StationClass, collected
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.bounds.size import Room
from macom.compiler.generation.chain import Chain, StateSpace
from macom.compiler.generation.saturated import (
    Crowd,
    is_pooled,
    reserve_of,
    saturated_chain,
    saturated_program,
)
from macom.compiler.generation.tallying import tally
from macom.compiler.machine import rows
from macom.compiler.machine.layout import Layout
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Expression, Number
from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress
from macom.solver.chains.classes import closed_classes, restricted
from macom.solver.steady import steady_state

HUGE = 1e100
_MOST_CLASSES = 500


@dataclass(frozen=True)
class Balance:
    """Customers per time unit who come to each station class and stay, and who leave it.

    There is a row for each closed class of the saturated chain. `climbs` says whether anybody can come at
    all. It `is_blurred` if it is a small difference of flows so large that rounding will soon show.
    """

    inflow: Array
    outflow: Array
    climbs: bool
    is_blurred: bool = False

    def loads(self, column: int) -> Array:
        """The inflows, for each customer who leaves this station class."""
        outflow = np.maximum(self.outflow[:, column, None], self.inflow / HUGE)
        return np.divide(self.inflow, outflow, out=np.zeros_like(outflow), where=outflow > 0)


class Saturation:
    """Saturates some stations that affect each other. Other unbounded ones are cut off at `limits`.

    `columns` are their unbounded station classes. `spilled` gathers the others that turn out to overflow.
    """

    def __init__(
        self,
        edge: StateSpace,
        stations: list[str],
        limits: Limits,
        progress: Progress,
        in_total: bool = False,
    ) -> None:
        """`edge` holds the states in which the truncated chain reaches the stations' limits.

        `in_total` counts only those who join or leave the stations as a whole.
        """
        self.in_total = in_total
        self.bounds, self.network, self.limits = edge.layout.bounds, edge.layout.network, limits
        self.stations, self.layout = stations, Layout(self.bounds, limits)
        self.around = Surroundings(self.bounds, *stations)
        self.columns = [
            own
            for own, most in self.bounds.station_classes.items()
            if own[0] in stations and most == math.inf
        ]
        self.spilled: set[str] = set()
        self.most_states, self._exhausted = 0, False
        self._edge, self._progress = edge, progress
        self._last: dict[tuple[tuple[str, int], ...], Chain] = {}
        self._balances: dict[object, Balance] = {}
        self._room = Room(self.layout.plain_words)

    @cached_property
    def expressions(self) -> list[Expression]:
        """The expressions that read the state and can affect the stations."""
        network, around = self.network, self.around
        trees = [
            tree for name in network.kinds if name in around.elements for tree in network.expressions_of(name)
        ]
        trees += [
            tree
            for link in network.links
            if link.origin in around.senders
            for tree in (link.when, link.weight)
        ]
        return [collected(network, tree) for tree in trees if not isinstance(tree, Number)]

    def balance(self, crowd: Crowd) -> Balance:
        """The flows by service alone; `with_impatience` adds those who give up."""
        key = tuple(crowd.numbers.items()), tuple(crowd.served.items())
        if key not in self._balances:
            found = [self._balance(own) for own in with_held_up(self.layout, crowd, self.expressions)]
            inflow, outflow = np.vstack([b.inflow for b in found]), np.vstack([b.outflow for b in found])
            self._balances[key] = Balance(inflow, outflow, any(own.climbs for own in found))
        return self._balances[key]

    def _balance(self, crowd: Crowd) -> Balance:
        self._progress("Looking beyond the truncation", None)
        program, key = (
            saturated_program(self.layout, crowd, self.around.elements),
            tuple(crowd.served.items()),
        )
        known = [self._edge, *([self._last[key]] if key in self._last else [])]
        kept = self.around.elements - crowd.served.keys()
        chain = self._last[key] = saturated_chain(program, known, kept, self._watch)
        self.most_states = max(self.most_states, chain.states)
        first = program.class_counters
        counted = np.array([tally(chain, weights).counters for weights in self._steady_states(chain)])
        self._exhausted |= any(
            counted[:, program.element_counter[name] + rows.EXHAUSTED].any() for name in crowd.served
        )
        self.spilled.update(
            name
            for (name, _), at in first.items()
            if name in kept and name in self.limits and counted[:, at + rows.DROPS].any()
        )
        inflow = counted[:, [first[own] + rows.DROPS for own in self.columns]]
        outflow = counted[:, [first[own] + rows.COMPLETIONS for own in self.columns]]
        outflow *= [crowd.served.get(name) == c for name, c in self.columns]
        arrivals = [at + rows.DROPS for (name, _), at in first.items() if name in crowd.served]
        climbs = counted[:, arrivals].any() or tally(chain, np.ones(chain.states)).counters[arrivals].any()
        return Balance(inflow, outflow, bool(climbs))

    def with_impatience(self, balance: Balance, crowd: Crowd) -> Balance:
        leaving = [
            self.abandonment(own) * max(crowd.numbers.get(own, 0) - self.network.stations[own[0]].servers, 0)
            for own in self.columns
        ]
        balance = replace(balance, outflow=balance.outflow + leaving)
        return self._in_total(balance, crowd) if self.in_total else balance

    def _in_total(self, balance: Balance, crowd: Crowd) -> Balance:
        """The same net flow, beside the sources' traffic in place of that which circles."""
        traffic = sum(own.process.rate * own.mean_batch for own in self.network.sources.values())
        fall = (balance.outflow - balance.inflow).sum(axis=1, keepdims=True)
        crowded = np.array([own in crowd.numbers for own in self.columns])
        inflow, outflow = (traffic + np.maximum(net, 0) for net in (-fall, fall))
        blurred = bool(balance.inflow.max() > 1e7 * outflow.min())
        return Balance(inflow * crowded, outflow * crowded, balance.climbs, blurred)

    def abandonment(self, own: StationClass) -> float:
        station = self.network.stations[own[0]]
        return station.demands[own[1]].abandonment if station.has_waiting else 0.0

    def understates_outflow(self) -> bool:
        """Whether more could have gone at once than were there, or a pooled server, which stops as a whole
        while it is held, stands for several."""
        bulks = [(name, bulk) for name in self.stations if (bulk := self.network.stations[name].bulk)]
        return (
            self._exhausted
            or any(reserve_of(self.layout, name) < bulk[1] for name, bulk in bulks)
            or any(
                is_pooled(self.layout, name)
                and name in self.layout.holders
                and self.network.stations[name].servers < math.inf
                for name in self.stations
            )
        )

    def _watch(self, states: int, transitions: int, expanded: int) -> None:
        if states > self._room.states(states, transitions, expanded):
            raise NotSolved("The rest of the network then has too many states.")
        self._progress("Looking beyond the truncation", None)

    def _steady_states(self, chain: Chain) -> list[Array]:
        if chain.states == 1:
            return [np.ones(1)]
        closed = closed_classes(chain.rates) or [np.arange(chain.states)]
        if len(closed) > _MOST_CLASSES:
            raise NotSolved(f"The rest of the network can end in {len(closed):,} different ways.")
        found = [np.zeros(chain.states) for _ in closed]
        for weights, states in zip(found, closed, strict=True):
            rates, structure = restricted(chain.rates, states), chain.structure.of(states)
            weights[states] = steady_state(
                rates, tolerance=1e-10, structure=structure, progress=self._progress
            ).distribution
        return found
