"""The parts of the main window, and the messages among them. The menus call on it."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QDockWidget, QLabel, QLineEdit, QMainWindow, QVBoxLayout, QWidget

from macom.gui import editors, theme
from macom.gui.canvas.banner import Banner
from macom.gui.canvas.commands import Commands
from macom.gui.canvas.palette import PaletteBar
from macom.gui.canvas.view import Canvas
from macom.gui.dock_title import give_grip, give_title
from macom.gui.document import Document
from macom.gui.files import recovery
from macom.gui.files.exporting import Exporting
from macom.gui.files.file_commands import FileCommands
from macom.gui.files.remarks import wants_to_edit
from macom.gui.help.gallery import Gallery
from macom.gui.help.manual import Manual
from macom.gui.overlay import Overlay
from macom.gui.panels.model_tabs import ModelTabs
from macom.gui.panels.population import PopulationOffer
from macom.gui.panels.size import SizeLabel
from macom.gui.report.commands import ReportCommands
from macom.gui.results.obstacles import Obstacles
from macom.gui.results.panel import ResultsPanel
from macom.gui.results.session import SolveSession
from macom.gui.settings import settings
from macom.gui.states.panel import StatesPanel
from macom.gui.studies.panel import StudiesPanel
from macom.modelworld.problems import REMARKS, Problem

_Area = Qt.DockWidgetArea
_MESSAGE_MS = 8000


class Workspace(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.document = Document(parent=self)
        # It hears of an edit first, so that the worker solves while the window redraws.
        self.session = SolveSession(self.document, self)
        self.canvas = Canvas(self.document)
        self.commands = Commands(self.canvas)
        self.banner = Banner()
        self.files = FileCommands(self.document, self.banner, self)
        self.exporting = Exporting(self.canvas, self.files)
        self.results = ResultsPanel(self.session)
        self.studies = StudiesPanel(self.document)
        self.states = StatesPanel(self.session)
        self.reports = ReportCommands(self.exporting, self.session, self.studies.runs)
        self.tabs = ModelTabs(self.document)
        self.element_palette = PaletteBar(self.canvas)
        self.manual: Manual | None = None
        self.overlay = Overlay(self.session, self.canvas)
        self.obstacles = Obstacles(self.session)
        self.population_offer = PopulationOffer(self.document)
        self.docks: list[QDockWidget] = []
        self._zoom_label = QLabel()

        self._lay_out()
        self.model_dock = self.add_dock("&Model", self.tabs, _Area.BottomDockWidgetArea)
        give_grip(self.model_dock)
        self.results_dock = self.add_dock("&Results", self.results, _Area.RightDockWidgetArea)
        self.studies_dock = self.add_dock("&Studies", self.studies, _Area.RightDockWidgetArea)
        self.tabifyDockWidget(self.results_dock, self.studies_dock)
        self.states_dock = self.add_dock("St&ates", self.states, _Area.RightDockWidgetArea)
        self.tabifyDockWidget(self.studies_dock, self.states_dock)
        self.results_dock.raise_()
        self._connect()
        self._usual_layout = QByteArray()

    def _lay_out(self) -> None:
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.population_offer)  # below, or the drawing would jump as a loop is closed
        self.setCentralWidget(middle)
        self.addToolBar(Qt.ToolBarArea.LeftToolBarArea, self.element_palette)
        self.setCorner(Qt.Corner.BottomRightCorner, _Area.RightDockWidgetArea)
        self.setAcceptDrops(True)
        for widget in (
            self.exporting.progress,
            self.session.status_widget(),
            SizeLabel(self.document),
            self._zoom_label,
        ):
            self.statusBar().addPermanentWidget(widget)
        self._zoom_label.setContentsMargins(10, 0, 4, 0)

    def add_dock(self, title: str, widget: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        """A panel that is listed in the View menu, and whose place is remembered."""
        dock = QDockWidget(title.replace("&", ""), self)
        dock.setObjectName(dock.windowTitle().lower())
        dock.setWidget(widget)
        give_title(dock)
        dock.toggleViewAction().setText(title)
        self.addDockWidget(area, dock)
        self.docks.append(dock)
        return dock

    def _connect(self) -> None:
        for speaker in (
            self.canvas,
            self.files,
            self.exporting,
            self.reports,
            self.states,
            self.studies.runs,
        ):
            speaker.said.connect(self.say)
        self.canvas.edit_asked.connect(self.edit)
        self.canvas.zoomed.connect(self._show_zoom)
        self.canvas.drawing.selection_changed.connect(self._follow_selection)
        self.files.about_to_store.connect(self._finish_typing)
        self.files.renamed.connect(self._show_title)
        self.files.remarked.connect(lambda: self.tabs.bring_up(self.tabs.problems))
        self.document.undo_stack.cleanChanged.connect(self._show_title)
        self.tabs.problems.chosen.connect(self._find)
        self.tabs.problems.activated.connect(self._mend)
        self.studies.wanted.connect(self.studies_dock.show)
        self.studies.wanted.connect(self.studies_dock.raise_)
        self.states_dock.visibilityChanged.connect(self.states.set_in_view)
        self.states.wanted.connect(self.states_dock.show)
        self.states.wanted.connect(self.states_dock.raise_)
        self.states.diagram_wanted.connect(self._show_diagram)
        for action in (self.session.solve_action, self.session.check_action):
            action.triggered.connect(self.results_dock.raise_)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)
        self._show_title()
        self._show_zoom()

    def reset_layout(self) -> None:
        self.restoreState(self._usual_layout)
        self.resizeDocks([self.results_dock], [round(self.width() * 0.34)], Qt.Orientation.Horizontal)
        self.resizeDocks([self.model_dock], [min(round(self.height() * 0.23), 210)], Qt.Orientation.Vertical)

    def recover(self) -> None:
        if recovery.orphans():
            self.files.offer_recovery()
        else:
            self.say("There is no unsaved work to recover.")

    def say(self, text: str) -> None:
        self.statusBar().showMessage(text, 0 if self.canvas.pointer.gesture else _MESSAGE_MS)

    def edit(self, part: str | int, field: str = "") -> None:
        """Open the dialog of an element by name, or of a link by position."""
        if isinstance(part, int):
            dialog = editors.edit_link(self.document, part, self)
        else:
            dialog = editors.edit_element(self.document, part, self)
        if field:
            dialog.reveal(field)

    def show_gallery(self, *, greeting: bool = False) -> Gallery:
        gallery = Gallery(self, greeting=greeting)
        gallery.chosen.connect(self.files.open)
        gallery.browse_asked.connect(self.files.open)
        gallery.tutorial_asked.connect(lambda: self.show_manual("tutorial.md"))
        gallery.open()
        return gallery

    def show_manual(self, page: str = "index.md") -> None:
        if self.manual is None:
            # With no parent it can go behind the editor, and stays usable beside a dialog.
            self.manual = Manual()
            self.manual.page.model_asked.connect(self.files.open)
        self.manual.show_page(page)

    def use_theme(self, mode: str) -> None:
        settings().setValue("theme", mode)
        theme.use(mode)

    def _follow_system_theme(self) -> None:
        theme.use(str(settings().value("theme", "system")))

    def _show_title(self) -> None:
        path = self.document.path
        self.setWindowTitle(f"{path.name if path else self.files.name}[*] — MACOM")
        self.setWindowModified(self.document.modified)

    def _show_zoom(self) -> None:
        self._zoom_label.setText(f"{self.canvas.zoom:.0%}")

    def _follow_selection(self) -> None:
        names = self.canvas.drawing.selection().names
        if len(names) == 1 and self.canvas.pointer.gesture is None:
            self.results.show_element(names[0])

    def _show_diagram(self) -> None:
        self.results.plots.show_kind("diagram")
        self.results_dock.show()
        self.results_dock.raise_()

    def _find(self, problem: Problem) -> None:
        if (part := problem.element if problem.link is None else problem.link) is not None:
            self.canvas.reveal(part)

    def _mend(self, problem: Problem) -> None:
        if problem.field == REMARKS and not wants_to_edit(self.document, problem, self):
            return
        if (part := problem.element if problem.link is None else problem.link) is not None:
            self.edit(part, problem.field or "")
        elif (problem.field or "").startswith("schedule"):
            editors.edit_schedule(self.document, self)
        elif (problem.field or "").startswith("solver"):
            editors.edit_solver_settings(self.document, self)
        else:
            self.tabs.reveal(problem.field or "")

    def _finish_typing(self) -> None:
        self.canvas.finish_typing()
        if isinstance(field := self.focusWidget(), QLineEdit):
            field.editingFinished.emit()
