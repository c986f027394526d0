"""The studies dock: the model's studies, the state of the chosen one, and what it found."""

import time
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QMenu,
    QProgressBar,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from macom.analysis.cautions import is_on_truncation
from macom.gui.actions import set_icon
from macom.gui.dialogs.fields.labels import TextLabel, shortened
from macom.gui.document import Document
from macom.gui.results.actions import action, separator
from macom.gui.results.status import Notice, StatusLine
from macom.gui.studies.dialog import StudyDialog
from macom.gui.studies.proposals import proposal
from macom.gui.studies.runs import StudyRuns
from macom.gui.studies.sharing import SharingDialog, chosen_scheduler
from macom.gui.studies.standing import standing
from macom.gui.studies.view import FindingsView
from macom.gui.worker.client import Worker
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.studies import Study, title_of

_INVITATION = (
    "A sweep shows how the figures change with any numbers of the model.\n\n"
    "A sizing finds the value that meets a goal, such as the trunks for 1% blocking.\n\n"
    "A sensitivity ranks the parameters by their effect on a measure.\n\n"
    "Start one with New. Studies are saved with the model."
)
_LEAST_PAUSE_MS = 200
_STEPS = 1000


class StudiesPanel(QWidget):
    """`actions_for_menu` has all that the panel can do. `wanted` asks for it to be brought into view."""

    wanted = Signal()

    def __init__(
        self, document: Document, parent: QWidget | None = None, worker: Worker | None = None
    ) -> None:
        super().__init__(parent)
        self.document = document
        self.runs = StudyRuns(document, self, worker)
        self.study_box = QComboBox(placeholderText="No studies yet")
        self.study_box.setAccessibleName("Study")
        self.study_box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.study_box.setMinimumContentsLength(3)
        self.run_button, self.edit_button, self.new_button = QToolButton(), QToolButton(), QToolButton()
        self.status, self.notice, self.view = StatusLine(), Notice(), FindingsView()
        self.adopt_button = QToolButton()
        self.bar = QProgressBar(textVisible=False)
        self.placeholder = TextLabel()
        self._pages = QStackedWidget()
        self._titles: list[str] = []
        self._shown: tuple[object, ...] = ()
        self._redraw = QTimer(self, singleShot=True, interval=_LEAST_PAUSE_MS)
        self._make_actions()
        self._lay_out()
        self._redraw.timeout.connect(self._follow)
        self.study_box.activated.connect(self._follow)
        self.view.restyled.connect(self._restyle)
        self.runs.changed.connect(self._follow)
        self.runs.grown.connect(self._follow_soon)
        document.replaced.connect(self._start_afresh)
        document.changed.connect(self._follow_document)
        self._follow_document()

    def _make_actions(self) -> None:
        self.new_actions = {
            kind: action(self, text, tip, lambda _=False, kind=kind: self.add(kind), keys)  # type: ignore[misc]
            for kind, text, tip, keys in (
                ("sweep", "New &Sweep…", "Solve at many values of some parameters", "Ctrl+F7"),
                ("sizing", "New Si&zing…", "Find the value of a parameter that meets a goal", ""),
                (
                    "optimisation",
                    "New O&ptimisation…",
                    "Find the values of some parameters that cost least",
                    "",
                ),
                ("sensitivity", "New Se&nsitivity…", "Rank the parameters by their effect on a measure", ""),
            )
        }
        self.run_action = action(self, "&Run Study", "Run the chosen study", self.run, "F7")
        tip = "Stop the study, and keep its finished points"
        self.cancel_action = action(self, "C&ancel Study", tip, self.runs.cancel, "Shift+F7")
        self.edit_action = action(self, "Ed&it Study…", "Change the chosen study", self.edit)
        self.duplicate_action = action(self, "D&uplicate Study…", "Start from a copy of it", self._duplicate)
        self.delete_action = action(self, "De&lete Study", "Remove it from the model", self._delete)
        tip = "Choose how many processes studies use, or a Dask cluster"
        self.sharing_action = action(self, "C&ores and Cluster…", tip, lambda: SharingDialog(self).open())
        tip = "Give the parameters the values that the study found"
        self.adopt_action = action(self, "Use the Ans&wer", tip, self._adopt)
        self.adopt_action.setIconText("Use")
        set_icon(self.run_action, "solve")
        set_icon(self.cancel_action, "cancel")
        self.cancel_action.setIconText("Cancel")
        self.edit_action.setIconText("Edit…")
        self.actions_for_menu: list[QAction] = [
            *self.new_actions.values(),
            separator(self),
            *(
                self.run_action,
                self.cancel_action,
                self.edit_action,
                self.duplicate_action,
                self.delete_action,
            ),
            separator(self),
            self.adopt_action,
            *self.view.chart_view.actions(),
            separator(self),
            self.sharing_action,
        ]

    def _lay_out(self) -> None:
        self.edit_button.setDefaultAction(self.edit_action)
        self.adopt_button.setDefaultAction(self.adopt_action)
        self.new_button.setText("New ")
        for button, mode, entries in (
            (self.new_button, "InstantPopup", list(self.new_actions.values())),
            (
                self.edit_button,
                "MenuButtonPopup",
                [self.edit_action, self.duplicate_action, self.delete_action],
            ),
        ):
            menu = QMenu(button)
            menu.addActions(entries)
            button.setMenu(menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode[mode])
        self.run_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.bar.setFixedSize(90, 10)
        self.placeholder.setWordWrap(True)
        self.placeholder.setMargin(24)
        self.placeholder.setMinimumSize(1, 1)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.placeholder.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(self.view)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.setSpacing(4)
        for first, *others in (
            (self.study_box, self.run_button, self.edit_button, self.new_button),
            (self.status, self.bar, self.adopt_button),
        ):
            row = QHBoxLayout()
            row.setContentsMargins(6, 0, 6, 0)
            row.addWidget(first, 1)
            for widget in others:
                row.addWidget(widget)
            layout.addLayout(row)
        layout.addWidget(self.notice)
        layout.addWidget(self._pages, 1)

    def sizeHint(self) -> QSize:
        return QSize(480, 640)

    @property
    def study(self) -> Study | None:
        """The chosen one."""
        studies, at = self.document.model.studies, self.study_box.currentIndex()
        return studies[at] if 0 <= at < len(studies) else None

    def add(self, kind: str) -> None:
        self._open(proposal(self.document.model, kind), len(self.document.model.studies))

    def edit(self) -> None:
        if self.study is not None:
            self._open(self.study, self.study_box.currentIndex())

    def run(self) -> None:
        self.wanted.emit()
        if self.study is not None:
            self.runs.start(self.study)
            if self.runs.active and (job := self.runs.active.job):
                job.progressed.connect(self._show_progress)
                self._show_progress("Starting", None)

    def shutdown(self) -> None:
        self.runs.worker.shutdown()

    def _open(self, study: Study, at: int) -> None:
        self.runs.worker.start()  # it loads while the user types
        dialog = StudyDialog(self.document.model, study, self.window())
        dialog.chosen.connect(partial(self._take, at))
        dialog.open()

    def _duplicate(self) -> None:
        if self.study is not None:
            self._open(changed(self.study, title=f"{title_of(self.study)} (copy)"), len(self._titles))

    def _store(self, at: int, studies: list[Study], text: str, merge_key: object = None) -> None:
        model = self.document.model
        replaced = [*model.studies[:at], *studies, *model.studies[at + 1 :]]
        self.document.apply(changed(model, studies=replaced), text, merge_key)

    def _take(self, at: int, model: Model, study: Study, run: bool) -> None:
        studies = [*model.studies[:at], study, *model.studies[at + 1 :]]
        self.document.apply(
            changed(model, studies=studies), "Edit Study" if at < len(self._titles) else "Add Study"
        )
        self.study_box.setCurrentIndex(at)
        self.wanted.emit()
        self.run() if run else self._follow()

    def _delete(self) -> None:
        if self.study is not None and self.runs.of(self.study) is self.runs.active:
            self.runs.cancel()
        self._store(self.study_box.currentIndex(), [], "Delete Study")

    def _adopt(self) -> None:
        model, findings = self.document.model, self.view.findings
        if findings and findings.answer:
            self.document.apply(findings.adopted(model), "Use the Study's Answer")

    def _restyle(self, fields: dict[str, object]) -> None:
        if self.study is not None:
            at = self.study_box.currentIndex()
            key = None if "plots" in fields else ("study plot", at)
            self._store(at, [changed(self.study, **fields)], "Change Study's Plot", key)

    def _start_afresh(self) -> None:
        self._titles = []
        self.study_box.clear()

    def _follow_document(self) -> None:
        titles = [title_of(study) for study in self.document.model.studies]
        if titles != self._titles:
            at = self.study_box.currentIndex()
            if len(titles) == len(self._titles) + 1:  # turn to the one that was added, or brought back
                at = next((n for n, old in enumerate(self._titles) if old != titles[n]), len(self._titles))
            self._titles = titles
            self.study_box.clear()
            self.study_box.addItems([shortened(title, 80) for title in titles])
            self.study_box.setCurrentIndex(min(max(at, 0), len(titles) - 1))
        elif titles and self.visibleRegion().isEmpty():
            self._follow_soon()  # a slider's results come first
            return
        self._follow()

    def _follow_soon(self) -> None:
        if not self._redraw.isActive():
            self._redraw.start()

    def _show_progress(self, doing: str, share: float | None) -> None:
        active = self.runs.active
        if active is not None:
            here = self.study is not None and self.runs.of(self.study) is active
            place = f" on {scheduler}" if (scheduler := chosen_scheduler()) and share is not None else ""
            self.status.say(
                "accent", "Running", ("" if here else f"{title_of(active.study)}: ") + doing + place
            )
            self.bar.setRange(0, 0 if share is None else _STEPS)
            self.bar.setValue(round(_STEPS * (share or 0)))

    def _follow(self) -> None:
        study, busy = self.study, self.runs.active is not None
        for each in (self.run_action, self.edit_action, self.duplicate_action, self.delete_action):
            each.setEnabled(study is not None and not (busy and each is self.run_action))
        self.cancel_action.setEnabled(busy)
        self.run_action.setIconText("Continue" if study and self.runs.can_continue(study) else "Run")
        self.run_button.removeAction(self.run_action if busy else self.cancel_action)
        self.run_button.setDefaultAction(self.cancel_action if busy else self.run_action)
        self.study_box.setEnabled(study is not None)
        self.bar.setVisible(busy)
        run = self.runs.of(study) if study else None
        stale = bool(study and run and self.runs.is_stale(run, study))
        if not busy:
            self.status.say(*(standing(run, stale) if study else ("muted", "No studies", "")))
        findings, unit = run.findings if run else None, self.document.model.time_unit
        self.adopt_action.setEnabled(bool(findings and findings.answer) and not stale)
        self.adopt_button.setVisible(self.adopt_action.isEnabled() and not busy)
        if not (study and run and findings):
            self._shown = ()
            self.view.clear()
            self.notice.say("error", run.failure.splitlines() if run and not stale else [])
            self.placeholder.setText("Press Run (F7)." if study else _INVITATION)
            self._pages.setCurrentWidget(self.placeholder)
        elif self._shown != (
            now := (study, findings, len(findings.points), run.failure, run.job, stale, unit)
        ):
            self._shown, began = now, time.perf_counter()
            harmless = findings.truncation_note()  # which stands under the plot
            warnings = [own for own in findings.warnings if not (harmless and is_on_truncation(own))]
            self.notice.say(*(("error", run.failure.splitlines()) if run.failure else ("warning", warnings)))
            self._pages.setCurrentWidget(self.view)
            self.view.show_findings(findings, study, stale, unit)
            # A sweep of many points must leave the window time for everything else.
            self._redraw.setInterval(max(_LEAST_PAUSE_MS, round(5000 * (time.perf_counter() - began))))
