"""Where to cut unbounded stations off at first, and how far out a chain may go."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from macom.analysis.engines.product_form.marginals import Marginal
from macom.analysis.engines.tails import box_of
from macom.analysis.engines.traffic import flows_of, offered_work
from macom.compiler.bounds.intervals import classes_read
from macom.compiler.bounds.populations import Bounds, least_number, state_expressions
from macom.compiler.bounds.queues import queues_of
from macom.compiler.bounds.size import SizeEstimate, estimate_size, refusal
from macom.compiler.generation.chain import Chain
from macom.compiler.machine.layout import Layout
from macom.measures.results import Truncation
from macom.modelworld.expressions.ranges import Box, Interval
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, walk
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.resolved import Network
from macom.runtime.memory import available_memory

Limits = dict[str, int]

CHEAP_STATES = 100_000
COARSEST = 1e-2
"""An answer that may be further off than this is refused."""
# Unless max_states says otherwise: beyond this, each further digit takes minutes.
_USUAL_MOST_STATES = 4_000_000
# These switch only where an argument does. That they underflow far out is no switch.
_SMOOTH = ("exp", "^", "*", "/", "neg")


def _is_decided(bounds: Bounds, node: Call, crowded: set[str], least: int) -> bool:
    """Whether the node is 0 for good, or never again, with so many at these stations and none at the rest."""
    empty = box_of(bounds, dict.fromkeys(bounds.unbounded, 0)).range_of

    def range_of(name: Name) -> Interval:
        endless = any(bounds.station_classes[own] == math.inf for own in classes_read(bounds.network, name))
        return (least, math.inf) if name.name in crowded and endless else empty(name)

    low, high = Box(range_of).interval(node)
    return low > 0 or high < 0 or low == high


def switch_points(bounds: Bounds, trees: Iterable[Expression]) -> dict[str, set[int]]:
    """For each unbounded station, the populations at which a part of these expressions switches on or off."""
    found: dict[str, set[int]] = {name: set() for name in bounds.unbounded}
    for node in {node for tree in trees for node in walk(tree) if isinstance(node, Call)}:
        if node.function in _SMOOTH:
            continue
        read = {name for name, _ in classes_read(bounds.network, node)} & found.keys()
        for crowded in [{name} for name in read] + [read] * (len(read) > 1):
            for name in (
                crowded if (least := least_number(partial(_is_decided, bounds, node, crowded))) else ()
            ):
                found[name].add(least or 0)
    return found


def thresholds(bounds: Bounds, trees: Iterable[Expression]) -> Limits:
    """The last of the switch points. Below it nothing in a chain would show that `prob(q > 100)` is not 0."""
    return {name: max(points, default=0) for name, points in switch_points(bounds, trees).items()}


def states_within(bounds: Bounds, limits: Limits) -> float:
    return estimate_size(bounds, limits).states


def first_limits(bounds: Bounds) -> Limits:
    """Just past the servers, the initial customers and the model's own thresholds, with a short queue."""
    if not bounds.unbounded:
        return {}
    network, flows = bounds.network, flows_of(bounds)
    initial = sum(sum(station.initial) for station in network.stations.values())
    batch = max(max(source.batch) for source in network.sources.values())
    base = {}
    for name in bounds.unbounded:
        station, busy = network.stations[name], offered_work(bounds, flows, name)
        pace = station.speed.value if isinstance(station.speed, Number) and station.speed.value else 1
        busy /= pace
        busy = min(station.servers, busy + 4 * math.sqrt(busy) + 4 if busy < math.inf else 4, 1e8)
        # Servers that can be held, or that have priorities, cannot be pooled when the station is saturated.
        if station.has_waiting and (
            bounds.refusals.blocking(name) == "hold" or len(queues_of(network, name)) > 1
        ):
            busy = station.servers
        if station.is_irregular and station.servers < math.inf:
            # Every server must be able to take a whole group, with another waiting.
            least, group = station.bulk or (1, 1)
            if group == math.inf:  # more than come during a service
                work = sum(flows.through[name, c] * station.service(c).mean for c in network.visitors[name])
                group = 4 * least + 8 + (2 * work / pace / max(station.servers, 1) if work < math.inf else 0)
            busy = min((station.servers + 1) * group, 1e8)
        elif station.bulk:
            busy += station.bulk[0]
        base[name] = max(int(busy), initial, bounds.bounded_part(name)) + batch - 1
    beyond = {name: max(base[name], n) for name, n in thresholds(bounds, state_expressions(network)).items()}
    for bases, extra in ((beyond, 16), (beyond, 8), (base, 8), (base, 5), (base, 3), (base, 2)):
        limits = {name: n + extra for name, n in bases.items()}
        if states_within(bounds, limits) <= CHEAP_STATES / 4:
            break
    return limits


def edges_of(layout: Layout) -> Limits:
    """The populations from which on a customer may have been dropped."""
    stations = layout.network.stations
    # A held customer, or the rest of a group, can leave within the very step in which a newcomer is dropped.
    held = {
        name: layout.group_size(name)
        for name, own in stations.items()
        if own.bulk and own.blocking == "repeat"
    }
    held |= {name: layout.most_served(name) for name in layout.holders if stations[name].has_waiting}
    return {name: limit - held.get(name, 0) for name, limit in layout.limits.items()}


def truncation_warnings(network: Network, cuts: Iterable[Truncation]) -> list[str]:
    """Of a chain that was followed from its start."""
    where = ", ".join(
        f"{network.called(cut.station)} at {cut.limit:,} customers (probability "
        f"{cut.edge_probability:.1e} of reaching the edge)"
        for cut in cuts
    )
    return [f"The chain was truncated: {where}."] * bool(where)


def refuse_if_hopeless(bounds: Bounds, first: Limits, max_states: int | None) -> None:
    """Raise TooLarge if even a rough answer, and for smooth traffic, would need too many states."""
    flows, limits, most = flows_of(bounds), dict(first), max_states or _USUAL_MOST_STATES
    for name in first:
        station = bounds.network.stations[name]
        if isinstance(station.speed, Number) and (
            work := offered_work(bounds, flows, name, patient_only=True)
        ):
            queue = Marginal.of(work / station.speed.value, station.servers)
            if queue.p_wait > COARSEST:
                waiting = math.log(COARSEST / queue.p_wait) / (3 * math.log(queue.load))
                limits[name] = max(limits[name], int(min(station.servers + waiting, MAX_COUNT)))
    size = estimate_size(bounds, limits)
    # Conditions may keep most of the combinations out of reach.
    if size.states > max(most, _USUAL_MOST_STATES) and not state_expressions(bounds.network):
        raise refusal(
            bounds,
            size,
            f"even a rough answer takes more than the {most:,} states allowed",
            "Raise max-states",
        )


class Budget:
    """The states that a chain with higher limits would have, and whether it may have them."""

    def __init__(
        self, chain: Chain, max_states: int | None, size: Callable[[Limits], SizeEstimate] | None = None
    ) -> None:
        self._chain, self._most = chain, max_states or _USUAL_MOST_STATES
        self._size = size or partial(estimate_size, chain.layout.bounds)
        # The estimate counts states that are out of reach; the last chain tells how many.
        self._reached = chain.states / self._size(chain.layout.limits).states

    def states(self, limits: Limits) -> float:
        """inf if they are too many."""
        if limits == self._chain.layout.limits:
            return self._chain.states
        if max(limits.values()) > MAX_COUNT:
            return math.inf
        size = self._size(limits)
        states, memory = size.states * self._reached, size.memory * self._reached
        fits = states <= self._most and (states < CHEAP_STATES or memory <= available_memory() / 2)
        return states if fits else math.inf

    def fits(self, limits: Limits) -> bool:
        return self.states(limits) < math.inf


def between(low: Limits, high: Limits, allowed: Callable[[Limits], bool]) -> Limits:
    """The highest allowed limits on the straight way from the ones to the others."""
    steps = max(high[name] - limit for name, limit in low.items())

    def after(step: int) -> Limits:
        return {
            name: limit + (high[name] - limit) * min(step, steps) // max(steps, 1)
            for name, limit in low.items()
        }

    return after((least_number(lambda step: step > steps or not allowed(after(step))) or 1) - 1)
