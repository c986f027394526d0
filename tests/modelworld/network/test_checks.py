import pytest

from macom.modelworld import limits
from macom.modelworld.network.resolving import check, parameter_values, resolve
from macom.modelworld.problems import ModelError
from tests.modelworld.samples import GONE, model

CONEX = {"kind": "conex"}
POOL = {"kind": "pool", "size": 2}
TWO_CLASSES = {"a": {}, "b": {}}


def through_conex(rule, **link):
    return {
        "elements__x": {"kind": "conex", "rule": rule},
        "links__1__to": "x",
        "links__2": {"from": "x", "to": "done", **link},
    }


def test_a_sound_model_has_no_problems():
    assert check(model()) == []


@pytest.mark.parametrize(
    ("changes", "start", "words"),
    [
        ({"parameters": {"load": "later", "later": 1}}, "parameters.load", "only earlier parameters"),
        ({"elements__line__service": GONE}, "station 'line', service", "no service time"),
        ({"elements__line__servers": 0}, "station 'line', servers", "from 1"),
        ({"elements__line__capacity": 2.5}, "station 'line', capacity", "whole number"),
        ({"elements__line__patience": 1e-320}, "station 'line', patience", "units"),
        ({"elements__line__initial": 4}, "station 'line', initial", "do not fit"),
        ({"elements__line__initial": {"gold": 1}}, "station 'line', initial", "no class 'gold'"),
        ({"elements__line__holds": {"done": 1}}, "station 'line', holds", "no pool 'done'"),
        ({"elements__line__speed": -1}, "station 'line', speed", "0 or more"),
        ({"elements__calls__speed": "3 - lin"}, "source 'calls', speed", "Did you mean 'line'?"),
        ({"elements__calls__batch": 10_001}, "source 'calls', batch", "to 10,000"),
        ({"elements__calls__batch": {"1": 0.5}}, "source 'calls', batch", "add up to 0.5"),
        ({"elements__x": CONEX, "links__1__to": "x"}, "conex 'x'", "no outgoing link"),
        (
            {"links__2": {"from": "line", "to": "don"}},
            "link from 'line' to 'don', to",
            "Did you mean 'done'?",
        ),
        ({"links__2": {"from": "done", "to": "line"}}, "link from 'done' to 'line', from", "turn it round"),
        ({"links__0__when": "line.throughput > 1"}, "link from 'calls' to 'line', when", "only the state"),
        ({"links__0__becomes": "gold"}, "link from 'calls' to 'line', becomes", "no class"),
        ({"parameters__line": 1, "links__0__when": "line < 1"}, "link", "both a parameter and an element"),
        (through_conex("shortest"), "link from 'x' to 'done', to", "compares stations and lines only"),
        (through_conex("random") | {"links__3": {"from": "x", "to": "x"}}, "conex 'x'", "in a circle"),
        (
            {"elements__p": POOL, "elements__line__holds": {"p": 1}, "elements__line__initial": 3},
            "pool 'p', size",
            "need 3 units",
        ),
        ({"measures": {"m": "line"}}, "measures.m", "mean(line)"),
        ({"measures": {"m": "line.utilization"}}, "measures.m", "Did you mean 'utilisation'?"),
        ({"measures": {"m": "wait_quantile(line, 95)"}}, "measures.m", "such as 0.95"),
        ({"measures": {"m": "wait_cdf(done, 1)"}}, "measures.m", "must be a station"),
        ({"elements": {}, "links": []}, "The model is empty", ""),
    ],
)
def test_errors(changes, start, words):
    with pytest.raises(ModelError) as caught:
        resolve(model(**changes))
    [problem] = caught.value.problems
    assert str(problem).startswith(start)
    assert words in problem.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"elements__idle": {"kind": "sink"}}, "No customer can reach it"),
        ({"elements__p": POOL}, "No station holds it"),
        ({"elements__p": POOL, "elements__line__holds": {"p": 3}}, "all are refused"),
        ({"elements__line__servers": 4}, "never used"),
        ({"elements__line__discipline": "ps", "elements__line__patience": 1}, "Nobody waits"),
        (through_conex("overflow", weight=2), "does not use weights"),
        (
            {
                "classes": TWO_CLASSES,
                "links__2": {"from": "calls", "to": "line", "becomes": "b"},
                "links__1__class": "a",
            },
            "No link is open to class 'b'",
        ),
    ],
)
def test_what_is_harmless_is_a_warning(changes, words):
    [warning] = resolve(model(**changes)).warnings
    assert warning.severity == "warning"
    assert words in warning.message


def test_every_error_is_listed_before_the_warnings():
    faulty = model(
        elements__p=POOL, elements__line__servers=-1, elements__calls__speed="(", links__1__weight=-1
    )
    assert [problem.severity for problem in check(faulty)] == ["error"] * 3 + ["warning"]


def test_parameters_can_be_set_and_later_ones_follow():
    chained = model(parameters={"load": 2, "twice": "2 * load"})
    assert parameter_values(chained, {"load": "1 + 2"}) == {"load": 3, "twice": 6}
    assert "Did you mean 'load'?" in check(chained, {"lod": 1})[0].message
    assert "Give a number" in check(chained, {"load": None})[0].message


def test_the_phases_of_all_distributions_together_are_limited():
    heavy = {"kind": "station", "service": {"type": "erlang", "phases": 1000, "mean": 1}}
    [problem] = check(model(elements={f"s{i}": heavy for i in range(1000)}))
    assert (problem.element, "too many phases" in problem.message) == ("s10", True)


def test_a_flood_of_problems_is_cut_short_and_hides_no_error():
    broken = model(parameters={f"p{i}": "(" for i in range(1000)})
    assert len(check(broken)) == limits.MAX_PROBLEMS + 1
    assert len(parameter_values(broken)) == 1000
    idle = {f"elements__idle{i}": {"kind": "sink"} for i in range(300)}
    with pytest.raises(ModelError, match="no service time"):
        resolve(model(**idle, elements__last={"kind": "station"}, links__2={"from": "last", "to": "done"}))


def test_conexes_in_a_row_are_limited():
    names = [f"x{i}" for i in range(limits.MAX_CONEX_DEPTH + 1)]
    links = [
        {"from": a, "to": b} for a, b in zip(["calls", "line", *names], ["line", *names, "done"], strict=True)
    ]
    [problem] = check(model(**{f"elements__{name}": CONEX for name in names}, links=links))
    assert "in a row" in problem.message
