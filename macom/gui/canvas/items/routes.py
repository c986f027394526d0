"""The curves along which links run. A link leaves an element to the right."""

import math
from itertools import pairwise
from typing import NamedTuple

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath, QPolygonF

from macom.modelworld.editing.layout import LOOP_HEIGHT, LOOP_SPACING

ARROW = 10.0
_RIGHT = QPointF(1, 0)


class Inlet(NamedTuple):
    """The tip of an arrow, and whether it points to the right (1) or to the left (-1)."""

    tip: QPointF
    way: int = 1

    def back(self, length: float) -> QPointF:
        return self.tip - QPointF(self.way * length, 0)


def distance(a: QPointF, b: QPointF) -> float:
    return math.hypot(a.x() - b.x(), a.y() - b.y())


class Company(NamedTuple):
    """What a link must keep clear of: it is number `rank` `among` those with its ends, another may be
    `opposed` to it, and its ends may have `loops` of their own."""

    rank: int = 0
    among: int = 1
    opposed: bool = False
    loops: int = 0


def own_bends(start: QPointF, inlet: Inlet, company: Company) -> list[QPointF]:
    """The bends of a link that was given none: it goes round if it leads back, and avoids its company.

    On the way round it runs level, at a height called its track.
    """
    end, rank = inlet.tip, company.rank
    middle = (start + end) / 2
    if inlet.way < 0:
        return [QPointF(max(start.x(), end.x()) + 36 + 24 * rank, middle.y())] if rank else []
    back, climb = start.x() - end.x(), abs(end.y() - start.y())
    if back <= (20 if climb > 60 else 0):
        return [middle + QPointF(0, (rank - (company.among - 1) / 2) * 44)] if company.among > 1 else []
    if climb >= 120 and not (company.opposed and back > 200):
        track = middle.y() + 24 - rank * 24 - 20 * (company.opposed and end.y() < start.y())
    else:
        rank += company.loops
        track = min(start.y(), end.y()) - LOOP_HEIGHT - rank * LOOP_SPACING
    return [QPointF(start.x() + rank * 12, track), QPointF(end.x() - ARROW - rank * 12, track)]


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


def pieces(start: QPointF, bends: list[QPointF], inlet: Inlet) -> list[QPainterPath]:
    """A smooth curve through the bends, one piece between each two, up to the back of the arrowhead."""
    points = [start, *bends, inlet.back(ARROW - 2)]
    headings = [_RIGHT, *(_heading(*points[at : at + 3]) for at in range(len(bends))), _RIGHT * inlet.way]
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


def arrowhead(inlet: Inlet) -> QPolygonF:
    wing = QPointF(0, 5)
    return QPolygonF([inlet.tip, inlet.back(ARROW) - wing, inlet.back(ARROW - 1.5), inlet.back(ARROW) + wing])


def nearest_piece(curves: list[QPainterPath], point: QPointF) -> int:
    """Which piece passes closest to a point."""
    misses = [min(distance(curve.pointAtPercent(t / 24), point) for t in range(25)) for curve in curves]
    return misses.index(min(misses))
