"""A list whose rows can be added, removed and reordered."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QListWidget, QSizePolicy, QToolButton, QWidget

from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip


class OrderedList(QWidget):
    """It only asks: `asked` carries "add", "remove", "up" or "down", about the current row."""

    asked = Signal(str)

    def __init__(self, form: DialogForm, path: str, noun: str, tip: str, editable: bool = False) -> None:
        super().__init__()
        self._editable = editable
        self.rows, self.message = QListWidget(), MessageLabel()
        self.rows.setToolTip(plain_tip(tip))
        self.rows.setAccessibleName(path.capitalize())
        self.rows.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.rows.setMinimumHeight(7 * self.fontMetrics().height())
        self.rows.currentRowChanged.connect(self._enable)
        form.register(path, self.rows, self.message)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        grid.addWidget(TextLabel(path.capitalize()), 0, 0)
        grid.setColumnStretch(0, 1)
        grid.addWidget(self.rows, 1, 0, 1, 5)
        self._buttons: dict[str, QToolButton] = {}
        words = {
            "add": "Add a {}",
            "remove": "Remove the {}",
            "up": "Move the {} up",
            "down": "Move the {} down",
        }
        for column, (name, text) in enumerate(words.items(), 1):
            button = self._buttons[name] = QToolButton(autoRaise=True)
            button.setIcon(glyph(name))
            button.setToolTip(text.format(noun))
            button.setAccessibleName(text.format(noun))
            button.clicked.connect(partial(self._ask, name))
            grid.addWidget(button, 0, column)
            form.register(f"{path}.{name}", button, self.message)

    def show_rows(self, texts: Sequence[str], current: int) -> None:
        """Without a signal. Rows that stay keep their items, and so the list its place."""
        with QSignalBlocker(self.rows):
            while self.rows.count() > len(texts):
                self.rows.takeItem(self.rows.count() - 1)
            self.rows.addItems([""] * (len(texts) - self.rows.count()))
            for at, text in enumerate(texts):
                item = self.rows.item(at)
                item.setText(text)
                if self._editable:
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self.rows.setCurrentRow(min(current, len(texts) - 1))
        self._enable()

    def _ask(self, name: str, _checked: bool = False) -> None:
        self.rows.setFocus()  # ends the editing of a row
        self.asked.emit(name)

    def _enable(self) -> None:
        at = self.rows.currentRow()
        for name, able in (("remove", at >= 0), ("up", at > 0), ("down", 0 <= at < self.rows.count() - 1)):
            self._buttons[name].setEnabled(able)


def rearranged(rows: list, at: int, how: str) -> int:
    """Remove or move a row, in place. Gives the position that is current then."""
    row, to = rows.pop(at), at + {"remove": 0, "up": -1, "down": 1}[how]
    if how != "remove":
        rows.insert(to, row)
    return min(to, len(rows) - 1)
