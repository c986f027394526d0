"""How long the editor takes from an edit to fresh figures, beside `macom.solve` on the same edits.

    python benchmarks/live.py

The whole window runs off screen with its real worker. Each edit changes one parameter, as a slider does.
The clock stops when the table's painting begins, and when the plot is drawn, with the new result. A busy
computer distorts less the processor times of the window, until then, and of the worker. The two work partly
side by side.
"""

import os
import statistics
import tempfile
import time
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import psutil
from PySide6.QtCore import QEvent, QEventLoop, QObject
from PySide6.QtWidgets import QApplication

import macom
from macom.gui import theme
from macom.gui.window import MainWindow
from macom.modelworld.editing.edits import changed

EXAMPLES = Path(__file__).parents[1] / "examples"
EDITS = 20
# The example, parameters that give it the wanted size, and the parameter that is dragged.
MODELS = [
    ("erlang-loss", {}, "load"),
    ("load-balancing", {}, "load"),
    ("mutual-overflow", {}, "load"),
    ("bursty-waiting", {"n": 10, "m": 215}, "burst_rate"),
    ("load-balancing", {"places": 16}, "load"),
    ("mutual-overflow", {"lines_1": 60, "lines_2": 80}, "load"),
]


class Stopwatch(QObject):
    """Notes when the table and the plot are first painted with the result of the present model."""

    def __init__(self, window):
        super().__init__()
        self.session, self.plots = window.session, window.results.plots
        self.table = window.results.tables.view.viewport()
        self.painted = {}
        for widget in (self.table, self.plots.view.canvas):
            widget.installEventFilter(self)

    def eventFilter(self, widget, event):
        if event.type() == QEvent.Type.Paint and not self.session.stale:
            if widget is self.table:
                self.painted.setdefault("table", time.perf_counter())
            elif self.plots.up_to_date and widget.chart is self.plots.view.chart:
                widget.draw()  # the event is left only to copy the image
                self.painted.setdefault("plot", time.perf_counter())
                self.painted.setdefault("cpu", time.thread_time())
        return False

    def time(self, model):
        self.painted.clear()
        start, seconds, window = time.perf_counter(), [], time.thread_time()
        self.session.document.apply(model, "Drag", "slider")
        for part in ("table", "plot"):
            run_until(lambda part=part: part in self.painted, self.session)
            seconds.append(self.painted[part] - start)
        return [*seconds, self.painted["cpu"] - window]


def run_until(condition, session):
    while not condition():
        if session.failure or session.hint:
            raise SystemExit(f"Not solved live: {session.failure or session.hint}")
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def dragged(name, sizes, parameter):
    model = macom.load(EXAMPLES / f"{name}.macom")
    values = (model.parameters[parameter] * (1 + step / 100) for step in range(EDITS + 1))
    return [changed(model, parameters={**model.parameters, **sizes, parameter: value}) for value in values]


def solver_alone(models):
    result, seconds = macom.solve(models[0]), []
    for model in models[1:]:
        start = time.perf_counter()
        result = macom.solve(model, previous=result)
        seconds.append(time.perf_counter() - start)
    return result, statistics.median(seconds)


def main():
    application = QApplication()
    theme.use("light")
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    print(f"Median of {EDITS} edits, in milliseconds\n")
    print("| model | states | macom.solve | table | ratio | plot | slowest plot | window CPU | worker CPU |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
    for name, sizes, parameter in MODELS:
        models = dragged(name, sizes, parameter)
        window.document.reset(models[0])
        run_until(lambda: window.results.plots.up_to_date, window.session)
        application.processEvents()
        stopwatch = Stopwatch(window)
        worker = psutil.Process(window.session.worker.pid)
        before, laps = sum(worker.cpu_times()[:2]), [stopwatch.time(model) for model in models[1:]]
        solving = (sum(worker.cpu_times()[:2]) - before) / EDITS
        table, plot, drawing = map(statistics.median, zip(*laps, strict=True))
        result, alone = solver_alone(models)
        for figure, value in result.network.items():
            assert abs(window.session.result.network[figure] - value) <= 1e-6 * abs(value), figure
        times = f"{1e3 * alone:.0f} | {1e3 * table:.0f} | {table / alone:.1f} | {1e3 * plot:.0f}"
        times += f" | {1e3 * max(lap[1] for lap in laps):.0f} | {1e3 * drawing:.0f} | {1e3 * solving:.0f}"
        print(f"| {name} | {result.states:,} | {times} |", flush=True)
    window.stop_workers()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["MACOM_HOME"] = home
        main()
