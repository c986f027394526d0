"""A pool in the editor."""

from typing import Any

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.labels import MessageLabel, shortened
from macom.gui.kinds.kind import EditorKind, Symbol, server
from macom.gui.kinds.reading import scaled
from macom.measures.results import Figures
from macom.modelworld.editing.ties import held_pools
from macom.modelworld.elements import Pool
from macom.modelworld.expressions.wording import Parameters, number_in


class PoolDialog(ElementDialog):
    def build(self) -> None:
        tip = "The number of units, such as the trunks of a link or the places in a window."
        self._size = self.head.expression("size", "Size", self.element.size, tip)
        holders = [
            name for name, each in self.draft.model().elements.items() if self.name in held_pools(each)
        ]
        use = f"Held at {shortened(', '.join(holders), 200)}. " if holders else ""
        self.head.under(
            MessageLabel(use + "A station admits a customer only if the units that it needs are free.")
        )
        self.head.finish()
        self.present(60, 13, "size")

    def fields(self) -> dict[str, Any]:
        return {"size": self._size.value()}


class PoolEntry(EditorKind):
    hint = "Units that customers hold while they stay at a station"
    menu_name, key = "&Pool", "4"
    light, dark = "#8757cc", "#b391f0"
    dialog = PoolDialog
    corner_radius = 14
    table_title = "Pools"
    meanings = {
        "mean_used": "Units in use, on average over time",
        "time_congestion": "Share of time in which the pool is full",
    }

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        for number in range(6):
            centre = QPointF(13 * (number % 3 - 1), 7 - 14 * (number // 3))
            server(painter, centre, 4.6, 6 * symbol.busy - number, ink, paper)

    def load(self, pool: Pool, figures: Figures, parameters: Parameters) -> float | None:
        used, size = figures.get("mean_used"), number_in(pool.size, parameters)
        return scaled(used, 1 / size) if used is not None and size else None
