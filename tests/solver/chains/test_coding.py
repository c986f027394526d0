"""Coded rates against the plain ones that they were made from."""

import numpy as np
import pytest

from macom.solver import steady_state
from macom.solver.chains import coding
from macom.solver.chains.coding import CodedRates, compact, same_pattern
from macom.solver.chains.rates import Rates
from tests.solver import gallery


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(coding, "LEAST_CODED", 1)
    monkeypatch.setattr(coding, "_ENTRIES_PER_PART", 5_000)


def test_the_codes_give_back_every_bit():
    plain, _ = gallery.overflow_cell(0.8)
    coded = compact(plain)
    assert isinstance(coded, CodedRates) and coded.rows.codes.dtype == np.uint16
    assert len(coded.rows.data) == len({*zip(plain.indices - plain.sources(), plain.data, strict=True)})
    assert np.array_equal(coded.at(np.arange(7, 900)), plain.data[7:900])
    assert all(map(np.array_equal, coded.arrays, plain.arrays))
    assert np.array_equal(coded.scaled(-3).data, plain.data / 8)


def test_more_moves_than_two_bytes_can_tell_apart():
    rates = np.repeat(np.arange(1.0, 35_001), 5)
    plain, _ = gallery.birth_death(rates, rates)
    coded = compact(plain)
    assert len(coded.rows.data) == 70_000 and np.array_equal(coded.at(np.arange(plain.count)), plain.data)


def test_moves_that_do_not_repeat_stay_plain():
    plain = gallery.scattered(3_000, seed=1, decades=2)[0]
    assert compact(plain) is plain


def test_patterns_are_compared_whatever_the_storage():
    (plain, _), (heavier, _) = gallery.in_line(9), gallery.in_line(9, load=2)
    other = Rates(plain.indptr, np.append(plain.indices[:-1], 0).astype(np.int32), plain.data)
    assert same_pattern(compact(plain), heavier) and not same_pattern(compact(plain), other)


@pytest.mark.parametrize("unit", [1.0, 1e-200])
def test_the_multilevel_method_never_writes_them_out(unit):
    plain, structure = gallery.mutual_overflow(1.5)
    coded = compact(Rates(plain.indptr, plain.indices, plain.data * unit))
    found = steady_state(coded, "multilevel", structure=structure).distribution
    assert gallery.relative_error(found, steady_state(plain, "gth").distribution) < 1e-8
    assert "_plain" not in vars(coded)
