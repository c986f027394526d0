"""What stations and lines have in common: patience, initial customers and a discipline."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from macom.modelworld.base import Part
from macom.modelworld.elements import ClassPatience, ClassService, Line, Station
from macom.modelworld.expressions.evaluation import evaluate, moderate
from macom.modelworld.expressions.wording import Parameters, figure_text, number_in, value_text
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import about
from macom.modelworld.network.resolved import Demand, ResolvedStation
from macom.modelworld.network.times import GeneralTime, adjective, time_of
from macom.modelworld.problems import FieldError, Problem

DISCIPLINES = {
    "random": "random order",
    "priority": "priority",
    "ps": "processor sharing",
    "lcfs": "last come first",
    "lcfs_preemptive": "last come interrupts",
    "preemptive": "preemptive priority",
}


def with_patience(
    fields: FieldReader, written: Station | Line | ClassService | ClassPatience, demand: Demand, prefix: str
) -> Demand:
    if written.patience is None:
        return demand
    with fields.field(prefix + "patience"):
        if isinstance(written.patience, Part):
            time = fields.time(written.patience)
            memoryless = not isinstance(time, GeneralTime) and time.order == 1
            return replace(demand, abandonment=1 / time.mean, patience=None if memoryless else time)
        endless = evaluate(written.patience, fields.parameters) == math.inf
        rate = 0.0 if endless else 1 / moderate(written.patience, fields.parameters)
        return replace(demand, abandonment=rate, patience=None)
    return demand


def initial_of(fields: FieldReader, written: Station | Line) -> tuple[int, ...]:
    initial = [0] * len(fields.classes)
    start = written.initial if isinstance(written.initial, dict) else {fields.classes[0]: written.initial}
    for name, customers in start.items():
        initial[fields.class_number(name, "initial") or 0] = fields.count(customers, "initial")
    return tuple(initial)


def patience_and_start(written: Station | Line, parameters: Parameters) -> Iterator[str]:
    """For a summary."""
    if isinstance(written.patience, Part):
        words = f"{adjective(written.patience)} patience"
        with suppress(FieldError):
            words += f" {figure_text(time_of(written.patience, parameters).mean)}"
        yield words
    elif written.patience is not None:
        yield f"patience {value_text(written.patience, parameters)}"
    starts = written.initial.values() if isinstance(written.initial, dict) else [written.initial]
    if initial := sum(number_in(start, parameters) or 0 for start in starts):
        yield f"{figure_text(initial)} at start"


def start_problems(model: Model, name: str, room: ResolvedStation) -> Iterator[Problem]:
    if sum(room.initial) > room.capacity:
        message = f"{sum(room.initial)} customers do not fit into a capacity of {room.capacity:g}."
        yield about(model, name, f"{message} Start with fewer, or raise the capacity.", "initial")
