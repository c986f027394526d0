"""The states dock: a condition, the states that meet it, and their probability."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QPalette
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from macom.analysis.settings import SIMULATION
from macom.analysis.states.availability import why_no_states
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip
from macom.gui.prompts import tell
from macom.gui.results.actions import action, ask_and_save
from macom.gui.results.chart_view import OUT_OF_DATE
from macom.gui.results.session import SolveSession
from macom.gui.results.tabulating.table_view import spreadsheet_text
from macom.gui.states.tasks import Export, Fetch, Page, Query, Refusal
from macom.gui.states.view import MOST_ROWS, StatesView
from macom.gui.worker.client import WorkerJob
from macom.gui.worker.protocol import Task
from macom.modelworld.network.resolving import resolve

_MARGIN, _MOST_COPIED = 200, 100_000  # rows
_TYPING_MS = 350
_CANCELLED = "Listing the states was cancelled."
_TIP = "Show only the states in which this holds. It can read any column of numbers by its heading"


class StatesPanel(QWidget):
    """Asks the worker only while it is in view, and only for the rows around those in view."""

    said = Signal(str)
    wanted = Signal()
    diagram_wanted = Signal()

    def __init__(self, session: SolveSession, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.condition = QLineEdit(clearButtonEnabled=True)
        self.condition.setAccessibleName("Condition")
        self.condition.setToolTip(plain_tip(_TIP))
        self.summary, self.notes, self.fault, self.message = (
            TextLabel(),
            MessageLabel(),
            MessageLabel(),
            TextLabel(),
        )
        self.build_button = QPushButton()
        self.view = StatesView()
        self.show_action = action(self, "Table of &States", "List the chain's states", self.wanted.emit)
        self.export_action = action(self, "E&xport States…", "Save these states as CSV", self._export)
        self.export_action.setIconText("Export…")
        self.copy_action = action(self, "&Copy Rows", "Copy the selected rows, or else all", self._copy)
        self.diagram_action = action(self, "Diagram", "Show the transition diagram", self.diagram_wanted.emit)
        self.actions_for_menu = [self.show_action, self.export_action]
        self.view.addActions([self.copy_action, self.export_action])
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self._pages = QStackedWidget()
        self._lay_out()

        self._text, self._order, self._build = "", ("", False), 0
        self._shown: Query | None = None  # that of the rows in the view
        self._answered: Query | None = None  # the latest, even if it was refused
        self._in_view = False
        self._job: WorkerJob | None = None
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._typing.timeout.connect(self._take_condition)
        self.condition.textChanged.connect(lambda: self._typing.start())
        self.condition.returnPressed.connect(self._take_condition)
        self.build_button.clicked.connect(self._ask_to_build)
        self.view.horizontalHeader().sectionClicked.connect(self._sort)
        self.view.moved.connect(self._refresh)
        self.view.copy_asked.connect(self._copy)
        session.changed.connect(self._follow)
        session.document.replaced.connect(self._start_afresh)
        self._follow()

    def _lay_out(self) -> None:
        bar, head, blank = QHBoxLayout(), QVBoxLayout(), QWidget()
        bar.addWidget(self.condition, 1)
        for each in (self.diagram_action, self.export_action):
            bar.addWidget(button := QToolButton())
            button.setDefaultAction(each)
        head.setContentsMargins(6, 4, 6, 0)
        head.addLayout(bar)
        for label in (self.fault, self.summary, self.notes):
            label.setWordWrap(True)
            head.addWidget(label)
        self.summary.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setWordWrap(True)
        self.message.setMargin(16)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        middle = QVBoxLayout(blank)
        middle.addStretch()
        middle.addWidget(self.message)
        middle.addWidget(self.build_button, 0, Qt.AlignmentFlag.AlignCenter)
        middle.addStretch()
        self._pages.addWidget(blank)
        self._pages.addWidget(self.view)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(head)
        layout.addWidget(self._pages, 1)

    @property
    def up_to_date(self) -> bool:
        """Whether what is shown answers what is chosen."""
        return self._job is None and not self._typing.isActive() and _same(self._answered, self._query())

    def set_in_view(self, in_view: bool) -> None:
        """Its dock tells this, as Qt calls a panel visible even behind another's tab."""
        self._in_view = in_view
        self._follow()

    def _query(self) -> Query | None:
        if (solution := self.session.solution) is None:
            return None
        return Query(solution.subject, self._text, *self._order, self._build == solution.subject.serial)

    def _start_afresh(self) -> None:
        self.condition.clear()
        self._text, self._order = "", ("", False)

    def _take_condition(self) -> None:
        self._typing.stop()
        if self._text != self.condition.text().strip():
            self._text = self.condition.text().strip()
            self.view.scrollToTop()
            self.view.clearSelection()
            self._refresh()

    def _sort(self, column: int) -> None:
        """The likeliest states come first, and a third click restores the chain's own order."""
        heading = self.view.headings[column]
        cycle = [(heading, column == 0), (heading, column != 0), ("", False)]
        self._order = cycle[(cycle.index(self._order) + 1) % 3] if self._order in cycle else cycle[0]
        self.view.scrollToTop()
        self.view.clearSelection()
        self._show_order()
        self._refresh()

    def _show_order(self) -> None:
        assert self._shown is not None
        heading, descending, headings = self._shown.column, self._shown.descending, self.view.headings
        order = Qt.SortOrder.DescendingOrder if descending else Qt.SortOrder.AscendingOrder
        self.view.horizontalHeader().setSortIndicator(
            headings.index(heading) if heading in headings else -1, order
        )

    def _ask_to_build(self) -> None:
        assert self.session.solution is not None
        self._build, self._answered = self.session.solution.subject.serial, None
        self._refresh()

    def _follow(self) -> None:
        session = self.session
        if self._job is not None and session.busy and self._shown is None and self._build:
            self._build = 0
            self._job.abandon(300)  # a chain that is being built must not hold up the next solve
        if session.solution is None:
            self._answered = None
            self._say(
                "Solving…" if session.busy else session.failure or session.hint or "Solve the model (F5)."
            )
        elif session.solution.result.solver.method == SIMULATION:
            self._answered = self._query()
            model = session.solution.subject.model
            self._say((self._in_view and why_no_states(resolve(model), SIMULATION)) or "")
        else:
            self._refresh()
        self._mark()

    def _refresh(self) -> None:
        query, result = self._query(), self.session.result
        if query is None or result is None or result.solver.method == SIMULATION:
            self._answered = query
            return
        if self._job is not None or self.session.busy or not self._in_view:
            return
        if _same(query, self._answered):
            if self._shown is None or not self.view.lacks_rows() or self._shown.subject is not query.subject:
                return
            query = self._shown
        elif self._shown is None:
            self._say("Building and solving the whole chain…" if query.build else "Listing the states…")
        rows = self.view.in_view()
        fetch = Fetch(query, max(rows.start - _MARGIN, 0), rows.stop + _MARGIN)
        job = self._job = self._submit(fetch, "Listing the states")
        job.finished.connect(partial(self._accept, query))
        job.failed.connect(lambda words: self._accept(query, Refusal(words)))
        job.cancelled.connect(lambda: self._accept(query, Refusal(_CANCELLED, can_be_built=True)))

    def _submit(self, task: Task, doing: str) -> WorkerJob:
        job = self.session.worker.submit(task)
        if not self.session.busy:
            self.session.job_started.emit(job, doing)
        return job

    def _accept(self, query: Query, answer: Page | Refusal) -> None:
        self._job, wanted = None, self._query()
        if wanted is not None and self.session.result and self.session.result.solver.method != SIMULATION:
            if query is not self._shown:
                self._answered = query
                self.fault.say(answer.words if isinstance(answer, Refusal) and answer.condition else "")
            if isinstance(answer, Page):
                self._show(query, answer)
            elif not answer.condition:
                self._say(answer.words, answer.can_be_built)
            elif self._shown is None or self._shown.subject is not query.subject:
                self._say("Mend or clear the condition to see the states.", keep_fault=True)
        self._mark()
        QTimer.singleShot(0, self, self._refresh)

    def _show(self, query: Query, page: Page) -> None:
        self._shown = query
        self._pages.setCurrentWidget(self.view)
        self.view.show_page(page)
        self._show_order()
        self.condition.setPlaceholderText(f"Condition, such as {next(iter(page.columns))} > 0")
        cut = [f"Only the first {MOST_ROWS:,} rows are shown."] * (page.count > MOST_ROWS)
        self.notes.say(" ".join([*page.notes, *cut]), "note")

    def _say(self, words: str, can_be_built: bool = False, keep_fault: bool = False) -> None:
        self._shown = None
        self.message.setText(words[:1000])
        self.build_button.setVisible(can_be_built)
        self.build_button.setText("Try Again" if words == _CANCELLED else "Build the Whole Chain")
        self.condition.setPlaceholderText("Condition")
        self._pages.setCurrentIndex(0)
        self.notes.say("")
        if not keep_fault:
            self.fault.say("")
        self._mark()

    def _out_of_date(self) -> bool:
        solution = self.session.solution
        return self.session.stale or not (
            solution and self._shown and self._shown.subject is solution.subject
        )

    def _mark(self) -> None:
        shown = self._shown
        for each in (self.export_action, self.copy_action):
            each.setEnabled(shown is not None)
        self.diagram_action.setEnabled(self.session.solution is not None)
        self.summary.setVisible(shown is not None)
        if shown is not None:
            # Rows whose successors are on the way do not fade, or live solving would flicker.
            stale, other = self.session.stale and not self.session.busy, shown.condition != self._text
            self.view.set_stale(stale or bool(other and self.fault.text()))
            where = f" (where {shown.condition})" * bool(other and shown.condition)
            self.summary.setText("Out of date: " * self._out_of_date() + self.view.page.summary + where)

    def _remarks(self) -> tuple[str, ...]:
        return (OUT_OF_DATE,) * self._out_of_date()

    def _export(self) -> None:
        assert self._shown is not None
        query, remarks, source = self._shown, self._remarks(), self.session.document.path

        def save(path: Path) -> None:
            job = self._submit(Export(query, path, remarks), "Writing the states")
            job.finished.connect(lambda count: self.said.emit(f"Saved {count:,} states as “{path.name}”."))
            job.failed.connect(lambda words: tell(self, f"“{path.name}” was not saved.", words))
            job.cancelled.connect(lambda: self.said.emit(f"“{path.name}” was not saved."))

        ask_and_save(self, "Export States", f"{source.stem if source else ''} states", ["csv"], save)

    def _copy(self) -> None:
        rows, remarks = self.view.selected(), self._remarks()
        if self._shown is None or len(rows) > _MOST_COPIED:
            self.said.emit(f"At most {_MOST_COPIED:,} rows can be copied. Select fewer, or export them.")
            return

        def put(page: Page | Refusal) -> None:
            if isinstance(page, Page):
                grid = [list(page.columns), *page.rows, *([own] for own in (*remarks, *page.notes))]
                QGuiApplication.clipboard().setText(spreadsheet_text(grid))
                self.said.emit(f"Copied {len(page.rows):,} states.")

        self._submit(Fetch(self._shown, rows.start, rows.stop), "Copying").finished.connect(put)


def _same(one: Query | None, other: Query | None) -> bool:
    return (one and one.key) == (other and other.key)
