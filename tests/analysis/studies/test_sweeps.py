import math

import numpy as np
import pytest
from pytest import approx

import macom
from macom.analysis.studies import points
from macom.analysis.studies.axes import axis_from, values_of
from macom.analysis.studies.interface import planned
from macom.bundled import bundled
from macom.modelworld.editing.edits import (
    changed,
    rename_element,
    rename_measure,
    rename_parameter,
    with_link,
)
from macom.modelworld.files.model_file import dumps, loads
from macom.modelworld.studies import Axis, SensitivityStudy, SizingStudy, SweepStudy
from tests.analysis.studies.models import erlang_b, erlang_c, example, group, queue


def column(sweep, name):
    return [point.value(name) for point in sweep.points]


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("load", "0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("load", "3:1:3", [3, 2, 1]),
        ("load", "1e-3:10:5:log", [1e-3, 1e-2, 0.1, 1, 10]),
        ("load", "5, 1,max(2, 3),5,inf", [5, 1, 3, math.inf]),
        ("load", "load/2:load:3", [4, 6, 8]),
        ("lines", "2:5", [2, 3, 4, 5]),
        ("lines", "2:5:19", [2, 3, 4, 5]),
        ("lines", "20:1:4", [20, 14, 7, 1]),
        ("lines", "0.5:3.5", [1, 2, 3]),
        ("lines", "1:10:7:log", [1, 2, 3, 5, 7, 10]),
    ],
)
def test_the_values_of_an_axis(name, text, values):
    assert values_of(group(), axis_from(name, text)) == values


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"laod": [1]}, {}, "Did you mean 'load'"),
        ({}, {}, "varies nothing"),
        ({"load": []}, {}, "has no values"),
        ({"load": 3}, {}, "as a list"),
        ({"load": [math.nan]}, {}, "'nan' for 'load'"),
        ({"load": "1:2:0.5"}, {}, "number of points"),
        ({"load": "1:2:1"}, {}, "Ask for 2"),
        ({"load": "1:inf:3"}, {}, "has no end"),
        ({"load": "0:1:3:log"}, {}, "above 0"),
        ({"load": "1:2:1000", "lines": "1:1000"}, {}, "over 100,000 points"),
        ({"load": [-1, -2]}, {}, "source 'calls'"),
        ({"load": [1]}, {"measures": "calls.congestion"}, "no figure 'congestion'"),
        ({"load": [1]}, {"parameters": {"load": 2}}, "both set and varied"),
        ({"load": [1]}, {"parameters": {"line": 2}}, "Did you mean 'lines'"),
        ({"load": [1]}, {"method": "ght"}, "no method 'ght'"),
        ({"load": [1]}, {"jobs": 0}, "at least 1"),
    ],
)
def test_a_faulty_sweep_is_refused_before_any_work(vary, options, message):
    with pytest.raises(macom.ModelError, match=message):
        macom.sweep(group(), vary, **options)


def test_a_grid_follows_erlangs_formula_and_goes_into_pandas():
    found = macom.sweep(group(), {"load": np.geomspace(0.5, 40, 6), "lines": np.array([30, 5])})
    table = found.to_pandas()
    assert list(table.columns) == ["load", "lines", "blocking"]
    assert list(table.lines[:3]) == [30, 5, 30]
    assert list(table.blocking) == approx(list(map(erlang_b, table.lines, table.load)), rel=1e-9, abs=0)
    assert column(found, "trunks.busy_servers") == approx(list(table.load * (1 - table.blocking)))


def test_a_count_is_swept_in_whole_steps_unless_its_fractions_are_allowed():
    found = macom.sweep(group(), {"lines": "1:4:19"})
    assert column(found, "blocking") == approx([erlang_b(lines, 8) for lines in (1, 2, 3, 4)])
    assert values_of(group(capacity="10 * pairs", pairs=1), axis_from("pairs", "1:2:3")) == [1, 1.5, 2]
    assert values_of(group(capacity="room", room="inf"), axis_from("room", "10:11:3")) == [10, 11]
    with pytest.raises(macom.ModelError, match="holds no whole number"):
        macom.sweep(group(), {"lines": "1.2:1.8:3"})


def test_failed_points_are_marked_and_the_rest_go_on():
    found = macom.sweep(queue(), {"lines": [7, 8, 8.5, 9, 12]})
    assert [point.cause for point in found.points] == ["overloaded", "overloaded", "invalid", None, None]
    assert column(found, "waits") == [None, None, None, approx(erlang_c(9, 8)), approx(erlang_c(12, 8))]
    assert "trunks" in found.points[0].failure and "whole number" in found.points[2].failure
    assert found.to_pandas().waits.dtype == float
    limited = macom.sweep(group(), {"lines": [5, 50, 6]}, max_states=20)
    assert [point.cause for point in limited.points] == [None, "too large", None]


@pytest.mark.parametrize("method", ["auto", "multilevel", "sor"])
def test_a_rate_that_becomes_zero_changes_the_states(method):
    model = example("guard-channels")
    found = macom.sweep(model, {"channels": [8], "handover_rate": [0, 1], "new_rate": "0:3"}, method=method)
    assert {point.states for point in found.points} == {1, 7, 9}
    for point in found.points:
        alone = macom.solve(model, point.parameters, "gth")
        assert point.states == alone.states
        assert point.measures == {name: n and approx(n, rel=1e-7) for name, n in alone.measures.items()}


def test_neighbours_share_their_states_and_save_iterations():
    model, small = example("mutual-overflow"), {"lines_1": 20, "lines_2": 30}
    found = macom.sweep(model, {"load": "0.5:0.6:12"}, parameters=small, method="multilevel", jobs=1)
    assert found.points[-1].iterations <= found.points[0].iterations / 2
    exact = macom.solve(model, found.points[-1].parameters, "gth")
    assert found.points[-1].measures == approx(exact.measures, rel=1e-7)


def test_counts_change_least_often():
    order = []
    macom.sweep(group(), {"load": [2, 1], "lines": [4, 5, 6]}, on_point=order.append)
    assert [(p.parameters["lines"], p.parameters["load"]) for p in order[:3]] == [(4, 1), (4, 2), (5, 1)]


def test_a_point_carries_its_warnings_and_truncation():
    model = queue(lines=1)
    second = macom.Station(service=macom.Erlang(phases=2, mean=0.5))
    model = changed(model, elements=model.elements | {"second": second, "spare": macom.Pool(size=1)})
    model = with_link(model, 1, macom.Link(from_="trunks", to="second"))
    model = with_link(model, 2, macom.Link(from_="second", to="done"))
    found = macom.sweep(model, {"load": [0.2, 0.3]})
    assert all(point.truncations and "spare" in " ".join(point.warnings) for point in found.points)
    assert found.warnings[0].startswith("Truncated: ") and len(found.warnings) == 2
    assert 0 < found.to_pandas().edge_probability.max() < 1e-6
    assert "Truncated" in " ".join(text.get_text() for text in macom.plot(found).findobj(is_text))


def is_text(artist):
    return hasattr(artist, "get_text")


def test_an_interrupt_keeps_the_finished_points():
    def impatient(point):
        if point.parameters["load"] == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        macom.sweep(group(), {"load": "1:9"}, on_point=impatient)
    assert caught.value.finished.summary() == "3 of 9 points"


def test_what_the_progress_callback_raises_is_not_a_points_failure():
    calls = iter(range(2))
    with pytest.raises(StopIteration):
        macom.sweep(group(), {"load": [1]}, progress=lambda *_: next(calls))


def test_a_fault_of_the_program_costs_only_its_point(monkeypatch):
    def solve(model, changes, **options):
        assert changes["load"] != 2
        return macom.solve(model, changes, **options)

    monkeypatch.setattr(points, "solve", solve)
    assert [p.cause for p in macom.sweep(group(), {"load": "1:3"}).points] == [None, "crashed", None]


class TestJournal:
    def test_a_sweep_goes_on_after_a_line_that_was_cut_short(self, tmp_path):
        journal, solved = tmp_path / "points.jsonl", []
        first = macom.sweep(queue(), {"load": [1, 11, 12]}, journal=journal)
        journal.write_bytes(journal.read_bytes()[:-40])
        second = macom.sweep(queue(load=5), {"load": [1, 2, 11, 12]}, journal=journal, on_point=solved.append)
        assert [point.parameters["load"] for point in solved] == [2, 12]
        assert [second.points[0], *second.points[2:]] == first.points
        macom.sweep(queue(), {"load": [2, 12]}, journal=journal, on_point=solved.append)
        assert len(solved) == 2

    @pytest.mark.parametrize(
        ("model", "options"),
        [
            (group(lines=11), {}),
            (group("lines + 1"), {}),
            (group(), {"parameters": {"lines": 11}}),
            (group(), {"tolerance": 1e-4}),
            (group(), {"measures": "network.loss"}),
        ],
    )
    def test_points_of_a_changed_model_are_refused(self, tmp_path, model, options):
        journal = tmp_path / "points.jsonl"
        macom.sweep(group(), {"load": [1]}, journal=journal)
        before = journal.read_bytes()
        with pytest.raises(macom.ModelError, match="cannot be resumed"):
            macom.sweep(model, {"load": [1, 2]}, journal=journal, **options)
        assert journal.read_bytes() == before

    def test_another_file_is_left_alone(self, tmp_path):
        (tmp_path / "notes").write_text("mine")
        with pytest.raises(macom.ModelError, match="not the journal"):
            macom.sweep(group(), {"load": [1]}, journal=tmp_path / "notes")
        assert (tmp_path / "notes").read_text() == "mine"


# Krieger and Wagner's paper on the MMPP/PH/n/m model, Tables 2 and 3: cv from 0.8 in steps of 0.2.
TABLES = {
    "two-streams-renewal": [
        (0.373672, 0.378163, 0.374542),
        (0.373680, 0.377989, 0.374515),
        (0.373685, 0.377873, 0.374495),
        (0.373687, 0.377794, 0.374482),
        (0.373689, 0.377738, 0.374473),
    ],
    "two-streams-mmpp": [
        (0.373571, 0.378927, 0.374608),
        (0.373586, 0.378726, 0.374581),
        (0.373596, 0.378578, 0.374560),
        (0.373603, 0.378470, 0.374545),
        (0.373608, 0.378390, 0.374532),
    ],
    "time-and-call-congestion": [
        (0.426109, 0.605973),
        (0.428444, 0.604779),
        (0.430154, 0.603855),
        (0.431403, 0.603153),
        (0.432325, 0.602619),
        (0.433016, 0.602209),
        (0.433543, 0.601891),
    ],
}


@pytest.mark.parametrize("name", TABLES)
def test_the_saved_studies_give_krieger_and_wagners_tables(name):
    table = macom.run_study(example(name), 1).to_pandas().set_index("cv")
    assert list(table.index) == approx([0.8 + 0.2 * row for row in range(len(TABLES[name]))])
    assert table.to_numpy() == approx(np.array(TABLES[name]), abs=2e-6)


@pytest.mark.parametrize("path", sorted(bundled("examples").glob("*.macom")), ids=lambda path: path.stem)
def test_every_study_in_the_examples_is_sound(path):
    model = macom.load(path)
    for study in model.studies:
        assert planned(model, study).title == study.title
        if study.kind != "sweep":
            found = macom.run_study(model, study.title)
            assert (found.total if model.schedule else found.value) and not found.warnings


def test_saved_studies_survive_the_file_and_follow_renaming():
    def studies(load, blocking, calls):
        axis = Axis(parameter=load, start=1, stop=f"2 * {load}", count=3)
        return [
            SweepStudy(title="load", vary=[axis], measures=[blocking, f"{calls}.offered"], plot=blocking),
            SizingStudy(parameter=load, low=1.0, high=9, goal=f"{blocking} < 0.1 and {calls}.offered > 1"),
            SensitivityStudy(measure=blocking),
        ]

    model = changed(group(), studies=studies("load", "blocking", "calls"))
    model = rename_element(
        rename_measure(rename_parameter(model, "load", "a"), "blocking", "b"), "calls", "c"
    )
    reread = loads(dumps(model)).studies
    assert reread == studies("a", "b", "c") and isinstance(reread[1].low, float)
    assert len(macom.run_study(model, "load").points) == 3
    with pytest.raises(macom.ModelError, match="Did you mean 'Smallest a'"):
        macom.run_study(model, "smalest a")
