"""A station has servers and waiting places."""

import math
from collections.abc import Iterator
from dataclasses import replace

from macom.modelworld.base import Value
from macom.modelworld.distributions import Distribution, Exponential
from macom.modelworld.elements import ClassService, Station
from macom.modelworld.expressions.evaluation import count
from macom.modelworld.expressions.syntax import Call, Expression, Number
from macom.modelworld.expressions.wording import Parameters, counted, figure_text, number_in, value_text
from macom.modelworld.model import Model
from macom.modelworld.network.fields import FieldReader
from macom.modelworld.network.kinds.kind import Kind, about
from macom.modelworld.network.kinds.waiting import (
    DISCIPLINES,
    initial_of,
    patience_and_start,
    start_problems,
    with_patience,
)
from macom.modelworld.network.resolved import Demand, Network, ResolvedStation
from macom.modelworld.network.times import GeneralTime, adjective, exponential, time_of
from macom.modelworld.problems import FieldError, Problem, suggestion


class StationKind(Kind[Station]):
    sends = receives = readable = by_class = has_waits = True
    figures = (
        "mean_number",
        "mean_waiting",
        "busy_servers",
        "utilisation",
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
    half_size = (48, 26)

    def new(self) -> Station:
        return Station(service=Exponential(mean=1), capacity=10)

    def resolve(self, fields: FieldReader, station: Station) -> ResolvedStation:
        usual = _demand(fields, station, Demand(None, 0.0, {}))
        demands = [usual] * len(fields.classes)
        for name, own in station.classes.items():
            demand = _demand(fields, own, usual, f"classes.{name}.")
            if (number := fields.class_number(name, "classes")) is not None:
                demands[number] = demand
        initial = initial_of(fields, station)
        capacity = fields.count_or_infinity(station.capacity, "capacity", 0)
        staff, servers = _staff(fields, station), math.inf
        if staff is None:
            # A group of no trunks is a fair end of a sweep; without servers nobody could leave any other.
            servers = fields.count_or_infinity(station.servers, "servers", 1 if capacity else 0)
        speed, bulk = fields.factor(station.speed, "speed"), _bulk(fields, station)
        resolved = ResolvedStation(
            servers,
            capacity,
            station.discipline,
            speed,
            station.blocking,
            initial,
            tuple(demands),
            staff,
            bulk,
        )
        if station.blocked_servers is not None:
            resolved = _with_blocked_servers(fields, station.blocked_servers, resolved)
        if resolved.has_waiting and resolved.starts_at_once:
            return replace(
                resolved, demands=tuple(replace(own, abandonment=0.0, patience=None) for own in demands)
            )
        return resolved

    def summary(self, station: Station, parameters: Parameters) -> Iterator[str]:
        servers, places = servers_and_places(station, parameters)
        yield f"servers: {station.servers}" if servers is None else counted(servers, {}, "server")
        yield from _service_text(station, parameters)
        if places is None or servers == math.inf or station.discipline == "ps" or station.bulk:
            if (capacity := value_text(station.capacity, parameters)) != "∞":
                yield f"room for {capacity}"
        elif places == math.inf:
            yield "unlimited queue"
        else:
            yield counted(places, {}, "waiting place") if places else "no waiting"
        if station.discipline in DISCIPLINES:
            yield DISCIPLINES[station.discipline]
        if station.bulk:
            least, most = (value_text(own, parameters) for own in (station.bulk.least, station.bulk.most))
            yield f"{least} at a time" if least == most else f"{least} to {most} at a time"
        if station.speed != 1:
            yield f"speed {value_text(station.speed, parameters)}"
        yield from patience_and_start(station, parameters)
        if station.blocking != "lose":
            yield f"{station.blocking} if refused"
        if station.blocked_servers is not None:
            yield "can be blocked"

    def traffic_problems(self, model: Model, network: Network, names: list[str]) -> Iterator[Problem]:
        for name in names:
            written = model.elements[name]
            assert isinstance(written, Station)
            yield from _problems(model, network, name, written)


def _services(station: Station) -> list[Distribution]:
    written = (station.service, *(own.service for own in station.classes.values()))
    return [time for time in written if time is not None]


def mean_services(station: Station, parameters: Parameters) -> list[float]:
    """The usual one and those of the classes, in ascending order. Empty if any is at fault."""
    try:
        return sorted({time_of(time, parameters).mean for time in _services(station)})
    except FieldError:
        return []


def _service_text(station: Station, parameters: Parameters) -> Iterator[str]:
    """Such as "service 3", "Erlang service 1 or 2.5" or "service 1 to 9"."""
    shapes = dict.fromkeys(adjective(time) for time in _services(station))
    means = list(dict.fromkeys(map(figure_text, mean_services(station, parameters))))
    shape = "" if list(shapes) == ["exponential"] else next(iter(shapes)) if len(shapes) == 1 else "mixed"
    if shapes and (shape or means):
        times = " or ".join(means) if len(means) < 3 else f"{means[0]} to {means[-1]}"
        yield f"{shape} service {times}".strip()


def servers_and_places(station: Station, parameters: Parameters) -> tuple[float | None, float | None]:
    """How many are served at once, and how many more can wait. None is unknown."""
    servers, capacity = number_in(station.servers, parameters), number_in(station.capacity, parameters)
    if servers is None or capacity is None:
        return servers, None
    return servers, 0 if servers >= capacity else capacity - servers


def _staff(fields: FieldReader, station: Station) -> Expression | None:
    """The number of servers, if it reads the state. One that is at fault reads it, and so is told of once."""
    with fields.field("servers"):
        tree = fields.state_expression(station.servers)
        fields.in_every_interval(tree, lambda value: count(value, {}))
        return None if isinstance(tree, Number) else tree
    return Number(1.0)


def _with_blocked_servers(fields: FieldReader, blocked: Value, station: ResolvedStation) -> ResolvedStation:
    tree = fields.factor(blocked, "blocked_servers")
    with fields.field("blocked_servers"):
        if station.staff is not None or station.servers == math.inf:
            raise FieldError(
                "Only a fixed, finite number of servers can be blocked. Enter one, or clear this."
            )
        if tree != Number(0):
            free = Call("max", (Call("-", (Number(station.servers), tree)), Number(0)))
            return replace(station, staff=free, blockable=True)
    return station


def _bulk(fields: FieldReader, station: Station) -> tuple[int, float] | None:
    if station.bulk is None:
        return None
    least = fields.count(station.bulk.least, "bulk.least", 1)
    most = fields.count_or_infinity(station.bulk.most, "bulk.most", least)
    return None if most == 1 else (least, most)


def _bulk_problems(model: Model, name: str, station: ResolvedStation) -> Iterator[Problem]:
    if station.bulk is None:
        return
    if station.discipline in ("ps", "preemptive", "lcfs_preemptive"):
        message = (
            f"Under '{station.discipline}' an arrival need not wait, so no group can form for bulk service. "
            "Choose another discipline, or serve one at a time."
        )
        yield about(model, name, message, "bulk")
    if station.blocking == "stall":
        message = (
            "A bulk service cannot go on for some of a group after others have left. Choose 'hold' or "
            "'repeat'."
        )
        yield about(model, name, message, "blocking")
    if station.bulk[0] > station.capacity:
        message = (
            f"No service ever starts, as {station.bulk[0]} customers do not fit into a capacity of "
            f"{station.capacity:g}. Lower it, or raise the capacity."
        )
        yield about(model, name, message, "bulk.least")


def _demand(fields: FieldReader, written: Station | ClassService, usual: Demand, prefix: str = "") -> Demand:
    demand = usual
    if written.service is not None:
        with fields.field(prefix + "service"):
            time = fields.time(written.service)
            if isinstance(time, GeneralTime):
                demand = replace(demand, service=exponential(time.mean), general=time)
            else:
                demand = replace(demand, service=time, general=None)
    demand = with_patience(fields, written, demand, prefix)
    if written.holds is not None:
        holds = {}
        for pool, units in written.holds.items():
            with fields.field(prefix + "holds"):
                if fields.kinds.get(pool) != "pool":
                    pools = [name for name, kind in fields.kinds.items() if kind == "pool"]
                    raise FieldError(f"There is no pool '{pool}'.{suggestion(pool, pools) or ' Add it.'}")
                if number := count(units, fields.parameters):
                    holds[pool] = number
        demand = replace(demand, holds=holds)
    return demand


def _problems(model: Model, network: Network, name: str, written: Station) -> Iterator[Problem]:
    station, visitors = network.stations[name], network.visitors[name]
    own = {network.classes.index(c) for c, part in written.classes.items() if part.service is not None}
    if written.service is None and (not own or not own.issuperset(visitors)):
        whose = f" for class '{network.classes[min(set(visitors) - own)]}'" if own else ""
        yield about(model, name, f"It has no service time{whose}. Give it a distribution.", "service")
    if station.blocking == "stall" and any(station.demands[c].general for c in visitors):
        message = "Only a time with phases can go on after it has ended. Choose 'hold' or 'repeat'."
        yield about(model, name, message, "blocking")
    yield from start_problems(model, name, station)
    yield from _bulk_problems(model, name, station)
    if station.capacity < station.servers < math.inf and station.staff is None:
        message = (
            f"The capacity of {station.capacity:g} counts those in service too, so some of the "
            f"{station.servers:g} servers are never used. Raise it if that is not meant."
        )
        yield about(model, name, message, "capacity", "warning")
    impatient = any(
        own not in (None, "inf")
        for own in (written.patience, *(c.patience for c in written.classes.values()))
    )
    if station.starts_at_once and (
        impatient if station.has_waiting else any(own.abandonment for own in station.demands)
    ):
        message = "Nobody waits here, so patience has no effect. Remove it, or add waiting places."
        yield about(model, name, message, "patience", "warning")
    holdings = {id(station.demands[c].holds): station.demands[c].holds for c in visitors}.values()
    for pool, units in dict.fromkeys(pair for holds in holdings for pair in holds.items()):
        if units > network.pools[pool]:
            message = (
                f"It needs {units} units of '{pool}', which has {network.pools[pool]}, so all are refused."
            )
            yield about(model, name, message, "holds", "warning")
