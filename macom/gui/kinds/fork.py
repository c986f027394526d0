"""A fork and a join in the editor."""

from typing import Any

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from macom.gui.dialogs.count_editor import BRANCHES, TASKS, CountEditor
from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.form import DialogForm
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.dialogs.routing import RoutingEditor
from macom.gui.kinds.kind import EditorKind, Symbol, strokes
from macom.gui.kinds.reading import Reading, loss_reading, plain_reading
from macom.gui.lettering import pen
from macom.measures.results import ElementResult


class ForkDialog(ElementDialog):
    def build(self) -> None:
        page = DialogForm(self.draft)
        self._tasks = CountEditor(self.draft, TASKS, self.element.tasks)
        page.wide(self._tasks)
        page.under(MessageLabel("If they do not all fit, the customer is refused."))
        self._branches = CountEditor(self.draft, BRANCHES, self.element.branches, "every open link")
        page.wide(self._branches)
        self.routing = RoutingEditor(self.draft, self.name)
        page.wide(self.routing, stretch=1)
        self.add_body(page)
        self.present(92 if self.draft.model().classes else 72, 20, "tasks")

    def fields(self) -> dict[str, Any]:
        return {"tasks": self._tasks.value(), "branches": self._branches.value()}


class JoinDialog(ElementDialog):
    def build(self) -> None:
        join, page = self.element, DialogForm(self.draft)
        forks = {name: (name, "") for name, own in self.draft.model().elements.items() if own.kind == "fork"}
        options = {"": ("None yet", "")} | forks if not join.fork else forks
        self._fork = page.choice(
            "fork", "Fork", options, join.fork, "The fork whose tasks it brings together."
        )
        tip = "The customer goes on once so many of its tasks have come. Later ones vanish here."
        self._needed = page.expression("needed", "Tasks needed", join.needed, tip, default=None, blank="all")
        page.under(MessageLabel("A customer who is then refused is lost. To let it wait, link to a line."))
        page.finish()
        self.add_page("Joining", page, "Its fork, and how many tasks it waits for")
        self.add_routing()
        self.present(80 if self.draft.model().classes else 68, 18, "needed" if join.fork else "fork")

    def fields(self) -> dict[str, Any]:
        return {"fork": self._fork.value(), "needed": self._needed.optional_value()}


class _Bar(EditorKind):
    """A fork and a join look alike: one way on one side of a bar, and three on the other."""

    light, dark = "#c04a94", "#ec86c4"
    corner_radius, mark_inset = 7, 2

    def paint_bar(self, painter: QPainter, ink: QColor, at: float, ways: list[tuple[float, ...]]) -> None:
        painter.setPen(pen(ink, 1.6))
        for start, end, y in ways:
            strokes(painter, [(start, y), (end, y)])
            if start == at:
                strokes(painter, [(end - 3.5, y - 3.5), (end, y), (end - 3.5, y + 3.5)])
        painter.setPen(pen(ink, 4))
        painter.drawLine(QPointF(at, -16), QPointF(at, 16))


class ForkEntry(_Bar):
    hint = "Replaces a customer by tasks, which go down all its links at once"
    menu_name, key = "&Fork", "9"
    dialog = ForkDialog
    table_title = "Forks"
    meanings = {
        "mean_number": "Customers who have been forked and have not yet gone on, on average over time",
        "throughput": "Customers forked, per time unit",
        "call_congestion": "Share of customers refused, as their tasks did not fit",
    }

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        self.paint_bar(painter, ink, -4, [(-15, -4, 0), *((-4, 14, y) for y in (-12, 0, 12))])

    def reading(self, result: ElementResult) -> Reading | None:
        if refused := result.figures.get("call_congestion"):
            return loss_reading("refused", refused)
        return plain_reading("mean", result.figures.get("mean_number"))


class JoinEntry(_Bar):
    hint = "Keeps the tasks of a fork's customer until all have come, or enough of them"
    menu_name, key = "&Join", "0"
    dialog = JoinDialog
    table_title = "Joins"
    meanings = {
        "throughput": "Customers who go on, per time unit",
        "mean_span": "Mean time from the fork until a customer goes on",
        "mean_waiting": "Tasks that wait for their siblings, on average over time",
    }

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        self.paint_bar(painter, ink, 1, [(1, 14, 0), *((-15, 1, y) for y in (-12, 0, 12))])

    def reading(self, result: ElementResult) -> Reading | None:
        return plain_reading("span", result.figures.get("mean_span"))
