import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QLocale, Qt
from PySide6.QtGui import QAction, QHelpEvent, QImage, QKeySequence
from PySide6.QtWidgets import QApplication, QMessageBox, QToolButton, QToolTip

from macom.gui.results.chart_view import OUT_OF_DATE
from macom.gui.results.standing import notices
from macom.gui.results.tabulating.table_view import cell_text, spreadsheet_text
from macom.modelworld.editing.edits import changed
from macom.modelworld.elements import Mode
from macom.modelworld.model import SolverSettings
from macom.plots.kinds import KINDS
from tests.analysis.engines.scheduled.desk import desk as scheduled_desk
from tests.gui.results.driving import choose, click, saving_as, type_into
from tests.plots.models import erlang_b, erlang_distribution, model_of, queue, station, two_groups


def pasted():
    return list(csv.reader(io.StringIO(QApplication.clipboard().text()), "excel-tab"))


def click_cell(desk, row, column, modifier=Qt.NoModifier):
    view = desk.panel.tables.view
    place = view.visualRect(view.model().index(row, column)).center()
    desk.qtbot.mouseClick(view.viewport(), Qt.LeftButton, modifier, place)


def test_another_model_opens_on_a_plot_that_it_has(desk):
    desk.open(two_groups())
    desk.panel.plots.show_kind("modes")
    desk.open(two_groups())
    assert desk.chart().title == "Congestion"


def test_the_tables_hold_the_figures_of_two_loss_systems(desk):
    desk.open(changed(two_groups(), measures={"worst": "max(a.time_congestion, b.time_congestion)"}))
    carried = 4 * (1 - erlang_b(4, 5))
    assert desk.figure("Overview", "worst") == pytest.approx(erlang_b(4, 5))
    assert desk.figure("Sources", "to a", "Call congestion") == pytest.approx(erlang_b(1, 3))
    assert desk.figure("Stations", "Utilisation", "b") == pytest.approx(carried / 5)
    assert desk.figure("Flows", "to b → b", "Customers per time unit") == pytest.approx(carried)
    assert desk.figure("Solver", "States") == 24
    assert desk.panel.tables.caption.text() == desk.session.result.solver.reason
    assert "Pools" not in desk.panel.tables.tables


def test_the_tabs_of_the_first_result_can_be_seen(desk):
    desk.open(two_groups())
    QApplication.processEvents()
    tabs = desk.panel.tables.tabs
    assert tabs.isVisible() and tabs.height() >= tabs.tabRect(0).height() > 0


def test_every_plot_is_drawn(desk):
    model = two_groups()
    model = changed(model, elements=model.elements | {"power": Mode(states=["on"])})
    elements = {**model.elements, "b": changed(model.elements["b"], capacity=8)}
    desk.open(changed(model, elements=elements, solver=SolverSettings(method="gauss-seidel")))
    pictures = []
    for kind in (own for name, own in KINDS.items() if name != "intervals"):  # that needs a schedule
        chart = desk.chart(kind.title)
        assert chart is not None, desk.panel.plots.view.message.text()
        canvas = desk.panel.plots.view.canvas
        pictures.append(canvas.grab().toImage())
        assert canvas.chart is chart and (canvas.axes.lines or canvas.axes.collections)
        assert pictures[-1] not in pictures[:-1]


def test_a_named_method_starts_afresh_so_that_its_convergence_shows(desk):
    desk.open(two_groups())
    assert desk.chart("Convergence") is None
    desk.edit(solver=SolverSettings(method="gauss-seidel"))
    desk.settle()
    assert desk.chart().series[0].y[0] > 1e-3


def test_the_first_plot_is_one_with_something_in_it_until_the_user_chooses(desk):
    closed = model_of({"a": station(initial=2), "b": station()}, [("a", "b"), ("b", "a")])
    desk.open(closed)
    assert desk.chart().series[0].y == pytest.approx([1 / 3] * 3)
    desk.open(two_groups())
    assert desk.chart().title == "Congestion"
    desk.chart("Sparsity pattern")
    desk.open(closed)
    assert desk.chart().pattern


def test_the_options_shape_the_plot_and_outlast_an_edit(desk):
    desk.open(queue(0.5, capacity=120))
    desk.chart("Waiting time")
    controls = desk.panel.plots.options.controls
    click(desk.qtbot, controls["tail"])
    click(desk.qtbot, controls["given_wait"])
    type_into(desk.qtbot, controls["quantiles"], "0,95")
    desk.edit(parameters={"load": 0.75})
    desk.settle()
    curve, dots = desk.chart().series
    assert curve.y == pytest.approx(np.exp(-0.25 * curve.x), rel=1e-5)
    assert dots.x == pytest.approx([4 * math.log(20)])
    type_into(desk.qtbot, controls["until"], "soon")
    assert desk.chart() is None and "soon" in desk.panel.plots.view.message.text()


def test_the_plot_follows_the_chosen_station_and_reads_out_its_values(desk):
    desk.open(two_groups())
    desk.chart("Occupancy")
    choose(desk.qtbot, desk.panel.plots.options.controls["station"], "b")
    assert desk.chart().series[0].y == pytest.approx(erlang_distribution(4, 5))
    desk.panel.show_element("a")
    assert desk.chart().title == "Occupancy of a"
    canvas = desk.panel.plots.view.canvas
    canvas.draw()
    place = canvas.rect().center()
    place.setX(round(canvas.figure.axes[0].transData.transform((3, 0))[0] / canvas.devicePixelRatioF()))
    QApplication.sendEvent(canvas, QHelpEvent(QEvent.ToolTip, place, canvas.mapToGlobal(place)))
    assert "Customers: 3<br>Over time: 0.0625" in QToolTip.text()


def test_a_pinned_result_stands_beside_the_next_ones(desk):
    desk.open(queue(0.5, capacity=120))
    click(desk.qtbot, desk.panel.pin_button)
    for load in (0.6, 0.75):
        desk.edit(parameters={"load": load})
        desk.settle()
    row = "Network: mean number"
    assert [desk.figure("Overview", row, each) for each in ("Value", "Pinned", "Change")] == pytest.approx(
        [3, 1, 2]
    )
    assert desk.figure("Stations", "Utilisation", "Pinned") == pytest.approx(0.5)
    now, _, before, _ = desk.chart("Sojourn time").series
    assert before.pinned and before.y == pytest.approx(1 - np.exp(-0.5 * before.x), abs=1e-7)
    assert now.y == pytest.approx(1 - np.exp(-0.25 * now.x), abs=1e-7)
    desk.press(Qt.Key_F6)
    assert len(desk.chart().series) == 2 and desk.panel.tables.view.table.columns == ["queue"]


def test_tables_copy_into_a_spreadsheet_even_though_the_window_has_a_copy_of_its_own(desk):
    desk.window.addAction(QAction(desk.window, shortcut=QKeySequence.Copy))
    desk.open(queue(2, "=cmd|\t<b>", servers=4, capacity=4))
    desk.figure("Stations", "Mean number", "=cmd|\t<b>")
    click_cell(desk, 0, 0)
    desk.press(Qt.Key_C, Qt.ControlModifier)
    assert float(pasted()[0][0]) == pytest.approx(2 * (1 - erlang_b(2, 4)), rel=1e-12)
    click_cell(desk, 2, 0, Qt.ControlModifier)
    desk.press(Qt.Key_C, Qt.ControlModifier)
    assert pasted()[0] == ["Stations", "'=cmd| <b>"]
    assert [row[0] for row in pasted()[1:]] == ["Mean number", "Busy servers"]
    assert "&lt;b&gt;" in desk.panel.tables.view.model().headerData(0, Qt.Horizontal, Qt.ToolTipRole)


def test_copied_numbers_have_the_users_decimal_sign():
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        assert spreadsheet_text([["v1.0", 0.5, None, -1.5e-9]]) == "v1.0\t0,5\t\t-1,5e-09\n"
    finally:
        QLocale.setDefault(usual)


def test_a_probability_short_of_one_does_not_read_as_one():
    assert [cell_text(value) for value in (1 - 1e-9, 1 - 1e-16, None)] == ["0.999999999", "1", "–"]
    assert cell_text(1 - 1.2345e-7) == "0.99999988"


def test_plots_and_tables_are_exported(desk, tmp_path):
    desk.open(two_groups())
    desk.chart("Occupancy")
    for name in ("plot", "plot.svg", "plot.pdf", "plot.csv"):
        with saving_as(desk.qtbot, tmp_path / name):
            click(desk.qtbot, desk.panel.plots.export_button)
    assert QImage(str(tmp_path / "plot.png")).width() == 1650
    assert "Occupancy of a" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    data = np.loadtxt(tmp_path / "plot.csv", delimiter=",", skiprows=1)
    assert data[:, 1] == pytest.approx(erlang_distribution(1, 3), rel=1e-12)

    with saving_as(desk.qtbot, tmp_path / "tables"):
        desk.panel.tables.export_action.trigger()
    rows = list(csv.reader(io.StringIO((tmp_path / "tables.csv").read_text(encoding="utf-8-sig"))))
    assert ["Stations", "a", "b"] in rows
    assert float(rows[1][1]) == pytest.approx(erlang_b(1, 3), rel=1e-12)


def test_a_stale_plot_says_so_when_exported_and_a_failed_write_is_reported(desk, tmp_path):
    desk.open(queue(capacity=3))
    desk.chart()
    desk.edit(parameters={"load": "nonsense"})
    for name in ("old.svg", "no such folder/old.svg"):
        with saving_as(desk.qtbot, tmp_path / name):
            click(desk.qtbot, desk.panel.plots.export_button)
    assert OUT_OF_DATE in (tmp_path / "old.svg").read_text(encoding="utf-8")
    assert "was not saved" in desk.window.findChild(QMessageBox).text()


def test_a_truncation_within_the_tolerance_takes_one_quiet_line(desk):
    desk.open(queue(2, patience=2))
    chart = desk.chart("Occupancy")
    assert not desk.panel.notice.isVisible() and not chart.cautions
    assert chart.notes[-1] == "Truncated, within the tolerance of 1e-08."
    assert desk.figure("Solver", "queue: truncated at") == desk.session.result.truncations[0].limit
    desk.session.result.solver = replace(desk.session.result.solver, error_estimate=1e-5)
    assert "truncated: station 'queue' at" in notices(desk.session)[1][0]


def test_every_button_and_context_entry_is_also_in_a_menu(desk):
    offered = {
        each for widget in (desk.panel.plots.view, desk.panel.tables.view) for each in widget.actions()
    }
    offered |= {button.defaultAction() for button in desk.panel.findChildren(QToolButton)} - {None}
    assert len(offered) == 13
    assert offered <= {*desk.panel.actions_for_menu, *desk.session.actions}


def test_the_intervals_have_a_table_and_the_first_plot(desk):
    desk.open(scheduled_desk(2, [1, 9, 4], [2, 8, 5], measures=["q.p_wait"], capacity=12))
    waits = [own.measures["q.p_wait"] for own in desk.session.result.intervals]
    assert (
        desk.figure("Intervals", "2", "q.p_wait") == waits[1] and desk.figure("Intervals", "3", "staff") == 5
    )
    assert list(desk.chart().series[0].y[::2]) == waits
