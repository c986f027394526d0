"""The table of states, against closed forms and the rules of the model."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

import macom
from macom.cli.main import run
from macom.exchange.states import write_states
from tests.networks import erlang, erlang_b, network, queue, source, station
from tests.properties.extended_models import with_a_chain
from tests.properties.random_models import model_of, random_model

EXAMPLES = Path(__file__).parents[2] / "examples"


def states(model, **settings):
    return macom.solve(model, **settings).state_table()


def moves(model, *headings):
    """The rates between states, each of which is named by these columns."""
    result = macom.solve(model)
    table, generator = result.state_table(), result.generator().tocoo()
    names = list(zip(*(table[heading].tolist() for heading in headings), strict=True))
    entries = zip(generator.row, generator.col, generator.data, strict=True)
    return {(names[i], names[j]): rate for i, j, rate in entries if rate > 0}


def two_classes(first="gold", **fields):
    elements = {"s": source(1, **{"class": first}), "t": source(0.5, **{"class": "silver"})}
    classes = {first: {"priority": 1}, "silver": {}}
    return network(["s>q>done", "t>q"], elements | {"q": station(**fields)}, classes=classes)


def tandem(a=None, b=None):
    elements = {"s": source(1), "a": station(2, **a or {}), "b": station(1.5, **b or {})}
    return network(["s>a>b>done"], elements)


def test_a_finite_queue_is_geometric_and_can_be_filtered_and_sorted():
    table = states(queue(3, 2, capacity=4))
    weights = 1.5 ** np.arange(5) / (1.5 ** np.arange(5)).sum()
    assert list(table) == [(n, pytest.approx(p)) for n, p in enumerate(weights)]
    busy = table.where("q >= 2").sorted("probability", descending=True)
    assert busy["q"].tolist() == busy.numbers.tolist() == [4, 3, 2]
    assert busy.probability == pytest.approx(weights[2:].sum())
    assert busy.summary == f"3 of 5 states, with probability {weights[2:].sum():.6g}"
    assert busy.where("probability < 0.3 and not q == 2").rows() == [(3, pytest.approx(weights[3]))]
    assert table.where("q > 9").sorted("q").rows() == []


def test_the_queue_is_told_from_its_head():
    found = moves(two_classes(capacity=4, service=2), "q[gold].in_service", "q.queue")
    assert found[(1, "silver, gold"), (1, "silver, gold, silver")] == 0.5
    assert found[(1, "silver, gold, gold"), (0, "gold, gold")] == 2


def test_an_interrupted_service_keeps_its_phase():
    model = two_classes(capacity=2, service=erlang(2, 1), discipline="preemptive")
    found = moves(model, "q.service", "q.queue_2")
    assert found[("silver in phase 2", ""), ("gold in phase 1", "silver (interrupted in phase 2)")] == 1
    assert found[("gold in phase 2", "silver (interrupted in phase 1)"), ("silver in phase 1", "")] == 2


def test_a_blocked_customer_names_what_it_waits_for():
    model = tandem({"capacity": 1, "blocking": "hold"}, {"capacity": 1})
    found = moves(model, "a", "a.blocked", "b", "network.held")
    assert found[(1, 0, 1, ""), (1, 1, 1, "a → b")] == 2
    assert found[(1, 1, 1, "a → b"), (0, 0, 1, "")] == 1.5


def test_phases_count_from_one_and_a_turn_names_the_next():
    bursts = {"kind": "source", "arrivals": {"type": "mmpp", "Q": [[-1, 1], [3, -3]], "rates": [5, 7]}}
    elements = {"s": bursts, "c": {"kind": "conex", "rule": "round_robin"}}
    elements |= {"a": station(erlang(3, 0.5), capacity=1), "b": station(capacity=1)}
    model = network(["s>c>a>done", "c>b>done"], elements)
    found = moves(model, "s.phase", "c.turn", "a.phase", "b")
    assert found[(2, "a", 0, 0), (2, "b", 1, 0)] == 7
    assert found[(1, "b", 2, 0), (1, "b", 3, 0)] == 6
    assert states(model).where("s.phase == 1").probability == pytest.approx(0.75)


def test_modes_and_forks_are_told_and_agree_with_the_figures():
    result = macom.solve(macom.load(EXAMPLES / "fork-and-join.macom"))
    table = result.state_table()
    assert np.array_equal(table["mirror"], np.maximum(table["disk_1"], table["disk_2"]))
    assert np.array_equal(table["both.waiting"], abs(table["disk_1"] - table["disk_2"]))
    result = macom.solve(macom.load(EXAMPLES / "breakdowns.macom"))
    down = result.state_table().where("machine[down]")
    assert set(down["machine"]) == {"down"}
    assert set(down["machine.clocks"]) == {"phase 1 towards up", "phase 2 towards up"}
    assert down.probability == pytest.approx(result.value("prob(machine[down])"), rel=1e-9)


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("draw", [random_model, with_a_chain])
def test_no_two_states_read_alike_and_the_populations_are_the_references(draw, seed):
    data, reference = draw(seed)
    table = states(model_of(data))
    assert len({row[:-1] for row in table}) == len(table)
    for name in reference.network.stations:
        mean = sum(probability * now.number(name) for probability, now in reference.views)
        assert table[name] @ table["probability"] == pytest.approx(mean, rel=1e-7, abs=1e-12)


def test_an_unbounded_queue_lists_its_first_levels_with_their_true_probabilities():
    table = states(queue(0.9))
    assert table["probability"] == pytest.approx(0.1 * 0.9 ** np.arange(len(table)), rel=1e-9, abs=0)
    assert table.beyond == pytest.approx(0.9 ** len(table), rel=1e-9, abs=0)
    assert f"up to {len(table) - 1} customers" in table.notes[0]
    assert "may meet the condition" in table.where("q > 1000").notes[0]


def test_a_truncated_chain_lists_only_what_the_cut_does_not_spoil():
    table = states(tandem())
    truth = 0.5 ** (table["a"] + 1) * (2 / 3) ** table["b"] / 3
    assert table["probability"] == pytest.approx(truth, rel=1e-4, abs=0)
    assert table.beyond == pytest.approx(1 - truth.sum(), rel=1e-2) and table.beyond < 1e-4
    assert "truncated" in table.notes[0]


def test_a_chain_that_a_formula_spared_is_built_on_request():
    elements = {"s": source(90), "t": source(80), "a": station(servers=150, capacity=150)}
    model = network(["s>a>done", "t>b>done"], elements | {"b": station(servers=140, capacity=140)})
    result = macom.solve(model)
    with pytest.raises(macom.NotSolved, match="did without the whole chain"):
        result.state_table(max_states=1000)
    table = result.state_table()
    assert len(table) == 151 * 141
    both = erlang_b(150, 90) * erlang_b(140, 80)
    assert table.where("a == 150 and b == 140").probability == pytest.approx(both, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("model", "settings", "why"),
    [
        (queue(0.5, {"type": "deterministic", "value": 1}), {}, "no Markov chain"),
        (queue(0.5), {"method": "simulation", "precision": 0.3}, "is simulated"),
    ],
)
def test_where_there_is_no_chain_it_says_why(model, settings, why):
    with pytest.raises(macom.NotSolved, match=why):
        states(model, **settings)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("qq > 1", "Did you mean 'q'"),
        ("q.queu == 1", "q.queue"),
        ("q.queue == 1", "in words"),
        ("q >", "expression"),
        ("1 / q[gold].in_service > 0", "no value in the state"),
        ("1 / q > 0", "no value in the state"),
    ],
)
def test_a_wrong_condition_is_explained(condition, words):
    with pytest.raises(macom.ModelError, match=words):
        states(two_classes(capacity=3)).where(condition)


@pytest.mark.parametrize(
    "form",
    [
        "X > 0 and 4 / X < 3 or X == 0",
        "(sqrt(X) if X else -1) >= max(1, min(X - 1, 2), 0)",
        "not floor(X / 2) ^ 2 != ceil(abs(-X) * 0.4)",
        "X <= 0 or log(X) + exp(-X) > 1",
    ],
)
def test_arithmetic_on_a_column_means_what_it_does_on_a_population(form):
    table = states(two_classes(servers=5, capacity=6, discipline="random")).where("q <= 5")
    own, usual = (table.where(form.replace("X", name)) for name in ("q[gold].in_service", "q[gold]"))
    assert own.rows() == usual.rows() and 0 < len(own) < len(table)


def test_an_export_keeps_text_as_text_and_its_notes(tmp_path):
    table = states(two_classes('=gö"ld', capacity=3)).where("q == 3")
    write_states(table, tmp_path / "s.csv")
    head, *rows = csv.reader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert head == [*table.columns, "Notes"]
    assert [float(row[-2]) for row in rows] == table["probability"].tolist()
    assert "'=gö\"ld, silver" in [row[head.index("q.queue")] for row in rows]
    assert [row[-1] for row in rows[:3]] == [table.summary, "Where q == 3", ""]


def test_the_command(tmp_path, capsys):
    def command(*options):
        return run(["states", str(EXAMPLES / "erlang-loss.macom"), *map(str, options)], open_editor=None)

    assert command("--set", "load=9", "--where", "trunks >= lines - 1", "--sort", "-trunks", "--json") == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["rows"][0] == [20, pytest.approx(erlang_b(20, 9))]
    assert printed["probability"] == pytest.approx(math.fsum(row[1] for row in printed["rows"]))
    assert command("--first", 2, "--csv", tmp_path / "s.csv", "--plot", tmp_path / "d.svg") == 0
    assert "and 19 more" in capsys.readouterr().out
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 22
    assert "Transition diagram" in (tmp_path / "d.svg").read_text()
    assert command("--sort", "trunk") == command("--plot", tmp_path / "d.svg", "--levels", "30-31") == 2
    assert command("--method", "simulation") == 3
