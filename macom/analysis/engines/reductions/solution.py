"""What the solutions of all reductions have in common."""

from collections.abc import Sequence
from dataclasses import replace

from macom.analysis.settings import SIMULATION
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Expression

_OF_A_SIMULATION = ("services", "confidence", "seed", "warm_up", "stopped")


class ReducedSolution(Solution):
    """A network solved through some `inner` ones, whose cautions hold for its figures.

    The report is that of the last, behind the `reason` for the reduction. No question is passed on unseen,
    as it may mean something else in there.
    """

    def __init__(self, bounds: Bounds, inner: Sequence[Solution], reason: str) -> None:
        super().__init__()
        self.network, self.bounds, self.inner = bounds.network, bounds, list(inner)
        self._reason, self._heard = reason, list[str]()
        self.report = inner[-1].report
        self._publish()

    def settle_figures(self) -> None:
        for own in self.inner:
            own.progress = self.tell
            own.settle_figures()
        self._publish()

    def _until(self, condition: Expression) -> Solution | None:
        """A smaller one in which the condition first holds at the same time."""
        return None

    def time_to(self, condition: Expression) -> float:
        if smaller := self._until(condition):
            return self.borrow(smaller, lambda other: other.time_to(condition))
        return super().time_to(condition)

    def held_by(self, condition: Expression, times: Array, held: bool) -> list[float]:
        if smaller := self._until(condition):
            return self.borrow(smaller, lambda other: other.held_by(condition, times, held))
        return super().held_by(condition, times, held)

    def _take_cautions(self, other: Solution) -> None:
        if other in self.inner:
            self._publish()
        else:
            super()._take_cautions(other)

    def _inner_warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for own in self.inner for warning in own.warnings))

    def _publish(self) -> None:
        reports, heard = [own.report for own in self.inner], self._inner_warnings()
        self.warnings = [*heard, *(own for own in self.warnings if own not in (*self._heard, *heard))]
        cuts = (*self.truncations, *(cut for own in self.inner for cut in own.truncations))
        self._heard, self.truncations = heard, list({cut.station: cut for cut in cuts}.values())
        last, known = reports[-1], [*reversed(reports), self.report]
        simulated = next((own for own in known if own.confidence is not None), last)
        self.report = replace(
            last,
            reason=f"{self._reason} {last.reason}",
            residual=max(own.residual for own in reports),
            error_estimate=max(
                own.error_estimate for own in ([last] if last.method == SIMULATION else known)
            ),
            build_seconds=sum(own.build_seconds for own in reports),
            solve_seconds=sum(own.solve_seconds for own in reports),
            **{name: getattr(simulated, name) for name in _OF_A_SIMULATION},
        )
        # Of an infinite chain, the counts are those of what was solved, as after any truncation.
        if self.bounds.unbounded and self.truncations and last.method != SIMULATION:
            self.states = sum(own.states or 0 for own in self.inner) or None
            self.transitions = self.states and sum(own.transitions or 0 for own in self.inner)


def listed(names: Sequence[str]) -> str:
    """As in "'a', 'b' and 'c'", or "'a', 'b' and 7 more"."""
    words = [f"'{name}'" for name in names]
    words = words if len(words) <= 4 else [*words[:2], f"{len(words) - 2:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def each_are(sets: Sequence[Sequence[str]], what: str) -> str:
    """As in "'a' and 'b' are alike, and so are 'c' and 'd'"."""
    others = [*map(listed, sets[1:3]), *["others"] * (len(sets) > 3)]
    return ", and so are ".join([f"{listed(sets[0])} are {what}", *others])
