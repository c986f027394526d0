"""Results as plain data: they can be pickled, and hold no chain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Figures = dict[str, float | None]


def defined(figures: Sequence[str], rows: Sequence[Figures]) -> list[str]:
    """The figures worth a column: those that some row has, or all if that leaves none."""
    return [name for name in figures if any(row.get(name) is not None for row in rows)] or list(figures)


def entering(classes: Mapping[str, Figures]) -> dict[str, Figures]:
    """Of the network's figures by class, those of the classes that sources offer, if there are several."""
    offered = {name: own for name, own in classes.items() if own.get("offered")}
    return offered if len(offered) > 1 else {}


@dataclass(frozen=True)
class ElementResult:
    """The figures of one element; an undefined one is None.

    `distribution[n]` is the share of time with n customers in a station, or n units of a pool in use.
    `arrival_distribution[n]` is the share of offers that find it so. `classes` holds a station's results
    for each class of a model that names classes, and a mode's for each state.
    """

    kind: str
    figures: Figures
    distribution: Array | None = None
    arrival_distribution: Array | None = None
    classes: dict[str, "ElementResult"] = field(default_factory=dict)


@dataclass(frozen=True)
class TimeDistribution:
    """A waiting or sojourn time at some times. The tail is computed directly, not as 1 - cdf."""

    times: Array
    cdf: Array
    tail: Array


@dataclass(frozen=True)
class SolverReport:
    """How the model was solved. `history` is the residual after each iteration.

    If anything was simulated, `confidence` is the level of the intervals, `warm_up` the time left out of each
    replication, and `stopped` says why it ended: "precision", "time" or, in an interim result, "running".
    """

    method: str
    reason: str
    iterations: int
    residual: float
    error_estimate: float
    build_seconds: float
    solve_seconds: float
    history: tuple[float, ...] = ()
    services: int = 0
    confidence: float | None = None
    seed: int | None = None
    warm_up: float | None = None
    stopped: str | None = None


@dataclass(frozen=True)
class Truncation:
    """An unbounded station that was cut off at `limit` customers, and the probability of being there."""

    station: str
    limit: int
    edge_probability: float


@dataclass(frozen=True)
class Performance:
    """All that is reported without being asked for. `link_flows` goes by the links' positions."""

    elements: dict[str, ElementResult]
    network: Figures
    link_flows: list[float]


@dataclass(frozen=True)
class IntervalResult:
    """One interval of a schedule, with the `values` that hold in it.

    Its waits, sojourns and shares who give up are those of the customers who come in it.
    """

    label: str
    start: float
    duration: float
    values: dict[str, float]
    measures: Figures
    elements: dict[str, ElementResult]
    network: Figures
