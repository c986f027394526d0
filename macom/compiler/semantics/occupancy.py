"""What the counts of a state say of a station, and what they add to the time averages."""

import numpy as np

from macom.compiler.machine.record import Machine, extended, extension
from macom.compiler.machine.registers import add, value
from macom.compiler.machine.rows import (
    BUSY,
    CLOSED,
    NONE,
    PRESENT,
    QUEUE_LENGTH,
    STAFFED,
    ClassRow,
    PoolRow,
    StationRow,
)
from macom.runtime.subroutines import inlined

Counters = np.ndarray | list[float]


@inlined
def waiting(m: Machine, station_class: ClassRow) -> int:
    if station_class.waiting != NONE:
        return value(m, station_class.waiting)
    return max(value(m, station_class.number) - m.stations[station_class.station].service_places, 0)


@extension
def interrupted(m: Machine, station_class: ClassRow) -> int:
    """Those among the waiting whose service has begun. Their wait has ended, and so has their patience."""
    return 0 if station_class.interrupted == NONE else value(m, station_class.interrupted)


@inlined
def waiting_at(m: Machine, station: StationRow) -> int:
    total = 0
    for k in range(station.first_class, station.end_class):
        total += waiting(m, m.station_classes[k])
    return total


@inlined
def _fixed_servers(_m: Machine, station: StationRow) -> float:
    return station.servers


@inlined
def _present_servers(m: Machine, station: StationRow) -> float:
    return station.servers if station.staff == NONE else float(value(m, station.staff))


servers_at = extended(_fixed_servers, _present_servers)


@inlined
def share_of_a_server(m: Machine, station: StationRow) -> float:
    """What each service under way gets."""
    present, servers = value(m, station.population), servers_at(m, station)
    return servers / present if station.processor_sharing and present > servers else 1.0


@inlined
def _share_in_a_group(m: Machine, station: StationRow) -> float:
    if not station.bulk or station.busy == NONE or value(m, station.busy) == 0:
        return share_of_a_server(m, station)
    return value(m, station.busy) / (value(m, station.population) - waiting_at(m, station))


_share_of_a_customer = extended(share_of_a_server, _share_in_a_group)


@extension
def _observe_staff(m: Machine, station: StationRow, weight: float, counters: Counters) -> None:
    """Those who have been sent home count until they have finished."""
    if station.staff != NONE:
        busy = 0 if station.busy == NONE else value(m, station.busy)
        counters[station.counter + STAFFED] += weight * max(value(m, station.staff), busy)


@inlined
def admits(m: Machine, station_class: ClassRow) -> bool:
    """Whether the station has room for one more of this class, and the pools have the units."""
    station = m.stations[station_class.station]
    if value(m, station.population) >= station.capacity:
        return False
    for at in range(station_class.first_holding, station_class.end_holding):
        holding = m.holdings[at]
        if value(m, holding.slot) + holding.units > holding.size:
            return False
    return True


@inlined
def count(m: Machine, station_class: ClassRow, by: int) -> None:
    """Count a customer in or out of the station and its pools: all that conditions can see."""
    population = m.stations[station_class.station].population
    add(m, population, by)
    if station_class.number != population:
        add(m, station_class.number, by)
    if not m.alone:
        for at in range(station_class.first_holding, station_class.end_holding):
            add(m, m.holdings[at].slot, by * m.holdings[at].units)


@inlined
def _spend_time(m: Machine, slot: int, weight: float, counters: Counters) -> None:
    own = m.slots[slot]
    counters[own.time_counters + min(own.value, own.top)] += weight


@extension
def _is_line(_m: Machine, station: StationRow) -> bool:
    """Whether it would refuse depends on others too, and is left to `observe_lines`."""
    return station.is_line != 0


@inlined
def observe_station(m: Machine, station: StationRow, weight: float, counters: Counters) -> None:
    share, closed = _share_of_a_customer(m, station), True
    _observe_staff(m, station, weight, counters)
    _spend_time(m, station.population, weight, counters)
    for k in range(station.first_class, station.end_class):
        own = m.station_classes[k]
        if own.number != station.population:
            _spend_time(m, own.number, weight, counters)
        queued = waiting(m, own)
        counters[own.counters + QUEUE_LENGTH] += weight * (queued - interrupted(m, own))
        counters[own.counters + BUSY] += weight * share * (value(m, own.number) - queued)
        counters[own.counters + PRESENT] += weight * value(m, own.number)
        if _is_line(m, station) or admits(m, own):
            closed = False
        else:
            counters[own.counters + CLOSED] += weight
    if closed and (station.first_class < station.end_class or station.capacity == 0):
        counters[station.counter] += weight


@inlined
def observe_pool(m: Machine, pool: PoolRow, weight: float, counters: Counters) -> None:
    _spend_time(m, pool.slot, weight, counters)
    if value(m, pool.slot) == pool.size:
        counters[pool.counter] += weight
