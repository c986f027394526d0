"""The list of the model's errors and warnings."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame, QListWidget, QListWidgetItem, QStackedLayout, QWidget

from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import TextLabel, plain_tip, shortened
from macom.gui.document import Document
from macom.modelworld.problems import Problem

_MOST_LISTED = 300
_TABLES = {"parameters": "parameter", "measures": "measure", "classes": "class"}


def _in_words(problem: Problem) -> str:
    table, _, name = (problem.field or "").partition(".")
    if problem.element is None and problem.link is None and name and table in _TABLES:
        name = name.removesuffix(".priority") if table == "classes" else name
        return f"{_TABLES[table]} '{name}': {problem.message}"
    return str(problem)


class ProblemsPanel(QWidget):
    """`chosen` gives the Problem that was clicked or reached by key; `activated` one that is to be mended."""

    chosen = Signal(object)
    activated = Signal(object)

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self._problems: list[Problem] = []
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setFrameShape(QFrame.Shape.NoFrame)
        self.list.setSpacing(3)
        self.list.setIconSize(QSize(16, 16))
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemClicked.connect(self._choose)
        self.list.itemSelectionChanged.connect(self._choose_by_key)
        self.list.itemActivated.connect(self._activate)
        self._none = TextLabel("The model has no problems.")
        self._none.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self._none)
        self._pages.addWidget(self.list)
        document.changed.connect(self._refresh)
        document.marked.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        return QSize(280, 140)

    def _refresh(self) -> None:
        problems = self._document.listed
        if problems == self._problems:
            return
        self.list.clearSelection()
        self._problems = problems
        self.list.clear()
        for problem in problems[:_MOST_LISTED]:
            text = shortened(_in_words(problem), 600)
            item = QListWidgetItem(glyph(problem.severity), text[0].upper() + text[1:], self.list)
            item.setToolTip(plain_tip("Click to find it, and double-click to mend it."))
        if len(problems) > _MOST_LISTED:
            rest = QListWidgetItem(f"… and {len(problems) - _MOST_LISTED:,} more.", self.list)
            rest.setFlags(Qt.ItemFlag.NoItemFlags)
        self._pages.setCurrentWidget(self.list if problems else self._none)

    def _choose(self, item: QListWidgetItem) -> None:
        self.chosen.emit(self._problems[self.list.row(item)])

    def _choose_by_key(self) -> None:
        if not QApplication.mouseButtons():
            for item in self.list.selectedItems():
                self._choose(item)

    def _activate(self, item: QListWidgetItem) -> None:
        self.activated.emit(self._problems[self.list.row(item)])
