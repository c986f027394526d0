"""Two modes with a valley between them that lies near or below the range of a double."""

import numpy as np
import pytest

from macom.runtime.errors import NotConverged, NotSolved
from macom.solver import steady_state
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.iterative.lost_modes import has_lost_a_mode
from tests.solver import gallery

on_a_grid_or_bare = pytest.mark.parametrize("bare", [False, True])


def wells(decades, depth, bare):
    side = np.full(12, 0.1), np.ones(12)
    rates, structure, exact = gallery.independent(gallery.two_wells(depth, 10 ** (-decades / depth)), side)
    return rates, None if bare else structure, exact


@on_a_grid_or_bare
@pytest.mark.parametrize(("decades", "depth"), [(250, 40), (260, 150)])
def test_a_valley_above_the_floor_is_crossed(decades, depth, bare):
    rates, structure, exact = wells(decades, depth, bare)
    found = steady_state(rates, "multilevel", structure=structure).distribution
    assert gallery.relative_error(found, exact) < 1e-8


@on_a_grid_or_bare
@pytest.mark.parametrize(("decades", "depth"), [(320, 80), (365, 80), (400, 40), (400, 150)])
def test_neither_mode_is_drained_and_passed_off_as_a_tail(decades, depth, bare):
    rates, structure, exact = wells(decades, depth, bare)
    with pytest.raises(NotConverged, match="gth"):
        steady_state(rates, "multilevel", structure=structure)
    assert gallery.relative_error(steady_state(rates, structure=structure).distribution, exact) < 1e-8


def test_a_peak_in_a_plain_tail_is_no_mode():
    x = np.append(1.0, np.full(400, 1e-290))
    tail, second_mode = (np.full(400, 0.8), np.ones(400)), gallery.two_wells(200, 0.8)
    chains = (IrreducibleChain(gallery.birth_death(*queue)[0]) for queue in (tail, second_mode))
    assert [has_lost_a_mode(chain, x, {0, 400}) for chain in chains] == [False, True]


def landscape(size, decades):
    """A reversible chain on a square, whose probabilities are 10 to the power `decades(i, j)`."""

    def moves(i, j):
        for a, b in (1, 0), (-1, 0), (0, 1), (0, -1):
            yield (a, b), 10.0 ** np.minimum(0, decades(i + a, j + b) - decades(i, j))

    rates, structure = gallery.on_grid(gallery.box(size, size), moves)
    heights = decades(*structure.coordinates.T)
    exact = 10.0 ** (heights - heights.max())
    return rates, structure, exact / exact.sum()


@pytest.mark.parametrize("other", [-9, 5])
def test_elimination_keeps_the_faint_rates_between_two_modes_across_its_band(other):
    rates, structure, exact = landscape(
        60, lambda i, j: np.interp(i - j, [-60, 0, 60], [0, -340, other]) - abs(i + j - 60)
    )
    assert gallery.relative_error(steady_state(rates, "gth").distribution, exact) < 1e-11
    with pytest.raises(NotSolved, match="gth"):
        steady_state(rates, "block-lu", structure=structure)


@pytest.mark.parametrize("method", ["iad", "iad-jor", "takahashi"])
def test_a_mode_within_a_faint_level_is_not_lumped_away(method):
    rates, structure, _ = landscape(
        40, lambda i, j: np.maximum(-12.0 * (i + j), -3.0 - 25 * (abs(i - 35) + abs(j - 30)))
    )
    with pytest.raises(NotConverged, match="gth"):
        steady_state(rates, method, structure=structure, max_iterations=300)


@pytest.mark.parametrize("method", ["multilevel", "gauss-seidel", "sor", "block-sor"])
def test_a_start_that_has_a_mode_on_the_floor_does_not_hide_it(method):
    rates, structure, exact = wells(340, 80, bare=False)
    start = np.where(structure.coordinates[:, 0] < 80, exact, 0.0)
    with pytest.raises(NotConverged):
        steady_state(rates, method, structure=structure, start=start, max_iterations=300)


def test_a_start_with_plain_tails_keeps_them():
    rates, structure, exact = gallery.independent((np.full(400, 0.1), np.ones(400)), (np.ones(5), np.ones(5)))
    assert exact.min() == 0
    assert steady_state(rates, "gauss-seidel", structure=structure, start=exact).iterations <= 3
