"""A gamma time of whole shape is an Erlang time, so the chain with phases is the truth for the formulas."""

import copy
import math

import pytest

import macom
from macom.analysis.engines.insensitive.engine import Insensitive
from macom.analysis.engines.single_server.engine import SingleServer
from macom.analysis.engines.table import ENGINES
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.network.resolving import resolve
from tests.properties.comparing import differences, steady_numbers, subjects
from tests.properties.random_models import _Drawing, busy, model_of


def _demands(data):
    for element in data["elements"].values():
        if element["kind"] == "station":
            yield from (own for own in (element, *element.get("classes", {}).values()) if "service" in own)


def with_phases(data):
    data = copy.deepcopy(data)
    for demand in _demands(data):
        if (time := demand["service"])["type"] == "gamma":
            demand["service"] = {"type": "erlang", "phases": round(time["cv"] ** -2), "mean": time["mean"]}
    return data


def _gamma(r, mean):
    return {"type": "gamma", "mean": mean, "cv": 1 / math.sqrt(r.choice([2, 2, 3]))}


def applies(kind, data):
    (engine,) = (own for own in ENGINES if type(own) is kind)
    try:
        bounds = Bounds(resolve(model_of(data)))
    except macom.ModelError:
        return False
    return not (engine.support.objection(bounds.network.features) or engine.objection(bounds))


def any_network(seed):
    """A network with any features. Each is taken out by chance, so that many are insensitive or nearly so."""
    drawing = _Drawing(f"insensitive/{seed}", busy)
    r, drawing.closed = drawing.random, drawing.closed or seed % 4 == 0
    drawing.stations = ["s0", "s1", "s2"][: r.choice([1, 2, 2, 3])]
    if drawing.closed:
        drawing.sources, drawing.exits = [], []
    data, often = drawing.model(), lambda: drawing.chance(0.85)
    for name, element in data["elements"].items():
        if element["kind"] == "source":
            if often():
                element["arrivals"], element["batch"] = {"type": "poisson", "rate": drawing.number()}, 1
            if drawing.chance(0.3):
                element["speed"] = f"max(3 - {r.choice([drawing.count(), ' - '.join(drawing.stations)])}, 0)"
        elif element["kind"] == "conex" and often():
            element["rule"] = r.choice(["random", "overflow"])
        elif element["kind"] == "station":
            if drawing.chance(0.7):
                element |= r.choice(
                    [{"discipline": "ps"}, {"servers": "inf"}, {"discipline": "lcfs_preemptive"}]
                )
                element["service"] = _gamma(r, drawing.number())
            if often():
                element["speed"] = r.choice([1, 1.5, f"1 + {name} / 2"])
            if drawing.chance(0.6):
                element["blocking"] = r.choice(["lose", "lose", "repeat"])
            if drawing.closed and drawing.chance(0.5):
                element["capacity"] = "inf"
            if "p0" in drawing.pools and seed % 3 == 0:
                element |= {"holds": {"p0": 1}, "capacity": r.choice([element["capacity"], "inf", "inf"])}
    for link in data["links"]:
        if drawing.chance(0.95):
            link.pop("when", None)
            link["weight"] = drawing.number()
    return data


def single_servers(seed):
    """Poisson streams through conexes to single servers, and on to the exits."""
    drawing = _Drawing(f"single/{seed}", busy, may_close=False)
    r, drawing.pools, drawing.sources = drawing.random, [], ["in0", "in1", "in2"]
    drawing.rules = {name: r.choice(["random", "overflow"]) for name in drawing.conexes}
    drawing.stations = drawing.stations[: r.choice([1, 1, 2])]
    data = drawing.model()
    for name in drawing.sources:
        arrivals = {"type": "poisson", "rate": drawing.number() / 2}
        data["elements"][name] = {"kind": "source", "arrivals": arrivals, "class": drawing.some_class()}
    for name in drawing.stations:
        capacity = r.choice([2, 3, 4 if len(drawing.stations) == 1 else 2])
        data["elements"][name] = {
            "kind": "station",
            "service": _gamma(r, drawing.number()),
            "classes": {drawing.some_class(): {"service": r.choice([drawing.time(), _gamma(r, 0.7)])}},
            "capacity": capacity,
            "discipline": r.choice(["fcfs", "random", "priority", "priority", "lcfs", "preemptive"]),
            "speed": r.choice([1, 1.7]),
            "initial": {drawing.some_class(): r.choice([0, 0, 2])},
        }
    for link in data["links"]:
        link["when"], link["weight"] = r.choice([1] * 15 + [0]), drawing.number()
        if link["from"] in drawing.stations and drawing.chance(0.9):
            link["to"] = r.choice(drawing.exits)
    return data


def _has_exact(result, name, number, until_service):
    def refuse(*_):
        raise LookupError

    result._solution.next_engine = refuse
    try:
        passage = result._solution.passage(name, number, until_service)
        return passage.exists() and passage.share_beyond(0.8) >= 0
    except LookupError:
        return False


def disagreements(data):
    """Between the formulas and the chain, in all that the formulas give."""
    general, network = macom.solve(model_of(data)), resolve(model_of(data))
    chain = macom.solve(model_of(with_phases(data)), max_states=30_000)
    found, truth = steady_numbers(general, network), steady_numbers(chain, network)
    labels = [label for label, *_ in subjects(network)] or ["1"]
    measures = [f"mean({labels[0]} * {labels[-1]})", f"prob({labels[-1]} > {labels[len(labels) // 2]} / 2)"]
    for label, name, _, number in subjects(network):
        for kind in ("wait", "sojourn"):
            if _has_exact(general, name, number, kind == "wait"):
                measures += [f"{kind}_tail({label}, 0.8)", f"{kind}_quantile({label}, 0.9)"]
    found |= {measure: general.value(measure) for measure in measures}
    truth |= {measure: chain.value(measure) for measure in measures}
    return differences(found, truth, negligible=1e-10)


def is_small(data):
    return (
        not Bounds(resolve(model_of(data))).unbounded
        and macom.estimate(model_of(with_phases(data))).states < 2e4
    )


@pytest.mark.parametrize(
    ("kind", "draw", "seeds"), [(Insensitive, any_network, 300), (SingleServer, single_servers, 60)]
)
def test_wherever_a_formula_applies_the_chain_agrees(kind, draw, seeds):
    models = {seed: data for seed in range(seeds) if applies(kind, data := draw(seed)) and is_small(data)}
    assert 20 <= len(models) < seeds
    assert {seed: wrong for seed, data in models.items() if (wrong := disagreements(data))} == {}


@pytest.mark.parametrize("seed", [3324, 3548])
def test_who_stays_at_a_stack_for_ever_may_bury_others(seed):
    assert "lcfs_preemptive" in str(data := any_network(seed)) and not applies(Insensitive, data)
