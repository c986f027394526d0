"""What the editor asks of a kind of element."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPolygonF

from macom.gui import theme
from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.kinds.reading import Reading, long_text
from macom.gui.lettering import pen
from macom.measures.results import ElementResult, Figures
from macom.modelworld.expressions.wording import Parameters


@dataclass(frozen=True)
class Symbol:
    """`busy` and `queued` are the shares of servers (or units) and of drawn places that are filled in."""

    kind: str
    rule: str = ""
    servers: float = 1
    places: float = 0
    busy: float = 0
    queued: float = 0
    bulk: bool = False
    varying: bool = False  # the number of servers reads the state


class PaletteEntry(ABC):
    """Something that can be put on the drawing."""

    hint: str
    menu_name: str  # with & before its letter in menus
    key = ""  # of the shortcut that adds it
    light: str  # its colour in each theme
    dark: str
    corner_radius: float = 20

    def fill(self, ink: QColor, colours: theme.Colours) -> QColor:
        return theme.blend(ink, colours.base, 0.17 if colours.dark else 0.11)

    def outline(self, half_width: float, half_height: float) -> QPainterPath:
        path, box = QPainterPath(), QRectF(-half_width, -half_height, 2 * half_width, 2 * half_height)
        path.addRoundedRect(box, self.corner_radius, self.corner_radius)
        return path

    @abstractmethod
    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        """What stands inside the outline. The pen is set."""


class EditorKind(PaletteEntry):
    """A kind of element, as it is drawn, set up and shown with its results."""

    dialog: type[ElementDialog]
    mark_inset = 4  # how far inside the corner of its box the mark of a problem sits
    table_title = ""  # of its own table among the results, if it has one
    side_by_side = False  # that table has a column for each element, since the figures are many
    meanings: Mapping[str, str] = {}  # of the figures in that table

    def symbol(self, element: Any, parameters: Parameters, /) -> Symbol:
        return Symbol(element.kind)

    def load(self, element: Any, figures: Figures, parameters: Parameters, /) -> float | None:
        """The share of it that is in use, if it can be a bottleneck."""
        return None

    def reading(self, result: ElementResult) -> Reading | None:
        """The badge over one that has no load."""
        return None

    def details(self, result: ElementResult) -> list[str]:
        """The lines of results in its tooltip."""
        return [
            f"{name.replace('_', ' ')}: {'–' if value is None else long_text(value)}"
            for name, value in result.figures.items()
        ]


def strokes(painter: QPainter, *lines: Sequence[tuple[float, float]]) -> None:
    for line in lines:
        painter.drawPolyline(QPolygonF([QPointF(*point) for point in line]))


def server(
    painter: QPainter,
    centre: QPointF,
    radius: float,
    busy: float,
    ink: QColor,
    paper: QColor,
    style: Qt.PenStyle = Qt.PenStyle.SolidLine,
) -> None:
    disc = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
    painter.setPen(pen(ink, 1.5, style))
    painter.setBrush(paper)
    painter.drawEllipse(disc)
    if busy > 0:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(ink)
        painter.drawPie(disc, 90 * 16, -round(min(busy, 1) * 360 * 16))


def waiting_places(painter: QPainter, symbol: Symbol, half: float, ink: QColor, paper: QColor) -> None:
    """Up to four places to the left of the origin, and an open end if there are more."""
    slots = math.ceil(min(symbol.places, 4))
    left = -8.0 * slots - (7 if symbol.places > 4 else 0)
    painter.fillRect(QRectF(left, -half, -left, 2 * half), paper)
    filled = 8 * slots * min(symbol.queued, 1)
    painter.fillRect(QRectF(-filled, -half, filled, 2 * half), theme.blend(ink, paper, 0.55))
    painter.setPen(pen(ink, 1.5))
    strokes(painter, [(left, -half), (0, -half), (0, half), (left, half)])
    if slots < 4:
        painter.drawLine(QLineF(-40, 0, left, 0))
    for slot in range(1, slots + 1):
        painter.drawLine(QLineF(-8 * slot, -half, -8 * slot, half))
