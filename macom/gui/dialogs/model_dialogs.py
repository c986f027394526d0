"""The dialogs for the model as a whole: its title and description, and how it is solved."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialogButtonBox, QLineEdit, QPlainTextEdit, QWidget

from macom.analysis.settings import ALL_METHODS, SIMULATION
from macom.gui.dialogs.dialog import ModelDialog
from macom.gui.dialogs.fields.expression_field import ExpressionField
from macom.gui.document import Document
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.expressions.evaluation import count, evaluate
from macom.modelworld.model import MAX_UNIT_LENGTH, Model, SolverSettings
from macom.modelworld.network.processes import within
from macom.modelworld.problems import FieldError, Problem
from macom.solver.registry import REGISTRY, UNBOUNDED_METHODS

_NO_NAMES = Model()


def _between(limit: int) -> Any:
    def rule(value: Value, parameters: Mapping[str, float]) -> float:
        if not 0 < (number := evaluate(value, parameters)) < limit:
            raise FieldError(f"It is {number:g}. Enter a number above 0 and below {limit}.")
        return number

    return rule


def _limit(value: Value, parameters: Mapping[str, float]) -> int:
    return value if isinstance(value, int) and value > 0 else count(value, parameters, 1, 10**15)


def _level(value: Value, parameters: Mapping[str, float]) -> float:
    if not 0.5 <= (number := evaluate(value, parameters)) < 1:
        raise FieldError(f"It is {number:g}. Enter a level from 0.5 to below 1, such as 0.95.")
    return number


def _seed(value: Value, parameters: Mapping[str, float]) -> int:
    return value if isinstance(value, int) and value >= 0 else count(value, parameters, 0, 10**15)


def _seconds(value: Value, parameters: Mapping[str, float]) -> float:
    if not 0 < (number := evaluate(value, parameters)) < math.inf:
        raise FieldError(f"It is {number:g}. Enter a time above 0.")
    return number


# The title, the tooltip, what an empty field means, and the rule that gives the stored number.
_SETTINGS = {
    "tolerance": ("Tolerance", "The relative error aimed at in each reported figure.", "", _between(1)),
    "omega": (
        "Relaxation ω",
        "For methods that relax their steps: below 1 damps them, above 1 speeds them up.",
        "found by the method",
        _between(2),
    ),
    "max_iterations": (
        "Most iterations",
        "An iteration that needs more is given up.",
        "the method's own limit",
        _limit,
    ),
    "max_states": (
        "Most states",
        "A larger model is refused before it is solved.",
        "as many as memory holds",
        _limit,
    ),
    "precision": (
        "Precision",
        "The relative half-width to reach in the measures, or else in the mean numbers and throughputs.",
        "",
        _between(1),
    ),
    "confidence": ("Confidence", "The chance that an interval holds the true value.", "", _level),
    "seed": ("Seed", "The same seed gives the same figures, unless the time runs out.", "", _seed),
    "max_seconds": ("Most seconds", "A simulation stops then, with the precision that it has.", "", _seconds),
}


class SolverDialog(ModelDialog):
    """Edits `Model.solver`. A file holds these as plain numbers, so OK waits until they are."""

    def __init__(self, document: Document, parent: QWidget | None) -> None:
        super().__init__(document, "solver settings", "", parent)
        given, usual = document.model.solver, SolverSettings()
        summaries = {name: method.summary for name, method in REGISTRY.items()} | UNBOUNDED_METHODS
        summaries[SIMULATION] = "Estimates with confidence intervals, even where there is an exact answer"
        methods = {name: (name, f"{summary}.") for name, summary in summaries.items()}
        tip = "How the stationary distribution is found. Leave it at auto unless you are comparing methods."
        self._method = self.head.choice("method", "Method", methods, given.method, tip, explained=True)
        self._fields: dict[str, ExpressionField] = {}
        self._or_simulate = QCheckBox("Simulate a model that is too large to solve")
        self._or_simulate.setChecked(given.or_simulate)
        self._or_simulate.toggled.connect(self.draft.touch)
        for key, (title, tip, blank, rule) in _SETTINGS.items():
            if key == "precision":
                self.head.heading("Simulation")
                hint = "Otherwise it is refused. What has no chain and no formula is always simulated."
                self.head.add("or_simulate", "If too large", self._or_simulate, hint)
            field = ExpressionField(
                lambda: _NO_NAMES, value=getattr(given, key), default=getattr(usual, key), rule=rule
            )
            field.setPlaceholderText(blank)
            field.textChanged.connect(self.draft.touch)
            self.head.add(key, title, field, tip)
            self._fields[key] = field
        self.head.finish()
        self.defaults_button = self.buttons.addButton(QDialogButtonBox.StandardButton.RestoreDefaults)
        self.defaults_button.clicked.connect(self._restore_defaults)
        self._method.currentIndexChanged.connect(self._offer_omega)
        self._offer_omega()
        self.present(66, 27, "method")

    def _relaxes(self) -> bool:
        method = REGISTRY.get(self._method.value())
        return method is not None and method.takes_omega

    def _offer_omega(self) -> None:
        omega = self._fields["omega"]
        omega.setEnabled(self._relaxes() or bool(omega.text()))
        omega.setPlaceholderText(_SETTINGS["omega"][2] if self._relaxes() else "not used by this method")

    def _restore_defaults(self) -> None:
        for key, field in self._fields.items():
            field.set_value(getattr(SolverSettings(), key))
        self._method.set_value(SolverSettings().method)
        self._or_simulate.setChecked(SolverSettings().or_simulate)
        self._offer_omega()
        self.review()

    def subject(self, model: Model) -> object:
        return model.solver

    def compose(self, model: Model) -> Model:
        numbers: dict[str, Any] = {"or_simulate": self._or_simulate.isChecked()}
        for key, field in self._fields.items():
            with within(key):
                value = field.optional_value()
                numbers[key] = None if value is None else _SETTINGS[key][3](value, {})
        return changed(model, solver=changed(model.solver, method=self._method.value(), **numbers))

    def problems(self, model: Model) -> Iterator[tuple[str, Problem]]:
        if model.solver.method not in ALL_METHODS:
            yield "method", Problem("There is no such method. Choose another.")
        elif model.solver.omega is not None and not self._relaxes() and model.solver.method != "auto":
            yield "omega", Problem("This method has no relaxation. Empty the field.", severity="warning")


class PropertiesDialog(ModelDialog):
    """Edits the title, the unit of time and the description."""

    def __init__(self, document: Document, parent: QWidget | None) -> None:
        super().__init__(document, "model properties", "", parent)
        self._title = QLineEdit(document.model.title)
        self._unit = QLineEdit(document.model.time_unit, placeholderText="such as s, min or h")
        self._unit.setMaxLength(MAX_UNIT_LENGTH)
        self._description = QPlainTextEdit(document.model.description, tabChangesFocus=True)
        self._first = self._texts()
        self.head.grid.setColumnMinimumWidth(0, 0)
        self.head.add("title", "Title", self._title, "It heads the model's results and plots.")
        tip = "What a time of 1 means in this model. Axes and tables show it; it converts nothing."
        self.head.add("time_unit", "Unit of time", self._unit, tip)
        tip = "What the model is about, and its source. It is saved in the file."
        self.head.add("description", "Description", self._description, tip)
        self.head.grid.setAlignment(self.head.labels["description"], Qt.AlignmentFlag.AlignTop)
        self.present(70, 19, "title")

    def _texts(self) -> dict[str, str]:
        texts = {"title": self._title.text(), "description": self._description.toPlainText()}
        return texts | {"time_unit": self._unit.text().strip()}

    def compose(self, model: Model) -> Model:
        return changed(
            model, **{key: text for key, text in self._texts().items() if text != self._first[key]}
        )
