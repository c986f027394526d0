"""The items that show a model. The scene only follows: it never changes the model."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene

from macom.gui import theme
from macom.gui.canvas.items.element_item import ElementItem, Look
from macom.gui.canvas.items.label_places import place_labels
from macom.gui.canvas.items.link_item import LineItem, LineLook, LinkItem
from macom.gui.canvas.items.note_item import NoteItem
from macom.gui.canvas.items.routes import Company
from macom.gui.canvas.items.tie_items import HoldItem, TieItem, ties_of
from macom.gui.canvas.readings import LinkKey, Readings, link_keys
from macom.gui.kinds.kind import Symbol
from macom.gui.kinds.reading import long_text, short_text
from macom.gui.kinds.symbols import symbol_of
from macom.gui.lettering import tooltip
from macom.modelworld.editing import layout, summaries
from macom.modelworld.elements import Element
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.problems import Problem

Item = ElementItem | LineItem | NoteItem


@dataclass(frozen=True)
class Selection:
    """What is selected, by name and position in the model."""

    names: tuple[str, ...] = ()
    links: tuple[int, ...] = ()
    holds: tuple[tuple[str, str], ...] = ()
    notes: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.names) + len(self.links) + len(self.holds) + len(self.notes)


class Scene(QGraphicsScene):
    """`model` is the model on show, with a place for every element.

    A scene `for_print` has no ports and paints vectors; one without `captions` has no text.
    """

    selection_changed = Signal()

    def __init__(
        self, parent: QObject | None = None, *, for_print: bool = False, captions: bool = True
    ) -> None:
        super().__init__(parent)
        # An index costs more to keep up during a drag than it saves.
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.for_print, self.captions = for_print, captions
        self.model = Model()
        self.colours = theme.colours()
        self.elements: dict[str, ElementItem] = {}
        self.links: dict[LinkKey, LinkItem] = {}
        self.ties: dict[tuple[str, str], TieItem] = {}
        self.notes: list[NoteItem] = []
        self._parameters: dict[str, float] = {}
        self._described: dict[str, tuple[Element, Symbol, list[str]]] = {}
        self._problems: dict[str | int | None, list[Problem]] = {}
        self._readings = Readings()
        self._footprint: object = None

    @property
    def lines(self) -> list[LineItem]:
        return [*self.links.values(), *self.ties.values()]

    def show(
        self,
        model: Model,
        problems: Iterable[Problem] = (),
        readings: Readings | None = None,
        colours: theme.Colours | None = None,
    ) -> None:
        """Bring the items in line with a model, keeping those that are still in it."""
        selected = self.selection()
        self.model = layout.completed(model)
        self.colours, self._readings = colours or theme.colours(), readings or Readings()
        self._problems = defaultdict(list)
        for problem in problems:
            self._problems[problem.element if problem.link is None else problem.link].append(problem)
        if (parameters := parameter_values(model)) != self._parameters:
            self._parameters, self._described = parameters, {}
        moved = self._show_elements()
        self._show_links(moved)
        self._show_ties(moved)
        self._show_notes()
        self._place_labels()
        if self.selection() != selected:
            self.selection_changed.emit()

    def _place_labels(self) -> None:
        """Only if something has moved or changed its size; new figures mostly have the width of the old."""
        footprint = (
            [(item.pos(), item.parts) for item in self.elements.values()],
            [(line, line.path(), line.label.rect) for line in self.lines],
        )
        if footprint != self._footprint:
            self._footprint = footprint
            place_labels(self.elements.values(), self.lines)

    def _add(self, item: QGraphicsItem) -> None:
        if isinstance(item, LineItem):
            self._add(item.label)
        elif not self.for_print:
            item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.addItem(item)

    def _drop_lines(self, lines: dict, wanted: Collection[object]) -> None:
        for key, line in list(lines.items()):
            if key not in wanted or any(
                self.elements.get(e.name) is not e for e in (line.origin, line.target)
            ):
                self.removeItem(line.label)
                self.removeItem(lines.pop(key))

    def _faults(self, key: str | int) -> tuple[str, list[str]]:
        problems = self._problems.get(key, [])
        messages = [
            f"{p.severity.capitalize()}{f' in {p.field}' if p.field else ''}: {p.message}" for p in problems
        ]
        return problems[0].severity if problems else "", messages

    def _show_elements(self) -> set[str]:
        for name, item in list(self.elements.items()):
            if name not in self.model.elements or self.model.elements[name].kind != item.kind:
                self.removeItem(self.elements.pop(name))
                self._described.pop(name, None)
        moved, stale = set(), self._readings.stale
        for name, element in self.model.elements.items():
            if name not in self._described or self._described[name][0] is not element:
                words = summaries.summary(element, self._parameters)
                self._described[name] = (element, symbol_of(element, self._parameters), words)
            _, symbol, words = self._described[name]
            severity, messages = self._faults(name)
            reading = self._readings.elements.get(name)
            lines = summaries.in_lines(words)
            look = Look(
                symbol, self.colours, lines, severity, reading, stale, not self.for_print, self.captions
            )
            if name not in self.elements:
                self.elements[name] = ElementItem(name, look)
                self._add(self.elements[name])
            item = self.elements[name]
            item.show_look(look)
            figures = [*(["Out of date:"] if stale else []), *reading.details] if reading else []
            figures += [self._readings.note] if reading and self._readings.note else []
            item.setToolTip(tooltip(name, [", ".join([element.kind, *words]), *messages, *figures]))
            if item.pos() != (place := QPointF(*element.at or (0, 0))):
                item.setPos(place)
                moved.add(name)
        return moved

    def _show_links(self, moved: set[str]) -> None:
        keys, flows = link_keys(self.model), self._readings.flows
        self._drop_lines(self.links, set(keys))
        twins = Counter(key[:2] for key in keys)
        labels = summaries.link_labels(self.model, self._parameters)
        greatest = max(flows.values(), default=0) or 1
        for index, (key, link) in enumerate(zip(keys, self.model.links, strict=True)):
            if link.from_ not in self.elements or link.to not in self.elements:
                continue
            severity, messages = self._faults(index)
            flow = flows.get(key)
            look = LineLook(
                self.colours,
                labels[index] if self.captions else summaries.LinkLabel(),
                "" if flow is None else short_text(flow).replace(" ±", "\n±").replace("below ", "below\n"),
                None if flow is None else flow / greatest,
                self._readings.stale,
                severity,
            )
            if fresh := key not in self.links:
                self.links[key] = LinkItem(self.elements[link.from_], self.elements[link.to], look)
                self._add(self.links[key])
            item = self.links[key]
            item.show_look(look)
            item.index = index
            a, b, rank = key
            company = Company(
                rank, twins[a, b], (b, a) in twins, 0 if a == b else max(twins[a, a], twins[b, b])
            )
            course = (company, [QPointF(*point) for point in link.via])
            if fresh or link.from_ in moved or link.to in moved or course != (item.company, item.via):
                item.company, item.via = course
                item.route()
            details = [] if link.when is None else [f"open if {link.when}"]
            if flow is not None:
                details.append(
                    f"flow: {long_text(flow)} customers per time unit{' (out of date)' * look.stale}"
                )
            item.setToolTip(tooltip(f"{link.from_} → {link.to}", details + messages))

    def _show_ties(self, moved: set[str]) -> None:
        wanted = ties_of(self.model, self._parameters)
        self._drop_lines(self.ties, wanted)
        for (name, other), tie in wanted.items():
            look = LineLook(
                self.colours, summaries.LinkLabel(lines=(tie.label,) if tie.label and self.captions else ())
            )
            if fresh := (name, other) not in self.ties:
                self.ties[name, other] = tie.item(self.elements[name], self.elements[other], look)
                self._add(self.ties[name, other])
            item, over = self.ties[name, other], tuple(self.elements[each] for each in tie.over)
            item.show_look(look)
            item.setToolTip(tie.tip)
            if fresh or moved.intersection((name, other, *tie.over)) or over != item.over:
                item.over = over
                item.route()
            item.field = tie.field

    def _show_notes(self) -> None:
        notes = self.model.notes if self.captions else []
        if [(n.text, self.colours) for n in notes] != [(item.text, item.colours) for item in self.notes]:
            for item in self.notes:
                self.removeItem(item)
            self.notes = [NoteItem(index, note.text, self.colours) for index, note in enumerate(notes)]
            for item in self.notes:
                self._add(item)
        for item, note in zip(self.notes, notes, strict=True):
            item.setPos(*note.at)

    def extent(self) -> QRectF:
        """The rectangle that holds the whole drawing."""
        lines = self.lines
        labels = [line.label for line in lines if line.label.isVisible()]
        whole = QRectF()
        for item in (*self.elements.values(), *self.notes, *labels):
            whole |= item.sceneBoundingRect()
        for line in lines:
            whole |= line.path().boundingRect()
        return whole

    def line_at(self, point: QPointF, reach: float) -> LineItem | None:
        """The line whose label is at a point, or else one that passes within reach; selected ones first."""
        around = QRectF(point.x() - reach, point.y() - reach, 2 * reach, 2 * reach)
        near = self.items(around, Qt.ItemSelectionMode.IntersectsItemBoundingRect)
        for line in self.lines if near else ():
            if line.label.isVisible() and line.label.rect.contains(point - line.label.pos()):
                return line
        passing = (item for item in near if isinstance(item, LineItem) and item.passes(point, reach))
        return next(passing, None)

    def element_near(self, point: QPointF, reach: float) -> ElementItem | None:
        """The topmost element whose symbol is within reach of a point, or whose caption is under it."""
        around = QRectF(point.x() - reach, point.y() - reach, 2 * reach, 2 * reach)
        for item in self.items(around, Qt.ItemSelectionMode.IntersectsItemBoundingRect):
            if isinstance(item, ElementItem) and (
                item.body.translated(item.pos()).intersects(around) or item.contains(point - item.pos())
            ):
                return item
        return None

    def item_at(self, point: QPointF, reach: float) -> Item | None:
        under = self.items(point, Qt.ItemSelectionMode.IntersectsItemBoundingRect)
        for item in under:
            if isinstance(item, ElementItem) and item.contains(point - item.pos()):
                return item
        return self.line_at(point, reach) or next(
            (item for item in under if isinstance(item, NoteItem)), None
        )

    def selected(self) -> list[Item]:
        boxes: list[ElementItem | NoteItem] = [*self.elements.values(), *self.notes]
        return [*(item for item in boxes if item.isSelected()), *(line for line in self.lines if line.chosen)]

    def selection(self) -> Selection:
        return Selection(
            tuple(name for name, item in self.elements.items() if item.isSelected()),
            tuple(item.index for item in self.links.values() if item.chosen),
            tuple(key for key, item in self.ties.items() if item.chosen and isinstance(item, HoldItem)),
            tuple(item.index for item in self.notes if item.isSelected()),
        )

    def select(self, items: Iterable[Item]) -> None:
        """Select these items and no others."""
        wanted = set(items)
        toggled = wanted.symmetric_difference(self.selected())
        for item in toggled:
            if isinstance(item, LineItem):
                item.light(chosen=item in wanted)
            else:
                item.setSelected(item in wanted)
        if toggled:
            self.selection_changed.emit()

    def link_item(self, index: int) -> LinkItem | None:
        return next((item for item in self.links.values() if item.index == index), None)
