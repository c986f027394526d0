"""The tabs under the canvas: parameters, classes, measures and problems."""

from PySide6.QtWidgets import QTabWidget, QWidget

from macom.gui.document import Document
from macom.gui.panels.classes import ClassesPanel
from macom.gui.panels.measures import MeasuresPanel
from macom.gui.panels.parameters import ParametersPanel
from macom.gui.panels.problems import ProblemsPanel


class ModelTabs(QTabWidget):
    """`tables` holds the first three by the key that they have in the file."""

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self.setDocumentMode(True)
        self.tables: dict[str, ParametersPanel | ClassesPanel | MeasuresPanel] = {
            "parameters": ParametersPanel(document),
            "classes": ClassesPanel(document),
            "measures": MeasuresPanel(document),
        }
        self.problems = ProblemsPanel(document)
        for panel in (*self.tables.values(), self.problems):
            self.addTab(panel, "")
        document.changed.connect(self._count)
        document.marked.connect(self._count)
        self._count()

    def _count(self) -> None:
        listed = {key: getattr(self._document.model, key) for key in self.tables}
        listed["problems"] = self._document.listed if self._document.model.elements else []
        for index, (key, entries) in enumerate(listed.items()):
            self.setTabText(index, key.capitalize() + (f" ({len(entries)})" if entries else ""))

    def bring_up(self, panel: QWidget) -> None:
        if (dock := self.parentWidget()) is not None:
            dock.show()
            dock.raise_()
        self.setCurrentWidget(panel)

    def add(self, key: str) -> None:
        """Begin a new parameter, class or measure."""
        self.bring_up(self.tables[key])
        self.tables[key].add()

    def reveal(self, field: str) -> None:
        """Go to a field such as `parameters.load`."""
        key, _, rest = field.partition(".")
        if key in self.tables:
            self.bring_up(self.tables[key])
            self.tables[key].reveal(rest.removesuffix(".priority") if key == "classes" else rest)
