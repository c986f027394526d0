"""Asking without knowing the expressions, and keeping the answers."""

import math

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication
from pytest import approx

import macom
from macom.gui.dialogs.times.density import DensityView
from macom.gui.panels.common_measures import CommonMeasuresButton
from macom.gui.studies.proposals import proposal
from macom.modelworld.editing.edits import changed, with_element
from macom.modelworld.studies import Axis, SweepStudy
from tests.analysis.studies.models import erlang_b, erlang_c, example, group, queue
from tests.gui.dialogs.driving import click, fill, press, press_ok, replace_text
from tests.gui.results.driving import choose
from tests.gui.studies.test_studies_panel import new, settle


def plain(capacity=10):
    """Eight erlangs on ten trunks, and not one parameter."""
    elements = {
        "calls": macom.Source(arrivals=macom.Poisson(rate=8)),
        "trunks": macom.Station(service=macom.Exponential(mean=1), servers=10, capacity=capacity),
    }
    return changed(group(), parameters={}, measures={}, elements=group().elements | elements)


def pick_common(user, button, topic, entry):
    """A button's menu does not return until it is closed."""

    def pick():
        try:
            user.pick(topic)
            user.pick(entry)
        finally:
            button.menu().close()

    QTimer.singleShot(0, pick)
    click(button)
    QApplication.processEvents()


def test_fields_are_swept_and_sized_straight_from_the_dialog(qtbot, user, panel):
    user.start_with(plain())
    dialog = new(user, "New Sweep…")
    row = dialog.form.axes[0]
    assert row.parameter.currentText() == "calls: arrival rate"
    choose(qtbot, row.parameter, "trunks: servers and capacity")
    for field, text in ((row.start, "1"), (row.stop, "4"), (row.count, "19")):
        replace_text(field, text)
    qtbot.waitUntil(lambda: "4 points: trunks_servers = 1, 2, 3, 4" in dialog.message.text())
    click(dialog.run_button)
    settle(qtbot, panel)
    losses = [point.value("network.loss") for point in panel.view.findings.points]
    assert losses == approx([erlang_b(lines, 8) for lines in (1, 2, 3, 4)])
    assert user.model.parameters == {"trunks_servers": 10} and user.steps == 1

    dialog = new(user, "New Sizing…")
    choose(qtbot, dialog.form.direction, "the largest")
    dialog.form.parameter.setCurrentIndex(dialog.form.parameter.findText("trunks: service mean"))
    click(dialog.run_button)
    settle(qtbot, panel)
    assert erlang_b(10, 8 * panel.view.findings.value) == approx(0.01)
    # The new parameter has changed no number, so the sweep is as good as before.
    choose(qtbot, panel.study_box, "Sweep of trunks_servers")
    assert panel.status.headline == "Done"


def test_a_family_of_curves_is_proposed_for_the_servers(user, panel):
    user.start_with(plain())
    form = new(user, "New Sweep…").form
    click(form.add_axis_button)
    assert form.axes[1].parameter.currentText() == "trunks: servers and capacity"


def test_the_staff_is_sized_for_every_line_that_it_serves():
    model = example("skill-based-routing")
    lines = [name for name, own in model.elements.items() if own.kind == "line"]
    targets = [{link.to for link in model.links if link.from_ == name} for name in lines]
    (shared,) = set.intersection(*targets)
    model = with_element(model, shared, changed(model.elements[shared], servers="staff"))
    model = changed(model, schedule=macom.Schedule(durations=1, values={"staff": [1, 2]}))
    assert proposal(model, "sizing").goal == f"{lines[0]}.p_wait <= 0.2 and {lines[1]}.p_wait <= 0.2"


def test_where_nobody_is_lost_the_sensitivity_is_that_of_the_response_time():
    measures = [proposal(plain(capacity), "sensitivity").measure for capacity in (10, "inf")]
    assert measures == ["network.loss", "network.mean_sojourn"]


def test_the_menu_writes_a_goal_with_its_time_ready_to_be_typed_over(qtbot, user, panel):
    user.start_with(plain("inf"))
    dialog = new(user, "New Sizing…")
    pick_common(user, dialog.findChild(CommonMeasuresButton), "Service level", "Share who wait")
    qtbot.keyClicks(dialog.form.goal, "0.05")
    assert dialog.form.goal.text() == "wait_cdf(trunks, 0.05) >= 0.8"
    click(dialog.run_button)
    settle(qtbot, panel)
    enough = next(n for n in range(9, 20) if erlang_c(n, 8) * math.exp(-(n - 8) * 0.05) <= 0.2)
    assert panel.status.headline == f"trunks_servers = {enough}"


def test_a_cost_from_the_menu_follows_the_servers(user):
    user.start_with(plain("inf"))
    measures = user.window.tabs.tables["measures"]
    user.window.tabs.bring_up(measures)
    pick_common(user, measures.common_button, "Cost", "Per time unit, of servers, waiting")
    user.focus()
    user.type("7")
    user.key("Return")
    cost = macom.solve(user.model, parameters={"trunks_servers": 12}).measures["cost"]
    assert cost == approx(7 * 12 + 20 * erlang_c(12, 8) * 8 / (12 - 8))


def test_an_unknown_name_in_a_dialog_becomes_a_parameter_with_the_old_value(qtbot, user):
    user.start_with(plain())
    user.double_click("calls")
    dialog = user.dialog()
    field = fill(dialog, "arrivals.rate", "trunks")
    field.review()
    assert field.flagged and field.offer_button is None
    replace_text(field, "erlangs")
    qtbot.waitUntil(lambda: bool(field.offer_button and field.offer_button.isVisible()))
    click(field.offer_button)
    assert not field.flagged and field.offer_button.isHidden() and "erlangs = 8" in dialog.footer.text()
    assert dialog.findChild(DensityView).figures["Rate"] == 8
    press_ok(dialog)
    assert user.model.parameters == {"erlangs": 8} and not user.document.problems and user.steps == 1


def test_an_unknown_name_in_a_panel_or_a_study_becomes_a_parameter(user, panel):
    user.start_with(group())
    field = user.window.tabs.tables["parameters"].rows["lines"].value_field
    replace_text(field, "10 * systems")
    press(Qt.Key_P, field, Qt.ControlModifier)
    assert list(user.model.parameters) == ["load", "systems", "lines", "holding"]
    assert not user.document.problems
    dialog = new(user, "New Sizing…")
    replace_text(dialog.form.goal, "blocking <= target")
    press(Qt.Key_P, dialog.form.goal, Qt.ControlModifier)
    click(dialog.save_button)
    assert user.model.parameters["target"] == 1


def run_sweep(qtbot, user, panel):
    study = SweepStudy(vary=[Axis(parameter="load", values=[8, 9, 10])], measures=["trunks.p_wait"])
    user.start_with(changed(queue(), studies=[study]))
    user.key("F7")
    settle(qtbot, panel)


def test_findings_survive_renaming_and_a_new_window_but_not_a_change(
    qtbot, user, panel, open_window, tmp_path
):
    run_sweep(qtbot, user, panel)
    user.click("trunks")
    user.key("F2")
    user.type("the group")
    user.key("Return")
    table = panel.view.table_view.table
    assert panel.status.headline == "Done" and "`the group`.p_wait" in table.columns
    assert "'the group' is overloaded" in panel.notice.toPlainText()
    macom.save(user.model, tmp_path / "same.macom")
    slower = changed(user.model.elements["the group"], speed=0.99)
    macom.save(with_element(user.model, "the group", slower), tmp_path / "other.macom")

    later = open_window().window
    later.files.open(tmp_path / "same.macom")
    assert later.studies.status.headline == "Done" and not later.document.modified
    waits = [row[1] for row in later.studies.view.table_view.table.cells]
    assert waits == [approx(erlang_c(10, 8)), approx(erlang_c(10, 9)), None]
    later.files.open(tmp_path / "other.macom")
    assert later.studies.status.headline == "Not run yet" and later.studies.view.findings is None


@pytest.mark.parametrize("damage", [lambda data: data[:40], lambda data: b""])
def test_damaged_findings_are_passed_over(qtbot, user, panel, editor_home, damage):
    run_sweep(qtbot, user, panel)
    (kept,) = (editor_home / "studies").iterdir()
    kept.write_bytes(damage(kept.read_bytes()))
    user.start_with(user.model)
    assert panel.status.headline == "Not run yet"


def test_findings_that_cannot_be_kept_are_still_shown(qtbot, user, panel, editor_home):
    (editor_home / "studies").write_text("in the way")
    run_sweep(qtbot, user, panel)
    assert panel.status.headline == "Done" and "will be lost" in user.window.statusBar().currentMessage()
