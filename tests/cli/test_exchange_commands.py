"""`macom convert` and `macom chain`."""

import json
from pathlib import Path

import pytest

from macom.cli.main import run
from tests.exchange.jsimg import File, exponential, time
from tests.modelworld.samples import text


@pytest.fixture
def macom(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (run(line.split(), open_editor=None), *capsys.readouterr())


def write_jmt(service):
    file = File().source("in", exponential(2), to=["q"])
    Path("a.jsimg").write_text(file.station("q", service, queue=file.queue(1), to=["out"]).sink().text())


def test_from_jmt_to_an_answer(macom):
    write_jmt(time("DeterministicDistr", t=1.5))
    code, _, warnings = macom("convert a.jsimg a.macom")
    assert (code, "'q': The Deterministic time" in warnings) == (0, True)
    assert json.loads(macom("solve a.macom --json")[1])["network"]["loss"] == pytest.approx(3 / 4)


def test_a_refused_model_writes_nothing(macom):
    write_jmt(time("Replayer"))
    code, _, errors = macom("convert a.jsimg a.macom")
    assert (code, errors.startswith("error: 'q': "), Path("a.macom").exists()) == (2, True, False)


@pytest.mark.parametrize("name", ["a.mtx", "a.tra"])
def test_an_exported_chain_has_the_models_answer(macom, name):
    Path("a.macom").write_text(text())
    assert macom(f"convert a.macom {name} --set load=3")[0] == 0
    answer = json.loads(macom(f"chain {name} --json --method sor --tolerance 1e-10")[1])
    assert answer["distribution"] == pytest.approx([1 / 40, 3 / 40, 9 / 40, 27 / 40], rel=1e-9)
    assert (answer["kind"], answer["solver"]["method"]) == ("generator", "sor")


def test_the_table_says_what_the_matrix_was_taken_for(macom):
    Path("p.csv").write_text(";=sun;[b]rain\n=sun;0,9;0,1\n[b]rain;0,3;0,7\n")
    code, table, _ = macom("chain p.csv --csv out.csv")
    assert (code, table.splitlines()[0]) == (0, "Taken as a transition matrix, since its rows sum to 1.")
    assert table.split()[-4:] == ["=sun", "0.75", "[b]rain", "0.25"]
    assert Path("out.csv").read_text().splitlines()[1].startswith("'=sun,0.7")


def test_several_closed_classes_depend_on_the_start(macom):
    Path("a.tra").write_text("3 2\n1 0 1\n1 2 3\n")
    _, answer, warnings = macom("chain a.tra --json")
    assert (json.loads(answer)["distribution"], "started in state 0" in warnings) == ([1, 0, 0], True)
    assert json.loads(macom("chain a.tra --json --start 1")[1])["distribution"] == pytest.approx(
        [0.25, 0, 0.75]
    )


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("chain bad.csv", 2, "Row 2 (line 2) sums to 1"),
        ("chain absent.mtx", 2, "no file"),
        ("chain q.csv --start 7", 2, "no state '7'"),
        ("chain q.csv --method qbd", 2, "unbounded"),
        ("chain q.csv --tolerance 5", 2, "tolerance"),
        ("chain q.csv --max-states 1", 3, "--max-states"),
        ("convert a.macom a.xlsx", 2, ".mtx or .tra"),
        ("convert q.csv b.macom", 2, "macom chain"),
        ("convert a.macom absent/a.tra", 2, "folder does not exist"),
        ("convert a.macom b.macom --set load=1", 2, "--set"),
        ("convert a.macom a.mtx --max-states 2", 3, "states"),
    ],
)
def test_failures_print_a_cause_and_no_figures(macom, line, code, words):
    for name, content in {"a.macom": text(), "q.csv": "-1,1\n2,-2", "bad.csv": "-1,1\n2,-1"}.items():
        Path(name).write_text(content)
    exit_code, printed, errors = macom(line)
    assert (exit_code, printed) == (code, "")
    assert words in errors
