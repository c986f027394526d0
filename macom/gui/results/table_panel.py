"""The tables of the session's result, one at a time."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QTabBar, QVBoxLayout, QWidget

from macom.exchange.spreadsheet import write_csv
from macom.gui.dialogs.fields.labels import TextLabel
from macom.gui.results.actions import action, ask_and_save
from macom.gui.results.chart_view import OUT_OF_DATE
from macom.gui.results.running.tasks import SolvedModel
from macom.gui.results.session import SolveSession
from macom.gui.results.tabulating import agreement
from macom.gui.results.tabulating.table_view import TableView
from macom.gui.results.tabulating.tables import Cell, Table, tables_of
from macom.modelworld.editing.edits import changed
from macom.plots.kinds import simulation_caution, truncation_cautions

_GLIMPSE_MS = 300


class TablePanel(QWidget):
    def __init__(self, session: SolveSession, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.tables: dict[str, Table] = {}
        self._sources: tuple[SolvedModel | None, ...] = (None, None, None)
        self._check: object = None  # the one that has been brought to the front
        self._preferred = self._unit = ""
        self.tabs = QTabBar(expanding=False, documentMode=True, drawBase=False)
        self.caption = TextLabel()
        self.caption.setWordWrap(True)
        self.caption.setMargin(7)
        self.caption.setMinimumHeight(1)
        self.caption.setAutoFillBackground(True)
        self.caption.setBackgroundRole(QPalette.ColorRole.Base)
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view = TableView()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for widget, stretch in ((self.tabs, 0), (self.caption, 0), (self.view, 1)):
            layout.addWidget(widget, stretch)
        self.export_action = action(self, "Export &All Tables…", "Save all the figures as CSV", self._export)
        self.view.addAction(self.export_action)
        self._glimpse = QTimer(self, singleShot=True, interval=_GLIMPSE_MS)
        self._glimpse.timeout.connect(self._mark)
        self.tabs.currentChanged.connect(self._turn)
        session.changed.connect(self._follow)
        session.document.changed.connect(self._follow_unit)
        self._follow()

    def show_title(self, title: str) -> None:
        if title in self.tables:
            self.tabs.setCurrentIndex(list(self.tables).index(title))

    def _follow(self) -> None:
        check = self.session.check.simulation if self.session.check else None
        solution, pinned, check = sources = self.session.solution, self.session.pinned, check
        unit = self.session.document.model.time_unit
        if (sources, unit) != (self._sources, self._unit):
            self._sources, self._unit = sources, unit
            tables = (
                tables_of(solution.result, changed(solution.subject.model, time_unit=unit))
                if solution
                else {}
            )
            if pinned is not None and pinned is not solution:
                older = tables_of(pinned.result, changed(pinned.subject.model, time_unit=unit))
                tables = {
                    name: new.beside(older[name]) if name in older else new for name, new in tables.items()
                }
            if solution is not None and check is not None:
                table = agreement.check_table(solution.result, check.result, solution.subject.model)
                tables[table.title] = replace(
                    table, digits=tables["Overview"].digits if "Overview" in tables else 6
                )
            self._set_tables(tables)
            if self._check is not self.session.check and check is not None:
                self._check = self.session.check
                self.show_title(agreement.TITLE)
            self._glimpse.start()
        for each in self.view.actions():
            each.setEnabled(solution is not None)
        if self.session.stale and OUT_OF_DATE not in self.view.remarks:
            self._glimpse.start()
        self.view.remarks = [OUT_OF_DATE] * self.session.stale
        if solution is not None:
            self.view.remarks += truncation_cautions(solution.result)
        shown = {"": solution, "Pinned: ": None if pinned is solution else pinned, "Check: ": check}
        for prefix, own in shown.items():
            if own is not None and not own.result.exact:
                self.view.remarks.append(prefix + simulation_caution(own.result))
        self._mark()

    def _follow_unit(self) -> None:
        if self.session.document.model.time_unit != self._unit:
            self._follow()

    def _mark(self) -> None:
        """Figures whose successors are on the way fade only after a moment, or live solving would flicker."""
        self.view.set_stale(self.session.stale and not (self.session.busy and self._glimpse.isActive()))

    def _set_tables(self, tables: dict[str, Table]) -> None:
        titles, same_tabs = list(tables), list(tables) == list(self.tables)
        self.tables = tables
        if not same_tabs:
            self.tabs.blockSignals(True)
            while self.tabs.count():
                self.tabs.removeTab(0)
            for title in titles:
                self.tabs.addTab(title)
            self.tabs.setCurrentIndex(titles.index(self._preferred) if self._preferred in tables else 0)
            self.tabs.blockSignals(False)
            self.tabs.updateGeometry()  # in Qt 6.8 and 6.9, a bar that is filled while hidden stays flat
        self._show()

    def _turn(self, index: int) -> None:
        self._preferred = list(self.tables)[index]
        self._show()

    def _show(self) -> None:
        table = list(self.tables.values())[self.tabs.currentIndex()] if self.tables else Table("", [], [], [])
        self.view.show_table(table)
        self.caption.setText(table.caption)
        self.caption.setVisible(bool(table.caption))

    def _export(self) -> None:
        assert self.session.result is not None
        rows: list[list[Cell]] = [[remark] for remark in (*self.view.remarks, *self.session.result.warnings)]
        for table in self.tables.values():
            rows += [[]] * bool(rows) + table.grid() + [[table.caption]] * bool(table.caption)
        path = self.session.document.path
        name = f"{path.stem if path else ''} results"
        ask_and_save(self, "Export All Tables", name, ["csv"], partial(write_csv, rows=rows))
