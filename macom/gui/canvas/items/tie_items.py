"""The broken lines that tie an element to its pool, its mode or its fork."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath

from macom.gui.canvas.items.element_item import ElementItem
from macom.gui.canvas.items.link_item import LineItem
from macom.gui.lettering import tooltip
from macom.modelworld.editing import ties
from macom.modelworld.editing.layout import BRACKET_SPACING
from macom.modelworld.editing.summaries import hold_label
from macom.modelworld.elements import Station
from macom.modelworld.expressions.wording import Parameters
from macom.modelworld.model import Model


class TieItem(LineItem):
    """From an element to one that it names in its `field`, in that one's colour. `over` are those between."""

    field = ""
    over: tuple[ElementItem, ...] = ()


class ReadingItem(TieItem):
    """To a mode that it reads."""

    dashes = (1.4, 2)

    def curve(self) -> QPainterPath:
        path = QPainterPath(self.origin.pos())
        path.lineTo(self.target.pos())
        return path


class BracketItem(TieItem):
    """From a join to its fork, above all that their tasks pass, and above the brackets of those."""

    dashes = (1.4, 2)

    def curve(self) -> QPainterPath:
        start, end = self.origin.pos(), self.target.pos()
        top = min(item.y() - item.half_height for item in (self.origin, self.target, *self.over)) - 23
        top -= BRACKET_SPACING * (1 + sum(item.kind == "join" for item in self.over))
        turn = math.copysign(min(16, abs(end.x() - start.x()) / 2), end.x() - start.x())
        path = QPainterPath(start)
        path.lineTo(start.x(), top + 16)
        path.quadTo(start.x(), top, start.x() + turn, top)
        path.lineTo(end.x() - turn, top)
        path.quadTo(end.x(), top, end.x(), top + 16)
        path.lineTo(end)
        return path


class HoldItem(TieItem):
    """From a station to a pool that its customers hold."""

    dashes = (4, 3)

    def curve(self) -> QPainterPath:
        station, pool = self.origin, self.target
        way = pool.pos() - station.pos()
        side, down = math.copysign(1, way.x()), math.copysign(1, way.y())
        if abs(way.x()) > station.half_width + pool.half_width + 20:
            start = station.pos() + QPointF(side * station.half_width, down * 14)
            end = pool.pos() - QPointF(side * pool.half_width, 0)
            pull = QPointF((end.x() - start.x()) / 2, 0)
        else:
            start = station.pos() + QPointF(side * 30, down * station.half_height)
            end = pool.pos() - QPointF(0, down * pool.half_height)
            pull = QPointF(0, (end.y() - start.y()) / 2)
        path = QPainterPath(start)
        path.cubicTo(start + pull, end - pull, end)
        return path


class Tie(NamedTuple):
    item: type[TieItem]
    field: str
    tip: str
    label: str = ""
    over: Sequence[str] = ()


def ties_of(model: Model, parameters: Parameters) -> dict[tuple[str, str], Tie]:
    """By the names of their ends."""
    found = {}
    for name, element in model.elements.items():
        for pool in ties.held_pools(element):
            if isinstance(element, Station) and getattr(model.elements.get(pool), "kind", "") == "pool":
                units = hold_label(element, pool, parameters)
                tip = tooltip(f"{name} holds {pool}", [f"{units or '1 unit'} for each customer"])
                found[name, pool] = Tie(HoldItem, "holds", tip, units)
    for (name, mode), uses in ties.mode_readers(model).items():
        tip = tooltip(
            f"{name} reads {mode}", [f"{key.rpartition('.')[2]}: {text}" for key, text in uses.items()]
        )
        found[name, mode] = Tie(ReadingItem, next(iter(uses)), tip)
    for join, fork in ties.forks_of_joins(model).items():
        tip = tooltip(f"{join} joins the tasks of {fork}", [])
        found[join, fork] = Tie(BracketItem, "fork", tip, over=ties.between(model, fork, join))
    return found
