"""The edits that can be made on the drawing. Gestures and commands call them; `view.py` adds the input."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QPointF, QRect, Qt, Signal
from PySide6.QtWidgets import QMenu, QWidget

from macom.gui.canvas.inline_editor import InlineEditor
from macom.gui.canvas.items.element_item import ElementItem
from macom.gui.canvas.items.link_item import LinkItem
from macom.gui.canvas.items.note_item import NoteItem
from macom.gui.canvas.items.tie_items import TieItem
from macom.gui.canvas.scene import Item
from macom.gui.canvas.viewport import Viewport
from macom.gui.document import Document
from macom.gui.kinds import PALETTE
from macom.gui.kinds.symbols import symbol_icon
from macom.modelworld.editing import edits, layout
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.populations import losing_nobody
from macom.modelworld.editing.teams import joining_teams
from macom.modelworld.model import Model, Note
from macom.modelworld.network.kinds import KINDS


@dataclass(frozen=True)
class Hit:
    """`part` is "port" of an element, "head" or "bend" (with its `number`) of a selected link, or empty."""

    item: Item | None = None
    part: str = ""
    number: int | None = None


class EditingView(Viewport):
    """It opens no dialogs: `edit_asked` carries an element's name or a link's position, and a field."""

    edit_asked = Signal(object, str)
    said = Signal(str)
    gesture_ended = Signal()

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.snaps = True
        self.held_keys = Qt.KeyboardModifier.NoModifier
        self._editor: InlineEditor | None = None
        self._opened_with = set(document.model.elements)
        document.replaced.connect(self._note_opening)

    def apply(self, model: Model, text: str, merge_key: object = None) -> None:
        """Make an edit. The view stays where it is from now on."""
        self.fitted = False
        self.document.apply(model, text, merge_key)

    def _note_opening(self) -> None:
        self._opened_with = set(self.document.model.elements)

    def apply_linking(self, model: Model, text: str) -> None:
        """Make an edit that may close a loop, put an element into one, or put a station behind a line."""
        new = model.elements.keys() - self._opened_with
        model, teams = joining_teams(self.drawing.model, model, new)
        model, lifted = losing_nobody(self.drawing.model, model, new)
        self.apply(model, text)
        if teams:
            self.said.emit(
                f"So that all wait in the line, there are no waiting places at {', '.join(teams)}."
            )
        if lifted:
            self.said.emit(
                f"So that the closed loop loses nobody, there is unlimited room at {', '.join(lifted)}."
            )

    def snapped(self, point: QPointF) -> QPointF:
        free = not self.snaps or self.held_keys & Qt.KeyboardModifier.AltModifier
        return QPointF(*(round(v) if free else layout.snapped(v) for v in (point.x(), point.y())))

    def handled_link(self) -> LinkItem | None:
        """The link whose bends and arrowhead can be dragged: the only one selected."""
        chosen = [link for link in self.drawing.links.values() if link.chosen]
        return chosen[0] if len(chosen) == 1 else None

    def select_names(self, names: list[str]) -> None:
        self.drawing.select(self.drawing.elements[name] for name in names)

    def reveal(self, part: str | int) -> None:
        """Select an element by name or a link by position, and scroll to it."""
        item = self.drawing.link_item(part) if isinstance(part, int) else self.drawing.elements.get(part)
        if item is not None:
            self.drawing.select([item])
            self.bring_into_view(item.sceneBoundingRect())

    def _with_new(self, kind: str, at: QPointF) -> tuple[Model, str]:
        name = edits.fresh_name(f"{kind}1", edits.names_in_use(self.drawing.model))
        return edits.added(self.drawing.model, name, edits.new_element(kind, (at.x(), at.y()))), name

    def add(self, kind: str, at: QPointF, *, after: str | None = None, into: int | None = None) -> None:
        """Add an element, linked `after` another or spliced `into` a link; or begin a note."""
        self.setFocus()
        if kind == "note":
            self.edit_note(len(self.drawing.notes), at)
            return
        model, name = self._with_new(kind, at)
        if after is not None:
            model = edits.connect(model, after, name)
        if into is not None:
            model = edits.splice(model, into, name)
        self.apply_linking(model, f"Add {kind}")
        self.reveal(name)

    def offer_elements(self, point: QPointF, after: str | None = None) -> None:
        """The quick menu: whatever can be added here."""
        menu = QMenu(self)
        menu.setStyleSheet("QMenu { icon-size: 30px; }")
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind in PALETTE:
            at = point
            if after is not None:
                if kind == "note" or not edits.can_connect(
                    (new := self._with_new(kind, at))[0], after, new[1]
                ):
                    continue
                at = point + QPointF(KINDS[kind].half_size[0], 0)
            action = menu.addAction(symbol_icon(kind, 30, 24), PALETTE[kind].menu_name)
            action.triggered.connect(partial(self._add_chosen, kind, self.snapped(at), after))
        menu.popup(self.viewport().mapToGlobal(self.mapFromScene(point)))

    def _add_chosen(self, kind: str, at: QPointF, after: str | None) -> None:
        self.add(kind, at, after=after)

    def activate(self, hit: Hit, point: QPointF | None = None) -> None:
        """What a double-click, or Enter, does."""
        item, model = hit.item, self.drawing.model
        if isinstance(item, LinkItem) and hit.number is not None and item.via:
            link = model.links[item.index]
            straighter = changed(link, via=[p for number, p in enumerate(link.via) if number != hit.number])
            self.apply(edits.with_link(model, item.index, straighter), "Remove bend")
        elif isinstance(item, LinkItem):
            self.edit_asked.emit(item.index, "")
        elif isinstance(item, TieItem):
            self.edit_asked.emit(item.origin.name, item.field)
        elif isinstance(item, NoteItem):
            self.edit_note(item.index, item.pos())
        elif isinstance(item, ElementItem) and point is not None and item.name_rect().contains(point):
            self.rename(item.name)
        elif isinstance(item, ElementItem):
            self.edit_asked.emit(item.name, "")
        elif point is not None:
            self.offer_elements(point)

    def rename(self, old: str) -> None:
        def accept(new: str) -> None:
            self.apply(edits.rename_element(self.drawing.model, old, new), "Rename")
            self.select_names([new])

        self.reveal(old)
        middle = self.mapFromScene(self.drawing.elements[old].name_rect().center())
        self.finish_typing()
        rect = QRect(middle.x() - 75, middle.y() - 12, 150, 24)
        self._editor = InlineEditor(self, rect, old, accept, one_line=True)

    def edit_note(self, index: int, at: QPointF) -> None:
        """One past the last is a new note. A note left empty is removed."""

        def accept(text: str) -> None:
            notes = list(self.drawing.model.notes)
            notes[index : index + 1] = [Note(text=text, at=(at.x(), at.y()))] if text else []
            self.apply(changed(self.drawing.model, notes=notes), "Write note")

        self.finish_typing()
        text = "".join(note.text for note in self.drawing.model.notes[index : index + 1])
        corner = self.mapFromScene(at)
        self._editor = InlineEditor(
            self, QRect(corner.x(), corner.y(), 300, 130), text, accept, one_line=False
        )

    def finish_typing(self) -> None:
        """Take over a name or note that is still being typed."""
        if self._editor is not None:
            self._editor.commit()

    def abandon_typing(self) -> None:
        if self._editor is not None and self._editor.active:
            self._editor.dismiss()
