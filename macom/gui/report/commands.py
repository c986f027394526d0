"""File > Export > Report, and File > Print."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QPageLayout

from macom.gui import prompts
from macom.gui.files.exporting import Exporting
from macom.gui.results.running.tasks import Subject
from macom.gui.results.session import SolveSession
from macom.gui.studies.runs import StudyRuns
from macom.gui.studies.sharing import chosen_jobs, chosen_scheduler
from macom.gui.worker.client import WorkerJob
from macom.modelworld.editing.edits import meaning
from macom.modelworld.files.storage import write_atomically

if TYPE_CHECKING:
    from PySide6.QtPrintSupport import QPrinter

    from macom.gui.report.contents import Contents

_serials = count(1)


class ReportCommands(QObject):
    """A report is of the model as it is when asked for. What is not up to date is solved or run for it."""

    said = Signal(str)

    def __init__(self, exporting: Exporting, session: SolveSession, runs: StudyRuns) -> None:
        super().__init__(exporting)
        self._exporting, self._session, self._runs = exporting, session, runs
        self._window, self._document = exporting.window, session.document

    def export(self) -> None:
        from macom.gui.report.contents import FORMATS
        from macom.gui.report.setting import report_file

        files = self._exporting.files
        if self._is_sound() and (
            path := prompts.path_to_write(self._window, "Export Report", files.proposal(), FORMATS)
        ):
            suffix = path.suffix.lower()

            def write(contents: "Contents", name: str) -> str:
                write_atomically(path, report_file(contents, name, suffix))
                return f"Wrote {path}"

            self._gather(suffix, write)

    def print(self) -> None:
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        from macom.gui.report.pages import MARGINS

        if self._is_sound():
            printer = QPrinter(QPrinter.PrinterMode.HighResolution)
            printer.setDocName(self._exporting.files.proposal().name)
            printer.setPageMargins(MARGINS, QPageLayout.Unit.Millimeter)
            dialog = QPrintDialog(printer, self._window)
            dialog.setWindowTitle("Print Report")
            accepted = dialog.exec()
            dialog.deleteLater()
            if accepted:
                self._gather(".pdf", partial(self._print_on, printer))

    def _print_on(self, printer: "QPrinter", contents: "Contents", name: str) -> str:
        from macom.gui.report.blocks import blocks_of
        from macom.gui.report.pages import print_pages

        ranges = printer.pageRanges()
        print_pages(blocks_of(contents, name), printer, bool if ranges.isEmpty() else ranges.contains)
        return (
            f"Wrote {printer.outputFileName()}"
            if printer.outputFileName()
            else "Sent the report to the printer."
        )

    def _is_sound(self) -> bool:
        self._exporting.files.about_to_store.emit()
        errors = [str(problem) for problem in self._document.problems if problem.severity == "error"]
        if errors:
            self._fail("\n".join(errors))
        return not errors

    def _gather(self, suffix: str, deliver: Callable[["Contents", str], str]) -> None:
        from macom.gui.report.tasks import GatherResult, GatherStudies

        model, path, session, own = (
            self._document.model,
            self._document.path,
            self._session,
            self._exporting.worker,
        )
        runs = [(self._runs.of(study), study) for study in model.studies]
        found = [
            run.findings if run and run.finished and not self._runs.is_stale(run, study) else None
            for run, study in runs
        ]

        def finish(contents: "Contents") -> None:
            try:
                self.said.emit(deliver(contents, path.name if path else ""))
            except OSError as error:
                self._fail(str(error))

        def add_studies(contents: "Contents") -> None:
            if model.studies or not shown:
                self._watch(
                    own.submit(GatherStudies(contents, found, suffix, chosen_jobs(), chosen_scheduler())),
                    finish,
                )
            else:
                finish(contents)

        solution = session.solution
        shown = (
            solution.subject
            if solution and not (session.stale or session.busy or solution.unfinished)
            else None
        )
        task = GatherResult(shown or Subject(next(_serials), meaning(model)), model, suffix)
        self._watch((session.worker if shown else own).submit(task), add_studies)

    def _watch(self, job: WorkerJob, then: Callable[["Contents"], None]) -> None:
        job.finished.connect(then)
        job.failed.connect(self._fail)
        job.cancelled.connect(partial(self.said.emit, "The report was cancelled."))
        self._exporting.progress.watch(job, "Making the report")

    def _fail(self, reason: str) -> None:
        prompts.tell(self._window, "The report was not made.", reason)
