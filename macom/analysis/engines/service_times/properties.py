"""The moments of a service time, and what kind of distribution it has."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from macom.measures.results import Array
from macom.modelworld.network.processes import Phases
from macom.modelworld.network.resolved import ResolvedStation
from macom.modelworld.network.times import Time

T = TypeVar("T")


def service_time(station: ResolvedStation, customer_class: int) -> Time:
    return station.demands[customer_class].general or station.service(customer_class)


def atoms_of(time: Time) -> Array | None:
    """The values of a time that takes only a few, each as likely; None if it has a density."""
    if isinstance(time, Phases):
        return None
    if time.type == "samples":
        return time.values
    fixed = time.type == "deterministic" or (time.type == "uniform" and time.first == time.second)
    return np.array([time.first]) if fixed else None


def has_heavy_tail(time: Time) -> bool:
    """Whether its tail falls more slowly than any exponential one."""
    if isinstance(time, Phases):
        return False
    return time.type in ("lognormal", "pareto") or (time.type == "weibull" and time.first < 1)


def are_alike(first: Time, second: Time) -> bool:
    """Whether two times are written the same."""
    fields = (
        ("alpha", "moves", "exits") if isinstance(first, Phases) else ("type", "first", "second", "values")
    )
    return type(first) is type(second) and all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in fields
    )


def relative_moment(time: Time, k: int) -> float:
    """The mean of (time / its mean)^k, which may be infinite."""
    if isinstance(time, Phases):
        moments = np.ones(time.order)
        for j in range(1, k + 1):
            moments = j * np.linalg.solve(-time.T * time.mean, moments)
        return float(time.alpha @ moments)
    if (atoms := atoms_of(time)) is not None:
        return float(((atoms / time.mean) ** k).mean())
    shape, first, second = time.first, time.first / time.mean, time.second / time.mean
    match time.type:
        case "uniform":
            return sum(first**j * second ** (k - j) for j in range(k + 1)) / (k + 1)
        case "lognormal":
            return math.exp(k * (k - 1) * time.second**2 / 2)
        case "gamma":
            return math.prod(1 + j / shape for j in range(k))
        case "weibull":
            return math.exp(math.lgamma(1 + k / shape) - k * math.lgamma(1 + 1 / shape))
        case "pareto":
            return second**k * shape / (shape - k) if shape > k else math.inf
    assert time.type == "normal"
    before, last = 1.0, 1.0
    for j in range(1, k):
        before, last = last, first * last + j * second**2 * before
    return last


def for_each(times: Sequence[Time], work: Callable[[Time], T]) -> list[T]:
    """It is done only once if they are all alike."""
    alike = all(are_alike(times[0], time) for time in times)
    return [work(times[0])] * len(times) if alike else list(map(work, times))
