"""The dialog of an element, as far as all kinds agree."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.fields.expression_field import FramedEdit
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.dialogs.routing import RoutingEditor
from macom.gui.document import Document
from macom.modelworld.editing.edits import changed, rename_element, with_element
from macom.modelworld.model import Model
from macom.modelworld.network.processes import within
from macom.modelworld.network.resolving import check
from macom.modelworld.problems import Problem


class ElementDialog(ModelDialog):
    """Edits the name. Subclasses add fields, and give their values in `fields`."""

    def __init__(self, document: Document, name: str, parent: QWidget | None) -> None:
        self.name = name
        self.element: Any = document.model.elements[name]
        super().__init__(document, f"{self.element.kind} '{name}'", name, parent)
        self.routing: RoutingEditor | None = None
        self._name_field = FramedEdit()
        self._name_field.setText(name)
        self._name_shown = self._name_field.text()
        self._name_field.textChanged.connect(self._on_name)
        self.head.add("name", "Name", self._name_field, "Any text. Links and expressions follow a new name.")
        self.build()

    def build(self) -> None:
        """Add the fields, and open."""
        raise NotImplementedError

    def fields(self) -> dict[str, Any]:
        return {}

    def add_routing(self) -> None:
        """Add the tab for the links that leave an element that draws among them by weight."""
        page, self.routing = DialogForm(self.draft), RoutingEditor(self.draft, self.name)
        page.wide(
            MessageLabel(
                "Among several open links, one is drawn by weight. For other rules, link to a conex."
            )
        )
        page.wide(self.routing, stretch=1)
        self.add_page(
            "Routing", page, "Weights and conditions of the links that leave it", self.routing.in_use
        )

    def new_name(self) -> str:
        text = self._name_field.text()
        return self.name if text == self._name_shown else text.strip()

    def subject(self, model: Model) -> object:
        element = model.elements.get(self.name)
        links = [(at, link) for at, link in enumerate(model.links) if link.from_ == self.name]
        return element and changed(element, at=None), links

    def compose(self, model: Model) -> Model:
        model = with_element(model, self.name, changed(model.elements[self.name], **self.fields()))
        if self.routing:
            model = changed(model, links=self.routing.applied(model.links))
        with within("name"):
            return rename_element(model, self.name, self.new_name())

    def problems(self, model: Model) -> Iterator[tuple[str, Problem]]:
        places = self.routing.places() if self.routing else {}
        for problem in check(model):
            if problem.element == self.new_name():
                yield problem.field or "", problem
            elif problem.link is not None and problem.link in places:
                yield f"links.{places[problem.link]}.{problem.field}", problem

    def _on_name(self) -> None:
        self.draft.call_owner(self.name, self.new_name())
        self.draft.touch()


class NameDialog(ElementDialog):
    """For a kind that has nothing to set but its name."""

    explanation: str

    def build(self) -> None:
        self.head.grid.setColumnMinimumWidth(0, 0)
        self.head.under(MessageLabel(self.explanation))
        self.head.finish()
        self.present(50, 9, "name")
