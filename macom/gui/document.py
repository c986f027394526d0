"""The model being edited, with its history. Everything in the window follows it."""

from collections.abc import Hashable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from macom.modelworld.editing.edits import same
from macom.modelworld.model import Model, SolverSettings
from macom.modelworld.network.resolving import check
from macom.modelworld.problems import Problem


def new_drawing() -> Model:
    """Whoever draws wants an answer, so what grows too large to solve is simulated."""
    return Model(solver=SolverSettings(or_simulate=True))


class _Change(QUndoCommand):
    """Models are immutable and share their parts, so every edit is a cheap swap of one for another."""

    def __init__(self, document: "Document", after: Model, text: str, merge_key: Hashable | None) -> None:
        super().__init__(text)
        self.show = document._show
        self.before = document.model
        self.after = after
        self.merge_key = merge_key

    def id(self) -> int:
        return -1 if self.merge_key is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.merge_key != self.merge_key:
            return False
        self.after = other.after
        self.setObsolete(same(self.before, self.after))
        return True

    def redo(self) -> None:
        self.show(self.after)

    def undo(self) -> None:
        self.show(self.before)


class Document(QObject):
    """`changed` follows every edit, undo and redo; `replaced` comes before it when another file is opened."""

    changed = Signal()
    replaced = Signal()
    marked = Signal()  # the obstacles have changed

    def __init__(
        self, model: Model | None = None, path: Path | None = None, parent: QObject | None = None
    ) -> None:
        super().__init__(parent)
        self.path = path
        self.undo_stack = QUndoStack(self)
        self._model = new_drawing() if model is None else model
        self._problems: list[Problem] | None = None
        self._obstacles: list[Problem] = []

    @property
    def model(self) -> Model:
        return self._model

    @property
    def modified(self) -> bool:
        """Whether there is work that is not in the file."""
        return not self.undo_stack.isClean()

    @property
    def problems(self) -> list[Problem]:
        """The errors and warnings of the model, errors first."""
        if self._problems is None:
            self._problems = check(self._model)
        return self._problems

    @property
    def listed(self) -> list[Problem]:
        """The problems, and the obstacles that stand between a sound model and its exact answer."""
        standing = (own for own in self._obstacles if own.element in (None, *self._model.elements))
        return sorted([*standing, *self.problems], key=lambda own: own.severity != "error")

    def set_obstacles(self, obstacles: list[Problem]) -> None:
        if obstacles != self._obstacles:
            self._obstacles = obstacles
            self.marked.emit()

    def apply(self, model: Model, text: str, merge_key: Hashable | None = None) -> None:
        """Change the model in one undoable step. Steps in a row with equal keys become one."""
        if not same(model, self._model):
            self.undo_stack.push(_Change(self, model, text, merge_key))

    def reset(self, model: Model, path: Path | None = None, *, modified: bool = False) -> None:
        """Start afresh with another model."""
        self.path = path
        self._model, self._problems, self._obstacles = model, None, []
        self.undo_stack.clear()
        if modified:
            self.undo_stack.resetClean()
        else:
            self.undo_stack.setClean()  # clearing an empty stack leaves it as it was
        self.replaced.emit()
        self.changed.emit()

    def _show(self, model: Model) -> None:
        self._model, self._problems = model, None
        self.changed.emit()
