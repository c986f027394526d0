"""Keeping the plot panel's options and the model's saved plots in step."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from macom.gui.dialogs.fields.labels import shortened
from macom.gui.document import Document
from macom.gui.results.option_bar import OptionBar
from macom.modelworld.editing.edits import changed
from macom.modelworld.styles import PlotStyle, ResultPlot
from macom.plots.kinds import KINDS
from macom.plots.saved_style import VIEWS, saved_plot, with_plot


def _name(plot: ResultPlot) -> str:
    subjects = [value for name, value in plot.options.items() if name not in VIEWS and isinstance(value, str)]
    kind = KINDS[plot.kind].title if plot.kind in KINDS else plot.kind
    return shortened(plot.style.title or ", ".join([kind, *filter(None, subjects)]), 60)


class SavedPlots(QObject):
    """`changed` tells of other styles or another unit. `wanted` asks for a saved plot to be shown."""

    changed = Signal()
    wanted = Signal(object)

    def __init__(self, document: Document, options: OptionBar, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._options = document, options
        self.menu = QMenu("Sa&ved Plots", parent)
        self.menu.setEnabled(False)
        self._plots: list[ResultPlot] = []
        self._unit = ""
        self._shown: ResultPlot | None = None
        self._asked: ResultPlot | None = None
        document.replaced.connect(self._open)
        document.changed.connect(self._follow)

    def _matching(self, kind: str) -> ResultPlot | None:
        return saved_plot(self._document.model, kind, self._options.values(), self._options.defaults())

    def turn_to(self, plot: ResultPlot) -> None:
        """Choose all its options, as soon as they are on offer."""
        self._asked = plot

    def bring_options(self, kind: str) -> None:
        """A saved plot that comes into view is shown as it was saved."""
        defaults = self._options.defaults()
        if (asked := self._asked) is not None and asked.kind == kind:
            self._asked = None
            self._options.adopt(defaults | asked.options)
        if (plot := self._matching(kind)) != self._shown:
            self._shown = plot
            if plot is not None:
                self._options.adopt(
                    {name: own for name, own in (defaults | plot.options).items() if name in VIEWS}
                )

    def note_options(self, kind: str) -> None:
        """Another view of the saved plot that is shown, such as a log scale, is saved with it."""
        if (plot := self._matching(kind)) is not None and plot == self._shown:
            new = self._shown = changed(
                plot, options=self._worth_keeping(self._options.values(), self._options.defaults())
            )
            self._document.apply(with_plot(self._document.model, plot, new), "Change Plot")

    @staticmethod
    def _worth_keeping(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
        """A name is kept even if it is the default, as the first station need not stay the first."""
        return {
            name: value
            for name, value in values.items()
            if value != defaults[name] or (name not in VIEWS and value and isinstance(value, str))
        }

    def keep(
        self, kind: str, values: Mapping[str, Any], defaults: Mapping[str, Any], style: PlotStyle
    ) -> None:
        model = self._document.model
        new = ResultPlot(kind=kind, options=self._worth_keeping(values, defaults), style=style)
        self._document.apply(
            with_plot(model, saved_plot(model, kind, values, defaults), new), "Change Plot Style"
        )

    def _open(self) -> None:
        self._shown = self._asked = None
        if plots := self._document.model.plots:
            self.wanted.emit(plots[0])

    def _follow(self) -> None:
        model, before = self._document.model, self._plots
        if (model.plots, model.time_unit) == (before, self._unit):
            return
        self._plots, self._unit = model.plots, model.time_unit
        if self._shown in before and len(before) == len(model.plots):
            self._asked = model.plots[before.index(self._shown)]  # its station may have a new name
        self.menu.clear()
        for plot in model.plots:
            self.menu.addAction(_name(plot).replace("&", "&&"), partial(self.wanted.emit, plot))
        self.menu.setEnabled(bool(model.plots))
        self.changed.emit()
