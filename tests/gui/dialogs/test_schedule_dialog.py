"""The schedule's dialog, by mouse and keys."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLineEdit

import macom
from macom.modelworld.editing.edits import changed
from tests.analysis.engines.scheduled.desk import desk
from tests.exchange.test_forecast import CALLS, TIMES, lines
from tests.gui.dialogs.driving import (
    CTRL,
    activate,
    click,
    click_cell,
    fill_cell,
    paste,
    press,
    press_ok,
    replace_text,
    said,
)
from tests.networks import queue


def opened(user, model):
    user.start_with(model)
    user.menu("Model", "Schedule…")
    return user.dialog()


def name_it(user, dialog, button, name):
    click(button)
    field = user.dialog().findChild(QLineEdit)
    replace_text(field, name)
    press(Qt.Key_Return, field)
    activate(dialog)


def test_a_forecast_is_pasted_used_and_undone(user):
    dialog = opened(user, changed(queue(1), time_unit="min"))
    QApplication.clipboard().setText("Time\tCalls\r\n" + lines(TIMES, CALLS, between="\t"))
    press(Qt.Key_V, dialog.table, CTRL)
    assert dialog.news.text() == "Read 48 intervals of calls." and dialog.length.text() == "30"
    name_it(user, dialog, dialog.add_button, "staff")
    fill_cell(dialog, "table", 0, 3, "4")
    click_cell(dialog.table, 0, 3)
    press(Qt.Key_D, dialog.table, CTRL)
    paste(dialog, "table", 20, 3, "9\n8\n")
    press_ok(dialog)
    staff = [4] * 20 + [9, 8] + [4] * 26
    values = {"calls": CALLS, "staff": staff}
    assert dict(user.model.schedule) == dict(
        macom.Schedule(durations=30, repeat=True, values=values, labels=TIMES)
    )
    user.focus()
    user.set_up("s", {"arrivals.rate": "calls / 30"})
    user.set_up("q", {"servers": "staff"})
    assert not user.document.problems and user.steps == 3
    user.key("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert user.model.schedule is None


def test_a_file_replaces_its_columns_and_a_fault_nothing(user, tmp_path):
    dialog = opened(user, desk(1, [1, 2, 3], [2, 3, 4]))
    (tmp_path / "gap.csv").write_text("Time,Calls\n08:00,5\n08:30,\n09:00,7")
    (tmp_path / "day.csv").write_text("Time;Calls\n08:00;5,5\n08:30;6")
    user.answering(lambda: click(dialog.file_button), tmp_path / "gap.csv")
    assert "Line 3 has no number" in dialog.news.text() and not dialog.cells.is_edited
    user.answering(lambda: click(dialog.file_button), tmp_path / "day.csv")
    assert "30 minutes apart" in dialog.news.text() and "Check 'staff'" in dialog.news.text()
    assert dialog.cells.schedule.values == {"calls": [5.5, 6], "staff": [2, 3]}
    activate(dialog)
    dialog.table.setFocus()
    press(Qt.Key_Z, dialog.table, CTRL)
    press_ok(dialog)
    assert user.steps == 0


def test_names_lengths_and_faults(user):
    dialog = opened(user, desk(1, [1, 2, 3], [2, 3, 4]))
    click_cell(dialog.table, 0, 3)
    name_it(user, dialog, dialog.rename_button, "q")
    assert "also the name of a station" in dialog.news.text()
    name_it(user, dialog, dialog.rename_button, "agents")
    replace_text(dialog.length, "0,5")
    press(Qt.Key_Tab, dialog.length)
    fill_cell(dialog, "table", 2, 1, "-2")
    dialog.review()
    assert "Interval 3: It is -2" in said(dialog, "table") and not dialog.length.text()
    click_cell(dialog.table, 2, 0)
    press(Qt.Key_Minus, dialog.table, CTRL)
    press_ok(dialog)
    assert user.model.elements["q"].servers == "agents" and not user.document.problems
    assert (user.model.schedule.durations, user.model.schedule.values["agents"]) == (0.5, [2, 3])
