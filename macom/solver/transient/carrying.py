"""Carrying weights through a chain for a time, and integrating them on the way.

By uniformisation, with steps only from the states that have weight; a small, stiff chain by squaring. All
terms are positive, so small weights keep their digits down to a floor.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from macom.runtime.kernels import kernel

MOST_DENSE = 900
_FIRST_TICKS, _WORK_AT_A_TIME = 5_000, 1e8
# Weights are at rest if, changing as they last did, they would stay within this share until the end.
_AT_REST = 2e-10


class Flow(NamedTuple):
    """Weight moves along compressed rows, and leaves each state at the rate `leaving`.

    A row may add up to more or less than that. States that are `outside` have no known rows.
    """

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    leaving: np.ndarray
    outside: np.ndarray

    @property
    def speed(self) -> float:
        return float(self.leaving.max(initial=0.0))

    def stepping(self, ticks: float) -> float:
        """The most work for so many ticks, in steps along a transition."""
        return ticks * (len(self.data) + len(self.leaving) + 5)

    def squaring(self, time: float) -> float:
        n = len(self.leaving)
        return math.inf if n > MOST_DENSE else (n**3 / 15 + 3e4) * (16 + math.log2(1 + self.speed * time))


class Carried(NamedTuple):
    """`lost` is the weight that fell below the floor or went outside, and `error` the relative rounding."""

    end: np.ndarray
    integral: np.ndarray
    lost: float
    error: float


class Escape(Exception):
    """Too much weight has come to this state, which is outside."""

    def __init__(self, state: int) -> None:
        self.state = state


@kernel
def _poisson(mean: float, floor: float, chances: np.ndarray, beyond: np.ndarray) -> int:
    """Of each number of ticks, and of more. Gives how many numbers matter."""
    mode = last = int(mean)
    chances[mode] = 1.0
    while (chances[last] > floor or last == 0) and last + 1 < len(chances):
        chances[last + 1] = chances[last] * mean / (last + 1)
        last += 1
    for j in range(mode, 0, -1):
        if chances[j] < floor:
            break
        chances[j - 1] = chances[j] * j / mean
    total = 0.0
    for j in range(last, -1, -1):
        beyond[j] = total
        total += chances[j]
    for j in range(last + 1):
        chances[j] /= total
        beyond[j] /= total
    return last + 1


@kernel
def _step_on(
    flow: Flow,
    speed: float,
    chances: np.ndarray,
    beyond: np.ndarray,
    vectors: np.ndarray,
    lists: np.ndarray,
    floor: float,
    allowed: float,
) -> tuple[float, int, int]:
    """The `vectors` are the start, a spare one, the end and the integral.

    Gives the weight lost, the state of an escape or -1, and the work.
    """
    x, y, end, integral = vectors[0], vectors[1], vectors[2], vectors[3]
    active, following = lists[0], lists[1]
    count, work, dropped, escaped, tick = 0, 0, 0.0, 0.0, 1 / speed
    for i in range(len(x)):
        if x[i] > 0:
            active[count] = i
            count += 1
    for j in range(len(chances)):
        chance, stay, reach, touched = chances[j], beyond[j] * tick, chances[j] + beyond[j], 0
        for at in range(count):
            i = active[at]
            weight, x[i] = x[i], 0.0
            if weight <= floor:
                dropped += weight * reach
                continue
            if flow.outside[i]:
                escaped += weight * reach
                if escaped > allowed:
                    return escaped, i, work
                continue
            end[i] += chance * weight
            integral[i] += stay * weight
            part = weight * (1 - flow.leaving[i] * tick)
            following[touched] = i
            touched += (y[i] == 0) & (part > 0)
            y[i] += part
            weight *= tick
            for k in range(np.uint32(flow.indptr[i]), np.uint32(flow.indptr[i + 1])):
                target, part = np.uint32(flow.indices[k]), weight * flow.data[k]
                following[touched] = target
                touched += (y[target] == 0) & (part > 0)
                y[target] += part
            work += 1 + flow.indptr[i + 1] - flow.indptr[i]
        x, y, active, following, count = y, x, following, active, touched
    return dropped + escaped, -1, work


def _by_steps(
    flow: Flow, start: np.ndarray, time: float, floor: float, allowed: float, spend: Callable[[float], None]
) -> Carried:
    speed = 1.02 * flow.speed or 1 / time
    mean, least = speed * time, max(floor / max(float(start.sum()), floor), 1e-290)
    chances, beyond = np.zeros((2, int(mean + 38 * math.sqrt(mean)) + 400))
    used = _poisson(mean, min(least, 1e-17), chances, beyond)
    vectors, lists = np.zeros((4, len(start))), np.empty((2, len(start) + 1), np.uint32)
    vectors[0] = start
    lost, state, work = _step_on(flow, speed, chances[:used], beyond[:used], vectors, lists, floor, allowed)
    spend(work)
    if state >= 0:
        raise Escape(state)
    return Carried(vectors[2].copy(), vectors[3].copy(), lost, 1e-16 * (mean + 10))


def _change(before: np.ndarray, after: np.ndarray, floor: float, rounding: float) -> float:
    """The largest relative one, but for a common factor that is within the rounding."""
    factor = np.clip(after.sum() / before.sum(), 1 - 4 * rounding, 1 + 4 * rounding)
    return float((np.abs(after - factor * before) / (after + 1e14 * floor + 1e-300)).max())


def _by_squaring(flow: Flow, start: np.ndarray, time: float, floor: float, allowed: float) -> Carried:
    n, speed = len(start), flow.speed
    doublings = math.ceil(math.log2(4 * speed * time))
    mean, origins = speed * time / 2**doublings, np.repeat(np.arange(n), np.diff(flow.indptr))
    step = np.diag(np.where(flow.outside, 1.0, 1 - flow.leaving / speed))
    np.add.at(step, (origins, flow.indices), flow.data / speed * ~flow.outside[origins])
    chances = math.exp(-mean) * np.cumprod([1.0, *(mean / np.arange(1, 15))])
    power, walked, integral = chances[-1] * np.eye(n), start, np.zeros(n)
    for j in range(1, len(chances)):
        power = power @ step + chances[-1 - j] * np.eye(n)
        integral, walked = integral + walked * chances[j:].sum() / speed, walked @ step
    # A row that keeps its weight is made to add up to 1, or each doubling would double its rounding.
    keeps = np.abs(step.sum(axis=1) - 1).max() < 1e-13
    for _ in range(doublings):
        power[power < 1e-150] = 0  # products of such numbers are slow
        power /= power.sum(axis=1, keepdims=True) if keeps else 1.0
        integral, power = integral + integral @ power, power @ power
    end = start @ power
    if (escaped := float(end[flow.outside].sum())) > allowed:
        raise Escape(int((end * flow.outside).argmax()))
    kept = (end > floor) & ~flow.outside
    error = 1e-14 * doublings if keeps else 4e-16 * speed * time
    return Carried(end * kept, integral * ~flow.outside, escaped + float(end[end <= floor].sum()), error)


def carry(
    flow: Flow, start: np.ndarray, time: float, floor: float, allowed: float, spend: Callable[[float], None]
) -> Carried:
    """Weights below the floor are dropped. Raises Escape once more than is `allowed` has gone outside.

    `spend` is told of the work as it is done.
    """
    found, speed = Carried(start, np.zeros(len(start)), 0.0, 0.0), flow.speed
    ticks, spent, each = float(_FIRST_TICKS), 0.0, flow.stepping(1)
    while time > 0 and found.end.any():
        # Stepping is tried for as long as squaring would take, as the weights may come to rest.
        if (
            speed * time > 1_000
            and flow.squaring(time) < min(flow.stepping(speed * time), spent + ticks * each) / 3
        ):
            spend(flow.squaring(time))
            length, more = time, _by_squaring(flow, found.end, time, floor, allowed)
        else:
            length = time if speed * time < 1.3 * ticks else ticks / speed
            more = _by_steps(flow, found.end, length, floor, allowed, spend)
        time, rounds = time - length, (time - length) / length
        if rounds > 1 and (change := rounds * _change(found.end, more.end, floor, more.error)) < _AT_REST:
            time, more = 0, Carried(more.end, more.integral * (1 + rounds), more.lost * (1 + rounds), change)
        found = Carried(
            more.end, found.integral + more.integral, found.lost + more.lost, found.error + more.error
        )
        spent, ticks = spent + ticks * each, min(2 * ticks, max(_WORK_AT_A_TIME / each, _FIRST_TICKS), 1e6)
    return found
