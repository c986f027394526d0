"""A line is a waiting room with no servers of its own."""

from collections.abc import Iterator

from macom.modelworld.elements import Element, Line
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.expressions.wording import Parameters, counted, value_text
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.conex import RULES, comparing_fault
from macom.modelworld.network.kinds.kind import Kind, about
from macom.modelworld.network.kinds.waiting import (
    DISCIPLINES,
    initial_of,
    patience_and_start,
    start_problems,
    with_patience,
)
from macom.modelworld.network.resolved import Demand, Network, ResolvedStation, Sending
from macom.modelworld.network.times import exponential
from macom.modelworld.problems import Problem


class LineKind(Kind[Line]):
    sends = receives = readable = by_class = has_waits = True
    figures = (
        "mean_number",
        "mean_waiting",
        "throughput",
        "time_congestion",
        "call_congestion",
        "p_wait",
        "p_abandon",
        "mean_wait",
        "mean_sojourn",
        "mean_return",
    )
    table = "stations"
    half_size = (34, 20)

    def new(self) -> Line:
        return Line(capacity=10)

    def resolve(self, fields: FieldReader, line: Line) -> ResolvedStation:
        # No server ever uses the service time.
        usual = with_patience(fields, line, Demand(exponential(1.0), 0.0, {}), "")
        demands, rank = [usual] * len(fields.classes), 0.0
        for name, own in line.classes.items():
            demand = with_patience(fields, own, usual, f"classes.{name}.")
            if (number := fields.class_number(name, "classes")) is not None:
                demands[number] = demand
        with fields.field("rank"):
            rank = evaluate(line.rank, fields.parameters)
        # In random order nobody is first, so nobody holds up the others.
        sending = Sending(line.rule, line.overtaking or line.discipline == "random", rank)
        capacity, initial = fields.count_or_infinity(line.capacity, "capacity", 0), initial_of(fields, line)
        return ResolvedStation(
            0, capacity, line.discipline, Number(0.0), "lose", initial, tuple(demands), line=sending
        )

    def summary(self, line: Line, parameters: Parameters) -> Iterator[str]:
        endless = value_text(line.capacity, parameters) == "∞"
        yield "unlimited queue" if endless else counted(line.capacity, parameters, "waiting place")
        if line.discipline in DISCIPLINES:
            yield DISCIPLINES[line.discipline]
        if line.overtaking:
            yield "overtaking"
        if line.rule != "overflow":
            yield f"rule: {RULES[line.rule]}"
        if line.rank != 0:
            yield f"rank {value_text(line.rank, parameters)}"
        yield from patience_and_start(line, parameters)

    def target_fault(self, line: Line, target: Element) -> str:
        return comparing_fault(line, target)

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        for name in names:
            yield from start_problems(model, name, network.stations[name])
            for fork in _uncertain_forks(network, name):
                message = (
                    f"It cannot tell whether fork '{fork}' would take a customer, as the number of tasks is "
                    "left to chance and they may not fit. Give the tasks unlimited room, or fix their number."
                )
                yield about(model, name, message)


def _passed(network: Network, sender: str) -> set[str]:
    """The conexes and forks that one routing from here may pass, and the elements in which it may end."""
    seen, pending = set(), [sender]
    while pending:
        for link in network.outgoing[pending.pop()]:
            if link.target not in seen and (link.target in network.conexes or link.target in network.forks):
                pending.append(link.target)
            seen.add(link.target)
    return seen


def _uncertain_forks(network: Network, line: str) -> Iterator[str]:
    for fork in sorted(_passed(network, line) & network.forks.keys()):
        stations = [network.stations[name] for name in _passed(network, fork) if name in network.stations]
        limited = any(own.capacity < float("inf") or any(d.holds for d in own.demands) for own in stations)
        counts = [network.tasks_on(link) for link in network.outgoing[fork]]
        branches = network.forks[fork].branches
        may_be_none = sum(0 in own for own in counts) >= min([len(counts), *(branches or ())])
        if (branches or any(len(own) > 1 for own in counts)) and (limited or may_be_none):
            yield fork
