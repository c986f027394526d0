from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from macom.runtime.threads import thread_count
from macom.solver import Structure, steady_state
from macom.solver.multilevel import method
from tests.solver import gallery
from tests.solver.gallery import relative_error


@pytest.fixture(autouse=True)
def from_the_uniform_distribution(monkeypatch):
    """The first guess is exact for independent queues, and would leave the cycles nothing to show."""
    monkeypatch.setattr(method, "guess", lambda *_: None)


def solve(chain, **options):
    return steady_state(chain[0], "multilevel", structure=chain[1], **options)


def trunks(size, load):
    return np.full(size, float(load)), np.arange(1.0, size + 1)


def queue(size, load, pace=1.0):
    return np.full(size, pace * load), np.full(size, pace)


@pytest.fixture(scope="module")
def large():
    """Half a million transitions, enough for three threads, and probabilities down to 1e-100."""
    return gallery.independent(trunks(60, 10), queue(45, 0.1), trunks(30, 45))


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_large_chain_is_right_in_every_probability_on_every_run(large, threads, monkeypatch):
    monkeypatch.setenv("MACOM_THREADS", str(threads))
    assert thread_count() == threads
    with ThreadPoolExecutor(2) as callers:
        first, second = callers.map(solve, [large, large])
    assert relative_error(first.distribution, large[2]) < 1e-8
    assert (first.distribution == second.distribution).all()


@pytest.mark.parametrize(
    ("family", "sizes"),
    [(gallery.in_line, (10, 40)), (gallery.mutual_overflow, (1, 6)), (gallery.overflow_cell, (0.5, 1.2))],
)
def test_cycles_hardly_grow_with_size(family, sizes):
    small, big = (solve(family(size)).iterations for size in sizes)
    assert big <= min(small + 8, 25)


def test_far_tails_are_swept_into_shape(monkeypatch):
    monkeypatch.undo()
    chain = gallery.mutual_overflow(2, 100)
    result, exact = solve(chain), steady_state(chain[0], "gth").distribution
    assert relative_error(result.distribution, exact) < 1e-8
    monkeypatch.setattr(method, "_SMALL", 0)
    assert result.iterations < 0.8 * solve(chain).iterations


@pytest.mark.parametrize(
    "traffic", [(1.4083577253883472, 2526.6699222639872), (1.316036836241658, 823.2970555027105)]
)
def test_far_tails_without_a_grid(traffic):
    rates, _ = gallery.mutual_overflow(*traffic)
    assert relative_error(solve((rates, None)).distribution, steady_state(rates, "gth").distribution) < 1e-8


def test_weak_couplings_are_not_merged():
    chain = gallery.independent(queue(40, 0.9), queue(30, 0.8, pace=1e-10), queue(7, 2, pace=1e-5))
    for structure in (chain[1], None):
        result = solve((chain[0], structure))
        assert relative_error(result.distribution, chain[2]) < 1e-8
        assert result.iterations < 60


@pytest.mark.parametrize("kind", ["constant", "random", "none", "negative"])
def test_misleading_coordinates_cost_only_time(kind):
    rates, structure, exact = gallery.independent(queue(50, 0.9), trunks(50, 30))
    coordinates = {
        "constant": 0 * structure.coordinates,
        "random": np.random.default_rng(0).permutation(structure.coordinates),
        "none": structure.coordinates[:, :0],
        "negative": -structure.coordinates.astype(np.int64),
    }[kind]
    assert relative_error(solve((rates, Structure(coordinates))).distribution, exact) < 1e-8


def test_bare_chain_in_random_order():
    rates, _, exact = gallery.independent(queue(25, 0.9), trunks(25, 10), queue(15, 1.5))
    mixed, position = gallery.shuffled(rates)
    assert relative_error(solve((mixed, None)).distribution[position], exact) < 1e-8


def test_star():
    Q = np.zeros((200, 200))
    Q[0, 1:], Q[1:, 0] = 1, np.arange(1, 200)
    exact = np.r_[1, 1 / np.arange(1, 200)]
    assert relative_error(solve((Q - np.diag(Q.sum(axis=1)), None)).distribution, exact / exact.sum()) < 1e-8


def test_long_solve_stops_once_the_watched_figures_are_right(monkeypatch):
    chain = gallery.independent(queue(600, 0.4), queue(3, 0.9))
    first, second = chain[1].coordinates.T
    figures = np.array([second, first >= 32, first >= 590], float)
    assert (figures @ chain[2])[1] < 1e-12

    def watching(rows):
        result = steady_state(chain[0], "gauss-seidel", watch=lambda v: figures[:rows] @ v)
        assert figures[:rows] @ result.distribution == pytest.approx(
            figures[:rows] @ chain[2], rel=1e-8, abs=0
        )
        return result

    monkeypatch.setattr("macom.solver.iterative.iteration._LONG_SOLVE", 0)
    near, far = watching(2), watching(3)
    assert near.iterations < far.iterations
    assert "far tails" in near.warnings[0]


def test_sweep_takes_a_fraction_of_the_cycles():
    result, cycles = None, []
    for load in np.linspace(18, 22, 20):
        chain = gallery.independent(trunks(40, load), trunks(25, load / 2), queue(8, 0.5))
        result = solve(chain, setup=result and result.setup, start=result and result.distribution)
        assert relative_error(result.distribution, chain[2]) < 1e-8
        cycles.append(result.iterations)
    assert np.mean(cycles[5:]) <= cycles[0] / 3


def test_sweep_may_jump_repeat_and_turn_stiff():
    result = None
    for load, pace in [(1, 1), (2, 1), (3, 1), (3, 1), (1, 1), (90, 1), (2, 1e-9), (3, 1e-9), (1e-6, 1e4)]:
        chain = gallery.independent(trunks(60, load), queue(30, 0.9, pace))
        result = solve(chain, setup=result and result.setup, start=result and result.distribution)
        assert relative_error(result.distribution, chain[2]) < 1e-8
