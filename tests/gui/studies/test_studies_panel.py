"""Studies in the main window, by mouse and keys, with a real worker."""

import csv
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from pytest import approx

import macom
from macom.analysis.studies.interface import planned
from macom.gui.studies.proposals import proposal
from macom.modelworld.editing.edits import changed, rename_measure
from macom.modelworld.studies import Axis, SweepStudy
from macom.plots.charts import BarChart, HeatMap
from tests.analysis.studies.models import erlang_b, example, group, queue
from tests.gui.dialogs.driving import click, press, press_ok, replace_text
from tests.gui.results.driving import PATIENCE, choose
from tests.gui.results.driving import click as tick


def settle(qtbot, panel):
    qtbot.waitUntil(lambda: panel.runs.active is None, timeout=PATIENCE)
    return panel.view.chart_view.chart


def new(user, entry):
    user.menu("Studies", entry)
    return QApplication.activeModalWidget()


def with_sweep(model, **axis):
    return changed(model, studies=[SweepStudy(vary=[Axis(parameter="load", **axis)])])


def test_a_field_is_made_a_parameter_swept_saved_and_exported(qtbot, user, panel, tmp_path):
    model = group()
    calls = macom.Source(arrivals=macom.Poisson(rate=8))
    user.start_with(
        changed(model, elements=model.elements | {"calls": calls}, parameters={"lines": 10, "holding": 1})
    )
    user.window.edit("calls")
    dialog = QApplication.activeModalWidget()
    press(Qt.Key_P, dialog.reveal("arrivals.rate"), Qt.ControlModifier)
    press_ok(dialog)
    rate = user.model.elements["calls"].arrivals.rate

    dialog = new(user, "New Sweep…")
    row = dialog.form.axes[0]
    choose(qtbot, row.parameter, rate)
    choose(qtbot, row.spacing, "Logarithmic")
    for field, text in ((row.start, "0,5"), (row.stop, "32"), (row.count, "7")):
        replace_text(field, text)
    click(dialog.form.add_axis_button)
    QApplication.processEvents()
    replace_text(dialog.form.axes[1].values, "5, 10")
    click(dialog.run_button)
    chart = settle(qtbot, panel)
    loads = [0.5, 1, 2, 4, 8, 16, 32]
    assert panel.isVisible() and chart.log and chart.log_x and panel.status.headline == "Done"
    assert list(chart.series[1].y) == approx([erlang_b(10, load) for load in loads], rel=1e-9, abs=0)

    tick(qtbot, panel.view.map_box)
    assert isinstance(panel.view.chart_view.chart, HeatMap)
    choose(qtbot, panel.view.measure_box, "trunks.busy_servers")
    assert panel.view.chart_view.chart.values[0, 1] == approx(1 - erlang_b(5, 1))
    macom.save(user.model, tmp_path / "saved.macom")
    (study,) = macom.load(tmp_path / "saved.macom").studies
    assert (study.heat_map, study.plot, study.vary[1].values) == (True, "trunks.busy_servers", [5, 10])

    for entry, name in (("Export Plot…", "plot.svg"), ("Export Table…", "table.csv")):
        user.answering(partial(user.menu, "Studies", entry), tmp_path / name)
    assert "trunks.busy_servers" in (tmp_path / "plot.svg").read_text()
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [float(row["blocking"]) for row in rows[::2]] == approx([erlang_b(5, load) for load in loads])


def test_curves_grow_and_cancel_keeps_the_points_to_go_on_from(qtbot, user, panel):
    def drawn():
        chart = panel.view.chart_view.chart
        return 0 if chart is None else int(np.isfinite(chart.series[0].y).sum())

    user.start_with(with_sweep(group(), start=1, stop=30, count=20_000))
    user.key("F7")
    qtbot.waitUntil(lambda: drawn() > 0, timeout=PATIENCE)
    first = drawn()
    qtbot.waitUntil(lambda: drawn() > first, timeout=PATIENCE)
    assert panel.status.headline == "Running" and "of 20,000 points" in panel.status.details
    click(panel.run_button)
    kept = panel.view.findings.points
    assert panel.runs.active is None and panel.status.headline == "Cancelled"
    assert first < drawn() == len(kept) == len(panel.view.table_view.table.rows) < 20_000
    assert "Unfinished" in panel.view.chart_view.chart.cautions[0]
    qtbot.waitUntil(lambda: panel.runs.worker.idle, timeout=PATIENCE)

    assert panel.run_button.text() == "Continue"
    click(panel.run_button)
    arrived = []
    panel.runs.active.job.partial.connect(arrived.append)
    qtbot.waitUntil(lambda: bool(arrived), timeout=PATIENCE)
    user.key("Shift+F7")
    assert arrived[0] not in kept and drawn() == len(kept) + len(arrived)


def test_findings_go_out_of_date_with_the_model(qtbot, user, panel):
    user.start_with(with_sweep(queue(), values=[8, 9, 10]))
    user.key("F7")
    settle(qtbot, panel)
    assert "Overloaded: load = 10" in panel.notice.toPlainText()
    assert panel.view.table_view.table.cells[2][1:3] == [None, "overloaded"]
    for name, headline in (("load", "Done"), ("lines", "Out of date")):
        panel.document.apply(changed(user.model, parameters=user.model.parameters | {name: 3}), "Edit")
        assert panel.status.headline == headline
    assert panel.view.chart_view.stale
    user.menu("Studies", "Delete Study")
    assert not user.model.studies and not panel.run_action.isEnabled()
    panel.document.undo_stack.undo()
    panel.document.undo_stack.undo()
    assert panel.status.headline == "Done" and not panel.view.chart_view.stale


def test_the_plotted_measure_follows_renaming(qtbot, user, panel):
    user.start_with(with_sweep(group(measures={"a": "load", "lost calls": "network.loss"}), values=[8, 9]))
    user.key("F7")
    settle(qtbot, panel)
    choose(qtbot, panel.view.measure_box, "lost calls")
    assert rename_measure(user.model, "lost calls", "b").studies[0].plot == "b"


def test_sizing_shows_its_neighbours_and_its_answer_can_be_used(qtbot, user, panel):
    user.start_with(group())
    dialog = new(user, "New Sizing…")
    replace_text(dialog.form.goal, "blocking")
    click(dialog.run_button)
    assert dialog.isVisible() and "not a condition" in dialog.message.text()
    replace_text(dialog.form.goal, "blocking <= 0,01")
    click(dialog.run_button)
    settle(qtbot, panel)
    assert panel.status.headline == "lines = 15"
    assert [row[0] for row in panel.view.table_view.table.cells] == ["no", "no", "yes", "yes", "yes"]
    click(panel.adopt_button)
    assert user.model.parameters["lines"] == 15 and panel.status.headline == "lines = 15"

    dialog = new(user, "Edit Study…")
    replace_text(dialog.form.high, "12")
    click(dialog.run_button)
    settle(qtbot, panel)
    assert panel.status.headline == "No answer" and "No value of lines" in panel.notice.toPlainText()
    assert not panel.adopt_action.isEnabled() and len(user.model.studies) == 1


def test_an_optimisation_is_set_up_proved_and_used(qtbot, user, panel):
    user.start_with(group())
    dialog = new(user, "New Optimisation…")
    choose(qtbot, dialog.form.direction, "the greatest")
    replace_text(dialog.form.objective, "trunks.throughput - 0,5 * lines")
    replace_text(dialog.form.ranges[0].high, "20")
    click(dialog.form.add_button)
    QApplication.processEvents()
    qtbot.waitUntil(lambda: "not proved" in dialog.message.text())
    row = dialog.form.ranges[1]
    replace_text(row.low, "4")
    replace_text(row.high, "9")
    tick(qtbot, row.whole)
    click(dialog.run_button)
    chart = settle(qtbot, panel)
    allowed = [(n, load) for n in range(1, 21) for load in range(4, 10) if erlang_b(n, load) <= 0.01]
    lines, load = max(allowed, key=lambda own: own[1] * (1 - erlang_b(*own)) - own[0] / 2)
    assert (
        panel.status.headline == f"lines = {lines}, load = {load}" and "proved the greatest" in chart.notes[0]
    )
    click(panel.adopt_button)
    assert (user.model.parameters["lines"], user.model.parameters["load"]) == (lines, load)
    assert panel.status.headline != "Out of date"
    assert new(user, "Edit Study…").form.study() == user.model.studies[0]
    QApplication.activeModalWidget().reject()


def test_sensitivity_is_a_ranked_bar_chart(qtbot, user, panel):
    user.start_with(example("call-centre"))
    dialog = new(user, "New Sensitivity…")
    replace_text(dialog.form.measure, "abandoned")
    click(dialog.run_button)
    chart = settle(qtbot, panel)
    assert isinstance(chart, BarChart) and chart.categories == ("handling", "calls_per_hour", "patience")


def test_the_scheduler_setting_reaches_the_worker(qtbot, user, panel):
    user.start_with(with_sweep(group(), values=[1]))
    dialog = new(user, "Cores and Cluster…")
    replace_text(dialog.scheduler, "pigeon://127.0.0.1:1")
    press(Qt.Key_Return, dialog.scheduler)
    user.menu("Studies", "Run Study")
    settle(qtbot, panel)
    assert "pigeon" in panel.notice.toPlainText() or "pip install distributed" in panel.notice.toPlainText()


def test_opening_and_saving_a_study_changes_nothing(user, panel):
    for name in ("erlang-loss", "call-centre"):
        user.start_with(example(name))
        for at in range(len(user.model.studies)):
            panel.study_box.setCurrentIndex(at)
            panel.edit()
            click(QApplication.activeModalWidget().save_button)
        assert not panel.document.modified


def test_an_empty_model_has_nothing_to_study(user, panel):
    dialog = new(user, "New Sweep…")
    click(dialog.run_button)
    assert "no number to vary" in dialog.message.text() and not user.model.studies


@pytest.mark.parametrize("name", ["erlang-loss", "call-centre", "retrial-queue", "trunk-reservation"])
@pytest.mark.parametrize("kind", ["sweep", "sizing", "optimisation", "sensitivity"])
def test_a_new_study_can_be_run_as_it_is_proposed(name, kind):
    assert planned(example(name), proposal(example(name), kind)).varied


def simulated(model, **more):
    return changed(model, solver=changed(model.solver, method="simulation", precision=0.1, **more))


def test_a_simulated_sweep_shows_and_exports_its_intervals(qtbot, user, panel, tmp_path):
    user.start_with(with_sweep(simulated(group()), values=[8, 12]))
    user.key("F7")
    chart = settle(qtbot, panel)
    curve, cells = chart.series[0], panel.view.table_view.table.cells
    assert panel.status.headline == "Simulated" and panel.run_button.text() == "Run"
    assert (abs(curve.y - [erlang_b(10, 8), erlang_b(10, 12)]) < 2 * curve.intervals.half_widths).all()
    assert [row[1].half_width for row in cells] == list(curve.intervals.half_widths)
    user.answering(partial(user.menu, "Studies", "Export Table…"), tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [float(row["blocking, half-width"]) for row in rows] == approx(
        curve.intervals.half_widths, rel=0.05
    )


def test_cancel_stops_a_simulated_point_and_keeps_the_others(qtbot, user, panel):
    """Nobody is ever refused by 60 lines, so that point would run for hours."""
    study = SweepStudy(vary=[Axis(parameter="lines", values=[5, 60])])
    user.start_with(changed(simulated(group(), max_seconds=1e4), studies=[study]))
    user.key("F7")
    qtbot.waitUntil(lambda: bool(panel.view.findings and panel.view.findings.points), timeout=PATIENCE)
    user.key("Shift+F7")
    settle(qtbot, panel)
    assert panel.status.headline == "Cancelled" and [p.exact for p in panel.view.findings.points] == [False]
