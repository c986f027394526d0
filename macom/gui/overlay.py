"""Keeping the results on the drawing in step with the solver."""

from PySide6.QtCore import QObject, QTimer

from macom.gui.canvas.readings import Readings, readings_of
from macom.gui.canvas.view import Canvas
from macom.gui.results.session import SolveSession

_GLIMPSE_MS = 300


class Overlay(QObject):
    """Results whose successors are on their way turn grey only after a moment, or a slider would flicker."""

    def __init__(self, session: SolveSession, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._session, self._canvas = session, canvas
        self._shown = True
        self._glimpse = QTimer(self, singleShot=True, interval=_GLIMPSE_MS)
        self._glimpse.timeout.connect(self._show)
        self._state: tuple[object, bool] = (None, False)
        session.changed.connect(self._follow)

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._show()

    def _follow(self) -> None:
        session = self._session
        if (state := (session.solution, session.stale)) != self._state:
            self._state = state
            self._glimpse.start()
        self._show()

    def _show(self) -> None:
        session = self._session
        if session.result is None or session.solved_model is None or not self._shown:
            self._canvas.show_readings(Readings())
        else:
            grey = session.stale and not (session.busy and self._glimpse.isActive())
            self._canvas.show_readings(readings_of(session.result, session.solved_model, grey))
