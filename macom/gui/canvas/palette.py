"""The palette: drag an element to the canvas, or click it and then click there."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from macom.gui import theme
from macom.gui.canvas.gestures import Place
from macom.gui.canvas.view import Canvas
from macom.gui.kinds import PALETTE
from macom.gui.kinds.symbols import symbol_icon

_ICON = QSize(52, 27)


class PaletteButton(QToolButton):
    """It hands its mouse moves to the canvas, so that a drag and two clicks are the same gesture."""

    def __init__(self, kind: str, canvas: Canvas) -> None:
        super().__init__()
        self.kind, self.canvas = kind, canvas
        self.setText(kind.capitalize())
        self.setToolTip(PALETTE[kind].hint)
        self.setCheckable(True)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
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


class PaletteBar(QToolBar):
    def __init__(self, canvas: Canvas, parent: QWidget | None = None) -> None:
        super().__init__("&Palette", parent)
        self.setObjectName("palette")
        self.setMovable(False)
        self.setIconSize(_ICON)
        self.buttons = {kind: PaletteButton(kind, canvas) for kind in PALETTE}
        for kind, button in self.buttons.items():
            if kind == "note":
                self.addSeparator()
            self.addWidget(button)
