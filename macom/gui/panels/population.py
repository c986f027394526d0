"""The offer of a population, for as long as a closed loop has none."""

from PySide6.QtWidgets import QWidget

from macom.gui.canvas.banner import Banner
from macom.gui.dialogs.fields.labels import shortened
from macom.gui.document import Document
from macom.modelworld.editing.populations import with_population
from macom.modelworld.network.loops import NO_POPULATION


class PopulationOffer(Banner):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self._home: str | None = None
        document.changed.connect(self._follow)

    def _follow(self) -> None:
        home = next((own.element for own in self._document.problems if own.message == NO_POPULATION), None)
        if home is None:
            self.hide()
        elif home != self._home:
            text = f"The loop through “{shortened(home)}” has no source, and no customers yet."
            self.say(text, {"Add a Population": self._populate, "Close": None})
        self._home = home

    def _populate(self) -> None:
        if self._home is not None:
            self._document.apply(with_population(self._document.model, self._home), "Add a population")
