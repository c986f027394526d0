"""A simulation of a model that has been solved exactly, as a check on its result."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from macom.gui.results.running.tasks import SolvedModel, Subject
from macom.gui.worker.client import WorkerJob

if TYPE_CHECKING:
    from macom.analysis.result import Result


class SimulationCheck(QObject):
    """Follows the job that simulates `subject`. `simulation` is its latest estimate; Cancel keeps that."""

    changed = Signal()

    def __init__(self, exact: SolvedModel, subject: Subject, job: WorkerJob) -> None:
        super().__init__()
        self.exact, self.job, self._subject = exact, job, subject
        self.simulation: SolvedModel | None = None
        self.failure = ""
        job.partial.connect(self._accept)
        job.finished.connect(self._accept)
        job.failed.connect(self._fail)
        job.cancelled.connect(self.changed)

    def _accept(self, result: "Result") -> None:
        self.simulation = SolvedModel.of(self._subject, result)
        self.changed.emit()

    def _fail(self, words: str) -> None:
        self.simulation, self.failure = None, f"The simulation gave no figures to check with. {words}"
        self.changed.emit()
