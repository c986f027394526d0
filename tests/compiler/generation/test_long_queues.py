"""Copying the first places of a queue, against running the machine at all of them."""

import random

import numpy as np
import pytest

from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation import long_queues
from macom.compiler.generation.chain import build_chain
from macom.compiler.generation.tagging import tagged_chain
from macom.measures.passage import passage_of
from macom.modelworld.network.resolving import resolve
from macom.runtime.progress import silent
from tests.networks import erlang, network, source, station

MMPP = {"kind": "source", "arrivals": {"type": "mmpp", "Q": [[-1, 1], [2, -2]], "rates": [1, 3]}}
CYCLIC = {"type": "phase_type", "alpha": [0.3, 0.7], "T": [[-3, 1], [2, -5]]}


def drawn(seed):
    """A model, and the limit of `q` if it has no capacity."""
    draw = random.Random(seed)
    service = draw.choice([{"type": "exponential", "rate": 2}, erlang(3, 1), CYCLIC])
    servers, closed = draw.randint(1, 3), draw.random() < 0.2
    size = servers + draw.randint(5, 8)
    limited = closed or draw.random() < 0.7
    own = station(service, servers=servers, **({"capacity": size} if limited else {}))
    feeder = station(erlang(2, 1), capacity=2, blocking=draw.choice(["lose", "repeat", "stall"]))
    links = draw.sample(["q>q", "q>a", "s>q"][: 3 - closed], draw.randint(0, 2))
    if closed:
        return network(
            {*links, "a>q", "q>a"}, {"a": station(initial=size + draw.randint(0, 2)), "q": own}
        ), {}
    elements = {"s": draw.choice([MMPP, source(1.5)]), "a": feeder, "q": own}
    return network(["s>a>q>done", *links], elements), {} if limited else {"q": size}


def curve(chain, until_service):
    weights = np.random.default_rng(1).random(chain.states) ** 9
    weights[::5] = 0
    passage = passage_of([tagged_chain(chain, weights, "q", 0, until_service=until_service)], 1.0, silent)
    found = passage.distribution([0.01, 1, 5, 40])
    return np.concatenate([found.cdf, found.tail, [passage.at_once, passage.delayed]])


@pytest.mark.parametrize("seed", range(40))
def test_random_queues_give_the_same_times(seed, monkeypatch):
    model, limits = drawn(seed)
    chain = build_chain(Bounds(resolve(model)), limits)
    plain = curve(chain, seed % 2 == 0)
    monkeypatch.setattr(long_queues, "_LEAST_STATES", 0)
    assert long_queues.is_long(chain, "q")
    assert curve(chain, seed % 2 == 0) == pytest.approx(plain, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("arrivals", "fields", "link"),
    [
        ({"batch": 2}, {}, {}),
        ({}, {"patience": 3}, {}),
        ({}, {}, {"when": "q != 7"}),
        ({"speed": "20 - q"}, {}, {}),
    ],
)
def test_whatever_depends_on_the_length_rules_it_out(arrivals, fields, link, monkeypatch):
    monkeypatch.setattr(long_queues, "_LEAST_STATES", 0)
    model = network(
        [("s>q", link), "q>done"], {"s": source(1, **arrivals), "q": station(capacity=12, **fields)}
    )
    assert not long_queues.is_long(build_chain(Bounds(resolve(model))), "q")
