"""An element on the drawing: its symbol, name, summary, ports, result and problems."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from macom.gui import theme
from macom.gui.canvas.items.routes import Inlet
from macom.gui.kinds import EDITOR_KINDS
from macom.gui.kinds.kind import Symbol
from macom.gui.kinds.reading import Reading
from macom.gui.kinds.symbols import outline, paint_symbol
from macom.gui.lettering import faded, pen, plate, width, write
from macom.modelworld.editing.layout import BADGE_STEP
from macom.modelworld.editing.summaries import shortened
from macom.modelworld.network.kinds import KINDS

NAME_SIZE, SMALL_SIZE = 13, 11


@dataclass(frozen=True)
class Look:
    """All that decides how an element is painted."""

    symbol: Symbol
    colours: theme.Colours
    lines: tuple[str, ...] = ()
    severity: str = ""
    reading: Reading | None = None
    stale: bool = False
    ports: bool = True
    captions: bool = True


class ElementItem(QGraphicsItem):
    """`cue` is what a gesture says about it: "hover", "port", "valid", "target" or "dimmed"."""

    def __init__(self, name: str, look: Look) -> None:
        super().__init__()
        self.name = name
        self.cue = ""
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.setZValue(2)
        self._measure(look)

    def _measure(self, look: Look) -> None:
        self.look = look
        self.kind = look.symbol.kind
        x, y = self.half_width, self.half_height = KINDS[self.kind].half_size
        self.body = QRectF(-x, -y, 2 * x, 2 * y)
        rows = [
            (shortened(self.name, 22), NAME_SIZE, True),
            *((line, SMALL_SIZE, False) for line in look.lines),
        ]
        self._rows: list[tuple[QRectF, str, int, bool]] = []
        top = y + 3.0
        for text, size, bold in rows if look.captions else ():
            across = width(text, size, bold) + 6
            self._rows.append((QRectF(-across / 2, top, across, size + 2), text, size, bold))
            top += size + 2
        self._badges: list[tuple[QRectF, Reading]] = []
        for row, badge in enumerate((look.reading, *look.reading.losses) if look.reading else ()):
            across = width(badge.text, SMALL_SIZE, badge.bottleneck) + 14
            self._badges.append((QRectF(-across / 2, -y - 23 - BADGE_STEP * row, across, 17), badge))
        self.parts = [self.body, *(row[0] for row in self._rows), *(rect for rect, _ in self._badges)]
        self._bounds = self.body.adjusted(-11, -11, 11, 11)
        self._shape = QPainterPath()
        self._shape.setFillRule(Qt.FillRule.WindingFill)
        for part in self.parts:
            self._bounds |= part.adjusted(-1, -1, 1, 1)
            self._shape.addRect(part)

    def show_look(self, look: Look) -> bool:
        """Take on a look, and tell whether it is a new one."""
        if look == self.look:
            return False
        self.prepareGeometryChange()
        self._measure(look)
        self.update()
        return True

    def set_cue(self, cue: str) -> None:
        if cue != self.cue:
            self.cue = cue
            self.setOpacity(0.3 if cue == "dimmed" else 1)
            self.update()

    @property
    def has_port(self) -> bool:
        return KINDS[self.kind].sends or KINDS[self.kind].held

    def inlet(self, coming_from: QPointF) -> Inlet:
        """Links enter from the left. An exit has no port on its right, so it can be entered there too."""
        way = coming_from - self.pos()
        side = -1 if not self.has_port and way.x() > -self.half_width and abs(way.y()) > 30 else 1
        return Inlet(self.pos() - QPointF(side * (self.half_width + 1), 0), side)

    def outlet(self) -> QPointF:
        return self.pos() + QPointF(self.half_width, 0)

    def name_rect(self) -> QRectF:
        return self._rows[0][0].translated(self.pos())

    def boundingRect(self) -> QRectF:
        return self._bounds

    def shape(self) -> QPainterPath:
        return self._shape

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        look, colours = self.look, self.look.colours
        symbol, reading = look.symbol, look.reading
        if reading and not look.stale:
            symbol = replace(
                symbol, busy=reading.busy, queued=reading.waiting / max(min(symbol.places, 4), 1)
            )
        self._paint_halo(painter)
        paint_symbol(painter, symbol, colours)
        for rect, text, size, bold in self._rows:
            plate(painter, rect, faded(colours.canvas, 0.85))
            named = colours.accent if self.isSelected() else colours.text
            write(painter, rect.center(), text, named if bold else colours.muted, size, bold)
        for rect, badge in self._badges:
            strong, tone = badge.bottleneck and not look.stale, self._tone(badge)
            plate(painter, rect, tone if strong else theme.blend(tone, colours.canvas, 0.14), radius=8.5)
            write(
                painter,
                rect.center(),
                badge.text,
                colours.canvas if strong else tone,
                SMALL_SIZE,
                badge.bottleneck,
            )
        if self.has_port and look.ports:
            radius = {"port": 7.0, "hover": 5.5}.get(self.cue, 3.8)
            painter.setPen(pen(colours.accent if radius > 4 else colours.kinds[self.kind], 1.5))
            painter.setBrush(QColor(colours.accent if self.cue == "port" else colours.base))
            painter.drawEllipse(QPointF(self.half_width, 0), radius, radius)
        if look.severity:
            inset = EDITOR_KINDS[self.kind].mark_inset
            corner = self.body.topLeft() + QPointF(inset, inset)
            mark = QRectF(corner.x() - 7, corner.y() - 7, 14, 14)
            plate(painter, mark, getattr(colours, look.severity), colours.canvas, 7)
            write(painter, corner, "!", colours.canvas, SMALL_SIZE, bold=True)

    def _tone(self, badge: Reading) -> QColor:
        colours = self.look.colours
        if self.look.stale:
            return theme.blend(colours.muted, colours.canvas, 0.65)
        return QColor(getattr(colours, badge.level, colours.muted))

    def _paint_halo(self, painter: QPainter) -> None:
        colours, reading = self.look.colours, self.look.reading
        if self.cue in ("valid", "target"):
            halo = (
                pen(faded(colours.good, 0.3), 10)
                if self.cue == "valid"
                else pen(faded(colours.good, 0.6), 14)
            )
        elif self.isSelected():
            halo = pen(faded(colours.accent, 0.42), 10)
        elif reading and reading.bottleneck and not self.look.stale:
            halo = pen(faded(self._tone(reading), 0.4), 10)
        elif self.cue in ("hover", "port"):
            halo = pen(faded(colours.kinds[self.kind], 0.16), 8)
        else:
            return
        painter.strokePath(outline(self.kind), halo)
