"""The dialog of a station."""

import math
from typing import Any

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QSizePolicy, QWidget

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.form import CountsForm, DialogForm, Options, draft_field
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip
from macom.gui.dialogs.times.distribution_editor import DistributionEditor
from macom.gui.dialogs.times.patience_editor import PatienceEditor
from macom.gui.dialogs.waiting_dialog import ClassPage, WaitingDialog
from macom.modelworld.base import Value
from macom.modelworld.editing.teams import is_team, with_gates
from macom.modelworld.elements import Bulk, ClassService
from macom.modelworld.model import Model

DISCIPLINES: Options = {
    "fcfs": ("First come, first served", "Waiting customers are served in the order of their arrival."),
    "lcfs": ("Last come, first served", "A free server takes the latest arrival. No service is interrupted."),
    "lcfs_preemptive": (
        "Last come, interrupting",
        "An arrival interrupts the earliest in service, who later resumes where it stopped.",
    ),
    "random": ("Random order", "A free server takes any waiting customer, with equal chances."),
    "priority": (
        "Priority by class",
        "The class with the larger priority goes first. No service is interrupted.",
    ),
    "preemptive": (
        "Preemptive priority",
        "An arrival interrupts a service of lower priority, which later resumes where it stopped.",
    ),
    "ps": ("Processor sharing", "Nobody waits: each of n customers runs at min(1, servers/n)."),
}
BLOCKING: Options = {
    "lose": ("It is lost", "It leaves the network, and counts as lost."),
    "repeat": ("It repeats its service", "It stays on its server, and is served again from the start."),
    "stall": ("Its service stalls", "The service cannot end while the customer would be refused."),
    "hold": ("It holds its server", "It keeps its server until there is room, longest blocked first."),
}
_HOLDS = "The units of '{}' that each customer takes for its whole stay."


def _is_count(number: float) -> bool:
    return number == math.inf or (number >= 0 and abs(number - round(number)) < 1e-9)


def _pools(draft: ModelDraft) -> list[str]:
    return [name for name, element in draft.model().elements.items() if element.kind == "pool"]


class ServicePage(ClassPage):
    def complete(self, own: ClassService) -> None:
        draft = self.draft
        self._own_holds = QCheckBox("Holds other units than the station's")
        self._own_holds.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self._own_holds.setChecked(own.holds is not None)
        self._holds = CountsForm(draft, self.prefix + "holds", _pools(draft), own.holds or {}, _HOLDS)
        self._service = DistributionEditor(
            draft, self.prefix + "service", own.service, "Service time", "As for the station"
        )
        pools = DialogForm(draft, self.prefix)
        pools.add("own_holds", "Pools", self._own_holds, "These replace all that is set on the Pools tab.")
        pools.wide(self._holds)
        self.wide(pools)
        self.wide(self._service, stretch=1)
        pools.setHidden(not _pools(draft) and own.holds is None)
        self._holds.setHidden(own.holds is None)
        self._own_holds.toggled.connect(self._holds.setVisible)
        self._own_holds.toggled.connect(draft.touch)

    def fields(self) -> dict[str, Any]:
        holds = self._holds.value() if self._own_holds.isChecked() else None
        return {"service": self._service.value(), **super().fields(), "holds": holds}


class StationDialog(WaitingDialog):
    def build(self) -> None:
        self._was_team = self._is_team = is_team(self.draft.model(), self.name)
        self._add_service()
        self._add_behaviour()
        self._add_pools()
        self.add_classes(ServicePage, ClassService, "service, patience and pools")
        self.add_routing()
        self.present(80 if self.draft.model().classes else 68, 31, "servers")

    def fields(self) -> dict[str, Any]:
        return {
            "service": self._service.value(),
            "servers": self._servers.value(),
            "capacity": self._capacity.value(),
            "discipline": self._discipline.value(),
            "speed": self._speed.value(),
            "blocked_servers": self._blocked.optional_value(),
            "patience": self._patience.value(),
            "holds": self._holds.value(),
            "blocking": self._blocking.value(),
            "initial": self.initial(),
            "classes": self.classes(),
            "bulk": self._bulk(),
        }

    def compose(self, model: Model) -> Model:
        if self._was_team and (servers := self._servers.value()) != self.element.servers:
            gated = self._is_team and self._servers.number() is None
            model = with_gates(model, self.name, self.element.servers, servers if gated else None)
        return super().compose(model)

    def add_parameter(self, name: str, value: Value) -> None:
        super().add_parameter(name, value)
        if self._servers.value() != self.element.servers:
            self._follow_servers()

    def _follow_servers(self) -> None:
        """A team's capacity follows its servers, until another is typed."""
        if self._is_team:
            self._capacity.set_value("inf" if self._servers.number() is None else self._servers.value())

    def _leave_team(self) -> None:
        self._is_team = False
        self._count_places()

    def _add_service(self) -> None:
        station, page = self.element, DialogForm(self.draft)
        tip = (
            "The number of identical servers. Enter inf for a server for every customer. It may read the "
            "state, as in 4 if shift[day] else 1."
        )
        self._servers = page.expression("servers", "Servers", station.servers, tip, "state", default=1)
        tip = "The customers held at once, those in service included. With as many as servers, nobody waits."
        self._capacity = page.expression(
            "capacity", "Capacity", station.capacity, tip, default="inf", blank="unlimited"
        )
        self._servers.textChanged.connect(self._follow_servers)
        self._capacity.textEdited.connect(self._leave_team)
        self._places = MessageLabel()
        page.under(self._places)
        tip = "Which waiting customer is served next."
        self._discipline = page.choice("discipline", "Discipline", DISCIPLINES, station.discipline, tip)
        self._add_bulk(page)
        by_class = self.draft.model().classes or station.service is None
        self._service = DistributionEditor(
            self.draft,
            "service",
            station.service,
            "Service time",
            "None, or set by class" if by_class else "",
        )
        page.wide(self._service, stretch=1)
        self.add_page("Service", page, "Servers, waiting places and the service time")
        self.draft.changed.connect(self._count_places)
        self._count_places()

    def _add_bulk(self, page: DialogForm) -> None:
        given, row = self.element.bulk, QWidget()
        self._least = draft_field(self.draft, "least", given.least if given else 1, default=1, blank="1")
        self._most = draft_field(self.draft, "most", given and given.most, default=None, blank="the same")
        line = QHBoxLayout(row)
        line.setContentsMargins(0, 0, 0, 0)
        for widget in (self._least, TextLabel("to"), self._most):
            line.addWidget(widget)
        page.add(
            "bulk",
            "Served together",
            row,
            "Bulk service: the customers who share a server, and finish together.",
        )
        for key, field, tip in (
            ("least", self._least, "A free server starts once so many customers are waiting."),
            ("most", self._most, "A server takes up to so many customers at once. Enter inf for all."),
        ):
            field.setToolTip(plain_tip(tip))
            field.setAccessibleName(f"Served together, at {key}")
            page.register(f"bulk.{key}", field, self.draft.slots["bulk"].message)
        page.register("bulk", *self.draft.slots["bulk.most"])

    def _bulk(self) -> Bulk | None:
        least, most = self._least.value(), self._most.optional_value()
        if most is None and least == 1:
            return None
        return Bulk.model_construct(least=least, most=least if most is None else most)

    def _count_places(self) -> None:
        servers, capacity = self._servers.number(), self._capacity.number()
        if self._is_team:
            text = "Customers wait in the line until a server is free."
        elif (
            servers is None
            or capacity is None
            or self._bulk()
            or not all(map(_is_count, (servers, capacity)))
        ):
            text = "The capacity includes those in service."
        elif self._discipline.value() == "ps":
            text = "All customers share the servers, so nobody waits."
        elif servers >= capacity:
            text = "Nobody waits" + (
                "." if capacity == math.inf else ": a customer who finds it full is refused."
            )
        else:
            places = "Unlimited" if capacity == math.inf else f"{capacity - servers:.10g}"
            text = f"{places} waiting place{'s' * (places != '1')}, beside {servers:.10g} in service."
        self._places.say(text, "note")

    def _add_behaviour(self) -> None:
        station, page = self.element, DialogForm(self.draft)
        self._patience = PatienceEditor(self.draft, "patience", station.patience, "nobody gives up")
        page.wide(self._patience)
        tip = "Multiplies the service rates. It may read the state: a station's name is the number in it."
        self._speed = page.expression("speed", "Speed", station.speed, tip, "state", default=1)
        page.heading("When the next element refuses a served customer")
        tip = "What happens to a served customer whom no link or target takes."
        self._blocking = page.choice("blocking", "Blocking", BLOCKING, station.blocking, tip, explained=True)
        tip = (
            "So many servers start no service, and do not count as busy. Name a line that the station feeds, "
            "and each server stays blocked while its last customer waits there."
        )
        self._blocked = page.expression(
            "blocked_servers",
            "Blocked servers",
            station.blocked_servers,
            tip,
            "state",
            default=None,
            blank="none",
        )
        self.add_initial(page)
        page.finish()
        self.add_page(
            "Behaviour", page, "Impatience, speed, blocking and closed networks", self._behaves_otherwise
        )

    def _behaves_otherwise(self) -> bool:
        values = (
            self._patience.value(),
            self._speed.value(),
            self._blocking.value(),
            self._blocked.optional_value(),
            self.initial() or 0,
        )
        return values != (None, 1, "lose", None, 0)

    def _add_pools(self) -> None:
        page, pools = DialogForm(self.draft), _pools(self.draft)
        note = "A customer is admitted only if these units are free, and holds them throughout."
        missing = "The model has no pool. Add one on the canvas for trunks or places that stations share."
        page.wide(MessageLabel(note if pools else missing))
        self._holds = CountsForm(self.draft, "holds", pools, self.element.holds, _HOLDS)
        page.wide(self._holds)
        page.finish()
        self.add_page(
            "Pools", page, "The units of pools that each customer holds", lambda: bool(self._holds.value())
        )
