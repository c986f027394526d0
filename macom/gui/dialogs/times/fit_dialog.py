"""Fitting phases to a time, or an MMPP to arrivals, with the fit drawn over the original."""

import math
from collections.abc import Iterator
from time import monotonic

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from macom.exchange.tables.columns import Values
from macom.fitting import mmpp, phases
from macom.fitting.charts import charts_of
from macom.fitting.fitted import Fitted
from macom.gui.charts.canvas import ChartCanvas
from macom.gui.dialogs.fields.labels import MessageLabel, TextLabel, plain_tip
from macom.gui.dialogs.times.column_picker import ColumnPicker
from macom.gui.dialogs.times.density import figure_text
from macom.modelworld.distributions import Distribution
from macom.modelworld.network.processes import Parameters
from macom.modelworld.network.times import time_of
from macom.modelworld.problems import ModelError

_SLICE_SECONDS = 0.03
_DISTANCE = "The distance is the area between the two distribution functions, as a share of the mean."


class FitDialog(QDialog):
    """The fit runs in short slices between the window's events. `chosen` gives the one that is accepted."""

    chosen = Signal(object)

    def __init__(self, parent: QWidget, title: str, charts: int, most: int, order: int, note: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fitted: Fitted | None = None
        self._fits: list[Fitted] = []
        self._search: Iterator[Fitted | None] | None = None
        self._note = note
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._work)
        self.phases = QSpinBox(minimum=1, maximum=most, value=order)
        self.phases.setToolTip(plain_tip("More phases fit better, and make the chain larger."))
        self.phases.setAccessibleName("Phases, at most")
        self.phases.valueChanged.connect(self._show)
        self.figures, self.message = TextLabel(), MessageLabel()
        self.figures.setToolTip(plain_tip(_DISTANCE))
        self.figures.setMinimumWidth(1)
        self.canvases = [ChartCanvas() for _ in range(charts)]
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.use_button = buttons.addButton("Use This Fit", QDialogButtonBox.ButtonRole.AcceptRole)
        self.use_button.setDefault(True)
        buttons.button(QDialogButtonBox.StandardButton.Cancel).setIcon(QIcon())
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.column, line, pictures = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        self.label = TextLabel("Phases, at most")
        self.label.setFixedWidth(self.label.sizeHint().width() + 8)
        line.setSpacing(8)
        line.addWidget(self.label)
        line.addWidget(self.phases)
        line.addSpacing(8)
        line.addWidget(self.figures, 1)
        for canvas in self.canvases:
            canvas.setMinimumSize(200, 200)
            policy = canvas.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            canvas.setSizePolicy(policy)
            pictures.addWidget(canvas)
        self.column.addLayout(line)
        self.column.addLayout(pictures, 1)
        self.column.addWidget(self.message)
        self.column.addWidget(buttons)
        room = self.screen().availableGeometry()
        self.resize(min(200 + 280 * charts, room.width() - 40), min(340 + 50 * charts, room.height() - 70))

    def start(self, search: Iterator[Fitted | None] | None) -> None:
        self._search, self._fits, self.fitted = search, [], None
        for canvas in self.canvases:
            canvas.hide()
        self._show()

    def accept(self) -> None:
        if self.fitted:
            self.chosen.emit(self.fitted.distribution)
            super().accept()

    def done(self, result: int) -> None:
        self._timer.stop()
        super().done(result)

    def _work(self) -> None:
        assert self._search is not None
        until = monotonic() + _SLICE_SECONDS
        try:
            while len(self._fits) < self.phases.value() and monotonic() < until:
                self._fits += filter(None, [next(self._search)])
        except ModelError as error:
            self.start(None)
            self.message.say(str(error))
        else:
            self._show()

    def _show(self) -> None:
        order = self.phases.value()
        fit = self.fitted = self._fits[order - 1] if order <= len(self._fits) else None
        self.use_button.setEnabled(fit is not None)
        self._timer.start() if self._search and not fit else self._timer.stop()
        if fit is None:
            self.figures.setText(f"Fitting phase {len(self._fits) + 1} of {order}…" if self._search else "")
            self.message.say(self._note, "note")
            return
        mean, cv, original = map(figure_text, (fit.mean, fit.cv, fit.original_cv))
        self.figures.setText(
            f"{fit.phases} used.    Mean {mean} (the same).    cv {cv} (original {original}).    "
            f"Distance {100 * fit.distance:.2g}%."
        )
        self.message.say("\n".join(fit.notes or [self._note]), "warning" if fit.notes else "note")
        for canvas, chart in zip(self.canvases, charts_of(fit), strict=True):
            canvas.show_chart(chart)
            canvas.show()


class PhaseFitDialog(FitDialog):
    def __init__(self, parent: QWidget, time: Distribution, parameters: Parameters, note: str) -> None:
        for_the_cv = math.ceil(1 / max(time_of(time, parameters).cv ** 2, 0.1) - 1e-9)
        super().__init__(parent, "Fit Phases", 2, phases.MOST_PHASES, max(4, for_the_cv), note)
        self.start(phases.phase_fits(time, parameters))


class MmppFitDialog(FitDialog):
    def __init__(self, parent: QWidget) -> None:
        note = "Give the instant of each arrival: a number, a time of day, or a date with its time."
        super().__init__(parent, "Fit an MMPP", 3, mmpp.MOST_PHASES, 2, note)
        self.picker = ColumnPicker(self.label.width(), dates=True)
        self.picker.picked.connect(self._take)
        self.column.insertWidget(0, self.picker)
        previous: QWidget = self.picker.paste_button
        for widget in (self.picker.file_button, *self.picker.boxes.values(), self.phases):
            QWidget.setTabOrder(previous, previous := widget)
        self.picker.paste_button.setFocus()
        QShortcut(QKeySequence.StandardKey.Paste, self, self.picker.paste)
        self.start(None)

    def _take(self, column: Values | None) -> None:
        self.start(mmpp.mmpp_fits(column.numbers) if column else None)
