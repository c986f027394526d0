"""A table of any length, of which only some rows are at hand."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QWidget

from macom.gui import theme
from macom.gui.dialogs.fields.labels import plain_tip
from macom.gui.results.tabulating.plain_table import PlainTable
from macom.gui.results.tabulating.table_view import cell_text
from macom.gui.states.tasks import Page
from macom.plots.lettering import printable

Index = QModelIndex | QPersistentModelIndex
Role, Align = Qt.ItemDataRole, Qt.AlignmentFlag
MOST_ROWS = 10_000_000  # Qt needs memory for each
_ROOT = QModelIndex()
_NOTHING = Page({}, 0, "", [], 0, [])


class _Rows(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.page, self.headings, self.stale = _NOTHING, list[str](), False

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else min(self.page.count, MOST_ROWS)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def has(self, row: int) -> bool:
        return 0 <= row - self.page.start < len(self.page.rows)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if not self.has(index.row()):
            return None
        # The probability comes first here, so that it is in view however many columns there are.
        cell = self.page.rows[index.row() - self.page.start][index.column() - 1]
        if role == Role.DisplayRole:
            return cell_text(cell)
        if role == Role.TextAlignmentRole:
            return Align.AlignVCenter | (Align.AlignCenter if index.column() else Align.AlignRight)
        if role == Role.ForegroundRole and self.stale:
            return QColor(theme.colours().muted)
        return plain_tip(cell_text(cell, 9)) if role == Role.ToolTipRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or not 0 <= section < len(self.headings):
            return None
        heading = self.headings[section]
        if role == Role.DisplayRole:
            return printable(heading, 40).replace(".", "\n.", len(heading) > 12)
        return plain_tip(f"{heading}\n{self.page.columns[heading]}") if role == Role.ToolTipRole else None


class StatesView(PlainTable):
    """`moved` tells that other rows may have come into view."""

    moved = Signal()
    _narrow = 1

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._rows = _Rows(self)
        self.setModel(self._rows)
        self.setAccessibleName("States")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        # Or each painting would ask of every row whether it is selected.
        header.setSelectionModel(type(self.selectionModel())(self._rows, self))
        header.sectionPressed.disconnect()
        header.sectionEntered.disconnect()
        header.setSortIndicatorShown(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.verticalScrollBar().valueChanged.connect(self.moved)

    @property
    def page(self) -> Page:
        return self._rows.page

    @property
    def headings(self) -> list[str]:
        """In the order in which they are shown."""
        return self._rows.headings

    def in_view(self) -> range:
        first, count = (
            max(self.rowAt(0), 0),
            self.viewport().height() // self.verticalHeader().defaultSectionSize(),
        )
        return range(first, min(first + count + 2, self._rows.rowCount()))

    def lacks_rows(self) -> bool:
        return not all(map(self._rows.has, self.in_view()))

    def selected(self) -> range:
        """The selected rows, or else all."""
        chosen = self.selectionModel().selection()
        if chosen.isEmpty():
            return range(self.page.count)
        parts = [chosen.at(at) for at in range(chosen.count())]
        return range(min(own.top() for own in parts), max(own.bottom() for own in parts) + 1)

    def show_page(self, page: Page) -> None:
        """The scrolling stays, if the table has the same shape."""
        rows, headings = self._rows, list(page.columns)
        if (page.count, page.columns) == (rows.page.count, rows.page.columns):
            rows.page = page
            self.viewport().update()
        else:
            if page.columns != rows.page.columns:
                self._needed = [0] * len(headings)
            rows.beginResetModel()
            rows.page, rows.headings = page, headings[-1:] + headings[:-1]
            rows.endResetModel()
        width = self.fontMetrics().horizontalAdvance
        for column, known in enumerate(self._needed):
            longest = max((cell_text(row[column - 1]) for row in page.rows), key=len, default="")
            title = rows.headerData(column, Qt.Orientation.Horizontal).split("\n")
            self._needed[column] = max(known, min(width(longest) + 14, 420), max(map(width, title)) + 26)
        self._share_width()

    def set_stale(self, stale: bool) -> None:
        self._rows.stale = stale
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.moved.emit()
