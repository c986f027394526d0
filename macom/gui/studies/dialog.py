"""The dialog in which a study is set up."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QVBoxLayout, QWidget

from macom.analysis.studies.axes import must_be_whole
from macom.analysis.studies.findings import Findings
from macom.analysis.studies.interface import planned
from macom.analysis.studies.optimising.optimum import Optimum
from macom.analysis.studies.sweeps import Sweep
from macom.gui.dialogs.fields.expression_field import Pause
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.studies.forms import Form, SensitivityForm, SizingForm, SweepForm
from macom.gui.studies.optimisation_form import OptimisationForm
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.studies import Study, title_of

NO_PARAMETERS = (
    "A study varies parameters, and the model has none yet. Open an element, put the cursor in a number "
    "and press Ctrl+P, or click the button in that field."
)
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
    if not isinstance(findings, Sweep):
        return "", "note"
    parts = []
    for name, values in findings.axes.items():
        fractions = [value for value in values if 1e-9 < value % 1 < 1 - 1e-9]
        if fractions and must_be_whole(findings.model, name):
            return f"'{name}' is a count, so values such as {fractions[0]:.6g} will fail.", "warning"
        shown = [f"{value:.6g}" for value in (values if len(values) < 6 else [*values[:3], values[-1]])]
        parts.append(f"{name} = {', '.join(shown if len(values) < 6 else [*shown[:3], '…', shown[3]])}")
    return f"{findings.total:,} point{'s' * (findings.total != 1)}: {'; '.join(parts)}", "note"


class StudyDialog(QDialog):
    """`chosen` has the study, and whether to run it now. One that cannot run yet can still be saved."""

    chosen = Signal(object, bool)

    def __init__(self, model: Model, study: Study, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(study.kind.capitalize())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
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
        self.setMinimumWidth(620)
        self._pause = Pause(self, self._review)
        self.form.edited.connect(self._pause.start)
        self._review()
        fields = [field for field in self.form.findChildren(QLineEdit) if field is not self.form.title]
        if shown := [field for field in fields if field.isVisibleTo(self)]:
            shown[0].setFocus()
            shown[0].selectAll()

    def _review(self) -> None:
        self._judged()

    def _judged(self) -> tuple[Study | None, bool]:
        """The study if it can be saved, and whether it can be run. The message says why not."""
        study = None
        try:
            study = self.form.study()
            self.form.title.setPlaceholderText(title_of(changed(study, title="")))
            if not self.form.model.parameters:
                raise ModelError(NO_PARAMETERS)
            text, severity = _preview(planned(self.form.model, study))
        except ModelError as error:
            self.message.say(str(error.problems[0]))
            return study, False
        self.message.say(text, severity)
        return study, True

    def _choose(self, run: bool) -> None:
        study, sound = self._judged()
        if study is not None and (sound or not run):
            self.accept()
            self.chosen.emit(study, run)
