"""The gallery of examples, which greets a new user."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QImage, QPainter
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFrame,
    QHBoxLayout,
    QListView,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from macom.bundled import bundled
from macom.gui import theme
from macom.gui.canvas.pictures import thumbnail
from macom.gui.dialogs.fields.labels import TextLabel
from macom.gui.lettering import plate
from macom.gui.settings import flag, settings
from macom.modelworld.files import model_file
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError

_CARD, _PICTURE = QSize(226, 160), QSize(194, 92)
_Index = QModelIndex | QPersistentModelIndex


def examples() -> list[tuple[Path, Model]]:
    """The bundled models, the simplest first."""
    found = []
    for path in sorted(bundled("examples").glob("*.macom")):
        with suppress(ModelError):
            found.append((path, model_file.load(path)))
    return sorted(found, key=lambda pair: (pair[0].stem != "erlang-loss", len(pair[1].elements)))


class _Cards(QStyledItemDelegate):
    def __init__(self, models: list[Model], parent: QWidget) -> None:
        super().__init__(parent)
        self._models = models
        self._pictures: dict[int, QImage] = {}

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return _CARD

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        colours, row = theme.colours(), index.row()
        if row not in self._pictures:
            self._pictures[row] = thumbnail(self._models[row], _PICTURE, painter.device().devicePixelRatioF())
        card = QRectF(option.rect).adjusted(4.5, 4.5, -4.5, -4.5)
        chosen = bool(option.state & QStyle.StateFlag.State_Selected)
        lit = chosen or option.state & QStyle.StateFlag.State_MouseOver
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        fill = theme.blend(colours.accent, colours.base, 0.08 * chosen)
        plate(painter, card, fill, colours.accent if lit else colours.border, 8)
        painter.drawImage(option.rect.left() + 16, option.rect.top() + 14, self._pictures[row])
        font = QFont(option.font)
        font.setWeight(QFont.Weight.DemiBold)
        painter.setFont(font)
        painter.setPen(QColor(colours.text))
        flags = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
        painter.drawText(card.adjusted(8, _PICTURE.height() + 12, -8, -2), flags, index.data())
        painter.restore()


class Gallery(QDialog):
    """`chosen` gives the path of an example; `browse_asked` and `tutorial_asked` stand for two buttons."""

    chosen = Signal(object)
    browse_asked = Signal()
    tutorial_asked = Signal()

    def __init__(self, parent: QWidget, *, greeting: bool = False) -> None:
        super().__init__(parent)
        self.setWindowTitle("Welcome to MACOM" if greeting else "Examples")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._examples = examples()
        heading = TextLabel("Start from an example, or draw your own network" if greeting else "Examples")
        font = heading.font()
        font.setPointSizeF(font.pointSizeF() * 1.5)
        heading.setFont(font)
        self.cards = self._card_list()
        self.description = TextLabel()
        self.description.setWordWrap(True)
        self.description.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.description.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        column = QVBoxLayout(self)
        column.setContentsMargins(18, 16, 18, 14)
        column.setSpacing(10)
        column.addWidget(heading)
        column.addWidget(self.cards, 1)
        column.addWidget(self.description)
        column.addLayout(self._buttons(greeting))
        self.cards.setCurrentRow(0)
        self.cards.setFocus()
        wanted = QSize(4 * _CARD.width() + 62, 3 * _CARD.height() + 200)
        self.resize(wanted.boundedTo(self.screen().availableSize() - QSize(40, 90)))

    def _card_list(self) -> QListWidget:
        cards = QListWidget()
        cards.setViewMode(QListView.ViewMode.IconMode)
        cards.setMovement(QListView.Movement.Static)
        cards.setResizeMode(QListView.ResizeMode.Adjust)
        cards.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        cards.verticalScrollBar().setSingleStep(20)
        cards.setFrameShape(QFrame.Shape.NoFrame)
        cards.setMouseTracking(True)
        cards.viewport().setAutoFillBackground(False)
        cards.setItemDelegate(_Cards([model for _, model in self._examples], cards))
        for path, model in self._examples:
            QListWidgetItem(model.title or path.stem, cards)
        cards.currentRowChanged.connect(
            lambda row: self.description.setText(self._examples[row][1].description)
        )
        cards.itemDoubleClicked.connect(self._open_example)
        return cards

    def _buttons(self, greeting: bool) -> QHBoxLayout:
        self.at_start = QCheckBox("&Show at every start")
        self.at_start.setChecked(flag("gallery_at_start", False))
        self.at_start.toggled.connect(lambda shown: settings().setValue("gallery_at_start", shown))
        row = QHBoxLayout()
        row.addWidget(self.at_start, 1)
        self.buttons = {}
        for label, signal in (
            ("&Tutorial", self.tutorial_asked),
            ("Open a &File…", self.browse_asked),
            ("&Empty Drawing" if greeting else "Cancel", None),
        ):
            button = self.buttons[label.replace("&", "")] = QPushButton(label, autoDefault=False)
            button.clicked.connect(self.reject)
            if signal is not None:
                button.clicked.connect(signal)
            row.addWidget(button)
        button = self.buttons["Open Example"] = QPushButton("&Open Example", default=True)
        button.setEnabled(bool(self._examples))
        button.clicked.connect(self._open_example)
        row.addWidget(button)
        return row

    def _open_example(self) -> None:
        self.accept()
        self.chosen.emit(self._examples[self.cards.currentRow()][0])
