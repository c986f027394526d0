"""The estimated size of the model, for the status bar."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QWidget

from macom.analysis.settings import SIMULATION
from macom.gui import theme
from macom.gui.dialogs.fields.labels import TextLabel, plain_tip, severity_colour, shortened
from macom.gui.document import Document
from macom.modelworld.problems import ModelError

_PAUSE_MS = 200  # by then a live solve has been shown, which this should not hold up


def in_words(number: float) -> str:
    """A count with no more digits than an estimate deserves."""
    if number < 1e5:
        return f"{number:,.0f}"
    if number < 999_500:
        return f"{round(number, -3):,.0f}"
    for name, unit in (("million", 1e6), ("billion", 1e9)):
        if number < 999.5 * unit:
            return f"{number / unit:.3g} {name}"
    return f"{min(number, 1e300):.0e}".replace("e+", "e")


class SizeLabel(TextLabel):
    """Says how many states the model has, and in its tooltip which elements cause them."""

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__("", parent)
        self._document = document
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._refresh)
        document.changed.connect(self._soon)
        theme.changed.connect(self._soon)
        self._soon()

    def _soon(self) -> None:
        if not self._pause.isActive():
            self._pause.start()

    def _refresh(self) -> None:
        from macom.analysis.estimating import FORMULA, forecast
        from macom.compiler.bounds.size import in_bytes

        model = self._document.model
        try:
            outlook = forecast(model)
        except ModelError:
            self._show(
                "Size unknown" if model.elements else "", "The states are counted once the errors are mended."
            )
            return
        if outlook.no_chain or model.solver.method == SIMULATION:
            way = (
                "partly " * outlook.partly + "simulated"
                if outlook.way == SIMULATION
                else "solved by a formula"
            )
            text = f"To be {way}" if model.solver.method in ("auto", SIMULATION) else "No Markov chain"
            why = f"There is no Markov chain, as {outlook.no_chain}."
            self._show(text, why if outlook.no_chain else "The solver settings ask for simulation.")
            return
        size, how = outlook.exact_size, f"It should be solved exactly, {outlook.reason}."
        if outlook.way == FORMULA and not outlook.too_large:
            self._show("To be solved by a formula", how)
            return
        lines = [f"{shortened(name)}: × {in_words(factor)}" for name, factor in size.causes[:8]]
        lines += [how] * bool(outlook.reason and not outlook.too_large)
        if size.unbounded:
            lines.insert(
                0, f"There is no limit on the customers at {shortened(', '.join(size.unbounded), 200)}."
            )
            self._show("Infinitely many states", "\n".join(lines))
            return
        lines.insert(0, f"Solving needs about {in_bytes(size.memory)} of memory.")
        text = f"About {in_words(size.states)} state{'s' * (size.states != 1)}"
        if outlook.too_large:
            text += (
                f": to be {'partly ' * outlook.partly}simulated" if model.solver.or_simulate else ": too many"
            )
        self._show(text, "\n".join(lines), outlook.too_large and not model.solver.or_simulate)

    def _show(self, text: str, tip: str, alarming: bool = False) -> None:
        self.setText(text)
        self.setToolTip(plain_tip(tip))
        palette = QPalette()
        if alarming:
            palette.setColor(QPalette.ColorRole.WindowText, severity_colour("error"))
        self.setPalette(palette)
