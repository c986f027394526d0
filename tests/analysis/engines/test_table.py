"""An engine is one class and one entry of the table."""

import pickle
from dataclasses import replace

import pytest

import macom
from macom.analysis.engines import table
from macom.analysis.engines.engine import DoesNotApply, Engine
from macom.analysis.engines.finite.engine import SMALL, FiniteChain
from macom.analysis.engines.finite.solving import solve_finite
from macom.analysis.estimating import forecast
from macom.compiler.bounds.size import SizeEstimate
from macom.measures.results import SolverReport
from macom.measures.solution import Solution
from macom.modelworld.network.features import PLAIN, Support
from macom.runtime.errors import NotApplicable
from tests.networks import erlang_b, network, queue, source, station


class FiguresOnly(Engine):
    name, support, methods, is_formula = "a formula for loss systems", Support(PLAIN), ("auto",), True

    def objection(self, bounds):
        return "customers wait" if bounds.network.stations["q"].has_waiting else None

    def cost(self, bounds):
        return SizeEstimate(0, 0, 0, [], [])

    def solve(self, task):
        if task.bounds.network.stations["q"].servers == 1:
            raise DoesNotApply("one server is too few")
        solution = Solution()
        solution.network = task.bounds.network
        solution.performance = solve_finite(task.bounds, task.settings).performance
        solution.report = SolverReport("loss", "Nobody waits.", 0, 0, 0, 0, 0)
        return solution


@pytest.fixture
def with_a_new_engine(monkeypatch):
    monkeypatch.setattr(table, "ENGINES", (FiguresOnly(), *table.ENGINES))


def test_what_an_engine_cannot_answer_goes_to_the_next(with_a_new_engine):
    model = queue(2, servers=3, capacity=3)
    result = macom.solve(model)
    assert (result.solver.method, macom.estimate(model).states) == ("loss", 0)
    for measure in ("prob(q == 3)", "prob_at(q == 3, 100)"):
        assert result.value(measure) == pytest.approx(erlang_b(3, 2))
    assert result.joint("q", "q")[3, 3] == pytest.approx(erlang_b(3, 2))
    assert result.sojourn_quantile("q", 0.5) == pytest.approx(0.6931471805599)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (queue(2, servers=3, capacity=4), "auto"),
        (queue(2, capacity=1), "auto"),
        (queue(2, servers=3, capacity=3), "gth"),
        (network(["s>q>done"], {"s": source(2, batch=2), "q": station(servers=3, capacity=3)}), "auto"),
    ],
)
def test_an_engine_that_does_not_apply_is_passed_over(with_a_new_engine, model, method):
    assert macom.solve(model, method=method).solver.method == "gth"


def test_a_method_that_no_engine_can_use_is_refused_with_the_cause():
    with pytest.raises(NotApplicable, match="qbd needs a chain that repeats, but this model is finite"):
        macom.solve(queue(1, capacity=3), method="qbd")


class Structural(FiguresOnly):
    is_structural = True

    def solve(self, task):
        return super().solve(replace(task, settings=replace(task.settings, max_states=None)))


def test_a_structural_engine_takes_only_what_is_not_small(monkeypatch):
    monkeypatch.setattr(table, "ENGINES", (Structural(), FiniteChain()))
    small, large = (queue(2, servers=lines, capacity=lines) for lines in (3, SMALL))
    assert macom.solve(small).solver.method == "gth"
    assert macom.solve(small, max_states=3).solver.method == "loss"
    assert macom.solve(large, method="gth").solver.method == "gth"
    assert (macom.solve(large).solver.method, forecast(large).way) == ("loss", "formula")


def test_the_chain_that_was_spared_is_built_when_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(table, "ENGINES", (Structural(), FiniteChain()))
    result = macom.solve(queue(2, servers=SMALL, capacity=SMALL))
    assert "states=None" in repr(result)
    assert (result.states, result.to_dict()["transitions"]) == (SMALL + 1, 2 * SMALL)
    assert result.generator().shape == (SMALL + 1, SMALL + 1)
    assert pickle.loads(pickle.dumps(result)).states == SMALL + 1
    assert macom.solve(queue(2, servers=3, capacity=3), max_states=3).states is None
