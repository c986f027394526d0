"""A network whose long run cannot be had, but which is only asked about a finite time."""

import math
from typing import Any, NoReturn

import numpy as np

from macom.measures.figures import undefined_performance
from macom.measures.passage import CURVE_POINTS
from macom.measures.results import Array, SolverReport
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression
from macom.modelworld.network.resolved import Network
from macom.runtime.errors import NotSolved


class NoLongRun(Solution):
    """Its figures are undefined, and any other question about the long run meets the refusal."""

    def __init__(self, network: Network, refusal: NotSolved) -> None:
        super().__init__()
        self.network, self.performance, self._refusal = network, undefined_performance(network), refusal
        reason = "There are no long-run figures, so the chain was only followed in time."
        self.report = SolverReport("projection", reason, 0, 0.0, 0.0, 0.0, 0.0)
        self.warnings = [f"{refusal} Only the measures at a finite time are given."]
        self._latest = 0.0

    def transient(self, tree: Expression, times: Array | None) -> tuple[Array, Array]:
        """A curve never settles, so it runs as far as the questions so far have gone."""
        times = np.linspace(0, self._latest or 1.0, CURVE_POINTS) if times is None else times
        if np.isinf(times).any():
            self._refuse()
        self._latest = max(self._latest, float(times.max(initial=0)))
        return super().transient(tree, times)

    def mean_at(self, tree: Expression, time: float) -> float:
        if time == math.inf:
            self._refuse()
        self._latest = max(self._latest, time)
        return self.borrow(self._successor(tree, finite_time=True), lambda other: other.mean_at(tree, time))

    def intervals(self) -> list[Solution]:
        if self.network.schedule is None or self.network.schedule.repeat:
            return []
        return self.borrow(self._solved_anew(self.network, finite_time=True), lambda other: other.intervals())

    def take_stock(self, smallest: float = math.inf) -> None:
        for other in self._successors.values():
            self.borrow(other, lambda own: own.take_stock(smallest))
            self.warnings += [own for own in other.warnings if not any(own in said for said in self.warnings)]

    def _refuse(self, *_question: Any, **_named: Any) -> NoReturn:
        if self.network.schedule and not self.network.schedule.repeat:
            raise NoValue("There is no long run, only the intervals.")
        raise self._refusal

    expectation = joint = generator = listing = follow = travel = _refuse
