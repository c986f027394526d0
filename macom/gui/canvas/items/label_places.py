"""Sliding each label along its line, or off a short one, to where it covers nothing else."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from PySide6.QtCore import QPointF, QRectF

from macom.gui.canvas.items.element_item import ElementItem
from macom.gui.canvas.items.link_item import LineItem

_CELL = 120
_CHOICES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78, 0.15, 0.85)
_FEW_LINES = 80
_COST_ASIDE = 60  # a label stays on its line rather than leave it for a mere crossing


class _Occupied:
    """Rectangles by grid cell, each with its owner and the cost of covering a unit of its area."""

    def __init__(self) -> None:
        self.cells: dict[tuple[int, int], list[tuple[QRectF, object, float]]] = defaultdict(list)

    @staticmethod
    def _under(rect: QRectF) -> Iterator[tuple[int, int]]:
        for x in range(int(rect.left() // _CELL), int(rect.right() // _CELL) + 1):
            for y in range(int(rect.top() // _CELL), int(rect.bottom() // _CELL) + 1):
                yield x, y

    def add(self, rect: QRectF, owner: object, cost: float) -> None:
        for cell in self._under(rect):
            self.cells[cell].append((rect, owner, cost))

    def cost(self, rect: QRectF, asker: object) -> float:
        total = 0.0
        for cell in self._under(rect):
            for other, owner, cost in self.cells.get(cell, ()):
                if owner is not asker and rect.intersects(other):
                    common = rect & other
                    total += cost * common.width() * common.height()
        return total


def _places(line: LineItem) -> Iterator[tuple[float, QPointF]]:
    """Shares of the line's length, each with a step aside. The best come first."""
    yield from ((share, QPointF()) for share in _CHOICES)
    across, down = line.label.rect.right() + 7, line.label.rect.bottom() + 7
    for lift in (1, 2, 3):
        yield from ((0.5, QPointF(0, side * (down + 12 * (lift - 1)))) for side in (-1, 1))
        yield from ((0.5, QPointF(side * across, 0)) for side in (-1, 1) if lift == 1)


def place_labels(elements: Iterable[ElementItem], lines: list[LineItem]) -> None:
    labelled = [line for line in lines if line.label.isVisible()]
    if not labelled:
        return
    occupied = _Occupied()
    for element in elements:
        for part in element.parts:
            occupied.add(part.translated(element.pos()), element, 4)
    for line in lines:
        if not (head := line.head.boundingRect()).isEmpty():
            occupied.add(head.adjusted(-1, 0, 1, 0), line.head, 20)
    # A label on a crossing could belong to either line. Looking for that costs too much in a large drawing.
    for line in lines if len(lines) <= _FEW_LINES else ():
        for point in line.samples:
            occupied.add(QRectF(point.x() - 4, point.y() - 4, 8, 8), line, 0.25)
    for line in sorted(labelled, key=lambda line: -line.label.rect.width() * line.label.rect.height()):
        options = []
        for share, aside in _places(line):
            rect = line.label.rect.translated(line.point_at(share) + aside).adjusted(-2, -1, 2, 1)
            cost = occupied.cost(rect, line)
            options.append((cost + (0 if aside.isNull() else _COST_ASIDE), share, aside, rect))
            if cost == 0:
                break
        _, share, aside, rect = min(options, key=lambda option: option[0])
        line.put_label(share, aside)
        occupied.add(rect, line, 4)
