"""The settings of links: one link by itself, or all that leave an element, in their order."""

from functools import partial
from itertools import pairwise

from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.form import ChoiceBox, DialogForm, class_options, draft_field
from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip, shortened
from macom.modelworld.editing.edits import changed
from macom.modelworld.elements import ORDERED_RULES, Link

LINK_FIELDS = {
    "tasks": ("Tasks", "The tasks that go down this link, in place of the fork's number. It may be 0."),
    "weight": (
        "Weight",
        "The link's share is its weight over the sum of the open links' weights. It may read the state, "
        "as in 10 - queue. The overflow and round robin rules do not use it.",
    ),
    "when": (
        "Open when",
        "The link is open only while this is true, as in trunks < 28. The name of a station or a line is the "
        "number of customers in it, station[class] those of one class, a pool's name the units in use, and "
        "mode[state] 1 or 0.",
    ),
    "class": ("Only for class", "The link is open only to customers of this class."),
    "becomes": ("Class becomes", "Customers who take the link change to this class."),
}


class LinkFields:
    """The fields of one link, by path. Those for classes are left out of a model that has none."""

    def __init__(self, draft: ModelDraft, link: Link) -> None:
        self.link = link
        self.weight = draft_field(draft, f"to {link.to[:30]} weight", link.weight, "state", default=1)
        self.when = draft_field(
            draft, f"to {link.to[:30]} open", link.when, "state", default=None, blank="always"
        )
        self.widgets: dict[str, QWidget] = {"weight": self.weight, "when": self.when}
        self._classes: dict[str, ChoiceBox] = {}
        if draft.model().classes or link.class_ is not None or link.becomes is not None:
            for key, none in (("class_", "any"), ("becomes", "the same")):
                box = self._classes[key] = ChoiceBox(class_options(draft, none), getattr(link, key))
                box.currentIndexChanged.connect(draft.touch)
                self.widgets[key.removesuffix("_")] = box

    def value(self) -> Link:
        classes = {key: box.value() for key, box in self._classes.items()}
        return changed(self.link, weight=self.weight.value(), when=self.when.optional_value(), **classes)


class _Row(LinkFields):
    def __init__(self, draft: ModelDraft, index: int, link: Link) -> None:
        super().__init__(draft, link)
        self.index = index
        self._tasks = None
        if getattr(draft.model().elements.get(link.from_), "kind", "") == "fork":
            # Chances need a table, which the link's own dialog has.
            given, blank = (None, "by chance") if isinstance(link.tasks, dict) else (link.tasks, "the fork's")
            self._tasks = draft_field(draft, f"to {link.to[:30]} tasks", given, default=None, blank=blank)
            self._tasks.setEnabled(given is link.tasks)
            self.widgets = {"tasks": self._tasks, **self.widgets}
            if link.weight == 1:
                del self.widgets["weight"]
        self.title, self.message = TextLabel(), MessageLabel()
        self.title.setToolTip(plain_tip(link.to))
        self.buttons = {-1: QToolButton(), 1: QToolButton()}

    def value(self) -> Link:
        link = super().value()
        if self._tasks is None or isinstance(link.tasks, dict):
            return link
        return changed(link, tasks=self._tasks.optional_value())


class RoutingEditor(DialogForm):
    """A row for each link that leaves an element. A field's path is `links.INDEX.weight` and the like.

    `rule` is the choice of the element's rule, if it has one.
    """

    def __init__(self, draft: ModelDraft, origin: str, rule: ChoiceBox | None = None) -> None:
        super().__init__(draft)
        self._rows = [
            _Row(draft, at, link) for at, link in enumerate(draft.model().links) if link.from_ == origin
        ]
        self._table = QGridLayout()
        self._table.setSpacing(6)
        self._table.setContentsMargins(0, 6, 0, 0)
        self._table.setColumnMinimumWidth(0, self.fontMetrics().horizontalAdvance("Link to") + 16)
        self.wide(self._table)
        for column, key in enumerate(LINK_FIELDS, start=1):
            if any(key in row.widgets for row in self._rows):
                title = TextLabel(LINK_FIELDS[key][0])
                title.setToolTip(plain_tip(LINK_FIELDS[key][1]))
                self._table.addWidget(title, 0, column)
                self._table.setColumnStretch(column, 5 if key == "when" else 3)
        for row in self._rows:
            for key, widget in row.widgets.items():
                widget.setToolTip(plain_tip(LINK_FIELDS[key][1]))
                widget.setAccessibleName(f"{LINK_FIELDS[key][0]}, to {row.link.to}")
                self.register(f"links.{row.index}.{key}", widget, row.message)
            self.register(f"links.{row.index}", row.title, row.message)
            for step, name, tip in ((-1, "up", "Try this link earlier"), (1, "down", "Try this link later")):
                button = row.buttons[step]
                button.setIcon(glyph(name))
                button.setAutoRaise(True)
                button.setToolTip(tip)
                button.setAccessibleName(tip)
                button.clicked.connect(partial(self._move, row, step))
                self.register(f"links.{row.index}.{name}", button, row.message)
        if self._rows:
            self._table.addWidget(TextLabel("Link to"), 0, 0)
        else:
            self.wide(
                MessageLabel("No link leaves it yet. Draw links on the canvas, and they are listed here.")
            )
        self.finish()
        self._lay_out()
        self._follow(rule.value() if rule else "")
        if rule:
            rule.currentIndexChanged.connect(lambda: self._follow(rule.value()))

    def _follow(self, rule: str) -> None:
        """Offer only what matters under a rule; weights that are set stay within reach."""
        ordered = rule in ORDERED_RULES
        for row in self._rows:
            row.weight.setEnabled(not ordered or row.weight.value() != 1)
            for button in row.buttons.values():
                button.setHidden(not rule or len(self._rows) < 2)

    def in_use(self) -> bool:
        return any(
            row.value() != Link(from_=row.link.from_, to=row.link.to, via=row.link.via) for row in self._rows
        )

    def places(self) -> dict[int, int]:
        """For each position in the model's links that is ours, where the link now there came from."""
        indices = [row.index for row in self._rows]
        return dict(zip(sorted(indices), indices, strict=True))

    def applied(self, links: list[Link]) -> list[Link]:
        ours = {place: row.value() for place, row in zip(self.places(), self._rows, strict=True)}
        return [ours.get(at, link) for at, link in enumerate(links)]

    def _move(self, row: _Row, step: int, _checked: bool = False) -> None:
        at = self._rows.index(row)
        self._rows.insert(at + step, self._rows.pop(at))
        self._lay_out()
        (row.buttons[step] if row.buttons[step].isEnabled() else row.buttons[-step]).setFocus()
        chain = [widget for each in self._rows for widget in (*each.widgets.values(), *each.buttons.values())]
        for first, second in pairwise(chain):
            QWidget.setTabOrder(first, second)
        self.draft.touch()

    def _lay_out(self) -> None:
        for at, row in enumerate(self._rows):
            row.title.setText(f"{at + 1}.  {shortened(row.link.to, 16)} ")
            row.buttons[-1].setEnabled(at > 0)
            row.buttons[1].setEnabled(at < len(self._rows) - 1)
            cells = [
                (0, row.title),
                *(
                    (column, row.widgets[key])
                    for column, key in enumerate(LINK_FIELDS, 1)
                    if key in row.widgets
                ),
                (6, row.buttons[-1]),
                (7, row.buttons[1]),
            ]
            for column, widget in [*cells, (1, row.message)]:
                self._table.removeWidget(widget)
                under = widget is row.message
                self._table.addWidget(widget, 2 * at + 1 + under, column, 1, 7 if under else 1)
