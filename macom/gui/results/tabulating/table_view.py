"""A table of figures that copies into a spreadsheet."""

import csv
import io
import math
import numbers
import textwrap
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QLocale, QModelIndex, QPersistentModelIndex, QRect, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter
from PySide6.QtWidgets import QHeaderView, QWidget

from macom.exchange.spreadsheet import guarded
from macom.gui import theme
from macom.gui.dialogs.fields.labels import plain_tip
from macom.gui.kinds.reading import long_text, scaled
from macom.gui.results.actions import action
from macom.gui.results.tabulating.plain_table import PlainTable
from macom.gui.results.tabulating.tables import Cell, Table
from macom.measures.estimates import Estimate
from macom.plots.lettering import printable

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_MEASURED_ROWS = 60


def cell_text(cell: Cell, digits: int = 6) -> str:
    if isinstance(cell, str):
        return printable(cell)
    if cell is None or math.isnan(cell):
        return "–"
    if isinstance(cell, Estimate):
        return long_text(cell)
    if isinstance(cell, numbers.Integral):
        return f"{cell:,}"
    text = f"{cell:.{digits}g}"
    # A utilisation or a probability just short of 1 must not read as 1.
    if text == "1" and 1e-12 < 1 - cell < 1e-6:
        return f"{cell:.{1 - math.floor(math.log10(1 - cell))}g}"  # two digits of what it lacks
    return text


def _change_text(change: float) -> str:
    if isinstance(change, Estimate):
        return "+" * (change > 0) + long_text(scaled(change, 100)) + "%"
    if abs(change) >= 9:
        return "×" + cell_text(round(1 + change) if abs(change) < 1e6 else 1 + change, 2)
    return "0%" if abs(change) < 1e-7 else f"{100 * change:+.3g}%"


def spreadsheet_text(grid: Sequence[Sequence[Cell]]) -> str:
    """Cells between tabs: numbers in full with the user's decimal sign, and no text that is a formula."""
    point = QLocale().decimalPoint()
    buffer = io.StringIO()
    csv.writer(buffer, "excel-tab", lineterminator="\n").writerows(
        [
            guarded(printable(cell, 10_000)) if isinstance(cell, str) else guarded(cell).replace(".", point)
            for cell in line
        ]
        for line in grid
    )
    return buffer.getvalue()


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.table = Table("", [], [], [])
        self.stale = False

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.columns)

    def text(self, row: int, column: int) -> str:
        cell = self.table.cells[row][column]
        if column in self.table.changes and isinstance(cell, float):
            return _change_text(cell)
        return cell_text(cell, self.table.digits)

    def heading(self, column: int) -> str:
        if column in self.table.pinned:
            return "Pinned"
        name = printable(self.table.columns[column], 40)
        letters = 24 if len(self.table.columns) == 1 else max(11, len(name) // 2 + 3)
        return textwrap.fill(name, letters, break_long_words=False, break_on_hyphens=False)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole:
            return self.text(index.row(), index.column())
        if role == Role.TextAlignmentRole:
            cell = self.table.cells[index.row()][index.column()]
            return _LEFT if isinstance(cell, str) and len(cell) > 24 else _RIGHT
        if role == Role.ForegroundRole and (self.stale or index.column() in self.table.pinned):
            colours = theme.colours()
            return theme.blend(colours.muted, colours.base, 0.6) if self.stale else QColor(colours.muted)
        if role == Role.ToolTipRole:
            cell = self.table.cells[index.row()][index.column()]
            words = "Undefined" if cell is None else cell_text(cell, 12)
            if isinstance(cell, Estimate):
                words += " (never seen in the simulation)" if cell.below else " (simulated)"
            return plain_tip(words + " (out of date)" * self.stale)
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        names = self.table.columns if across else self.table.rows
        if not 0 <= section < len(names):
            return None
        if role == Role.DisplayRole:
            return self.heading(section) if across else printable(names[section], 36)
        if role == Role.ToolTipRole:
            return plain_tip(f"{names[section]}\n{(self.table.tips or {}).get(names[section], '')}".strip())
        return None


def _chosen() -> QColor:
    return theme.blend(theme.colours().accent, theme.colours().base, 0.25)


class _RowNames(QHeaderView):
    """The names of the rows, striped like the rows themselves."""

    def paintSection(self, painter: QPainter, rect: QRect, index: int) -> None:
        palette = QGuiApplication.palette()
        ground = palette.alternateBase() if index % 2 else palette.base()
        painter.fillRect(rect, _chosen() if self.selectionModel().isRowSelected(index) else ground)
        painter.setPen(QColor(theme.colours().text))
        painter.drawText(rect.adjusted(7, 0, 0, 0), _LEFT, self.model().headerData(index, self.orientation()))


class TableView(PlainTable):
    """Names stay in view while the figures scroll. `remarks` go along with whatever is copied."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, _RowNames(Qt.Orientation.Vertical))
        self.remarks: list[str] = []
        self._cells = _Cells(self)
        self.verticalHeader().setSectionsClickable(True)
        self.verticalHeader().setHighlightSections(False)
        self.setModel(self._cells)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        )
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionResizeMode(header.ResizeMode.Fixed)
        self.copy_asked.connect(self.copy)
        tip = "Copy the selected figures, or else the whole table, to paste them into a spreadsheet"
        self.copy_action = action(self, "Copy &Table", tip, self.copy)
        self.addAction(self.copy_action)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self._dress()
        theme.changed.connect(self._dress)

    @property
    def table(self) -> Table:
        return self._cells.table

    def show_table(self, table: Table) -> None:
        """Show these figures. The selection and the scrolling stay if the headings do."""
        if (table.rows, table.columns) == (self.table.rows, self.table.columns):
            self._cells.table = table
            self.viewport().update()
        else:
            self._cells.beginResetModel()
            self._cells.table, self._needed = table, [0] * len(table.columns)
            self._cells.endResetModel()
        # Columns never shrink, or they would jitter while a slider is dragged.
        width, rows = self.fontMetrics().horizontalAdvance, range(min(len(table.rows), _MEASURED_ROWS))
        for column, known in enumerate(self._needed):
            texts = [*self._cells.heading(column).split("\n"), *(self._cells.text(r, column) for r in rows)]
            self._needed[column] = max(known, min(max(map(width, texts)) + 16, 420))
        self._share_width()

    def set_stale(self, stale: bool) -> None:
        self._cells.stale = stale
        self.viewport().update()

    def copy(self) -> None:
        """One cell is copied alone, an estimate as text; more come with their headings."""
        grid, chosen = self.table.grid(), {(index.row(), index.column()) for index in self.selectedIndexes()}
        if len(chosen) == 1:
            cell = self.table.only(chosen).cells[0][0]
            grid = [
                [cell.text().replace(".", QLocale().decimalPoint()) if isinstance(cell, Estimate) else cell]
            ]
        elif chosen:
            grid = self.table.only(chosen).grid()
        grid += [[remark] for remark in self.remarks if len(chosen) != 1 or self._cells.stale]
        QGuiApplication.clipboard().setText(spreadsheet_text(grid))

    def _dress(self) -> None:
        c = theme.colours()
        self.setStyleSheet(f"""
            QHeaderView {{ background: {c.base}; }}
            QHeaderView::section {{ background: {c.base}; border: none; }}
            QHeaderView::section:vertical {{ padding: 0 7px; }}
            QHeaderView::section:horizontal {{ color: {c.muted}; padding: 3px 7px 3px 0; }}
            QTableView::item {{ padding-right: 5px; }}
            QTableView::item:selected {{ background: {_chosen().name()}; color: {c.text}; }}
            QHeaderView::section:horizontal, QTableCornerButton::section {{
                background: {c.base}; border: none; border-bottom: 1px solid {c.border};
            }}
        """)
