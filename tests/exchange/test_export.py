import re

import numpy as np
import pytest
from scipy.io import mmread

from macom.exchange.chains import read_chain
from macom.exchange.export import export_chain, identifiers
from macom.modelworld.problems import ModelError
from tests.modelworld.samples import GONE, model

# M/M/1/3 with arrivals at 1/3 and service at 1.
GENERATOR = np.diag([1 / 3] * 3, 1) + np.diag([1] * 3, -1) - np.diag([1 / 3, 4 / 3, 4 / 3, 1])


def test_matrix_market_holds_the_generator(tmp_path):
    [path] = export_chain(model(), tmp_path / "q.mtx", {"load": "1/3"})
    assert mmread(path).toarray().tolist() == GENERATOR.tolist()


def test_prisms_files_hold_the_rates_and_the_states(tmp_path):
    transitions, states = export_chain(model(), tmp_path / "q.tra", {"load": "1/3"})
    assert transitions.read_text().splitlines()[:3] == ["4 6", f"0 1 {1 / 3}", "1 0 1.0"]
    assert read_chain(transitions).rates.to_scipy().toarray().tolist() == GENERATOR.tolist()
    assert states.read_text().splitlines() == ["(n_line)", "0:(0)", "1:(1)", "2:(2)", "3:(3)"]


def test_a_chain_of_one_state(tmp_path):
    for suffix in (".tra", ".mtx"):
        written = export_chain(model(elements__line__capacity=0), tmp_path / f"q{suffix}")
        assert read_chain(written[0]).rates.n == 1


def test_any_names_become_distinct_identifiers():
    words = identifiers(["Größe 1", "队列", "電話", "a b", "a_b", "P"])
    assert len(set(words)) == 6
    assert all(re.fullmatch("n_[A-Za-z0-9_]*", word) for word in words)


def test_a_cancelled_export_leaves_both_old_files(tmp_path):
    written, calls = export_chain(model(), tmp_path / "q.tra"), []
    before = [path.read_bytes() for path in written]

    def cancel_at_the_states(doing, _):
        calls.append(doing)
        if calls.count("Writing the chain") == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export_chain(model(elements__line__capacity=5), written[0], progress=cancel_at_the_states)
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir(), reverse=True)] == before


def test_an_infinite_chain_is_refused_by_station(tmp_path):
    with pytest.raises(ModelError, match="station 'line', capacity"):
        export_chain(model(elements__line__capacity=GONE), tmp_path / "q.mtx")
