"""Opening the dialogs. Each is window-modal, makes one undo step on OK, and deletes itself when closed."""

from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.link_dialog import LinkDialog
from macom.gui.dialogs.model_dialogs import PropertiesDialog, SolverDialog
from macom.gui.dialogs.schedule.dialog import ScheduleDialog
from macom.gui.document import Document
from macom.gui.kinds import EDITOR_KINDS


def edit_element(document: Document, name: str, parent: QWidget | None = None) -> ModelDialog:
    return EDITOR_KINDS[document.model.elements[name].kind].dialog(document, name, parent)


def edit_link(document: Document, index: int, parent: QWidget | None = None) -> ModelDialog:
    return LinkDialog(document, index, parent)


def edit_solver_settings(document: Document, parent: QWidget | None = None) -> ModelDialog:
    return SolverDialog(document, parent)


def edit_model_properties(document: Document, parent: QWidget | None = None) -> ModelDialog:
    return PropertiesDialog(document, parent)


def edit_schedule(document: Document, parent: QWidget | None = None) -> ModelDialog:
    return ScheduleDialog(document, parent)
