"""Running each element on its own part of the state, against running all on the whole."""

import numpy as np
import pytest

from macom.analysis.solving import build
from macom.compiler.generation import scopes
from macom.compiler.generation.known_states import rates_on
from macom.compiler.generation.tallying import tally
from tests.networks import network, source, station
from tests.properties.random_models import model_of, random_model


def split_finely(monkeypatch):
    for name, value in {"_LEAST_STATES": 0, "_LEAST_BITS_SPARED": 0, "_FEW_BITS": 0, "_PART": 23}.items():
        monkeypatch.setattr(scopes, name, value)


def compare(chain, monkeypatch):
    """Gives the number of scopes."""
    weights = 10 ** np.random.default_rng(chain.states).uniform(-20, 0, chain.states)
    whole = tally(chain, weights).counters
    with monkeypatch.context() as patch:
        split_finely(patch)
        rates = rates_on(chain.program, chain.keys, 1, lambda *_: None)
        assert np.array_equal(rates.indptr, chain.rates.indptr)
        assert np.array_equal(rates.indices, chain.rates.indices)
        assert rates.data == pytest.approx(chain.rates.data, rel=1e-13, abs=0)
        assert tally(chain, weights).counters == pytest.approx(whole, rel=1e-12, abs=0)
        return len(scopes.scopes_of(chain.program, chain.states))


def test_random_models_have_the_same_rates_and_counts(monkeypatch):
    counts = [compare(build(model_of(random_model(seed)[0])), monkeypatch) for seed in range(120)]
    assert sum(count > 1 for count in counts) > 30


@pytest.mark.parametrize(
    ("first", "link", "apart"),
    [
        ({}, {}, True),
        ({"speed": "1 + c"}, {}, False),
        ({}, {"when": "c < 2"}, False),
        ({"blocking": "hold"}, {}, False),
    ],
)
def test_what_an_element_reads_is_in_its_scope(monkeypatch, first, link, apart):
    stations = {"a": station(capacity=3, **first), "b": station(capacity=3), "c": station(capacity=3)}
    chain = build(network(["s>a", ("a>b", link), "b>c>done"], {"s": source(1), **stations}))
    compare(chain, monkeypatch)
    split_finely(monkeypatch)
    (own,) = (scope for scope in scopes.scopes_of(chain.program, chain.states) if "a" in scope.elements)
    assert (not own.mask >> chain.layout.shift[chain.layout.population["c"]] & 3) == apart


def test_states_that_lead_elsewhere_are_found_out():
    chain = build(
        network(["s>a>b>done"], {"s": source(1), "a": station(capacity=9), "b": station(capacity=9)})
    )
    for missing in (0, 57, 99):
        assert rates_on(chain.program, np.delete(chain.keys, missing, axis=0), 1, lambda *_: None) is None
