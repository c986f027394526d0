"""`macom solve`, `macom check`, and the exit codes."""

import csv
import json
import math
import subprocess
import sys

import pytest

import macom
from macom.cli.main import run
from tests.analysis.engines.scheduled.desk import desk
from tests.networks import CASES, network, queue, source, station
from tests.plots.test_response import two_ways

MMCK = str(CASES / "core" / "mmck.macom")


@pytest.fixture
def call(capsys, tmp_path):
    def call(*arguments):
        words = list(arguments)
        for at, word in enumerate(words):
            if isinstance(word, macom.Model):
                words[at] = str(tmp_path / "model.macom")
                macom.save(word, words[at])
        return run(words, lambda path: print("editor", path) or 0), *capsys.readouterr()

    return call


def test_json_has_the_promised_keys(call):
    code, out, _ = call("solve", MMCK, "--json")
    data = json.loads(out)
    assert (code, data["states"], data["transitions"], data["warnings"]) == (0, 6, 10, [])
    promised = {
        "method",
        "reason",
        "iterations",
        "residual",
        "error_estimate",
        "build_seconds",
        "solve_seconds",
    }
    assert promised <= data["solver"].keys()
    assert data["elements"]["q"]["time_congestion"] == pytest.approx(0.085113, abs=1e-6)
    assert sum(data["elements"]["q"]["arrival_distribution"]) == pytest.approx(1)


def test_tables_csv_and_plot_keep_names_as_text(call, tmp_path):
    name = "=[bold]q\x1b[2J"
    model = network([f"s>{name}>done"], {"s": source("x"), name: station(capacity=1)}, parameters={"x": 1})
    files = ["--csv", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.svg")]
    code, out, _ = call("solve", model, "--set", "x=6/2", *files)
    assert code == 0 and "=[bold]q\\x1b[2J" in out and "\x1b" not in out and "0.75" in out
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert ["source", "s", "", "call_congestion", "0.75"] in rows
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert "<svg" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["solve", "nowhere.macom"], 2, "nowhere.macom"),
        (["solve", MMCK, "--set", "x=1"], 2, "no parameter 'x'"),
        (["solve", MMCK, "--set", "x"], 2, "NAME=VALUE"),
        (["solve", MMCK, "--method", "fastest"], 2, "no method"),
        (["solve", MMCK, "--tolerance", "nan"], 2, "tolerance"),
        (["solve", MMCK, "--plot", "out.bmp"], 2, ".png"),
        (["solve", MMCK, "--plot", "out.svg", "--plot-kind", "respons"], 2, "Did you mean 'response'"),
        (["solve", MMCK, "--plot-kind", "response"], 2, "with --plot"),
        (["solve", MMCK, "--plot", "out.svg", "--plot-option", "tail=true"], 2, "with --plot-kind"),
        (["slove", MMCK], 2, "Did you mean 'solve'"),
        (["solve", MMCK, "--max-states", "5"], 3, "too large"),
        (["solve", MMCK, "--method", "power", "--max-iterations", "2"], 3, "power"),
        (["solve", queue(2)], 3, "'q' is overloaded"),
    ],
)
def test_failures_give_a_code_and_a_cause_but_no_figures(call, arguments, code, words):
    got, out, err = call(*arguments)
    assert (got, out) == (code, "") and words in err and "Traceback" not in err


def test_check_lists_every_problem(call):
    model = network(["s>q"], {"s": source("lod"), "q": station(servers=1.5)}, parameters={"load": 1})
    code, out, err = call("check", model, "--json")
    found = {(problem["element"], problem["field"]) for problem in json.loads(out)["problems"]}
    assert code == 2 and found == {("s", "arrivals.rate"), ("q", "servers"), ("q", None)}
    assert "Did you mean 'load'" in err


def test_check_estimates_and_names_the_causes(call):
    code, out, _ = call("check", str(CASES / "large" / "overflow-cell-2.macom"))
    assert code == 0 and "377,775 states" in out and "g2: × 73" in out


def test_no_command_opens_the_editor(call):
    assert call()[:2] == (0, "editor None\n")
    assert call(MMCK)[:2] == (0, f"editor {MMCK}\n")


def test_a_small_solve_loads_neither_qt_nor_other_heavy_libraries():
    script = (
        f"import sys; from macom.cli.main import run; run(['solve', {MMCK!r}], None);"
        "print({'PySide6', 'matplotlib', 'networkx', 'scipy.sparse', 'numba'} & set(sys.modules))"
    )
    printed = (subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2))
    assert any(text.endswith("set()\n") for text in printed)  # the first run may have to compile


def test_check_goes_by_the_engine_that_will_be_used(call):
    code, out, err = call("check", str(CASES / "structure" / "eight-separate-cells.macom"))
    assert (code, err) == (0, "")
    assert "by solving the parts apart.\nAt most about 1,848 states" in out
    desk = station({"type": "deterministic", "value": 1}, servers=2, capacity=3)
    model = network(["s>q>done", "s>desk>done"], {"s": source(1), "q": station(capacity=5), "desk": desk})
    assert "A part of it will be simulated, as station 'desk'" in call("check", model)[1]
    assert "Some figures are estimates" in call("solve", model, "--precision", "0.2")[1]


def test_the_response_time_by_class_is_in_the_tables_the_csv_and_a_plot(call, tmp_path):
    table, curves = tmp_path / "figures.csv", tmp_path / "curves.csv"
    plot = ["--plot", str(curves), "--plot-kind", "response"]
    options = [f"--plot-option={own}" for own in ("by_class=true", "tail=yes", "until=2", "quantiles=")]
    code, out, _ = call("solve", two_ways(), "--csv", str(table), *plot, *options)
    assert code == 0 and "mean_return" not in out and "utilisation" not in out
    assert ["[long]", "1", "1", "2", "0", "2"] in [line.split() for line in out.splitlines()]
    rows = [list(csv.reader(path.read_text("utf-8-sig").splitlines())) for path in (table, curves)]
    assert ["network", "", "short", "mean_sojourn", "0.5"] in rows[0]
    last = [float(cell) for cell in rows[1][-1] if cell]
    assert last == pytest.approx([2, 3 * math.exp(-2), math.exp(-4)])


def test_a_schedule_in_the_table_the_csv_and_a_sizing(call, tmp_path):
    model = desk(2, [1, 4], [2, 5], measures=["q.p_wait"], capacity=9)
    waits = [
        own["measures"]["q.p_wait"] for own in json.loads(call("solve", model, "--json")[1])["intervals"]
    ]
    code, out, _ = call(
        "solve", model, "--csv", str(tmp_path / "day.csv"), "--plot", str(tmp_path / "day.svg")
    )
    assert code == 0 and f"{waits[1]:.6g}" in out.partition("\ninterval")[2]
    rows = [row for row in csv.DictReader((tmp_path / "day.csv").read_text().splitlines()) if row["interval"]]
    assert [float(row["value"]) for row in rows if row["kind"] == "measure"] == waits
    assert "q.p_wait in each interval" in (tmp_path / "day.svg").read_text()
    code, out, _ = call("size", model, "--vary", "staff=1:9", "--goal", "q.p_wait <= 0.1", "--json")
    assert code == 0 and all(own["measures"]["q.p_wait"] <= 0.1 for own in json.loads(out)["intervals"])
