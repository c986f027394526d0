"""Code from the cache runs without numba, and only for the arguments that it was compiled for."""

import numpy as np
import pytest

from tests.runtime.test_cache import called

SAMPLE = """
import math, sys

@shared
def double(values):
    for at in range(len(values)):
        values[at] *= 2

@kernel
def work(values):
    own = np.zeros(len(values))
    for at in range(len(values)):
        own[at] = math.lgamma(values[at]) + math.exp(values[at])
    double(own)
    return own[0], len(own)

@kernel
def first_doubled(values):
    double(values)
    return values[0]

@kernel
def zeros(n): return np.zeros(n)
"""
WORK = "from sample import *; print(work(np.ones(3)), 'numba' in sys.modules)"
ANSWER = f"({2 * np.e}, 3)"


def test_a_second_run_does_not_import_numba_and_can_still_compile(project):
    project.write(sample=SAMPLE)
    assert project.run(WORK) == f"{ANSWER} True"
    later = project.run(f"{WORK}; print(first_doubled(np.ones(2)), work(np.ones(3)))")
    assert later.splitlines() == [f"{ANSWER} False", f"2.0 {ANSWER}"]
    assert [path.name.split("-")[0] for path in project.files()] == ["first_doubled", "shared", "work"]


def test_a_kernel_whose_shared_subroutine_is_gone_is_compiled_again(project):
    project.write(sample=SAMPLE)
    project.run(WORK)
    next(project.cache.rglob("shared-*")).unlink()
    assert [project.run(WORK) for _ in range(2)] == [f"{ANSWER} True", f"{ANSWER} False"]


def test_arrays_and_errors_come_back_and_a_later_numba_links_for_itself(project):
    project.write(sample=SAMPLE)
    code = "from sample import *\nprint(zeros(2))\ntry: zeros(-1)\nexcept ValueError: print('refused')"
    later = "from macom.runtime.compiling import machine_code; machine_code._LOADS_ALONE = (0, 1)\n"
    assert {project.run(start + code) for start in ("", "", later)} == {"[0. 0.]\nrefused"}
    assert len(project.files()) == 1


SQUARE = np.array([[1, 2, 0], [3, 4, 0], [0, 0, 0]])


def test_each_layout_and_type_gets_its_own_code(project):
    project.write(sample="@kernel\ndef corner(rows, more): return rows[1, 0] + more[0]")
    frozen = SQUARE.copy()
    frozen.flags.writeable = False
    arrays = [SQUARE, SQUARE.T, SQUARE[:2, 1:], SQUARE / 2, SQUARE.astype(np.int8), frozen]
    cases = [(rows, (1,)) for rows in arrays] + [(SQUARE, (own,)) for own in (0.5, True, np.float32(0.25))]
    for compiled in (True, False):
        corner = project.load("sample").corner
        for rows, more in cases:
            assert called(corner, rows, more) == (rows[1, 0] + more[0], compiled)


@pytest.mark.parametrize("odd", [2**63, "text"], ids=["beyond 63 bits", "text"])
def test_other_arguments_are_left_to_numba_and_not_kept(project, odd):
    project.write(sample="@kernel\ndef same(value): return value")
    for compiled in (True, False):
        same = project.load("sample").same
        assert [called(same, odd), called(same, -1)] == [(odd, True), (-1, compiled)]
