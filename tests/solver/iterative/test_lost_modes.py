"""Two modes with a valley between them that lies near or below the range of a double."""

import numpy as np
import pytest

from macom.runtime.errors import NotConverged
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
