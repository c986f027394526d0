"""JMT's drop rules, balking and regions, against chains that follow JMT's rules."""

import pytest

from tests.exchange.balance import birth_death_mean, mean_by_balance
from tests.exchange.jsimg import (
    File,
    by_probability,
    distribution,
    entries,
    exponential,
    single,
    sub,
    tag,
    value,
)

BAS = "BAS blocking"


def closed(jobs, home="a"):
    return File(jobs={"customers": jobs, "referenceSource": home})


def test_the_server_that_was_blocked_first_is_freed_first(agrees):
    """Two loss stations feed a third. A state has their jobs, and who is in or outside the third."""
    file = File(x={}, y={}).source("in", {"x": exponential(1)}, to=["a"])
    file.source("in2", {"x": exponential(2)}, to=["b"]).sink()
    for name, rate in (("a", 3), ("b", 1)):
        file.station(name, exponential(rate), queue=file.queue(1), to=["c"])
    file.station("c", exponential(1), queue=file.queue(1, BAS), to=["out"])

    def moves(state):
        a, b, row = state
        yield from ((1, (1, b, row)), (2, (a, 1, row)))
        if a and "a" not in row[1:]:
            yield 3, (0, b, row + "a")
        if b and "b" not in row[1:]:
            yield 1, (a, 0, row + "b")
        if row:
            yield 1, (a, b, row[1:])

    def mean(figure):
        return mean_by_balance(moves, (0, 0, ""), figure)

    busy = mean(lambda state: state[0] and "a" not in state[2][1:])
    agrees(
        file,
        {
            "a_Utilization": busy,
            "a_Drop Rate": 1 - 3 * busy,
            "a_Arrival Rate": 1,
            "c_x_Number of Customers": mean(lambda state: len(state[2])),
            "c_Queue Time": 0,
        },
    )


def test_a_blocked_station_takes_a_job_from_outside_whenever_its_server_is_freed(agrees):
    """So it can be overfull. A state has the jobs at a, outside b, in b, and in or outside c."""
    file = closed(6).station("a", exponential(3), section="PSServer", to=["b"])
    file.station("b", exponential(2), queue=file.queue(1, BAS), to=["c"])
    file.station("c", exponential(1), queue=file.queue(1, BAS), to=["a"])

    def moves(state):
        a, outside, b, c = state
        taken = min(outside, 1)
        if a:
            yield 3, (a - 1, outside + 1, b, c) if b + outside else (a - 1, 0, 1, c)
        if b and c < 2:
            yield 2, (a, outside, b - 1, 2) if c else (a, outside - taken, b - 1 + taken, 1)
        if c:
            yield 1, (a + 1, outside - taken, b + taken, 1) if c == 2 else (a + 1, outside, b, 0)

    def mean(figure):
        return mean_by_balance(moves, (6, 0, 0, 0), figure)

    waiting = mean(lambda state: state[2] - (state[2] > 0 and state[3] < 2))
    agrees(file, {"b_Queue Time": waiting / mean(lambda state: state[3] > 0)})


@pytest.mark.parametrize("through_a_router", [False, True])
def test_what_has_no_servers_passes_on_one_job_and_keeps_the_rest(agrees, through_a_router):
    file = closed(4).station("a", exponential(1), section="Delay", to=["r" if through_a_router else "b"])
    file.station("b", exponential(2), queue=file.queue(1, BAS), to=["a"])
    if through_a_router:
        file.passage("r", to=["b"])

    def mean(figure):
        return mean_by_balance(lambda n: [(4 - n, min(n + 1, 4)), (2, max(n - 1, 0))], 0, figure)

    thinking, kept = mean(lambda n: 4 - n), mean(lambda n: max(n - 2, 0))
    indices = {"a_Number of Customers": thinking + kept * (not through_a_router)}
    indices |= {"r_Response Time": kept / thinking} if through_a_router else {}
    agrees(file, indices | {"b_Number of Customers": mean(lambda n: min(n, 2))})


def test_the_time_outside_a_waiting_queue_is_no_queue_time(agrees):
    """M/M/1 at a load of 2/3. One waits inside whenever two or more are there."""
    file = single(queue={"size": 2, "drop": "waiting queue"})
    agrees(file, {"q_Response Time": 1, "q_Queue Time": (2 / 3) ** 2 / 2, "q_Drop Rate": 0})


def test_one_class_waits_outside_while_another_is_dropped(agrees):
    file = single(
        arrivals=exponential(1),
        file=File(a={}, b={}),
        queue={"size": 1, "drop": {"a": "drop", "b": "waiting queue"}},
    )
    agrees(file, {"q_a_Drop Rate": 1 / 2, "q_b_Drop Rate": 0, "System Throughput": 1.5})


def test_balking_goes_by_the_number_who_wait(agrees):
    file = File()
    bands = (
        sub("LDParameter", value("from", n), distribution("Exponential", lambda_=1), value("function", p))
        for n, p in ((1, 0.25), (2, 1))
    )
    balking = sub("Balking", sub("LoadDependentStrategy", sub("Array", *bands)))
    single(file=file, queue={"more": file.each("Impatience", balking)})
    weights = [1, 2 / 3, 4 / 9, 2 / 9]
    balking_rate = 2 * (weights[2] / 4 + weights[3]) / sum(weights)
    number = birth_death_mean([2 / 3, 2 / 3, 1 / 2])
    agrees(file, {"q_Number of Customers": number, "System Balking Rate": balking_rate})


def test_load_dependent_routing_counts_the_job_that_leaves(agrees):
    """It goes to `few` if it was alone."""
    bands = (
        sub("Range", value("from", n), entries("stationName", {target: 1}))
        for n, target in ((1, "few"), (2, "many"))
    )
    file = File().source("in", exponential(2), to=["q"]).sink("few").sink("many")
    routing = sub("LoadDependentRoutingStrategy", sub("Array", *bands))
    file.station("q", exponential(3), to=["few", "many"], routing=routing)
    agrees(file, {"few_Throughput per Sink": 3 * (1 / 3) * (2 / 3)})


def test_a_job_keeps_its_target_while_it_waits_for_a_region(agrees):
    """It has one place, which two jobs never leave empty."""
    file = closed(2, "r").passage("r", to=["a", "b"], routing=by_probability(a=0.25, b=0.75))
    file.station("a", exponential(1), to=["r"]).station("b", exponential(3), to=["r"])
    file.region(["a", "b"], tag("globalConstraint", maxJobs=1), drop="false")
    agrees(file, {"zone_Queue Time": 0.5, "zone_Response Time": 1, "a_Utilization": 0.5})


def test_a_job_outside_a_full_station_keeps_its_place_in_the_region(agrees):
    file = File().source("in", exponential(1), to=["a"]).station("a", exponential(2), to=["b"]).sink()
    file.station("b", exponential(1), queue=file.queue(1, BAS), to=["out"])
    file.region(["a", "b"], tag("globalConstraint", maxJobs=3))

    def moves(state):
        a, b = state
        yield 1, (a + (a + b < 3), b)
        yield 2, (a - 1, b + 1) if a and b < 2 else state
        yield 1, (a, max(b - 1, 0))

    full, number = (mean_by_balance(moves, (0, 0), own) for own in (lambda state: sum(state) == 3, sum))
    agrees(file, {"zone_Drop Rate": full, "System Drop Rate": full, "zone_FCR Capacity": number})


def test_a_class_that_takes_no_time_still_waits_its_turn(agrees):
    services = {"a": exponential(3), "b": sub("ZeroServiceTimeStrategy")}
    file = File(**{c: {"customers": 1, "referenceSource": "z"} for c in "ab"})
    file.station("z", exponential(1), section="Delay", to=["q"]).station("q", services, to=["z"])
    # Class a is in service for 1/4 of the time, and b then waits with the chance 1 / (1 + 3).
    agrees(file, {"q_b_Number of Customers": 1 / 16, "q_a_Response Time": 1 / 3, "q_Throughput": 27 / 16})


def test_only_so_many_share_a_processor(agrees):
    file = single(section="PSServer", more=value("maxRunning", 1, "parameter"))
    agrees(file, {"q_Queue Time": 2 / 3, "q_Number of Customers": 2})


def test_jobs_that_do_not_fit_where_they_start_arrive_at_time_0(agrees):
    file = closed(3).station("b", exponential(1), to=["a"])
    file.station("a", exponential(1), queue=file.queue(1, "waiting queue"), to=["b"])
    agrees(file, {"System Throughput": 3 / 4, "System Response Time": 4})
