"""JMT's performance indices and what-if analyses, and JMVA's files."""

import pytest

import macom
from tests.exchange.jsimg import File, by_probability, exponential, single, sub, tag, time, value


def test_an_open_network_with_feedback(agrees):
    """Each job makes two visits to an M/M/1 queue at a load of 1/2."""
    file = File().source("in", exponential(1), to=["q"]).station("q", exponential(4), to=["r"]).sink()
    file.passage("r", to=["q", "out"], routing=by_probability(q=0, out=0))
    indices = {"q_Response Time": 0.5, "q_Residence Time": 1, "q_Arrival Rate": 2, "r_Throughput": 2}
    agrees(file, indices | {"System Response Time": 1, "System Power": 1, "System Drop Rate": 0})


def test_those_who_are_dropped_on_the_way_are_not_in_the_response_time(agrees):
    """Of the fast and the slow, half come to a station of no room, and only the fast to the sink."""
    file = File().source("in", exponential(1), to=["fast", "slow"]).sink()
    file.station("fast", exponential(4), section="Delay", to=["out"])
    file.station("slow", exponential(1), section="Delay", to=["q"])
    file.station("q", exponential(0.5), queue=file.queue(1), to=["out"])
    response = (0.5 * 0.25 + 0.25 * 3) / 0.75
    indices = {"System Response Time": response, "System Drop Rate": 0.25, "q_Drop Rate": 0.25}
    agrees(file, indices | {"slow_Residence Time": 0.5 / 0.75})


def test_by_sink_and_by_the_class_in_which_jobs_leave(agrees):
    file = File(a={}, b={}).source("in", {"a": exponential(1)}, to=["q"]).sink().sink("side")
    file.station("q", exponential(2), to=["cs", "side"])
    file.switch("cs", {"a": {"a": 0.5, "b": 0.5}}, to=["d"])
    file.station("d", {"a": exponential(1), "b": exponential(0.5)}, section="Delay", to=["out"])
    indices = {"side_Response Time per Sink": 1, "out_Response Time per Sink": 2.5, "cs_b_Throughput": 0.25}
    indices |= {"out_b_Throughput per Sink": 0.25, "b_System Response Time": 3, "a_System Throughput": 0.75}
    agrees(file, indices | {"a_System Response Time": 4 / 3, "b_System Number of Customers": 0.5})


def repairmen(**classes):
    file = File(**{c: {"customers": n, "referenceSource": "think"} for c, n in classes.items()})
    file.station("think", exponential(1), section="Delay", to=["q"])
    return file.station("q", exponential(1), section="PSServer", to=["think"])


def test_a_closed_class_completes_at_its_reference_station(agrees):
    indices = {"System Throughput": 0.8, "System Response Time": 2.5, "a_System Response Time": 2.5}
    agrees(repairmen(a=1, b=1), indices | {"a_System Throughput": 0.4, "q_b_Residence Time": 1.5})


def test_weighted_round_robin_takes_its_turns(agrees):
    weights = (sub("Entry", value("stationName", n), value("weight", w)) for n, w in (("a", 4), ("b", 2)))
    routing = sub("WeightedRoundRobinStrategy", sub("Array", *weights))
    file = File().source("in", exponential(3), to=["b", "a"], routing=routing).sink("a").sink()
    file.station("b", exponential(1), queue=file.queue(1), to=["out"])
    agrees(file, {"a_Throughput": 2, "b_Drop Rate": (3 / 4) ** 3})


def swept(model):
    (study,) = model.studies
    (axis,) = study.vary
    return axis.parameter, axis.values or (axis.start, axis.stop, axis.count)


ERLANG = time("Erlang", alpha=4, r=2)


@pytest.mark.parametrize(
    ("file", "sweep", "at", "indices"),
    [
        (
            single(arrivals=ERLANG).what_if(Type="Arrival rates", Class="jobs", To=2.5, Steps=3),
            ("arrival_rate", (2, 2.5, 3)),
            2.5,
            {"q_Utilization": 2.5 / 3},
        ),
        (
            single().what_if(Type="Arrival rates", Is_single_class="false", To=125, Steps=2),
            ("arrival_percent", (100, 125, 2)),
            125,
            {"q_Number of Customers": 5},
        ),
        (
            single(time("Uniform", min=0, max=0.5)).what_if(
                Type="Service times", Station="q", Class="jobs", To=0.375, Steps=2
            ),
            ("service_time", (0.25, 0.375, 2)),
            0.375,
            {"q_Queue Time": 0.75},
        ),
        (
            repairmen(a=1).what_if(Type="Number of customers", Class="a", To=5, Steps=3),
            ("customers", [1, 3, 5]),
            3,
            {"System Throughput": 15 / 16},
        ),
        (
            repairmen(a=1, b=1).what_if(Type="Number of customers", Is_single_class="false", To=5, Steps=4),
            ("customers", [2, 4]),
            4,
            {"b_System Throughput": 32 / 65},
        ),
        (
            repairmen(a=1, b=2).what_if(Type="Population mix", Class="a", From=0, To=1, Steps=4),
            ("customers", [0, 1, 2, 3]),
            2,
            {"a_System Throughput": 10 / 16},
        ),
    ],
)
def test_a_what_if_analysis_is_a_parameter_and_a_sweep(convert, agrees, file, sweep, at, indices):
    assert swept(convert(file).model) == sweep
    agrees(file, indices, **{sweep[0]: at})


def jmva(classes, stations, more=""):
    """A station is its kind, its name, and each class's mean and visits."""

    def station(kind, name, **own):
        means = (tag("servicetime", str(mean), customerclass=c) for c, (mean, _) in own.items())
        visits = (tag("visit", str(n), customerclass=c) for c, (_, n) in own.items())
        return tag(kind, tag("servicetimes", *means), tag("visits", *visits), name=name)

    listed = tag("stations", *(station(kind, name, **own) for kind, name, own in stations))
    return tag("model", tag("parameters", tag("classes", *classes), listed), more).encode()


def test_a_mixed_network_of_jmva(convert):
    """The open class leaves the closed one half of the processor, on which its one job then takes 2."""
    classes = tag("openclass", name="o", rate=1), tag("closedclass", name="c", population=1)
    stations = [
        ("delaystation", "think", {"o": (0, 1), "c": (3, 1)}),
        ("listation", "cpu", {"o": (1, 0.5), "c": (0.25, 4)}),
    ]
    what_if = tag("whatIf", type="Service Demands", className="c", stationName="cpu", values="1;3.5")
    model, warnings = convert(jmva(classes, stations, what_if))
    known = {"c_System Throughput": 0.2, "cpu_c_Residence Time": 2, "cpu_c_Throughput": 0.8}
    known |= {"cpu_Utilization": 0.7, "o_System Response Time": 1.4, "think_o_Throughput": 1}
    measures = macom.solve(model).measures
    assert ({name: measures[name] for name in known}, warnings) == (pytest.approx(known), [])
    assert swept(model) == ("demand", [1, 3.5])
    assert macom.solve(model, parameters={"demand": 3.5}).measures["c_System Throughput"] == pytest.approx(
        0.1
    )


def test_a_load_dependent_station_of_jmva(convert):
    stations = [("listation", "a", {"c": (1, 1)}), ("ldstation", "b", {"c": ("2;1/n", 1)})]
    model, _ = convert(jmva([tag("closedclass", name="c", population=2)], stations))
    assert macom.solve(model).measures["b_Number of Customers"] == pytest.approx(1)  # weights 1, 2 and 1
