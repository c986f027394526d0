"""Running the studies of a document, one at a time, and keeping what they found."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Signal

from macom.analysis.studies.findings import Findings
from macom.analysis.studies.interface import planned
from macom.analysis.studies.sweeps import Sweep
from macom.gui.document import Document
from macom.gui.results.tasks import warm_up
from macom.gui.studies.sharing import chosen_jobs, chosen_scheduler
from macom.gui.studies.task import RunStudy
from macom.gui.worker.client import Worker, WorkerJob
from macom.modelworld.editing.edits import changed, meaning, same
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import OptimisationStudy, SensitivityStudy, SizingStudy, Study, SweepStudy

_KEPT_RUNS = 30


def _question(study: Study) -> str:
    """What a study asks, whatever it is called and however it is shown. As text, in which 1 is not 1.0."""
    return study.model_dump_json(exclude={"title", "plot", "plots", "log", "heat_map"})


def _basis(model: Model, study: Study) -> Model:
    """What the answer depends on: not the present value of a parameter that the study varies anyway."""
    if isinstance(study, SensitivityStudy):
        return meaning(model)
    if isinstance(study, SizingStudy):
        names, values = [study.parameter], [study.low, study.high]
    elif isinstance(study, OptimisationStudy):
        names = [own.parameter for own in study.vary]
        values = [value for own in study.vary for value in (own.low, own.high)]
    else:
        names = [axis.parameter for axis in study.vary]
        values = [value for axis in study.vary for value in (axis.start or 0, axis.stop or 0, *axis.values)]
    if any(isinstance(value, str) and value != "inf" for value in values):
        return meaning(model)
    return changed(
        meaning(model), parameters={n: 0 if n in names else v for n, v in model.parameters.items()}
    )


@dataclass(eq=False)
class StudyRun:
    """One run of a study. It has no findings if the study could not even start."""

    study: Study
    basis: Model
    findings: Findings | None = None
    failure: str = ""
    finished: bool = False
    job: WorkerJob | None = None


class StudyRuns(QObject):
    """`changed` tells of a start or an end, `grown` of each point. The worker is not that of live solving."""

    changed = Signal()
    grown = Signal()

    def __init__(self, document: Document, parent: QObject, worker: Worker | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.worker = worker or Worker(warm_up, self)
        self.active: StudyRun | None = None
        self._runs: dict[str, StudyRun] = {}
        document.replaced.connect(self._forget)

    def of(self, study: Study) -> StudyRun | None:
        return self._runs.get(_question(study))

    def is_stale(self, run: StudyRun) -> bool:
        return not same(run.basis, _basis(self.document.model, run.study))

    def can_continue(self, study: Study) -> bool:
        run = self.of(study)
        if run is None or run.finished or run.job or not isinstance(study, SweepStudy):
            return False
        return bool(run.findings and run.findings.points) and not self.is_stale(run)

    def start(self, study: Study) -> None:
        """Run a study; a sweep that was cut short goes on from its points."""
        self.cancel()
        model, earlier = self.document.model, self.of(study)
        run = StudyRun(study, _basis(model, study))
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
        self._runs.pop(_question(study), None)
        self._runs = dict([*self._runs.items(), (_question(study), run)][-_KEPT_RUNS:])
        self.changed.emit()

    def cancel(self) -> None:
        if self.active is not None and self.active.job is not None:
            self.active.job.cancel()

    def _finish(self, run: StudyRun, findings: Findings) -> None:
        run.findings, run.finished = findings, True

    def _end(self, run: StudyRun) -> None:
        run.job = self.active = None
        self.changed.emit()

    def _forget(self) -> None:
        self.cancel()
        self._runs.clear()
