"""The offer, within a field, to make a parameter of an unknown name."""

from typing import Protocol, runtime_checkable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLineEdit, QToolButton, QWidget

from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import plain_tip
from macom.modelworld.base import Value


@runtime_checkable
class ParameterMaker(Protocol):
    """A dialog or panel whose fields may offer to make a parameter of an unknown name."""

    def add_parameter(self, name: str, value: Value) -> None: ...


def maker_of(field: QWidget) -> ParameterMaker | None:
    outer = field.parentWidget()
    while outer is not None and not isinstance(outer, ParameterMaker):
        outer = outer.parentWidget()
    return outer


class OfferButton(QToolButton):
    """It stands at the field's right, in words if they fit."""

    def __init__(self, field: QLineEdit) -> None:
        super().__init__(field)
        self._field = field
        self.setText("Make Parameter")
        self.setIcon(glyph("add"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCursor(Qt.CursorShape.ArrowCursor)

    def offer(self, name: str, keys: QKeySequence) -> None:
        """No name hides it."""
        shortcut = keys.toString(QKeySequence.SequenceFormat.NativeText)
        self.setToolTip(plain_tip(f"Add the parameter '{name}' ({shortcut})"))
        self.setVisible(bool(name))
        self.place()

    def place(self) -> None:
        field, styles = self._field, Qt.ToolButtonStyle
        worded = field.fontMetrics().horizontalAdvance(field.text() + self.text()) + 40 < field.width()
        self.setToolButtonStyle(styles.ToolButtonTextOnly if worded else styles.ToolButtonIconOnly)
        across = self.sizeHint().width()
        self.setGeometry(field.width() - across - 2, 2, across, field.height() - 4)
        field.setTextMargins(2, 0, 0 if self.isHidden() else across, 0)
