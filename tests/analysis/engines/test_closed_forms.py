"""Unbounded queues with lines, modes, forks, preemption and bulk service, against their closed forms."""

import numpy as np
import pytest
from pytest import approx

import macom
from macom.runtime.errors import Overloaded
from tests.networks import erlang, erlang_c, exponential, network, queue, source, station

METHODS = pytest.mark.parametrize("method", ["auto", "gth"])  # the repeating chain, and truncation


def mode(*changes):
    """Each is (from, to, after, when)."""
    fields = [zip(("from", "to", "after", "when"), own, strict=False) for own in changes]
    written = [{key: value for key, value in own if value} for own in fields]
    return {"kind": "mode", "states": list(dict.fromkeys(own[0] for own in changes)), "changes": written}


def with_mode(rate, changes, **fields):
    fields = fields or {"servers": "m[on]"}
    return network(["s>q>done"], {"s": source(rate), "q": station(**fields), "m": mode(*changes)})


def vacations(rate):
    """Of the mean 2, again and again while the queue is empty."""
    return with_mode(rate, [("on", "off", None, "q == 0"), ("off", "on", erlang(2, 2))])


def setting_up(rate):
    return with_mode(rate, [("off", "on", exponential(0.5), "q > 0"), ("on", "off", None, "q == 0")])


def starting_at_five(rate):
    return with_mode(rate, [("off", "on", None, "q >= 5"), ("on", "off", None, "q == 0")])


def breakdowns(rate):
    return with_mode(rate, [("on", "off", exponential(0.1)), ("off", "on", exponential(0.4))], speed="m[on]")


def in_bulk(rate, least=1):
    return queue(rate, bulk={"least": least, "most": 3})


def two_branches(rate):
    parts = {"f": {"kind": "fork"}, "a": station(), "b": station(), "j": {"kind": "join", "fork": "f"}}
    return network(["s>f>a>j>done", "f>b>j"], {"s": source(rate), **parts})


def preemptive(rate):
    elements = {
        "s": source(0.3, **{"class": "high"}),
        "t": source(rate, **{"class": "low"}),
        "q": station(discipline="preemptive", classes={"low": {"service": exponential(2)}}),
    }
    return network(["s>q>done", "t>q"], elements, classes={"high": {"priority": 1}, "low": {}})


def unequal_servers(rate, speeds=(2, 1)):
    fast, slow = (station(own, capacity=1) for own in speeds)
    elements = {"s": source(rate), "q": {"kind": "line"}, "fast": fast, "slow": slow}
    return network(["s>q>fast>done", "q>slow>done"], elements)


@METHODS
@pytest.mark.parametrize(("model", "more"), [(vacations, 1.5), (setting_up, 2), (starting_at_five, 2 / 0.6)])
def test_a_server_that_is_away_adds_a_time_of_its_own_to_the_wait(model, more, method):
    """Fuhrmann and Cooper's decomposition."""
    result = macom.solve(model(0.6), method=method)
    assert result.value("q.mean_wait") == approx(0.6 / 0.4 + more, rel=1e-7)


@METHODS
def test_the_whole_sojourn_time_after_a_set_up(method):
    tail = (0.5 * np.exp(-0.4 * 3) - 0.4 * np.exp(-0.5 * 3)) / 0.1
    assert macom.solve(setting_up(0.6), method=method).value("sojourn_tail(q, 3)") == approx(tail, rel=1e-7)


@METHODS
def test_breakdowns(method):
    """White and Christie."""
    number = (0.5 + 0.5 * 0.1 / 0.5**2) / (0.8 - 0.5)
    assert macom.solve(breakdowns(0.5), method=method).value("q.mean_number") == approx(number, rel=1e-7)


@METHODS
@pytest.mark.parametrize("least", [1, 2, 3])
def test_bulk_service(least, method):
    """Neuts's general rule, in Medhi's form."""
    r = next(own.real for own in np.roots([1, 1, 1, -2]) if abs(own.imag) < 1e-9)
    empty = 1 / (least / (1 - r) + (r ** (least + 1) - r**4) / (1 - r) ** 2)
    idle = [empty * (1 - r ** (n + 1)) / (1 - r) for n in range(least)]
    waiting = idle @ np.arange(least) + (1 - sum(idle)) * r / (1 - r)
    result = macom.solve(in_bulk(2, least), method=method)
    assert [result.value("q.mean_waiting"), result.value("q.utilisation")] == approx([waiting, 1 - sum(idle)])


def test_a_server_that_takes_everybody_keeps_up_with_any_traffic():
    result = macom.solve(queue(21, bulk={"least": 1, "most": "inf"}), tolerance=0.01)
    assert result.value("q.mean_waiting") == approx(21 * (21**2 + 21) / (21**2 + 21 + 1), rel=0.01)


def test_those_who_lie_at_the_bottom_of_a_stack_for_good_lengthen_nobodys_wait():
    elements = {"s": source(0.5), "l": {"kind": "line", "discipline": "lcfs"}, "q": station(capacity=1)}
    result = macom.solve(network(["s>l", ("l>q", {"when": "l >= 3"}), "q>done"], elements))
    assert [result.value("l.mean_wait"), result.value("l.mean_number")] == approx([1, 2.5])


def test_a_fork_with_two_branches():
    """Flatto and Hahn, in Nelson and Tantawi's form."""
    result, span = macom.solve(two_branches(0.5)), (12 - 0.5) / 8 / (1 - 0.5)
    assert [result.value("j.mean_span"), result.value("network.mean_sojourn")] == approx([span, span])


@pytest.mark.parametrize("method", ["auto", "lu"])
def test_preemptive_priority(method):
    result, residual = macom.solve(preemptive(0.4), method=method), 0.3 + 0.4 / 4
    assert result.value("q[high].mean_sojourn") == approx(1 / 0.7)
    assert result.value("q[low].mean_sojourn") == approx(0.5 / 0.7 + residual / (0.7 * 0.5))


@METHODS
def test_one_line_before_unequal_servers(method):
    # The balance of: both idle, the fast one busy, the slow one busy, and both, whose weight is 1.
    idle, fast, slow = np.linalg.solve([[-2, 2, 1], [2, -4, 0], [0, 0, -3]], [0, -1, -2])
    waits = 3 / (idle + fast + slow + 3)
    result = macom.solve(unequal_servers(2), method=method)
    assert [result.value("q.p_wait"), result.value("wait_tail(q, 2)")] == approx([waits, waits * np.exp(-2)])
    assert macom.solve(unequal_servers(1.5, (1, 1))).value("q.p_wait") == approx(erlang_c(2, 1.5))


FULL_LOADS = {
    vacations: 1,
    setting_up: 1,
    starting_at_five: 1,
    breakdowns: 0.8,
    in_bulk: 3,
    unequal_servers: 3,
}


@pytest.mark.parametrize(("model", "full"), [*FULL_LOADS.items(), (two_branches, 1), (preemptive, 1.4)])
@pytest.mark.parametrize("load", [1, 1.01])
def test_the_overload_begins_where_it_should(model, full, load):
    with pytest.raises(Overloaded):
        macom.solve(model(full * load))


@pytest.mark.parametrize(("model", "full"), FULL_LOADS.items())
def test_and_no_sooner(model, full):
    assert macom.solve(model(0.999 * full)).value("q.throughput") == approx(0.999 * full)
