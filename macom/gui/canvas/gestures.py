"""What a drag does. A gesture shows its effect on the items, and changes the document once, at its end."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath

from macom.gui.canvas.editing_view import EditingView
from macom.gui.canvas.items import routes
from macom.gui.canvas.items.element_item import ElementItem
from macom.gui.canvas.items.link_item import LinkItem
from macom.gui.canvas.items.note_item import NoteItem
from macom.gui.canvas.scene import Item
from macom.gui.kinds.symbols import paint_symbol, usual_symbol
from macom.gui.lettering import faded, pen, plate
from macom.modelworld.editing import edits
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.ties import with_obvious_forks
from macom.modelworld.network.kinds import KINDS

SPLICEABLE = [word for word, kind in KINDS.items() if kind.sends and kind.receives]


class Gesture:
    """Points are on the drawing. `tidy` takes back all that was shown, before `finish` or `cancel`."""

    hint = ""
    cursor = Qt.CursorShape.ArrowCursor
    scrolls = True

    def __init__(self, canvas: EditingView) -> None:
        self.canvas = canvas
        self.scene = canvas.drawing

    def move(self, point: QPointF) -> None:
        raise NotImplementedError

    def paint(self, painter: QPainter) -> None:
        pass

    def tidy(self) -> None:
        pass

    def cancel(self) -> None:
        pass

    def finish(self) -> None:
        pass


class Pan(Gesture):
    cursor = Qt.CursorShape.ClosedHandCursor
    scrolls = False

    def __init__(self, canvas: EditingView, start: QPointF) -> None:
        super().__init__(canvas)
        self.grip = start

    def move(self, point: QPointF) -> None:
        self.canvas.pan(self.canvas.mapFromScene(point) - self.canvas.mapFromScene(self.grip))


class RubberBand(Gesture):
    """Selects the elements and notes that it touches, and the lines that lie wholly inside."""

    def __init__(self, canvas: EditingView, start: QPointF, before: list[Item]) -> None:
        super().__init__(canvas)
        self.start, self.before, self.kept = start, before, self.scene.selected()
        self.rect = QRectF(start, start)

    def move(self, point: QPointF) -> None:
        self.rect = QRectF(self.start, point).normalized()
        boxes: list[ElementItem | NoteItem] = [*self.scene.elements.values(), *self.scene.notes]
        touched = [box for box in boxes if self.rect.intersects(box.body.translated(box.pos()))]
        inside = [line for line in self.scene.lines if self.rect.contains(line.boundingRect())]
        self.scene.select([*self.kept, *touched, *inside])
        self.canvas.viewport().update()

    def paint(self, painter: QPainter) -> None:
        accent = self.scene.colours.accent
        plate(painter, self.rect, faded(accent, 0.1), accent, 2)

    def cancel(self) -> None:
        self.scene.select(self.before)


class Splicing(Gesture):
    """Carries something that may be dropped into the link under it."""

    link: LinkItem | None = None

    def aim(self, point: QPointF | None) -> None:
        found = None if point is None else self.scene.line_at(point, 16)
        link = found if isinstance(found, LinkItem) else None
        if link is not self.link:
            for item, lit in ((self.link, False), (link, True)):
                if item is not None:
                    item.light(hovered=lit)
            self.link = link

    def tidy(self) -> None:
        if self.link is not None:
            self.link.light(hovered=False)


class MoveSelection(Splicing):
    hint = "Hold Alt to move freely. Escape cancels."
    cursor = Qt.CursorShape.ClosedHandCursor

    def __init__(self, canvas: EditingView, start: QPointF, gripped: ElementItem | NoteItem) -> None:
        super().__init__(canvas)
        self.start, self.gripped, self.shift = start, gripped, QPointF()
        self.origins = {i: i.pos() for i in self.scene.selected() if isinstance(i, ElementItem | NoteItem)}
        ends = {
            line: (line.origin in self.origins) + (line.target in self.origins) for line in self.scene.lines
        }
        self.stretched = [line for line, count in ends.items() if count == 1]
        self.carried = [line for line, count in ends.items() if count == 2]
        linked = any(isinstance(line, LinkItem) for line in self.stretched + self.carried)
        self.loose = len(self.origins) == 1 and not linked and getattr(gripped, "kind", "") in SPLICEABLE

    def _show(self, shift: QPointF) -> None:
        for item, origin in self.origins.items():
            item.setPos(origin + shift)
        for line in self.carried:
            line.slide(shift)
        for line in self.stretched:
            line.route()

    def move(self, point: QPointF) -> None:
        origin = self.origins[self.gripped]
        shift = self.canvas.snapped(origin + point - self.start) - origin
        if shift != self.shift:
            self.shift = shift
            self._show(shift)
        if self.loose:
            self.aim(origin + shift)

    def tidy(self) -> None:
        super().tidy()
        self._show(QPointF())

    def finish(self) -> None:
        selection = self.scene.selection()
        model = edits.shifted(
            self.scene.model, selection.names, selection.notes, (self.shift.x(), self.shift.y())
        )
        if self.link is None:
            self.canvas.apply(model, "Move")
        else:
            self.canvas.apply_linking(
                edits.splice(model, self.link.index, selection.names[0]), "Insert into link"
            )


class Place(Splicing):
    """A new element on its way from the palette."""

    cursor = Qt.CursorShape.CrossCursor
    scrolls = False

    def __init__(self, canvas: EditingView, kind: str) -> None:
        super().__init__(canvas)
        self.kind = kind
        self.at: QPointF | None = None
        self.hint = f"Put the {kind} on the drawing{', or on a link' * (kind in SPLICEABLE)}. Escape cancels."

    def move(self, point: QPointF) -> None:
        self.at = self.canvas.snapped(point) if self.canvas.visible_area().contains(point) else None
        if self.kind in SPLICEABLE:
            self.aim(None if self.at is None else point)
        self.canvas.viewport().update()

    def paint(self, painter: QPainter) -> None:
        if self.at is not None:
            painter.translate(self.at)
            painter.setOpacity(0.65)
            paint_symbol(painter, usual_symbol(self.kind), self.scene.colours)

    def finish(self) -> None:
        if self.at is not None:
            self.canvas.add(self.kind, self.at, into=None if self.link is None else self.link.index)


class Bend(Gesture):
    """Drags bend `number` of a link, or makes a new one where the link was gripped."""

    hint = "Double-click a bend to remove it. Escape cancels."
    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(self, canvas: EditingView, start: QPointF, link: LinkItem, number: int | None) -> None:
        super().__init__(canvas)
        self.link, self.before, self.via = link, link.via, list(link.bends())
        if number is None:
            number = routes.nearest_piece(link.pieces(), start)
            self.via.insert(number, start)
        self.number = number

    def move(self, point: QPointF) -> None:
        self.via[self.number] = self.canvas.snapped(point)
        self.link.via = self.via
        self.link.route()
        self.canvas.viewport().update()

    def tidy(self) -> None:
        self.link.via = self.before
        self.link.route()

    def finish(self) -> None:
        model, index = self.scene.model, self.link.index
        link = changed(model.links[index], via=[(point.x(), point.y()) for point in self.via])
        self.canvas.apply(edits.with_link(model, index, link), "Bend link")


class Connect(Gesture):
    """Draws a link or a hold from a port. Given a `link`, it takes that one's arrowhead elsewhere."""

    hint = "Drop on an element that is lit, or on empty space to add one. Escape cancels."
    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, canvas: EditingView, origin: ElementItem, link: LinkItem | None = None) -> None:
        super().__init__(canvas)
        self.origin, self.link, self.point = origin, link, origin.outlet()
        self.under: ElementItem | None = None
        self.has_left = False
        self.valid = {
            item
            for name, item in self.scene.elements.items()
            if edits.can_connect(self.scene.model, origin.name, name) and not (link and KINDS[item.kind].held)
        }
        for item in self.scene.elements.values():
            self._cue(item)
        if link is not None:
            link.setOpacity(0.25)

    @property
    def target(self) -> ElementItem | None:
        """A slip of the hand on a port must not make a loop: the pointer has to leave the element first."""
        return (
            self.under
            if self.under in self.valid and (self.has_left or self.under is not self.origin)
            else None
        )

    def _is_hold(self) -> bool:
        return any(KINDS[end.kind].held for end in (self.origin, self.target) if end is not None)

    def _cue(self, item: ElementItem) -> None:
        plain = "port" if item is self.origin else "valid" if item in self.valid else "dimmed"
        item.set_cue("target" if item is self.target else plain)

    def move(self, point: QPointF) -> None:
        before, self.point, self.under = self.under, point, self.scene.element_near(point, 14)
        self.has_left |= self.under is not self.origin
        for item in (before, self.under):
            if item is not None:
                self._cue(item)
        self.canvas.viewport().update()

    def paint(self, painter: QPainter) -> None:
        colours, target, start = self.scene.colours, self.target, self.origin.outlet()
        colour = colours.accent if target is None else colours.good
        end = routes.Inlet(self.point) if target is None else target.inlet(start)
        if self._is_hold():
            path = QPainterPath(start)
            path.lineTo(self.point)
            painter.strokePath(path, pen(colours.kinds["pool"], 2, Qt.PenStyle.DashLine))
            return
        bends = [] if target is None else routes.own_bends(start, end, routes.Company())
        painter.strokePath(routes.joined(routes.pieces(start, bends, end)), pen(colour, 2))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(colour, 1))
        painter.drawPolygon(routes.arrowhead(end))

    def tidy(self) -> None:
        for item in self.scene.elements.values():
            item.set_cue("")
        if self.link is not None:
            self.link.setOpacity(1)

    def finish(self) -> None:
        model, target = self.scene.model, self.target
        if target is not None and self.link is not None:
            if target is not self.link.target:
                link = changed(model.links[self.link.index], to=target.name, via=[])
                self.canvas.apply_linking(
                    with_obvious_forks(edits.with_link(model, self.link.index, link)), "Redirect link"
                )
        elif target is not None:
            text = "Hold pool" if self._is_hold() else "Link"
            self.canvas.apply_linking(edits.connect(model, self.origin.name, target.name), text)
        elif self.under is None and self.link is None:
            self.canvas.offer_elements(self.point, self.origin.name)
        elif self.under is not None and self.has_left:
            self.canvas.said.emit(edits.obstacle(model, self.origin.name, self.under.name))
