"""The fields of each kind of study."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QLineEdit,
    QPushButton,
    QWidget,
)

from macom.analysis.studies.axes import listed, values_of
from macom.gui.dialogs.fields.entry import text_of, value_of
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.panels.common_measures import CommonMeasuresButton, write_into
from macom.gui.studies.fields import Fields, Form, lay_out_row
from macom.gui.studies.proposals import axis_around, further_axis, next_to_vary, sizing_of
from macom.modelworld.editing.common_measures import CommonMeasure
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import Axis, SensitivityStudy, SizingStudy, Study, SweepStudy


class AxisRow(Fields):
    """A parameter, the spacing of its values, and their range or list."""

    def __init__(self, model: Model, axis: Axis) -> None:
        super().__init__(model)
        self.parameter = self.parameter_choice(axis.parameter)
        self.spacing = self.choice(
            "Spacing", ["Linear", "Logarithmic", "List"], 2 if axis.values else axis.log
        )
        self.start, self.stop, self.count = (self.field(name, "") for name in ("From", "To", "Points"))
        self.count.setMaximumWidth(64)
        self.values = QLineEdit(placeholderText="1, 2, 5")
        self.values.setAccessibleName("Values")
        self.values.textChanged.connect(self.edited)
        self.remove = self.remove_button()
        ends: list[QWidget | str] = ["from", self.start, "to", self.stop, self.count, "points"]
        self._shown = lay_out_row(self, self.parameter, self.spacing, *ends, self.values, self.remove)[2:-2]
        self._fill(axis)
        self.parameter.currentIndexChanged.connect(self._propose)
        self.spacing.currentIndexChanged.connect(self._show_spacing)
        self._show_spacing()

    def _fill(self, axis: Axis) -> None:
        ranged = axis_around(self.model, axis.parameter) if axis.values else axis
        count = ranged.count
        if count is None:
            try:
                count = len(values_of(self.model, ranged))
            except ModelError:
                count = 11
        for field, value in ((self.start, ranged.start), (self.stop, ranged.stop), (self.count, count)):
            field.set_value("" if value is None else value)
        self.values.setText(
            ", ".join(map(text_of, axis.values or further_axis(self.model, axis.parameter).values))
        )

    def _propose(self) -> None:
        self._fill(axis_around(self.model, self.parameter.currentData()))

    def _show_spacing(self) -> None:
        is_list = self.spacing.currentIndex() == 2
        for widget in self._shown:
            widget.setHidden(is_list)
        self.values.setHidden(not is_list)

    def axis(self) -> Axis:
        name, text, count = self.parameter.currentData(), self.values.text(), self.count.number()
        if self.spacing.currentIndex() == 2:
            # Who writes decimal commas parts the values with semicolons.
            parts = filter(str.strip, text.split(";")) if ";" in text else listed(text)
            return Axis(parameter=name, values=[value_of(part) for part in parts])
        if count is None or not count.is_integer():
            raise ModelError(f"The number of points for '{name}' is not a whole number. Enter one.")
        log = self.spacing.currentIndex() == 1
        return Axis(
            parameter=name, start=self.start.value(), stop=self.stop.value(), count=int(count), log=log
        )


class MeasureRow(Fields):
    def __init__(self, model: Model, text: str) -> None:
        super().__init__(model)
        self.expression, self.remove = self.field("Measure", text, "measure"), self.remove_button()
        lay_out_row(self, self.expression, self.remove)


class SweepForm(Form):
    def __init__(self, model: Model, study: SweepStudy) -> None:
        super().__init__(model, study)
        self.axes: list[AxisRow] = []
        self.measures: list[MeasureRow] = []
        self.add_axis_button = QPushButton("Add &Parameter", autoDefault=False)
        self.add_measure_button = QPushButton("Add &Measure", autoDefault=False)
        self.common_button = CommonMeasuresButton("Add &Common Measure", lambda: model)
        self.common_button.chosen.connect(self._add_common)
        self._usual = MessageLabel("The model's measures, and the figures of every element, are reported.")
        self._buttons = QWidget()
        lay_out_row(self._buttons, self.add_axis_button, self.add_measure_button, self.common_button)
        self.rows.addRow("", self._usual)
        self.rows.addRow("", self._buttons)
        self._buttons.setMaximumWidth(self._buttons.sizeHint().width())
        for axis in study.vary:
            self._add(AxisRow(model, axis))
        for text in study.measures:
            self._add(MeasureRow(model, text))
        self.add_axis_button.clicked.connect(self._add_axis)
        self.add_measure_button.clicked.connect(self._add_measure)

    def _unused(self) -> list[str]:
        used = [row.parameter.currentData() for row in self.axes]
        return [name for name in self.variables if name not in used]

    def _add_axis(self) -> None:
        parameter = next_to_vary(self.model, True, [row.parameter.currentData() for row in self.axes])
        self._add(AxisRow(self.model, further_axis(self.model, parameter or self._unused()[0])))
        self.axes[-1].parameter.setFocus()

    def _add_measure(self) -> None:
        self._add(MeasureRow(self.model, ""))
        self.measures[-1].expression.setFocus()

    def _add_common(self, measure: CommonMeasure) -> None:
        self._add_measure()
        write_into(self.measures[-1].expression, measure)

    def _add(self, row: AxisRow | MeasureRow) -> None:
        if isinstance(row, AxisRow):
            self.axes.append(row)
            self.rows.insertRow(len(self.axes), "Vary", row)
        else:
            self.measures.append(row)
            self.rows.insertRow(len(self.axes) + len(self.measures), "Report", row)
        row.edited.connect(self.edited)
        row.remove.clicked.connect(lambda: self._remove(row), Qt.ConnectionType.QueuedConnection)
        self._rows_changed()

    def _remove(self, row: AxisRow | MeasureRow) -> None:
        self.axes = [each for each in self.axes if each is not row]
        self.measures = [each for each in self.measures if each is not row]
        self.rows.removeRow(row)
        self._rows_changed()

    def _rows_changed(self) -> None:
        self.add_axis_button.setEnabled(len(self.axes) < len(self.variables))
        self.rows.setRowVisible(self._usual, not self.measures)
        order: list[QWidget] = [self.title]
        for row in self.axes:
            row.remove.setEnabled(len(self.axes) > 1)
            order += [row.parameter, row.spacing, row.start, row.stop, row.count, row.values, row.remove]
        order += [widget for each in self.measures for widget in (each.expression, each.remove)]
        for before, after in zip(order, [*order[1:], self.add_axis_button], strict=True):
            QWidget.setTabOrder(before, after)
        self.edited.emit()

    def study(self) -> Study:
        measures = [str(row.expression.value()) for row in self.measures if row.expression.text().strip()]
        return changed(super().study(), vary=[row.axis() for row in self.axes], measures=measures)


class SizingForm(Form):
    def __init__(self, model: Model, study: SizingStudy) -> None:
        super().__init__(model, study)
        self.direction = self.choice("Direction", ["the smallest", "the largest"], study.largest)
        self.parameter = self.parameter_choice(
            study.parameter, list(model.schedule.values) if model.schedule else ()
        )
        self.low, self.high = self.field("From", ""), self.field("To", "")
        self.whole = QCheckBox("&Whole numbers")
        self.whole.toggled.connect(self.edited)
        self.goal = self.field("Goal", study.goal, "measure")
        what, where = QWidget(), QWidget()
        lay_out_row(what, self.direction, self.parameter)
        lay_out_row(where, self.low, "to", self.high, self.whole)
        self.rows.addRow("Find", what)
        self.rows.addRow("From", where)
        self.rows.addRow("&Goal", self.with_common(self.goal, as_goal=True))
        self.rows.addRow(
            "", MessageLabel("Such as: calls.call_congestion <= 0.01 and wait_cdf(agents, 20) >= 0.8")
        )
        self._fill(study)
        self.parameter.currentIndexChanged.connect(self._propose)

    def _fill(self, study: SizingStudy) -> None:
        self.low.set_value(study.low)
        self.high.set_value(study.high)
        self.direction.setCurrentIndex(study.largest)
        self.whole.setChecked(self._written_whole() if study.whole is None else study.whole)

    def _written_whole(self) -> bool:
        return isinstance(self.low.value(), int) and isinstance(self.high.value(), int)

    def _propose(self) -> None:
        self._fill(sizing_of(self.model, self.parameter.currentData(), ""))

    def study(self) -> Study:
        whole = self.whole.isChecked()
        return changed(
            super().study(),
            parameter=self.parameter.currentData(),
            low=self.low.value(),
            high=self.high.value(),
            goal=str(self.goal.value()),
            largest=bool(self.direction.currentIndex()),
            whole=None if whole == self._written_whole() else whole,
        )


class SensitivityForm(Form):
    def __init__(self, model: Model, study: SensitivityStudy) -> None:
        super().__init__(model, study)
        self.measure = self.field("Measure", study.measure, "measure")
        self.rows.addRow("&Measure", self.with_common(self.measure))
        self.rows.addRow(
            "", MessageLabel("Ranks the real-valued parameters by how much 1% of each changes it.")
        )

    def study(self) -> Study:
        return changed(super().study(), measure=str(self.measure.value()))
