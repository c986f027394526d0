"""A source brings customers into the network."""

from collections.abc import Iterator

import numpy as np

from macom.modelworld import limits
from macom.modelworld.distributions import Arrivals, General, Poisson
from macom.modelworld.elements import Source
from macom.modelworld.expressions.evaluation import moderate
from macom.modelworld.expressions.syntax import Call, Expression, Number
from macom.modelworld.expressions.wording import Parameters, figure_text, value_text
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import Kind
from macom.modelworld.network.processes import ArrivalProcess, process_of, within
from macom.modelworld.network.resolved import ResolvedSource
from macom.modelworld.network.schedule import follows_the_schedule
from macom.modelworld.network.times import GeneralTime, adjective, time_of
from macom.modelworld.problems import FieldError

_ARRIVALS = {
    "poisson": "Poisson",
    "exponential": "Poisson",
    "erlang": "Erlang",
    "hyperexponential": "hyperexp.",
    "coxian": "Coxian",
    "phase_type": "phase-type",
    "fit": "renewal",
}


def _rate(arrivals: Arrivals, parameters: Parameters) -> float:
    if isinstance(arrivals, General):
        return 1 / time_of(arrivals, parameters).mean
    return process_of(arrivals, parameters).rate


def _scheduled_rate(fields: FieldReader, arrivals: Arrivals) -> tuple[ArrivalProcess, Expression] | None:
    """A Poisson rate that follows the schedule, as the process of its mean and a speed."""
    if not (fields.schedule and isinstance(arrivals, Poisson)):
        return None
    with within("rate"):
        if not follows_the_schedule(rate := fields.state_expression(arrivals.rate)):
            return None
        fields.in_every_interval(rate, lambda value: moderate(value, {}, or_zero=True))
    mean = fields.schedule.mean_of(rate)
    return ArrivalProcess(np.zeros((1, 1)), np.array([[mean]])), Call("/", (rate, Number(mean or 1.0)))


class SourceKind(Kind[Source]):
    sends = creates = True
    figures = ("offered", "call_congestion", "time_congestion")
    table = "sources"
    stand_ins = {"arrivals": {"type": "poisson", "rate": 1}}

    def new(self) -> Source:
        return Source(arrivals=Poisson(rate=0.8))

    def resolve(self, fields: FieldReader, source: Source) -> ResolvedSource | None:
        customer_class = fields.class_number(source.class_, "class") or 0
        speed = fields.factor(source.speed, "speed")
        batch = fields.counts(source.batch, "batch", 1, limits.MAX_BATCH)
        with fields.field("arrivals"):
            if isinstance(source.arrivals, General):
                gaps = fields.time(source.arrivals)
                assert isinstance(gaps, GeneralTime)
                process = ArrivalProcess(np.zeros((1, 1)), np.array([[1 / gaps.mean]]))
                return ResolvedSource(process, customer_class, speed, batch, gaps)
            if scheduled := _scheduled_rate(fields, source.arrivals):
                process, pace = scheduled
                speed = pace if speed == Number(1) else Call("*", (speed, pace))
                return ResolvedSource(process, customer_class, speed, batch)
            process = process_of(source.arrivals, fields.parameters)
            fields.pay_for(process.order)
            return ResolvedSource(process, customer_class, speed, batch)
        return None

    def summary(self, source: Source, parameters: Parameters) -> Iterator[str]:
        if isinstance(source.arrivals, General):
            yield f"{adjective(source.arrivals)} gaps"
        else:
            yield _ARRIVALS.get(source.arrivals.type, source.arrivals.type.upper())
        try:
            yield f"rate {figure_text(_rate(source.arrivals, parameters))}"
        except FieldError:
            if isinstance(source.arrivals, Poisson) and isinstance(source.arrivals.rate, str):
                yield f"rate: {source.arrivals.rate}"
        if source.speed != 1:
            speed = value_text(source.speed, parameters)
            yield f"× ({speed})" if " " in speed else f"× {speed}"
        if source.batch != 1:
            yield (
                "batches"
                if isinstance(source.batch, dict)
                else f"batches of {value_text(source.batch, parameters)}"
            )
        if source.class_ is not None:
            yield f"class {source.class_}"
