"""The menu of common measures."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton

from macom.gui.dialogs.fields.labels import plain_tip, shortened
from macom.modelworld.editing.common_measures import TOPICS, CommonMeasure, common_measures
from macom.modelworld.model import Model

_MOST_OF_A_TOPIC = 60
_JOINS = ("+", "-", "*", "/", "(", ",", " and", " or", "not")


class CommonMeasuresButton(QPushButton):
    chosen = Signal(object)

    def __init__(self, text: str, model: Callable[[], Model]) -> None:
        super().__init__(text, autoDefault=False)
        self._model, self._menu = model, QMenu(self)
        self.setToolTip("Writes a service level, a percentile, a loss, a response time or a cost")
        self.setMenu(self._menu)
        self._menu.aboutToShow.connect(self._fill)
        self._topics = {topic: self._menu.addMenu(topic) for topic in TOPICS}

    def _fill(self) -> None:
        measures = list(common_measures(self._model()))
        for topic, menu in self._topics.items():
            menu.clear()
            menu.setToolTipsVisible(True)
            for own in [own for own in measures if own.topic == topic][:_MOST_OF_A_TOPIC]:
                action = menu.addAction(
                    shortened(own.label, 70).replace("&", "&&"), partial(self.chosen.emit, own)
                )
                action.setToolTip(plain_tip(own.expression))
            menu.setEnabled(not menu.isEmpty())


def select_guess(field: QLineEdit, measure: CommonMeasure, start: int = 0) -> None:
    """Leave the field ready for the user's own time, share or price. The expression begins at `start`."""
    text, guess = measure.expression, measure.guess
    at = 0 if text.startswith(guess) else text.rindex(guess)
    field.setFocus()
    field.setSelection(start + at, len(guess))


def write_into(field: QLineEdit, measure: CommonMeasure, *, as_goal: bool = False) -> None:
    """It takes the place of the text, unless that ends in an operator."""
    before = field.text().rstrip()
    before = f"{before} " if before.endswith(_JOINS) else ""
    field.selectAll()
    field.insert(before + measure.expression + f" {measure.goal}" * as_goal)
    select_guess(field, measure, len(before))
    if as_goal and not measure.guess:
        limit = measure.goal.split()[-1]
        field.setSelection(len(field.text()) - len(limit), len(limit))
