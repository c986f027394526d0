"""What the worker does for the results panel. Results stay there with their chains, under serial numbers."""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from macom.analysis.settings import SIMULATION
from macom.gui.worker.protocol import Context
from macom.modelworld.model import Model
from macom.runtime.progress import COMPILING, Progress

if TYPE_CHECKING:
    from macom.analysis.compare import Comparison
    from macom.analysis.result import Result
    from macom.plots.charts import Chart

_CHEAP_TO_KEEP = 200_000
_SECONDS_FOR_A_PLOT = (2.0, 5.0)


def _kept(context: Context) -> "dict[int, Result]":
    return context.memory.setdefault("results", {})


@dataclass(frozen=True)
class Subject:
    """A model under the number of its result, from which a new worker can make that result again.

    A simulation that was stopped early leaves nothing to ask. It is run again, for at most `max_seconds`.
    """

    serial: int
    model: Model
    max_seconds: float | None = None

    def result(
        self, context: Context, previous: "Result | None" = None, *, watched: bool = False
    ) -> "Result":
        from macom.analysis.solving import solve

        kept = _kept(context)
        if self.serial not in kept:
            kept[self.serial] = solve(
                self.model,
                method=None if self.max_seconds is None else SIMULATION,
                max_seconds=self.max_seconds,
                progress=context.progress,
                previous=previous,
                on_estimate=context.send if watched else None,
            )
        return kept[self.serial]


@dataclass(frozen=True, eq=False)
class SolvedModel:
    """A result, without its chain, and the model that it belongs to."""

    subject: Subject
    result: "Result"

    @classmethod
    def of(cls, subject: Subject, result: "Result") -> "SolvedModel":
        if result.solver.stopped == "running":
            least, most = _SECONDS_FOR_A_PLOT
            subject = replace(subject, max_seconds=min(max(result.solver.solve_seconds, least), most))
        return cls(subject, result)

    @property
    def unfinished(self) -> bool:
        """Whether it is the estimate of a simulation that is running, or was stopped early."""
        return self.subject.max_seconds is not None


class _OutOfTime(BaseException):
    pass


def _limited(progress: Progress, seconds: float) -> Progress:
    """Progress that gives up after so much computing, unless kernels had to be compiled."""
    end = time.thread_time() + seconds

    def report(doing: str, share: float | None) -> None:
        nonlocal end
        if doing == COMPILING:
            end = math.inf
        if time.thread_time() > end:
            raise _OutOfTime
        progress(doing, share)

    return report


@dataclass(frozen=True)
class Solve:
    """Solve a model, starting from the result that is shown, and forget all results that are not wanted.

    Sends the estimates of a simulation as it runs. Gives None if it all takes more than `seconds`.
    """

    subject: Subject
    shown: int | None
    pinned: int | None
    seconds: float = math.inf

    def __call__(self, context: Context) -> "Result | None":
        kept = _kept(context)
        for serial in kept.keys() - {self.shown, self.pinned}:
            del kept[serial]
        previous = None if self.shown is None else kept.get(self.shown)

        def send(estimate: "Result") -> None:
            context.send(estimate)
            if estimate.solver.solve_seconds > self.seconds:
                raise _OutOfTime

        try:
            limited = replace(context, progress=_limited(context.progress, self.seconds), send=send)
            # Whoever names a method wants to see it converge, not start from the answer.
            result = self.subject.result(
                limited, previous if self.subject.model.solver.method == "auto" else None, watched=True
            )
        except _OutOfTime:
            return None
        large = previous is not None and (previous._counts()["states"] or 0) > _CHEAP_TO_KEEP
        # A check by simulation leaves the exact result on show.
        if large and self.shown and self.shown != self.pinned and result.solver.method != SIMULATION:
            del kept[self.shown]
        return result


@dataclass(frozen=True)
class Plot:
    """Make a chart that needs the chain. Gives the reason instead if there is no such chart."""

    subject: Subject
    pinned: Subject | None
    kind: str
    options: dict[str, Any]
    pinned_name: str = "Pinned"

    def __call__(self, context: Context) -> "Chart | str":
        from macom.plots.kinds import chart_or_reason

        result = self.subject.result(context)
        pinned = self.pinned.result(context) if self.pinned else None
        context.progress("Computing the plot", None)
        with result.reporting_to(context.progress), (pinned or result).reporting_to(context.progress):
            return chart_or_reason(result, self.kind, self.options, pinned, self.pinned_name)


def warm_up(context: Context) -> None:
    """Load the code and the kernels that every solve needs, while the user is still drawing."""
    from macom.analysis.solving import solve
    from macom.modelworld.editing.edits import new_element
    from macom.modelworld.elements import Link

    elements = {kind: new_element(kind) for kind in ("source", "station", "sink")}
    links = [Link(from_="source", to="station"), Link(from_="station", to="sink")]
    solve(Model(elements=elements, links=links), progress=context.progress)


@dataclass(frozen=True)
class Compare:
    """Solve a model by several methods, sending each run as it ends."""

    model: Model
    methods: tuple[str, ...] | None
    omegas: tuple[float, ...]

    def __call__(self, context: Context) -> "Comparison":
        from macom.analysis.compare import compare

        return compare(
            self.model,
            None,
            self.methods,
            omegas=self.omegas,
            progress=context.progress,
            finished=context.send,
        )
