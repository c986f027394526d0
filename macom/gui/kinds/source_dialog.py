"""The dialog of a source."""

from typing import Any

from macom.gui.dialogs.count_editor import BATCH, CountEditor
from macom.gui.dialogs.element_dialog import ElementDialog
from macom.gui.dialogs.fields.form import ChoiceBox, DialogForm, class_options
from macom.gui.dialogs.fields.labels import MessageLabel
from macom.gui.dialogs.times.distribution_editor import DistributionEditor


class SourceDialog(ElementDialog):
    def build(self) -> None:
        source, classes = self.element, list(self.draft.model().classes)
        self._class: ChoiceBox | None = None
        page = DialogForm(self.draft)
        if classes or source.class_ is not None:
            options = class_options(self.draft, f"The default ({classes[0]})" if classes else "The default")
            self._class = page.choice("class", "Class", options, source.class_, "The class of its customers.")
        self._arrivals = DistributionEditor(self.draft, "arrivals", source.arrivals, "Process")
        page.wide(self._arrivals, stretch=1)
        self.add_page("Arrivals", page, "When customers come")

        page = DialogForm(self.draft)
        tip = (
            "Multiplies all the source's rates. It may read the state: a station's name is the number in it."
        )
        self._speed = page.expression("speed", "Speed", source.speed, tip, "state", default=1)
        page.under(
            MessageLabel("For 12 finite sources that call on a station named group, enter 12 - group.")
        )
        self._batch = CountEditor(self.draft, BATCH, source.batch)
        page.wide(self._batch)
        page.finish()
        tip = "Finite sources, rates that depend on the state, and arrivals in groups"
        self.add_page(
            "Speed and batches", page, tip, lambda: (self._speed.value(), self._batch.value()) != (1, 1)
        )
        self.add_routing()
        self.present(80 if classes else 68, 26, self._arrivals.first_path())

    def fields(self) -> dict[str, Any]:
        return {
            "arrivals": self._arrivals.value(),
            "class_": self._class.value() if self._class else None,
            "speed": self._speed.value(),
            "batch": self._batch.value(),
        }
