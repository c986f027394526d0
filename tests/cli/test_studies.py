import csv
import json

import pytest
from pytest import approx

import macom
from macom.analysis.studies.points import PointSolver
from macom.bundled import bundled
from macom.cli.main import run
from macom.cli.output import recording
from tests.analysis.studies.models import erlang_b, group, queue

ERLANG = str(bundled("examples") / "erlang-loss.macom")


@pytest.fixture
def macom_(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder with two models, and gives its exit code and both streams."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MACOM_HOME", str(tmp_path / "home"))
    macom.save(group(), "group.macom")
    macom.save(queue(), "queue.macom")
    return lambda *words: (run(words, open_editor=None), *capsys.readouterr())


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_grid_as_json_csv_and_plot(macom_, tmp_path):
    options = "--vary load=1:10:19 --vary lines=2,5 --set holding=3 --jobs 2 --json --csv t.csv --plot p.svg"
    code, out, err = macom_("sweep", "group.macom", *options.split())
    points = json.loads(out)["points"]
    assert (code, len(points), "error" in err) == (0, 38, False)
    assert points[3]["parameters"] == {"load": 1.5, "lines": 5, "holding": 3}
    assert points[3]["measures"] == {"blocking": approx(erlang_b(5, 1.5))}
    assert [float(row["blocking"]) for row in rows_of("t.csv")] == [p["measures"]["blocking"] for p in points]
    assert "lines = 5" in (tmp_path / "p.svg").read_text()
    assert not list(tmp_path.glob("home/*/*"))


def test_failed_points_are_marked(macom_):
    code, out, err = macom_("sweep", "queue.macom", "--vary", "load=9:11", "--measure", "trunks.mean_wait")
    assert code == 0 and "Overloaded: 2 points within load = 10 to 11" in err
    assert [line.split() for line in out.splitlines()[2:5:2]] == [
        ["load", "trunks.mean_wait", "cause"],
        ["10", "-", "overloaded"],
    ]
    point = json.loads(macom_("sweep", "queue.macom", "--vary", "load=9,inf", "--json")[1])["points"][1]
    assert (point["measures"], point["cause"]) == ({"waits": None}, "invalid")


def test_a_sweep_is_written_as_it_goes_and_resumed(macom_, monkeypatch, tmp_path):
    solved, solve, written = [], PointSolver.solve, []

    def interrupted_at_4(solver, changes, progress):
        solved.append(changes["load"])
        if len(solved) == 4:
            written.extend(rows_of("t.csv"))
            raise KeyboardInterrupt
        return solve(solver, changes, progress)

    monkeypatch.setattr(PointSolver, "solve", interrupted_at_4)
    monkeypatch.setattr(recording, "_PATIENCE", 0)
    command = ("sweep", "group.macom", "--vary", "load=1:6", "--csv", "t.csv", "--jobs", "1")
    code, out, err = macom_(*command)
    assert code == 130 and "3 of 6 points" in out and "--resume" in err
    assert written and len(rows_of("t.csv")) == 3

    macom.save(group(lines=11), "group.macom")
    code, out, err = macom_(*command, "--resume")
    assert (code, out) == (2, "") and "cannot be resumed" in err

    macom.save(group(), "group.macom")
    assert macom_(*command, "--resume")[0] == 0
    assert solved == [1, 2, 3, 4, 4, 5, 6]
    assert [float(row["blocking"]) for row in rows_of("t.csv")] == approx(
        [erlang_b(10, a) for a in range(1, 7)]
    )
    assert not list(tmp_path.glob("home/*/*"))


def test_a_named_journal_stays_and_serves_a_wider_sweep(macom_):
    assert macom_("sweep", "group.macom", "--vary", "load=1:3", "--journal", "j")[0] == 0
    assert (
        "3 of 5 points"
        in macom_("sweep", "group.macom", "--vary", "load=1:5", "--journal", "j", "--resume")[2]
    )
    assert macom_("sweep", "queue.macom", "--vary", "load=1:3", "--journal", "j")[0] == 2


def test_size(macom_):
    command = ("size", ERLANG, "--goal", "calls.call_congestion <= 0.01")
    found = json.loads(macom_(*command, "--vary", "lines=1:500", "--json")[1])
    assert found["parameters"] == {"load": 13, "lines": 22}
    assert found["measures"]["blocking"] == approx(erlang_b(22, 13))
    assert [point["meets_goal"] for point in found["neighbours"]] == [False, False, True, True, True]
    assert "load = 12.030614 is the largest" in macom_(*command, "--vary", "load=1.0:50", "--largest")[1]


def test_sensitivity(macom_):
    found = json.loads(macom_("sensitivity", ERLANG, "--measure", "blocking", "--json", "--plot", "p.png")[1])
    assert found["elasticities"] == {"load": approx(20 - 13 * (1 - erlang_b(20, 13)), rel=1e-5)}


def test_saved_studies_are_listed_and_run(macom_):
    assert "2  sizing  Lines for 1% blocking" in macom_("study", ERLANG)[1]
    assert json.loads(macom_("study", ERLANG, "2", "--set", "load=8", "--json")[1])["value"] == 15
    assert "0.605973" in macom_("study", str(bundled("examples") / "time-and-call-congestion.macom"))[1]


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("sweep group.macom --vary load", 2, "NAME=VALUES"),
        ("sweep group.macom --vary load=1:2:3:4", 2, "start:stop:count"),
        ("sweep group.macom --vary load=1 --vary load=2", 2, "varied twice"),
        ("sweep group.macom --vary load=1 --plot p.gif", 2, ".png"),
        ("sweep group.macom --vary load=1 --csv no/t.csv", 2, "no folder"),
        ("sweep group.macom --vary load=1 --csv group.macom", 2, "file of their own"),
        ("sweep group.macom --vary load=1 --heat-map", 2, "two --vary"),
        ("sweep queue.macom --vary load=11,12", 3, "No point was solved. Overloaded"),
        ("size group.macom --vary lines=1:5 --goal blocking<0.01", 3, "No value of lines from 1 to 5"),
        ("size group.macom --vary lines=1,5 --goal blocking<0.01", 2, "LOW:HIGH"),
        ("size group.macom --vary lines=1:50 --goal blocking", 2, "not a condition"),
        ("sensitivity queue.macom --measure waits --set load=10", 3, "trunks"),
        ("study group.macom", 2, "no saved study"),
    ],
)
def test_failures_have_a_cause_and_no_figures(macom_, command, code, message):
    found, out, err = macom_(*command.split())
    assert (found, out) == (code, "") and message in err
