"""Completion of the name under the cursor."""

import re
from typing import Literal

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QCompleter,
    QLineEdit,
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from macom.modelworld.expressions.evaluation import FUNCTIONS
from macom.modelworld.expressions.syntax import KEYWORDS, quoted
from macom.modelworld.network.kinds import READABLE
from macom.modelworld.network.vocabulary import FIGURES, MEASURE_FUNCTIONS, Vocabulary

Scope = Literal["number", "state", "measure"]
"""What an expression may read: parameters only, the state too, or results."""

_NAME = r"(?:`(?:[^`]|``)*`|[^\W\d]\w*)"
_OWNER = re.compile(rf"({_NAME})(?:\[{_NAME}\])?\.$")
_BEFORE_BRACKET = re.compile(rf"({_NAME})\[$")
_WORD = re.compile(r"(?<!\w)(?:[^\W\d]\w*)?$")
_MEANING = Qt.ItemDataRole.UserRole
_MOST_OFFERED = 200


def _bare(word: str) -> str:
    return word.removeprefix("`").removesuffix("`").replace("``", "`")


def _known_after(before: str, names: Vocabulary, scope: Scope, measures: list[str]) -> dict[str, str]:
    if before.endswith("["):
        owner = _BEFORE_BRACKET.search(before[-500:])
        if owner and (states := names.states.get(_bare(owner.group(1)))) is not None:
            return {quoted(state) + "]": "state" for state in states}
        return {quoted(name) + "]": "class" for name in names.classes}
    if before.endswith("."):
        owner = _OWNER.search(before[-500:])
        if scope != "measure" or owner is None:
            return {}
        name = _bare(owner.group(1))
        return dict.fromkeys(
            FIGURES.get(names.kinds.get(name, "network" if name == "network" else ""), ()), ""
        )
    words = {quoted(name): f"= {value:.6g}" for name, value in names.parameters.items()}
    if scope == "state":
        words |= {
            quoted(name): kind for name, kind in names.kinds.items() if kind in READABLE and kind != "mode"
        }
    if scope != "number":
        words |= {quoted(name): "schedule" for name in names.scheduled}
        words |= {
            f"{quoted(name)}[{quoted(state)}]": "mode"
            for name, states in names.states.items()
            for state in states
        }
    if scope == "measure":
        words |= {quoted(name): kind for name, kind in names.kinds.items() if FIGURES[kind]}
        words |= {"network": "all elements", **{quoted(name): "measure" for name in measures}}
        words |= {f"{name}(": ", ".join(roles) for name, roles in MEASURE_FUNCTIONS.items()}
    return words | {f"{name}(": "function" for name in FUNCTIONS} | {"inf": "unlimited"}


def completions(
    text: str, names: Vocabulary, scope: Scope, measures: list[str], asked: bool = False
) -> tuple[int, dict[str, str]]:
    """Where the last word of the text starts, and what it could become, each with a word on its meaning.

    Unless `asked`, nothing is offered for a word that is whole already: Enter should then mean OK.
    """
    if text.count("`") % 2:
        start = text.rindex("`")
    elif word := _WORD.search(text):
        start = word.start()
    else:
        return len(text), {}
    before, typed = text[:start], text[start:]
    known = _known_after(before, names, scope, measures)
    if not asked and (typed in known or typed in KEYWORDS or not (typed or before.endswith((".", "[")))):
        return start, {}
    wanted = _bare(typed).casefold()
    found = {word: meaning for word, meaning in known.items() if _bare(word).casefold().startswith(wanted)}
    return start, found or {
        word: known[word] for word in known if len(wanted) > 2 and wanted in word.casefold()
    }


class _MeaningDelegate(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(0, 6)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        chosen = option.state & QStyle.StateFlag.State_Selected
        painter.save()
        painter.setOpacity(0.65)
        painter.setPen((option.palette.highlightedText() if chosen else option.palette.text()).color())
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        painter.drawText(option.rect.adjusted(0, 0, -6, 0), right, index.data(_MEANING))
        painter.restore()


class WordCompleter(QCompleter):
    """The list that drops from a line edit, and puts the chosen word in place of the typed one."""

    def __init__(self, edit: QLineEdit) -> None:
        super().__init__(edit)
        self._edit, self._start = edit, 0
        self._words = QStandardItemModel(self)
        self._list = QListView()
        self.setModel(self._words)
        self._list.setStyleSheet("QListView { border: 1px solid palette(placeholder-text); }")
        self.setPopup(self._list)
        self._list.setItemDelegate(_MeaningDelegate(self._list))
        self.setWidget(edit)
        self.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.setMaxVisibleItems(12)
        self.activated.connect(self._insert)

    def offer(self, start: int, words: dict[str, str]) -> None:
        self._start = start
        self._words.clear()
        widest = 0
        for word, meaning in list(words.items())[:_MOST_OFFERED]:
            item = QStandardItem(word)
            item.setData(meaning, _MEANING)
            self._words.appendRow(item)
            widest = max(widest, self._edit.fontMetrics().horizontalAdvance(word + meaning))
        if not words:
            self._list.hide()
            return
        place = self._edit.rect()
        place.setWidth(min(max(widest + 50, 160), 480))
        self.complete(place)
        self._list.setCurrentIndex(self.completionModel().index(0, 0))

    def takes(self, event: QKeyEvent) -> bool:
        """Act on a key that is meant for the open list."""
        if not self._list.isVisible():
            return False
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Tab):
            index = self._list.currentIndex()
            self._list.hide()
            if index.isValid():
                self._insert(index.data())
            return True
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home):
            self._list.hide()
        return event.key() == Qt.Key.Key_Escape

    def _insert(self, word: str) -> None:
        self._edit.setSelection(self._start, self._edit.cursorPosition() - self._start)
        self._edit.insert(word)
        self._list.hide()
