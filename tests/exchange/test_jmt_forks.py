"""JMT's forks and joins. With one job and delays of rate 1, a span is an order statistic."""

import pytest

import macom
from tests.exchange.jsimg import File, by_probability, entries, exponential, sub, value


def harmonic(n):
    return sum(1 / k for k in range(1, n + 1))


def by_class(**counts):
    return value("Classes", list(counts)) + value("Numbers", list(counts.values()))


def one_job(joining=None, **fork):
    file = File(x={"customers": 1, "referenceSource": "home"}, y={"customers": 0})
    file.station("home", exponential(1), to=["f"]).fork("f", ["a", "b", "c"], **fork)
    for name in "abc":
        file.station(name, exponential(1), section="Delay", to=["j"])
    return file.join("j", joining, to=["home"])


def test_tasks_on_each_link(agrees):
    span = harmonic(6)
    agrees(one_job(tasks=2), {"f_Fork Join Response Time": span, "System Response Time": 1 + span})


def test_tasks_of_other_classes_and_a_guard_for_all_of_them(agrees):
    paths = (
        sub("Path", value("stationName", n), by_class(x=x, y=y)) for n, x, y in (("a", 1, 0), ("b", 0, 2))
    )
    file = one_job(
        sub("GuardJoin", by_class(x=1, y=2)), strategy=sub("ClassSwitchFork", sub("Array", *paths))
    )
    agrees(file, {"b_y_Throughput": 2 / (1 + harmonic(3)), "j_x_Throughput": 1 / (1 + harmonic(3))})


def path(target, chance, counts):
    chosen = sub("EmpiricalEntry", value("stationName", target), value("probability", chance))
    return sub("OutPath", chosen, entries("numbers", counts))


@pytest.mark.parametrize(
    ("file", "span"),
    [
        (one_job(strategy=sub("CombFork", entries("Number of Branches", {1: 0.25, 2: 0.75}))), 1.375),
        (one_job(sub("PartialJoin", value("numRequired", 2))), 1 / 3 + 1 / 2),
        (one_job(sub("GuardJoin", by_class(x=1, y=0))), 1 / 3),
        (
            one_job(
                strategy=sub("ProbabilitiesFork", sub("Array", path("a", 1, {1: 1}), path("b", 0.5, {2: 1})))
            ),
            (1 + harmonic(3)) / 2,
        ),
    ],
)
def test_tasks_by_chance_and_quorums(convert, file, span):
    found = macom.solve(convert(file.ask("System Response Time")).model).measures["System Response Time"]
    assert abs(found - 1 - span) <= 2 * getattr(found, "half_width", 1e-9) < 0.06


def test_one_join_for_two_forks(convert):
    file = File(x={"customers": 1, "referenceSource": "home"})
    file.station("home", exponential(1), to=["f", "g"], routing=by_probability(f=0.5, g=0.5))
    file.fork("f", ["a"], tasks=2).fork("g", ["a"], tasks=3).join("j", to=["home"])
    file.station("a", exponential(1), to=["j"]).ask("System Response Time")
    found = macom.solve(convert(file).model).measures["System Response Time"]
    assert abs(found - 3.5) <= 2 * getattr(found, "half_width", 1e-9) < 0.08


def test_tasks_that_share_a_queue_join_it_in_random_order(convert):
    paths = sub("Array", sub("Path", value("stationName", "a"), by_class(x=1, y=1)))
    file = File(x={"customers": 1, "referenceSource": "z"}, y={"customers": 0})
    file.station("z", exponential(1), to=["f"])
    file.fork("f", ["a"], strategy=sub("ClassSwitchFork", paths)).station("a", exponential(1), to=["j"])
    file.join("j", to=["z"]).ask("a_x_Queue Time")
    found = macom.solve(convert(file).model, precision=0.03).measures["a_x_Queue Time"]
    assert abs(found - 0.5) <= 2 * found.half_width < 0.05


def test_one_fork_whose_classes_have_joins_of_their_own(agrees):
    file = File(**{c: {"customers": 1, "referenceSource": "home"} for c in "xy"})
    file.station("home", exponential(1), section="Delay", to=["f"]).fork("f", ["a"], tasks=2)
    routing = {"x": by_probability(j=1), "y": by_probability(k=1)}
    file.station(
        "a", {"x": exponential(1), "y": exponential(2)}, section="Delay", to=["j", "k"], routing=routing
    )
    file.join("j", to=["home"]).join("k", to=["home"])
    agrees(file, {"x_System Response Time": 2.5, "y_System Response Time": 1.75})


def test_jobs_wait_in_front_of_a_fork_with_a_limit(agrees):
    """One at a time: M/G/1 with two exponential services in a row."""
    file = File().source("in", exponential(0.25), to=["f"]).fork("f", ["a"], tasks=2, most=1)
    file.station("a", exponential(1), to=["j"]).join("j", to=["out"]).sink()
    agrees(file, {"f_Queue Time": 1.5, "f_Fork Join Response Time": 3.5, "System Response Time": 3.5})


def test_tasks_that_can_part_for_two_joins_are_refused(convert):
    file = File().source("in", exponential(1), to=["f"]).fork("f", ["j", "k"]).sink()
    with pytest.raises(macom.ModelError, match="'f': The tasks of one job of class 'jobs' can go to several"):
        convert(file.join("j", to=["out"]).join("k", to=["out"]))
