"""The editor's solving, with its commands: plots, the pin, the check and the comparison of methods."""

from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QWidget

from macom.analysis.settings import SIMULATION
from macom.gui.document import Document
from macom.gui.results.actions import action, separator
from macom.gui.results.running import tasks
from macom.gui.results.running.check import SimulationCheck
from macom.gui.results.running.solving import Solving, serials
from macom.gui.results.running.tasks import SolvedModel
from macom.gui.settings import settings
from macom.gui.worker.client import Worker, WorkerJob
from macom.gui.worker.progress import JobProgress
from macom.modelworld.editing.edits import changed


class SolveSession(Solving):
    def __init__(
        self, document: Document, parent: QObject | None = None, *, worker: Worker | None = None
    ) -> None:
        super().__init__(document, parent, worker=worker)
        self._comparison: QWidget | None = None
        self._make_actions()
        self.changed.connect(self._enable_actions)

    def _make_actions(self) -> None:
        self.solve_action = action(self, "&Solve", "Solve the model", self.solve, "F5")
        self.cancel_action = action(self, "&Cancel", "Stop solving", self.cancel, "Shift+F5")
        tip = "Solve a small model again whenever it changes"
        self.live_action = action(self, "&Live Solving", tip, self._set_live)
        self.live_action.setCheckable(True)
        self.live_action.setChecked(self._is_live)
        tip = "Keep this result in the tables and plots, to compare it with the next ones"
        self.pin_action = action(self, "&Pin Result", tip, self._set_pinned, "F6")
        self.pin_action.setCheckable(True)
        tip = "Solve the model by several methods, and see their iterations, time and error side by side"
        self.compare_action = action(self, "Compare &Methods…", tip, self.compare_methods)
        tip = "Simulate the model, and set the estimates beside its exact result"
        self.check_action = action(self, "Check &by Simulation", tip, self.check_by_simulation, "F9")
        self.check_action.setIconText("Check")
        tip = "Let this model be simulated whenever it cannot be solved exactly"
        self.simulate_action = action(self, "Simulate &Instead", tip, self._allow_simulation)
        self.simulate_action.setIconText("Simulate")
        self.actions: list[QAction] = [
            self.solve_action,
            self.simulate_action,
            self.cancel_action,
            self.live_action,
        ]
        self.actions += [separator(self), self.pin_action, self.check_action, self.compare_action]
        self._enable_actions()

    @property
    def beside(self) -> SolvedModel | None:
        """What plots lay over the solution: the pinned result, or else the check."""
        if self.pinned is not None and self.pinned is not self.solution:
            return self.pinned
        return self.check.simulation if self.check else None

    @property
    def beside_name(self) -> str:
        return "Pinned" if self.beside is self.pinned else "Check"

    def status_widget(self) -> JobProgress:
        """Progress and Cancel, for a status bar."""
        widget = JobProgress()
        self.job_started.connect(widget.watch)
        return widget

    def check_by_simulation(self) -> None:
        assert self.solution is not None
        model = self.solution.subject.model
        subject = tasks.Subject(
            next(serials), changed(model, solver=changed(model.solver, method=SIMULATION))
        )
        self.check = SimulationCheck(self.solution, subject, self._submit(subject, "Simulating"))
        self.check.changed.connect(self._announce)
        self._announce()

    def _allow_simulation(self) -> None:
        model = self.document.model
        self.document.apply(
            changed(model, solver=changed(model.solver, or_simulate=True)), "Allow simulation"
        )
        self.solve()

    def plot(self, kind: str, options: dict[str, Any], pinned: SolvedModel | None) -> WorkerJob:
        """Have the worker make a chart of the solution. This takes the place of any earlier request."""
        assert self.solution is not None
        if self._plotting is not None:
            self._plotting.abandon()
        task = tasks.Plot(
            self.solution.subject, pinned.subject if pinned else None, kind, options, self.beside_name
        )
        job = self._plotting = self.worker.submit(task)
        job.ended.connect(self._enable_actions)
        self.job_started.emit(job, "Computing the plot")
        self._enable_actions()
        return job

    def compare_methods(self) -> QWidget:
        """Open the comparison of methods."""
        from macom.gui.results.comparison import ComparisonDialog

        if self._comparison is None:
            self._comparison = ComparisonDialog(self.document, QApplication.activeWindow())
        self._comparison.show()
        self._comparison.raise_()
        self._comparison.activateWindow()
        return self._comparison

    def _set_live(self) -> None:
        self._is_live = self.live_action.isChecked()
        settings().setValue("results/live", self._is_live)
        self._solve_if_live()

    def _set_pinned(self) -> None:
        self.pinned = self.solution if self.pin_action.isChecked() else None
        self._announce()

    def _enable_actions(self) -> None:
        self.cancel_action.setEnabled(self.busy or (self._plotting is not None and self._plotting.active))
        self.pin_action.setEnabled(self.solution is not None or self.pinned is not None)
        exact = self.result is not None and self.result.solver.method != SIMULATION
        self.check_action.setEnabled(exact and not self.stale and not self.busy)
        refused = "or-simulate" in self.failure and not self.document.model.solver.or_simulate
        self.simulate_action.setEnabled(refused)

    def shutdown(self) -> None:
        super().shutdown()
        if self._comparison is not None:
            self._comparison.close()
