"""What the fields of one dialog share until OK is pressed."""

from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.fields.labels import MessageLabel
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import parameter_name
from macom.modelworld.elements import Element
from macom.modelworld.model import Model


class FieldSlot(NamedTuple):
    """A field, and the label on which its problems are told. Several fields may share a label."""

    widget: QWidget
    message: MessageLabel


class ModelDraft(QObject):
    """The model as the fields see it, the parameters that they made, and where each field is.

    `slots` is keyed by the paths that `Problem.field` uses. `closing` asks for half-typed cells.
    """

    changed = Signal()
    closing = Signal()

    def __init__(self, model: Model, owner: str, parent: QObject) -> None:
        super().__init__(parent)
        self._model, self._elements = model, model.elements
        self.owner = owner
        self.new_parameters: dict[str, Value] = {}
        self.slots: dict[str, FieldSlot] = {}

    def model(self) -> Model:
        return self._model

    def touch(self) -> None:
        self.changed.emit()

    def call_owner(self, old: str, new: str, element: Element | None = None) -> None:
        """Let the fields use an element's new name as well as its old one, and see it as it is now."""
        self._elements = self._elements | ({} if element is None else {old: element})
        self.owner = new
        self._model = self._model.model_copy(
            update={"elements": {new: self._elements[old], **self._elements}}
        )

    def make_parameter(self, what: str, value: Value) -> str:
        """Add a parameter named after the owner and its field, and give its name."""
        self.add_parameter(name := parameter_name(self._model, self.owner, what), value)
        return name

    def add_parameter(self, name: str, value: Value) -> None:
        self.new_parameters[name] = value
        self._model = self._model.model_copy(update={"parameters": {**self._model.parameters, name: value}})

    def slot_for(self, path: str) -> FieldSlot | None:
        """The field with this path, or else the nearest that holds it."""
        while path and path not in self.slots:
            path = path.rpartition(".")[0]
        return self.slots.get(path)
