"""The user's own measures."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from macom.gui.dialogs.fields.glyphs import glyph
from macom.gui.document import Document
from macom.gui.keys import completing_in_words
from macom.gui.panels.common_measures import CommonMeasuresButton, select_guess
from macom.gui.panels.named_rows import NamedRowsPanel, Row
from macom.modelworld.base import Value
from macom.modelworld.editing.common_measures import CommonMeasure
from macom.modelworld.editing.edits import changed, fresh_name, rename_measure
from macom.modelworld.editing.number_fields import with_fields


class MeasureDefinitionRow(Row):
    def cells(self, wide: bool) -> list[tuple[QWidget, int, int, int, int]]:
        if wide:
            return [
                (self.name_field, 0, 0, 1, 1),
                (self.value_field, 0, 1, 1, 3),
                (self.menu_button, 0, 2, 1, 0),
            ]
        return [(self.name_field, 0, 0, 1, 1), (self.menu_button, 0, 1, 1, 0), (self.value_field, 1, 0, 2, 0)]

    def refresh(self, name: str, value: Value, fault: str) -> None:
        self.value_field.own_measure = name
        super().refresh(name, value, fault)


class MeasuresPanel(NamedRowsPanel):
    table = "measures"
    noun = "measure"
    introduction = (
        "The usual figures are always reported. Add a measure for any other, such as "
        "wait_cdf(agents, 20), prob(queue > 5) or 3 * calls.call_congestion."
    )
    reminder = f"Type an element's name and a dot for its figures. {completing_in_words()} lists all names."
    value_tip = (
        "The expression. It may use figures such as calls.offered, parameters, the measures above it, "
        f"and functions such as mean, prob, wait_cdf and wait_quantile. {completing_in_words()} lists them."
    )
    scope = "measure"
    row_type = MeasureDefinitionRow
    renamed = rename_measure
    first_value = "network.mean_number"

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent)
        self.common_button = CommonMeasuresButton("Add Common", lambda: document.model)
        self.common_button.setIcon(glyph("add"))
        self.common_button.chosen.connect(self._add_common)
        self._last_row.insertWidget(1, self.common_button, 0, Qt.AlignmentFlag.AlignTop)

    def _add_common(self, measure: CommonMeasure) -> None:
        model = with_fields(self.document.model, measure.expression)
        name = fresh_name(measure.name, {*model.parameters, *model.measures})
        self.document.apply(
            changed(model, measures=model.measures | {name: measure.expression}), "Add measure"
        )
        self.reveal(name)
        select_guess(self.rows[name].value_field, measure)
