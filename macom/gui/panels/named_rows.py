"""A panel with a row for each entry of one of the model's tables: add, edit, rename, reorder, delete."""

from collections.abc import Callable
from typing import Any, ClassVar

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from macom.gui.dialogs.dialog import scrolling
from macom.gui.dialogs.fields.completion import Scope
from macom.gui.dialogs.fields.expression_field import ExpressionField, FramedEdit, Pause
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import MessageLabel, plain_tip
from macom.gui.document import Document
from macom.gui.keys import is_command
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed, fresh_name, names_in_use
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError

_WIDE = 520


class Row(QWidget):
    """A name and a value. The value reaches the model when typing rests, the name when it is finished."""

    def __init__(self, panel: "NamedRowsPanel", name: str) -> None:
        super().__init__()
        self.panel, self.name = panel, name
        self.name_field = FramedEdit()
        self.value_field = ExpressionField(lambda: panel.document.model, panel.scope)
        self.menu_button = QToolButton(autoRaise=True)
        self.menu_button.setIcon(glyph("more"))
        self.message = MessageLabel()
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setHorizontalSpacing(6)
        self.grid.setVerticalSpacing(2)
        self._name_shown = ""
        self._stored: Value | None = None
        self._typing = object()
        self._pause = Pause(self, self._store_value)
        self.value_field.textEdited.connect(self._pause.start)
        self.value_field.editingFinished.connect(self._finish_value)
        self.name_field.editingFinished.connect(self._store_name)
        self.menu_button.clicked.connect(self._show_menu)
        for widget, tip in (
            (self.name_field, f"The {panel.noun}'s name. Whatever uses it follows a new name."),
            (self.value_field, panel.value_tip),
            (self.menu_button, f"Move or delete the {panel.noun}"),
        ):
            widget.setToolTip(plain_tip(tip))
            widget.setAccessibleName(tip.partition(".")[0])
            widget.installEventFilter(self)

    def cells(self, wide: bool) -> list[tuple[QWidget, int, int, int, int]]:
        """Each widget with its row, column, span in columns and the column's stretch."""
        return [(self.name_field, 0, 0, 1, 1), (self.value_field, 0, 1, 1, 1), (self.menu_button, 0, 2, 1, 0)]

    def arrange(self, wide: bool) -> None:
        cells = [*self.cells(wide), (self.message, 2, 0, -1, 0)]
        for column in range(self.grid.columnCount()):
            self.grid.setColumnStretch(column, 0)
        for widget, row, column, span, stretch in cells:
            self.grid.removeWidget(widget)
            self.grid.addWidget(widget, row, column, 1, span)
            if stretch:
                self.grid.setColumnStretch(column, stretch)
        self.grid.setContentsMargins(0, 0, 0, 0 if wide else 5)

    def refresh(self, name: str, value: Value, fault: str) -> None:
        """Follow the model, without disturbing what is being typed."""
        if name != self.name or not self._name_shown:
            self.name = name
            self._show_name()
        if value != self._stored and value != self.value_field.value():
            self._pause.stop()
            self.value_field.set_value(value)
        self._stored = value
        self.value_field.review()
        self.value_field.flag(bool(fault))
        self.message.say(fault)

    def finish(self) -> None:
        """Put whatever is typed into the model."""
        self._finish_value()
        self._store_name()

    def add_parameter(self, name: str, value: Value) -> None:
        """It stands before this row if that is a parameter too, which can use only earlier ones."""
        self._finish_value()
        document = self.panel.document
        entries = list(document.model.parameters.items())
        at = list(self.panel.rows).index(self.name) if self.panel.table == "parameters" else len(entries)
        entries.insert(at, (name, value))
        document.apply(changed(document.model, parameters=dict(entries)), f"Add parameter '{name}'")

    def _show_name(self) -> None:
        self.name_field.setText(self.name)
        self.name_field.setCursorPosition(0)
        self._name_shown = self.name_field.text()

    def _store_value(self) -> None:
        self._pause.stop()
        if self._is_current() and self.value_field.value() != self._stored:
            self.panel.set_value(self.name, self.value_field.value(), self._typing)

    def _finish_value(self) -> None:
        self._store_value()
        self._typing = object()

    def _store_name(self) -> None:
        if not self._is_current() or self.name_field.text() == self._name_shown:
            return
        try:
            self.panel.rename(self.name, self.name_field.text().strip())
        except FieldError as error:
            self.message.say(str(error), "warning")
        self._show_name()

    def _is_current(self) -> bool:
        return self.panel.rows.get(self.name) is self

    def _show_menu(self) -> None:
        self.finish()
        names, menu = list(self.panel.rows), QMenu(self.panel)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Move Up", lambda: self.panel.shift(self.name, -1)).setEnabled(self.name != names[0])
        menu.addAction("Move Down", lambda: self.panel.shift(self.name, 1)).setEnabled(self.name != names[-1])
        menu.addSeparator()
        menu.addAction("Delete", lambda: self.panel.delete(self.name))
        menu.popup(self.menu_button.mapToGlobal(self.menu_button.rect().bottomLeft()))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or not isinstance(watched, QLineEdit):
            return False
        if event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Escape:
            self._show_name()
        if event.type() != QEvent.Type.ShortcutOverride:
            return False
        # Save, Solve and Undo must see what is typed, and Undo is the window's, not the field's.
        history = event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)
        letter = is_command(event.modifiers()) and Qt.Key.Key_A <= event.key() <= Qt.Key.Key_Z
        if history or Qt.Key.Key_F1 <= event.key() <= Qt.Key.Key_F12:
            self.finish()
        elif letter:
            watched.event(event)
            if not event.isAccepted():
                self.finish()
        return history


class NamedRowsPanel(QWidget):
    """Subclasses name the table, and say how an entry is renamed and what a new one holds."""

    table: ClassVar[str]
    noun: ClassVar[str]
    introduction: ClassVar[str]
    reminder: ClassVar[str]
    value_tip: ClassVar[str]
    scope: ClassVar[Scope] = "number"
    row_type: ClassVar[type[Row]] = Row
    renamed: ClassVar[Callable[[Model, str, str], Model]]
    first_value: ClassVar[Value]

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.rows: dict[str, Row] = {}
        self._wide = False
        self.add_button = QPushButton(glyph("add"), f"Add {self.noun.title()}")
        self.add_button.setToolTip(plain_tip(self.introduction))
        self.add_button.clicked.connect(self.add)
        self._note, self._reminder = MessageLabel(), MessageLabel()
        self._list, last = QVBoxLayout(), QHBoxLayout()
        self._last_row = last
        self._list.setSpacing(3)
        last.addWidget(self.add_button, 0, Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        last.addWidget(self._reminder, 1000, Qt.AlignmentFlag.AlignVCenter)
        last.addStretch(1)
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._note)
        column.addLayout(self._list)
        column.addLayout(last)
        column.addStretch()
        self._area = scrolling(content, margin=6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._area)
        document.replaced.connect(self._forget_rows)
        document.changed.connect(self.refresh)
        self.refresh()

    def entries(self) -> dict[str, Any]:
        return getattr(self.document.model, self.table)

    def value_of(self, entry: Any) -> Value:
        return entry

    def entry_of(self, value: Value) -> Any:
        return value

    def add(self) -> None:
        """Add an entry, ready for its name to be typed."""
        model = self.document.model
        name = fresh_name(f"{self.noun}1", {*names_in_use(model), *model.measures, *model.classes})
        self._apply({**self.entries(), name: self.entry_of(self.first_value)}, f"Add {self.noun}")
        self._focus(self.rows[name].name_field)

    def reveal(self, name: str) -> None:
        """Put the focus on an entry's value. `name` may go on as the path of a problem does."""
        if row := self.rows.get(name) or self.rows.get(name.rpartition(".")[0]):
            self._focus(row.value_field)

    def set_value(self, name: str, value: Value, gesture: object = None) -> None:
        self._apply({**self.entries(), name: self.entry_of(value)}, f"Change {self.noun} '{name}'", gesture)

    def rename(self, old: str, new: str) -> None:
        self.document.apply(type(self).renamed(self.document.model, old, new), f"Rename {self.noun} '{old}'")

    def shift(self, name: str, step: int) -> None:
        names = list(self.entries())
        at = names.index(name)
        names.insert(at + step, names.pop(at))
        self._apply({key: self.entries()[key] for key in names}, f"Move {self.noun} '{name}'")

    def delete(self, name: str) -> None:
        self._apply(
            {key: entry for key, entry in self.entries().items() if key != name},
            f"Delete {self.noun} '{name}'",
        )

    def refresh(self) -> None:
        entries = self.entries()
        if list(entries) != list(self.rows):
            self._match_rows(list(entries))
        faults = {p.field: p.message for p in self.document.problems if p.element is None and p.link is None}
        for name, row in self.rows.items():
            path = f"{self.table}.{name}"
            row.refresh(
                name, self.value_of(entries[name]), faults.get(path) or faults.get(f"{path}.priority", "")
            )
        self._show_notes()

    def sizeHint(self) -> QSize:
        return QSize(280, 180)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._wide != (self.width() >= _WIDE):
            self._wide = not self._wide
            for row in self.rows.values():
                row.arrange(self._wide)
            self._show_notes()

    def _show_notes(self) -> None:
        self._note.say("" if self.rows else self.introduction, "note")
        self._reminder.say(self.reminder if self.rows and self._wide else "", "note")

    def _apply(self, entries: dict[str, Any], text: str, gesture: object = None) -> None:
        self.document.apply(changed(self.document.model, **{self.table: entries}), text, gesture)

    def _focus(self, field: QLineEdit) -> None:
        field.setFocus()
        field.selectAll()
        # The row has its place only after the next layout.
        QTimer.singleShot(20, field, lambda: self._area.ensureWidgetVisible(field, 0, 40))

    def _forget_rows(self) -> None:
        self._match_rows([])

    def _match_rows(self, names: list[str]) -> None:
        """Keep the rows that can be kept, a renamed one too, so that the focus stays where it is."""
        old, wanted = self.rows, set(names)
        spare = [row for name, row in old.items() if name not in wanted]
        self.rows = {
            name: old.get(name) or (spare.pop(0) if spare else self._new_row(name)) for name in names
        }
        for row in spare:
            self._list.removeWidget(row)
            row.hide()
            row.deleteLater()
        previous: QWidget = self._area
        for at, row in enumerate(self.rows.values()):
            if self._list.indexOf(row) != at:
                self._list.removeWidget(row)
                self._list.insertWidget(at, row)
                row.show()
            for widget, *_ in row.cells(wide=True):
                QWidget.setTabOrder(previous, previous := widget)
        QWidget.setTabOrder(previous, self.add_button)

    def _new_row(self, name: str) -> Row:
        row = self.row_type(self, name)
        row.arrange(self._wide)
        return row
