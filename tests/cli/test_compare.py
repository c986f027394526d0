import csv
import json
from pathlib import Path

import pytest

from macom.cli.main import run

MODEL = str(Path(__file__).parents[1] / "cases" / "core" / "mutual-overflow.macom")


def compare(*options):
    return run(["compare", MODEL, "--set", "k=0.2", *options], open_editor=None)


def test_the_table_shows_runs_and_failures(capsys):
    assert compare("--method", "gth,jacobi", "--method", "sor", "--omega", "1.25,auto") == 0
    lines = capsys.readouterr().out.splitlines()
    assert "91 states" in lines
    assert [line.split()[0] for line in lines[3:8]] == ["method", "gth", "jacobi", "sor", "sor"]
    assert lines[6].split()[1] == "1.25"
    assert lines[-1].startswith("jacobi: The method jacobi cannot converge")


def test_json_and_csv_hold_the_same_runs(capsys, tmp_path):
    assert (
        compare("--method", "sor", "--omega", "1:1.4:3", "--json", "--csv", str(tmp_path / "runs.csv")) == 0
    )
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [entry["omega"] for entry in runs] == [1, 1.2, 1.4]
    rows = csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [int(row["iterations"]) for row in rows] == [entry["iterations"] for entry in runs]


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (("--omega", "1:2"), 2, "start:stop:count"),
        (("--omega", "nan"), 2, "between 0 and 2"),
        (("--method", "sro"), 2, "no method 'sro'"),
        (("--max-seconds", "0"), 2, "positive"),
        (("--method", "jacobi"), 3, "cannot converge"),
    ],
)
def test_failures_have_a_cause_and_no_figures(capsys, options, code, message):
    assert compare(*options) == code
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
