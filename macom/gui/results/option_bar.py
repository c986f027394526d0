"""The controls for the options of a plot, in as many rows as they need."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QToolButton, QWidget

from macom.gui.dialogs.fields.labels import TextLabel, plain_tip
from macom.plots.lettering import printable
from macom.plots.options import Option

_GAP, _ROW_GAP = 10, 4


class OptionBar(QWidget):
    """Remembers what was chosen, by option name, from plot to plot and from result to result.

    The controls follow `first`. `last` stays at the right end of the top row.
    """

    changed = Signal()

    def __init__(self, first: QWidget, last: QWidget, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._first, self._last = first, last
        first.setParent(self)
        last.setParent(self)
        self.controls: dict[str, QWidget] = {}
        self._options: list[Option] = []
        self._groups: list[QWidget] = []
        self._chosen: dict[str, Any] = {}

    def values(self) -> dict[str, Any]:
        """The value of each option on offer: the remembered one if it still is a choice, else the default."""
        values = {}
        for option in self._options:
            value = self._chosen.get(option.name, option.default)
            values[option.name] = (
                value if option.choices is None or value in option.choices else option.default
            )
        return values

    def defaults(self) -> dict[str, Any]:
        return {option.name: option.default for option in self._options}

    def adopt(self, values: Mapping[str, Any]) -> None:
        """Take these as chosen, without a signal."""
        before = self.values()
        self._chosen |= values
        if self.values() != before:
            self._rebuild()

    def offer(self, options: list[Option]) -> None:
        if options != self._options:
            self._options = options
            self._rebuild()

    def choose(self, name: str, value: Any) -> None:
        if name not in self._chosen or self._chosen[name] != value:
            self._chosen[name] = value
            self._rebuild()
            self.changed.emit()

    def _note(self, name: str, value: Any) -> None:
        before = self.values()
        self._chosen[name] = value
        if self.values() != before:
            self.changed.emit()

    def _rebuild(self) -> None:
        old, self._groups, self.controls = self._groups, [], {}
        values = self.values()
        for option in self._options:
            if option.choices is not None and len(option.choices) < 2:
                continue
            group = QWidget(self)
            row = QHBoxLayout(group)
            row.setContentsMargins(0, 0, 0, 0)
            row.setSpacing(5)
            control = self.controls[option.name] = self._control(option, values[option.name])
            control.setToolTip(plain_tip(option.tip))
            control.setAccessibleName(option.label or option.tip)
            if option.label and not isinstance(control, QCheckBox):
                row.addWidget(TextLabel(option.label))
            row.addWidget(control)
            group.show()
            self._groups.append(group)
        buttons = self._last.findChildren(QToolButton)
        for before, after in pairwise([self._first, *self.controls.values(), *buttons]):
            self.setTabOrder(before, after)
        for group in old:
            group.hide()
            group.deleteLater()
        self._arrange()

    def _control(self, option: Option, value: Any) -> QWidget:
        if option.choices is not None:
            box, keys = QComboBox(), list(option.choices)
            box.addItems([printable(words, 24) for words in option.choices.values()])
            box.setCurrentIndex(keys.index(value))
            box.currentIndexChanged.connect(lambda index: self._note(option.name, keys[index]))
            return box
        if isinstance(option.default, bool):
            switch = QCheckBox(option.label)
            switch.setChecked(bool(value))
            switch.toggled.connect(lambda on: self._note(option.name, on))
            return switch
        field = QLineEdit(str(value), placeholderText=option.placeholder)
        field.setFixedWidth(field.fontMetrics().horizontalAdvance("0") * option.letters + 12)
        field.editingFinished.connect(lambda: self._note(option.name, field.text()))
        return field

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _arrange(self) -> None:
        parts, last = [self._first, *self._groups], self._last.sizeHint().width()
        height = max(part.sizeHint().height() for part in (*parts, self._last))
        self._last.setGeometry(self.width() - last, 0, last, height)
        x = y = 0
        for part in parts:
            width = part.sizeHint().width()
            if x and x + width > self.width() - (0 if y else last + _GAP):
                x, y = 0, y + height + _ROW_GAP
            part.setGeometry(x, y, width, height)
            x += width + _GAP
        self.setFixedHeight(y + height)
