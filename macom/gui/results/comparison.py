"""A window in which several methods solve the model, side by side."""

import re
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from macom.exchange.spreadsheet import write_csv
from macom.gui.dialogs.fields.labels import TextLabel, plain_tip
from macom.gui.document import Document
from macom.gui.results.actions import ask_and_save
from macom.gui.results.chart_view import OUT_OF_DATE, ChartView
from macom.gui.results.comparison_views import CHARTS, runs_table
from macom.gui.results.running import tasks
from macom.gui.results.status import Notice, StatusLine
from macom.gui.results.tabulating.table_view import TableView
from macom.gui.worker.client import Worker, WorkerJob
from macom.gui.worker.progress import JobProgress
from macom.modelworld.editing.edits import changed, meaning, same
from macom.modelworld.model import Model
from macom.solver.registry import REGISTRY, UNBOUNDED_METHODS

if TYPE_CHECKING:
    from macom.analysis.compare import Comparison, Run

_MOST_OMEGAS = 50


def omegas_in(text: str) -> tuple[float, ...]:
    """Relaxation factors typed as a list, or as start:stop:count. Raises ValueError with the cure."""
    values: list[float] = []
    try:
        for word in filter(None, re.split(r"[\s;]+|,\s|,(?=\d*\.)", text)):
            start, *rest = (float(part.replace(",", ".")) for part in word.split(":"))
            stop, count = rest or (start, 1)
            if count not in range(1, _MOST_OMEGAS + 1):
                raise ValueError
            values += [round(start + (stop - start) * k / max(count - 1, 1), 10) for k in range(int(count))]
    except ValueError:
        values = [0.0]
    if len(values) > _MOST_OMEGAS or not all(0 < value < 2 for value in values):
        raise ValueError(
            f"For ω, enter up to {_MOST_OMEGAS} numbers between 0 and 2, as 1 1.2 1.4 or 1:1.8:9."
        )
    return tuple(sorted(set(values)))


def _chain_of(model: Model) -> Model:
    """What a comparison depends on; choosing one of its methods does not outdate it."""
    return changed(meaning(model), solver=changed(model.solver, method="auto", omega=None))


class ComparisonDialog(QDialog):
    """Has a worker of its own while it is open, so that the editor goes on solving."""

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare Methods")
        self.document = document
        self.worker = Worker(parent=self)
        self.runs: list[Run] = []
        self.job: WorkerJob | None = None
        self._compared: Model | None = None
        self._outcome = ("muted", "No comparison yet", "Choose the methods and press Run.")
        self._make_controls()
        self._lay_out()
        self.all_box.toggled.connect(self.methods.setDisabled)
        self.all_box.setChecked(True)
        self.run_button.clicked.connect(self.run)
        self.use_button.clicked.connect(self._use)
        self.save_button.clicked.connect(self._save)
        self.close_button.clicked.connect(self.close)
        self.chart_box.currentIndexChanged.connect(self._plot)
        self.table.selectionModel().selectionChanged.connect(self._explain)
        document.changed.connect(self._mark)
        self._show_runs()
        self.resize(980, 660)

    def _make_controls(self) -> None:
        self.all_box = QCheckBox("All that apply")
        self.methods = QListWidget()
        self.methods.setSpacing(2)
        summaries = {name: method.summary for name, method in REGISTRY.items()}
        for name, summary in (summaries | UNBOUNDED_METHODS).items():
            item = QListWidgetItem(name, self.methods)
            item.setToolTip(plain_tip(summary))
            item.setCheckState(Qt.CheckState.Checked if name in ("auto", "sor") else Qt.CheckState.Unchecked)
        self.omega_field = QLineEdit(placeholderText="found by each method")
        self.omega_field.setToolTip("Relaxation factors to try, as 1 1.2 1.4, or start:stop:count as 1:1.8:9")
        self.run_button = QPushButton("&Run", default=True)
        self.use_button = QPushButton("&Use This Method", autoDefault=False)
        self.use_button.setToolTip("Make the selected run's method the model's own")
        self.save_button = QPushButton("Export &Table…", autoDefault=False)
        self.close_button = QPushButton("Close", autoDefault=False)
        self.status, self.notice, self.progress = StatusLine(), Notice(), JobProgress()
        self.table, self.view, self.chart_box = TableView(), ChartView(), QComboBox()
        self.table.setSelectionBehavior(TableView.SelectionBehavior.SelectRows)
        self.chart_box.addItems(list(CHARTS))

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 24)
        choices = QVBoxLayout(side)
        choices.setContentsMargins(0, 0, 4, 0)
        omega = TextLabel("Values of ω")
        for widget in (
            TextLabel("Methods"),
            self.all_box,
            self.methods,
            omega,
            self.omega_field,
            self.run_button,
        ):
            choices.addWidget(widget)
        bar = QHBoxLayout()
        bar.addWidget(self.chart_box)
        bar.addStretch()
        bar.addWidget(self.view.export_button())
        plot = QWidget()
        below = QVBoxLayout(plot)
        below.setContentsMargins(0, 4, 0, 0)
        below.addLayout(bar)
        below.addWidget(self.view, 1)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.table)
        splitter.addWidget(plot)
        splitter.setSizes([2300, 3000])
        buttons = QHBoxLayout()
        buttons.addWidget(self.progress)
        buttons.addStretch()
        for button in (self.use_button, self.save_button, self.close_button):
            buttons.addWidget(button)
        main = QVBoxLayout()
        main.addWidget(self.status)
        main.addWidget(splitter, 1)
        main.addWidget(self.notice)
        main.addLayout(buttons)
        layout = QHBoxLayout(self)
        layout.addWidget(side)
        layout.addLayout(main, 1)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.worker.start()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        if not event.spontaneous():  # closed, not minimised
            self.worker.shutdown()

    def run(self) -> None:
        """Start the comparison that the controls describe."""
        items = (self.methods.item(row) for row in range(self.methods.count()))
        ticked = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        try:
            omegas = omegas_in(self.omega_field.text())
            if not ticked and not self.all_box.isChecked():
                raise ValueError("Tick at least one method.")
        except ValueError as error:
            self.notice.say("error", [str(error)])
            return
        self._compared, self.runs = _chain_of(self.document.model), []
        job = self.job = self.worker.submit(
            tasks.Compare(self._compared, None if self.all_box.isChecked() else ticked, omegas)
        )
        job.partial.connect(self._add)
        job.finished.connect(self._finish)
        job.failed.connect(self._fail)
        job.cancelled.connect(partial(self._end, "warning", "Cancelled", "These runs had ended by then."))
        self.progress.watch(job, "Building the chain")
        self._outcome = ("accent", "Comparing…", "")
        self.run_button.setEnabled(False)
        self._show_runs()
        if len(omegas) > 1:
            self.chart_box.setCurrentIndex(len(CHARTS) - 1)

    def _add(self, run: "Run") -> None:
        self.runs.append(run)
        self._show_runs()

    def _finish(self, comparison: "Comparison") -> None:
        self.runs = list(comparison.runs)
        details = [f"{comparison.states:,} states"] if comparison.states else []
        details += [f"differences are from {comparison.reference}"] if comparison.reference else []
        self._end("good", "Compared", " · ".join(details))

    def _fail(self, words: str) -> None:
        self._end("error", "Not compared", "")
        self.notice.say("error", words.splitlines())

    def _end(self, tone: str, headline: str, details: str) -> None:
        self._outcome, self.job = (tone, headline, details), None
        self.run_button.setEnabled(True)
        self._show_runs()

    def _show_runs(self) -> None:
        self.table.show_table(runs_table(self.runs))
        self.save_button.setEnabled(bool(self.runs))
        self._explain()
        self._plot()
        self._mark()

    def _plot(self) -> None:
        chart = CHARTS[self.chart_box.currentText()](self.runs) if self.runs else "The runs are plotted here."
        if isinstance(chart, str):
            self.view.show_message(chart)
        else:
            self.view.show_chart(chart)

    def _mark(self) -> None:
        stale = self._compared is not None and not same(self._compared, _chain_of(self.document.model))
        self.status.say(
            *(("warning", "Out of date", "The model has changed. Press Run.") if stale else self._outcome)
        )
        self.table.remarks = [OUT_OF_DATE] * stale
        self.table.set_stale(stale)
        self.view.set_stale(stale)

    def _selected(self) -> "Run | None":
        rows = {index.row() for index in self.table.selectedIndexes()}
        return self.runs[rows.pop()] if len(rows) == 1 else None

    def _explain(self) -> None:
        run = self._selected()
        self.use_button.setEnabled(run is not None and not run.failure)
        words = (run.failure or run.reason) if run else ""
        self.notice.say("error" if run and run.failure else "accent", [words] if words else [])

    def _use(self) -> None:
        run, model = self._selected(), self.document.model
        if run is not None:
            solver = changed(model.solver, method=run.method, omega=run.omega if run.omega_given else None)
            self.document.apply(changed(model, solver=solver), f"Solve by {run.method}")
            self.notice.say("good", [f"The model is now solved by {run.label}."])

    def _save(self) -> None:
        reasons = ["Reason", *(run.failure or run.reason for run in self.runs)]
        rows = [[*line, reason] for line, reason in zip(self.table.table.grid(), reasons, strict=True)]
        rows += [[remark] for remark in self.table.remarks]
        ask_and_save(self, "Export Table", "methods", ["csv"], partial(write_csv, rows=rows))
