"""The transition diagram has the textbook's shape, and the chain's own rates."""

import pytest

import macom
from macom.plots.export import figure_of, picture
from macom.plots.kinds import chart_of
from macom.plots.options import NoSuchPlot
from macom.plots.readout import readout
from tests.networks import network, queue, source, station
from tests.properties.extended_models import with_a_chain
from tests.properties.random_models import model_of, random_model


def diagram(model, **options):
    return chart_of(macom.solve(model), "diagram", options)


def places(chart):
    return {node.label: (node.x, node.y) for node in chart.nodes if node.probability is not None}


def rates(chart):
    return {(chart.nodes[a].label, chart.nodes[b].label): rate for a, b, rate in chart.arrows}


def in_line(*capacities):
    names = "abc"[: len(capacities)]
    stations = {name: station(2, capacity=own) for name, own in zip(names, capacities, strict=True)}
    return network([">".join(["s", *names, "done"])], {"s": source(1)} | stations)


def test_one_queue_is_a_birth_death_row():
    chart = diagram(queue(2, 3, servers=2, capacity=3))
    assert places(chart) == {str(n): (n, 0) for n in range(4)}
    deaths = {("1", "0"): 3, ("2", "1"): 6, ("3", "2"): 6}
    assert rates(chart) == deaths | {(b, a): 2 for a, b in deaths}
    assert [node.probability for node in chart.nodes] == pytest.approx([n / 53 for n in (27, 18, 6, 2)])
    assert readout(chart, 2.9, 0.2).splitlines() == ["q = 3", "Probability: 0.0377358", "To (2): rate 6"]


def test_two_stations_are_a_grid_either_way_round():
    grid = [(a, b) for a in range(4) for b in range(3)]
    assert places(diagram(in_line(3, 2))) == {f"{a},{b}": (a, b) for a, b in grid}
    assert places(diagram(in_line(3, 2), across="b")) == {f"{a},{b}": (b, a) for a, b in grid}


def test_a_modulated_source_makes_a_ladder():
    bursts = {"kind": "source", "arrivals": {"type": "mmpp", "Q": [[-1, 1], [3, -3]], "rates": [5, 7]}}
    chart = diagram(network(["s>q>done"], {"s": bursts, "q": station(capacity=4)}))
    assert places(chart) == {f"{n},{phase + 1}": (n, phase) for n in range(5) for phase in range(2)}
    assert (rates(chart)["2,2", "2,1"], rates(chart)["2,2", "3,2"]) == (3, 7)


def test_dots_stand_for_what_is_left_out():
    chart = diagram(queue(1, 2))
    assert [node.probability for node in chart.nodes] == pytest.approx([*(0.5**n for n in range(1, 9)), None])
    assert (rates(chart)["7", ""], rates(chart)["", "7"]) == (1, 2)
    assert "infinitely many states, with probability 0.00391" in chart.notes[0]
    assert list(places(diagram(queue(1, capacity=30)))) == [*"012345", "28", "29", "30"]
    chart = diagram(queue(1, capacity=30), levels="10-12")
    assert places(chart) == {"10": (1, 0), "11": (2, 0), "12": (3, 0)}
    assert "28 states, with probability 0.903" in chart.notes[0]


def test_a_long_second_population_is_drawn_where_it_is_likely():
    """The second station has Erlang's distribution, whose four likeliest numbers are 19 to 22."""
    elements = {"s": source(1), "a": station(2, capacity=2), "t": source(21)}
    model = network(["s>a>done", "t>b>done"], elements | {"b": station(1, servers=40, capacity=40)})
    chart = diagram(model, across="a")
    assert places(chart) == {f"{a},{b}": (a, b - 18) for a in range(3) for b in range(19, 23)}
    assert (rates(chart)["0,19", ""], rates(chart)["", "0,22"]) == (19, 23)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (in_line(9, 9, 9), {}, "too many states"),
        (in_line(3), {"levels": "7-9"}, "from 0 to 3"),
        (in_line(3), {"levels": "few"}, "such as 10-20"),
    ],
)
def test_what_cannot_be_drawn_is_explained(model, options, words):
    with pytest.raises(NoSuchPlot, match=words):
        diagram(model, **options)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("draw", [random_model, with_a_chain])
def test_every_state_has_its_own_place_and_label_and_is_in_balance(draw, seed):
    chart = diagram(model_of(draw(seed, 30)[0]))
    assert len({node[:2] for node in chart.nodes}) == len(chart.nodes)
    drawn = {at: node for at, node in enumerate(chart.nodes) if node.probability is not None}
    assert len(places(chart)) == len(drawn)
    for at, node in drawn.items():
        inward = [(a, rate) for a, b, rate in chart.arrows if b == at]
        if all(a in drawn for a, _ in inward):
            outflow = node.probability * sum(rate for a, _, rate in chart.arrows if a == at)
            assert sum(drawn[a].probability * rate for a, rate in inward) == pytest.approx(outflow, rel=1e-7)


def test_it_is_exported_with_its_words_as_text_and_as_a_list_of_transitions():
    chart = diagram(network(["s>$<q$>done"], {"s": source(0.125), "$<q$": station(capacity=1)}), log=True)
    drawing = picture(figure_of([chart]), "svg").decode()
    assert ">0.125<" in drawing and "$&lt;q$" in drawing
    assert chart.table()[1] == ("`$<q$` = 0", pytest.approx(8 / 9), "`$<q$` = 1", 0.125)
