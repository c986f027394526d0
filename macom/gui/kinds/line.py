"""A line in the editor."""

from dataclasses import replace
from typing import Any

from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QCheckBox

from macom.gui.dialogs.fields.form import DialogForm, Options
from macom.gui.dialogs.routing import RoutingEditor
from macom.gui.dialogs.times.patience_editor import PatienceEditor
from macom.gui.dialogs.waiting_dialog import ClassPage, WaitingDialog
from macom.gui.kinds.conex import RULES
from macom.gui.kinds.kind import EditorKind, Symbol, strokes, waiting_places
from macom.gui.kinds.reading import Reading, plain_reading
from macom.measures.results import ElementResult
from macom.modelworld.elements import ClassPatience, Line
from macom.modelworld.expressions.wording import Parameters, number_in

_DISCIPLINES: Options = {
    "fcfs": ("First come, first served", "The customer who came first is tried first."),
    "lcfs": ("Last come, first served", "The customer who came last is tried first."),
    "priority": ("Priority by class", "The class with the larger priority is tried first."),
    "random": ("Random order", "Each customer who can go is as likely to."),
}
_RULES: Options = {
    rule: (RULES[rule][0], meaning)
    for rule, meaning in {
        "overflow": "A customer takes the first link from the top that would take it.",
        "random": "A customer draws one of the links that would take it, by weight.",
        "shortest": "A customer goes to the emptiest station or line that would take it; ties go by weight.",
        "round_robin": "The links take turns. One that would not take the customer is passed over.",
    }.items()
}


class LineDialog(WaitingDialog):
    def build(self) -> None:
        self._add_waiting()
        self._add_sending()
        self.add_classes(ClassPage, ClassPatience, "patience")
        self.present(92 if self.draft.model().classes else 72, 27, "capacity")

    def fields(self) -> dict[str, Any]:
        return {
            "capacity": self._capacity.value(),
            "discipline": self._discipline.value(),
            "overtaking": self._overtaking.isChecked(),
            "patience": self._patience.value(),
            "initial": self.initial(),
            "rule": self._rule.value(),
            "rank": self._rank.value(),
            "classes": self.classes(),
        }

    def _add_waiting(self) -> None:
        line, page = self.element, DialogForm(self.draft)
        tip = "The waiting places. A customer who goes on at once needs none."
        self._capacity = page.expression(
            "capacity", "Capacity", line.capacity, tip, default="inf", blank="unlimited"
        )
        tip = "Which waiting customer is tried first."
        self._discipline = page.choice("discipline", "Discipline", _DISCIPLINES, line.discipline, tip)
        self._overtaking = QCheckBox("Others may go while the first cannot")
        self._overtaking.setChecked(line.overtaking)
        self._overtaking.toggled.connect(self.draft.touch)
        tip = "Without it, a customer whom no link would take holds up all behind. Random order has no first."
        page.add("overtaking", "Overtaking", self._overtaking, tip)
        self._patience = PatienceEditor(self.draft, "patience", line.patience, "nobody gives up")
        page.wide(self._patience)
        self.add_initial(page)
        page.finish()
        self.add_page("Waiting", page, "Places, order, impatience and customers at the start")

    def _add_sending(self) -> None:
        line, page = self.element, DialogForm(self.draft)
        tip = "How a customer chooses among the links that would take it. Until one would, it waits."
        self._rule = page.choice("rule", "Rule", _RULES, line.rule, tip, explained=True)
        tip = "Of two lines that could send, the one with the larger rank goes first. Equal ones are drawn."
        self._rank = page.expression("rank", "Rank", line.rank, tip, default=0)
        self.routing = routing = RoutingEditor(self.draft, self.name, self._rule)
        page.wide(routing, stretch=1)
        self.add_page(
            "Routing",
            page,
            "The rule, the order of the links, and the rank among lines",
            lambda: routing.in_use() or (self._rule.value(), self._rank.value()) != ("overflow", 0),
        )


class LineEntry(EditorKind):
    hint = "A waiting room with no servers: customers stay until one of its links would take them"
    menu_name, key = "L&ine", "8"
    light, dark = "#12889e", "#4cc0d6"
    dialog = LineDialog
    corner_radius, mark_inset = 7, 2
    table_title, side_by_side = "Lines", True
    meanings = {
        "mean_number": "Customers in the line, on average over time",
        "mean_waiting": "The same, as all who are in a line wait",
        "throughput": "Customers who go on, per time unit",
        "time_congestion": "Share of time in which the line would admit no customer",
        "call_congestion": "Share of offers that the line refuses",
        "p_wait": "Share of admitted customers who cannot go on at once",
        "p_abandon": "Share of admitted customers who give up",
        "mean_wait": "Mean time that an admitted customer waits",
        "mean_sojourn": "The same, as the wait is the whole stay",
        "mean_return": "In a closed network, the mean time from leaving until coming back",
    }

    def symbol(self, line: Line, parameters: Parameters) -> Symbol:
        places = number_in(line.capacity, parameters)
        return Symbol("line", places=4 if places is None else max(places, 0))

    def paint(self, painter: QPainter, symbol: Symbol, ink: QColor, paper: QColor) -> None:
        strokes(painter, [(14, 0), (26, 0)], [(22, -4), (26, 0), (22, 4)])
        painter.translate(13, 0)
        waiting_places(painter, symbol, 11, ink, paper)
        painter.translate(-13, 0)

    def reading(self, result: ElementResult) -> Reading | None:
        reading = plain_reading("wait", result.figures.get("mean_wait"))
        return reading and replace(reading, waiting=result.figures.get("mean_number") or 0)
