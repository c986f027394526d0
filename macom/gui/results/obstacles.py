"""Overload, too many states and other failures to solve, as problems of the elements that cause them."""

from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer

from macom.gui.panels.size import in_words
from macom.gui.results.session import SolveSession
from macom.gui.results.standing import in_the_editors_words
from macom.modelworld.model import Model
from macom.modelworld.network.kinds.kind import about
from macom.modelworld.problems import ModelError, Problem
from macom.plots.options import has_long_run
from macom.runtime.errors import Overloaded

_PAUSE_MS = 150


def _overload(model: Model, words: str) -> Problem | None:
    """From the solver's message, which begins with the station or line."""
    for name, element in model.elements.items():
        if words.startswith(start := f"{element.kind.capitalize()} '{name}' is overloaded"):
            field = "servers" if element.kind == "station" else "capacity"
            return about(model, name, "It is overloaded" + words.removeprefix(start), field)
    return None


def obstacles(model: Model, failure: str) -> Iterator[Problem]:
    """What can be foreseen of a model without errors, or else shows in the solver's `failure`."""
    from macom.analysis.engines.traffic import refuse_overload
    from macom.analysis.estimating import forecast
    from macom.analysis.settings import SIMULATION
    from macom.compiler.bounds.populations import Bounds
    from macom.modelworld.network.resolving import resolve

    try:
        if (bounds := Bounds(resolve(model))).unbounded:
            refuse_overload(bounds)
        outlook = forecast(model)
    except ModelError:
        return
    except Overloaded as overload:
        yield _overload(model, str(overload)) or Problem(str(overload))
        return
    if overloaded := _overload(model, failure):
        yield overloaded
        return
    size = outlook.exact_size
    causes = [(name, factor) for name, factor in size.causes if name in model.elements]
    if failure and not failure.startswith("Before the last edit"):
        named = [name for name in model.elements if f"'{name}'" in failure]
        named += [name for name, _ in causes[:1] if "too large" in failure and not named]
        culprit = min(named, key=lambda name: failure.find(f"'{name}'"), default=None)
        yield Problem(failure) if culprit is None else about(model, culprit, failure)
    elif outlook.too_large:
        simulated = outlook.way == SIMULATION
        text = f"With about {in_words(size.states)} states, the model is too large to solve exactly"
        text += (
            ", so it is simulated."
            if simulated
            else ". Make it smaller, or let the solver settings simulate it."
        )
        problem = Problem(text)
        if causes:
            problem = about(
                model, causes[0][0], f"{text} This element multiplies them by {in_words(causes[0][1])}."
            )
        yield replace(problem, severity="warning" if simulated else "error")


class Obstacles(QObject):
    """Keeps the document's obstacles up to date, once the edits and the solver rest for a moment."""

    def __init__(self, session: SolveSession) -> None:
        super().__init__(session)
        self._session = session
        self._state: object = None
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._review)
        session.changed.connect(self._follow)
        session.document.replaced.connect(self._pause.start)

    def _follow(self) -> None:
        session = self._session
        if self._is_exact():
            self._pause.stop()
            self._state = None
            session.document.set_obstacles([])
        elif (state := (session.meaning, session.failure, self._is_answered())) != self._state:
            self._state = state
            self._pause.start()

    def _is_answered(self) -> bool:
        return self._session.result is not None and not self._session.stale

    def _is_exact(self) -> bool:
        """An exact long run disproves whatever was foreseen."""
        result = self._session.result
        return result is not None and self._is_answered() and result.exact and has_long_run(result)

    def _review(self) -> None:
        document = self._session.document
        found = (
            () if self._is_exact() else obstacles(document.model, in_the_editors_words(self._session.failure))
        )
        document.set_obstacles(
            [replace(own, severity="warning") if self._is_answered() else own for own in found]
        )
