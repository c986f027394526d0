"""A mode's states in a ring, with a numbered arrow for each change."""

import math
from collections import Counter
from collections.abc import Iterator

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPolygonF, QTransform
from PySide6.QtWidgets import QSizePolicy, QWidget

from macom.gui import theme
from macom.gui.dialogs.fields.labels import plain_tip, shortened
from macom.gui.lettering import pen, plate, width, write
from macom.modelworld.elements import Mode

_MOST_STATES, _MOST_CHANGES = 16, 80
_LETTERS, _STEPS = 12, 48
_TIP = (
    "The mode starts in the state with the heavy frame. A solid arrow takes time, and a dashed one none. "
    "Click an arrow to edit its change."
)


class ModeDiagram(QWidget):
    """`change_clicked` and `state_clicked` give a position in the mode's lists."""

    change_clicked = Signal(int)
    state_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.mode, self.chosen = Mode(states=[]), -1
        self.setMinimumHeight(11 * self.fontMetrics().height())
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setToolTip(plain_tip(_TIP))
        self.setAccessibleName("Diagram of the states and changes")

    def show_mode(self, mode: Mode, chosen: int) -> None:
        self.mode, self.chosen = mode, chosen
        self.update()

    def boxes(self) -> list[QRectF]:
        """Of the states, clockwise from the left. There are none if they are too many to draw."""
        states, room = self.mode.states, QRectF(self.rect())
        if len(states) > _MOST_STATES or len(self.mode.changes) > _MOST_CHANGES:
            return []
        boxes = [QRectF(0, 0, max(width(self._name(own), _LETTERS) + 18, 34), 22) for own in states]
        loops = any(change.from_ == change.to for change in self.mode.changes)
        across = (room.width() - max((box.width() for box in boxes), default=0)) / 2 - 16
        down = room.height() / 2 - 24 - 24 * loops
        for at, box in enumerate(boxes):
            angle, reach = 2 * math.pi * at / len(boxes), min(len(boxes) - 1, 1)
            box.moveCenter(room.center() - QPointF(across * math.cos(angle), down * math.sin(angle)) * reach)
        return boxes

    def arrows(self) -> Iterator[tuple[int, list[QPointF]]]:
        """For each change between two states that exist, its position and points along its way."""
        boxes, twins = dict(zip(self.mode.states, self.boxes(), strict=False)), Counter[tuple[str, str]]()
        ends = {(change.from_, change.to) for change in self.mode.changes}
        for at, change in enumerate(self.mode.changes):
            if change.from_ not in boxes or change.to not in boxes:
                continue
            first, last, rank = boxes[change.from_], boxes[change.to], twins[change.from_, change.to]
            twins[change.from_, change.to] += 1
            a, b = first.center(), last.center()
            path = QPainterPath(a)
            if first is last:
                up = (-1 if a.y() <= self.height() / 2 + 1 else 1) * (48 + 22 * rank)
                path.cubicTo(a + QPointF(-42, up), a + QPointF(42, up), b)
            else:
                length = QLineF(a, b).length() or 1
                left = QPointF((b - a).y(), -(b - a).x()) / length
                bow = 40 * rank + (max(30, length / 6) if (change.to, change.from_) in ends else 8)
                path.quadTo((a + b) / 2 + left * bow, b)
            points = (path.pointAtPercent(step / _STEPS) for step in range(_STEPS + 1))
            outside = [own for own in points if not first.contains(own) and not last.contains(own)]
            if len(outside) > 1:
                yield at, outside

    def _name(self, state: str) -> str:
        return shortened(state, 14 if len(self.mode.states) <= 8 else 7)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, boxes = theme.colours(), self.boxes()
        ink = colours.kinds["mode"]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            frame = QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
            plate(painter, frame, colours.base, colours.border)
            if self.mode.states and not boxes:
                write(painter, frame.center(), "Too large to draw", colours.muted, _LETTERS)
            for at, points in sorted(self.arrows(), key=lambda arrow: arrow[0] == self.chosen):
                self._paint_arrow(painter, at, points)
            for at, (state, box) in enumerate(zip(self.mode.states, boxes, strict=False)):
                painter.setPen(pen(ink, 1.2 if at else 2.8))
                painter.setBrush(theme.blend(ink, colours.base, 0.14))
                painter.drawRoundedRect(box, 11, 11)
                write(painter, box.center(), self._name(state), colours.text, _LETTERS)

    def _paint_arrow(self, painter: QPainter, at: int, points: list[QPointF]) -> None:
        colours, chosen = theme.colours(), at == self.chosen
        colour = colours.accent if chosen else colours.link
        style = Qt.PenStyle.DashLine if self.mode.changes[at].after is None else Qt.PenStyle.SolidLine
        painter.setPen(pen(colour, 2 if chosen else 1.3, style))
        painter.drawPolyline(QPolygonF(points))
        way = points[-1] - points[-2]
        turned = QTransform().translate(points[-1].x(), points[-1].y())
        turned.rotateRadians(math.atan2(way.y(), way.x()))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon(turned.map(QPolygonF([QPointF(2, 0), QPointF(-7, -4), QPointF(-7, 4)])))
        disc = QRectF(0, 0, 16, 16)
        disc.moveCenter(points[len(points) * 9 // 20])
        plate(painter, disc, colour if chosen else colours.base, colour, 8)
        write(painter, disc.center(), str(at + 1), colours.base if chosen else colours.text, 10)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        misses = [(min((own - point).manhattanLength() for own in way), at) for at, way in self.arrows()]
        if inside := [at for at, box in enumerate(self.boxes()) if box.contains(point)]:
            self.state_clicked.emit(inside[0])
        elif misses and min(misses)[0] < 14:
            self.change_clicked.emit(min(misses)[1])
