"""Opening the dialogs. Each is window-modal, makes one undo step on OK, and deletes itself when closed."""

from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.element_dialog import ConexDialog, ElementDialog, PoolDialog
from macom.gui.dialogs.link_dialog import LinkDialog
from macom.gui.dialogs.model_dialogs import PropertiesDialog, SolverDialog
from macom.gui.dialogs.source_dialog import SourceDialog
from macom.gui.dialogs.station_dialog import StationDialog
from macom.gui.document import Document

_BY_KIND: dict[str, type[ElementDialog]] = {
    "source": SourceDialog,
    "station": StationDialog,
    "conex": ConexDialog,
    "pool": PoolDialog,
}


def edit_element(document: Document, name: str, parent: QWidget | None = None) -> ModelDialog:
    return _BY_KIND.get(document.model.elements[name].kind, ElementDialog)(document, name, parent)


def edit_link(document: Document, index: int, parent: QWidget | None = None) -> ModelDialog:
    return LinkDialog(document, index, parent)


def edit_solver_settings(document: Document, parent: QWidget | None = None) -> ModelDialog:
    return SolverDialog(document, parent)


def edit_model_properties(document: Document, parent: QWidget | None = None) -> ModelDialog:
    return PropertiesDialog(document, parent)
