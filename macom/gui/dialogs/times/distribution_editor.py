"""The editor of a service time or an arrival process."""

from contextlib import suppress
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from macom.gui.dialogs.fields.draft import ModelDraft
from macom.gui.dialogs.fields.expression_field import ExpressionField, vocabulary_of
from macom.gui.dialogs.fields.form import ChoiceBox, DialogForm, Options
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.dialogs.times import shapes
from macom.gui.dialogs.times.column_picker import plain_button
from macom.gui.dialogs.times.conversions import converted, following, written_mean
from macom.gui.dialogs.times.density import DensityView
from macom.gui.dialogs.times.samples_editor import SamplesEditor
from macom.gui.dialogs.times.sheet import Sheet
from macom.gui.dialogs.times.sheet_editor import SheetEditor
from macom.modelworld.base import Part
from macom.modelworld.distributions import General, Markovian, Samples
from macom.modelworld.expressions.evaluation import positive
from macom.modelworld.network.processes import Phases, process_of
from macom.modelworld.network.times import Time, time_of
from macom.modelworld.problems import FieldError

_SERVICE_TIP = "The density of the time, with its mean, its cv (standard deviation / mean) and its phases."
_ARRIVALS_TIP = (
    "The density of the gap between two arrivals, with the mean rate and the gap's mean and cv, before speed "
    "and batches. The peakedness is for holding times of mean 1; Poisson arrivals have 1."
)


_NO_CHAIN = "The model will be simulated, unless a formula applies."
_FIT = "The fit has the same mean, and gives the model a Markov chain."
_FIT_IN_NUMBERS = "The fit will no longer follow the parameters, but for an expression that is the mean."


class DistributionEditor(DialogForm):
    """A choice of shape, that shape's fields, and the density. `none` is the title of having no shape."""

    def __init__(
        self, draft: ModelDraft, path: str, given: Any, title: str, none: str = "", tip: str = ""
    ) -> None:
        super().__init__(draft)
        self._tip = tip
        self._path, self._given, self._arrivals = path, given, path == "arrivals"
        self._shape = shapes.shape_of(given) if isinstance(given, Markovian | General) else None
        options: dict[str | None, tuple[str, str]] = {None: (none, "")} if none else {}
        for key, shape in shapes.SHAPES.items():
            if self._arrivals or key not in shapes.PROCESSES:
                renewal = self._arrivals and key not in shapes.PROCESSES
                options[key] = (f"Gaps: {shape.title}" if renewal else shape.title, shape.explanation)
        self._choice = self._add_choice(title, options)
        self._holder = QVBoxLayout()
        self.wide(self._holder)
        self.preview = DensityView()
        self.wide(self.preview, stretch=1000)
        self.note = MessageLabel()
        tip = "Turn this time into a phase-type time, which a Markov chain can hold"
        self.fit_button = plain_button("Fit Phases…", tip, self._fit_phases)
        tip = "Find the MMPP that is most likely for measured instants of arrivals"
        self.mmpp_button = plain_button("Fit to Arrival Times…", tip, self._fit_mmpp)
        line = QHBoxLayout()
        line.addWidget(self.note, 1000, Qt.AlignmentFlag.AlignVCenter)
        line.addStretch(1)
        line.addWidget(self.fit_button)
        line.addWidget(self.mmpp_button)
        self.wide(line)
        self.finish()
        self._edited: dict[str | None, shapes.Values] = {}
        self._source: object = given
        self._previewed: object = None
        self._build(dict(given) if self._shape else {"mean": given})
        self._first = self._shape, self._values()
        self._edited[self._shape] = self._values()
        self._choice.currentIndexChanged.connect(self._switch)
        draft.changed.connect(self._refresh)
        self._refresh()

    def value(self) -> Any:
        """The distribution as entered; the very one that was given, if nothing was changed."""
        if (self._shape, self._values()) == self._first:
            return self._given
        return shapes.built(self._shape, self._values()) if self._shape else self._values().get("mean")

    def first_path(self) -> str:
        """The path of the field that is most likely to be changed."""
        return f"{self._path}.{next(iter(self._fields), 'type')}"

    def _add_choice(self, title: str, options: Options) -> ChoiceBox:
        tip = (
            "How customers arrive."
            if self._arrivals
            else "The distribution of the time that a service takes."
        )
        return self.choice(self._path, title, options, self._shape, self._tip or tip)

    def _values(self) -> shapes.Values:
        if isinstance(self._page, SamplesEditor):
            return {"values": self._page.values()}
        if isinstance(self._page, SheetEditor):
            return self._page.sheet.values()
        return {key: field.optional_value() for key, field in self._fields.items()}

    def _build(self, values: shapes.Values) -> None:
        shape, prefix = shapes.SHAPES.get(self._shape or ""), f"{self._path}."
        self._fields: dict[str, ExpressionField] = {}
        self._page: DialogForm
        if shape and shape.tables:
            sheet = Sheet([b for table in shape.tables for b in table], values, shape.balanced, shape.further)
            groups = [[block.key for block in table] for table in shape.tables]
            self._page = SheetEditor(self.draft, prefix, sheet, groups, "Phases")
        elif self._shape == "samples":
            self._page = SamplesEditor(self.draft, prefix, values["values"])
        else:
            self._page = DialogForm(self.draft, prefix)
        for key, title, tip in shape.scalars if shape else ():
            # No file holds these, so the model's check cannot find fault with them.
            rule: dict[str, Any] = (
                {"rule": shapes.above_one if key == "peakedness" else positive}
                if self._shape == "overflow"
                else {}
            )
            if self._shape == "poisson" and self.draft.model().schedule:
                rule, tip = {"scope": "state"}, f"{tip} It may be a name of the schedule."
            value = "" if values[key] is None else values[key]
            self._fields[key] = self._page.expression(key, title, value, tip, **rule)
        if self._shape == "overflow":
            # The check would speak of the stored rate and times, which are not in view.
            unheard = QWidget(self._page, visible=False)
            for key in ("rate", "mean_on", "mean_off"):
                self._page.register(key, unheard, MessageLabel(parent=unheard))
        self._complete_page(values)
        self._holder.addWidget(self._page)
        self._page.show()
        self._started_with = self._values()
        self.preview.setVisible(shape is not None)

    def _complete_page(self, values: shapes.Values) -> None:
        general = self._shape in shapes.GENERAL
        self.note.say(_NO_CHAIN if general else "", "note")
        self.fit_button.setVisible(general)
        self.mmpp_button.setVisible(self._arrivals and not general)

    def _start_values(self, shape: str | None) -> shapes.Values:
        return converted(shape, self._source, self._parameters()) if shape else {}

    def _parameters(self) -> shapes.Parameters:
        return vocabulary_of(self.draft.model()).parameters

    def _switch(self, *_: object, fit: Any = None) -> None:
        old = self.value()
        # A shape that was only passed through is forgotten: the next starts from what was really entered.
        if fit or self._values() != self._started_with:
            self._edited[self._shape] = self._values()
        if self._shape in self._edited and old is not None:
            self._source = old
        self._page.discard()
        self._shape = self._choice.value()
        if fit:
            self._edited[self._shape] = dict(fit)
        self._build(self._edited.get(self._shape) or self._start_values(self._shape))
        previous: QWidget = self._choice
        for widget in (*self._page.findChildren(QWidget), self.fit_button, self.mmpp_button):
            takes_tab = widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.focusProxy()
            if takes_tab and widget.window() is self.window():
                QWidget.setTabOrder(previous, previous := widget)
        self.draft.touch()

    def _fit_phases(self) -> None:
        from macom.gui.dialogs.times.fit_dialog import PhaseFitDialog  # matplotlib takes a while to load

        self.draft.closing.emit()
        if self.fit_button.isEnabled():
            time = self.value()
            fields = time.values if isinstance(time, Samples) else dict(time, type=None).values()
            follows = str in map(type, fields)
            dialog = PhaseFitDialog(self, time, self._parameters(), _FIT_IN_NUMBERS if follows else _FIT)
            dialog.chosen.connect(self._take_phases)
            dialog.open()

    def _fit_mmpp(self) -> None:
        from macom.gui.dialogs.times.fit_dialog import MmppFitDialog

        dialog = MmppFitDialog(self)
        dialog.chosen.connect(self._take_fit)
        dialog.open()

    def _take_phases(self, fit: Markovian) -> None:
        self._take_fit(following(fit, written_mean(self.value()), self._parameters()))

    def _take_fit(self, fit: Markovian) -> None:
        with QSignalBlocker(self._choice):
            self._choice.set_value(shapes.shape_of(fit))
        self._switch(fit=fit)
        self._choice.setFocus()

    def _refresh(self) -> None:
        value, parameters = self.value(), self._parameters()
        if (value, parameters) == self._previewed and value is not None:
            return
        self._previewed = value, parameters
        tip = _ARRIVALS_TIP if self._arrivals else _SERVICE_TIP
        self.preview.show_time(None, {}, tip)
        with (
            suppress(FieldError, np.linalg.LinAlgError, ArithmeticError, ValueError),
            np.errstate(all="ignore"),
        ):
            if isinstance(value, Part):
                self.preview.show_time(*self._described(value, parameters), tip)
        self.fit_button.setEnabled(bool(self.preview.figures))

    def _described(self, value: Any, parameters: shapes.Parameters) -> tuple[Time | None, dict[str, float]]:
        if not self._arrivals or isinstance(value, General):
            time = time_of(value, parameters)
            figures = {"Mean": time.mean, "Rate": 1 / time.mean, "cv": time.cv}
            if self._arrivals:
                figures = {"Rate": 1 / time.mean, "Mean gap": time.mean, "cv of gap": time.cv}
            if isinstance(time, Phases):
                return time, figures | {"Phases": time.order}
            samples = {"Samples": len(time.values), "Longest": time.values.max()} if len(time.values) else {}
            return time, figures | samples
        process = process_of(value, parameters)
        if not process.rate:
            return None, {"Rate": 0}
        gap = process.gap
        figures = {"Rate": process.rate, "Mean gap": gap.mean, "cv of gap": gap.cv}
        return gap, figures | {"Peakedness": shapes.peakedness_of(process), "Phases": process.order}
