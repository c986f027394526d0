"""The verdict on unbounded stations that affect each other: their drifts, overloaded, or not known."""

import math
from functools import partial
from itertools import product

import numpy as np

from macom.analysis.engines.tails import Tail, box_of
from macom.analysis.engines.traffic import overloaded
from macom.analysis.engines.truncation.criteria import (
    FULL,
    STABLE,
    drifts_from,
    nearness,
    radius,
    rises_jointly,
)
from macom.analysis.engines.truncation.drift import Drift
from macom.analysis.engines.truncation.ladder import Ladder, Stretch, not_known
from macom.analysis.engines.truncation.limits import Limits, states_within, thresholds
from macom.analysis.engines.truncation.saturation import Saturation
from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.bounds.queues import queues_of
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.generation.chain import Chain, StateSpace
from macom.compiler.generation.saturated import Crowd, why_not_saturated
from macom.modelworld.expressions.syntax import Call, Expression, Number
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress

_MOST_STATES, _MOST_PROBED = 400_000, 50_000
_BLUR = 1e-3  # of a load that comes from a difference of large flows


class Spilled(Exception):
    """Some stations that the truncated chain never fills do fill beside a crowded one."""


class Judge:
    """Judges stations that affect each other. `upstream` has the tails of the others that affect them."""

    def __init__(
        self, chain: Chain, stations: list[str], upstream: list[Tail], firsts: Limits, progress: Progress
    ) -> None:
        self._chain, self._bounds, self._stations = chain, chain.layout.bounds, stations
        self._firsts = firsts
        for name in stations:
            if why := why_not_saturated(self._bounds, name):
                raise not_known(name, why)
        limits = chain.layout.limits
        at_edge = np.any([chain.population(name) >= limits[name] for name in stations], axis=0)
        self._saturation = partial(
            Saturation, StateSpace(chain.program, chain.keys[at_edge]), stations, progress=progress
        )
        around = Surroundings(self._bounds, *stations).elements
        self._limits = {name: limit if name in around else 1 for name, limit in limits.items()}
        # The stations that are cut off, with some effect, while one class is crowded.
        alone = len(stations) == 1 == len(queues_of(self._bounds.network, stations[0]))
        self._cut = [tail.station for tail in upstream] + ([] if alone else stations)
        trees = self._saturation(self._limits).expressions if upstream else []
        self._upstream = [self._amplified(tail, trees) for tail in upstream]

    def _amplified(self, tail: Tail, trees: list[Expression]) -> Tail:
        """An upstream tail counts for more where it raises a speed or a weight."""
        short = box_of(self._bounds, self._limits | {tail.station: 1})
        for tree in trees:
            read = classes_read(self._bounds.network, tree) & self._bounds.classes_at(tail.station)
            if read and 0 < (usual := short.largest(tree)) < math.inf:
                tail = tail.weighted(self._bounds, Call("/", (tree, Number(usual))), self._limits, least=1.0)
        return tail

    def drifts(self) -> dict[str, Drift]:
        """Raises Overloaded and NotKnown."""
        rest, before = 1e-3, math.nan
        while rest < 1 and not self._widen({}, rest):
            rest *= 2
        first_try = True
        while True:
            saturation = self._saturation(self._limits)
            ladders, found = self._climb(saturation)
            # What is cut off upstream could change any flow by this factor.
            doubt = 1 + 2 * sum(tail.beyond(self._limits[tail.station]) for tail in self._upstream)
            if radius(np.array([own[-1].most for own in found])) * doubt < STABLE:
                return drifts_from(saturation, ladders, found, doubt)
            if first_try:
                first_try = False
                if self._make_room():
                    continue
            load = radius(np.array([own[-1].least for own in found]))
            if len(found) > 1 and abs(load - 1) < 1 - STABLE and (drifts := self._drifts_of_total(doubt)):
                return drifts
            margin = max(abs(load - 1) / 10, 1e-9)
            if not self._cut or max(abs(load - before), doubt - 1) <= margin:
                raise self._verdict(saturation, ladders, found, load)
            beyond = thresholds(self._bounds, saturation.expressions)
            doubled = {name: max(2 * self._limits[name], beyond[name] + 4) for name in self._cut}
            if not self._widen(doubled, margin / 4) and not self._widen(doubled, 1.0):
                raise not_known(
                    self._fullest(saturation, found),
                    f"short chains show a load of {load:.3g}, and to be sure takes too many states",
                )
            before = load

    def _make_room(self) -> bool:
        """Raise the limit of a station that overflows beside a crowded one, if it then comes to rest."""
        before = self._limits
        for own, name in product(self._saturation(before).columns, self._stations):
            if own[0] == name:
                continue
            kept, flows, falls = self._limits, [self._overflow(name, own)], [0.0, 0.0]
            while 1e-6 * flows[0] < flows[-1] < math.inf:
                if not self._widen({name: 3 * self._limits[name]}, 1.0, _MOST_PROBED):
                    if falls[-1] > falls[-2] > 0:
                        raise not_known(own[0], f"beside its long queue, '{name}' has too many states")
                    break
                flows.append(self._overflow(name, own))
                falls.append(flows[-2] - flows[-1])
                if falls[-1] < 1e-6 * flows[0] or falls[-1] < falls[-2] / 10:
                    break
            self._limits = self._limits if flows[-1] < 1e-6 * flows[0] else kept
        return self._limits != before

    def _overflow(self, name: str, crowded: StationClass) -> float:
        saturation = self._saturation(self._limits)
        try:
            inflow = saturation.balance(Crowd({crowded: MAX_COUNT}, dict([crowded]))).inflow
        except (ModelError, NotSolved):
            return math.inf
        return float(inflow[:, [own[0] == name for own in saturation.columns]].sum())

    def _drifts_of_total(self, doubt: float) -> dict[str, Drift] | None:
        """None unless customers circle among the stations far faster than they come and go."""
        saturation = self._saturation(self._limits, in_total=True)
        ladders, found = self._climb(saturation)
        if radius(np.array([own[-1].most for own in found])) * doubt < 1 - _BLUR:
            return drifts_from(saturation, ladders, found, doubt)
        rises = all(own[-1].least[at] > 1 + _BLUR for at, own in enumerate(found))
        if not rises and any(ladder.is_blurred for ladder in ladders):
            raise not_known(self._stations[0], "its load tends to 1 as its queue grows")
        return None

    def _widen(self, least: Limits, rest: float, most: int = _MOST_STATES) -> bool:
        """Raise the limits, and until only this probability is left out upstream, if the states allow it."""
        limits = self._limits | least
        for tail in self._upstream:
            limits[tail.station] = max(limits[tail.station], int(min(tail.limit_for(rest), MAX_COUNT)))
        network, fits = self._bounds.network, True
        for name in self._stations:
            servers = network.stations[name].servers
            busy = 1 if servers > limits[name] or not network.stations[name].has_waiting else int(servers)
            crowded = limits | {name: max(busy, 1)} if len(queues_of(network, name)) == 1 else limits
            fits &= states_within(self._bounds, crowded) <= most
        self._limits = limits if fits else self._limits
        return fits

    def _climb(self, saturation: Saturation) -> tuple[list[Ladder], list[list[Stretch]]]:
        firsts = [self._firsts[name] for name, _ in saturation.columns]
        ladders = [Ladder(saturation, at, first) for at, first in enumerate(firsts)]
        near = np.array([ladder.at(first).most for ladder, first in zip(ladders, firsts, strict=True)])
        if len(ladders) > 1:
            # Each stretch may use up a share of what is left below 1, which must be left far out too.
            far = np.array([ladder.far_loads() for ladder in ladders])
            near = np.maximum(near, far) if radius(np.maximum(near, far)) < STABLE else far
        found = [ladder.stretches(partial(nearness, near, at)) for at, ladder in enumerate(ladders)]
        if spilled := saturation.spilled - {*self._stations, *self._cut}:
            raise Spilled(spilled)
        return ladders, found

    def _fullest(self, saturation: Saturation, found: list[list[Stretch]]) -> str:
        return saturation.columns[int(np.argmax([own[-1].most[at] for at, own in enumerate(found)]))][0]

    def _verdict(
        self, saturation: Saturation, ladders: list[Ladder], found: list[list[Stretch]], load: float
    ) -> NotSolved:
        """For stations that are not shown to be stable."""
        name, full = self._fullest(saturation, found), STABLE if self._cut else FULL
        # So far out, a load that only tends to 1 from below looks like 1.
        nearer = [next(own for own in reversed(ladder) if own.first <= MAX_COUNT) for ladder in found]
        if load < full and radius(np.array([own[-1].most for own in found])) > load * (1 + 1e-6):
            return not_known(name, "that depends on the course that the rest of the network takes")
        if load < full or (load < 2 - STABLE and radius(np.array([own.least for own in nearer])) < full):
            return not_known(name, "its load tends to 1 as its queue grows")
        grows = self._can_grow(saturation)
        loads = np.array([own[-1].least for own in found]) * np.outer(grows, grows)
        if any(ladder.may_end for ladder in ladders) or radius(loads) < full:
            return not_known(name, f"a long queue would have a load of {load:.3g}, but may never come about")
        if saturation.understates_outflow() or not rises_jointly(saturation, found):
            return not_known(name, "no drift was found to be downward, or upward, for good")
        if len(self._stations) > 1:
            return overloaded(
                saturation.network, name, None, beside=[other for other in self._stations if other != name]
            )
        return overloaded(
            saturation.network, name, float(f"{load:.3g}") if load < 1e50 else math.inf, "about "
        )

    def _can_grow(self, saturation: Saturation) -> list[bool]:
        """For each class, whether it reaches its station's limit by itself."""
        layout = self._chain.layout
        return [
            self._chain.column(layout.station_classes[own].number).max()
            >= layout.limits[own[0]] - self._bounds.bounded_part(own[0]) - 2
            for own in saturation.columns
        ]
