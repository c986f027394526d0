"""What the papers found when they compared their methods."""

import runpy
from pathlib import Path

import pytest

import macom

EXAMPLES = Path(__file__).parents[2] / "examples"
SCRIPT = runpy.run_path(str(EXAMPLES / "methods_in_the_papers.py"))


def test_table_iv_has_our_chain():
    generator = macom.solve(macom.load(EXAMPLES / "mutual-overflow.macom")).generator()
    assert (generator.shape[0], generator.nnz) == (1891, 9271)


def test_findings_of_table_iv():
    runs = SCRIPT["table_iv"]()
    sweeps = {label: SCRIPT["sweeps"](run) for label, run in runs.items()}
    assert "cannot converge" in runs.pop("jacobi").failure
    assert sweeps["jor, ω = 0.9"] > 500
    assert sweeps["iad-jor, ω = 0.9"] < sweeps["jor, ω = 0.9"] / 2
    assert sweeps["sor, ω = 1.3"] < sweeps["sor, ω = 1.2"] < sweeps["iad-jor, ω = 0.9"]
    for omega in (1, 1.2, 1.3):
        assert sweeps[f"iad, ω = {omega}"] < sweeps[f"sor, ω = {omega}"]
    assert max(run.difference for run in runs.values()) < 2e-6


def test_findings_of_figure_3():
    counts = SCRIPT["figure_3"]((1.3, 1.7))
    for by_omega in counts.values():
        assert by_omega[1.7] < by_omega[1.3] / 2
    assert counts["takahashi"][1.7] < counts["sor"][1.7] <= 105


@pytest.mark.parametrize("method", ["lu", "gth"])
def test_table_5_1(method):
    printed = {
        (0, 0, 4): 0.000962837,
        (0, 1, 3): 0.004814184,
        (0, 2, 2): 0.024070919,
        (0, 3, 1): 0.120354595,
        (0, 4, 0): 0.601772974,
        (1, 3, 0): 0.150443243,  # misprinted as 0.150446243
        (2, 2, 0): 0.037610811,  # misprinted as 0.037510811
        (3, 1, 0): 0.009402703,
        (4, 0, 0): 0.002350674,
        (3, 0, 1): 0.00188054,
        (2, 0, 2): 0.001504433,
        (1, 0, 3): 0.001203546,
        (1, 1, 2): 0.00601773,
        (1, 2, 1): 0.030088649,
        (2, 1, 1): 0.007522162,
    }
    assert SCRIPT["table_5_1"](method) == pytest.approx(printed, abs=2e-9)


@pytest.mark.parametrize(("method", "within"), [("gth", 1e-9), ("power", 1e-6), ("jor", 1e-6)])
def test_table_5_2(method, within):
    printed = {
        (2, 0, 0): 0.6578947368,
        (1, 1, 0): 0.1315789474,
        (1, 0, 1): 0.1315789474,  # the paper exchanges this and the next
        (0, 2, 0): 0.02631578947,
        (0, 1, 1): 0.02631578947,
        (0, 0, 2): 0.02631578947,
    }
    assert SCRIPT["table_5_2"](method) == pytest.approx(printed, rel=within)
