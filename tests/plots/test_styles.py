"""Saved styles and the unit of time, from the file to the figure."""

import csv
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from pytest import approx

import macom
from macom import PlotStyle
from macom.bundled import bundled
from macom.cli.main import run
from macom.modelworld.editing import edits
from macom.modelworld.editing.edits import changed, meaning
from macom.modelworld.files.model_file import dumps, loads
from macom.modelworld.network.units import measure_units
from macom.modelworld.styles import ResultPlot
from macom.plots.export import picture
from macom.plots.rendering.scales import chosen_limits
from macom.plots.summary import summary_charts
from tests.plots.models import queue, two_groups

EXAMPLE = bundled("examples") / "figure-for-a-paper.macom"


def words(figure):
    return [text.get_text() for text in figure.texts]


def entries(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def is_grey(figure):
    pixels = imread(io.BytesIO(picture(figure, "png", 50)))[..., :3]
    return np.ptp(pixels, axis=2).max() == 0


def with_plot(model, kind, options, **style):
    return changed(model, plots=[ResultPlot(kind=kind, options=options, style=PlotStyle(**style))])


def test_a_style_is_for_its_own_station_alone_and_brings_its_scale():
    model = with_plot(two_groups(), "population", {"station": "b", "log": True}, title="$5 <b>", x_max=3)
    result = pickle.loads(pickle.dumps(macom.solve(loads(dumps(model)))))
    own, other = (macom.plot(result, "population", station=name) for name in "ba")
    assert (words(own), own.axes[0].get_xlim()[1], own.axes[0].get_yscale()) == (["$5 <b>"], 3, "log")
    assert (words(other), other.axes[0].get_yscale()) == (["Occupancy of a"], "linear")
    linear = macom.plot(result, "population", station="b", log=False, style={"title": "Mine"})
    assert (words(linear), linear.axes[0].get_xlim()[1], linear.axes[0].get_yscale()) == (
        ["Mine"],
        3,
        "linear",
    )
    assert [chart.worded().title for chart in summary_charts(result)] == [
        "$5 <b>",
        "Congestion",
        "Occupancy of a",
    ]


def test_a_study_keeps_its_style_through_renames_but_not_over_another_parameter():
    model = edits.rename_measure(macom.load(EXAMPLE), "loss", "lost calls")
    model = edits.rename_parameter(edits.rename_parameter(model, "places", "room"), "load", "A")
    study = changed(
        model.studies[0], vary=[changed(model.studies[0].vary[0], count=3), model.studies[0].vary[1]]
    )
    found = macom.run_study(changed(model, studies=[study]), 1, jobs=1)
    figure = macom.plot(found)
    assert entries(figure) == ["No waiting", "5 places", "10 places"] and not words(figure)
    assert figure.get_size_inches() * 25.4 == approx([88, 62]) and figure.axes[0].get_ylim() == (1e-6, 1)
    assert is_grey(figure) and len({line.get_marker() for line in figure.axes[0].lines}) == 3
    waits = macom.plot(found, measures="wait")
    assert waits.axes[0].get_ylabel() == "wait (min)" and not is_grey(waits)
    found.study = changed(study, plots=[changed(study.plots[0], parameter="holding")])
    assert macom.plot(found).axes[0].get_xlabel() == "A"


def test_renames_reach_options_and_legends_but_not_the_users_words():
    options = {"expression": "a; a + b >= 2", "first": "a", "mode": None}
    model = with_plot(two_groups(), "transient", options, title="a", names={"a": "a", "a + b >= 2": "busy"})
    (plot,) = edits.rename_element(model, "a", "a 1").plots
    assert plot.options == {"expression": "`a 1`; `a 1` + b >= 2", "first": "a 1", "mode": None}
    assert (plot.style.title, plot.style.names) == ("a", {"a 1": "a", "`a 1` + b >= 2": "busy"})
    assert meaning(changed(model, time_unit="h")) == meaning(two_groups())


def test_a_plot_of_intervals_follows_its_figure_and_not_a_namesake():
    options = {"figure": "calls.offered", "beside": "calls"}
    model = macom.load(Path(__file__).parents[1] / "modelworld/files/frozen/version-1-schedule.macom")
    model = edits.rename_element(
        with_plot(changed(model, time_unit="h"), "intervals", options), "calls", "in"
    )
    assert model.plots[0].options == {"figure": "in.offered", "beside": "calls"}
    assert edits.rename_parameter(model, "calls", "rate").plots[0].options["beside"] == "rate"
    axes = macom.plot(macom.solve(model), "intervals", figure="in.offered").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time", "in.offered (per h)")


@pytest.mark.parametrize("kind", ["congestion", "population", "joint", "diagram"])
def test_black_and_white_has_no_colour(kind):
    assert is_grey(macom.plot(macom.solve(two_groups((1, 1))), kind, style={"black_and_white": True}))


@pytest.mark.parametrize("place", ["above", "below", "right", "upper left", "lower right"])
def test_the_legend_stands_where_it_is_put(place):
    figure = macom.plot(macom.solve(two_groups()), "population", style=PlotStyle(legend=place))
    legend, axes = figure.legends[0].get_window_extent(), figure.axes[0].bbox
    inside = axes.contains(legend.x0, legend.y0) and axes.contains(legend.x1, legend.y1)
    assert {
        "above": legend.y0 > axes.y1,
        "below": legend.y1 < axes.y0,
        "right": legend.x0 > axes.x1,
        "upper left": inside and legend.x1 < axes.intervalx.mean() and legend.y0 > axes.intervaly.mean(),
        "lower right": inside and legend.x0 > axes.intervalx.mean() and legend.y1 < axes.intervaly.mean(),
    }[place]


def test_a_note_on_what_is_out_of_view_goes_with_its_range_and_a_caution_never_does():
    result = macom.solve(queue(0.5, capacity=100))
    assert "Beyond the axes" in words(macom.plot(result, "population"))[-1]
    assert len(words(macom.plot(result, "population", style={"x_max": 3}))) == 1
    simulated = macom.solve(queue(0.5, capacity=5), method="simulation", precision=0.2)
    assert "Simulated" in words(macom.plot(simulated, "population", style={"notes": False}))[-1]


@pytest.mark.parametrize(
    ("limits", "ends", "log", "chosen"),
    [
        ((0, 1), (None, 0.5), False, (0, 0.5)),
        ((9, 0), (2, None), False, (9, 2)),
        ((0, 1), (5, None), False, (5, 6)),
        ((0.1, 1), (0, 10), True, (0.1, 10)),
        ((0.1, 1), (None, 0.01), True, (0.001, 0.01)),
    ],
)
def test_ends_that_are_set_always_leave_a_range(limits, ends, log, chosen):
    assert chosen_limits(limits, *ends, log) == approx(chosen)


def test_a_saved_plot_that_cannot_be_made_is_named_and_costs_no_other():
    plots = [ResultPlot(kind="transient", options={"expression": 5, "until": None}), ResultPlot(kind="pie")]
    first, *others = summary_charts(macom.solve(changed(queue(capacity=2), plots=plots)))
    assert first.series[0].y == approx(5) and "no plot 'pie'" in first.notes[-1] and len(others) == 2


def test_a_diagram_can_be_zoomed_far():
    ranges = {"x_min": 1, "x_max": 1 + 1e-8, "y_min": 0, "y_max": 1e-8}
    figure = macom.plot(macom.solve(queue(capacity=2)), "diagram", style=ranges)
    assert picture(figure, "png", 50) and [text.get_text() for text in figure.axes[0].texts] == ["1"]


def test_a_range_that_runs_backwards_is_refused_by_name():
    text = EXAMPLE.read_text().replace('"y_max": 1', '"y_max": 1e-9')
    with pytest.raises(macom.ModelError, match="y_min is 1e-06 and y_max is 1e-09"):
        loads(text)


def test_a_measure_has_a_unit_only_if_that_is_certain():
    measures = {"w": "queue.mean_wait", "both": "w + sojourn_quantile(queue, 0.9)", "flow": "done.rate"}
    measures |= {"seconds": "60 * w", "mixed": "w + flow", "share": "wait_cdf(queue, 1)", "broken": "("}
    model = changed(queue(), measures=measures, time_unit="h")
    assert measure_units(model) == {"w": "h", "both": "h", "flow": "per h"}


def test_the_commands_show_the_unit_and_keep_their_columns(tmp_path, capsys):
    table, plot = tmp_path / "all.csv", tmp_path / "wait.svg"
    more = ["--plot", str(plot), "--plot-kind", "waiting", "--plot-option", "tail=true"]
    assert run(["solve", str(EXAMPLE), "--csv", str(table), *more], print) == 0
    assert {"mean_wait (min)", "throughput (per min)"} <= {
        own.strip() for own in capsys.readouterr().out.replace("\n", "  ").split("  ")
    }
    headings, *rows = csv.reader(table.read_text().splitlines())
    assert headings == ["kind", "element", "class", "figure", "value", "unit"]
    assert {row[3]: row[5] for row in rows if row[0] == "measure"} == {"loss": "", "wait": "min"}
    assert "Time t (min)" in plot.read_text() and "Share who wait longer" in plot.read_text()
