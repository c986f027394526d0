"""A combination that makes no sense is an error that names the element and says why."""

import json

import pytest

import macom
from macom.modelworld.files.model_file import loads
from macom.modelworld.problems import ModelError
from tests.networks import exponential, source, station

LINE, FORK, JOIN = {"kind": "line", "capacity": 2}, {"kind": "fork"}, {"kind": "join", "fork": "f"}
GROUPS = {"least": 2, "most": 3}


def written(paths, *, link=None, measure="1", **elements):
    """The text of a file. `link` has further fields for the last link."""
    names = [path.split(">") for path in paths.split()]
    links = [{"from": own[at], "to": own[at + 1]} for own in names for at in range(len(own) - 1)]
    links[-1] |= link or {}
    elements = {"s": source(1), "q": station(capacity=3), "done": {"kind": "sink"}} | elements
    return json.dumps({"macom": 1, "elements": elements, "links": links, "measures": {"x": measure}})


def at_a_station(**fields):
    return written("s>q>done", q=station(**{"capacity": 3} | fields))


def in_a_line(paths="s>l>q>done", **fields):
    return written(paths, l=LINE | fields)


def with_a_mode(*changes, states=("a", "b"), paths="s>q>done", speed="m[a]"):
    changes = [dict(zip(("from", "to", "when"), own, strict=False)) for own in changes]
    mode = {"kind": "mode", "states": states, "changes": changes}
    return written(paths, m=mode, q=station(capacity=3, speed=speed))


def forked(paths="s>f>q>j>done", **elements):
    return written(paths, **{"f": FORK, "j": JOIN} | elements)


SEEN_AT_ONCE = [
    (at_a_station(bulk=GROUPS, discipline="ps"), "'q'", "no group can form"),
    (at_a_station(bulk=GROUPS, discipline="preemptive"), "'q'", "no group can form"),
    (at_a_station(bulk=GROUPS, discipline="lcfs_preemptive"), "'q'", "no group can form"),
    (at_a_station(bulk=GROUPS, blocking="stall"), "'q'", "after others have left"),
    (at_a_station(bulk=GROUPS, capacity=1), "'q'", "No service ever starts"),
    (at_a_station(bulk={"least": 3, "most": 2}), "'q'", "from 3"),
    (at_a_station(bulk={"least": 0, "most": 2}), "'q'", "from 1"),
    (in_a_line(discipline="ps"), "'l'", "not one of the choices"),
    (in_a_line(discipline="preemptive"), "'l'", "not one of the choices"),
    (in_a_line(service=exponential(1)), "'l'", "service"),
    (in_a_line(initial=3), "'l'", "do not fit"),
    (in_a_line("s>l s>q>done"), "'l'", "no outgoing link"),
    (in_a_line("s>l>q>done l>done", rule="shortest"), "'l'", "stations and lines only"),
    (written("s>l>q>done", l=LINE, measure="l.utilisation"), "measures.x", "A line has no figure"),
    (forked("s>l>f>q>j>done", l=LINE, f=FORK | {"tasks": {"1": 0.5, "2": 0.5}}), "'l'", "left to chance"),
    (with_a_mode(paths="s>q>done q>m"), "'m'", "A mode has no links"),
    (with_a_mode(states=[]), "'m'", "at least one state"),
    (with_a_mode(states=["a", "a"]), "'m'", "listed 2 times"),
    (with_a_mode(("a", "c")), "'m'", "no state 'c'"),
    (with_a_mode(("a", "a", "q > 1")), "'m'", "would never end"),
    (with_a_mode(("a", "b"), ("b", "a")), "'m'", "take no time"),
    (with_a_mode(speed="m[c]"), "'q'", "no state 'c'"),
    (with_a_mode(speed="m"), "'q'", "m[a]"),
    (written("s>q>done", link={"tasks": 2}), "'q'", "Only a link from a fork"),
    (forked(f=FORK | {"tasks": 0}), "'f'", "from 1"),
    (forked(f=FORK | {"tasks": {"1": 0.5}}), "'f'", "add up to 0.5"),
    (forked(j=JOIN | {"fork": "q"}), "'j'", "no fork 'q'"),
    (forked(j=JOIN | {"needed": 2}), "'j'", "never come"),
    (forked(j=JOIN | {"needed": 0}), "'j'", "from 1"),
    (forked("s>f>q>j>done f>k>done", k=JOIN), "'f'", "to one join"),
    (forked("s>f>j>f s>q>done"), "f → j", "in a circle"),
]
SEEN_IN_A_STEP = [
    (at_a_station(servers="1 + q / 2"), "'q'", "whole"),
    (at_a_station(servers="1 - q"), "'q'", "-1"),
    (with_a_mode(("a", "b", "q > 0"), ("b", "a", "q > 0")), "'m'", "no time"),
    (in_a_line("s>l>l s>q>done"), "'l'", "no time"),
    (written("s>l>k>l s>q>done", l=LINE, k=LINE), "line '", "no time"),
]


@pytest.mark.parametrize(("text", "name", "why"), SEEN_AT_ONCE, ids=lambda own: own[:30] * (own[0] != "{"))
def test_what_the_file_shows(text, name, why):
    with pytest.raises(ModelError) as error:
        macom.solve(loads(text))
    assert name in str(error.value) and why in str(error.value)


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize(("text", "name", "why"), SEEN_IN_A_STEP, ids=lambda own: own[:30] * (own[0] != "{"))
def test_what_only_a_step_shows(text, name, why, method):
    model = loads(text)
    with pytest.raises(ModelError) as error:
        macom.solve(model, method=method)
    assert name in str(error.value) and why in str(error.value)


def test_tasks_that_may_overtake_have_no_chain():
    model = loads(forked("s>f>q>j>done f>r>j", q=station(servers=2), r=station()))
    with pytest.raises(macom.NotSolved, match="fork 'f' has tasks that may overtake"):
        macom.solve(model, method="gth")
