"""Transients of unbounded networks, by finite state projection (Munsky and Khammash 2006).

Until it first reaches a limit, the truncated chain is the true one. So the chance of having reached one by a
time bounds the error of every probability at that time, whether the network is stable or not.
"""

import math
import time
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from macom.analysis.engines.tails import NOTHING, OFFSETS, box_of
from macom.analysis.engines.traffic import backlog_rates
from macom.analysis.engines.truncation.limits import (
    CHEAP_STATES,
    COARSEST,
    Budget,
    Limits,
    between,
    edges_of,
    first_limits,
    thresholds,
    truncation_warnings,
)
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.generation.chain import Chain, build_chain
from macom.measures.finite import values_in
from macom.measures.passage import CURVE_POINTS
from macom.measures.results import Array, SolverReport, Truncation
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression, names_in
from macom.modelworld.limits import MAX_COUNT
from macom.runtime.errors import NotKnown
from macom.solver.chains.rates import Rates
from macom.solver.transient import Transient

# Up to so many steps times transitions, a chain is followed step by step.
_STEPPED = 3e9


class ProjectedSolution(Solution):
    """Answers questions about a finite time, and no others."""

    def __init__(self, bounds: Bounds, settings: Settings) -> None:
        super().__init__()
        self.network, self.progress = bounds.network, settings.progress
        self._bounds, self._settings = bounds, settings
        reason = "The chain was followed in time, and cut off where it is almost sure not to have come yet."
        self.report = SolverReport("projection", reason, 0, 0.0, 0.0, 0.0, 0.0)
        self._cuts: dict[str, Truncation] = {}
        self._build(first_limits(bounds))

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        if times is None:
            return self._until_settled(tree)
        values, endless = np.zeros(len(times)), np.isinf(times)
        if endless.any():
            values[endless] = self.expectation(tree)[0]
        if not endless.all():
            values[~endless] = self._settled(tree, times[~endless])
        return times, values

    def _until_settled(self, tree: Expression) -> tuple[Array, Array]:
        """A longer chain takes longer to settle, so the times are chosen again until it is long enough."""
        while True:
            chain = self._chain
            end = self._curve(chain.rates, values_in(chain, tree)[None]).settling_time()
            times = np.linspace(0, float(f"{end:.2g}"), CURVE_POINTS)
            values = self._settled(tree, times)
            if self._chain.states < 1.5 * chain.states:
                return times, values

    def _settled(self, tree: Expression, times: Array) -> Array:
        around = Surroundings(self._bounds, *(node.name for node in names_in(tree)))
        names = [name for name in self._chain.layout.limits if name in around.elements]
        tolerance, earlier = self._settings.tolerance, None
        while True:
            began = time.perf_counter()
            values, sizes, escaped = self._followed(tree, times, names)
            self._spend(solve_seconds=time.perf_counter() - began)
            weights = (
                np.where(escaped > 0, escaped * self._largest(tree, float(times.max())), 0)
                if escaped.any()
                else escaped
            )
            with np.errstate(over="ignore"):
                errors = weights * (weights > NOTHING) / np.maximum(sizes, 1e-305)[:, None]
            errors = np.minimum(errors.max(axis=0, initial=0), 1e250)
            if (error := float(errors.sum())) <= tolerance:
                break
            now = self._chain.layout.limits, dict(zip(names, escaped.max(axis=0).tolist(), strict=True))
            factors = {
                name: 3 * len(names) * own / tolerance
                for name, own in zip(names, errors.tolist(), strict=True)
            }
            reach = thresholds(self._bounds, [tree])
            for name, backlog in self._backlogs(now[1], float(times.max())).items():
                reach[name] = max(reach[name], backlog)
            if limits := self._further(now, earlier, factors, reach):
                self._build(limits)
                earlier = now
                continue
            if len(times) > 1:
                # A plot is read to a share of its height, and says where the chain was cut.
                error = float(weights.sum(axis=1).max() / max(sizes.max(), 1e-305))
            if error > max(COARSEST, tolerance):
                name = names[int(errors.argmax())]
                raise self._out_of_reach(name, now[0][name], float(times.max()))
            break
        self._publish(error, dict(zip(names, escaped.max(axis=0, initial=0).tolist(), strict=True)))
        return values

    def _backlogs(self, escaped: dict[str, float], end: float) -> Limits:
        """What overloaded stations will hold by the end. Raises NotKnown if no chain goes so far."""
        backlogs = {
            name: int(min(rate * end + 8 * math.sqrt(rate * end), 2 * MAX_COUNT))
            for name, rate in backlog_rates(self._bounds).items()
            if name in escaped and sum(escaped.values()) > 0.5
        }
        present = self._chain.layout.limits
        least = present | {name: max(present[name], n // 2) for name, n in backlogs.items()}
        if not self._budget().fits(least):
            name = max(backlogs, key=backlogs.__getitem__)
            raise self._out_of_reach(name, least[name], end)
        return backlogs

    def _followed(self, tree: Expression, times: Array, names: list[str]) -> tuple[Array, Array, Array]:
        """At each time: the expression's mean, its size's, and each station's chance of an escape."""
        chain, tops = self._chain, edges_of(self._chain.layout)
        edges = np.zeros((len(names), chain.states), bool)
        for row, name in zip(edges, names, strict=True):
            row[:] = chain.population(name) >= tops[name]
        values, rates = values_in(chain, tree), chain.rates
        rewards, at_edge = np.array([values, np.abs(values)]), edges.any(axis=0)
        speed = float(np.bincount(rates.sources(), rates.data, rates.n).max())
        work, escaped = speed * times.max() * max(len(rates.data), 300), np.zeros((len(times), len(names)))
        if at_edge.any() and work > _STEPPED / 10:
            # An exponential time of this mean outlasts its mean with probability 1/e, and takes one steady
            # state.
            mean = float(times.max())
            spread = self._curve(rates, edges).after_exponential_time(chain.initial, mean)
            escaped[times > 0] = np.minimum(math.e * (1 + speed * mean) * (edges @ spread), 1)
        if at_edge.any() and work <= _STEPPED / (1 if escaped.max(initial=0) > 1e-3 else 10):
            kept = np.repeat(~at_edge, np.diff(rates.indptr))
            indptr = np.append(0, np.cumsum(np.diff(rates.indptr) * ~at_edge)).astype(np.int32)
            stopped = Rates(indptr, rates.indices[kept], rates.data[kept])
            end = np.zeros(chain.states)
            end[at_edge.argmax()] = 1
            curve = self._curve(stopped, np.vstack([rewards, edges]), end)
            curve.least_seconds = 30  # the other methods are slow to give a tiny chance its digits
            found = curve.at(times)
            return found[:, 0], found[:, 1], found[:, 2:]
        found = self._curve(rates, rewards).at(times)
        return found[:, 0], found[:, 1], escaped

    def _curve(self, rates: Rates, rewards: Array, limit: Array | None = None) -> Transient:
        chain = self._chain
        return Transient(
            rates, chain.initial, rewards, limit=limit, structure=chain.structure, progress=self.tell
        )

    def _largest(self, tree: Expression, end: float) -> float:
        """How far off the expression can be after an escape, by what can arrive until the end."""
        bounds, limits = self._bounds, self._chain.layout.limits
        anywhere, sources = box_of(bounds, dict.fromkeys(limits, MAX_COUNT)), self.network.sources.values()
        rate = sum(own.process.arrivals.sum(axis=1).max() * anywhere.largest(own.speed) for own in sources)
        mean, batch = min(rate * end, MAX_COUNT), max(max(own.batch) for own in sources)
        present, total = sum(self._chain.layout.most.values()) + batch, 0.0
        steps = OFFSETS[::8].tolist()
        for least, most in pairwise(steps):
            # Chernoff's bound on a Poisson count
            count = mean + least
            chance = math.exp(least - count * math.log(count / mean)) if least and mean else float(not least)
            if chance < NOTHING:
                break
            top = min(present + batch * math.ceil(mean + most), MAX_COUNT)
            total = max(total, chance * box_of(bounds, dict.fromkeys(limits, top)).largest(tree))
        return 4 * total

    def _further(
        self,
        now: tuple[Limits, dict[str, float]],
        earlier: tuple[Limits, dict[str, float]] | None,
        factors: dict[str, float],
        reach: Limits,
    ) -> Limits | None:
        """Limits at which each chance of an escape is smaller by its factor, judged by the last fall."""
        (present, escaped), wanted, falls = now, dict(now[0]), dict.fromkeys(factors, 0.0)
        for name, factor in factors.items():
            limit = present[name]
            if earlier and limit > earlier[0][name] and 0 < escaped[name] < 0.5 * earlier[1][name]:
                falls[name] = math.log(earlier[1][name] / escaped[name]) / (limit - earlier[0][name])
            if factor > 1:
                step = limit if len(factors) == 1 else limit // 2 + 1
                step = (
                    min(math.ceil(math.log(min(factor, 1e300)) / falls[name]), 3 * limit)
                    if falls[name]
                    else step
                )
                wanted[name] = max(limit + step, reach[name] + 4)
        budget = self._budget()
        if budget.states(wanted) <= 3 * CHEAP_STATES:
            return wanted
        furthest = between(
            present, {name: n + 100 * (wanted[name] - n) for name, n in present.items()}, budget.fits
        )
        for name, factor in factors.items():
            # The fall steepens. If the largest chain will not do even so, no large one is worth following.
            hoped = max(2 * falls[name], 8 / present[name]) * (furthest[name] - present[name])
            rough = factor * self._settings.tolerance / (3 * len(factors) * COARSEST)
            if furthest[name] < reach[name] if rough > 1e200 else math.log(max(rough, 1)) > hoped:
                return None
        limits = wanted if budget.fits(wanted) else furthest
        return limits if limits == wanted or budget.states(limits) > 1.5 * self._chain.states else None

    def _chain_within(self, limits: Limits) -> Chain:
        return build_chain(self._bounds, limits, max_states=self._settings.max_states, progress=self.tell)

    def _budget(self) -> Budget:
        return Budget(self._chain, self._settings.max_states)

    def _build(self, limits: Limits) -> None:
        began = time.perf_counter()
        self._chain = self._chain_within(limits)
        self.states, self.transitions = self._chain.states, self._chain.transitions
        self._spend(build_seconds=time.perf_counter() - began)

    def _spend(self, **seconds: float) -> None:
        more: dict[str, Any] = {name: getattr(self.report, name) + own for name, own in seconds.items()}
        self.report = replace(self.report, **more)

    def _out_of_reach(self, name: str, limit: int, end: float) -> NotKnown:
        return NotKnown(
            f"The value at time {end:g} is not known: by then {self.network.called(name)} may have passed "
            f"{limit:,} customers, and a chain that reaches far enough has too "
            "many states. Ask for an earlier time, give the stations capacities, or raise max-states."
        )

    def _publish(self, error: float, escaped: dict[str, float]) -> None:
        limits = self._chain.layout.limits
        self._cuts |= {name: Truncation(name, limits[name], chance) for name, chance in escaped.items()}
        self.truncations = list(self._cuts.values())
        self.report = replace(self.report, error_estimate=max(self.report.error_estimate, error, 1e-13))
        self.warnings = truncation_warnings(self.network, self.truncations)
