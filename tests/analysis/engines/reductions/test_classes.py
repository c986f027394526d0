"""Classes that are served and routed alike."""

import pytest

import macom
from tests.networks import erlang, exponential, network, source, station


def two_classes(capacity=10, second=None, links=("b>q",), priority=0, **fields):
    elements = {"a": source(0.5, **{"class": "a"}), "b": (second or source(0.25)) | {"class": "b"}}
    elements |= {"q": station(capacity=capacity, **fields), "r": station(1.1, capacity=10)}
    return network(["a>q>r>done", *links], elements, classes={"a": {}, "b": {"priority": priority}})


def test_the_classes_have_their_shares_of_one_class():
    result = macom.solve(two_classes())
    one = macom.solve(
        network(
            ["s>q>r>done"], {"s": source(0.75), "q": station(capacity=10), "r": station(1.1, capacity=10)}
        )
    )
    assert macom.estimate(two_classes()).states == 121
    assert result.solver.reason.startswith("The classes 'a' and 'b' are served and routed alike.")
    assert result.to_dict()["states"] is None  # it would take seconds to count them
    for ours, theirs in [
        ("r[b].mean_number", "r.mean_number / 3"),
        ("r[b].mean_wait", "r.mean_wait"),
        ("prob(q[b] == 0 and r[a] == 0)", "mean((2 / 3) ^ q * (1 / 3) ^ r)"),
        ("mean(q[a] * q[b])", "mean(q * (q - 1)) * 2 / 9"),
        ("wait_quantile(r[b], 0.9)", "wait_quantile(r, 0.9)"),
        ("mean_at(r[a], 3)", "mean_at(r, 3) * 2 / 3"),
        ("time_to(r == 4)", "time_to(r == 4)"),
    ]:
        assert result.value(ours) == pytest.approx(one.value(theirs), rel=1e-9)


def test_a_queue_with_no_limit_is_split_too():
    result = macom.solve(two_classes("inf"))
    assert "dropped from the state" in result.solver.reason
    # Each class of M/M/1 is geometric by itself: here with the ratio 0.25 / (1 - 0.5).
    assert result.value("prob(q[b] >= 5)") == pytest.approx(0.5**5, rel=1e-7)
    assert result.elements["q"].classes["b"].distribution[:20] == pytest.approx(
        [0.5**n for n in range(1, 21)]
    )


@pytest.mark.parametrize(
    ("model", "why"),
    [
        (two_classes(classes={"b": {"service": exponential(2)}}), "are served differently at station 'q'"),
        (two_classes(priority=1, discipline="priority"), "differ in priority at station 'q'"),
        (two_classes(second=source(0.25, batch=2)), "do not enter as Poisson streams"),
        (two_classes(second={"kind": "source", "arrivals": erlang(2, 4)}), "do not enter as Poisson streams"),
        (two_classes(links=["b>q", "b>r"]), "in the same places and proportions"),
        (two_classes(links=["b>q", ("r>q", {"class": "b"})]), "are routed differently from 'r'"),
        (two_classes(speed="1 + q[a]"), "class 'a' is read in 'q'"),
    ],
)
def test_the_refusal_says_what_keeps_the_classes_apart(model, why):
    with pytest.raises(macom.NotSolved, match=f"may be had by dropping the classes, but .*{why}"):
        macom.solve(model, max_states=1_000)
