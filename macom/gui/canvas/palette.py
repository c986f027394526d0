"""The palette: drag an element to the canvas, or click it and then click there."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLayout, QSizePolicy, QToolBar, QToolButton, QWidget

from macom.gui import theme
from macom.gui.canvas.gestures import Place
from macom.gui.canvas.view import Canvas
from macom.gui.kinds import PALETTE
from macom.gui.kinds.symbols import symbol_icon

_ICON, _SMALL_ICON = QSize(52, 27), QSize(42, 22)
_SPACING = 2


class PaletteButton(QToolButton):
    """It hands its mouse moves to the canvas, so that a drag and two clicks are the same gesture."""

    def __init__(self, kind: str, canvas: Canvas) -> None:
        super().__init__()
        self.kind, self.canvas = kind, canvas
        self.setText(kind.capitalize())
        self.setToolTip(f"{self.text()}. {PALETTE[kind].hint}")
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        canvas.gesture_ended.connect(self._let_go)
        theme.changed.connect(self._restyle)
        self._restyle()

    def _restyle(self) -> None:
        self.setIcon(symbol_icon(self.kind, _ICON.width(), _ICON.height()))

    def _let_go(self) -> None:
        self.setChecked(False)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.isChecked():
            self.canvas.pointer.end(finish=False)
        elif event.button() == Qt.MouseButton.LeftButton:
            self.canvas.setFocus()
            self.canvas.pointer.begin(Place(self.canvas, self.kind))
            self.setChecked(True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isChecked():
            position = self.canvas.viewport().mapFromGlobal(event.globalPosition().toPoint())
            self.canvas.pointer.move_to(position, event.modifiers())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.isChecked() and not self.rect().contains(event.position().toPoint()):
            self.mouseMoveEvent(event)
            self.canvas.pointer.end(finish=True)


class _Shelf(QWidget):
    """Where the height is short, the buttons lose their names, and then stand in more columns."""

    def __init__(self, buttons: list[PaletteButton]) -> None:
        super().__init__()
        self._buttons = buttons
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(_SPACING)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._grid.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self._form: tuple[bool, int] | None = None
        self._arrange(named=True, columns=1)

    def sizeHint(self) -> QSize:
        return QSize(self._grid.sizeHint().width(), 100)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        count, room = len(self._buttons), self.height() + _SPACING
        named = count * (self._button_height(named=True) + _SPACING) <= room
        rows = max(room // (self._button_height(named) + _SPACING), 3)
        self._arrange(named, math.ceil(count / rows))

    def _button_height(self, named: bool) -> int:
        return _ICON.height() + self.fontMetrics().height() + 11 if named else _SMALL_ICON.height() + 10

    def _arrange(self, named: bool, columns: int) -> None:
        if (named, columns) == self._form:
            return
        self._form, styles = (named, columns), Qt.ToolButtonStyle
        for at, button in enumerate(self._buttons):
            button.setToolButtonStyle(styles.ToolButtonTextUnderIcon if named else styles.ToolButtonIconOnly)
            button.setIconSize(_ICON if named else _SMALL_ICON)
            button.setFixedHeight(self._button_height(named))
            self._grid.removeWidget(button)
            self._grid.addWidget(button, *divmod(at, columns))
        self.updateGeometry()


class PaletteBar(QToolBar):
    def __init__(self, canvas: Canvas, parent: QWidget | None = None) -> None:
        super().__init__("&Palette", parent)
        self.setObjectName("palette")
        self.setMovable(False)
        self.buttons = {kind: PaletteButton(kind, canvas) for kind in PALETTE}
        self.addWidget(_Shelf(list(self.buttons.values())))
