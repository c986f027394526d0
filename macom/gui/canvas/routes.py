"""The curves along which links run. A link leaves an element to the right and enters from the left."""

import math
from itertools import pairwise

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath, QPolygonF

from macom.modelworld.layout import LOOP_HEIGHT, LOOP_SPACING

ARROW = 10.0
_RIGHT = QPointF(1, 0)


def distance(a: QPointF, b: QPointF) -> float:
    return math.hypot(a.x() - b.x(), a.y() - b.y())


def own_bends(start: QPointF, end: QPointF, rank: int, among: int) -> list[QPointF]:
    """The bends of a link that was given none: it goes round if it leads back, and avoids its twins."""
    if end.x() >= start.x() - (30 if abs(end.y() - start.y()) > 60 else 0):
        offset = (rank - (among - 1) / 2) * 44
        return [(start + end) / 2 + QPointF(0, offset)] if among > 1 else []
    upper, lower = sorted((start.y(), end.y()))
    between = lower - upper >= 160
    lane = (upper + lower) / 2 + 20 - rank * 24 if between else upper - LOOP_HEIGHT - rank * LOOP_SPACING
    wider = rank * 12
    return [QPointF(start.x() + wider, lane), QPointF(end.x() - ARROW - wider, lane)]


def _heading(before: QPointF, point: QPointF, after: QPointF) -> QPointF:
    """Level at a top or bottom and upright at a side, so that the curve never overshoots a bend."""
    into, out, chord = point - before, after - point, after - before
    if into.y() * out.y() <= 0:
        return QPointF(
            math.copysign(1, out.x() if out.y() == 0 else into.x() if into.y() == 0 else chord.x()), 0
        )
    if into.x() * out.x() <= 0:
        return QPointF(0, math.copysign(1, chord.y()))
    return chord / distance(before, after)


def pieces(start: QPointF, bends: list[QPointF], end: QPointF) -> list[QPainterPath]:
    """A smooth curve through the bends, one piece between each two, up to the back of the arrowhead."""
    points = [start, *bends, end - QPointF(ARROW - 1, 0)]
    headings = [_RIGHT, *(_heading(*points[at : at + 3]) for at in range(len(bends))), _RIGHT]
    curves = []
    for (a, leaving), (b, arriving) in pairwise(zip(points, headings, strict=True)):
        least = min(0.55 * distance(a, b), 48) * (1 if QPointF.dotProduct(leaving, arriving) < 0 else 0.7)
        pulls = [way * max(QPointF.dotProduct(b - a, way) / 2, least) for way in (leaving, arriving)]
        curve = QPainterPath(a)
        curve.cubicTo(a + pulls[0], b - pulls[1], b)
        curves.append(curve)
    return curves


def joined(curves: list[QPainterPath]) -> QPainterPath:
    path = QPainterPath(curves[0])
    for curve in curves[1:]:
        path.connectPath(curve)
    return path


def arrowhead(tip: QPointF) -> QPolygonF:
    return QPolygonF(
        [tip, tip + QPointF(-ARROW, -5), tip + QPointF(-ARROW + 1.5, 0), tip + QPointF(-ARROW, 5)]
    )


def nearest_piece(curves: list[QPainterPath], point: QPointF) -> int:
    """Which piece passes closest to a point."""
    misses = [min(distance(curve.pointAtPercent(t / 24), point) for t in range(25)) for curve in curves]
    return misses.index(min(misses))
