"""How many states a network has at most, without building it.

Stations are added one by one to a set of partial states, each known by what it leaves of the quotas. Small
sets are carried whole, which gives the exact number of combinations; large ones are sampled.
"""

import math
from collections.abc import Mapping

import numpy as np

from macom.compiler.bounds.populations import Bounds, Quota
from macom.compiler.bounds.queues import keeps_order, queues_of, service_places_of

_SAMPLES = 4096
_SMALL_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(16)])


def _log_factorial(n: np.ndarray) -> np.ndarray:
    x = np.maximum(n, 1.0)
    stirling = x * np.log(x) - x + 0.5 * np.log(2 * np.pi * x) + 1 / (12 * x)
    return np.where(n < 16, _SMALL_FACTORIALS[np.clip(n, 0, 15)], stirling)


def _log_multisets(customers: np.ndarray, phases: int) -> np.ndarray:
    return _log_factorial(customers + phases - 1) - _log_factorial(customers) - math.lgamma(phases)


class _Partial:
    """Partial states: a column for each running total, and the logarithm of how many each row stands for."""

    def __init__(self) -> None:
        self.columns: dict[object, np.ndarray] = {}
        self.log_count = np.zeros(1)
        self.random = np.random.default_rng(0)

    def column(self, key: object) -> np.ndarray:
        return self.columns.get(key, np.zeros(len(self.log_count), np.int64))

    def take(self, rows: np.ndarray) -> None:
        self.columns = {key: column[rows] for key, column in self.columns.items()}
        self.log_count = self.log_count[rows]

    def branch(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Split each row over the numbers from low to high, or over an even sample of them."""
        width = np.maximum(high - low + 1, 0)
        draws = width if width.sum() <= 4 * _SAMPLES else np.minimum(width, max(_SAMPLES // len(width), 2))
        rows = np.repeat(np.arange(len(width)), draws)
        stratum = np.arange(len(rows)) - np.repeat(np.cumsum(draws) - draws, draws)
        step = width[rows] / draws[rows]
        self.take(rows)
        self.log_count = self.log_count + np.log(step)
        return low[rows] + ((stratum + 0.999 * self.random.random(len(rows))) * step).astype(np.int64)

    def thin(self, merge: bool) -> None:
        if not len(self.log_count):
            return
        top = self.log_count.max()
        counts = np.exp(self.log_count - top)
        rows = np.arange(len(counts))
        if merge:
            digest = np.zeros(len(counts), np.int64)
            for column in self.columns.values():
                digest = digest * 1_000_000_007 + column
            _, rows, same = np.unique(digest, return_index=True, return_inverse=True)
            counts = np.bincount(same, counts)
        if len(rows) > _SAMPLES:
            share = counts.sum() / _SAMPLES
            drawn = np.searchsorted(np.cumsum(counts), (np.arange(_SAMPLES) + 0.5) * share)
            drawn, times = np.unique(drawn, return_counts=True)
            rows, counts = rows[drawn], times * share
        self.take(rows)
        self.log_count = top + np.log(np.maximum(counts, 1e-300))

    def log_total(self) -> float:
        return float(np.logaddexp.reduce(self.log_count)) if len(self.log_count) else 0.0


def _add_customers(
    partial: _Partial,
    bounds: Bounds,
    quotas: list[Quota],
    station_class: tuple[str, int],
    room: np.ndarray,
    last: bool,
) -> np.ndarray:
    """Branch over how many of a station class wait, or are served, and charge them to the quotas."""
    low, high = np.zeros_like(room), room
    own = [(at, quota) for at, quota in enumerate(quotas) if station_class in quota.units]
    for at, quota in own:
        left = (quota.limit - partial.column(at)) // quota.units[station_class]
        high = np.minimum(high, left)
        if last and quota.always_met and _is_last(bounds, quota, station_class):
            low = np.maximum(low, left)
    customers = partial.branch(low, high)
    for at, quota in own:
        partial.columns[at] = partial.column(at) + customers * quota.units[station_class]
    return customers


def _is_last(bounds: Bounds, quota: Quota, station_class: tuple[str, int]) -> bool:
    return station_class == next(k for k in reversed(bounds.station_classes) if k in quota.units)


def _add_station(partial: _Partial, bounds: Bounds, quotas: list[Quota], name: str, most: int) -> None:
    network = bounds.network
    service_places = int(min(service_places_of(network, name), most))
    held = bounds.refusals.blocking(name) == "hold"
    for c in network.visitors[name]:
        room = service_places - partial.column("all")
        served = _add_customers(partial, bounds, quotas, (name, c), room, last=service_places == most)
        partial.log_count += _log_multisets(served, network.stations[name].service(c).order + held)
        partial.columns["all"] = partial.column("all") + served
        partial.thin(merge=True)
    queue_of = {c: (name, at) for at, queue in enumerate(queues_of(network, name)) for c in queue}
    for c in network.visitors[name] if most > service_places else ():
        room = np.where(partial.column("all") < service_places, 0, most - partial.column("all"))
        waiting = _add_customers(partial, bounds, quotas, (name, c), room, last=True)
        before = partial.column(queue_of[c])
        if keeps_order(network, name) and before.any():
            partial.log_count += _log_factorial(before + waiting) - _log_factorial(before)
            partial.log_count -= _log_factorial(waiting)
        partial.columns[queue_of[c]] = before + waiting
        partial.columns["all"] = partial.column("all") + waiting
        partial.thin(merge=True)
    for key in ("all", *queue_of.values()):
        partial.columns.pop(key, None)


def _log_alone(bounds: Bounds, name: str, most: int) -> float:
    """A station of one class that shares no quota, in closed form."""
    network = bounds.network
    service_places = int(min(service_places_of(network, name), most))
    phases = network.stations[name].service(network.visitors[name][0]).order
    phases += bounds.refusals.blocking(name) == "hold"
    log_busy = math.lgamma(service_places + phases) - math.lgamma(service_places + 1) - math.lgamma(phases)
    return log_busy + math.log((service_places + phases) / phases + most - service_places)


def _log_irregular(bounds: Bounds, name: str, most: int) -> float:
    """Roughly, the further factor for a station whose population does not tell who is being served."""
    network, station = bounds.network, bounds.network.stations[name]
    if not station.is_irregular:
        return 0.0
    servers, queues = int(min(station.servers, most)), queues_of(network, name)
    stages = [sum(station.service(c).order for c in queue) / len(queue) for queue in queues]
    factor = math.log(1 + servers / 2) if station.staff else 0.0
    if station.bulk:
        size, classes = int(min(station.bulk[1], most)), len(network.visitors[name])
        sizes, groups = max(size - station.bulk[0], 0) + 1, min(servers, most // station.bulk[0])
        factor += (
            float(_log_multisets(np.array(groups), sizes)) + math.log(classes) * min(size * groups, most) / 2
        )
        # Phases have been counted for each customer in service, but are the groups'.
        order, served = math.ceil(max(stages)), min(size * servers, most)
        factor += float(_log_multisets(np.array(groups), order) - _log_multisets(np.array(served), order))
    elif station.discipline == "lcfs_preemptive":
        factor += most * math.log(stages[0])
    elif station.interrupts:
        factor += sum(math.log(1 + servers / 2) + servers * math.log(own) for own in stages[1:])
    return factor


def log_factors(bounds: Bounds, limits: Mapping[str, int]) -> dict[str, float]:
    """For each element, the logarithm of the factor by which it multiplies the number of states.

    Stations that share a quota have no factors of their own; their joint one is spread by their sizes.
    """
    network = bounds.network
    factors = {name: math.log(source.process.order) for name, source in network.sources.items()}
    for name, rule in network.rules.items():
        if rule == "round_robin" and network.visitors[name]:
            factors[name] = math.log(len(network.outgoing[name]))
    for name, mode in network.modes.items():
        phases = [1] * len(mode.states)
        for change in mode.changes:
            phases[change.origin] *= getattr(change.after, "order", 1)
        factors[name] = math.log(sum(phases))
    quotas = [quota for quota in bounds.quotas if len(quota.units) > 1 or quota.always_met]
    members = [{station for station, _ in quota.units} for quota in quotas]
    partial, sizes = _Partial(), {}
    for name in network.stations:
        if not network.visitors[name]:
            continue
        most = limits.get(name) or int(bounds.stations[name])
        if len(network.visitors[name]) == 1 and not any(name in stations for stations in members):
            factors[name] = _log_alone(bounds, name, most)
            continue
        _add_station(partial, bounds, quotas, name, most)
        sizes[name] = _log_alone(bounds, name, most) * len(network.visitors[name]) + 1e-9
        for at, stations in enumerate(members):
            stations.discard(name)
            if not stations:
                partial.columns.pop(at, None)
        partial.thin(merge=True)
        if not partial.columns:
            joint, size = partial.log_total(), sum(sizes.values())
            factors |= {station: joint * own / size for station, own in sizes.items()}
            partial, sizes = _Partial(), {}
    for name in factors.keys() & network.stations.keys():
        factors[name] += _log_irregular(bounds, name, limits.get(name) or int(bounds.stations[name]))
    return factors
