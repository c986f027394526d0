"""Converted JMT models are solved, and compared with closed forms or with chains written out here."""

import math
import random
import re

import pytest

import macom
from macom.modelworld.network.resolving import check
from macom.modelworld.problems import ModelError
from tests.exchange.balance import birth_death_mean, mean_by_balance
from tests.exchange.jsimg import (
    ROUND_ROBIN,
    SHORTEST,
    File,
    by_probability,
    distribution,
    entries,
    exponential,
    single,
    sub,
    tag,
    time,
    value,
)
from tests.fuzzing import ROUNDS, WORDS, damaged


@pytest.fixture
def figures(convert):
    def solved(file, *expressions):
        model = convert(file).model
        result = macom.solve(model.model_copy(update={"measures": {text: text for text in expressions}}))
        return [result.measures[text] for text in expressions]

    return solved


def test_names_classes_positions_and_measures_are_kept(convert):
    file = File(**{"Große": {"priority": 2}, "b": {}})
    file.source("in ", {"Große": exponential(1), "b": exponential(2)}, to=["M/M/1"], at=(10, 20))
    file.station("M/M/1", exponential(9), to=["out"], at=(150.5, 20)).sink(at=(300, 20))
    for kind in ("Queue Time", "Tardiness"):
        file.parts.append(tag("measure", type=kind, referenceNode="M/M/1", referenceUserClass="b"))
    model, [warning] = convert(file)
    places = {name: element.at for name, element in model.elements.items()}
    assert places == {"in  (Große)": (10, 20), "in  (b)": (10, 150), "M/M/1": (150.5, 20), "out": (300, 20)}
    assert {name: c.priority for name, c in model.classes.items()} == {"Große": 2, "b": 0}
    assert model.measures == {"M/M/1_b_Queue Time": "`M/M/1`[b].mean_wait"}
    assert "Tardiness" in warning.message
    assert check(model) == []


def test_an_added_line_is_drawn_between_its_neighbours(convert):
    file = File().source("in", exponential(1), to=["q"], at=(0, 20)).sink(at=(500, 20))
    file.station("q", exponential(2), queue=file.queue(1, "waiting queue"), to=["out"], at=(300, 20))
    assert convert(file).model.elements["q outside"].at == (150, 20)


def test_a_finite_queue_with_several_servers(figures):
    assert figures(single(servers=2, queue={"size": 4}), "q.mean_number") == pytest.approx(
        [birth_death_mean([2 / 3, 1 / 3, 1 / 3, 1 / 3])]
    )


def test_a_closed_network_starts_at_its_reference_station(figures):
    file = File(jobs={"customers": 3, "referenceSource": "think"})
    file.station("think", exponential(0.5), section="Delay", to=["cpu", "out"]).sink()
    file.station("cpu", time("Erlang", alpha=6, r=3), section="PSServer", to=["think"])
    assert figures(file, "cpu.mean_number") == pytest.approx([birth_death_mean([3 / 4, 2 / 4, 1 / 4])])


def test_a_region_is_a_pool_with_each_classs_weight(figures):
    file = single(
        exponential(1), {"a": exponential(1), "b": exponential(2)}, File(a={}, b={}), section="Delay"
    )
    file.region(
        ["q"],
        tag("globalConstraint", maxJobs=5),
        tag("classConstraint", jobClass="a", maxJobsPerClass=2),
        tag("classConstraint", jobClass="b", maxJobsPerClass=-1),
        tag("classWeight", jobClass="b", weight=2),
    )
    states = {
        (a, b): 2**b / math.factorial(a) / math.factorial(b)
        for a in range(3)
        for b in range(3)
        if a + 2 * b <= 5
    }
    means = [
        sum(state[c] * weight for state, weight in states.items()) / sum(states.values()) for c in (0, 1)
    ]
    assert figures(file, "q[a].mean_number", "q[b].mean_number") == pytest.approx(means)


def test_a_job_keeps_its_place_while_it_moves_within_a_region(figures):
    file = File().source("in", exponential(1), to=["a"]).station("a", exponential(1), to=["b"])
    file.station("b", exponential(2), to=["out"]).sink().region(
        ["a", "b"], tag("globalConstraint", maxJobs=1)
    )
    assert figures(file, "network.loss") == pytest.approx([1.5 / 2.5])


def test_jobs_queue_in_front_of_a_region_that_does_not_drop(figures):
    """With one place for two stations in a row, it is an M/G/1 queue."""
    file = File().source("in", exponential(0.4), to=["a"]).station("a", exponential(1), to=["b"])
    file.station("b", exponential(2), to=["out"]).sink()
    file.region(["a", "b"], tag("globalConstraint", maxJobs=1), drop="false")
    waiting = 0.4**2 * (1.5**2 + 1.25) / (2 * (1 - 0.6))
    assert figures(file, "`zone queue`.mean_number", "a.mean_number") == pytest.approx(
        [waiting, 0.4], rel=1e-6
    )


def test_one_neighbour_blocks_while_another_drops(figures):
    file = File().source("in", exponential(1), to=["log"]).passage("log", "LogTunnel", to=["a"])
    file.station(
        "a", exponential(4), queue=file.queue(1), to=["b", "c"], routing=by_probability(b=0.25, c=0.75)
    )
    file.station("b", exponential(0.5), queue=file.queue(1, "BAS blocking"), to=["out"])
    file.station("c", exponential(2), queue=file.queue(1), to=["out"]).sink()

    def moves(state):
        a, b, c = state
        yield 1, (1, b, c)
        if a and b < 2:
            yield from ((1, (0, b + 1, c)), (3, (0, b, 1)))
        yield from ((0.5, (a, max(b - 1, 0), c)), (2, (a, b, 0)))

    expected = mean_by_balance(moves, (0, 0, 0), lambda state: 0.5 * (state[1] > 0) + 2 * state[2])
    assert figures(file, "out.rate") == pytest.approx([expected])


def test_a_retrial_goes_into_orbit(figures):
    file = File(jobs={"customers": 3, "referenceSource": "think"})
    file.station("think", exponential(1), section="Delay", to=["q"])
    orbit = file.each("ServiceStrategy", exponential(5), "retrialDistributions")
    file.station("q", exponential(2), queue=file.queue(1, "retrial", more=orbit), to=["think"])

    def moves(state):
        busy, orbiting = state
        if thinking := 3 - busy - orbiting:
            yield thinking, (1, orbiting + busy)
        if busy or orbiting:
            yield (2, (0, orbiting)) if busy else (5 * orbiting, (1, orbiting - 1))

    assert figures(file, "`q orbit`.mean_number") == pytest.approx(
        [mean_by_balance(moves, (0, 0), lambda s: s[1])]
    )


def two_queues(routing, file=None, sizes=(1, 1)):
    file = file or File()
    file.source("in", exponential(2), to=["r"]).passage("r", to=["a", "b"], routing=routing)
    for name, size in zip("ab", sizes, strict=True):
        file.station(name, exponential(3), queue=file.queue(size), to=["out"])
    return file.sink()


def test_round_robin_gives_each_queue_erlang_arrivals(figures):
    assert figures(two_queues(ROUND_ROBIN), "network.loss") == pytest.approx([(2 / 5) ** 2])


def test_each_class_has_its_own_turn(convert):
    model = convert(two_queues(ROUND_ROBIN, File(x={}, y={}))).model
    assert len({link.to for link in model.links if link.from_ == "r"}) == 2


def test_the_shortest_queue_is_chosen_even_if_it_is_full(figures):
    def moves(state):
        a, b = state
        yield 2 * (a < b) + (a == b), (1, b)
        yield 2 * (b < a) + (a == b), (a, min(b + 1, 3))
        yield from ((3, (0, b)), (3, (a, max(b - 1, 0))))

    expected = mean_by_balance(moves, (0, 0), sum)
    assert figures(two_queues(SHORTEST, sizes=(1, 3)), "network.mean_number") == pytest.approx([expected])


@pytest.mark.parametrize("in_node", [True, False])
def test_class_switching(figures, in_node):
    file = File(a={"customers": 1, "referenceSource": "q"}, b={"customers": 0})
    matrix, service = (
        {"a": {"a": 0.75, "b": 0.25}, "b": {"a": 1, "b": 0}},
        {"a": exponential(1), "b": exponential(2)},
    )
    if in_node:
        file.station("q", service, to=["cs"]).switch("cs", matrix, to=["q"])
    else:
        ways = {
            c: value("stationName", "q") + value("probability", 1) + entries("className", matrix[c])
            for c in "ab"
        }
        routing = {c: sub("ClassSwitchRoutingStrategy", sub("Array", sub("Way", ways[c]))) for c in "ab"}
        file.station("q", service, to=["q"], routing=routing)
    assert figures(file, "q[b].mean_number") == pytest.approx([0.125 / 1.125])


def test_reneging(figures):
    file = File()
    reneging = file.each("Impatience", sub("Reneging", distribution("Exponential", lambda_=0.5)))
    single(file=file, queue={"size": 3, "more": reneging})
    assert figures(file, "q.mean_number") == pytest.approx([birth_death_mean([2 / 3, 2 / 3.5, 2 / 4])])


def test_load_dependent_service(figures):
    bands = (
        sub(
            "LDParameter",
            value("from", start),
            distribution("Exponential", lambda_=1),
            value("function", mean),
        )
        for start, mean in ((3, "0.125"), (1, "1/(2*n)"))
    )
    file = single(sub("LoadDependentStrategy", sub("Array", *bands)), queue={"size": 4})
    assert figures(file, "q.mean_number") == pytest.approx([birth_death_mean([1, 1 / 2, 1 / 4, 1 / 4])])


@pytest.mark.parametrize(
    ("put", "priority", "size", "discipline"),
    [
        ("TailStrategyPriority", 1, -1, "priority"),
        ("TailStrategyPriority", 0, -1, "fcfs"),
        ("RandStrategy", 1, -1, "random"),
        ("SJFStrategy", 0, 1, "fcfs"),
        ("HeadStrategy", 0, -1, "lcfs"),
        ("LCFSPRStrategy", 0, -1, "lcfs_preemptive"),
        ("FCFSPRStrategyPriority", 1, -1, "preemptive"),
    ],
)
def test_disciplines(convert, put, priority, size, discipline):
    file = single(file=File(a={"priority": priority}, b={}), queue={"put": put, "size": size})
    assert convert(file).model.elements["q"].discipline == discipline


def test_what_takes_no_time_becomes_a_conex(convert):
    model, [warning] = convert(single(sub("ZeroServiceTimeStrategy")))
    assert (model.elements["q"].kind, warning.element) == ("conex", "q")


def two_classes(**settings):
    return single(file=File(a={}, b={}), **settings)


def beside(*sections):
    return single().node("q2", *((section, "") for section in sections), to=["out"])


@pytest.mark.parametrize(
    ("file", "element", "reason"),
    [
        (beside("Semaphore", "ServiceTunnel"), "q2", "semaphore"),
        (beside("Storage", "ServiceTunnel", "Linkage"), "q2", "Petri-net"),
        (single(section="PollingServer"), "q", "PollingServer"),
        (single(queue={"put": "SJFStrategy"}), "q", "SJF"),
        (single(queue={"put": "SRPTStrategy", "size": 1}), "q", "SRPT"),
        (single(more=value("setUpTime", 2, "parameter")), "q", "setUpTime"),
        (
            single(
                more=sub(
                    "Map", value("serverNames", ["x", "y"]), name="advancedFeatures", element="parameter"
                )
            ),
            "q",
            "several types",
        ),
        (
            two_classes(section="PSServer", more=File(a={}).each("PSStrategy", sub("GPSStrategy"))),
            "q",
            "weights",
        ),
        (single(time("Replayer", fileName="trace.txt")), "q", "trace"),
        (single(time("MMPP2", lambda0=1)), "q", "arrivals only"),
        (single(time("Pareto", alpha=1, k=1)), "q", "no mean"),
        (single(time("Lognormal", mu=1e9, sigma=1)), "q", "no finite mean"),
        (single(arrivals=exponential("0,5")), "in", "decimal point"),
        (two_queues(sub("FastestServiceRoutingStrategy", name="Fastest Service")), "r", "Fastest Service"),
        (single().region(["q"], tag("groupConstraint", maxJobsPerGroup=2)), "zone", "groupConstraint"),
        (single().sink("q"), "q", "name of its own"),
    ],
)
def test_what_has_no_counterpart_is_refused_by_element(convert, file, element, reason):
    with pytest.raises(ModelError) as caught:
        convert(file)
    [problem] = caught.value.problems
    assert problem.element == element
    assert reason in problem.message


@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [
        ("ISO-8859-1", "latin-1", "Größe"),
        ("ISO-8859-1", "cp1252", "5 €"),
        ("ISO-8859-1", "utf-8", "队列"),
        ("ISO-8859-1", "utf-8-sig", "队列"),
        ("ISO-8859-1", "utf-16", "队列"),
        ("windows-1251", "cp1251", "ч"),
    ],
)
def test_encodings(convert, declared, encoding, name):
    text = single().text(declared).replace('"q"', f'"{name}"').replace("\n", "\r\n")
    assert list(convert(text.encode(encoding)).model.elements) == ["in", name, "out"]


def test_newer_files_name_classes_without_their_package(convert):
    assert convert(single().text().replace("jmt.engine.", "").encode()) == convert(single())


def test_entities_are_not_expanded(convert, tmp_path):
    (tmp_path / "other.txt").write_text("private")
    for entity in ('"ha"', f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"'):
        with pytest.raises(ModelError, match="entities, which are not read"):
            convert(f"<!DOCTYPE sim [<!ENTITY e {entity}>]><sim>&e;</sim>".encode())


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"", "empty"), (b"<a>\n<b></a>", "line 2"), (b"<model/>", "no <sim>"), (b"<a>" * 1_100_000, "tags")],
    ids=len,
)
def test_what_is_no_jmt_model(convert, data, words):
    with pytest.raises(ModelError, match=words):
        convert(data)


@pytest.mark.filterwarnings("error")
def test_a_harmed_file_gives_a_model_or_a_refusal(convert):
    file = two_queues({"x": SHORTEST, "y": by_probability(a=0.5, b=0.5)}, File(x={}, y={"priority": 1}))
    file.source("more", {"x": time("Weibull", alpha=1, r=2)}, to=["cs"]).region(
        ["a"], tag("globalConstraint", maxJobs=2)
    )
    file.region(["c"], tag("globalConstraint", maxJobs=2), drop="false")
    file.switch("cs", {"x": {"x": 0.5, "y": 0.5}}, to=["log"]).passage("log", "LogTunnel", to=["c"])
    file.station("c", time("Normal", mean=1, standardDeviation=1), to=["d", "b"], routing=ROUND_ROBIN)
    file.station("d", exponential(1), queue=file.queue(1, "BAS blocking"), to=["f"], at=(1, 2))
    file.fork("f", ["e", "j"], most=2).station("e", exponential(1), to=["j"]).join("j", to=["out"])
    file.ask("System Response Time", "x_System Drop Rate", "out_x_Response Time per Sink", "zone_Queue Time")
    file.ask("log_Throughput", "d_Residence Time").what_if(Type="Arrival rates", Class="x", To=2, Steps=3)
    sample, chance, converted = file.text().encode(), random.Random(2), 0
    spans = [
        match.span() for match in re.finditer(rb'(?<==")[^"]*|(?<=<value>)[^<]*|(?<=<refClass>)[^<]*', sample)
    ]
    for turn in range(ROUNDS):
        (start, end), (a, b) = chance.choices(spans, k=2)
        swapped = sample[:start] + chance.choice((sample[a:b], chance.choice(WORDS))) + sample[end:]
        try:
            check(convert(swapped if turn % 4 else damaged(sample, chance)).model)
            converted += 1
        except ModelError as error:
            assert error.problems
    assert 0 < converted < ROUNDS
