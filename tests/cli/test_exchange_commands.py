"""`macom convert` and `macom chain`."""

import json
import math
import shutil
from pathlib import Path

import pytest

from macom.cli.main import run
from tests.exchange.jsimg import File, exponential, time
from tests.modelworld.samples import text
from tests.networks import CASES, expected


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
    assert (code, warnings) == (0, "")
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


FUNNEL = ",new,trial,paid,gone\nnew,0.5,0.4,0,0.1\ntrial,0,0,0.25,0.75\npaid,0,0,1,0\ngone,0,0,0,1\n"


def test_absorption_is_reported_unasked(macom):
    Path("funnel.csv").write_text(FUNNEL)
    found = json.loads(macom("chain funnel.csv --json --csv out.csv")[1])["absorption"]
    assert found["classes"] == [["paid"], ["gone"]] and found["chances"] == pytest.approx([0.2, 0.8])
    assert found["mean_time_by_state"] == pytest.approx([2.8, 1, 0, 0]) and found[
        "mean_time"
    ] == pytest.approx(2.8)
    assert "ends in paid" in Path("out.csv").read_text()
    assert "ends in 'gone' with the chance 0.75" in macom("chain funnel.csv --start trial")[1]


def test_steps_and_passages(macom):
    Path("funnel.csv").write_text(FUNNEL)
    found = json.loads(
        macom("chain funnel.csv --json --steps 1 --start new=1/2,trial=0.5 --passage-to paid,gone")[1]
    )
    assert found["distribution"] == pytest.approx([0.25, 0.2, 0.125, 0.425])
    assert found["mean_passage_from_start"] == pytest.approx(1.9)
    code, out, warnings = macom("chain funnel.csv --json --passage-to paid")
    assert (code, json.loads(out)["mean_passage"]) == (0, [None, None, 0, None]) and "may never" in warnings


def test_a_generator_at_a_time(macom):
    Path("q.csv").write_text("-2,2\n3,-3\n")
    found = json.loads(macom("chain q.csv --json --time 0.5 --start 2")[1])
    assert found["distribution"][0] == pytest.approx(0.6 * (1 - math.exp(-2.5)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--time 1", "Give --steps"),
        ("--time 1 --steps 1", "not both"),
        ("--time nan", "not a finite time"),
        ("--steps -1", "at least 0"),
        ("--start new=0.2,trial=0.2", "sum to 0.4"),
        ("--start new=1,trial", "sum to 0"),
        ("--start new=25,trial=75", "from 0 to 1"),
        ("--start new=x", "chance of starting in 'new'"),
        ("--passage-to payd", "no state 'payd'"),
    ],
)
def test_a_wrong_question_of_a_chain_is_named(macom, options, words):
    Path("funnel.csv").write_text(FUNNEL)
    code, out, message = macom(f"chain funnel.csv {options}")
    assert (code, out) == (2, "") and words in message


@pytest.mark.parametrize("name", ["after-two-steps.csv", "steps-to-absorption.csv", "cheapest-staff.macom"])
def test_questions_with_known_answers(macom, name):
    path = Path(shutil.copy(CASES / "questions" / name, "."))
    command, *options = (known := expected(CASES / "questions" / name))["command"]
    found = json.loads(macom(f"{command} {path} --json {' '.join(options)}")[1])
    for place, want in known["values"].items():
        key, part = place.split("/")
        assert found[key][int(part) if part.isdecimal() else part] == pytest.approx(want["value"])
