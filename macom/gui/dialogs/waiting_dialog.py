"""What the dialogs of stations and lines share: customers at the start, and a page for each class."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QTabWidget

from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.form import CountsForm, DialogForm
from macom.gui.dialogs.fields.labels import MessageLabel, plain_tip, shortened
from macom.gui.dialogs.times.patience_editor import PatienceEditor
from macom.modelworld.base import Part, Value


class ClassPage(DialogForm):
    """Where one class differs from the rest. `given` is its part of the element, or else an empty one."""

    def __init__(self, draft: ModelDraft, name: str, given: Any, kind: str) -> None:
        super().__init__(draft, f"classes.{name}.")
        self._part: type[Part] = type(given)
        self._patience = PatienceEditor(draft, self.prefix + "patience", given.patience, f"as for the {kind}")
        self.wide(self._patience)
        self.complete(given)

    def complete(self, given: Any) -> None:
        """Add what follows the patience."""
        self.finish()

    def fields(self) -> dict[str, Any]:
        return {"patience": self._patience.value()}

    def value(self) -> Part:
        return self._part.model_construct(**self.fields())

    def in_use(self) -> bool:
        return self.value() != self._part()


class WaitingDialog(ElementDialog):
    def add_initial(self, page: DialogForm) -> None:
        written, classes = self.element.initial, list(self.draft.model().classes)
        page.heading("Customers at the start")
        tip = "The customers here at time 0. They make up the population of a closed network."
        self._by_class: CountsForm | None = None
        if len(classes) > 1 or isinstance(written, dict):
            self._first = (
                written if isinstance(written, dict) else {classes[0]: written} if written != 0 else {}
            )
            self._by_class = CountsForm(self.draft, "initial", classes, self._first, tip)
            page.wide(self._by_class)
        else:
            self._customers = page.expression("initial", "Customers", written, tip, default=0)

    def initial(self) -> Value | dict[str, Value]:
        if self._by_class is None:
            return self._customers.value()
        counts = self._by_class.value()
        return self.element.initial if counts == self._first else counts or 0

    def add_classes(self, page_of: type[ClassPage], empty: Callable[[], Part], what: str) -> None:
        """`what` is that which a class can have of its own."""
        page, given, tabs = DialogForm(self.draft), self.element.classes, QTabWidget()
        self._classes: dict[str, ClassPage] = {}
        for name in dict.fromkeys([*self.draft.model().classes, *given]):
            own = self._classes[name] = page_of(self.draft, name, given.get(name, empty()), self.element.kind)
            own.setContentsMargins(0, 10, 0, 0)
            tabs.setTabToolTip(tabs.addTab(own, shortened(name).replace("&", "&&")), plain_tip(name))
            self.watch(own, own.in_use)
        if given:
            tabs.setCurrentWidget(self._classes[next(iter(given))])
        page.wide(message := MessageLabel())
        page.register("classes", tabs, message)
        page.wide(tabs, stretch=1000)
        if not self._classes:
            tabs.hide()
            note = f"All customers are alike. Add classes in the Classes panel to give each its own {what}."
            page.wide(MessageLabel(note))
        page.finish()
        self.add_page(
            "Classes", page, f"The {what} of each class, where they differ", lambda: bool(self.classes())
        )

    def classes(self) -> dict[str, Part]:
        """Those that differ, and those that the file lists without a difference."""
        given = self.element.classes
        pages = {name: self._classes[name] for name in [*given, *self._classes]}
        return {
            name: own.value() for name, own in pages.items() if own.in_use() or own.value() == given.get(name)
        }
