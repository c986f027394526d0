"""The time until a condition first holds, from a chain that stops there.

An unbounded station is cut off, and reaching its limit counts as an escape. Until either happens the chain
is the true one, so the limits grow until an escape is too rare to matter, overloaded or not.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from macom.analysis.engines.tails import NOTHING, never_holds
from macom.analysis.engines.traffic import backlog_rates
from macom.analysis.engines.truncation.limits import (
    CHEAP_STATES,
    COARSEST,
    Limits,
    edges_of,
    first_limits,
    thresholds,
    truncation_warnings,
)
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds, least_number, state_expressions
from macom.compiler.bounds.relevance import Surroundings
from macom.compiler.generation.chain import Chain, build_chain
from macom.compiler.machine.layout import Layout
from macom.measures.finite import values_in
from macom.measures.results import Array, SolverReport, Truncation
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in
from macom.modelworld.limits import MAX_COUNT
from macom.runtime.errors import NotKnown, TooLarge
from macom.solver.chains.classes import among
from macom.solver.transient import Absorption
from macom.solver.transient.fundamental import OutOfRange
from macom.solver.transient.hitting import Hitting

_USUAL_MOST_STATES = 2_000_000


class _Stopped:
    """A chain whose first set of ends is where the condition holds. Each of the `edges` is a further one."""

    def __init__(self, chain: Chain, condition: Expression, edges: Limits, settings: Settings) -> None:
        self.chain, self.edges, self._progress = chain, edges, settings.progress
        self._ends = np.full(chain.states, -1)
        for k, (name, edge) in enumerate(edges.items(), 1):
            self._ends[chain.population(name) >= edge] = k
        # Customers may have been dropped on the way to an edge, so the condition tells nothing there.
        inside = self._ends < 0
        self._ends[inside & (values_in(chain, condition, inside.astype(float)) != 0)] = 0
        self.is_ever_met = bool((self._ends == 0).any())
        options = {"tolerance": settings.tolerance / 10, "progress": settings.progress}
        self.hitting = Hitting(chain.rates, self._ends, chain.structure, **options)

    @cached_property
    def in_the_end(self) -> tuple[float, Array, float]:
        try:
            return self.hitting.from_start(self.chain.initial, len(self.edges) + 1)
        except OutOfRange:
            raise NoValue(
                "If the condition ever holds, the mean time until then is too long for a number."
            ) from None

    @cached_property
    def _absorption(self) -> Absorption:
        free, exits = self._ends < 0, self.hitting.rates_into(range(len(self.edges) + 1))
        exits = np.column_stack([exits[0], exits[1:].sum(axis=0)])[free]
        return Absorption(
            among(self.chain.rates, free)[0], exits, self.chain.initial[free], progress=self._progress
        )

    def by(self, times: Array) -> Array:
        """Rows with the chances that the condition has not held, that it has, and of an escape before."""
        shares, start = np.zeros((3, len(times))), self.chain.initial
        if start[self._ends < 0].any():
            shares += self._absorption.at(times)
        shares[1:] += [[start[self._ends == 0].sum()], [start[self._ends > 0].sum()]]
        return np.minimum(shares, 1)

    def escapes(self, time: float) -> dict[str, float]:
        """About how the chance of an escape by then falls to the stations."""
        if time == math.inf or len(self.edges) < 2:
            chances = self.in_the_end[1][1:] if time == math.inf else self.by(np.array([time]))[2]
            return dict(zip(self.edges, chances.tolist(), strict=False))
        free, exits = self._ends < 0, self.hitting.rates_into(range(len(self.edges) + 1))
        rates, start, found = among(self.chain.rates, free)[0], self.chain.initial[free], {}
        for k, name in enumerate(self.edges, 1):
            own = np.column_stack([exits[k], np.delete(exits, k, axis=0).sum(axis=0)])[free]
            found[name] = float(Absorption(rates, own, start, progress=self._progress).at([time])[1][0])
        return found


@dataclass(frozen=True)
class _Answer:
    """`error` is the relative one that the escapes until the time `until` can cause."""

    values: Array
    error: float
    until: float = math.inf


def _share(part: Array | float, whole: Array | float) -> float:
    with np.errstate(over="ignore"):
        return float(np.max(part * (np.asarray(part) > NOTHING) / np.maximum(whole, 1e-305), initial=0))


class StoppedSolution(Solution):
    """Answers questions about a first passage, and no others."""

    def __init__(self, bounds: Bounds, settings: Settings) -> None:
        super().__init__()
        self.network, self.progress, self._bounds = bounds.network, settings.progress, bounds
        self._settings = replace(settings, progress=self.tell)
        reason = "The chain was followed until the condition holds."
        self.report = SolverReport("first passage", reason, 0, 0.0, 0.0, 0.0, 0.0)
        self._kept: tuple[Expression, _Stopped] | None = None
        self._cuts: dict[str, Truncation] = {}

    def time_to(self, condition: Expression) -> float:
        if never_holds(self._bounds, condition):
            return math.inf

        def ask(stopped: _Stopped, before: _Stopped | None) -> _Answer:
            if stopped.hitting.trapped.any() or self._runs_away(stopped, condition):
                return _Answer(np.array([math.inf]), 0.0)
            mean, chances, _ = stopped.in_the_end
            if not (escape := float(chances[1:].sum())):
                return _Answer(np.array([mean]), 0.0)
            if before and _has_stalled(stopped, before) and not self._stops_short(before, condition):
                raise NoValue(
                    f"The condition may never hold: with a chance of {escape:.3g}, {self._where(stopped)} "
                    "first, and a further limit changes nothing in that. Use prob_by for a finite time."
                )
            # An escape may cost any time. So its chance must be seen to fall, beyond the model's thresholds.
            fall = escape / max(float(before.in_the_end[1][1:].sum()), escape) if before else 1.0
            if not before or fall > 0.5 or self._stops_short(before, condition):
                return _Answer(np.array([mean]), math.inf)
            change = abs(mean - before.in_the_end[0]) / max(mean, NOTHING)
            return _Answer(np.array([mean]), max(escape * max(stopped.edges.values()), 10 * change * fall))

        return float(self._settled(condition, ask, "The mean time")[0])

    def held_by(self, condition: Expression, times: Array, held: bool) -> list[float]:
        if never_holds(self._bounds, condition):
            return [float(not held)] * len(times)
        finite, found = times < math.inf, np.zeros(len(times))

        def in_time(stopped: _Stopped, _before: _Stopped | None) -> _Answer:
            *shares, escape = stopped.by(times[finite])
            own = shares[held]
            # A plot is read to a share of its height, unless more is cheap to have.
            is_plot = len(own) > 1 and stopped.chain.states > CHEAP_STATES / 10
            return _Answer(own, _share(escape, own.max() if is_plot else own), float(times[finite].max()))

        def ever(stopped: _Stopped, before: _Stopped | None) -> _Answer:
            _, chances, trapped = stopped.in_the_end
            met, escape = float(chances[0]), float(chances[1:].sum())
            if before and met and self._runs_away(stopped, condition):
                own, change = (met if held else trapped + escape), abs(met - before.in_the_end[1][0])
                return _Answer(np.array([own]), _share(change, own))
            own = met if held else trapped
            return _Answer(np.array([own]), _share(escape, own))

        if finite.any():
            found[finite] = self._settled(condition, in_time, f"The chance by {times[finite].max():g}")
        if not finite.all():
            found[~finite] = self._settled(condition, ever, "The chance that it ever holds")
        return list(found.tolist())

    def _thresholds(self, condition: Expression) -> Limits:
        return thresholds(self._bounds, [condition, *state_expressions(self.network)])

    def _stops_short(self, stopped: _Stopped, condition: Expression) -> bool:
        reach, escapes = self._thresholds(condition), stopped.escapes(math.inf)
        return any(edge <= reach[name] and escapes[name] for name, edge in stopped.edges.items())

    def _runs_away(self, stopped: _Stopped, condition: Expression) -> bool:
        """Whether an overloaded station can grow, before the condition holds, to where it never does."""
        bounds = self._bounds
        for name in backlog_rates(bounds).keys() & stopped.edges.keys():
            region = bounds.classes_at(name)
            least = least_number(lambda n: bounds.crowded(region, n).is_zero(condition))  # noqa: B023
            far = stopped.chain.population(name).max() >= stopped.edges[name]
            if least is not None and least < stopped.edges[name] and far:
                return True
        return False

    def _settled(
        self, condition: Expression, ask: Callable[[_Stopped, _Stopped | None], _Answer], what: str
    ) -> Array:
        """The answer, from a chain that is long enough for it or as long as is allowed."""
        tolerance, before, began = self._settings.tolerance, None, time.perf_counter()
        if not (self._kept and self._kept[0] == condition):
            self._kept = condition, self._stopped(condition, first_limits(self._bounds))
        while (answer := ask(stopped := self._kept[1], before)).error > tolerance:
            if not (further := self._further(condition, stopped, stopped.escapes(answer.until))):
                break
            self._kept, before = (condition, further), stopped
        if answer.error > max(COARSEST, tolerance):
            never = "" if stopped.is_ever_met else ", and may never hold"
            raise NotKnown(
                f"{what} is not known: the condition may not hold until {self._where(stopped)}{never}. A "
                "longer chain has too many states. Give the stations capacities, or raise max-states."
            )
        self._publish(stopped, answer, time.perf_counter() - began)
        return answer.values

    def _further(
        self, condition: Expression, stopped: _Stopped, escapes: dict[str, float]
    ) -> _Stopped | None:
        """A chain with higher limits where escapes are likely; None if it would be too large."""
        limits, most = dict(stopped.chain.layout.limits), self._settings.max_states or _USUAL_MOST_STATES
        growing = [name for name, own in escapes.items() if own >= 1e-3 * max(escapes.values())]
        reach = self._thresholds(condition)
        for name in growing:
            limit = limits[name]
            step = limit if len(growing) == 1 else limit // 2 + 1
            # A threshold is come to in strides, so that a chain that cannot reach it is soon refused.
            limits[name] = max(limit + step, min(reach[name] + 8, (16 if len(growing) == 1 else 2) * limit))
        if not growing or max(limits.values()) > MAX_COUNT or 1.4 * stopped.chain.states > most:
            return None
        try:
            return self._stopped(condition, limits, most)
        except TooLarge:
            return None

    def _stopped(self, condition: Expression, limits: Limits, most: int | None = None) -> _Stopped:
        around = Surroundings(self._bounds, *(node.name for node in names_in(condition))).elements
        edges = {name: n for name, n in edges_of(Layout(self._bounds, limits)).items() if name in around}
        beyond = (Call(">=", (Name(name), Number(n))) for name, n in edges.items())
        until = reduce(lambda first, second: Call("or", (second, first)), beyond, condition)
        most = most or self._settings.max_states
        return _Stopped(self._chain_within(limits, most, until), condition, edges, self._settings)

    def _chain_within(self, limits: Limits, most: int | None, until: Expression) -> Chain:
        return build_chain(self._bounds, limits, max_states=most, until=until, progress=self.tell)

    def _where(self, stopped: _Stopped) -> str:
        name = max(stopped.edges, key=stopped.edges.__getitem__)
        return f"{self.network.called(name)} has passed {stopped.edges[name]:,} customers"

    def _publish(self, stopped: _Stopped, answer: _Answer, seconds: float) -> None:
        error = max(answer.error, stopped.hitting.fundamental.error if answer.until == math.inf else 1e-13)
        self.report = replace(
            self.report,
            error_estimate=max(self.report.error_estimate, error),
            solve_seconds=self.report.solve_seconds + seconds,
        )
        for name, chance in stopped.escapes(answer.until).items() if answer.error else ():
            self._cuts |= (
                {name: Truncation(name, stopped.chain.layout.limits[name], chance)} if chance else {}
            )
        self.truncations = list(self._cuts.values())
        self.warnings = truncation_warnings(self.network, self.truncations)


def _has_stalled(stopped: _Stopped, before: _Stopped) -> bool:
    """Whether the chances of the condition and of an escape no longer depend on the limits."""
    now, then = stopped.in_the_end[1], before.in_the_end[1]
    pairs = (now[0], then[0]), (now[1:].sum(), then[1:].sum())
    long_enough = stopped.chain.states > CHEAP_STATES / (10 if now[0] else 1)
    return long_enough and all(abs(new - old) <= 1e-9 * new for new, old in pairs)
