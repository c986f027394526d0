import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from macom.runtime.errors import NotConverged
from macom.solver import METHODS, Structure, steady_state
from macom.solver.chains.matrices import matrix_kind
from macom.solver.chains.rates import Rates
from tests.solver import gallery

Q = np.array([[-1.0, 1, 0], [2, -3, 1], [0, 2, -2]])
ANSWER = np.array([4, 2, 1]) / 7


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.ndarray.tolist,
        lambda q: q.astype(int),
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.lil_array,
    ],
)
def test_every_form_of_a_generator(form):
    assert matrix_kind(form(Q)) == "generator"
    assert steady_state(form(Q)).distribution == pytest.approx(ANSWER, rel=1e-14)


def test_transition_matrix_keeps_tiny_probabilities():
    P = np.array([[1 - 1e-20, 1e-20], [0.5, 0.5]])
    assert matrix_kind(P) == "transition matrix"
    assert steady_state(P).distribution[1] == pytest.approx(2e-20, rel=1e-14, abs=0)


def test_repeated_sparse_entries_add_up_and_the_input_is_untouched():
    matrix = sparse.csr_array(([-3.0, 1, 2, -1, 1], [0, 1, 1, 1, 0], [0, 3, 5]), shape=(2, 2))
    assert steady_state(matrix).distribution == pytest.approx([0.25, 0.75])
    assert matrix.indices.tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize("matrix", [[[0.0]], [[1.0]]])
def test_single_state(matrix):
    assert steady_state(matrix).distribution.tolist() == [1]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[-1, 1, 0], [1, -1, 0]], "square"),
        (np.zeros((0, 0)), "at least one row"),
        ([[1, 0], [1]], "square matrix of numbers"),
        ([[-1, 1], [1j, -1j]], "complex"),
        ([[-1, 1], [np.nan, -1]], "Row 1, column 0 .* finite"),
        ([[1, -1], [1, -1]], "Row 0, column 1 .* negative"),
        ([[-1, 1], [2, -1]], "Row 1 .* sums to 1, not 0"),
        ([[0.5, 0.5], [0.2, 0.7]], "Row 1 .* sums to 0.9, not 1"),
        (Q.T, "transpose"),
    ],
)
def test_wrong_matrices_are_explained(matrix, message):
    with pytest.raises(ValueError, match=message):
        steady_state(matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gaus-seidel"}, "Did you mean 'gauss-seidel'"),
        ({"omega": 2}, "omega"),
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"start": [1, 0]}, "start .* 3 states"),
        ({"initial": [1, -1, 1]}, "initial .* negative"),
        ({"structure": Structure(np.zeros((2, 1), int))}, "coordinates"),
        ({"structure": Structure(levels=np.zeros(3))}, "levels .* whole"),
    ],
)
def test_wrong_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        steady_state(Q, **options)


def test_unused_omega_is_pointed_out():
    assert "omega was not used" in steady_state(Q, "gth", omega=1.2).warnings[0]


@pytest.mark.parametrize("method", ["auto", "sor", "multilevel"])
def test_running_out_of_iterations_is_an_error(method):
    rates, structure = gallery.in_line(20)
    with pytest.raises(NotConverged, match=r"did not converge in 3 iterations.*Allow more"):
        steady_state(rates, method, structure=structure, max_iterations=3)


@pytest.mark.parametrize("method", ["lu", "sor", "multilevel"])
def test_progress_can_cancel(method):
    def cancel(_doing, _share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        steady_state(Q, method, progress=cancel)


def test_rows_need_not_be_sorted():
    rates = Rates(np.int32([0, 1, 3, 4]), np.int32([1, 2, 0, 1]), np.array([1.0, 1, 2, 2]))
    assert (rates.to_scipy().toarray() == Q).all()
    for method in ("gth", "lu", "sor", "multilevel"):
        assert steady_state(rates, method).distribution == pytest.approx(ANSWER, rel=1e-8)
    assert rates.indices.tolist() == [1, 2, 0, 1]


def test_setup_of_another_pattern_is_ignored():
    other = steady_state([[-1, 1, 0], [0, -1, 1], [0, 0, 0]])
    assert steady_state(Q, setup=other.setup).distribution == pytest.approx(ANSWER)


def test_result_travels_without_its_setup():
    rates, structure = gallery.in_line(20)
    result = steady_state(rates, structure=structure)
    packed = pickle.dumps(result)
    assert len(packed) < 1.1 * result.distribution.nbytes
    assert (pickle.loads(packed).distribution == result.distribution).all()


def test_listing_methods_loads_nothing_heavy():
    heavy = {"numba", "numpy", "scipy", "macom.runtime.kernels"}
    code = f"import sys, macom.solver as s; print(s.METHODS[0], {heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == f"{METHODS[0]} set()"
