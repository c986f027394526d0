"""Editing the schedule, and taking a forecast from the clipboard or a file."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QHBoxLayout,
    QHeaderView,
    QInputDialog,
    QSpinBox,
    QTableView,
    QWidget,
)

from macom.exchange.forecast import Forecast, forecast_in, read_forecast
from macom.exchange.spreadsheet import guarded
from macom.exchange.tables.columns import table_in
from macom.exchange.tables.numbers import is_number
from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.expression_field import FramedEdit
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel
from macom.gui.dialogs.schedule.table import FIRST_VALUE, LABEL, LENGTH, ScheduleCells
from macom.gui.dialogs.times.column_picker import plain_button
from macom.gui.dialogs.times.sheet import pasted_rows
from macom.gui.document import Document
from macom.gui.prompts import table_to_open
from macom.modelworld.editing.edits import changed, fresh_name
from macom.modelworld.editing.schedules import durations_of, resized, tidied, with_schedule, without_rows
from macom.modelworld.limits import MAX_INTERVALS
from macom.modelworld.model import Model, Schedule
from macom.modelworld.network.resolving import check
from macom.modelworld.network.scheduling import name_fault
from macom.modelworld.problems import ModelError, Problem

_Key = QKeySequence.StandardKey
_HINT = (
    "Write a name in a Poisson rate or a number of servers. If it counts the calls in an interval, divide "
    "it by the length, as in: calls / 30"
)


def _row(*widgets: QWidget) -> QWidget:
    layout = QHBoxLayout(owner := QWidget())
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch()
    owner.setFocusProxy(widgets[0])
    return owner


class ScheduleDialog(ModelDialog):
    def __init__(self, document: Document, parent: QWidget | None) -> None:
        super().__init__(document, "schedule", "", parent)
        given = document.model.schedule or Schedule(durations=[1] * 4, repeat=True)
        self.cells, self.table, self.news = ScheduleCells(self.draft, given), QTableView(), MessageLabel()
        self.count = QSpinBox(minimum=1, maximum=MAX_INTERVALS)
        self.count.setKeyboardTracking(False)
        self.length, self.repeat = FramedEdit(), QCheckBox("Repeat for ever")
        self.paste_button = plain_button("Paste", "Take a table from the clipboard", self._paste_forecast)
        self.file_button = plain_button("Read File…", "Take it from a workbook or a CSV file", self._open)
        self.add_button = plain_button("Add Name…", "Add a column of values", partial(self._ask_name, None))
        self.rename_button = plain_button(
            "Rename…", "Rename the chosen column, wherever it is used", self._rename
        )
        self.remove_button = plain_button("Remove", "Remove the chosen column", self._remove)
        self._set_up_table()
        self._lay_out()
        self.count.valueChanged.connect(lambda count: self.cells.show(resized(self.cells.schedule, count)))
        self.length.editingFinished.connect(self._set_length)
        self.repeat.clicked.connect(lambda on: self.cells.show(changed(self.cells.schedule, repeat=on)))
        self.draft.changed.connect(self._follow)
        self.draft.closing.connect(self._finish_typing)
        self._follow()
        self.present(76, 33, "table")

    def _set_up_table(self) -> None:
        table, rows, columns = self.table, self.table.verticalHeader(), self.table.horizontalHeader()
        table.setModel(self.cells)
        table.setAccessibleName("Intervals")
        table.setTabKeyNavigation(False)
        table.setSelectionMode(QTableView.SelectionMode.ContiguousSelection)
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 7)
        rows.setDefaultAlignment(Qt.AlignmentFlag.AlignCenter)
        rows.setMinimumWidth(28)
        columns.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        columns.setMinimumSectionSize(10 * self.fontMetrics().horizontalAdvance("0"))
        columns.sectionDoubleClicked.connect(self._rename_column)
        table.selectionModel().currentChanged.connect(self._follow)
        table.itemDelegate().closeEditor.connect(self._move_down)
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for title, keys, slot in (
            ("Undo", QKeySequence.keyBindings(_Key.Undo), partial(self.cells.step, -1)),
            ("Redo", [QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")], partial(self.cells.step, 1)),
            ("Copy", QKeySequence.keyBindings(_Key.Copy), self._copy),
            ("Paste", QKeySequence.keyBindings(_Key.Paste), self._paste),
            ("Fill Down", [QKeySequence("Ctrl+D")], self._fill_down),
            ("Clear", QKeySequence.keyBindings(_Key.Delete), self._clear),
            ("Delete Intervals", [QKeySequence("Ctrl+-")], self._delete_rows),
        ):
            action = QAction(title, table)
            action.setShortcuts(keys)
            everywhere = title in ("Undo", "Redo")
            action.setShortcutContext(
                Qt.ShortcutContext["WindowShortcut" if everywhere else "WidgetShortcut"]
            )
            action.triggered.connect(lambda _=False, slot=slot: slot())
            table.addAction(action)

    def _lay_out(self) -> None:
        form, unit, faults = DialogForm(self.draft), self.document.model.time_unit, MessageLabel()
        tip = "A row for each interval and a column for each name. Times of day become the labels."
        form.add("forecast", "Forecast", _row(self.paste_button, self.file_button), tip)
        form.under(self.news)
        self.length.setMaximumWidth(90)
        self.length.setAccessibleName("Length of each")
        self.repeat.setToolTip(
            "Otherwise the model starts with the first interval, and the last values stay."
        )
        parts = self.count, TextLabel("of length"), self.length, TextLabel(unit), self.repeat
        form.add("durations", "Intervals", _row(*parts), "How many there are, and how long each lasts.")
        form.add("names", "Names", _row(self.add_button, self.rename_button, self.remove_button), _HINT)
        form.wide(self.table, stretch=1)
        form.register("table", self.table, faults)
        form.wide(faults)
        form.wide(MessageLabel(_HINT))
        self.add_body(form)

    def _follow(self) -> None:
        schedule = self.cells.schedule
        lengths = {text_of(own) for own in durations_of(schedule)}
        self.count.blockSignals(True)
        self.count.setValue(schedule.intervals)
        self.count.blockSignals(False)
        self.length.setText(lengths.pop() if len(lengths) == 1 else "")
        self.length.setPlaceholderText("various")
        self.repeat.setChecked(schedule.repeat)
        for button in (self.rename_button, self.remove_button):
            button.setEnabled(self._chosen() is not None)

    def _chosen(self) -> str | None:
        return self.cells.name_at(self.table.currentIndex().column())

    def _set_length(self) -> None:
        if self.length.isModified() and self.length.text().strip():
            length = value_of(self.length.text())
            self.cells.put({(row, LENGTH): length for row in range(self.cells.rowCount())})

    def _finish_typing(self) -> None:
        self._set_length()
        self.count.interpretText()
        if editor := self.table.indexWidget(self.table.currentIndex()):
            self.table.commitData(editor)

    def _move_down(self, _editor: QWidget, hint: object) -> None:
        index = self.table.currentIndex()
        if (
            hint == self.table.itemDelegate().EndEditHint.SubmitModelCache
            and index.row() + 1 < self.cells.rowCount()
        ):
            self.table.setCurrentIndex(index.siblingAtRow(index.row() + 1))

    def _rename(self) -> None:
        self._rename_column(self.table.currentIndex().column())

    def _rename_column(self, column: int) -> None:
        if column >= FIRST_VALUE:
            self._ask_name(self.cells.name_at(column))

    def _ask_name(self, old: str | None) -> None:
        taken = self.cells.schedule.values
        asking = QInputDialog(self)
        asking.setWindowTitle("Rename" if old else "Add Name")
        asking.setLabelText("Name:")
        asking.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        asking.setTextValue(old or self._free("staff" if taken else "calls"))
        asking.textValueSelected.connect(partial(self._name, old))
        asking.open()

    def _free(self, name: str) -> str:
        while name in self.cells.schedule.values or name_fault(self.draft.model(), name):
            name = fresh_name(name, [name])
        return name

    def _name(self, old: str | None, typed: str) -> None:
        (schedule, origins), new = self.cells.version, typed.strip()
        fault = name_fault(self.draft.model(), new)
        if new != old and (new in schedule.values or new in self.draft.model().measures):
            fault = f"'{new}' is taken. Choose another name."
        self.news.say(fault)
        if fault:
            return
        values = {new if name == old else name: own for name, own in schedule.values.items()}
        values.setdefault(new, [0] * schedule.intervals)
        origins = {new if name == old else name: own for name, own in origins.items()}
        self.cells.show(changed(schedule, values=values), origins)
        self.table.setCurrentIndex(self.cells.index(0, FIRST_VALUE + list(values).index(new)))
        self.table.setFocus()

    def _remove(self) -> None:
        values = {name: own for name, own in self.cells.schedule.values.items() if name != self._chosen()}
        self.cells.show(changed(self.cells.schedule, values=values))

    def _selected(self) -> list[tuple[int, int]]:
        return sorted((index.row(), index.column()) for index in self.table.selectedIndexes())

    def _copy(self) -> None:
        rows: dict[int, list[str]] = {}
        for row, column in self._selected():
            value = self.cells.value(row, column)
            local = text_of(value).replace(".", QLocale().decimalPoint())
            rows.setdefault(row, []).append(guarded(value) if isinstance(value, str) else local)
        QApplication.clipboard().setText("".join("\t".join(row) + "\n" for row in rows.values()))

    def _paste(self) -> None:
        """Bare cells go where the cursor is. A table with headings or times of day is a forecast."""
        rows, (top, left) = pasted_rows(QApplication.clipboard().text()), [*self._selected(), (0, LABEL)][0]
        bare = all(is_number(text_of(value)) for row in rows[:1] for value in row)
        fits = left + max(map(len, rows), default=0) <= self.cells.columnCount()
        if fits and (
            len(rows) == 1
            or (left != LABEL if bare else max(map(len, rows), default=0) == 1 and left == LABEL)
        ):
            self.cells.put(
                {(top + r, left + c): own for r, row in enumerate(rows) for c, own in enumerate(row)}
            )
        else:
            self._paste_forecast()

    def _fill_down(self) -> None:
        """Over the selection or, from a single row, to the end."""
        if cells := self._selected():
            if cells[0][0] == cells[-1][0]:
                cells = [
                    (row, column) for row in range(cells[0][0], self.cells.rowCount()) for _, column in cells
                ]
            self.cells.put({(row, column): self.cells.value(cells[0][0], column) for row, column in cells})

    def _clear(self) -> None:
        self.cells.put(dict.fromkeys([own for own in self._selected() if own[1] != LENGTH], ""))

    def _delete_rows(self) -> None:
        cells = self._selected()
        if cells and len(rows := range(cells[0][0], cells[-1][0] + 1)) < self.cells.rowCount():
            self.cells.show(without_rows(self.cells.schedule, rows))

    def _paste_forecast(self) -> None:
        self._take(lambda: forecast_in(table_in("\n".join(QApplication.clipboard().text().splitlines()))))

    def _open(self) -> None:
        if path := table_to_open(self, "Read Forecast"):
            self._take(lambda: read_forecast(path))

    def _take(self, read: Callable[[], Forecast]) -> None:
        """Its columns replace those of the same names. One without a heading replaces the chosen one."""
        try:
            forecast = read()
        except ModelError as error:
            self.news.say(str(error))
            return
        old, count, notes = self.cells.schedule, forecast.intervals, list(forecast.notes)
        known, values = {name.casefold(): name for name in old.values}, {}
        for name, own in forecast.values.items():
            chosen = self._chosen() if not forecast.headed and len(forecast.values) == 1 else None
            values[chosen or known.get(name) or self._free(name)] = own
        new, length = resized(old, count), forecast.duration_in(self.document.model.time_unit)
        if forecast.durations or length:
            new = changed(new, durations=forecast.durations or [length] * count)
        elif forecast.seconds:
            notes.append(
                f"They are {forecast.seconds / 60:g} minutes apart: enter that length in the model's unit."
            )
        if count != old.intervals and (others := [name for name in old.values if name not in values]):
            notes.append(f"Check '{others[0]}', which had {old.intervals} intervals.")
        labels = forecast.labels or (new.labels if count == old.intervals else [])
        self.cells.show(changed(new, values=new.values | values, labels=labels))
        told = f"Read {count:,} intervals of {', '.join(values)}."
        self.news.say(" ".join([told, *notes]), "warning" if notes else "note")

    def subject(self, model: Model) -> object:
        return model.schedule

    def compose(self, model: Model) -> Model:
        if not self.cells.is_edited:
            return model
        schedule, origins = self.cells.version
        return with_schedule(model, tidied(schedule), {old: new for new, old in origins.items()})

    def problems(self, model: Model) -> Iterator[tuple[str, Problem]]:
        for problem in check(model):
            if (problem.field or "").startswith("schedule") and problem.severity == "error":
                name = (
                    (problem.field or "").removeprefix("schedule").removeprefix(".").removeprefix("values.")
                )
                yield "table", Problem(f"{name}: {problem.message}" if name else problem.message)
