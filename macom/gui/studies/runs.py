"""Running the studies of a document, one at a time, and keeping what they found."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Signal

from macom.analysis.studies import records
from macom.analysis.studies.findings import Findings
from macom.analysis.studies.interface import planned
from macom.analysis.studies.sweeps import Sweep
from macom.gui.document import Document
from macom.gui.results.running.tasks import warm_up
from macom.gui.studies import archive
from macom.gui.studies.sharing import chosen_jobs, chosen_scheduler
from macom.gui.studies.task import RunStudy
from macom.gui.worker.client import Worker, WorkerJob
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import Study, SweepStudy

_KEPT_RUNS = 30


def _question(study: Study) -> str:
    """As text, in which 1 is not 1.0."""
    return records.question(study).model_dump_json()


def _names(model: Model) -> list[list[str]]:
    return [list(model.elements), list(model.parameters), list(model.measures)]


@dataclass(eq=False)
class StudyRun:
    """One run of a study, with its `fingerprint`. It has no findings if the study could not even start."""

    study: Study
    fingerprint: str
    names: list[list[str]]
    findings: Findings | None = None
    failure: str = ""
    finished: bool = False
    job: WorkerJob | None = None

    def record(self) -> records.Record | None:
        if self.findings is None or not self.findings.points:
            return None
        record = records.record_of(self.findings, self.study, self.failure)
        return record and record | {"finished": self.finished}


class StudyRuns(QObject):
    """`changed` tells of a start or an end, `grown` of each point. The worker is not that of live solving.

    `said` tells why findings will not outlast the window.
    """

    changed = Signal()
    grown = Signal()
    said = Signal(str)

    def __init__(self, document: Document, parent: QObject, worker: Worker | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.worker = worker or Worker(warm_up, self)
        self.active: StudyRun | None = None
        self._runs: dict[str, StudyRun] = {}
        self._last: tuple[Model, Study, str] | None = None
        document.replaced.connect(self._forget)

    def _fingerprint(self, study: Study) -> str:
        model = self.document.model
        if not (self._last and self._last[0] is model and self._last[1] is study):
            self._last = model, study, records.fingerprint(model, study)
        return self._last[2]

    def of(self, study: Study) -> StudyRun | None:
        """The run for the model as it is, be it under other names or of another day; else the last one."""
        key, run = self._fingerprint(study), self._runs.get(_question(study))
        if self.active and (self.active is run or self.active.fingerprint == key):
            return self.active
        if run and (run.fingerprint, run.names) == (key, _names(self.document.model)):
            return run
        alike = next((own for own in reversed(self._runs.values()) if own.fingerprint == key), None)
        if (record := (alike and alike.record()) or archive.read(key)) and (
            found := self._restored(study, record)
        ):
            return self._keep(found)
        return run

    def _restored(self, study: Study, record: records.Record) -> StudyRun | None:
        model = self.document.model
        try:
            findings = planned(model, study)
            failure = records.restore(findings, study, record)
            return StudyRun(
                study, self._fingerprint(study), _names(model), findings, failure, record["finished"]
            )
        except (ValueError, LookupError, TypeError):
            return None

    def _keep(self, run: StudyRun) -> StudyRun:
        self._runs.pop(_question(run.study), None)
        self._runs = dict([*self._runs.items(), (_question(run.study), run)][-_KEPT_RUNS:])
        return run

    def is_stale(self, run: StudyRun, study: Study) -> bool:
        return run.fingerprint != self._fingerprint(study)

    def can_continue(self, study: Study) -> bool:
        run = self.of(study)
        if run is None or run.finished or run.job or not isinstance(study, SweepStudy):
            return False
        return bool(run.findings and run.findings.points) and not self.is_stale(run, study)

    def start(self, study: Study) -> None:
        """Run a study; a sweep that was cut short goes on from its points."""
        self.cancel()
        model, earlier = self.document.model, self.of(study)
        run = StudyRun(study, self._fingerprint(study), _names(model))
        try:
            run.findings = planned(model, study)
        except ModelError as error:
            # Figures of an earlier model stay in view, marked as out of date.
            run = earlier or run
            run.failure = str(error)
        else:
            if earlier and isinstance(earlier.findings, Sweep) and self.can_continue(study):
                for point in earlier.findings.points:
                    run.findings.add(point)
            job = run.job = self.worker.submit(RunStudy(run.findings, chosen_jobs(), chosen_scheduler()))
            job.partial.connect(run.findings.add)
            job.partial.connect(self.grown)
            job.finished.connect(partial(self._finish, run))
            job.failed.connect(partial(setattr, run, "failure"))
            job.ended.connect(partial(self._end, run))
            self.active = run
        self._keep(run)
        self.changed.emit()

    def cancel(self) -> None:
        if self.active is not None and self.active.job is not None:
            self.active.job.cancel()

    def _finish(self, run: StudyRun, findings: Findings) -> None:
        run.findings, run.finished = findings, True

    def _end(self, run: StudyRun) -> None:
        run.job = self.active = None
        # A run that was cut short does not take the place of one that came to its end.
        if (run.finished or not (archive.read(run.fingerprint) or {}).get("finished")) and (
            record := run.record()
        ):
            try:
                archive.write(run.fingerprint, record)
            except OSError as error:
                self.said.emit(f"The study's results will be lost when the window closes. {error}")
        self.changed.emit()

    def _forget(self) -> None:
        self.cancel()
        self._runs.clear()
