"""Results on the drawing."""

from itertools import pairwise

import pytest

import macom
from macom.gui.canvas.readings import readings_of
from macom.modelworld.distributions import Exponential, Poisson
from macom.modelworld.editing import edits
from macom.modelworld.editing.summaries import summary
from macom.modelworld.elements import ClassService, Link, Loss, Pool, Sink, Source, Station
from macom.modelworld.files import model_file
from macom.modelworld.model import Model, SolverSettings
from tests.gui.user import CASES


def readings(model):
    return readings_of(macom.solve(model), model)


def cycle(*means):
    """One customer going round: each station's load is its share of the round's time."""
    stations = {
        f"s{number}": Station(service=Exponential(mean=mean), initial=int(number == 0))
        for number, mean in enumerate(means)
    }
    links = [Link(from_=f"s{number}", to=f"s{(number + 1) % len(means)}") for number in range(len(means))]
    return Model(elements=stations, links=links)


@pytest.mark.parametrize(
    ("means", "badges"),
    [
        ((1, 8, 1), [("load 10%", "good"), ("bottleneck 80%", "warning"), ("load 10%", "good")]),
        ((1, 1), [("load 50%", "good")] * 2),
        ((1, 99999), [("load 1e-5", "good"), ("bottleneck >99.9%", "error")]),
    ],
)
def test_the_busiest_station_is_the_bottleneck(means, badges):
    shown = readings(cycle(*means))
    assert [(each.text, each.level) for each in shown.elements.values()] == badges
    assert list(shown.flows.values()) == pytest.approx([1 / sum(means)] * len(means))


def test_a_pool_shows_its_load_and_a_path_its_calls():
    """One erlang on two trunks: Erlang's formula gives a loss of 1/5."""
    elements = {
        "calls": Source(arrivals=Poisson(rate=1)),
        "path": Station(service=Exponential(mean=1), servers="inf", holds={"trunks": 1}),
        "trunks": Pool(size=2),
        "done": Sink(),
    }
    model = edits.connect(edits.connect(Model(elements=elements), "calls", "path"), "path", "done")
    texts = {name: each.text for name, each in readings(model).elements.items()}
    assert texts == {"calls": "lost 20%", "path": "mean 0.8", "trunks": "load 40%", "done": "rate 0.8"}


def badges(model):
    shown = readings(model).elements
    return {name: [(each.text, each.level) for each in (own, *own.losses)] for name, own in shown.items()}


def in_series(**stations):
    elements = {"calls": Source(arrivals=Poisson(rate=1)), **stations}
    elements |= {} if "done" in elements else {"done": Sink()}
    return Model(elements=elements, links=[Link(from_=a, to=b) for a, b in pairwise(elements)])


def test_those_who_give_up_are_shown_and_the_source_is_not_green():
    """With patience as long as the service, the number present is Poisson, and 1/e of all give up."""
    shown = badges(in_series(desk=Station(service=Exponential(mean=1), patience=1)))
    assert shown["calls"] == [("refused 0%", "plain")]
    assert shown["desk"] == [("load 63.2%", "good"), ("give up 36.8%", "error")]


@pytest.mark.parametrize(("method", "text"), [("auto", "then lost 50%"), ("simulation", "then lost ≈50%")])
def test_those_lost_after_service_are_shown_where_it_happens(method, text):
    """What leaves the first station is Poisson, and one erlang on one trunk loses a half."""
    first, second = Station(service=Exponential(mean=0.5)), Station(service=Exponential(mean=1), capacity=1)
    model = in_series(first=first, second=second)
    shown = badges(edits.changed(model, solver=SolverSettings(method=method, precision=0.005)))
    assert shown["first"][1:] == [(text, "error")] and not shown["second"][1:]
    assert shown["calls"] == [("refused 0%", "plain")]


def test_one_who_is_blocked_is_not_lost_but_one_at_a_loss_exit_is():
    first = Station(service=Exponential(mean=0.1), blocking="hold")
    shown = badges(
        in_series(first=first, second=Station(service=Exponential(mean=0.5), capacity=1), done=Loss())
    )
    assert not shown["first"][1:] and shown["done"] == [("lost 100%", "error")]
    assert shown["calls"][0][1] == "plain"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"service": Exponential(rate="2 * speed")}, "service 0.25"),
        ({"service": macom.Erlang(phases=2, mean=3)}, "Erlang service 3"),
        ({"service": macom.Uniform(low=1, high=2)}, "uniform service 1.5"),
        (
            {"classes": {name: ClassService(service=Exponential(mean=len(name))) for name in ("a", "bb")}},
            "service 1 or 2",
        ),
        ({"service": Exponential(mean="unknown")}, "unlimited queue"),
    ],
)
def test_the_service_time_follows_the_servers(fields, words):
    assert summary(Station(**fields), {"speed": 2})[1] == words


def test_stale_flows_stay_with_their_links_when_an_earlier_one_is_deleted(user):
    model = model_file.load(CASES / "core" / "retrial.macom")
    user.start_with(edits.delete(model, links=[0]))
    result = macom.solve(model)
    user.canvas.show_readings(readings_of(result, model, stale=True))
    shown = [float(user.scene.link_item(index).look.flow) for index in range(len(model.links) - 1)]
    assert shown == pytest.approx(result.link_flows[1:], rel=5e-3)
