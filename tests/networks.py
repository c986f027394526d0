"""Small networks and closed forms for the tests of the compiler and the analysis."""

import json
import math
from itertools import pairwise
from pathlib import Path

import macom

CASES = Path(__file__).parent / "cases"


def exponential(rate):
    return {"type": "exponential", "rate": rate}


def erlang(phases, mean):
    return {"type": "erlang", "phases": phases, "mean": mean}


def source(rate, **fields):
    return {"kind": "source", "arrivals": {"type": "poisson", "rate": rate}, **fields}


def station(service=1, **fields):
    return {
        "kind": "station",
        "service": service if isinstance(service, dict) else exponential(service),
        **fields,
    }


def network(links, elements, **top):
    """Links are `"a>b>c"`, or `("a>b", {fields})`. The sink `done` and the loss exit `lost` come if named."""
    written = []
    for link in links:
        path, fields = (link, {}) if isinstance(link, str) else link
        names = path.split(">")
        written += [{"from": a, "to": b, **fields} for a, b in pairwise(names)]
    targets = {link["to"] for link in written}
    exits = {name: {"kind": kind} for name, kind in (("done", "sink"), ("lost", "loss")) if name in targets}
    return macom.Model.model_validate({"elements": elements | exits, "links": written, **top})


def queue(rate, service=1, **fields):
    """One source `s` and one station `q`."""
    return network(["s>q>done"], {"s": source(rate), "q": station(service, **fields)})


def expected(path):
    return json.loads(path.with_suffix(".expected.json").read_text())


def erlang_b(servers, erlangs):
    loss = 1.0
    for n in range(1, servers + 1):
        loss = erlangs * loss / (n + erlangs * loss)
    return loss


def erlang_c(servers, erlangs):
    loss = erlang_b(servers, erlangs)
    return loss / (1 - erlangs / servers * (1 - loss))


def poisson(k, mean):
    return math.exp(k * math.log(mean) - mean - math.lgamma(k + 1))
