"""The results dock: the state of the solution, its tables above, and a plot below."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QStackedWidget, QToolButton, QVBoxLayout, QWidget

from macom.analysis.settings import SIMULATION
from macom.gui.dialogs.fields.labels import TextLabel
from macom.gui.results.actions import separator
from macom.gui.results.plot_panel import PlotPanel
from macom.gui.results.session import SolveSession
from macom.gui.results.standing import notices, standing
from macom.gui.results.status import Notice, StatusLine
from macom.gui.results.table_panel import TablePanel
from macom.gui.settings import settings
from macom.gui.worker.client import WorkerJob
from macom.plots.options import ROOMS
from macom.runtime.progress import COMPILING

_FIRST_RUN = "The solver is being compiled for this computer.\nThat happens on the first run only."


class ResultsPanel(QWidget):
    """Follows a session. `actions_for_menu` has all that the panel can do."""

    def __init__(self, session: SolveSession, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.status = StatusLine()
        self.notice = Notice()
        self.solve_button, self.pin_button = QToolButton(), QToolButton()
        self.solve_button.setDefaultAction(session.solve_action)
        self.pin_button.setDefaultAction(session.pin_action)
        self.check_button, self.simulate_button = QToolButton(), QToolButton()
        self.check_button.setDefaultAction(session.check_action)
        self.simulate_button.setDefaultAction(session.simulate_action)
        self.tables = TablePanel(session)
        self.plots = PlotPanel(session)
        self.placeholder = TextLabel()
        self.placeholder.setWordWrap(True)
        self.placeholder.setMargin(24)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.placeholder.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._pages = QStackedWidget()
        self._lay_out()
        self.actions_for_menu: list[QAction] = [
            *self.plots.kind_actions.actions(),
            self.plots.saved.menu.menuAction(),
            separator(self),
            *self.plots.view.actions(),
            separator(self),
            *self.tables.view.actions(),
        ]
        session.changed.connect(self._follow)
        session.job_started.connect(self._watch)
        self._follow()

    def _lay_out(self) -> None:
        head = QHBoxLayout()
        head.setContentsMargins(6, 2, 6, 0)
        head.addWidget(self.status, 1)
        for button in (self.simulate_button, self.solve_button, self.check_button, self.pin_button):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
            head.addWidget(button)
        for part, share in ((self.tables, 2), (self.plots, 3)):
            self._splitter.addWidget(part)
            self._splitter.setStretchFactor(self._splitter.count() - 1, share)
        self._splitter.setSizes([2000, 3000])
        if (state := settings().value("results/splitter")) is not None:
            self._splitter.restoreState(state)
        self._splitter.setHandleWidth(8)
        self._splitter.splitterMoved.connect(self._remember_split)
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(self._splitter)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(head)
        layout.addWidget(self.notice)
        layout.addWidget(self._pages, 1)

    def sizeHint(self) -> QSize:
        return QSize(480, 640)

    def show_element(self, name: str) -> None:
        """Let the plots that are of one station or mode show this one."""
        element = self.session.document.model.elements.get(name)
        if element is not None and element.kind == "mode":
            self.plots.options.choose("mode", name)
        elif element is not None and element.kind in (*ROOMS, "pool"):
            self.plots.options.choose("mode", None)
            self.plots.options.choose("station", name)

    def _remember_split(self) -> None:
        settings().setValue("results/splitter", self._splitter.saveState())

    def _watch(self, job: WorkerJob) -> None:
        job.progressed.connect(self._explain_wait)
        self._explain_wait(job.doing)

    def _explain_wait(self, doing: str, _share: float | None = None) -> None:
        if doing == COMPILING:
            self.placeholder.setText(_FIRST_RUN)

    def _follow(self) -> None:
        session = self.session
        self.status.say(*standing(session))
        self.notice.say(*notices(session))
        if not session.busy or self.placeholder.text() != _FIRST_RUN:
            self.placeholder.setText(session.hint)
        self._pages.setCurrentWidget(self._splitter if session.solution else self.placeholder)
        wanting = session.solution is None or session.stale or session.solution.unfinished
        self.solve_button.setVisible(wanting and (session.unasked or not session.busy))
        self.check_button.setVisible(
            session.result is not None and session.result.solver.method != SIMULATION
        )
        self.simulate_button.setVisible(session.simulate_action.isEnabled())
        session.pin_action.setIconText("Unpin" if session.pinned else "Pin")
