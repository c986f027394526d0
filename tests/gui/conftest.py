import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tests.gui.user import User


@pytest.fixture
def open_window(qtbot):
    """Opens main windows, and closes them whatever they hold."""
    from macom.gui.window import MainWindow

    windows = []

    def opened():
        windows.append(MainWindow())
        windows[-1].resize(1500, 1000)
        windows[-1].show()
        return User(windows[-1])

    yield opened
    while (left_open := QApplication.activePopupWidget() or QApplication.activeModalWidget()) is not None:
        left_open.close()
    for window in windows:
        window.canvas.finish_typing()
        window.document.undo_stack.setClean()
        window.close()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def user(open_window, monkeypatch):
    """At an empty window whose solver never starts, for tests that need no results."""
    monkeypatch.setattr("macom.gui.worker.client.Worker.start", lambda self: None)
    return open_window()
