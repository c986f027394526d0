"""Sizing a schedule in the main window, with a real worker."""

import json

from macom.analysis.studies import records
from macom.analysis.studies.interface import planned
from tests.analysis.engines.scheduled.desk import desk
from tests.gui.dialogs.driving import click
from tests.gui.studies.test_studies_panel import new, settle


def test_the_staff_is_sized_and_used(qtbot, user, panel):
    user.start_with(desk(2, [1, 9, 4], [1] * 3, patience=3))
    dialog = new(user, "New Sizing…")
    assert "each of the 3 intervals" in dialog.message.text()
    click(dialog.run_button)
    chart, found = settle(qtbot, panel), panel.view.findings
    assert chart.y_label == "staff" and list(chart.series[0].y[::2]) == found.values
    assert all(point.measures["q.p_wait"] <= 0.2 for point in found.points)
    click(panel.adopt_button)
    assert (
        user.model.schedule.values["staff"] == found.values and panel.status.headline == found.answer_text()
    )

    again = planned(user.model, found.study)
    records.restore(again, found.study, json.loads(json.dumps(records.record_of(found, found.study, ""))))
    assert again.table() == found.table() and again.summary() == found.summary()
