"""What every dialog does: pages of fields, problems in place, and one undo step on OK."""

import re
from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QLineEdit,
    QScrollArea,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.entry import text_of
from macom.gui.dialogs.fields.expression_field import ExpressionField, FramedEdit, Pause
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import MessageLabel, plain_tip
from macom.gui.document import Document
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError, Problem

_MARGIN = 12
_TITLE_BAR = 70
# Fusion's own tab pane is too pale in the dark theme for notes and errors to be read on it.
_STYLE = """
    QTabWidget::pane { border: none; border-top: 1px solid palette(mid); top: -1px; }
    QTabBar::tab { padding: 5px 6px; margin-right: 10px; border-bottom: 2px solid transparent; }
    QTabBar::tab:!selected:!hover { color: palette(placeholder-text); }
    QTabBar::tab:selected { border-bottom-color: palette(highlight); }
    QTabBar::tab:selected:focus { color: palette(highlight); }
    QTableView { gridline-color: palette(mid); }
"""
# Without a parent, an open dialog would belong to the garbage collector, which may strike while it paints.
_open: set[QDialog] = set()


def _forget(dialog: QDialog, *_: object) -> None:
    _open.discard(dialog)


def scrolling(content: QWidget, margin: int) -> QScrollArea:
    """A page that scrolls if its content outgrows it, and shows the background behind it."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    content.setContentsMargins(margin, margin, margin, margin)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class ModelDialog(QDialog):
    """Subclasses add fields, and say in `compose` what the model becomes.

    A value that is merely wrong can be kept, since a drawing may be unfinished. `compose` raises FieldError
    only for what no model can hold.
    """

    def __init__(self, document: Document, title: str, owner: str, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.document, self.undo_text = document, f"Edit {title}"
        self.draft = ModelDraft(document.model, owner, self)
        self._opened_on = document.model
        # "[*]" in a title is Qt's mark for unsaved changes; doubled, it stands for itself.
        self.setWindowTitle((title[0].upper() + title[1:]).replace("[*]", "[*][*]"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.head = DialogForm(self.draft)
        self.tabs = QTabWidget()

        self._in_use: dict[QWidget, Callable[[], bool]] = {}
        self.footer = MessageLabel()
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.ok_button = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(_MARGIN, _MARGIN, _MARGIN, _MARGIN)
        self._column.setSpacing(10)
        for widget in (self.head, self.footer):
            self._column.addWidget(widget)
        self._pause = Pause(self, self.review)
        self._pages: list[QScrollArea] = []
        self._growth = QTimer(self, singleShot=True, interval=10)
        self._growth.timeout.connect(self._grow)
        self.tabs.currentChanged.connect(self._make_room)
        self.draft.changed.connect(self._pause.start)
        self.draft.changed.connect(self._make_room)

    def compose(self, model: Model) -> Model:
        raise NotImplementedError

    def subject(self, model: Model) -> object:
        """The part of a model that this dialog would overwrite."""
        return None

    def problems(self, model: Model) -> Iterable[tuple[str, Problem]]:
        """The composed model's problems that concern this dialog, each with the path of its field."""
        return ()

    def add_parameter(self, name: str, value: Value) -> None:
        self.draft.add_parameter(name, value)
        self.draft.touch()
        self.review()

    def add_page(self, title: str, page: QWidget, tip: str, in_use: Callable[[], bool] = bool) -> None:
        """Add a tab. It bears a dot while `in_use`, so that no setting lies hidden."""
        area = self._add_scrolling(page, _MARGIN)
        if not self.tabs.count():
            self.tabs.setStyleSheet(_STYLE)
            self.tabs.setIconSize(QSize(13, 13))
            self._column.insertWidget(1, self.tabs, 1)
        self.tabs.setTabToolTip(self.tabs.addTab(area, title), plain_tip(tip))
        self.watch(area, in_use)

    def watch(self, page: QWidget, in_use: Callable[[], bool]) -> None:
        self._in_use[page] = in_use

    def add_body(self, body: QWidget) -> None:
        """Add a single page in place of tabs."""
        self._column.insertWidget(1, self._add_scrolling(body, 0), 1)

    def present(self, columns: int, lines: int, first: str) -> None:
        """Open at this size, in characters and lines of text, with the focus on one field."""
        # The buttons join last, and so come last for the Tab key.
        self._column.addWidget(self.buttons)
        for button in self.buttons.buttons():
            button.setIcon(QIcon())
        self.review()
        metrics, room = self.fontMetrics(), self.screen().availableGeometry()
        width = min(columns * metrics.horizontalAdvance("0"), room.width() - 40)
        height = max(lines * metrics.height(), self._column.totalHeightForWidth(width))
        self.resize(width, min(height, room.height() - _TITLE_BAR))
        _open.add(self)
        self.destroyed.connect(partial(_forget, self))
        self.open()
        self.reveal(first)

    def reveal(self, path: str | None) -> QWidget | None:
        """Bring a field into view and give it the focus. `path` is as in `Problem.field`."""
        slot = self.draft.slot_for(path or "")
        if slot is None:
            return None
        inner = slot.widget
        while (outer := inner.parentWidget()) and inner is not self:
            if isinstance(outer, QStackedWidget) and isinstance(tabs := outer.parentWidget(), QTabWidget):
                tabs.setCurrentWidget(inner)
            elif isinstance(outer, QScrollArea):
                outer.ensureWidgetVisible(slot.widget)
            inner = outer
        slot.widget.setFocus()
        if isinstance(slot.widget, QLineEdit):
            slot.widget.selectAll()
        return slot.widget

    def review(self) -> None:
        """Show each problem at its field, and mark the tabs that hold them."""
        self._pause.stop()
        notes: list[str] = []
        try:
            model = self._result()
            found = list(self.problems(model))
            added = [
                f"{n} = {text_of(v)}" for n, v in model.parameters.items() if n in self.draft.new_parameters
            ]
            notes += [f"OK adds to the parameters: {', '.join(added)}."] if added else []
        except FieldError as error:
            found = [(error.field, Problem(str(error)))]
        said: dict[MessageLabel, list[Problem]] = {slot.message: [] for slot in self.draft.slots.values()}
        wrong = set()
        for path, problem in found:
            if slot := self.draft.slot_for(path):
                said[slot.message].append(problem)
                wrong |= {slot.widget} if problem.severity == "error" else set()
            else:
                notes.append(problem.message)
        for widget, message in self.draft.slots.values():
            fault = widget.fault() if isinstance(widget, ExpressionField) and widget.isEnabled() else ""
            if fault and not said[message]:
                said[message].append(Problem(fault))
            if isinstance(widget, FramedEdit):
                widget.flag(bool(fault) or widget in wrong)
        for message, problems in said.items():
            severity = min((problem.severity for problem in problems), default="error")
            message.say("\n".join(dict.fromkeys(problem.message for problem in problems)), severity)
        self.footer.say("\n".join(notes[:3]), "note")
        self._mark_tabs([message for message, problems in said.items() if problems])
        self._make_room()

    def accept(self) -> None:
        self.draft.closing.emit()
        try:
            model = self._result()
        except FieldError as error:
            self.review()
            self.reveal(error.field)
            return
        self.document.apply(model, self.undo_text)
        super().accept()

    def _result(self) -> Model:
        base = self.document.model
        if self.subject(base) != self.subject(self._opened_on):
            raise FieldError(
                "This part of the model has changed since the dialog opened. Cancel, and open it anew."
            )
        made = {
            name: value for name, value in self.draft.new_parameters.items() if name not in base.parameters
        }
        model = self.compose(changed(base, parameters=base.parameters | made))
        # A parameter that was made and then typed over is left out.
        parameters, uses = dict(model.parameters), repr((model.elements, model.links)) if made else ""
        for name in reversed(made):
            if re.search(rf"\b{name}\b", uses):
                uses += f" {made[name]}"
            else:
                del parameters[name]
        return changed(model, parameters=parameters)

    def _make_room(self) -> None:
        for area in self._pages:
            if not area.verticalScrollBar().isVisible():
                # Or else it flashes up before the dialog has grown.
                area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._growth.start()

    def _grow(self) -> None:
        """Grow rather than scroll, as far as the screen allows."""
        bars = [area.verticalScrollBar() for area in self._pages if area.isVisible()]
        wanted = self.height() + max((bar.maximum() for bar in bars), default=0)
        wanted = max(wanted, 0 if bars else self._column.totalHeightForWidth(self.width()))
        room = self.screen().availableGeometry()
        if (height := min(wanted, room.height() - _TITLE_BAR)) > self.height():
            self.resize(self.width(), height)
            if (below := self.frameGeometry().bottom() - room.bottom()) > 0:
                self.move(self.x(), max(room.top(), self.y() - below))
        for area in self._pages:
            area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)

    def _add_scrolling(self, content: QWidget, margin: int) -> QScrollArea:
        area = scrolling(content, 0)
        content.setContentsMargins(0, margin, 0, 0)
        self._pages.append(area)
        return area

    def _mark_tabs(self, messages: list[MessageLabel]) -> None:
        for tabs in self.findChildren(QTabWidget):
            for at in range(tabs.count()):
                page = tabs.widget(at)
                assert page is not None
                marks = sorted(message.severity for message in messages if page.isAncestorOf(message))
                marks += ["in use"] if self._in_use.get(page, bool)() else []
                tabs.setTabIcon(at, glyph(marks[0]) if marks else QIcon())
