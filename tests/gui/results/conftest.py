import pytest
from PySide6.QtWidgets import QMainWindow

from macom.gui.document import Document
from macom.gui.results.panel import ResultsPanel
from macom.gui.results.session import SolveSession
from macom.gui.worker.client import Worker
from tests.gui.results.driving import Desk


@pytest.fixture(scope="package")
def warm_worker(qapp):
    """One real worker for all these tests, since each new one takes a second to load."""
    worker = Worker()
    yield worker
    worker.shutdown()


@pytest.fixture
def desk(qtbot, warm_worker):
    """The results panel in a window with a menu and a status bar, on an empty document."""
    window = QMainWindow()
    session = SolveSession(Document(parent=window), window, worker=warm_worker)
    panel = ResultsPanel(session)
    window.setCentralWidget(panel)
    window.menuBar().addMenu("Solve").addActions([*session.actions, *panel.actions_for_menu])
    progress = session.status_widget()
    window.statusBar().addPermanentWidget(progress)
    window.resize(480, 700)
    qtbot.addWidget(window)
    with qtbot.waitActive(window):
        window.show()
    yield Desk(qtbot, window, session, panel, progress)
    session.cancel()
