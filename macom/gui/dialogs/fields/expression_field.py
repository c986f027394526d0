"""A line edit for a number or an expression."""

import math
import re
from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QAction,
    QContextMenuEvent,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QLineEdit, QListView, QWidget

from macom.gui.dialogs.fields.completion import Scope, WordCompleter, completions
from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import plain_tip, severity_colour
from macom.gui.dialogs.fields.offer import OfferButton, maker_of
from macom.gui.keys import completing
from macom.modelworld.base import Value
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.expressions.wording import number_in
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.network.vocabulary import Vocabulary
from macom.modelworld.problems import FieldError

_PAUSE_MS = 350
MAKE_PARAMETER = QKeySequence("Ctrl+P")
_UNKNOWN = re.compile(r"'(\w+)' is not a parameter")

_last_read: list[tuple[Model, Vocabulary]] = []


class Pause(QTimer):
    """Calls a slot once typing has rested, and no list of completions is open over a half-written name."""

    rested = Signal()

    def __init__(self, parent: QWidget, slot: Callable[[], None]) -> None:
        super().__init__(parent, singleShot=True, interval=_PAUSE_MS)
        self.timeout.connect(self._on_timeout)
        self.rested.connect(slot)

    def _on_timeout(self) -> None:
        if isinstance(QApplication.activePopupWidget(), QListView):
            self.start()
        else:
            self.rested.emit()


def vocabulary_of(model: Model) -> Vocabulary:
    """The names of a model. Every field asks for the same one, so the last is remembered."""
    if not _last_read or _last_read[0][0] is not model:
        names = Vocabulary.of(model, parameter_values(model))
        _last_read[:] = [(model, names)]
    return _last_read[0][1]


class FramedEdit(QLineEdit):
    """A line edit that can be framed in red, and can show a remark at its right."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.flagged = False
        self.remark = ""
        self.setTextMargins(2, 0, 0, 0)

    def flag(self, wrong: bool) -> None:
        self.flagged = wrong
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            room = self.rect().adjusted(0, 0, -30 if any(a.isVisible() for a in self.actions()) else -7, 0)
            needed = self.fontMetrics().horizontalAdvance(
                (self.text() or self.placeholderText()) + self.remark
            )
            if self.remark and needed + 16 < room.width():
                painter.setPen(self.palette().placeholderText().color())
                painter.drawText(
                    room, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, self.remark
                )
            if self.flagged:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(severity_colour("error"), 1.5))
                painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.75, 0.75, -0.75, -0.75), 3, 3)


class ExpressionField(FramedEdit):
    """Takes `1e-3`, `2/3`, `0,5` and expressions, completes names, and shows what an expression comes to.

    While its text is as it was set, `value` gives back the very value that was set.
    `default` is what an empty field stands for. `rule` may raise FieldError on a number's range.
    """

    def __init__(
        self,
        model: Callable[[], Model],
        scope: Scope = "number",
        value: Value | None = "",
        parent: QWidget | None = None,
        *,
        default: Value | None = "",
        rule: Callable[[Value, Mapping[str, float]], object] = evaluate,
    ) -> None:
        super().__init__(parent)
        self._model, self._scope, self._default, self._rule = model, scope, default, rule
        self._completer: WordCompleter | None = None
        self._name_parameter: Callable[[Value], str] | None = None
        self.parameter_action: QAction | None = None
        self.own_measure: str | None = None
        self.offer_button: OfferButton | None = None
        self._pause = Pause(self, self.review)
        self.set_value(value)
        self.textChanged.connect(self._on_text)
        self.textEdited.connect(self._on_typed)
        self.editingFinished.connect(self._show_as_read)

    def set_value(self, value: Value | None) -> None:
        self._given, self._shown = value, None
        self.setText("" if value == self._default and self.placeholderText() else text_of(value))
        self._shown = self.text()
        self.setCursorPosition(0)
        self.review()

    def optional_value(self) -> Value | None:
        if self._shown in (None, self.text()):
            return self._given
        return value_of(self.text()) if self.text().strip() else self._default

    def value(self) -> Value:
        value = self.optional_value()
        return "" if value is None else value

    def number(self) -> float | None:
        """What the value comes to, if it depends on parameters alone."""
        try:
            return evaluate(self.value(), vocabulary_of(self._model()).parameters)
        except FieldError:
            return None

    def fault(self) -> str:
        """What is wrong with the value, or nothing."""
        value, names = self.optional_value(), vocabulary_of(self._model())
        try:
            if value is None:
                pass
            elif self._scope == "state":
                names.state_expression(value)
            elif self._scope == "measure":
                names.measure(value, self._earlier_measures())
            else:
                self._rule(value, names.parameters)
        except FieldError as error:
            return str(error)
        return ""

    def review(self) -> None:
        """Bring the frame and the remark up to date with the model."""
        self._pause.stop()
        self._remark_on_value()
        self.flag(bool(self.fault()))
        self._offer(self._unknown_name() if self.flagged else "")

    def offer_parameter(self, name_parameter: Callable[[Value], str]) -> None:
        """Add the button that turns the value into a parameter. The callback makes it, and gives its name."""
        self._name_parameter = name_parameter
        action = self.parameter_action = QAction(glyph("parameter"), "Make Parameter", self)
        keys = MAKE_PARAMETER.toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(plain_tip(f"Make this a parameter, to slide, sweep or size it ({keys})"))
        action.triggered.connect(self.make_parameter)
        self.addAction(action, QLineEdit.ActionPosition.TrailingPosition)
        self._remark_on_value()

    def make_parameter(self) -> None:
        """Of the unknown name in the field, or else of its value."""
        if (name := self._unknown_name()) and (maker := maker_of(self)):
            # A name that was typed over a number stands for that number.
            given = self._given if self._given is not None and self.text().strip() == name else 1
            is_number = number_in(given, vocabulary_of(self._model()).parameters) is not None
            maker.add_parameter(name, given if is_number else 1)
            self.review()
        elif self._name_parameter and self._can_be_parameter():
            self.setText(quoted(self._name_parameter(self.value())))

    def _unknown_name(self) -> str:
        """The name at fault, if a new parameter could have it."""
        unknown, model = _UNKNOWN.match(self.fault()), self._model()
        if not unknown or not unknown[1].isidentifier() or maker_of(self) is None:
            return ""
        return (
            ""
            if unknown[1] in (*model.parameters, *model.elements, *model.measures, "network")
            else unknown[1]
        )

    def _offer(self, name: str) -> None:
        if name and self.offer_button is None:
            self.offer_button = OfferButton(self)
            self.offer_button.clicked.connect(self.make_parameter)
        if self.offer_button is not None:
            self.offer_button.offer(name, MAKE_PARAMETER)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.offer_button is not None:
            self.offer_button.place()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.flagged:
            self._offer(self._unknown_name())  # it had no dialog round it when its value was set

    def _can_be_parameter(self) -> bool:
        return self.number() is not None and self.text().strip() not in map(quoted, self._model().parameters)

    def _earlier_measures(self) -> list[str]:
        names = list(self._model().measures)
        return names[: names.index(self.own_measure)] if self.own_measure in names else names

    def _remark_on_value(self) -> None:
        number = self.number() if isinstance(self.value(), str) and self.text() else None
        self.remark = "" if number is None else "unlimited" if number == math.inf else f"= {number:.6g}"
        if self.parameter_action:
            self.parameter_action.setVisible(bool(self.text()) and self._can_be_parameter())
        self.update()

    def _on_text(self) -> None:
        self._remark_on_value()
        self._offer("")
        self._pause.start()

    def _on_typed(self) -> None:
        if not self._shown:
            # A stored empty text looks like the default, and emptying the field should give that.
            self._given = self._default
        self._complete(asked=False)

    def _complete(self, asked: bool) -> None:
        typed, names = self.text()[: self.cursorPosition()], vocabulary_of(self._model())
        start, words = completions(typed, names, self._scope, self._earlier_measures(), asked)
        if words and self._completer is None:
            self._completer = WordCompleter(self)
        if self._completer:
            self._completer.offer(start, words)

    def _show_as_read(self) -> None:
        if (
            self.text() != self._shown
            and ("," in self.text() or ";" in self.text())
            and text_of(self.value()) != self.text()
        ):
            self.setText(text_of(self.value()))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() != QEvent.Type.KeyRelease:
            keys = QKeySequence(event.keyCombination())
            makes = keys == MAKE_PARAMETER and bool(self._name_parameter or self._unknown_name())
            ours = makes or keys in completing()
            pressed = event.type() == QEvent.Type.KeyPress
            if ours and pressed:
                self.make_parameter() if keys == MAKE_PARAMETER else self._complete(asked=True)
            if ours or (pressed and self._completer and self._completer.takes(event)):
                event.accept()
                return True
        return super().event(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = self.createStandardContextMenu()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if self._name_parameter:
            menu.addSeparator()
            action = menu.addAction("Make Parameter", MAKE_PARAMETER, self.make_parameter)
            action.setEnabled(self._can_be_parameter())
        menu.popup(event.globalPos())
