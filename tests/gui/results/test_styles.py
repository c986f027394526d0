"""Styling, zooming and panning a plot by mouse and keys."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from pytest import approx

from macom import PlotStyle
from macom.modelworld.editing.edits import changed, rename_element
from macom.modelworld.styles import ResultPlot
from tests.gui.dialogs.driving import activate, click, replace_text
from tests.gui.results.driving import choose, saving_as
from tests.gui.results.driving import click as tick
from tests.plots.models import erlang_distribution, queue, two_groups


def restyle(desk, **texts):
    click(desk.panel.plots.style_button)
    dialog = QApplication.activeModalWidget()
    activate(dialog)
    for name, text in texts.items():
        replace_text(dialog.fields[name], text)
    return dialog


def point_at(canvas, x, y):
    QApplication.processEvents()
    canvas.draw()
    across, up = canvas.axes.transData.transform((x, y)) / canvas.devicePixelRatioF()
    return QPointF(across, canvas.height() - up)


def test_a_style_is_one_step_solves_nothing_and_follows_its_station(desk, tmp_path):
    desk.open(two_groups())
    plots, document, solution = desk.panel.plots, desk.session.document, desk.session.solution
    desk.chart("Occupancy")
    choose(desk.qtbot, plots.options.controls["station"], "b")
    dialog = restyle(desk, title="Trunks", x_min="4", x_max="2")
    click(dialog.ok_button)
    assert dialog.isVisible() and "smaller number first" in dialog.message.text()
    for name, text in {"x_min": "0,5", "width": "100", "height": "50"}.items():
        replace_text(dialog.fields[name], text)
    replace_text(dialog.entries["Over time"], "Always")
    desk.wait(lambda: dialog.preview.image.width() == approx(2 * dialog.preview.image.height(), abs=2))
    with saving_as(desk.qtbot, tmp_path / "plot.png"):
        click(dialog.export_button)
    assert QImage(str(tmp_path / "plot.png")).width() == approx(100 / 25.4 * 300, abs=1)
    style = PlotStyle(title="Trunks", x_min=0.5, x_max=2, width=100, height=50, names={"Over time": "Always"})
    assert document.model.plots == [ResultPlot(kind="population", options={"station": "b"}, style=style)]
    assert desk.chart().style == style and desk.session.solution is solution and not desk.session.stale
    document.undo_stack.undo()
    assert desk.chart().style == PlotStyle() and not document.undo_stack.canUndo()
    document.undo_stack.redo()
    tick(desk.qtbot, plots.options.controls["log"])
    assert document.model.plots[0].options["log"] and desk.chart().log
    document.undo_stack.undo()
    assert not desk.chart().log
    document.apply(rename_element(document.model, "b", "c"), "Rename")
    desk.settle()
    assert (desk.chart().title, desk.chart().style) == ("Occupancy of c", style)
    choose(desk.qtbot, plots.options.controls["station"], "a")
    assert desk.chart().style == PlotStyle()
    desk.open(document.model)
    assert desk.chart().style == style
    dialog = restyle(desk)
    click(dialog.defaults_button)
    click(dialog.ok_button)
    assert document.model.plots == []


@pytest.mark.parametrize("log", [False, True])
def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(desk, log):
    desk.open(queue(3, servers=8, capacity=8))
    desk.panel.plots.options.choose("log", log)
    desk.chart("Occupancy")
    view = desk.panel.plots.view
    canvas, place = view.canvas, point_at(view.canvas, 3, 0.1)
    whole = canvas.axes.get_xlim()
    turn = (QPoint(), QPoint(0, 360), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
    QApplication.sendEvent(canvas, QWheelEvent(place, canvas.mapToGlobal(place), *turn))
    assert (point_at(canvas, 3, 0.1) - place).manhattanLength() < 12  # the ticks' labels may widen
    low, high = canvas.axes.get_xlim()
    assert high - low == approx((whole[1] - whole[0]) / 1.25**3) and view.whole_button.isVisible()
    start, end = (point_at(canvas, x, 0.1).toPoint() for x in (4, 3))
    QTest.mousePress(canvas, Qt.LeftButton, pos=start)
    QTest.mouseMove(canvas, end)
    QTest.mouseRelease(canvas, Qt.LeftButton, pos=end)
    desk.edit(parameters={"load": 3.1})
    desk.settle()
    desk.chart()
    canvas.draw()
    assert canvas.axes.get_xlim() == approx((low + 1, high + 1), abs=0.03)
    assert float(restyle(desk).fields["x_min"].text()) == approx(low + 1, abs=0.03)
    QApplication.activeModalWidget().reject()
    QTest.mouseDClick(canvas, Qt.LeftButton)
    canvas.draw()
    assert canvas.axes.get_xlim() == whole and not view.whole_button.isVisible()


def test_the_bars_on_the_screen_end_at_erlangs_probabilities_after_another_chart(desk):
    desk.open(queue(6, servers=8, capacity=8))
    desk.chart("Occupancy")
    desk.panel.plots.view.canvas.draw()
    desk.edit(parameters={"load": 2})
    desk.settle()
    desk.chart()
    canvas = desk.panel.plots.view.canvas
    image = canvas.grab().toImage()
    for n, share in enumerate(erlang_distribution(2, 8)):
        top = point_at(canvas, n - 0.2, share).toPoint()
        assert image.pixelColor(top - QPoint(0, 2)) != QColor("#0072b2")
        assert share < 0.01 or image.pixelColor(top + QPoint(0, 2)) == QColor("#0072b2")


def test_a_unit_of_time_shows_at_once_in_tables_and_on_axes(desk):
    desk.open(queue(0.5))
    desk.chart("Waiting time")
    solution = desk.session.solution
    desk.session.document.apply(changed(desk.session.document.model, time_unit="ms"), "Edit")
    assert desk.figure("Stations", "Mean wait (ms)", "queue") == approx(1)
    assert desk.figure("Overview", "Network: throughput (per ms)") == approx(0.5)
    assert desk.chart().worded().x_label == "Time t (ms)" and desk.session.solution is solution
