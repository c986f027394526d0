"""The menu commands that work on the selection."""

from functools import partial
from itertools import pairwise

from PySide6.QtCore import QObject, QPoint, QPointF, QRectF
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMenu

from macom.gui import keys
from macom.gui.actions import fill_menu, make_action
from macom.gui.canvas.editing_view import Hit
from macom.gui.canvas.view import Canvas
from macom.gui.kinds import PALETTE
from macom.modelworld.editing import clipboard, edits, layout
from macom.modelworld.editing.edits import changed
from macom.modelworld.files import model_file
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError

_Key = QKeySequence.StandardKey
_DIRECTIONS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, -1), "Down": (0, 1)}


class Commands(QObject):
    """Their shortcuts work only while the canvas has the focus, so that fields and tables keep their own."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self.canvas, self.scene = canvas, canvas.drawing
        make = partial(make_action, canvas, local=True)
        self.cut = make("Cu&t", self._cut, _Key.Cut)
        self.copy = make("&Copy", self._copy, _Key.Copy)
        self.paste = make("&Paste", self._paste, _Key.Paste)
        self.duplicate = make("D&uplicate", lambda: self._insert(self._fragment(), "Duplicate"), "Ctrl+D")
        self.delete = make("&Delete", self._delete, "Del", "Backspace", icon="delete")
        self.select_all = make("Select &All", self._select_all, _Key.SelectAll)
        self.next = make("Select Ne&xt", partial(self._select_neighbour, 1), "PgDown")
        self.previous = make("Select Pre&vious", partial(self._select_neighbour, -1), "PgUp")
        self.edit = make(
            "Pr&operties…", lambda: canvas.activate(Hit(self.scene.selected()[0])), "Return", "Enter"
        )
        self.rename = make("Re&name", lambda: canvas.rename(self.scene.selection().names[0]), "F2")
        self.earlier = make("Try Link &Earlier", partial(self._reorder, -1), "[")
        self.later = make("Try Link &Later", partial(self._reorder, 1), "]")
        self.straighten = make("&Straighten Links", self._straighten)
        self.link = make("Link Selected, Left to &Right", self._link_selected, "L")
        self.arrange = make_action(canvas, "Automatic &Layout", self._arrange, "Ctrl+L", icon="layout")
        self.inserts = [
            make_action(canvas, entry.menu_name, partial(self._add, kind), *keys.adding(entry.key), icon=kind)
            for kind, entry in PALETTE.items()
        ]
        self.aligns = [
            make("In a &Row", partial(self._align, 1, 0.5)),
            make("In a &Column", partial(self._align, 0, 0.5)),
            make("With the &Leftmost", partial(self._align, 0, 0)),
            make("With the R&ightmost", partial(self._align, 0, 1)),
            make("With the &Topmost", partial(self._align, 1, 0)),
            make("With the &Bottommost", partial(self._align, 1, 1)),
        ]
        self.spreads = [make("Space Evenly &Across", partial(self._spread, 0))]
        self.spreads.append(make("Space Evenly &Down", partial(self._spread, 1)))
        self.nudges = [
            make(f"{name}{words}", partial(self._nudge, x * step, y * step), held + name)
            for words, step, held in (("", layout.GRID, ""), (" a Little", 1, "Shift+"))
            for name, (x, y) in _DIRECTIONS.items()
        ]
        self.scene.selection_changed.connect(self._enable)
        canvas.document.changed.connect(self._enable)
        canvas.menu_asked.connect(self._context_menu)
        self._enable()

    def _enable(self) -> None:
        chosen = self.scene.selection()
        links = self.scene.model.links
        origins = [links[index].from_ for index in chosen.links]
        wanted: list[tuple[object, list[QAction]]] = [
            (chosen.names or chosen.notes, [self.cut, self.copy, self.duplicate, *self.nudges]),
            (len(chosen), [self.delete]),
            (len(chosen) == 1, [self.edit]),
            (len(chosen.names) == 1, [self.rename]),
            (len(chosen.names) > 1, [self.link, *self.aligns]),
            (len(chosen.names) > 2, self.spreads),
            (len(origins) == 1 and sum(k.from_ in origins for k in links) > 1, [self.earlier, self.later]),
            (any(links[index].via for index in chosen.links), [self.straighten]),
            (self.scene.elements, [self.arrange, self.next, self.previous]),
        ]
        for enabled, actions in wanted:
            for action in actions:
                action.setEnabled(bool(enabled))

    def _context_menu(self, position: QPoint) -> None:
        chosen = self.scene.selection()
        menu = QMenu(self.canvas)
        if not chosen:
            fill_menu(menu, [*self.inserts, None, self.paste, self.select_all, self.arrange])
        else:
            own: list[QAction | None] = [self.edit, self.rename, self.link, self.earlier, self.later]
            own += [self.straighten, None, self.cut, self.copy, self.duplicate, self.delete]
            fill_menu(menu, [action for action in own if action is None or action.isEnabled()])
            if len(chosen.names) > 1:
                fill_menu(menu, [None, ("&Align", [*self.aligns, None, *self.spreads])])
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(position)

    def _fragment(self) -> Model:
        chosen = self.scene.selection()
        return clipboard.extract(self.scene.model, set(chosen.names), chosen.notes)

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(model_file.dumps(self._fragment()))

    def _cut(self) -> None:
        self._copy()
        self._delete("Cut")

    def _paste(self) -> None:
        try:
            fragment = model_file.loads(QGuiApplication.clipboard().text())
        except ModelError:
            self.canvas.said.emit("The clipboard holds no part of a drawing. Copy some elements first.")
        else:
            self._insert(layout.completed(fragment), "Paste")

    def _clear_shift(self, places: list[QPointF], shift: QPointF, step: QPointF) -> QPointF:
        """The first of shift, shift + step and so on at which these places cover nothing."""
        taken = [item.pos() for item in (*self.scene.elements.values(), *self.scene.notes)]
        room = QRectF(
            QPointF(min(p.x() for p in places), min(p.y() for p in places)),
            QPointF(max(p.x() for p in places), max(p.y() for p in places)),
        )
        while any(room.adjusted(-99, -119, 99, 119).contains(point - shift) for point in taken):
            shift = shift + step
        return shift

    def _insert(self, fragment: Model, text: str) -> None:
        places = [QPointF(*part.at) for part in (*fragment.elements.values(), *fragment.notes) if part.at]
        if not places:
            return
        shift, visible = QPointF(), self.canvas.visible_area()
        if text == "Paste" and not any(visible.contains(place) for place in places):
            shift = self.canvas.snapped(visible.center() - sum(places, QPointF()) / len(places))
        shift = self._clear_shift(places, shift, QPointF(0, layout.GRID))
        first_note = len(self.scene.notes)
        model, names = clipboard.paste(self.scene.model, fragment, (shift.x(), shift.y()))
        self.canvas.apply(model, text)
        self.scene.select([*(self.scene.elements[name] for name in names), *self.scene.notes[first_note:]])
        added = QRectF()
        for item in self.scene.selected():
            added |= item.sceneBoundingRect()
        self.canvas.bring_into_view(added)

    def _add(self, kind: str) -> None:
        """Where the pointer last was on the canvas, or in the middle; further right if that is taken."""
        canvas = self.canvas
        canvas.finish_typing()
        pointed = canvas.mapToScene(canvas.pointer.position) if canvas.pointer.position else None
        at = canvas.snapped(canvas.visible_area().center() if pointed is None else pointed)
        canvas.add(kind, at + self._clear_shift([at], QPointF(), QPointF(8 * layout.GRID, 0)))

    def _delete(self, text: str = "Delete") -> None:
        chosen = self.scene.selection()
        self.scene.select([])
        self.canvas.apply(
            edits.delete(self.scene.model, chosen.names, chosen.links, chosen.holds, chosen.notes), text
        )

    def _select_all(self) -> None:
        self.scene.select([*self.scene.elements.values(), *self.scene.notes, *self.scene.lines])

    def _select_neighbour(self, step: int) -> None:
        chosen = self.scene.selection()
        parts: list[str | int] = [*self.scene.elements, *(link.index for link in self.scene.links.values())]
        selected: list[str | int] = [*chosen.names, *chosen.links]
        now = parts.index(selected[0]) if selected else -1 if step > 0 else 0
        self.canvas.reveal(parts[(now + step) % len(parts)])

    def _link_selected(self) -> None:
        model = self.scene.model
        names = sorted(self.scene.selection().names, key=lambda name: model.elements[name].at or ())
        for origin, target in pairwise(names):
            if reason := edits.obstacle(model, origin, target):
                self.canvas.said.emit(reason)
            elif (origin, target, 0) not in self.scene.links:
                model = edits.connect(model, origin, target)
        self.canvas.apply_linking(model, "Link")

    def _reorder(self, step: int) -> None:
        model, index = edits.reorder_link(self.scene.model, self.scene.selection().links[0], step)
        self.canvas.apply(model, "Reorder links")
        self.canvas.reveal(index)

    def _straighten(self) -> None:
        model, chosen = self.scene.model, self.scene.selection().links
        links = [changed(link, via=[]) if index in chosen else link for index, link in enumerate(model.links)]
        self.canvas.apply(changed(model, links=links), "Straighten links")

    def _arrange(self) -> None:
        self.canvas.apply(layout.arranged(self.scene.model), "Automatic layout")
        self.canvas.fit()

    def _nudge(self, x: float, y: float) -> None:
        chosen = self.scene.selection()
        model = edits.shifted(self.scene.model, chosen.names, chosen.notes, (x, y))
        self.canvas.apply(model, "Nudge", merge_key=("nudge", chosen))

    def _along(self, axis: int) -> dict[str, float]:
        """The selected elements' coordinates on one axis, in ascending order."""
        places = {name: self.scene.model.elements[name].at or (0, 0) for name in self.scene.selection().names}
        return {name: at[axis] for name, at in sorted(places.items(), key=lambda pair: pair[1][axis])}

    def _set_along(self, axis: int, values: dict[str, float], text: str) -> None:
        items = self.scene.elements
        places = {n: (v, items[n].y()) if axis == 0 else (items[n].x(), v) for n, v in values.items()}
        self.canvas.apply(edits.placed(self.scene.model, places), text)

    def _align(self, axis: int, share: float) -> None:
        values = self._along(axis)
        line = min(values.values()) * (1 - share) + max(values.values()) * share
        if 0 < share < 1 and self.canvas.snaps:
            line = layout.snapped(line)
        self._set_along(axis, dict.fromkeys(values, line), "Align")

    def _spread(self, axis: int) -> None:
        values = self._along(axis)
        first, last = min(values.values()), max(values.values())
        step = (last - first) / (len(values) - 1)
        self._set_along(
            axis, {name: first + number * step for number, name in enumerate(values)}, "Space evenly"
        )
