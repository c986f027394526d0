"""A message across the top of the canvas, which does not interrupt the work."""

from collections.abc import Callable, Mapping

from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from macom.gui import theme
from macom.gui.dialogs.fields.labels import TextLabel


class Banner(QWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.label = TextLabel()
        self.label.setWordWrap(True)
        self.buttons: dict[str, QPushButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(12, 6, 8, 6)
        self._row.addWidget(self.label, 1)
        self.hide()

    def say(self, text: str, choices: Mapping[str, Callable[[], object] | None]) -> None:
        """Each choice is a button, which also takes the message away."""
        for button in self.buttons.values():
            button.hide()
            button.deleteLater()
        self.buttons = {label: QPushButton(label, self) for label in choices}
        for label, button in self.buttons.items():
            button.clicked.connect(self.hide)
            if (command := choices[label]) is not None:
                button.clicked.connect(lambda _=False, command=command: command())
            self._row.addWidget(button)
        self.label.setText(text)
        self.show()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.blend(colours.warning, colours.note, 0.08))
