"""Several classes in one unbounded line."""

import pytest
from pytest import approx

import macom
from macom.modelworld.network.resolving import resolve
from macom.runtime.errors import NotKnown, Overloaded
from tests.networks import exponential, network, source, station
from tests.properties import comparing

SLOW = {"b": {"service": exponential(0.5)}}


def calls(rate, links, elements, measures=None, fields=None, **line):
    streams = {
        "sa": source(rate, **{"class": "a"} | (fields or {})),
        "sb": source(rate / 4, **{"class": "b"}),
    }
    elements = streams | {"line": {"kind": "line", **line}} | elements
    return network(
        ["sa>line", "sb>line", *links], elements, classes={"a": {}, "b": {}}, measures=measures or {}
    )


def trunks(rate, **line):
    """Krieger and Wagner's system: calls wait until one, or three, of four trunks are free."""
    wide = {"b": SLOW["b"] | {"holds": {"trunks": 3}}}
    elements = {
        "trunks": {"kind": "pool", "size": 4},
        "q": station(servers="inf", holds={"trunks": 1}, classes=wide),
    }
    return calls(rate, ["line>q>done"], elements, **line)


def skills(rate, **line):
    agents = {"one": station(capacity=1), "both": station(capacity=1, classes=SLOW)}
    return calls(rate, [("line>one", {"class": "a"}), "line>both>done", "one>done"], agents, **line)


def one_server(rate, **line):
    return calls(rate, ["line>q>done"], {"q": station(capacity=1, classes=SLOW)}, **line)


def test_before_one_server_it_is_the_queue_of_pollaczek_and_khinchine():
    result, wait = macom.solve(one_server(0.64)), (0.64 + 0.16 * 4) / (1 - 0.96)
    assert not result.truncations
    for who, rate in (("line", 0.8), ("line[a]", 0.64), ("line[b]", 0.16)):
        found = [result.value(text) for text in (f"{who}.mean_wait", f"{who}.p_wait", f"mean({who})")]
        assert found == approx([wait, 0.96, rate * wait], rel=1e-9)
    assert result.value("network[b].mean_sojourn") == approx(wait + 2)


@pytest.mark.parametrize(("model", "rate"), [(trunks, 0.02), (skills, 0.02)])
def test_against_a_capacity_that_is_hardly_reached(model, rate):
    texts = ["prob(line > 1)", "sd(line)", "mean(line[b] - 2 * line)", "sojourn_cdf(network, 1)"]
    texts += ["mean_at(line[b], 0.5)", "network[b].mean_sojourn"]
    found, expected = (
        comparing.steady_numbers(result, resolve(model(rate))) | {text: result.value(text) for text in texts}
        for result in (macom.solve(model(rate)), macom.solve(model(rate, capacity=8)))
    )
    assert not comparing.differences(found, expected, negligible=1e-9)


def test_with_long_queues_against_the_simulation():
    texts = ["line[a].mean_wait", "line[b].mean_wait", "line[a].p_wait", "line[b].p_wait"]
    model = trunks(0.55, measures={text: text for text in texts})
    exact, simulated = macom.solve(model), macom.solve(model, method="simulation", precision=0.05)
    for text in texts:
        assert abs(exact.measures[text] - simulated.measures[text]) < 2 * simulated.measures[text].half_width


def test_the_overload_is_that_of_the_line():
    with pytest.raises(Overloaded, match=r"Line 'line' .* 1\.05"):
        macom.solve(one_server(0.7))


@pytest.mark.parametrize("measure", ["wait_cdf(line, 1)", "prob(line[b] > 1)", "sojourn_cdf(network[b], 1)"])
def test_what_needs_the_whole_order_is_refused_or_simulated(measure):
    model = trunks(0.5, measures={"x": measure})
    with pytest.raises(NotKnown, match="Give the line a capacity"):
        macom.solve(model)
    assert isinstance(macom.solve(model, or_simulate=True, precision=0.2).measures["x"], macom.Estimate)


@pytest.mark.parametrize(
    "change",
    [{"overtaking": True}, {"discipline": "lcfs"}, {"patience": 3}, {"fields": {"batch": 2}}]
    + [{"fields": {"speed": speed}} for speed in ("1 + q", "1 / (1 + line)")],
    ids=str,
)
def test_it_needs_an_order_of_pure_chance(change):
    with pytest.raises(macom.NotSolved):
        macom.solve(trunks(0.5, **change), max_states=3000)


def held(way_out, **line):
    elements = {"h": station(20, capacity=1, blocking="hold"), "x": {"kind": "conex"}}
    elements |= {"q": station(30, capacity=1, classes={"b": {"service": exponential(9)}})}
    elements |= {"other": source(3, **{"class": "a"}), "y": station(5, capacity=1)}
    return calls(0.1, ["line>h>q>done", "h>x", ("x>done", way_out), "other>y>done"], elements, **line)


def test_it_is_ruled_out_if_an_arrival_can_give_a_held_customer_the_try_that_makes_room():
    assert macom.solve(held({})).value("line.p_wait") == approx(
        macom.solve(held({}, capacity=6)).value("line.p_wait"), rel=1e-7
    )
    with pytest.raises(NotKnown):
        macom.solve(held({"when": "y > 0"}))
