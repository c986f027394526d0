"""Lines between elements with their labels, and links."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker
from PySide6.QtWidgets import (
    QGraphicsItem,
    QGraphicsPathItem,
    QGraphicsPolygonItem,
    QStyleOptionGraphicsItem,
    QWidget,
)

from macom.gui import theme
from macom.gui.canvas.items import routes
from macom.gui.canvas.items.element_item import SMALL_SIZE, ElementItem
from macom.gui.lettering import pen, plate, width, write
from macom.modelworld.editing.summaries import LinkLabel

_ROW = 15.0


@dataclass(frozen=True)
class LineLook:
    """`share` is the link's flow over the greatest flow, if there are results."""

    colours: theme.Colours
    label: LinkLabel
    flow: str = ""
    share: float | None = None
    stale: bool = False
    severity: str = ""


class LabelItem(QGraphicsItem):
    """The order, the settings and the flow of a link, above all lines."""

    def __init__(self, look: LineLook) -> None:
        super().__init__()
        self.setZValue(1)
        self.lit = False
        self.show_look(look)

    def show_look(self, look: LineLook) -> None:
        self.prepareGeometryChange()
        self.look = look
        self._rows = [*look.label.lines, *look.flow.splitlines()]
        self._indent = 17 if look.label.order else 0
        across = max((width(row, SMALL_SIZE) + 10 for row in self._rows), default=0) + self._indent
        down = max(len(self._rows), 1) * _ROW + 2
        self.rect = QRectF(-across / 2, -down / 2, across, down)
        self.setVisible(across > 0)
        self.update()

    def boundingRect(self) -> QRectF:
        return self.rect.adjusted(-1, -1, 1, 1)

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        look, colours, rect = self.look, self.look.colours, self.rect
        edge = colours.accent if self.lit else colours.border if look.label != LinkLabel() else None
        plate(painter, rect, colours.canvas if edge is None else colours.base, edge, 8.5)
        if look.label.order:
            disc = QRectF(rect.left(), -8.5, 17, 17)
            plate(painter, disc, colours.accent if self.lit else colours.kinds["conex"], radius=8.5)
            write(painter, disc.center(), str(look.label.order), colours.base, SMALL_SIZE, bold=True)
        flow = theme.blend(colours.muted, colours.canvas, 0.65) if look.stale else QColor(colours.accent)
        for number, row in enumerate(self._rows):
            centre = QPointF(self._indent / 2 - bool(self._indent), rect.top() + 1 + (number + 0.5) * _ROW)
            write(painter, centre, row, colours.text if number < len(look.label.lines) else flow, SMALL_SIZE)


class LineItem(QGraphicsPathItem):
    """A line between two elements. Qt paints it itself, which keeps large drawings quick.

    So that Qt draws no selection box round it, it is not selectable in Qt's sense: see `chosen`.
    """

    dashes: tuple[float, ...] = ()

    def __init__(self, origin: ElementItem, target: ElementItem, look: LineLook) -> None:
        super().__init__()
        self.origin, self.target = origin, target
        self.label = LabelItem(look)
        self.head = QGraphicsPolygonItem(self)
        self.head.setPen(Qt.PenStyle.NoPen)
        self.label_at, self._label_aside = 0.5, QPointF()
        self._course = QPainterPath()
        self._samples: list[QPointF] = []
        self.chosen = False
        self.hovered = False
        self.look = look
        self._restyle()

    def show_look(self, look: LineLook) -> bool:
        """Take on a look, and tell whether it is a new one."""
        if look == self.look:
            return False
        self.look = look
        self.label.show_look(look)
        self._restyle()
        return True

    def light(self, *, chosen: bool | None = None, hovered: bool | None = None) -> None:
        self.chosen = self.chosen if chosen is None else chosen
        self.hovered = self.hovered if hovered is None else hovered
        self.label.lit = self.chosen
        self.label.update()
        self._restyle()

    def _restyle(self) -> None:
        look, colours = self.look, self.look.colours
        colour = QColor(colours.kinds[self.target.kind] if self.dashes else colours.link)
        thickness = 1.5
        if look.share is not None:
            thickness = 1.1 + 2.9 * math.sqrt(max(look.share, 0))
            colour = theme.blend(colours.link, colours.canvas, 0.5 if look.stale else 0.85)
        if look.severity:
            colour = QColor(getattr(colours, look.severity))
        if self.chosen or self.hovered:
            colour, thickness = QColor(colours.accent), thickness + self.chosen
        line = pen(colour, thickness)
        line.setCapStyle(Qt.PenCapStyle.FlatCap)
        if self.dashes:
            line.setDashPattern(list(self.dashes))
        self.setPen(line)
        self.head.setBrush(colour)
        self.setZValue(0.5 if self.chosen or self.hovered else 0)

    def passes(self, point: QPointF, reach: float) -> bool:
        stroker = QPainterPathStroker()
        stroker.setWidth(2 * reach)
        return stroker.createStroke(self.path()).contains(point - self.pos())

    @property
    def samples(self) -> list[QPointF]:
        """Points all along the line, about 12 apart."""
        if not self._samples:
            steps = min(int(self._course.length() / 12) + 1, 60)
            self._samples = [self._course.pointAtPercent(step / steps) for step in range(steps + 1)]
        return self._samples

    def point_at(self, share: float) -> QPointF:
        return self._course.pointAtPercent(share) + self.pos()

    def put_label(self, share: float, aside: QPointF) -> None:
        self.label_at, self._label_aside = share, aside
        if self.label.isVisible():
            self.label.setPos(self.point_at(share) + aside)

    def slide(self, shift: QPointF) -> None:
        """Move as a whole, away from where it was routed."""
        self.label.setPos(self.label.pos() + shift - self.pos())
        self.setPos(shift)

    def curve(self) -> QPainterPath:
        raise NotImplementedError

    def route(self) -> None:
        """Follow the elements."""
        self.setPos(0, 0)
        self._course, self._samples = self.curve(), []
        self.setPath(self._course)
        self.put_label(self.label_at, self._label_aside)


class LinkItem(LineItem):
    """`index` is the link's position in the model."""

    def __init__(self, origin: ElementItem, target: ElementItem, look: LineLook) -> None:
        super().__init__(origin, target, look)
        self.index = 0
        self.company = routes.Company()
        self.via: list[QPointF] = []

    def inlet(self) -> routes.Inlet:
        return self.target.inlet(self.via[-1] if self.via else self.origin.outlet())

    def head_grip(self) -> QPointF:
        """Where the arrowhead is taken hold of."""
        return self.inlet().back(6)

    def bends(self) -> list[QPointF]:
        return self.via or routes.own_bends(self.origin.outlet(), self.inlet(), self.company)

    def pieces(self) -> list[QPainterPath]:
        return routes.pieces(self.origin.outlet(), self.bends(), self.inlet())

    def curve(self) -> QPainterPath:
        self.head.setPolygon(routes.arrowhead(self.inlet()))
        return routes.joined(self.pieces())
