"""The dialog in which a study is set up."""

import re
from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QVBoxLayout, QWidget

from macom.analysis.studies.axes import refuses_fractions
from macom.analysis.studies.dimensioning.staffing import Staffing
from macom.analysis.studies.findings import Findings
from macom.analysis.studies.interface import planned
from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.sweeps import Sweep
from macom.gui.dialogs.fields.entry import text_of
from macom.gui.dialogs.fields.expression_field import Pause
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.studies.fields import Form
from macom.gui.studies.forms import SensitivityForm, SizingForm, SweepForm
from macom.gui.studies.optimisation_form import OptimisationForm
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.editing.number_fields import with_fields
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import Study, title_of

_FORMS: dict[str, Callable[..., Form]] = {
    "sweep": SweepForm,
    "sizing": SizingForm,
    "optimisation": OptimisationForm,
    "sensitivity": SensitivityForm,
}


def _preview(findings: Findings) -> tuple[str, str]:
    """What will be solved, and the severity with which to say it."""
    if isinstance(findings, Optimum) and not findings.search.is_discrete:
        return (
            "With a real-valued parameter, the answer is the best that is tried, and is not proved.",
            "note",
        )
    if isinstance(findings, Staffing):
        return f"It finds a value for each of the {findings.schedule.count:,} intervals.", "note"
    if not isinstance(findings, Sweep):
        return "", "note"
    parts = []
    for name, values in findings.axes.items():
        fractions = [value for value in values if 1e-9 < value % 1 < 1 - 1e-9]
        if fractions and refuses_fractions(findings.model, name, fractions):
            return f"'{name}' is a count, so values such as {fractions[0]:.6g} will fail.", "warning"
        shown = [f"{value:.6g}" for value in (values if len(values) < 6 else [*values[:3], values[-1]])]
        parts.append(f"{name} = {', '.join(shown if len(values) < 6 else [*shown[:3], '…', shown[3]])}")
    return f"{findings.total:,} point{'s' * (findings.total != 1)}: {'; '.join(parts)}", "note"


class StudyDialog(QDialog):
    """`chosen` has the model with the parameters that the study needs, the study, and whether to run it now.

    One that cannot run yet can still be saved.
    """

    chosen = Signal(object, object, bool)

    def __init__(self, model: Model, study: Study, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(study.kind.capitalize())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.new_parameters: dict[str, Value] = {}
        self.form, self.message = _FORMS[study.kind](model, study), MessageLabel()
        self.message.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.run_button = buttons.addButton("&Run", QDialogButtonBox.ButtonRole.AcceptRole)
        self.save_button = buttons.addButton("&Save Only", QDialogButtonBox.ButtonRole.ActionRole)
        self.run_button.clicked.connect(lambda: self._choose(run=True))
        self.save_button.clicked.connect(lambda: self._choose(run=False))
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.form)
        layout.addStretch()
        layout.addWidget(self.message)
        layout.addWidget(buttons)
        self.run_button.setDefault(True)
        self.setMinimumWidth(min(680, self.screen().availableSize().width() - 20))
        self._pause = Pause(self, self._review)
        self.form.edited.connect(self._pause.start)
        self._review()
        fields = [field for field in self.form.findChildren(QLineEdit) if field is not self.form.title]
        if shown := [field for field in fields if field.isVisibleTo(self)]:
            shown[0].setFocus()
            shown[0].selectAll()

    def add_parameter(self, name: str, value: Value) -> None:
        self.new_parameters[name] = value
        self._review()

    def _model_for(self, study: Study) -> Model:
        text = study.model_dump_json(exclude={"title"})
        model, words = with_fields(self.form.model, text), re.findall(r"\w+", text)
        made = {name: value for name, value in self.new_parameters.items() if name in words}
        return changed(model, parameters=model.parameters | made)

    def _review(self) -> None:
        self._judged()

    def _judged(self) -> tuple[Study | None, bool]:
        """The study if it can be saved, and whether it can be run. The message says why not."""
        study = None
        try:
            study = self.form.study()
            self.form.title.setPlaceholderText(title_of(changed(study, title="")))
            if not self.form.variables:
                raise ModelError("The model has no number to vary yet. Draw a network first.")
            model = self._model_for(study)
            text, severity = _preview(planned(model, study))
        except ModelError as error:
            self.message.say(str(error.problems[0]))
            return study, False
        added = [
            f"{n} = {text_of(v)}" for n, v in model.parameters.items() if n not in self.form.model.parameters
        ]
        notes = [text, f"This adds to the parameters: {', '.join(added)}." * bool(added)]
        self.message.say("\n".join(filter(None, notes)), severity)
        return study, True

    def _choose(self, run: bool) -> None:
        study, sound = self._judged()
        if study is not None and (sound or not run):
            self.accept()
            self.chosen.emit(self._model_for(study), study, run)
