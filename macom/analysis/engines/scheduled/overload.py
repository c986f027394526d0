"""Overload over a schedule: by the traffic equations, and by a queue that grows from period to period."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from macom.analysis.engines.traffic import flows_of, offered_work, overloaded, refuse_overload
from macom.compiler.bounds.populations import Bounds, least_number, state_expressions
from macom.modelworld.expressions.syntax import Call, Expression, Number, names_in
from macom.modelworld.network.resolved import Network, ResolvedStation
from macom.modelworld.network.schedule import SCHEDULED, ResolvedSchedule, follows_the_schedule, put_in
from macom.runtime.errors import Overloaded

if TYPE_CHECKING:
    from macom.analysis.engines.scheduled.stages import Spread


def with_last_values(network: Network) -> Network:
    """The network once a schedule that does not repeat is over. It has no measures."""
    assert network.schedule is not None
    values = network.schedule.values_in(network.schedule.count)
    last = network.rewritten(lambda tree: put_in(tree, values))
    stations = {
        name: replace(own, servers=round(own.staff.value), staff=None)
        if isinstance(own.staff, Number) and own.staff.value > 0.5
        else own
        for name, own in last.stations.items()
    }
    return replace(last, stations=stations, schedule=None, measures={})


def _most_work(schedule: ResolvedSchedule, station: ResolvedStation, classes: list[int]) -> float:
    """What its servers can do in a unit of time, on the period's average; inf if that is not known."""
    staff: Expression = station.staff or Number(station.servers)
    both = Call("*", (staff, station.speed))
    if station.servers == math.inf or any(node.name != SCHEDULED for node in names_in(both)):
        return math.inf
    # Those who are sent home finish their services first.
    numbers = list(schedule.course_of(staff))
    leaving = sum(max(a - b, 0) for a, b in zip(numbers, numbers[1:] + numbers[:1], strict=True))
    if not leaving or station.discipline == "ps":
        return schedule.mean_of(both)
    longest = 0.0
    for c in classes:
        general, phases = station.demands[c].general, station.service(c)
        if (general and general.type != "deterministic") or phases.order > 1:
            return station.servers * schedule.mean_of(station.speed)
        longest = max(longest, phases.mean)
    return schedule.mean_of(both) + leaving * longest / schedule.period


def refuse_overload_in_the_end(bounds: Bounds) -> None:
    """Raise Overloaded if the traffic equations prove it, for a network with or without a schedule."""
    network, schedule = bounds.network, bounds.network.schedule
    if schedule is None or not schedule.repeat:
        refuse_overload(Bounds(with_last_values(network)) if schedule else bounds)
        return
    sources = {
        name: replace(own, speed=Number(schedule.mean_of(own.speed)))
        if follows_the_schedule(own.speed)
        else own
        for name, own in network.sources.items()
    }
    mean = Bounds(replace(network, sources=sources))
    flows = flows_of(mean)
    for name in sorted(mean.unbounded, key=lambda own: -len(network.reached_from([*mean.classes_at(own)]))):
        if work := offered_work(mean, flows, name, patient_only=True):
            most = _most_work(schedule, network.stations[name], network.visitors[name])
            if work >= (1 - 1e-12) * most:
                load = work / most if 0 < most < math.inf else math.inf
                raise overloaded(network, name, load, "over the period at least ")


def refuse_runaway(bounds: Bounds, before: "Spread", after: "Spread", between: Sequence["Spread"]) -> None:
    """Raise Overloaded if a queue has grown in a period, all through which its length made no difference."""
    network, slots = bounds.network, before.stage.program.layout.station_classes
    growth = {
        place: float(after.space.column(slots[place].number) @ after.weights)
        - float(before.space.column(slots[place].number) @ before.weights)
        for place in bounds.station_classes
    }
    for (name, c), more in growth.items():
        station, region = network.stations[name], frozenset([(name, c)])
        if (
            bounds.station_classes[name, c] < math.inf
            or station.demands[c].abandonment
            or more < 1e-7
            or min(growth.values()) < -1e-3 * more  # it may only be taking over what drains elsewhere
        ):
            continue
        trees = state_expressions(network)
        least = least_number(lambda n: all(map(bounds.crowded(region, n).ignores_region, trees)))  # noqa: B023
        served = 0 if station.line else station.servers * (station.bulk[1] if station.bulk else 1)
        short = math.inf if least is None else least + served + 1
        spent = sum(own.weights @ (own.space.column(slots[name, c].number) <= short) for own in between)
        if spent < 1e-9 * sum(own.total for own in between):
            raise Overloaded(
                f"{network.kinds[name].capitalize()} '{name}' is overloaded over the period, so its queue "
                f"grows without end: by about {more:.3g} customers in each. Add servers, lower the traffic, "
                "or give it a capacity."
            )
