"""The choice of a plot, its options, and the plot itself."""

from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QCoreApplication, QEvent, QTimer
from PySide6.QtGui import QActionGroup, QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from macom.gui.results.actions import action
from macom.gui.results.chart_view import ChartView
from macom.gui.results.option_bar import OptionBar
from macom.gui.results.running.tasks import SolvedModel
from macom.gui.results.saved_plots import SavedPlots
from macom.gui.results.session import SolveSession
from macom.gui.worker.client import WorkerJob
from macom.modelworld.styles import ResultPlot
from macom.plots.charts import Chart
from macom.plots.kinds import KINDS, chart_or_reason
from macom.plots.options import NoSuchPlot, has_long_run
from macom.plots.saved_style import dressed, saved_plot
from macom.plots.subjects.occupancy import has_congestion

_GLIMPSE_MS = 300
_REST_MS_PER_LABEL = 20  # the window stands still while a plot is drawn


class _Request(NamedTuple):
    kind: str
    options: dict[str, Any]
    defaults: dict[str, Any]
    solution: SolvedModel
    pinned: SolvedModel | None


class PlotPanel(QWidget):
    """Makes only the plot that is in view. The first, which loads matplotlib, waits for the tables."""

    def __init__(self, session: SolveSession, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.view = ChartView()
        self.kind_box = QComboBox()
        self.kind_box.setAccessibleName("Plot")
        self.kind_actions = QActionGroup(self)
        for number, (name, kind) in enumerate(KINDS.items()):
            self.kind_box.addItem(kind.title, name)
            entry = action(self, kind.title, "Show this plot", partial(self.show_kind, name))
            entry.setCheckable(True)
            entry.setChecked(number == 0)
            self.kind_actions.addAction(entry)
        self.export_button = self.view.export_button()
        self.style_button = self.view.style_button()
        buttons = QWidget()
        row = QHBoxLayout(buttons)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        row.addWidget(self.style_button)
        row.addWidget(self.export_button)
        self.options = OptionBar(self.kind_box, buttons)
        session.document.replaced.connect(self._carry_over)  # before a saved plot is chosen
        self.saved = SavedPlots(session.document, self.options, self)
        bar = QHBoxLayout()
        bar.setContentsMargins(6, 0, 6, 4)
        bar.addWidget(self.options)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        layout.addWidget(self.view, 1)

        self._asked: _Request | None = None
        self._shown: _Request | None = None
        self._chart: Chart | None = None
        self._look: tuple[ResultPlot | None, str] = (None, "")
        self._job: WorkerJob | None = None
        self._user_has_chosen = self._chosen_for_another = False
        self._soon = QTimer(self, singleShot=True, interval=1)
        self._soon.timeout.connect(self._refresh_after_painting)
        self._glimpse = QTimer(self, singleShot=True, interval=_GLIMPSE_MS)
        self._glimpse.timeout.connect(self._mark)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self.refresh)
        self.kind_box.currentIndexChanged.connect(self._turn)
        self.kind_box.activated.connect(lambda: self.show_kind(self.kind))
        self.options.changed.connect(self._take_options)
        self.saved.wanted.connect(self._show_saved)
        self.saved.changed.connect(self._restyle)
        session.changed.connect(self._follow)

    @property
    def kind(self) -> str:
        return self.kind_box.currentData()

    @property
    def up_to_date(self) -> bool:
        """Whether what is shown answers what is chosen."""
        return self._shown is not None and self._shown == self._wanted()

    def _only_narrows(self) -> bool:
        """Whether the chart differs from the wanted one only by a later estimate of a running simulation."""
        shown, wanted = self._shown, self._wanted()
        if shown is None or wanted is None or not self.session.busy:
            return False
        serials = [[own and own.subject.serial for own in (r.solution, r.pinned)] for r in (shown, wanted)]
        return (shown.kind, shown.options, serials[0]) == (wanted.kind, wanted.options, serials[1])

    def show_kind(self, kind: str) -> None:
        self._user_has_chosen, self._chosen_for_another = True, False
        self.kind_box.setCurrentIndex(self.kind_box.findData(kind))

    def _carry_over(self) -> None:
        """The chosen plot stays for another model, unless that turns out to have no such plot."""
        self._chosen_for_another = self._user_has_chosen

    def _show_saved(self, plot: ResultPlot) -> None:
        if plot.kind in KINDS:
            self.show_kind(plot.kind)
            self.saved.turn_to(plot)
            self.refresh()

    def _take_options(self) -> None:
        self.saved.note_options(self.kind)
        self.refresh()

    def _restyle(self) -> None:
        self.refresh()
        if self._shown is not None and self._chart is not None and self._look != self._look_of(self._shown):
            self._present(self._shown, self._chart)
            self._mark()

    def _look_of(self, request: _Request) -> tuple[ResultPlot | None, str]:
        model = self.session.document.model
        return saved_plot(model, request.kind, request.options, request.defaults), model.time_unit

    def _present(self, request: _Request, chart: Chart) -> None:
        self._look = self._look_of(request)
        keep = partial(self.saved.keep, request.kind, request.options, request.defaults)
        self.view.show_chart(dressed(chart, self._look[0], self.session.document.model), keep)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._soon.start()

    def _turn(self, index: int) -> None:
        self.kind_actions.actions()[index].setChecked(True)
        self.refresh()

    def _follow(self) -> None:
        # The plot does not change its kind in the middle of a simulation.
        steady = self.session.busy and not self.session.stale and self._shown is not None
        if self.session.result is not None and not self._user_has_chosen and not steady:
            telling = "congestion" if has_congestion(self.session.result) else "population"
            telling = telling if has_long_run(self.session.result) else "transient"
            telling = "intervals" if self.session.result.intervals else telling
            self.kind_box.setCurrentIndex(self.kind_box.findData(telling))
        if self.session.solution is None or KINDS[self.kind].needs_chain:
            self.refresh()  # at once, so that the worker gets the request before the next solve
        elif self._is_replaced():
            # Painted at once, since the drawing, which hears of the result next, takes longer than the plot.
            self.refresh()
            QCoreApplication.sendPostedEvents(self.window(), QEvent.Type.UpdateRequest)
        else:
            self._soon.start()
        self._mark()

    def _is_replaced(self) -> bool:
        """Whether a chart is on show whose result has just been followed by an exact one."""
        solution = self.session.solution
        if self._shown is None or solution is None or self.view.chart is None:
            return False
        return solution is not self._shown.solution and solution.result.exact

    def _refresh_after_painting(self) -> None:
        QCoreApplication.sendPostedEvents(self.window(), QEvent.Type.UpdateRequest)
        self.refresh()

    def _wanted(self) -> _Request | None:
        solution, pinned = self.session.solution, self.session.beside
        if solution is None:
            return None
        if not KINDS[self.kind].compares:
            pinned = None
        return _Request(self.kind, self.options.values(), self.options.defaults(), solution, pinned)

    def refresh(self) -> None:
        """Bring the plot into line with the session and the options."""
        solution, kind = self.session.solution, KINDS[self.kind]
        if solution is None:
            self._asked = self._shown = None
            self.view.show_message("")
            return
        try:
            self.options.offer(kind.options(solution.result))
        except NoSuchPlot:
            self.options.offer([])
        self.saved.bring_options(self.kind)
        request = self._wanted()
        if request is None or request == self._asked or not self.isVisible():
            return
        if self._rest.isActive() and self._only_narrows():
            return
        self._asked = None
        if self._job is not None and self._shown is not None and self._shown.kind != request.kind:
            self._job.abandon()
        if not kind.needs_chain:
            pinned = request.pinned.result if request.pinned else None
            self._asked = request
            name = self.session.beside_name
            self._show(request, chart_or_reason(solution.result, request.kind, request.options, pinned, name))
            return
        if self._shown is None or self._shown.kind != request.kind or self.view.chart is None:
            self._shown = None
            self.view.show_message("Waiting for the solver…" if self.session.busy else "Computing…")
        if not self.session.busy:
            self._job = self.session.plot(request.kind, request.options, request.pinned)
            self._asked = request
            self._job.finished.connect(partial(self._show, request))
            self._job.failed.connect(partial(self._show, request))
            self._job.cancelled.connect(partial(self._give_up, request))
        self._mark()

    def _give_up(self, request: _Request) -> None:
        # Later, since a request is also cancelled on the way to making the next one.
        words = "The plot was cancelled.\nChange an option, or press Solve, to compute it."
        QTimer.singleShot(0, self, partial(self._show, request, words))

    def _show(self, request: _Request, answer: Chart | str) -> None:
        if request is not self._asked:
            return
        self._shown, self._chart = request, None if isinstance(answer, str) else answer
        if isinstance(answer, str):
            self.view.show_message(answer)
        else:
            self._present(request, answer)
            self._rest.start(_REST_MS_PER_LABEL * len(answer.words()))
        self._glimpse.start()
        self._mark()
        carried, self._chosen_for_another = self._chosen_for_another, False
        if carried and isinstance(answer, str):
            self._user_has_chosen = False
            self._follow()

    def _mark(self) -> None:
        """A chart whose successor is coming is veiled only after a moment, or live solving would flicker."""
        stale = self.session.stale or not (self.up_to_date or self._only_narrows())
        if stale and not self.view.stale:
            self._glimpse.start()
        coming = self.session.busy or not self.session.stale
        self.view.set_stale(stale, veiled=not (coming and self._glimpse.isActive()))
