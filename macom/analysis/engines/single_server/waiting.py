"""Waiting and sojourn times at a single server."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.service_times.clocks import (
    SHALLOW,
    TINY,
    Count,
    Effort,
    Stages,
    Ticks,
    fastest_phase,
)
from macom.analysis.engines.service_times.properties import atoms_of
from macom.analysis.engines.single_server.server import Server
from macom.measures.results import Array

TailAndCdf = Callable[[float, float], tuple[float, float]]
"""At a time, and with a floor as in `Passage`. Of a wait, it is over those who do wait."""

_STAGES = (12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)
_ORDER = 9  # of the extrapolation
_MARGIN = 30  # the error is taken to be this many times the last changes
_MOST_STAGES = 2**15
_SMALL_CDF = 1e-4  # a cdf below this gets no more decimals


def fixed_service(server: Server) -> float | None:
    """The one length of every service, if there is one."""
    atoms = [atoms_of(time) for time in server.times]
    values = {value for own in atoms for value in ([math.nan, 0.0] if own is None else own.tolist())}
    return values.pop() / server.speed if len(values) == 1 else None


def with_fixed_service(server: Server, length: float, until_service: bool) -> TailAndCdf:
    """Who finds n there waits for n − 1 whole services, and for the rest of one."""
    at_once, waits, _ = server.chances()

    def wait(time: float, _floor: float = 0.0) -> tuple[float, float]:
        whole, part = divmod(min(time / length, 1e15), 1)
        population, n = server.folded(whole + 2).population, int(whole) + 1
        if n >= len(population) - 1:
            return 0.0, 1.0
        # Services that start with m there, and in which the arrival is the (n + 1 − m)th.
        starts, arrivals = population[1 : n + 1].copy(), np.arange(n, 0, -1)
        starts[0] += population[0]
        early, ever = (gammainc(arrivals, server.rates.sum() * length * share) for share in (1 - part, 1))
        later = population[n + 1 : None if server.unbounded else -1].sum()
        return (later + starts @ early) / waits, (population[1:n].sum() + starts @ (ever - early)) / waits

    def sojourn(time: float, _floor: float) -> tuple[float, float]:
        if time < length * (1 - 4e-16):
            return 1.0, 0.0
        tail, cdf = wait(max(time - length, 0.0))
        return waits * tail / (at_once + waits), (at_once + waits * cdf) / (at_once + waits)

    return wait if until_service else sojourn


def _at_erlang_time(
    server: Server, at: int, until_service: bool, stages: int, rate: float
) -> tuple[float, float]:
    """The tail and the cdf at the end of so many exponential stages."""
    delay = server.delays[at]
    clock = Ticks(server.times, delay.overtaking, rate / server.speed, Effort(stages, tell=server.keep_on))
    count = delay.count(clock, until_service)
    return float(count.above[-1]), float(count.exactly.sum())


def _least_stages(server: Server, time: float) -> float:
    """Nearly equal services put ripples into the distribution, which too few stages would smooth away."""
    least = 192.0
    for own in server.times:
        kind, services = getattr(own, "type", None), min(time * server.speed / own.mean, 1e6)
        # The ends of a range do so too, but far out a Pareto tail drowns them.
        if own.cv < 0.25 or kind == "uniform" or (kind == "pareto" and services < 20):
            least = max(least, 2 * services**2)
    return least


def by_stages(server: Server, at: int, until_service: bool) -> TailAndCdf:
    """For phase-type services in a queue with no limit. Raises OutOfReach where too many stages pass."""
    delay = server.delays[at]
    rate = server.speed * (fastest_phase(server.times) + delay.overtaking.sum())

    @cache
    def count(length: int, negligible: float) -> Count:
        effort = Effort(length, negligible, tell=server.keep_on)
        return delay.count(Stages(server.times, delay.overtaking, effort), until_service)

    def chances(time: float, floor: float, negligible: float = SHALLOW) -> tuple[float, float]:
        if time in (0, math.inf):
            return (0.0, 1.0) if time else (1.0, 0.0)
        mean, length = rate * time, 128
        while length <= _MOST_STAGES:
            own, ticks = count(length, negligible), np.arange(length)
            ended, later = np.exp(xlogy(ticks, mean) - mean - gammaln(ticks + 1)), gammainc(length, mean)
            done = np.cumsum(own.exactly)
            tail, cdf = float(ended @ own.above), float(ended @ done + later * done[-1])
            size = max(min(tail, cdf), min(floor, cdf))
            if later * own.above[-1] <= 1e-14 * max(size, 1e15 * negligible):
                deeper = size < 1e15 * negligible and negligible > TINY
                return chances(time, floor, TINY) if deeper else (tail, cdf)
            length *= 2
        raise OutOfReach

    return chances


def by_extrapolation(server: Server, position: int, until_service: bool, tolerance: float) -> TailAndCdf:
    """For any services in a queue with no limit.

    An Erlang time of ever more stages tends to a fixed one (the inversion of Post and Widder), with an error
    that is a series in 1 / stages wherever the distribution is smooth. Elsewhere this raises OutOfReach.
    """
    if any(atoms_of(time) is not None for time in server.times):
        raise OutOfReach

    def at(time: float, floor: float) -> tuple[float, float]:
        if time in (0, math.inf):
            return (0.0, 1.0) if time else (1.0, 0.0)
        least = _least_stages(server, time)
        if least > _STAGES[-1] or not 1e-100 < time * server.rates.sum() < 1e100:
            raise OutOfReach
        row: list[Array] = []
        best: list[Array] = []
        for step, stages in enumerate(_STAGES):
            chances = _at_erlang_time(server, position, until_service, stages, stages / time)
            if chances[0] < 1e-290 and stages >= 64:
                return 0.0, 1.0  # an Erlang time overstates a far tail
            # This tends to minus the logarithm, and for an exponential tail is that at any number of stages.
            row, before = [stages * np.expm1(-np.log(np.maximum(chances, 1e-300)) / stages)], row
            for j, earlier in enumerate(before[: _ORDER - 1]):
                row.append(row[j] + (row[j] - earlier) / (stages / _STAGES[step - j - 1] - 1))
            best.append(row[-1])
            if stages >= least:
                smaller = int(chances[1] < chances[0])
                values = np.exp(-np.maximum(np.array(best[-3:])[:, smaller], 0))
                size = max(values[-1], _SMALL_CDF if smaller else floor, 1e-290)
                if (error := _MARGIN * float(np.ptp(values)) / size) <= tolerance:
                    server.error = max(server.error, error)
                    return (1 - values[-1], values[-1]) if smaller else (values[-1], 1 - values[-1])
        raise OutOfReach

    return at


def tail_and_cdf(server: Server, at: int, until_service: bool, tolerance: float) -> TailAndCdf:
    """Of the class at a position. Raises OutOfReach, now or for some times."""
    if server.is_in_order and (length := fixed_service(server)):
        return with_fixed_service(server, length, until_service)
    if not server.unbounded:
        raise OutOfReach
    general = by_extrapolation(server, at, until_service, tolerance)
    if fastest_phase(server.times) == math.inf:
        return general
    staged = by_stages(server, at, until_service)

    def either(time: float, floor: float) -> tuple[float, float]:
        try:
            return staged(time, floor)
        except OutOfReach:
            return general(time, floor)

    return either
