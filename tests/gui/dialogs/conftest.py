import pytest
from PySide6.QtCore import QEvent, QLocale
from PySide6.QtWidgets import QApplication

from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.document import Document
from tests.gui.dialogs import samples


@pytest.fixture
def document(qapp):
    yield Document(samples.model())
    for widget in QApplication.topLevelWidgets():
        if isinstance(widget, ModelDialog):
            widget.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def german():
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    yield
    QLocale.setDefault(usual)
