"""The table of states in the main window, with a real worker."""

import csv

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from macom.modelworld.editing.edits import changed
from tests.networks import network, queue, source, station


def test_listing_filtering_sorting_scrolling_and_exporting(open_window, qtbot, tmp_path):
    user = open_window()
    window, panel, view = user.window, user.window.states, user.window.states.view

    def settle():
        qtbot.waitUntil(lambda: not window.session.busy and panel.up_to_date, timeout=240_000)
        qtbot.waitUntil(lambda: not view.lacks_rows())

    def row(at):
        return [view.model().index(at, column).data() for column in range(len(view.headings))]

    def click_heading(column):
        header = view.horizontalHeader()
        user.click(header.mapTo(window, QPoint(header.sectionViewportPosition(column) + 20, 8)))
        settle()

    user.start_with(queue(1, capacity=1999))
    qtbot.waitUntil(lambda: window.session.result is not None, timeout=240_000)
    assert window.session.worker.idle and not view.headings  # nothing is asked for while it is out of view
    user.menu("Results", "Table of States")
    settle()
    assert panel.summary.text() == "2,000 states, with probability 1"
    assert row(0) == ["0.0005", "0"] and len(view.page.rows) < 500
    user.click(view.viewport())
    user.key("Ctrl+End")
    settle()
    assert row(1999) == ["0.0005", "1,999"]

    user.click(panel.condition)
    user.type("q >= 1500")
    settle()
    assert panel.summary.text() == "500 of 2,000 states, with probability 0.25"
    click_heading(1)
    click_heading(1)
    assert row(0)[1] == "1,999"
    user.answering(panel.export_action.trigger, tmp_path / "states.csv")
    qtbot.waitUntil(lambda: "Saved 500 states" in window.statusBar().currentMessage())
    rows = list(csv.reader((tmp_path / "states.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[1][0], float(rows[1][1])) == (501, "1999", pytest.approx(0.0005))
    user.click(view.viewport().mapTo(window, QPoint(10, 5)))
    user.key("Shift+Down", "Ctrl+C")
    qtbot.waitUntil(lambda: QApplication.clipboard().text().startswith("q\tprobability\n1999\t"))
    assert len(QApplication.clipboard().text().splitlines()) == 3

    user.click(panel.condition)
    user.type(" and qq")
    settle()
    assert "'qq' is not" in panel.fault.text() and panel.summary.text().endswith("(where q >= 1500)")
    user.key(*["Backspace"] * 7, "Return")
    user.document.apply(queue(1, capacity=1599), "Edit")
    assert panel.summary.text().startswith("Out of date")
    settle()
    assert panel.summary.text() == "100 of 1,600 states, with probability 0.0625" and not panel.fault.text()

    panel.diagram_action.trigger()
    qtbot.waitUntil(lambda: window.results.plots.up_to_date)
    assert window.results.plots.view.chart.title == "Transition diagram"

    user.menu("Results", "Table of States")
    cells = {name: station(capacity=59) for name in "abc"} | {name: source(0.5) for name in "stu"}
    user.start_with(network(["s>a>done", "t>b>done", "u>c>done"], cells))
    settle()
    assert "did without the whole chain" in panel.message.text() and not panel.export_action.isEnabled()
    user.click(panel.build_button)
    settle()
    assert panel.summary.text().startswith("216,000 states") and row(0) == ["0.125", "0", "0", "0"]

    model = queue(0.5)
    user.start_with(changed(model, solver=changed(model.solver, method="simulation", precision=0.3)))
    window.session.solve()
    settle()
    assert "is simulated" in panel.message.text() and not panel.build_button.isVisible()
