"""The dialog of a link."""

from collections.abc import Iterator

from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.count_editor import TASKS, CountEditor
from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.dialogs.routing import LINK_FIELDS, LinkFields
from macom.gui.document import Document
from macom.modelworld.editing.edits import changed, with_link
from macom.modelworld.elements import ORDERED_RULES, rule_of
from macom.modelworld.model import Model
from macom.modelworld.network.checks import link_place
from macom.modelworld.network.kinds import RECEIVERS, SENDERS
from macom.modelworld.network.resolving import check
from macom.modelworld.problems import Problem


class LinkDialog(ModelDialog):
    def __init__(self, document: Document, index: int, parent: QWidget | None) -> None:
        self._index, link, elements = index, document.model.links[index], document.model.elements
        super().__init__(document, link_place(link), link.from_, parent)
        self._ends = []
        for path, name, kinds, tip in (
            ("from", link.from_, SENDERS, "The element that customers leave."),
            ("to", link.to, RECEIVERS, "The element to which they are offered."),
        ):
            options = {
                key: (key, each.kind) for key, each in elements.items() if each.kind in kinds or key == name
            }
            self._ends.append(self.head.choice(path, path.title(), options, name, tip))
        self._tasks: CountEditor | None = None
        if link.tasks is not None or any(each.kind == "fork" for each in elements.values()):
            self._tasks = CountEditor(self.draft, TASKS, link.tasks, "as many as the fork says")
            self.head.wide(self._tasks)
        self._fields = LinkFields(self.draft, link)
        self._share = MessageLabel()
        for path, widget in self._fields.widgets.items():
            self.head.add(path, LINK_FIELDS[path][0], widget, LINK_FIELDS[path][1])
            if path == "weight":
                self.head.under(self._share)
            elif path == "when":
                self.head.under(MessageLabel("A condition on the state, such as trunks < 28."))
        self.head.finish()
        self.draft.changed.connect(self._follow_origin)
        self._follow_origin()
        first = (
            "tasks"
            if self._kind_of_origin() == "fork"
            else "weight"
            if self._fields.weight.isEnabled()
            else "when"
        )
        self.present(66, 13 + 2 * len(self._fields.widgets), first)

    def _kind_of_origin(self) -> str:
        return getattr(self.draft.model().elements.get(self._ends[0].value()), "kind", "")

    def _follow_origin(self) -> None:
        model, origin = self.draft.model(), self._ends[0].value()
        rivals = [at for at, link in enumerate(model.links) if link.from_ == origin or at == self._index]
        rule = rule_of(model.elements.get(origin))
        kind = self._kind_of_origin()
        unused = rule in ORDERED_RULES or kind == "fork"
        if self._tasks is not None:
            self._tasks.setVisible(
                kind == "fork"
                or self._tasks.value() is not None
                or self._tasks.isAncestorOf(self.focusWidget())
            )
        if kind == "fork":
            text = "Unused: a fork sends tasks down every open link."
        elif unused:
            place = rivals.index(self._index) + 1
            text = f"Unused: this is link {place} of {len(rivals)} in the {kind}'s order."
        elif len(rivals) == 1:
            text = "It matters once several links leave here."
        else:
            effect = "settles ties" if rule == "shortest" else "sets the share"
            text = f"It {effect} among the {len(rivals)} links that leave here."
        self._share.say(text, "note")
        self._fields.weight.setEnabled(
            not unused or self._fields.link.weight != 1 or self._fields.weight.isModified()
        )

    def subject(self, model: Model) -> object:
        return model.links[self._index : self._index + 1]

    def compose(self, model: Model) -> Model:
        origin, target = (end.value() for end in self._ends)
        tasks = self._tasks.value() if self._tasks else None
        return with_link(
            model, self._index, changed(self._fields.value(), from_=origin, to=target, tasks=tasks)
        )

    def problems(self, model: Model) -> Iterator[tuple[str, Problem]]:
        return ((problem.field or "", problem) for problem in check(model) if problem.link == self._index)
