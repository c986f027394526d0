"""A transition diagram as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

from macom.plots.charts import Chart, Row
from macom.plots.lettering import number_text

OTHERS = "states that are not drawn"


class Node(NamedTuple):
    """A state at a column and a row, counted from the top left. With no probability, it stands for others."""

    x: float
    y: float
    label: str = ""
    description: str = OTHERS
    probability: float | None = None


class Arrow(NamedTuple):
    """It has no rate if it stands for the transitions from several states."""

    origin: int
    target: int
    rate: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagram(Chart):
    """`log` is the scale of the shades."""

    nodes: tuple[Node, ...]
    arrows: tuple[Arrow, ...]
    rates: bool = True

    @property
    def size(self) -> tuple[float, float]:
        """In columns and rows."""
        return max(node.x for node in self.nodes) + 1, max(node.y for node in self.nodes) + 1

    def least_height(self, width: float) -> float:
        """In points, with the title and the scale but without the notes."""
        columns, rows = self.size
        return 62 + max(rows * min(max(width / columns, 27), 36), 75)

    def table(self) -> list[Row]:
        ends = [(self.nodes[own.origin], self.nodes[own.target], own.rate) for own in self.arrows]
        left = {own.origin for own in self.arrows}
        return [
            ("From", "Probability", "To", "Rate"),
            *((a.description, a.probability, b.description, rate) for a, b, rate in ends),
            *(
                (own.description, own.probability, None, None)
                for at, own in enumerate(self.nodes)
                if at not in left and own.probability is not None
            ),
        ]

    def words(self) -> list[str]:
        return [*super().words(), *(node.label for node in self.nodes)]

    def readout(self, x: float, y: float) -> str:
        """The nearest state, and the ways out of it."""
        at = min(range(len(self.nodes)), key=lambda at: abs(complex(*self.nodes[at][:2]) - complex(x, y)))
        node = self.nodes[at]
        if node.probability is None:
            return OTHERS.capitalize()
        ways = [
            f"To {f'({label})' if (label := self.nodes[own.target].label) else OTHERS}: rate "
            + number_text(own.rate, 6)
            for own in self.arrows
            if own.origin == at and own.rate
        ]
        return "\n".join([node.description, f"Probability: {number_text(node.probability, 6)}", *ways[:12]])
