"""An estimate must never pass for exact, and a simulation must never be in the way."""

import csv
import re

import psutil
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import macom
from macom.gui.canvas.pictures import export_drawing
from macom.gui.canvas.readings import readings_of
from macom.gui.document import Document
from macom.gui.kinds.reading import short_text
from macom.gui.panels.size import SizeLabel
from macom.gui.results.running import live
from macom.gui.results.tabulating import agreement
from macom.gui.results.tabulating.tables import Table
from macom.measures.estimates import Estimate
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import SolverSettings
from tests.gui.dialogs.driving import choose, fill, press_ok, said
from tests.gui.results.driving import click, saving_as
from tests.plots.models import erlang_b, queue, two_groups

BLOCKING = ("Overview", "calls: call congestion")
LINE = "Simulated, with 95% confidence intervals."
ENDLESS = {"precision": 1e-6, "max_seconds": 600}


def trunks(load=2, **solver):
    settings = SolverSettings(**{"method": "simulation", "precision": 0.05} | solver)
    return changed(queue(load, servers=4, capacity=4), solver=settings)


def start_endless(desk, monkeypatch):
    monkeypatch.setattr(live, "TRIAL_SECONDS", 600)
    desk.session.document.reset(trunks(**ENDLESS))
    desk.wait(lambda: desk.session.result)


def shown(desk, row=0, column=0, role=Qt.DisplayRole):
    return desk.panel.tables.view.model().index(row, column).data(role)


def test_status_tables_clipboard_and_csv_show_the_intervals(desk, tmp_path):
    desk.open(trunks())
    status, tables = desk.panel.status, desk.panel.tables
    assert status.headline == "Simulated" and re.match(r"precision reached · ± .*% at 95%", status.details)
    lost = desk.figure(*BLOCKING)
    assert abs(lost - erlang_b(2, 4)) < 2 * lost.half_width
    assert re.fullmatch(r"0\.\d+ ± 0\.0*\d\d", shown(desk)) and "simulated" in shown(
        desk, role=Qt.ToolTipRole
    )
    assert not desk.session.check_action.isEnabled()

    tables.view.copy_action.trigger()
    copied = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    with saving_as(desk.qtbot, tmp_path / "all.csv"):
        tables.export_action.trigger()
    saved = list(csv.reader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines()))
    for rows in (copied, saved):
        assert ["Overview", "Value", "Value, half-width"] in rows and [LINE] in rows
        row = next(row for row in rows if row[:1] == [BLOCKING[1]])
        assert list(map(float, row[1:])) == list(map(float, lost.rounded()))
    click(
        desk.qtbot, tables.view.viewport(), tables.view.visualRect(tables.view.model().index(0, 0)).center()
    )
    desk.qtbot.keyClick(tables.view, Qt.Key_C, Qt.ControlModifier)
    assert QApplication.clipboard().text().strip() == lost.text()

    assert desk.figure("Solver", "Confidence") == "95%" and desk.figure("Solver", "Services") > 0
    assert {"Seed", "Warm-up time"} < set(tables.view.table.rows) and "Residual" not in tables.view.table.rows


def test_the_status_says_when_the_time_ran_out(desk):
    desk.open(trunks(precision=1e-6, max_seconds=0.3))
    assert desk.panel.status.details.startswith("time ran out")
    assert "in the solver settings" in desk.panel.notice.toPlainText()


def test_estimates_narrow_and_cancel_keeps_them_with_their_plots(desk, monkeypatch):
    monkeypatch.setattr("macom.gui.results.running.tasks._SECONDS_FOR_A_PLOT", (0.3, 0.3))
    start_endless(desk, monkeypatch)
    first = desk.figure(*BLOCKING).half_width
    assert desk.panel.status.headline == "Simulating…"
    desk.wait(lambda: desk.figure(*BLOCKING).half_width < 0.8 * first)
    desk.wait(desk.progress.isVisible)
    click(desk.qtbot, desk.progress.cancel_button)
    assert not desk.session.busy and not desk.session.stale
    assert desk.panel.status.details.startswith("stopped early") and desk.panel.solve_button.isVisible()
    assert "had not reached its end" in desk.chart().cautions[0]
    assert desk.chart("Sojourn time").series[0].intervals is not None


def test_an_edit_restarts_the_run_in_the_same_process(desk, monkeypatch):
    start_endless(desk, monkeypatch)
    pid = desk.session.worker.pid
    desk.edit(parameters={"load": 5})
    assert desk.session.stale
    desk.wait(lambda: not desk.session.stale)
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(5, 4), rel=0.1)
    assert desk.session.busy and desk.session.worker.pid == pid


def test_an_unasked_simulation_stops_early_and_solve_runs_it_to_its_end(desk, monkeypatch):
    desk.open(trunks())  # or loading the kernels would use up the trial
    monkeypatch.setattr(live, "TRIAL_SECONDS", 0.6)
    desk.open(trunks(**ENDLESS))
    assert desk.panel.status.details.startswith("stopped early")
    services = desk.session.result.solver.services
    desk.press(Qt.Key_F5)
    desk.wait(lambda: desk.session.result.solver.services > 2 * services)
    assert desk.session.busy


def test_the_estimates_of_a_run_that_fails_are_withdrawn(desk, monkeypatch):
    start_endless(desk, monkeypatch)
    psutil.Process(desk.session.worker.pid).kill()
    desk.settle()
    assert desk.session.result is None and desk.panel.status.headline == "Not solved"


def test_a_refusal_for_size_offers_to_simulate_and_a_small_model_stays_exact(desk):
    desk.open(trunks(method="auto", max_states=3))
    assert "press Simulate" in desk.panel.notice.toPlainText()
    click(desk.qtbot, desk.panel.simulate_button)
    desk.settle()
    assert desk.session.document.model.solver.or_simulate and desk.panel.status.headline == "Simulated"
    assert not desk.panel.simulate_button.isVisible()
    desk.open(trunks(method="auto", or_simulate=True))
    assert desk.session.result.exact


def test_check_by_simulation_stands_beside_the_exact_result_until_an_edit(desk):
    desk.open(trunks(method="auto"))
    exact, tables = desk.session.result, desk.panel.tables
    click(desk.qtbot, desk.panel.check_button)
    assert desk.panel.status.headline == "Checking…"
    desk.settle()
    assert desk.session.result is exact and desk.panel.status.headline == "Solved"
    assert tables.view.table.title == "Check" and tables.caption.text().startswith("They agree.")
    assert desk.figure("Check", BLOCKING[1], "Exact") == pytest.approx(erlang_b(2, 4))
    assert isinstance(desk.figure("Check", BLOCKING[1], "Simulated"), Estimate)
    assert desk.chart().bars[0].pinned_intervals is not None and f"Check: {LINE}" in desk.chart().cautions
    assert "P(T ≤ t) (check), half-width" in desk.chart("Sojourn time").table()[0]
    desk.edit(parameters={"load": 3})
    desk.settle()
    assert "Check" not in tables.tables and not desk.chart().cautions


def test_a_check_can_be_cancelled_and_gives_way_to_an_edit(desk):
    desk.open(trunks(method="auto", **ENDLESS))
    desk.press(Qt.Key_F9)
    desk.wait(lambda: "Check" in desk.panel.tables.tables)
    desk.press(Qt.Key_F5, Qt.ShiftModifier)
    assert not desk.session.busy and desk.panel.tables.caption.text().startswith("So far")
    desk.press(Qt.Key_F9)
    desk.edit(parameters={"load": 3})
    desk.settle()
    assert desk.figure(*BLOCKING) == pytest.approx(erlang_b(3, 4)) and desk.session.check is None


def test_a_check_notices_a_wrong_result():
    model = trunks(precision=0.02)
    table = agreement.check_table(macom.solve(trunks(2.2, method="auto")), macom.solve(model), model)
    assert table.caption.startswith("They disagree") and table.cells[0][0] == "far outside"


@pytest.mark.parametrize(
    ("exact", "estimate", "verdict"),
    [
        (1.09, Estimate(1, 0.1), "inside"),
        (1.15, Estimate(1, 0.1), "outside"),
        (1.3, Estimate(1, 0.1), "far outside"),
        (1e-30, Estimate(1e-6, 1e-6, below=True), "inside"),
        (2e-6, Estimate(1e-6, 1e-6, below=True), "outside"),
        (1e-5, Estimate(1e-6, 1e-6, below=True), "far outside"),
        (1 - 1e-15, Estimate(1, 0), "inside"),
        (0.1, Estimate(0, 0), "far outside"),
    ],
)
def test_verdicts(exact, estimate, verdict):
    assert agreement.verdict(exact, estimate, 0.95, 20) == verdict


def test_the_change_from_a_pinned_result_has_an_interval_and_none_from_a_bound():
    def table(*values):
        return Table("T", ["Value"], ["a", "b"], [[value] for value in values])

    both = table(Estimate(3, 0.2), Estimate(1e-6, 1e-6, below=True)).beside(table(2.0, 1e-3))
    assert (both.cells[0][2].text(), both.cells[1][2]) == ("0.50 ± 0.10", None)
    assert both.grid()[2][:4] == ["b", None, None, 1e-6]


def test_a_result_with_no_long_run_shows_dashes_the_warning_and_the_transient(desk):
    desk.open(changed(queue(2), measures={"later": "mean_at(queue, 3)"}))
    assert desk.panel.status.headline == "No long run" and "overloaded" in desk.panel.notice.toPlainText()
    assert desk.figure("Overview", "later") > 3 and shown(desk, 1) == "–"
    assert desk.chart().title == "From the start"


def test_the_drawing_and_its_picture_show_the_intervals(qapp, tmp_path):
    model = two_groups(trunks=(3, 30), loads=(1, 1))
    readings = readings_of(macom.solve(model, method="simulation", precision=0.1), model)
    assert re.fullmatch(r"bottleneck [\d.]+ ± [\d.]+%", readings.elements["a"].text)
    assert readings.elements["to b"].text.startswith("lost below ")
    assert any(re.fullmatch(r"mean number: [\d.]+ ± [\d.]+", line) for line in readings.elements["a"].details)
    export_drawing(model, tmp_path / "a.svg", readings)
    picture = (tmp_path / "a.svg").read_text("utf-8")
    assert LINE in picture and re.search(r">± 0\.0*\d<", picture)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(4.4402, 0.017), "4.44 ± 0.02"),
        (Estimate(0.92561, 0.00004), "0.926 ± 0.001"),
        (Estimate(12345, 230), "12300 ± 300"),
        (Estimate(3e-7, 3e-7, below=True), "below 3e-07"),
        (Estimate(0, 0), "0"),
    ],
)
def test_the_drawing_has_few_digits_and_never_narrows_an_interval(estimate, text):
    assert short_text(estimate) == text


def test_noise_makes_no_bottleneck():
    model = two_groups(trunks=(3, 3), loads=(1, 1))
    readings = readings_of(macom.solve(model, method="simulation", precision=0.1), model)
    assert not any(reading.bottleneck for reading in readings.elements.values())


def test_new_drawings_may_be_simulated_and_the_dialog_has_the_settings(user, qtbot):
    assert user.model.solver.or_simulate and not macom.Model().solver.or_simulate
    user.start_with(queue())
    user.menu("File", "New")
    assert user.model.solver.or_simulate and not user.document.modified
    user.menu("Solve", "Solver Settings")
    dialog = user.dialog()
    choose(dialog, "method", "simulation")
    click(qtbot, dialog.reveal("or_simulate"))
    for path, text in {"precision": "0.05", "confidence": "99", "seed": "7", "max_seconds": "2"}.items():
        fill(dialog, path, text)
    press_ok(dialog)
    assert "such as 0.95" in said(dialog, "confidence")
    fill(dialog, "confidence", "0.99")
    press_ok(dialog)
    expected = SolverSettings(method="simulation", precision=0.05, confidence=0.99, seed=7, max_seconds=2)
    assert user.model.solver == expected


FIXED = {"service": {"type": "deterministic", "value": 1}}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (trunks(), "To be simulated"),
        (queue(servers=2, **FIXED), "To be simulated"),
        (queue(**FIXED), "To be solved by a formula"),
        (changed(queue(**FIXED), solver=SolverSettings(method="sor")), "No Markov chain"),
        (trunks(method="auto", max_states=3, or_simulate=True), "About 5 states: to be simulated"),
    ],
)
def test_the_size_says_how_a_model_without_a_chain_is_solved(qtbot, model, words):
    label = SizeLabel(Document(model))
    qtbot.addWidget(label)
    qtbot.waitUntil(lambda: label.text() == words)


def test_the_comparison_of_methods_says_that_there_is_no_chain(desk):
    desk.session.live_action.trigger()
    desk.open(queue(servers=2, **FIXED))
    dialog = desk.session.compare_methods()
    click(desk.qtbot, dialog.run_button)
    desk.wait(lambda: dialog.job is None)
    assert "need a Markov chain" in dialog.notice.toPlainText()
    dialog.close()
