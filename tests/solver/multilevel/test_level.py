"""The sweeps and the coarse chains against the same in dense matrices."""

import numpy as np
import pytest

from macom.solver import steady_state
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.rates import rates_from_moves
from macom.solver.multilevel import aggregates, method
from macom.solver.multilevel.guessing import guess
from macom.solver.multilevel.level import Level, Swept, splits_of
from macom.solver.multilevel.merging import Coarse, merge
from tests.solver import gallery


def level_of(rates, seed=0):
    chain, x = IrreducibleChain(rates), 10 ** np.random.default_rng(seed).uniform(-30, 0, rates.n)
    dense = rates.to_scipy().toarray()
    np.fill_diagonal(dense, 0)
    return Level(rates, chain.reach, Swept(splits_of(rates), chain.exit, x, np.zeros(rates.n))), dense


@pytest.mark.parametrize("runs", [[(0, 125)], [(0, 40), (40, 47), (47, 125)]])
@pytest.mark.parametrize("times", [1, 2])
def test_sweeps_are_gauss_seidel_within_each_run(runs, times):
    level, dense = level_of(gallery.in_line(4)[0])
    before, expected = level.x.copy(), level.x.copy()
    for first, stop in runs:
        x, states = before.copy(), list(range(first, stop))
        for i in (states + states[::-1]) * times:
            x[i] = x @ dense[:, i] / dense[i].sum()
        expected[first:stop] = x[first:stop]
    level._sweep(runs, times, before[:0])
    assert level.x == pytest.approx(expected, rel=1e-13, abs=0) and not level.swept.above.any()


@pytest.mark.parametrize("n", [40, 1200])
def test_a_coarse_chain_has_the_flows_between_the_aggregates(n):
    """State 0 moves to all others, so that the larger chain has a coarse row of over 255 entries."""
    states, random = np.arange(n), np.random.default_rng(n)
    sources, targets = np.tile(states, 3), np.concatenate([states * 0, states - 1, random.permutation(n)]) % n
    rates = rates_from_moves(
        n, np.append(sources, 0 * states), np.append(targets, states), random.random(4 * n)
    )
    level, dense = level_of(rates)
    parent = (states // 3).astype(np.uint32)
    coarse = Coarse(level, merge(rates, parent, int(parent[-1]) + 1))
    coarse.restrict()
    members = np.eye(coarse.n)[parent]
    flows = members.T @ (level.x[:, None] * dense) @ members
    np.fill_diagonal(flows, 0)
    flows -= np.diag(flows.sum(axis=1))
    assert coarse.x == pytest.approx(level.x @ members, rel=1e-13, abs=0)
    assert coarse.rates.to_scipy().toarray() == pytest.approx(flows / coarse.x[:, None], rel=1e-12, abs=0)


def test_cells_that_are_numbered_run_by_run_are_each_numbered_once(monkeypatch):
    monkeypatch.setattr(aggregates, "_RUN", 7)
    coordinates, shifts, ticks = np.random.default_rng(0).integers(0, 8, (100, 2), np.int16), [1, 2], []
    parent, cells = aggregates._cells(coordinates, np.array(shifts, np.int16), lambda: ticks.append(1))
    assert (cells[parent] == coordinates >> shifts).all()
    assert (len(cells), len(np.unique(cells, axis=0)), len(ticks)) == (8, 8, 15)


def test_independent_queues_are_guessed_right():
    up = np.full(50, 30.0)
    rates, structure, exact = gallery.independent((up, np.arange(1.0, 51)), (up, 9 * up))
    result = steady_state(rates, "multilevel", structure=structure)
    assert result.iterations <= 3 and gallery.relative_error(result.distribution, exact) < 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_coordinates_that_mislead_the_guess_cost_only_time(seed):
    rates, structure = gallery.tandem(24)
    wrong = np.random.default_rng(seed).permutation(50)[structure.coordinates] - 9 * (seed == 2)
    found = steady_state(rates, "multilevel", structure=type(structure)(wrong)).distribution
    assert gallery.relative_error(found, steady_state(rates, "gth").distribution) < 1e-8


def test_over_correction_that_comes_to_rest_at_a_wrong_answer_is_given_up():
    """A narrow ridge leads to a small well in the far corner."""

    def moves(i, j):
        ridge = abs(i - j) < 3
        up, down = np.where(ridge & (i > 33), 1e3, 1e-3), np.where(ridge, 1, 1e3)
        yield from (((1, 0), up), ((0, 1), up), ((-1, 0), down), ((0, -1), down))

    chain = gallery.on_grid(gallery.box(99, 99), moves)
    found = steady_state(chain[0], "multilevel", structure=chain[1])
    assert gallery.relative_error(found.distribution, steady_state(chain[0], "gth").distribution) < 1e-8


def test_a_grid_that_the_start_has_spoilt_is_made_anew():
    """Most states lie below the floor, and a start that has them there gives too coarse a grid."""
    rates, structure = gallery.tandem(400)
    level = method._finest(IrreducibleChain(rates), np.empty(rates.n))
    guess(level, structure.coordinates)
    found = steady_state(rates, "multilevel", structure=structure, start=level.x, max_iterations=60)
    plain = steady_state(rates, "multilevel", structure=structure)
    assert gallery.relative_error(found.distribution, plain.distribution) < 2e-8
