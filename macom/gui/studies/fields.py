"""What the forms of all studies are made of."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QWidget,
)

from macom.gui.actions import make_action
from macom.gui.dialogs.fields.completion import Scope
from macom.gui.dialogs.fields.expression_field import ExpressionField
from macom.gui.dialogs.fields.labels import shortened
from macom.gui.panels.common_measures import CommonMeasuresButton, write_into
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.number_fields import number_fields
from macom.modelworld.model import Model
from macom.modelworld.studies import Study


def lay_out_row(owner: QWidget, *parts: QWidget | str) -> list[QWidget]:
    layout = QHBoxLayout(owner)
    layout.setContentsMargins(0, 0, 0, 0)
    widgets = [QLabel(part) if isinstance(part, str) else part for part in parts]
    for widget in widgets:
        layout.addWidget(widget, isinstance(widget, QLineEdit))
    return widgets


class Fields(QWidget):
    """Fields that say when any of them is edited. They may name any number of the model as a parameter."""

    edited = Signal()

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model
        self.variables = model.parameters | {name: own.value for name, own in number_fields(model).items()}
        self._named = model

    def _with_all_names(self) -> Model:
        parameters = self.variables | getattr(self.window(), "new_parameters", {})
        if parameters != self._named.parameters:
            self._named = changed(self.model, parameters=parameters)
        return self._named

    def field(
        self, name: str, value: Value | None, scope: Scope = "number", optional: bool = False
    ) -> ExpressionField:
        field = ExpressionField(self._with_all_names, scope, value, default=None if optional else "")
        field.setAccessibleName(name)
        field.textChanged.connect(self.edited)
        return field

    def choice(self, name: str, words: list[str], current: int) -> QComboBox:
        box = QComboBox()
        box.setAccessibleName(name)
        for word in words:
            box.addItem(shortened(word), word)
        box.setCurrentIndex(current)
        box.currentIndexChanged.connect(self.edited)
        return box

    def parameter_choice(self, current: str, first: Sequence[str] = ()) -> QComboBox:
        """The parameters, and under them the fields that would become one."""
        fields = number_fields(self.model)
        # A parameter that was deleted stays a choice, so that the study is not changed silently.
        names = [*first, *self.model.parameters, *[current] * (current not in (*first, *self.variables))]
        box = self.choice("Parameter", names, 0)
        if names and fields:
            box.insertSeparator(len(names))
        for name, own in fields.items():
            box.addItem(f"{shortened(own.owner)}: {shortened(own.label, 40)}", name)
        box.setCurrentIndex(box.findData(current))
        box.setMaxVisibleItems(24)
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(15)
        return box

    def with_common(self, field: ExpressionField, *before: QWidget, as_goal: bool = False) -> QWidget:
        """A row in which the menu of common measures writes into a field."""
        button = CommonMeasuresButton("Common", lambda: self.model)
        button.chosen.connect(lambda measure: write_into(field, measure, as_goal=as_goal))
        lay_out_row(row := QWidget(), *before, field, button)
        row.setFocusProxy(field)
        return row

    def remove_button(self) -> QToolButton:
        button = QToolButton(autoRaise=True)
        button.setDefaultAction(make_action(button, "Remove", None, icon="close"))
        return button


class Form(Fields):
    def __init__(self, model: Model, study: Study) -> None:
        super().__init__(model)
        self.given = study
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.title = QLineEdit(study.title)
        self.rows.addRow("&Title", self.title)

    def study(self) -> Study:
        """The study as it stands in the fields. Raises ModelError if they cannot even be saved."""
        return changed(self.given, title=self.title.text().strip())
