"""The traffic equations: mean flows that follow from the routing alone, and the loads that they bring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from macom.compiler.bounds.intervals import StationClass
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import rule_of
from macom.measures.results import Array
from macom.modelworld.expressions.ranges import Interval
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.features import CORE, EXTENSIONS, NO_CHAIN, SCHEDULE, Support
from macom.modelworld.network.resolved import Network, ResolvedLink
from macom.runtime.errors import Overloaded

_SUPPORT = Support(CORE | EXTENSIONS | NO_CHAIN | {SCHEDULE})
_FULL = 1 - 1e-12  # a load above this is 1 but for rounding


def _constant_or_any(tree: Expression) -> Interval:
    return (tree.value, tree.value) if isinstance(tree, Number) else (0.0, math.inf)


@dataclass(frozen=True)
class Flows:
    """Customers per time unit through each element, by class, and the shares in which they go on.

    Where the way on depends on the state it is left out, so unless `exact` these are lower limits.
    """

    through: dict[StationClass, float]
    shares: dict[StationClass, list[tuple[ResolvedLink, float]]]
    exact: bool


def _shares(bounds: Bounds, name: str, c: int) -> list[tuple[ResolvedLink, float]] | None:
    """The shares of the links among customers who leave here, if the state does not affect them."""
    network, refusals = bounds.network, bounds.refusals
    if not _SUPPORT.covers(network.features) or network.kinds[name] in ("line", "fork", "join"):
        return None
    if station := network.stations.get(name):
        impatient = station.has_waiting and station.demands[c].abandonment
        if impatient or not refusals.always_takes(name) or refusals.blocking(name) != "lose":
            return None
    rule, weighted = rule_of(network, name), []
    for link in network.outgoing[name]:
        if not link.carries(c):
            if rule == "round_robin":
                return None
            continue
        when, weight = (
            _constant_or_any(link.when),
            _constant_or_any(link.weight) if rule == "random" else (1.0, 1.0),
        )
        if rule == "shortest" or when[0] != when[1] or weight[0] != weight[1]:
            return None
        if when[0] and weight[0] > 0:
            weighted.append((link, weight[0]))
            if rule == "overflow":
                return weighted if refusals.always_takes(link.target) else None
    total = sum(weight for _, weight in weighted)
    return [(link, weight / total) for link, weight in weighted] or None


def through_places(moves: Array, leaving: Array, entering: Array) -> Array:
    """By eliminating one place after another, which needs no subtraction. The arrays are spoilt."""
    onward = np.zeros(len(moves))
    for k in reversed(range(len(moves))):
        onward[k] = leaving[k] + moves[k, :k].sum()
        feeders = np.flatnonzero(moves[:k, k])
        next_place, out = (
            (moves[k, :k] / onward[k], leaving[k] / onward[k]) if onward[k] else (0 * moves[k, :k], 1)
        )
        moves[feeders, :k] += np.outer(moves[feeders, k], next_place)
        leaving[feeders] += moves[feeders, k] * out
        entering[:k] += entering[k] * next_place
    through = np.zeros(len(moves))
    for k in range(len(moves)):
        feeders = np.flatnonzero(moves[:k, k])
        inflow = entering[k] + through[feeders] @ moves[feeders, k]
        through[k] = inflow / onward[k] if onward[k] else math.inf if inflow else 0.0
    return through


def flows_of(bounds: Bounds, passed_on: Mapping[str, float] | None = None) -> Flows:
    """`passed_on` has the stations that pass on only a share of their customers."""
    network = bounds.network
    places = [(name, c) for name in network.kinds for c in network.visitors[name]]
    number = {place: at for at, place in enumerate(places)}
    moves, leaving, entering = np.zeros((len(places),) * 2), np.ones(len(places)), np.zeros(len(places))
    shares, exact = {}, True
    for at, (name, c) in enumerate(places):
        if source := network.sources.get(name):
            low, high = _constant_or_any(source.speed)
            entering[at], exact = max(low, 0) * source.process.rate * source.mean_batch, exact and low == high
        if network.outgoing[name]:
            own = _shares(bounds, name, c)
            passed = 0.0 if own is None else (passed_on or {}).get(name, 1.0)
            shares[name, c], exact, leaving[at] = own or [], exact and own is not None, 1 - passed
            for link, share in own or []:
                moves[at, number[link.target, link.delivers(c)]] += share * passed
    return Flows(
        dict(zip(places, through_places(moves, leaving, entering).tolist(), strict=True)), shares, exact
    )


def offered_work(bounds: Bounds, flows: Flows, name: str, patient_only: bool = False) -> float:
    """The erlangs that reach a station, at speed 1 and in the largest groups."""
    station = bounds.network.stations[name]
    if station.line or (station.bulk and station.bulk[1] == math.inf):
        return 0.0
    # A group takes the time of its first, who may always be of the quickest class.
    times = {c: station.service(c).mean for c in bounds.network.visitors[name]}
    return sum(
        flows.through[name, c] * (min(times.values()) / station.bulk[1] if station.bulk else times[c])
        for c in bounds.network.visitors[name]
        if not (patient_only and station.has_waiting and station.demands[c].abandonment)
    )


def overloaded(
    network: Network, station: str, load: float | None, qualifier: str = "", beside: Sequence[str] = ()
) -> Overloaded:
    """With no load, it is overloaded together with the stations `beside` it."""
    cure = f"Add servers{' behind it' * bool(network.stations[station].line)}, lower the traffic"
    if load is None:
        others = " and ".join(f"'{name}'" for name in beside)
        cause = f"together with {others}, it gets as much as it can pass on or more. {cure}"
    elif load == math.inf:
        cause = "customers keep coming and cannot leave. Give them a way out"
    else:
        cause = f"its load is {qualifier}{load:.6g}, and must be below 1. {cure}"
    return Overloaded(
        f"{network.kinds[station].capitalize()} '{station}' is overloaded, so its queue grows without end: "
        f"{cause}, or give it a capacity."
    )


def _upstream_first(bounds: Bounds) -> list[str]:
    """An overloaded station passes on less than the equations say, so those before others count first."""
    reached = bounds.network.reached_from
    return sorted(bounds.unbounded, key=lambda name: -len(reached(sorted(bounds.classes_at(name)))))


def backlog_rates(bounds: Bounds) -> dict[str, float]:
    """About how many customers per time unit pile up at the stations that the equations show overloaded."""
    passed_on, rates = dict[str, float](), {}
    for name in _upstream_first(bounds):
        flows, station = flows_of(bounds, passed_on), bounds.network.stations[name]
        work, fastest = (
            offered_work(bounds, flows, name, patient_only=True),
            _constant_or_any(station.speed)[1],
        )
        if (most := station.servers * fastest if fastest else 0.0) < work < math.inf:
            passed_on[name] = most / work
            slowest = max(station.service(c).mean for c in bounds.network.visitors[name])
            rates[name] = (work - most) / slowest
    return rates


def refuse_overload(bounds: Bounds) -> None:
    """Raise Overloaded if the traffic equations prove it."""
    network, flows = bounds.network, flows_of(bounds)
    for name in _upstream_first(bounds):
        station, work = network.stations[name], offered_work(bounds, flows, name, patient_only=True)
        slowest, fastest = _constant_or_any(station.speed)
        if work == math.inf or (work and fastest <= 0):
            raise overloaded(network, name, math.inf)
        if work and (load := work / (station.servers * fastest)) >= _FULL:
            sure = flows.exact and slowest == fastest and bounds.refusals.blocking(name) == "lose"
            sure = sure and not station.staff and not (station.bulk and len(network.visitors[name]) > 1)
            raise overloaded(network, name, load, "" if sure else "at least ")
