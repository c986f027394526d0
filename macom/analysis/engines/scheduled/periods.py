"""The weights in each interval: from the start, or in the period that repeats itself for ever."""

from dataclasses import dataclass

import numpy as np

from macom.analysis.engines.scheduled.overload import refuse_runaway
from macom.analysis.engines.scheduled.stages import Spread, Stages, carried, padded
from macom.measures.results import Array
from macom.runtime.errors import NotKnown, TooLarge
from macom.solver.chains.rates import rates_from_moves
from macom.solver.steady import steady_state

SAME = 1e-12
"""Weights that differ by less than this are the same but for rounding."""
_REMEMBERED, _FEW_STATES, _MOST_STATES = 3, 40, 20_000


@dataclass(frozen=True, eq=False)
class Stretch:
    """One interval. `before` is what it takes over, if anything, and `start` that after the turn."""

    before: Spread | None
    start: Spread
    end: Spread
    integral: Spread
    lost: float


class Periods:
    """An interval that starts as it has before is not followed again. `count` is of the periods followed."""

    def __init__(self, stages: Stages) -> None:
        self.stages, self.ground = stages, stages.ground
        self._known: dict[int, list[Stretch]] = {}
        self.count, self.error = 0, 0.0

    def _stretch(self, before: Spread | None, interval: int) -> Stretch:
        ground, known = self.ground, self._known.setdefault(interval, [])
        for own in known:
            same = before.distance(own.before) < SAME if before and own.before else before is own.before
            if same and own.start.stage is self.stages[interval]:
                return own
        ground.tell(interval / ground.schedule.count)
        start = self.stages.turned(before, interval) if before else self.stages.at_the_start()
        ground.lost = 0.0
        end, integral = carried(start, ground.duration(interval))
        time = Spread(start.stage, integral * ground.duration(interval) / integral.sum())
        known[:] = [Stretch(before, start, end.scaled(1 / end.total), time, ground.lost), *known][
            :_REMEMBERED
        ]
        return known[0]

    def after(self, before: Spread | None) -> list[Stretch]:
        """All intervals once: from the start, or after a period that ended so."""
        found = []
        for interval in range(self.ground.schedule.count):
            found.append(self._stretch(before, interval))
            before = found[-1].end
        self.count += 1
        return found

    def settled(self, tolerance: float) -> list[Stretch]:
        """The period once the start is forgotten. Raises Overloaded, and NotKnown."""
        self.count, self.error = 0, 0.0
        first = end = self.after(None)[-1].end
        changes: list[float] = []
        while True:
            period, states = self.after(end), np.count_nonzero(end.weights)
            changes.append(period[-1].end.distance(end))
            refuse_runaway(self.ground.bounds, end, period[-1].end, [own.integral for own in period])
            fall = max(changes[-1] / changes[-2], changes[-2] / changes[-3]) if len(changes) > 2 else 1.0
            # A small chain is solved outright, so that a rare change of regime cannot pass for rest.
            if states > _FEW_STATES and (changes[-1] < SAME or changes[-1] < (1 - fall) * tolerance / 100):
                self.error = changes[-1] / (1 - fall) if fall < 1 else changes[-1]
                return period
            if states <= _FEW_STATES or len(changes) > max(states / 4, 12):
                return self._solved_outright(first, end, period)
            end = period[-1].end

    def _row(self, last: Spread, state: int, known: list[Stretch]) -> Array:
        """Where a period leads that begins in this state: where a known one does, if it runs into that."""
        spread = Spread(last.stage, padded(np.zeros(state), state + 1))
        spread.weights[state] = 1
        for interval, other in enumerate(known):
            spread = carried(self.stages.turned(spread, interval), self.ground.duration(interval))[0]
            if spread.distance(other.end) < SAME:
                return known[-1].end.weights
        return spread.weights

    def _solved_outright(self, first: Spread, last: Spread, period: list[Stretch]) -> list[Stretch]:
        """As the steady state of the chain that goes from the end of one period to that of the next."""
        stage, ground, rows = last.stage, self.ground, dict[int, tuple[np.ndarray, Array]]()
        wanted = {*np.flatnonzero(first.weights).tolist(), *np.flatnonzero(last.weights).tolist()}
        while True:
            pending, goal = sorted(wanted - rows.keys()), 2 * len(wanted)
            try:
                for state in pending:
                    if state not in rows and (len(rows) < goal or state in wanted):
                        row = self._row(last, state, period)
                        rows[state] = np.flatnonzero(row), row[row > 0]
                        pending += [own for own in rows[state][0].tolist() if own not in rows]
            except TooLarge:
                raise _unsettled() from None
            states, place = np.array(sorted(rows)), np.full(stage.states, -1)
            place[states] = np.arange(len(states))
            origins = np.repeat(place[states], [len(rows[own][0]) for own in states])
            targets = np.concatenate([rows[own][0] for own in states])
            chances = np.concatenate([rows[own][1] for own in states])
            inside = place[targets] >= 0
            rates = rates_from_moves(len(states), origins[inside], place[targets[inside]], chances[inside])
            start = padded(first.weights, stage.states)[states]
            steady = steady_state(rates, tolerance=1e-11, initial=start / start.sum())
            end = Spread(stage, np.bincount(states, steady.distribution).astype(float))
            period = self.after(end)
            if steady.distribution[origins[~inside]] @ chances[~inside] <= 1e6 * ground.floor:
                self.error = float(steady.error_estimate)
                return period
            refuse_runaway(ground.bounds, end, period[-1].end, [own.integral for own in period])
            if len(rows) > _MOST_STATES:
                raise _unsettled()
            wanted = {*rows, *targets[~inside].tolist()}


def _unsettled() -> NotKnown:
    return NotKnown(
        "The long run is not known: one period after another, the model has not settled. It may be "
        "overloaded over the period. Add servers, lower the traffic, or give the stations capacities."
    )
