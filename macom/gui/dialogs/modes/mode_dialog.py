"""The dialog of a mode. Only the chosen change has fields, so that a mode may have any number."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QGridLayout, QListWidgetItem, QVBoxLayout, QWidget

from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.expression_field import vocabulary_of
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import MessageLabel, shortened
from macom.gui.dialogs.modes.diagram import ModeDiagram
from macom.gui.dialogs.modes.ordered_list import OrderedList, rearranged
from macom.gui.dialogs.times.distribution_editor import DistributionEditor
from macom.modelworld.distributions import Exponential
from macom.modelworld.editing.edits import changed, fresh_name, with_element
from macom.modelworld.editing.renaming import rename_state
from macom.modelworld.editing.summaries import change_text
from macom.modelworld.editing.ties import mode_readers
from macom.modelworld.elements import Change, Mode
from macom.modelworld.model import Model
from macom.modelworld.problems import FieldError, Problem

_OF_A_CHANGE = re.compile(r"changes\[(\d+)\]")
_STATES = "The mode starts in the first. Double-click one, or press F2, to rename it; expressions follow."
_CHANGES = "Of several changes that could happen at once, the first listed goes first."
_WHEN = "A condition on the state of the network, such as queue > 0. The clock pauses while it is false."
_AFTER = "The time until the change. Its clock starts anew whenever the state is entered."


class _ChangeForm(DialogForm):
    def __init__(self, draft: ModelDraft, number: int, change: Change, states: list[str]) -> None:
        super().__init__(draft, f"changes[{number}].")
        self._given, options = change, {state: (state, "") for state in states}
        self.heading(f"Change {number}")
        self._origin = self.choice("from", "From", options, change.from_, "The state that the mode leaves.")
        self._target = self.choice("to", "To", options, change.to, "The state that it enters.")
        self._when = self.expression(
            "when", "When", change.when, _WHEN, "state", default=None, blank="always"
        )
        self._after = DistributionEditor(
            draft, self.prefix + "after", change.after, "After", "No time: as soon as it holds", _AFTER
        )
        self.wide(self._after, stretch=1)

    def value(self) -> Change:
        ends = {"from_": self._origin.value(), "to": self._target.value()}
        return changed(self._given, **ends, when=self._when.optional_value(), after=self._after.value())

    def discard(self) -> None:
        self._paths = [path for path in self.draft.slots if path.startswith(self.prefix)]
        super().discard()


class ModeDialog(ElementDialog):
    def build(self) -> None:
        self._states: list[str] = list(self.element.states)
        self._changes: list[Change] = list(self.element.changes)
        self._renamed: list[tuple[list[str], str, str]] = []  # the states as they stood, and two names
        self._form: _ChangeForm | None = None
        self._chosen = -1
        self.head.grid.setColumnMinimumWidth(0, 0)
        if readers := [name for name, mode in mode_readers(self.draft.model()) if mode == self.name]:
            self.head.under(MessageLabel(f"Read by {shortened(', '.join(readers), 200)}."))
        body = DialogForm(self.draft)
        self.diagram = ModeDiagram()
        self.states = OrderedList(body, "states", "state", _STATES, editable=True)
        self.changes = OrderedList(body, "changes", "change", _CHANGES)
        self._holder = QVBoxLayout()
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        grid.addWidget(self.diagram, 0, 0, 1, 2)
        for column, own in enumerate((self.states, self.changes)):
            grid.addWidget(own, 1, column)
            grid.addWidget(own.message, 2 + column, 0, 1, 2)
        grid.addLayout(self._holder, 0, 2, 4, 1)
        for column, stretch in enumerate((2, 5, 7)):
            grid.setColumnStretch(column, stretch)
        body.wide(grid, stretch=1)
        self.add_body(body)
        self._show_states(0)
        self._choose(min(0, len(self._changes) - 1))
        self.states.asked.connect(self._edit_states)
        self.states.rows.itemChanged.connect(self._rename)
        self.changes.asked.connect(self._edit_changes)
        self.changes.rows.currentRowChanged.connect(self._turn_to)
        self.diagram.state_clicked.connect(self.states.rows.setCurrentRow)
        self.diagram.change_clicked.connect(self.changes.rows.setCurrentRow)
        self.draft.changed.connect(self._follow)
        self.draft.closing.connect(self._finish_naming)
        self.present(128, 31, "name")

    def fields(self) -> dict[str, Any]:
        form = self._form
        changes = [
            form.value() if form and at == self._chosen else own for at, own in enumerate(self._changes)
        ]
        return {"states": list(self._states), "changes": changes}

    def compose(self, model: Model) -> Model:
        for states, old, new in self._renamed:
            model = with_element(model, self.name, changed(model.elements[self.name], states=states))
            model = rename_state(model, self.name, old, new)
        return super().compose(model)

    def problems(self, model: Model) -> Iterator[tuple[str, Problem]]:
        """Those of the changes that are not in view mark their rows, and stand under the list."""
        marks: dict[int, str] = {}
        for path, problem in super().problems(model):
            if found := _OF_A_CHANGE.match(path):
                marks.setdefault(at := int(found[1]) - 1, problem.severity)
                if at != self._chosen:
                    path, problem = "changes", replace(problem, message=f"Change {at + 1}: {problem.message}")
            yield path, problem
        for at in range(len(self._changes)):
            self.changes.rows.item(at).setIcon(glyph(marks[at]) if at in marks else QIcon())

    def reveal(self, path: str | None) -> QWidget | None:
        if (found := _OF_A_CHANGE.match(path or "")) and 0 < int(found[1]) <= len(self._changes):
            self.changes.rows.setCurrentRow(int(found[1]) - 1)
        return super().reveal(path)

    def _mode(self) -> Mode:
        return changed(self.element, **self.fields())

    def _follow(self) -> None:
        mode, parameters = self._mode(), vocabulary_of(self.draft.model()).parameters
        texts = [f"{at}.  {change_text(own, parameters)}" for at, own in enumerate(mode.changes, 1)]
        self.changes.show_rows(texts, self._chosen)
        self.diagram.show_mode(mode, self._chosen)

    def _put_away(self) -> None:
        """Take the values of the fields into the list, and remove the fields."""
        if self._form is not None:
            self.draft.closing.emit()
        if self._form is not None:  # that may have renamed a state
            self._changes[self._chosen] = self._form.value()
            self._form.discard()
            self._form = None

    def _choose(self, at: int) -> None:
        self._chosen = at
        if at >= 0:
            self._form = _ChangeForm(self.draft, at + 1, self._changes[at], self._states)
            self._holder.addWidget(self._form)
            self._form.show()
            previous: QWidget = self.draft.slots["changes.down"].widget
            for widget in self._form.findChildren(QWidget):
                if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.window() is self:
                    QWidget.setTabOrder(previous, previous := widget)
        self._follow()
        if self.isVisible():
            self.review()

    def _turn_to(self, at: int) -> None:
        self._put_away()
        self._choose(at)

    def _edit_changes(self, how: str) -> None:
        self._put_away()
        if how != "add":
            self._choose(rearranged(self._changes, self._chosen, how))
            return
        states, at = self._states or [""], max(self.states.rows.currentRow(), 0)
        self._changes.append(
            Change(from_=states[at], to=states[(at + 1) % len(states)], after=Exponential(mean=1))
        )
        self._choose(len(self._changes) - 1)
        self.reveal(f"changes[{len(self._changes)}].from")

    def _show_states(self, current: int) -> None:
        self.states.show_rows(self._states, current)
        self.draft.call_owner(self.name, self.new_name(), changed(self.element, states=list(self._states)))

    def _edit_states(self, how: str) -> None:
        self._put_away()
        if how == "add":
            self._states.append(fresh_name(f"state{len(self._states) + 1}", self._states))
            at = len(self._states) - 1
        else:
            before, at = set(self._states), rearranged(self._states, self.states.rows.currentRow(), how)
            gone = before.difference(self._states)
            self._changes = [own for own in self._changes if not gone & {own.from_, own.to}]
        self._show_states(at)
        self._choose(min(self._chosen, len(self._changes) - 1))
        if how == "add":
            self.states.rows.editItem(self.states.rows.item(at))

    def _finish_naming(self) -> None:
        if (editor := self.states.rows.indexWidget(self.states.rows.currentIndex())) is not None:
            self.states.rows.commitData(editor)

    def _rename(self, item: QListWidgetItem) -> None:
        at, fault = self.states.rows.row(item), ""
        old, new = self._states[at], item.text().strip()
        if new == old:
            return
        self._put_away()
        states = list(self._states)
        try:
            mode: Any = rename_state(Model(elements={self.name: self._mode()}), self.name, old, new).elements
        except FieldError as error:
            fault = str(error)
        else:
            self._states[at] = new
            if old not in self._states:  # else a file had it twice, and the other keeps its uses
                self._changes = mode[self.name].changes
                self._renamed.append((states, old, new))
        self._show_states(at)
        self._choose(self._chosen)
        if fault:
            self.states.message.say(fault)
