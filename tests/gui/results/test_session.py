"""An old result must never pass for that of the present model."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from macom.gui.results.chart_view import OUT_OF_DATE
from macom.gui.results.running import live
from macom.modelworld.editing.edits import changed
from macom.modelworld.files.model_file import load
from macom.modelworld.model import Model, Note, SolverSettings
from tests.gui.results.driving import click
from tests.plots.models import erlang_b, queue

CASES = Path(__file__).parents[2] / "cases"
BLOCKING = ("Overview", "calls: call congestion")


def trunks(load=2):
    return queue(load, servers=4, capacity=4)


def slow_model():
    model = load(CASES / "large" / "qvbs-tandem-1023.macom")
    return changed(model, solver=SolverSettings(method="power"))


def is_marked_stale(desk):
    panel = desk.panel
    marks = (
        desk.session.stale,
        panel.status.headline == "Out of date",
        OUT_OF_DATE in panel.tables.view.remarks,
    )
    assert len(set(marks)) == 1
    return desk.session.stale and panel.plots.view.stale


def test_a_small_model_is_solved_as_it_is_edited(desk):
    desk.open(trunks())
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(2, 4))
    for step in range(1, 31):
        desk.edit(parameters={"load": 2 + step / 10})
        assert is_marked_stale(desk)
        desk.qtbot.wait(1)
    desk.settle()
    assert desk.chart().bars[1].values[0] == desk.figure(*BLOCKING) == pytest.approx(erlang_b(5, 4))
    assert not is_marked_stale(desk)


def test_moving_an_element_or_writing_a_note_changes_nothing(desk):
    desk.open(trunks())
    result, elements = desk.session.result, desk.session.document.model.elements
    desk.edit(elements={**elements, "queue": changed(elements["queue"], at=(9, 9))}, notes=[Note(text="a")])
    assert desk.session.result is result
    assert not desk.session.busy and not is_marked_stale(desk)


def test_without_live_solving_the_result_is_stale_until_solve_or_undo(desk):
    desk.open(trunks())
    desk.session.live_action.trigger()
    desk.edit(parameters={"load": 3})
    assert is_marked_stale(desk) and not desk.session.busy
    desk.session.document.undo_stack.undo()
    assert not is_marked_stale(desk)
    desk.session.document.undo_stack.redo()
    click(desk.qtbot, desk.panel.solve_button)
    desk.settle()
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(3, 4))


def test_a_model_with_an_error_keeps_its_old_result_stale_and_solve_names_the_error(desk):
    desk.open(trunks())
    desk.edit(parameters={"load": -1})
    assert is_marked_stale(desk) and "1 error" in desk.panel.status.details
    desk.press(Qt.Key_F5)
    assert "calls" in desk.panel.notice.toPlainText()
    desk.panel.tables.view.copy_action.trigger()
    assert OUT_OF_DATE in QApplication.clipboard().text()


def test_a_failed_solve_gives_its_cause_and_leaves_the_old_result_stale(desk):
    desk.open(trunks())
    desk.edit(parameters={"load": 3}, solver=SolverSettings(method="power", max_iterations=2))
    desk.settle()
    assert is_marked_stale(desk)
    assert desk.panel.notice.isVisible() and "power" in desk.panel.notice.toPlainText()
    desk.session.document.undo_stack.undo()
    assert not is_marked_stale(desk) and not desk.panel.notice.isVisible()


def test_opening_another_file_drops_the_result_and_the_solve_under_way(desk):
    desk.open(trunks())
    desk.edit(parameters={"load": 3})
    desk.session.document.reset(Model())
    desk.wait(lambda: desk.session.worker.idle)
    assert desk.session.result is None and desk.panel.plots.view.chart is None
    assert desk.panel.placeholder.isVisible() and not desk.panel.tables.export_action.isEnabled()


def test_a_large_model_waits_for_solve_and_can_be_cancelled(desk):
    desk.open(trunks())
    desk.session.document.apply(slow_model(), "Paste")
    assert not desk.session.busy and "Too large" in desk.panel.status.details
    desk.press(Qt.Key_F5)
    desk.wait(desk.progress.isVisible)
    assert is_marked_stale(desk)
    click(desk.qtbot, desk.progress.cancel_button)
    assert not desk.session.busy and is_marked_stale(desk) and "cancelled" in desk.panel.status.details
    desk.open(trunks(3))
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(3, 4))


def test_an_unbounded_model_that_takes_too_long_is_left_for_solve(desk, monkeypatch):
    desk.open(queue(2, patience=2))
    assert desk.session.result.truncations
    monkeypatch.setattr(live, "TRIAL_SECONDS", 0)
    desk.edit(parameters={"load": 3})
    desk.settle()
    assert is_marked_stale(desk) and "Too large" in desk.panel.status.details
    desk.press(Qt.Key_F5)
    desk.settle()
    assert not is_marked_stale(desk)


def test_a_slow_live_solve_gives_way_to_the_next_edit(desk):
    crawling = SolverSettings(method="power", max_iterations=10**9, tolerance=1e-12)
    desk.session.document.reset(changed(queue(1, capacity=15_000), solver=crawling))
    assert desk.session.busy
    desk.session.document.apply(trunks(), "Paste")
    desk.settle()
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(2, 4))


def test_solve_takes_over_a_live_solve_which_then_outlasts_an_edit(desk):
    crawling = SolverSettings(method="power", max_iterations=10**9, tolerance=1e-12)
    desk.session.document.reset(changed(queue(1, capacity=15_000), solver=crawling))
    assert desk.session.unasked
    click(desk.qtbot, desk.panel.solve_button)
    assert desk.session.busy and not desk.session.unasked and not desk.panel.solve_button.isVisible()
    job = desk.session._attempt.job
    desk.edit(parameters={"load": 2})
    desk.session._clear_the_way()
    assert job.active


def test_solve_lifts_the_time_limit_of_a_live_simulation(desk, monkeypatch):
    monkeypatch.setattr(live, "TRIAL_SECONDS", 0)
    desk.session.document.reset(changed(trunks(), solver=SolverSettings(method="simulation", precision=0.1)))
    assert desk.panel.solve_button.isVisible()
    desk.press(Qt.Key_F5)
    desk.settle()
    assert desk.session.result.solver.stopped == "precision"


def test_a_worker_that_dies_is_reported_and_a_new_one_makes_the_plots(desk):
    desk.open(trunks())
    desk.session.document.apply(slow_model(), "Paste")
    desk.press(Qt.Key_F5)
    psutil.Process(desk.session.worker.pid).kill()
    desk.settle()
    assert "was killed" in desk.panel.notice.toPlainText() and is_marked_stale(desk)
    desk.session.document.undo_stack.undo()
    assert desk.chart("Sojourn time").title == "Sojourn time at queue"


EDITOR = """
import sys
from PySide6.QtWidgets import QApplication
from macom.gui.document import Document
from macom.gui.results.panel import ResultsPanel
from macom.gui.results.session import SolveSession
from macom.modelworld.files.model_file import load
application = QApplication()
session = SolveSession(Document(load(sys.argv[1])))
panel = ResultsPanel(session)
panel.show()
session.changed.connect(lambda: session.busy or application.exit())
application.exec()
panel.plots.refresh()
print(panel.plots.view.chart.title, {"numba", "macom.runtime.kernels"} & set(sys.modules))
session.shutdown()
"""


def test_the_editors_process_never_loads_a_kernel(qapp):
    command = [sys.executable, "-c", EDITOR, str(CASES / "core" / "mmck.macom")]
    assert subprocess.run(command, capture_output=True, text=True, timeout=300).stdout == "Congestion set()\n"
