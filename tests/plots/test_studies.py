import numpy as np
import pytest
from pytest import approx

import macom
from macom.modelworld.editing.edits import rename_measure, rename_parameter
from macom.plots.charts import HeatMap, Mark
from macom.plots.export import picture
from macom.plots.subjects.studies import study_charts
from tests import networks
from tests.analysis.studies.models import erlang_b, example, group, queue


def test_two_parameters_give_a_family_of_curves_or_a_heat_map():
    found = macom.sweep(group(), {"load": [9, 1, 3], "lines": "2:16:4:log"})
    (curves,), (cells,) = study_charts(found), study_charts(found, heat_map=True)
    exact = np.array([[erlang_b(lines, load) for load in (1, 3, 9)] for lines in (2, 4, 8, 16)])
    assert [one.name for one in curves.series] == [f"lines = {n}" for n in (2, 4, 8, 16)]
    assert np.array([one.y for one in curves.series]) == approx(exact, rel=1e-9, abs=0)
    assert isinstance(cells, HeatMap) and cells.values == approx(exact, rel=1e-9, abs=0)
    assert curves.log and cells.log and cells.log_y and not cells.log_x
    assert not study_charts(found, "trunks.busy_servers")[0].log


def test_failures_are_gaps_with_their_cause():
    (chart,) = study_charts(macom.sweep(queue(), {"load": "8:12"}))
    assert list(np.isnan(chart.series[0].y)) == [False, False, True, True, True]
    assert chart.marks == (Mark("overloaded", x=10),)
    assert chart.cautions == ("Overloaded: 3 points within load = 10 to 12.",)


def test_shares_stand_together_and_other_measures_apart():
    charts = study_charts(macom.sweep(example("call-centre"), {"staff": [9, 12]}))
    assert [len(chart.series) for chart in charts] == [4, 1] and charts[1].y_label == "mean_wait_seconds"


def test_what_a_scale_cannot_hold_is_told():
    (chart,) = study_charts(macom.sweep(group("room", room=10), {"room": [10, 40, "inf"]}))
    assert chart.notes == ("room = inf is in the table only.",)
    (chart,) = study_charts(macom.sweep(group(), {"load": [0, 1, 9]}, "trunks.time_congestion"))
    assert chart.log and "1 left out" in chart.notes[0]


def test_every_kind_shows_in_a_notebook_with_names_as_text():
    model = rename_measure(rename_parameter(group(), "load", "$a_$<b>"), "blocking", "_lost $")
    studies = [
        macom.sweep(model, {"$a_$<b>": [1, 2]}),
        macom.size(model, "$a_$<b>", 1.0, 20, "`_lost $` <= 0.01", largest=True),
        macom.sensitivity(model, "_lost $"),
    ]
    for found in studies:
        svg = picture(macom.plot(found), "svg").decode()
        assert "$a_$&lt;b&gt;" in svg and "_lost $" in svg
    assert macom.plot(studies[0])._repr_png_()[0].startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="no measure 'lost'"):
        macom.plot(studies[0], measures="lost")
    with pytest.raises(ValueError, match="two parameters"):
        macom.plot(studies[0], heat_map=True)


def test_a_sweep_of_queues_that_lose_nobody_reports_the_response_time_and_plots_no_zeros_first():
    found = macom.sweep(
        networks.queue("load", 2).model_copy(update={"parameters": {"load": 1}}), {"load": [1, 1.5]}
    )
    assert [own.measures["network.mean_sojourn"] for own in found.points] == approx([1, 2])
    assert study_charts(found)[-1].y_label == "network.loss"
