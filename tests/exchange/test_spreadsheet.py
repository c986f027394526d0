import csv

import numpy as np
import pytest

from macom.exchange.spreadsheet import guarded, write_csv


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\r=1", "＝1"])
def test_text_cannot_start_a_formula(text):
    assert guarded(text) == "'" + text


def test_nor_can_it_where_a_semicolon_ends_the_cell():
    assert guarded("a;=1+1") == "a;'=1+1"


def test_numbers_keep_their_digits_and_names_their_script(tmp_path):
    write_csv(tmp_path / "a.csv", [['队列, "a"', "x-y"], [-1 / 3, np.float64(1e-300), np.int32(-2), None]])
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [['队列, "a"', "x-y"], [repr(-1 / 3), "1e-300", "-2", ""]]
