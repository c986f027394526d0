"""The fields of an optimisation."""

from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QPushButton, QWidget

from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.panels.common_measures import CommonMeasuresButton
from macom.gui.studies.fields import Fields, Form, lay_out_row
from macom.gui.studies.proposals import next_to_vary, range_of
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import OptimisationStudy, Range, Study


class RangeRow(Fields):
    def __init__(self, model: Model, given: Range) -> None:
        super().__init__(model)
        self.parameter = self.parameter_choice(given.parameter)
        self.low, self.high = self.field("From", ""), self.field("To", "")
        self.whole, self.remove = QCheckBox("Whole numbers"), self.remove_button()
        self.whole.toggled.connect(self.edited)
        lay_out_row(self, self.parameter, "from", self.low, "to", self.high, self.whole, self.remove)
        self._fill(given)
        self.parameter.currentIndexChanged.connect(self._propose)

    def _fill(self, given: Range) -> None:
        self.low.set_value(given.low)
        self.high.set_value(given.high)
        self.whole.setChecked(self._written_whole() if given.whole is None else given.whole)

    def _propose(self) -> None:
        self._fill(range_of(self.model, self.parameter.currentData()))

    def _written_whole(self) -> bool:
        return isinstance(self.low.value(), int) and isinstance(self.high.value(), int)

    def range(self) -> Range:
        whole = self.whole.isChecked()
        return Range(
            parameter=self.parameter.currentData(),
            low=self.low.value(),
            high=self.high.value(),
            whole=None if whole == self._written_whole() else whole,
        )


class OptimisationForm(Form):
    def __init__(self, model: Model, study: OptimisationStudy) -> None:
        super().__init__(model, study)
        self.ranges: list[RangeRow] = []
        self.direction = self.choice("Direction", ["the least", "the greatest"], study.maximise)
        self.objective = self.field("Objective", study.objective, "measure")
        self.goal = self.field("Goal", study.goal or None, "measure", optional=True)
        self.goal.setPlaceholderText("none")
        self.max_points = self.field("Most points", study.max_points, optional=True)
        self.max_points.setPlaceholderText("auto")
        self.max_points.setMaximumWidth(90)
        self.add_button = QPushButton("Add &Parameter", autoDefault=False)
        self.add_button.setMaximumWidth(self.add_button.sizeHint().width())
        self.add_button.clicked.connect(self._add_unused)
        self.rows.addRow("Find", self.with_common(self.objective, self.direction))
        self.rows.addRow("", MessageLabel("Such as: 20 * staff + 50 * agents.mean_waiting"))
        self.rows.addRow("", self.add_button)
        self.rows.addRow("&Goal", self.with_common(self.goal, as_goal=True))
        self.rows.addRow("&Most points", self.max_points)
        for given in study.vary:
            self._add(given)
        self._rows_changed()

    def _add_unused(self) -> None:
        used = [row.parameter.currentData() for row in self.ranges]
        self._add(range_of(self.model, next_to_vary(self.model, True, used)))
        self._rows_changed()
        self.ranges[-1].parameter.setFocus()

    def _add(self, given: Range) -> None:
        self.ranges.append(row := RangeRow(self.model, given))
        self.rows.insertRow(self.rows.rowCount() - 3, "Vary", row)
        row.edited.connect(self.edited)
        row.remove.clicked.connect(lambda: self._remove(row), Qt.ConnectionType.QueuedConnection)

    def _remove(self, row: RangeRow) -> None:
        self.ranges.remove(row)
        self.rows.removeRow(row)
        self._rows_changed()

    def _rows_changed(self) -> None:
        self.add_button.setEnabled(len(self.ranges) < len(self.variables))
        first, second = self.findChildren(CommonMeasuresButton)
        order: list[QWidget] = [self.title, self.direction, self.objective, first]
        for row in self.ranges:
            row.remove.setEnabled(len(self.ranges) > 1)
            order += [row.parameter, row.low, row.high, row.whole, row.remove]
        for before, after in pairwise([*order, self.add_button, self.goal, second, self.max_points]):
            QWidget.setTabOrder(before, after)
        self.edited.emit()

    def study(self) -> Study:
        most = self.max_points.number() if self.max_points.text().strip() else 0.0
        if most is None or not most.is_integer():
            raise ModelError("The most points to solve are not a whole number. Enter one, or nothing.")
        return changed(
            super().study(),
            objective=str(self.objective.value()),
            maximise=bool(self.direction.currentIndex()),
            vary=[row.range() for row in self.ranges],
            goal=str(self.goal.value()),
            max_points=int(most) if self.max_points.text().strip() else None,
        )
