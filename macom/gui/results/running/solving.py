"""When to solve, what the latest result is, and whether it is still the model's."""

import math
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from macom.gui.document import Document
from macom.gui.results.running import live, tasks
from macom.gui.results.running.check import SimulationCheck
from macom.gui.results.running.tasks import SolvedModel
from macom.gui.settings import flag
from macom.gui.worker.client import Worker, WorkerJob
from macom.modelworld.editing.edits import meaning, same
from macom.modelworld.model import Model

if TYPE_CHECKING:
    from macom.analysis.result import Result

_PATIENCE_MS = 1500
serials = count(1)


@dataclass
class _Attempt:
    subject: tasks.Subject
    job: WorkerJob
    live: bool
    seconds: float
    simulating: bool = False


class Solving(QObject):
    """`changed` follows every change of the solution, its staleness, the pin, or the state of the work.

    `failure` is why the last attempt gave no result. `hint` is why the model is not being solved.
    A simulation's estimates are the solution from the first on. `check` simulates an exact solution.
    """

    changed = Signal()
    job_started = Signal(object, str)

    def __init__(
        self, document: Document, parent: QObject | None = None, *, worker: Worker | None = None
    ) -> None:
        super().__init__(parent)
        self.document = document
        self.solution: SolvedModel | None = None
        self.pinned: SolvedModel | None = None
        self.check: SimulationCheck | None = None
        self.stale = False
        self.failure = ""
        self.hint = ""
        self.worker = worker or Worker(tasks.warm_up, self)
        self.worker.died.connect(self._report_death)
        self.meaning = meaning(document.model)
        self._attempt: _Attempt | None = None
        self._plotting: WorkerJob | None = None
        self._is_live = flag("results/live", True)
        self._closed = False
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._solve_if_live)
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._clear_the_way)
        document.changed.connect(self._follow)
        document.replaced.connect(self._forget)
        self.worker.start()
        self._soon.start()

    @property
    def result(self) -> "Result | None":
        return self.solution.result if self.solution else None

    @property
    def solved_model(self) -> Model | None:
        """The model that `result` belongs to."""
        return self.solution.subject.model if self.solution else None

    @property
    def busy(self) -> bool:
        return self._attempt is not None or self.checking

    @property
    def unasked(self) -> bool:
        """Whether the work under way is a live solve, which may be given up."""
        return self._attempt is not None and self._attempt.live

    @property
    def checking(self) -> bool:
        return self.check is not None and self.check.job.active

    def solve(self) -> None:
        """Solve the model as it is now."""
        attempt = self._attempt
        if attempt is not None and attempt.seconds == math.inf and same(attempt.subject.model, self.meaning):
            attempt.live = False  # so it is no longer given up for an edit
            self._announce()
            return
        self._drop_attempt()
        errors = [str(problem) for problem in self.document.problems if problem.severity == "error"]
        if errors:
            self.failure, self.hint = "\n".join(errors), ""
            self._announce()
        else:
            self._start(unasked=False)

    def cancel(self) -> None:
        for job in (*(each.job for each in (self._attempt, self.check) if each), self._plotting):
            if job is not None:
                job.cancel()

    def shutdown(self) -> None:
        """End the workers, for good."""
        self._closed = True
        self._soon.stop()
        self._drop_attempt()
        self.worker.shutdown()

    def _follow(self) -> None:
        now = meaning(self.document.model)
        if same(now, self.meaning):
            return
        self.meaning, self.failure = now, ""
        if self.check is not None:
            self.check.job.abandon()
        if self.unasked and not self._patience.isActive():
            self._patience.start()
        self._drop_outdated_simulation()
        self._solve_if_live()

    def _drop_outdated_simulation(self) -> None:
        """One that the user asked for goes on, unless the edited model is solved unasked."""
        attempt = self._attempt
        if attempt is None or not attempt.simulating or same(attempt.subject.model, self.meaning):
            return
        if attempt.live or not live.judge(self.document, self._is_live)[0]:
            self._drop_attempt()

    def _forget(self) -> None:
        self._drop_attempt()
        if self._plotting is not None:
            self._plotting.abandon()
        self.meaning = meaning(self.document.model)
        self.solution, self.failure = None, ""
        self._drop_check()
        self._solve_if_live()

    def _solve_if_live(self) -> None:
        """A solve under way is left to finish first: its answer keeps a dragged slider's figures moving."""
        self.hint = ""
        if self._attempt is None and not self._is_solved() and not self.failure:
            self.hint, seconds = live.judge(self.document, self._is_live)
            if not self.hint:
                self._start(unasked=True, seconds=seconds)
                return
        self._announce()

    def _is_solved(self) -> bool:
        return self.solution is not None and same(self.solution.subject.model, self.meaning)

    def _start(self, unasked: bool, seconds: float = math.inf) -> None:
        if self._closed:
            return
        subject = tasks.Subject(next(serials), self.meaning)
        if self.checking:
            self._drop_check()
        job = self._submit(subject, "Solving", seconds)
        job.partial.connect(self._accept_estimate)
        job.finished.connect(self._accept)
        job.failed.connect(self._fail)
        job.cancelled.connect(self._note_cancelled)
        self._attempt = _Attempt(subject, job, unasked, seconds)
        self.failure = self.hint = ""
        if self._plotting is not None and self._plotting.active:
            if self.result is not None and not self.result.exact:
                self._plotting.abandon()  # it may be seconds of simulation
            self._patience.start()
        self._announce()

    def _submit(self, subject: tasks.Subject, doing: str, seconds: float = math.inf) -> WorkerJob:
        shown, pinned = (each.subject.serial if each else None for each in (self.solution, self.pinned))
        job = self.worker.submit(tasks.Solve(subject, shown, pinned, seconds))
        self.job_started.emit(job, doing)
        return job

    def _drop_check(self) -> None:
        check, self.check = self.check, None
        if check is not None:
            check.changed.disconnect(self._announce)
            check.job.abandon()

    def _end_attempt(self) -> _Attempt:
        attempt, self._attempt = self._attempt, None
        assert attempt is not None
        self._patience.stop()
        return attempt

    def _drop_attempt(self) -> None:
        if self._attempt is not None:
            attempt = self._end_attempt()
            attempt.job.cancelled.disconnect(self._note_cancelled)
            # A simulation always stops soon, so its process is kept even on a busy computer.
            attempt.job.abandon(2000 if attempt.simulating else 300)

    def _clear_the_way(self) -> None:
        """Give up work for an older model, which has kept the present one waiting for too long."""
        if self._plotting is not None:
            self._plotting.abandon(300)
        attempt = self._attempt
        if attempt is not None and attempt.live and not same(attempt.subject.model, self.meaning):
            self._drop_attempt()
            self._solve_if_live()

    def _accept_estimate(self, result: "Result") -> None:
        assert self._attempt is not None
        self._attempt.simulating = True
        self.solution = SolvedModel.of(self._attempt.subject, result)
        self._drop_outdated_simulation()
        self._solve_if_live()

    def _accept(self, result: "Result | None") -> None:
        attempt = self._end_attempt()
        subject = attempt.subject
        if result is not None:
            self.solution = SolvedModel.of(subject, result)
        elif not attempt.simulating:
            self.hint = live.TOO_LARGE
        self._announce()
        if not same(subject.model, self.meaning):
            self._solve_if_live()

    def _fail(self, words: str) -> None:
        attempt = self._end_attempt()
        if (
            self.solution
            and self.solution.unfinished
            and same(self.solution.subject.model, attempt.subject.model)
        ):
            self.solution = None  # the run never settled, so its estimates meant nothing
        if same(attempt.subject.model, self.meaning):
            self.failure = words
        elif not attempt.live:
            self.failure = f"Before the last edit: {words}"
        self._solve_if_live()

    def _note_cancelled(self) -> None:
        self._end_attempt()
        self.hint = "Solving was cancelled. Press Solve (F5) to start again."
        self._announce()

    def _report_death(self, words: str) -> None:
        self.failure = f"{words} Another starts when it is needed."
        self._announce()

    def _announce(self) -> None:
        if self.check is not None and self.check.exact is not self.solution:
            self._drop_check()
        self.stale = self.solution is not None and not self._is_solved()
        self.changed.emit()
